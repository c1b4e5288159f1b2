"""Which rows of an LP have the same dual in every optimal solution."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

from robustcap.matrix.program import Array, Program


def has_unique_dual(program: Program, values: Array, noise: float) -> Array:
    """True for rows that are sure to, given optimal `values`. A limit that is within `noise` counts as reached.

    A row with room has a dual of zero, and each column with room is an equation in the other rows' duals. Those are
    matched to equations. One that is left over may be free, and so may any whose equation holds a free one.
    """
    levels = program.matrix @ values
    unique = np.minimum(levels - program.row_lower, program.row_upper - levels) > noise
    tight = np.flatnonzero(~unique)
    terms = program.matrix[tight][:, np.minimum(values - program.lower, program.upper - values) > noise]
    if not terms.nnz:
        return unique
    equation = csgraph.maximum_bipartite_matching(terms, perm_type="column")
    square = sparse.csr_array(terms[:, np.maximum(equation, 0)])
    pinned = np.full(len(tight), True)
    if len(left_over := np.flatnonzero(equation < 0)):
        pinned = np.isinf(csgraph.dijkstra(abs(square), indices=left_over, unweighted=True, min_only=True))
    # The equations are independent at a vertex, but a solver may give a point between two.
    unique[tight[pinned]] = pinned.any() and _is_regular(square[pinned][:, pinned])
    return unique


def _is_regular(square: sparse.csr_array) -> bool:
    trial = np.random.default_rng(0).uniform(1, 2, square.shape[0])
    try:
        return np.allclose(splu(sparse.csc_array(square)).solve(square @ trial), trial)
    except RuntimeError:
        return False
