"""Demands that are served in just the same ways count as one, their total.

Where only unserved units cost anything, that is so for all markets with the same sources. On a complete bipartite
network, servability is then one comparison of totals.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from robustcap.clock import Clock
from robustcap.formulations.stages import Recourse
from robustcap.matrix.builder import diagonal
from robustcap.matrix.program import Array
from robustcap.uncertainty.region.region import Region


def pooled(recourse: Recourse) -> Recourse:
    """With one row for each group of demands whose columns are alike in cost and in every other row.

    The cost is the same everywhere, since a routing of the total can be shared out in proportion to the demands.
    """
    matrix, shift, height = recourse.matrix, recourse.shift, len(recourse.limit)
    ends = recourse.equal & (recourse.limit == 0) & (np.diff(shift.indptr) == 1) & (shift.sum(axis=1) == 1)
    # A column in two such rows ties them together.
    tied = (abs(matrix).T @ ends.astype(float) > 1) | recourse.integer
    ends &= (abs(matrix) @ tied.astype(float) == 0) & (abs(matrix - matrix.astype(bool)).sum(axis=1) == 0)
    rest = sparse.csc_array(diagonal(~ends) @ matrix)
    rest.eliminate_zeros()
    rest.sort_indices()

    def way(column: int) -> tuple[float, bytes, bytes]:
        span = slice(rest.indptr[column], rest.indptr[column + 1])
        return recourse.cost[column], rest.indices[span].tobytes(), rest.data[span].tobytes()

    firsts: dict[frozenset[tuple[float, bytes, bytes]], int] = {}
    into = np.arange(height)
    for row in np.flatnonzero(ends).tolist():
        into[row] = firsts.setdefault(
            frozenset(map(way, matrix.indices[matrix.indptr[row] : matrix.indptr[row + 1]])), row
        )
    merged = into != np.arange(height)
    adding = sparse.csr_array((np.ones(height), (into, np.arange(height))), shape=(height, height))
    kept = np.flatnonzero(~merged), np.flatnonzero(abs(matrix).T @ merged.astype(float) == 0)
    return replace(recourse, shift=adding @ shift).part(*kept)


def hardest_totals(recourse: Recourse, region: Region, clock: Clock) -> Array:
    """The hardest corner, with the demands of each pool scaled down to the most that they can total in the set."""
    corner, shift = region.corners[1].copy(), recourse.shift
    alone = np.diff(recourse.pricing.indptr) == 1
    for row in np.flatnonzero(recourse.equal & (np.diff(shift.indptr) > 1)):
        weights = shift[[row]].toarray()[0]
        members, total = weights != 0, weights @ corner
        if total > 0 and alone[members].all() and not clock.expired:
            corner[members] *= min(region.support(weights)[1] / total, 1.0)
    return corner
