"""Lemke's method, on problems with a planted solution or a check in NumPy."""

import numpy as np
import pyomo.environ as pyo
import pytest
from helpers import close, levels, rows

import equimod as em


def solved(matrix, q, lower=0.0, upper=np.inf):
    m, size = em.Model(), len(q)
    lower, upper = np.broadcast_to(lower, size).tolist(), np.broadcast_to(upper, size).tolist()
    m.x = pyo.Var(range(size), bounds=lambda m, k: (lower[k], upper[k]))
    m.f = rows(range(size), lambda k: em.free(matrix[k] @ list(m.x.values()) + q[k]))
    assert em.solve(em.MCP((m.f, m.x)), method="lemke").method == "lemke"
    return np.array(levels(m.x))


@pytest.mark.parametrize("seed", range(10))
def test_every_kind_of_bound_in_any_units(seed):
    random = np.random.default_rng(seed)
    root, skew = random.normal(size=(2, 16, 16))
    matrix = root @ root.T + skew - skew.T
    lower, upper = np.tile([-1, -np.inf, -1, -np.inf], 4), np.tile([np.inf, 2, 2, np.inf], 4)
    x = np.clip(random.uniform(-4, 5, 16), lower, upper)
    q = 1.0 * (x == lower) - (x == upper) - matrix @ x
    unit, weight = 10 ** random.uniform(-6, 6, (2, 16))
    assert solved(weight[:, None] * matrix / unit, weight * q, lower * unit, upper * unit) / unit == close(x)


def test_a_problem_on_which_ties_can_cycle():
    """Kostreva's example, from Mathematical Programming 16, 1979."""
    assert solved(np.array([[1.0, 2, 0], [0, 1, 2], [2, 0, 1]]), -np.ones(3)) == close([1 / 3] * 3)


@pytest.mark.parametrize("seed", range(8))
def test_a_matrix_game_with_or_without_tied_payoffs(seed):
    random = np.random.default_rng(seed)
    a, b = random.integers(1, 4, (2, 20, 20)) if seed % 2 else random.uniform(1, 9, (2, 20, 20))
    matrix = np.block([[0 * a, a], [b.T, 0 * b]]).astype(float)
    z = solved(matrix, -np.ones(40))
    assert np.minimum(z, matrix @ z - 1) == close(np.zeros(40), 1e-9)


def test_a_start_is_followed_and_a_nonlinear_problem_is_refused():
    """Each of two firms can keep the other out."""
    m = em.Model()
    m.q = pyo.Var(range(2), bounds=(0, None))
    m.loss = rows(range(2), lambda k: em.ge(m.q[k] + 3 * m.q[1 - k], 1))
    for start in [1.1, 0], [0, 1.1]:
        m.q.set_values(dict(enumerate(start)))
        em.solve(em.MCP((m.loss, m.q)))
        assert levels(m.q) == close(np.round(start))
    m.curved = rows(range(2), lambda k: em.ge(m.q[k] ** 2, 1))
    with pytest.raises(em.ModelError, match="'lemke' does not solve this MCP"):
        em.solve(em.MCP((m.curved, m.q)), method="lemke")
