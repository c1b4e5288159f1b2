"""The worst case when, for each demand, the cheapest of several plans may be used."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import reduce
from operator import and_

import numpy as np
from scipy import sparse

from robustcap.algorithms.context import Context
from robustcap.algorithms.convex.convex_search import ConvexSearch
from robustcap.algorithms.convex.patterns import hurt_only
from robustcap.algorithms.integer.subdivision import MOST_VERTICES, CellSearch, Choice, best_mixture
from robustcap.algorithms.routing.router import Unservable
from robustcap.clock import OutOfTime
from robustcap.formulations.stages import Recourse
from robustcap.matrix.program import Array
from robustcap.uncertainty.region.region import Region
from robustcap.uncertainty.region.vertices import cells_of


class Ensemble:
    """For convex plans, of which the first `whole` serve the whole set.

    Some demand costs `lower`, and none costs more than `upper`.
    """

    def __init__(
        self, recourses: Sequence[Recourse], whole: int, region: Region, context: Context, upper: float
    ) -> None:
        self._whole, self._region, self._context = recourses[:whole], region, context
        self._choices = [Choice(recourse, context) for recourse in recourses]
        self._maximal = all(hurt_only(recourse, region) for recourse in recourses)
        self.lower, self.upper = -np.inf, upper

    def _cheapest(self, point: Array) -> Choice:
        choice = min(self._choices, key=lambda choice: choice.cost(point))
        if np.isinf(choice.cost(point)):
            self.lower = np.inf
            raise Unservable(point)
        self.lower = max(self.lower, min(plane.floor for c in self._choices if (plane := c.at(point)).feasible))
        return choice

    def run(self, points: list[Array]) -> None:
        context = self._context
        with suppress(OutOfTime, Unservable):
            for point in points:
                self._cheapest(point)
            if cells := cells_of(self._region, MOST_VERTICES // 5, context.clock, self._maximal):
                search = CellSearch(self._cheapest, lambda: self.lower, context.step(0.7))
                self.upper = search.run(cells, list(self._choices), self.upper)
            if self._whole and not context.closed(self.lower, self.upper):
                self._by_mixture(points)

    def _by_mixture(self, points: list[Array]) -> None:
        """The least cost is at most any weighted mean of the costs, which is convex. Look for the best weights."""
        for attempt in range(30):
            costs = np.array([[choice.cost(point) for point in points] for choice in self._choices[: len(self._whole)]])
            if not np.isfinite(costs).all():
                return
            value, shares, weights = best_mixture(costs)
            if not self._region.case.outages:  # Between two patterns of failure there is nothing.
                self._cheapest(shares @ np.array(points))
            search = ConvexSearch(_mixed(self._whole, weights), self._region, replace(self._context, seed=attempt))
            search.explore(points[-5:], clock=self._context.clock.share(0.1))
            points = [*points, search.result().point]
            self._cheapest(points[-1])
            if search.annealer.cost <= value + 0.1 * self._context.gap * abs(value):
                break
        if search.annealer.cost < self.upper:
            search.branch()
            self.upper = min(self.upper, search.result().upper)


def _mixed(recourses: Sequence[Recourse], weights: Array) -> Recourse:
    used = [(weight, recourse) for weight, recourse in zip(weights, recourses, strict=True) if weight > 0]
    return Recourse(
        np.concatenate([weight * recourse.cost for weight, recourse in used]),
        sparse.csr_array(sparse.block_diag([recourse.matrix for _, recourse in used])),
        np.concatenate([recourse.limit for _, recourse in used]),
        sparse.vstack([recourse.shift for _, recourse in used], format="csr"),
        np.concatenate([recourse.equal for _, recourse in used]),
        np.concatenate([recourse.integer for _, recourse in used]),
        float(sum(weight * recourse.offset for weight, recourse in used)),
        [label for _, recourse in used for label in recourse.row_labels],
        [label for _, recourse in used for label in recourse.column_labels],
        used[0][1].unit,
        reduce(and_, (recourse.keeps for _, recourse in used)),
    )
