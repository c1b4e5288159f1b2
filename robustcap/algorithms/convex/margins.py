"""The worst case where prices have no limits, as when limits on the routing can bind.

The margin at a demand is the greatest z for which some routing leaves z times a weight to spare in every inequality,
and in one more that holds its cost below a target. The prices of that problem have limits: the weighted tolls sum
to at most 1. A margin that is nowhere negative shows that every demand can be served within the target.

A first proof shows a good margin under a loose target. A second aims at the worst cost found, and need not quite get
there: a routing that falls just short, mixed with one that has room to spare, is feasible and hardly dearer.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from robustcap.algorithms.convex.convex_search import ConvexSearch
from robustcap.formulations.stages import Recourse
from robustcap.matrix.builder import positive_part, reach
from robustcap.matrix.program import Array, smallest
from robustcap.tolerances import AUDIT, EXACT

_WIDEST = 0.25
"""The share of the weights beyond which no margin is sought."""
_LOOSE = 0.1
"""The first target lies this share of all that is paid and earned above the worst cost found."""


def bound_by_margins(search: ConvexSearch, enough: float, stop_above: float) -> bool:
    """Whether that was needed, and gave a bound. An equality, or a capacity that is just enough, leaves no margin."""
    if search.annealer.best is None or search.closed or search.upper <= enough or search.has_price_limits:
        return False
    margins, context = _Margins(search), search.context
    loose = search.annealer.cost + _LOOSE * margins.gross
    first = margins.search(loose, 0.5)
    if not first.has_price_limits or first.annealer.cost > -AUDIT * margins.total:
        return False
    first.branch(first.annealer.cost / 2, stop_above=-AUDIT * margins.total)
    if (room := -first.upper) <= 0:
        return False
    search.bound(loose - room * margins.cost_weight, "margins")
    while not (search.closed or search.upper <= enough or search.annealer.cost > stop_above or context.clock.expired):
        worst = search.annealer.cost
        target = min(max(worst + 0.9 * max(context.gap, EXACT) * abs(worst), enough), loose)

        def report(_: float, short: float, target: float = target) -> None:
            if math.isfinite(short):
                share = max(short, 0.0) / (max(short, 0.0) + room)
                search.bound(target + share * (loose - target), "margins")

        second = margins.search(target, 1.0, report)
        if second.annealer.cost <= 0:
            second.branch(0.0, stop_above=0.0)
        search.branches += second.branches
        search.explore([second.result().point], 0, context.clock.with_grace())
        if search.annealer.cost <= worst or target == loose:
            break
    return True


class _Margins:
    """Margins count in units of goods, so that a margin of `total` would leave each row its whole size to spare."""

    def __init__(self, search: ConvexSearch) -> None:
        self._search, recourse, region = search, search.essential, search.region
        point = search.result().point
        paid = search.context.solver.solve(recourse.at(point), search.context.clock.with_grace()).optimum().values
        demands = np.abs(recourse.shift @ region.high)[recourse.equal]
        self.total = float(demands.sum()) or 1.0
        self.gross = float(np.abs(recourse.cost) @ paid) or self.total * smallest(recourse.cost)
        self.cost_weight = self.gross / self.total
        least = recourse.limit + reach(recourse.shift, region.low, region.high)[0]
        is_capacity = (np.diff(positive_part(-recourse.matrix).indptr) == 0) & (least >= 0)
        sizes = np.maximum(np.abs(recourse.limit + recourse.shift @ point), abs(recourse.matrix) @ paid / 2)
        sizes = np.maximum(sizes, abs(recourse.matrix).max(axis=1).toarray() * smallest(demands))
        self._weights: Array = np.where(recourse.equal, 0.0, np.where(is_capacity, least, sizes)) / self.total

    def search(
        self, target: float, share: float, listener: Callable[[float, float], None] | None = None
    ) -> ConvexSearch:
        """For the least margin, negated, after a first look for it."""
        search = self._search
        context = replace(search.context.step(share, gap=0.0), listener=listener, nothing=0.0)
        found = ConvexSearch(self._recourse(target), search.region, context)
        found.begin(search.result().point)
        found.explore()
        return found

    def _recourse(self, target: float) -> Recourse:
        """Every row is tightened by the widest margin, and one column gives some of that back to all of them."""
        recourse, weights, widest = self._search.essential, np.r_[self._weights, self.cost_weight], _WIDEST * self.total
        rows = sparse.vstack([recourse.matrix, sparse.csr_array(recourse.cost[None])])
        return replace(
            recourse,
            cost=np.r_[0 * recourse.cost, 1.0],
            matrix=sparse.hstack([rows, sparse.csr_array(-weights[:, None])], format="csr"),
            limit=np.r_[recourse.limit, target - recourse.offset] - widest * weights,
            shift=sparse.vstack([recourse.shift, sparse.csr_array((1, recourse.shift.shape[1]))], format="csr"),
            equal=np.r_[recourse.equal, False],
            integer=np.r_[recourse.integer, False],
            offset=-widest,
            row_labels=[*recourse.row_labels, ("within_target", None)],
            column_labels=[*recourse.column_labels, ("last_resort", None)],
        )
