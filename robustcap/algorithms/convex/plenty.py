"""Supplies whose range only means "plenty". A rounding error in a price, times such a range, would swamp a bound."""

import numpy as np
from scipy import sparse

from robustcap.case.model import Case
from robustcap.formulations.block import Keeps
from robustcap.formulations.blocks import kept_by
from robustcap.matrix.builder import reach
from robustcap.network.derived import with_ranges
from robustcap.uncertainty.region.region import Region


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
    for j in plenty:
        if not any(ball.factor[:, j].any() or ball.slope[j] for ball in region.balls):
            own = (entries.col == j) & (entries.data < 0)
            forced = low[j] + (most[entries.row[own]] / -entries.data[own]).max(initial=0.0)
            ranges[region.names[j]] = (region.lower[j], min(2 * forced + ample, region.upper[j]))
    return Region(with_ranges(region.case, ranges), region.clock)
