"""The choice between a dense and a sparse Jacobian."""

from equimod.numerics.arrays import Indices
from equimod.numerics.linear_algebra.matrices import DenseLayout, Layout
from equimod.numerics.sizes import DENSE_JACOBIAN


def layout(rows: Indices, columns: Indices, size: int, intermediates: int = 0, depth: int = 0) -> Layout:
    """A dense or sparse layout for Jacobians with this pattern. Only a sparse one can keep intermediates."""
    if size <= DENSE_JACOBIAN and not intermediates:
        return DenseLayout(rows, columns, size)
    from equimod.numerics.linear_algebra.sparse import (
        SparseLayout,  # SciPy is slow to import, and small models need none
    )

    return SparseLayout(rows, columns, size, intermediates, depth)
