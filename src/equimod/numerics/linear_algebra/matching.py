"""Maximum bipartite matching between the rows and the columns of a sparsity pattern.

SciPy's `maximum_bipartite_matching`, and `structural_rank` with it, can take exponential time on
the layered pattern of a model with periods (SciPy's issue 26147), and cannot be interrupted. A
maximum flow by Dinic's method finds a matching of the same size in time proportional to
entries * sqrt(rows).

The network has an arc from a source to each row, from each row to the columns of its entries, and
from each column to a sink. Every arc carries at most 1, so the entries with a flow are a matching.
"""

import numpy as np

from equimod.numerics.arrays import Indices, distinct

UNMATCHED = -1


def matched_rows(rows: Indices, columns: Indices, size: int) -> Indices:
    """The row of each column of a square pattern, or UNMATCHED. An entry may repeat."""
    from scipy.sparse import csgraph, csr_array  # slow to import, and small models need none

    rows, columns, _ = distinct(rows, columns)
    row_nodes = np.arange(size)
    column_nodes = size + row_nodes
    source = 2 * size
    sink = source + 1
    tails = np.concatenate([np.full(size, source), rows, column_nodes]).astype(np.int32)
    heads = np.concatenate([row_nodes, size + columns, np.full(size, sink)]).astype(np.int32)
    capacities = np.ones(len(tails), dtype=np.int32)
    network = csr_array((capacities, (tails, heads)), shape=(sink + 1, sink + 1))
    flow = csgraph.maximum_flow(network, source, sink, method="dinic").flow.tocoo()

    leaves_a_row = (flow.data > 0) & (flow.row < size)
    row_of = np.full(size, UNMATCHED)
    row_of[flow.col[leaves_a_row] - size] = flow.row[leaves_a_row]
    return row_of
