"""A convex cost is greatest at a vertex, so visiting each one bounds it. With outages, each meets each pattern."""

import math
from collections.abc import Iterator

import numpy as np

from robustcap.algorithms.convex.patterns import hurt_only, outages_in
from robustcap.algorithms.routing.router import Router
from robustcap.case.periods import ties
from robustcap.clock import Clock
from robustcap.formulations.block import HARDEST_CORNER
from robustcap.matrix.program import Array
from robustcap.tolerances import ROUNDING
from robustcap.uncertainty.region.composed import Composed
from robustcap.uncertainty.region.lattice import Lattice
from robustcap.uncertainty.region.region import Region
from robustcap.uncertainty.region.vertices import enumerate_vertices

_LONGEST, _COLUMNS = 20, 1000
"""A tour is worth up to this many times more visits, once for each so many columns, as branching grows slow."""


def tour(router: Router, region: Region, most: int, clock: Clock) -> tuple[Array, float] | None:
    """The dearest point and its cost. None if that takes over about `most` visits. Raises Unservable and OutOfTime."""
    if not isinstance(region, Composed):
        if (points := _vertices(region, most, clock)) is None:
            return None
        costs = [router.cost(point, clock) for point in points]
        return points[np.argmax(costs)], max(costs)
    recourse = router.recourse
    longest = max(most, min(_LONGEST * most, 20_000))
    if (rounds := Rounds.of(router, region, longest)) is None:
        return None
    if rounds.apart:
        most = longest
    elif region.case.drivers:
        most = int(np.clip(most * len(recourse.cost) / _COLUMNS, most, longest))
    if (points := _vertices(region.inner, most, clock)) is None:
        return None
    vertices = _undominated(points, region) if HARDEST_CORNER in recourse.keeps else points
    if len(vertices) * len(rounds.patterns) > most:
        return None
    best, started = (region.centre, -math.inf), clock.elapsed
    for done, vertex in enumerate(vertices[np.lexsort(vertices.T)] if vertices.size else vertices):
        if done >= 20 and (clock.elapsed - started) / done * (len(vertices) - done) > 1.5 * clock.left:
            return None
        best = max(best, rounds.dearest(region.point(vertex, region.failures.lower), clock), key=lambda each: each[1])
    return best


def _vertices(region: Region, most: int, clock: Clock) -> Array | None:
    """A lattice lists them at once and in any dimension, but among other points."""
    if cell := enumerate_vertices(region, most, clock):
        return cell.points
    return lattice.points(most) if (lattice := Lattice.of(region)) else None


class Rounds:
    """The patterns of failure to try at a demand.

    Where no count spans periods, each period meets its own patterns, side by side with the others', and keeps its
    dearest. So five periods of ten patterns take ten solves, and not 100,000.
    """

    def __init__(self, router: Router, patterns: list[Array], columns: Array, outages: Array) -> None:
        self._router, self.patterns, self._columns, self._outages = router, np.array(patterns), columns, outages
        self.apart = len(patterns) > 1 and bool(outages.any())

    @classmethod
    def of(cls, router: Router, region: Composed, most: int) -> "Rounds | None":
        case, recourse = region.case, router.recourse
        matters, maximal = outages_in(recourse, region), hurt_only(recourse, region)
        times = case.period_of_quantities
        columns = None if ties(case).outages or not matters.any() else recourse.column_groups(times)
        outages = np.array(times[len(times) - len(matters) :], dtype=int) * (columns is not None)
        lists = list(_by_period(region, matters, outages, most, maximal))
        if any(each is None for each in lists):
            return None
        own = [each for each in lists if each]
        patterns = [
            np.array([each[min(k, len(each) - 1)] for each in own])[outages, np.arange(len(outages))]
            for k in range(max(map(len, own)))
        ]
        return cls(router, patterns, np.zeros(len(recourse.cost), dtype=int) if columns is None else columns, outages)

    def dearest(self, point: Array, clock: Clock) -> tuple[Array, float]:
        """The point with its dearest pattern in place of its own, and a cost that no pattern passes."""
        recourse, demand = self._router.recourse, point[: len(point) - len(self._outages)]
        solutions = (self._router.solve(np.r_[demand, pattern], clock) for pattern in self.patterns)
        count = self._outages.max(initial=0) + 1
        costs = np.array([np.bincount(self._columns, recourse.cost * each.values, count) for each in solutions])
        chosen = self.patterns[costs.argmax(axis=0)[self._outages], np.arange(len(self._outages))]
        return np.r_[demand, chosen], recourse.offset + float(costs.max(axis=0).sum())


def _by_period(
    region: Composed, matters: Array, times: Array, most: int, maximal: bool
) -> Iterator[list[Array] | None]:
    for time in range(times.max(initial=0) + 1):
        yield region.failures.hardest(matters & (times == time), most, maximal)


def _undominated(vertices: Array, region: Composed) -> Array:
    """Without those that are nowhere harder than another."""
    easiest, hardest = (corner[: len(region.core.base)] for corner in region.corners)
    amounts = np.arange(len(easiest)) < len(easiest) - len(region.case.drivers)
    effects = region.core.spread.multiply((np.sign(hardest - easiest) * amounts)[:, None]).tocsc()
    raises, lowers = (np.ravel((sign * effects > 0).sum(axis=0)) > 0 for sign in (1, -1))
    # A coordinate that does both must be equal in the two.
    hardness = np.hstack([vertices[:, raises], -vertices[:, lowers]])
    near, kept = 10 * ROUNDING * np.abs(hardness).max(axis=0, initial=0.0), list[int]()
    for index in np.argsort(-hardness.sum(axis=1)).tolist():
        if not (hardness[kept] >= hardness[index] - near).all(axis=1).any():
            kept.append(index)
    return vertices[kept]
