"""The parts of a set that cannot hold the worst case: the easy half of a budget, and plenty of a supply.

The first makes a proof four times as large. A rounding error in a price, times the second, would swamp a bound.
"""

import numpy as np
from scipy import sparse

from robustcap.case.model import Case
from robustcap.formulations.block import HARDEST_CORNER, Keeps
from robustcap.formulations.blocks import kept_by
from robustcap.matrix.builder import diagonal, reach
from robustcap.matrix.program import Array
from robustcap.network.derived import with_ranges
from robustcap.tolerances import BALANCE
from robustcap.uncertainty.region.composed import Composed
from robustcap.uncertainty.region.region import Region


def hard_part(case: Case, region: Region) -> Region:
    """A part of the set in which every design has the same worst case, and fails if it fails anywhere.

    That holds for the best routing at each demand, and so for the cheapest of several designs; not for a policy.
    """
    if isinstance(region, Composed):
        return region if case.drivers else region.around(hard_part(case, region.inner))
    return without_plenty(case, without_easy_halves(case, region))


def without_easy_halves(case: Case, region: Region) -> Region:
    """The set without the demands below, and the supplies above, the centres of their deviations, where that is safe.

    Take a point with a demand below the least centre of its terms, and raise it to there, or to the top of its range
    if that is less. None of its terms rises. Suppose that no ball or term over several quantities names it, and that
    it has no positive coefficient in a budget, nor in a row that the ranges can break. Then the point is still in the
    set. Where cost never falls as demand rises, it costs no less than before, and is unservable if it was. The same
    goes for lowering a supply. So, one quantity after another, each point leads to one as hard in what is kept.
    """
    budgets = region.budgets
    if not (budgets and HARDEST_CORNER in kept_by(case)):
        return region
    harder = np.where(np.arange(len(region.names)) < len(case.demands), 1.0, -1.0)
    rows = sparse.vstack([region.matrix, -region.matrix], format="csr")
    excess = reach(rows, region.low, region.high)[1] - np.r_[region.row_upper, -region.row_lower]
    binding = rows[np.flatnonzero(excess > BALANCE * (abs(rows) @ region.high))]
    alone = np.diff(budgets.directions.indptr) == 1
    held = (sparse.vstack([binding, budgets.linear]) @ diagonal(harder)).maximum(0).sum(axis=0) > 0
    held[budgets.directions[np.flatnonzero(~alone)].indices] = True
    held |= _in_a_ball(region) | (region.low == region.high)
    columns = budgets.directions[np.flatnonzero(alone)].indices
    ends = harder * region.corners[1]
    np.minimum.at(ends, columns, harder[columns] * budgets.centres[alone])
    low, high = np.sort([harder * ends, region.corners[1]], axis=0).tolist()
    ranges = {region.names[j]: (low[j], high[j]) for j in np.unique(columns[~held[columns]]).tolist()}
    return Region(with_ranges(region.case, ranges), region.clock) if ranges else region


def _in_a_ball(region: Region) -> Array:
    named = [ball.factor.any(axis=0) | (ball.slope != 0) for ball in region.balls]
    return np.reshape(named, (-1, len(region.names))).sum(axis=0) > 0


def plentiful(case: Case, region: Region, times: float = 1e6) -> list[int]:
    """The supplies that range so many times beyond all demand."""
    count, low, high = len(case.demands), region.low, region.high
    ample = float(high[:count].sum())
    return [j for j in range(count, len(region.names)) if ample and high[j] > times * max(ample, low[j])]


def without_plenty(case: Case, region: Region) -> Region:
    """A part of the set with the same worst case, in which no supply ranges far beyond all demand.

    Where more supply never costs more, a supply matters only up to where the constraints can force it to be.
    """
    count, low, high = len(case.demands), region.low, region.high
    ample = float(high[:count].sum())
    plenty = plentiful(case, region, 1e3)
    if not (plenty and Keeps.LESS_IS_EASIER in kept_by(case)):
        return region
    rows = sparse.vstack([region.matrix, -region.matrix], format="csr")
    entries, ranges = sparse.coo_array(rows), {}
    most = reach(rows, low, high)[1] - np.r_[region.row_upper, -region.row_lower]
    tied = _in_a_ball(region) | (region.budgets.steepest.sum(axis=0) > 0)
    for j in plenty:
        if not tied[j]:
            own = (entries.col == j) & (entries.data < 0)
            forced = low[j] + (most[entries.row[own]] / -entries.data[own]).max(initial=0.0)
            ranges[region.names[j]] = (region.lower[j], min(2 * forced + ample, region.upper[j]))
    return Region(with_ranges(region.case, ranges), region.clock)
