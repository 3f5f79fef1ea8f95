import numpy as np
import pytest

from equimod.numerics.linear_algebra.matching import UNMATCHED, matched_rows


@pytest.mark.parametrize("seed", range(10))
def test_as_many_columns_are_matched_as_a_generic_matrix_has_rank(seed):
    random = np.random.default_rng(seed)
    rows, columns = random.integers(0, 12, (2, 22))  # some entries repeat
    matrix = np.zeros((12, 12))
    matrix[rows, columns] = random.uniform(1, 2, 22)
    row_of = matched_rows(rows, columns, 12)
    matched = np.flatnonzero(row_of != UNMATCHED)
    assert len(set(row_of[matched])) == len(matched) == np.linalg.matrix_rank(matrix)
    assert matrix[row_of[matched], matched].all()


def test_a_model_with_many_periods():
    """Each period's rows use its own variables and the next one's, so the paths double with every period."""
    size = 2 * 500
    rows = np.repeat(np.arange(size), 4)
    columns = rows // 2 * 2 + np.tile([2, 3, 0, 1], size)
    inside = columns < size
    assert sorted(matched_rows(rows[inside], columns[inside], size)) == list(range(size))
