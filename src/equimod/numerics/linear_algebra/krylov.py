"""Solve a sparse system by GMRES, where its LU factors would be nearly dense.

In a trade model every region buys from every other, so the factors fill in. But each price is
mostly determined by its own cost, and each output by its own market. With those entries on the
diagonal, GMRES needs about a hundred products, whatever the size. So the rows are reordered to put
them there, and each column is divided by its diagonal entry, which is Jacobi's preconditioner.

Saad and Schultz, SIAM J. Scientific and Statistical Computing 7, 1986.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, gmres

from equimod.numerics.arrays import Floats, Indices
from equimod.numerics.linear_algebra.elimination import Solver
from equimod.numerics.waiting import pulse

_WEAK_PAIR = 1e-2
"""Rows i and j change places if |A[i,i] A[j,j]| is below this share of |A[i,j] A[j,i]|."""
_WEAK_DIAGONAL = _WEAK_PAIR**2
"""A column whose diagonal entry is below this share of its 1-norm is divided by that norm instead."""
_ACCURACY = 1e-10
"""GMRES stops when the residual is this share of the right side."""
_MOST_PRODUCTS = 300
"""GMRES gives up after this many. It is never restarted."""
_STILL_USEFUL = 1e-4
"""The largest relative residual that is passed on to iterative refinement. Above it, the solve has failed."""


class NotConverged(Exception):
    """The matrix is not of the kind that GMRES solves quickly."""


def _order_for_strong_diagonal(matrix: Any) -> Indices:
    """A row permutation, made of swaps, that puts larger entries on the diagonal.

    A zero-profit row lacks its own activity level, for example, and changes places with its market.
    The pairs that gain the largest entries go first, and no row moves twice.
    """
    sizes = abs(matrix)
    shares = sizes @ sparse.diags_array(1 / sizes.sum(axis=0))
    diagonal = shares.diagonal()
    crossing = sparse.triu(shares.multiply(shares.T), 1, format="coo")
    present = diagonal[crossing.row] * diagonal[crossing.col]
    weak = np.flatnonzero(present < _WEAK_PAIR * crossing.data)
    weak = weak[np.argsort(-crossing.data[weak], kind="stable")]
    order = list(range(len(diagonal)))
    for one, other in zip(crossing.row[weak].tolist(), crossing.col[weak].tolist()):
        if order[one] == one and order[other] == other:
            order[one], order[other] = other, one
    return np.array(order)


def _column_scales(matrix: Any) -> Floats:
    diagonal = matrix.diagonal()
    sizes = abs(matrix).sum(axis=0)
    is_strong = np.abs(diagonal) > _WEAK_DIAGONAL * sizes
    scales: Floats = 1 / np.where(is_strong, diagonal, sizes)
    return scales


def iterative_solver(matrix: Any) -> Solver:
    """A function that solves with the matrix. Both making it and calling it can raise NotConverged."""
    order = _order_for_strong_diagonal(matrix)
    ordered = sparse.csr_array(matrix)[order]
    column_scales = _column_scales(ordered)
    scaled = ordered @ sparse.diags_array(column_scales)
    if not np.isfinite(scaled.data).all():
        raise NotConverged

    def product(vector: Floats) -> Floats:
        pulse()
        result: Floats = scaled @ vector
        return result

    operator = LinearOperator(scaled.shape, product, dtype=float)

    def solve(right: Floats) -> Floats:
        right = right[order]
        found, _ = gmres(operator, right, rtol=_ACCURACY, restart=_MOST_PRODUCTS, maxiter=1)
        residual = np.linalg.norm(scaled @ found - right)
        if not residual <= _STILL_USEFUL * np.linalg.norm(right):
            raise NotConverged
        step: Floats = found * column_scales
        return step

    return solve
