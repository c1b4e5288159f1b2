"""A worst case with outages, as the worst over the patterns of failure. Each is a search without any."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from robustcap.algorithms.routing.router import Unservable
from robustcap.clock import OutOfTime
from robustcap.formulations.block import HARDEST_CORNER
from robustcap.formulations.stages import Recourse
from robustcap.matrix.builder import diagonal
from robustcap.matrix.program import Array
from robustcap.tolerances import EXACT
from robustcap.uncertainty.region.composed import Composed
from robustcap.uncertainty.region.region import Region

if TYPE_CHECKING:
    from robustcap.algorithms.convex.convex_search import ConvexSearch

MOST_PATTERNS = 5000
TOO_MANY = (
    f"Over {MOST_PATTERNS:,} patterns of outages are allowed, so the bound is loose or missing. Count "
    "fewer outages, or mark fewer elements."
)

Prover = Callable[["ConvexSearch", float], object]
"""Bounds a search, and may stop once its bound is at the level given."""


def outages_in(recourse: Recourse, region: Region) -> Array:
    """For each outage, whether the recourse depends on it."""
    count = len(region.case.outages)
    return np.diff(recourse.pricing.indptr)[len(region.names) - count :] > 0


def hurt_only(recourse: Recourse, region: Region) -> bool:
    """Whether all that an outage does is to tighten rows, as it is unless a policy responds to it."""
    entries = recourse.shift[:, len(region.names) - len(region.case.outages) :].tocoo()
    return not ((entries.data > 0) | (recourse.equal[entries.row] & (entries.data != 0))).any()


def bound_by_pattern(search: "ConvexSearch", prove: Prover, enough: float, stop_above: float) -> None:
    region, context = search.region, search.context
    assert isinstance(region, Composed)
    matters, maximal = outages_in(search.recourse, region), hurt_only(search.recourse, region)
    if (patterns := region.failures.hardest(matters, MOST_PATTERNS, maximal)) is None:
        search.notes.append(TOO_MANY)
        if not maximal:
            return
        with suppress(Unservable, OutOfTime):
            prove(part := _part(search, matters.astype(float), 1.0), enough)
            search.bound(part.upper, "all outages at once")
        return
    bounds, tries, method = np.full(len(patterns), math.inf), np.zeros(len(patterns)), "hardest corner"
    with suppress(OutOfTime):
        costs = _first_look(search, patterns, bounds)
        while search.annealer.cost <= stop_above and not context.clock.expired:
            search.bound(bounds.max(), method)
            cost = search.annealer.cost
            level = max(enough, cost + 0.99 * max(context.gap, EXACT) * abs(cost))
            if not len(waiting := np.flatnonzero((bounds > level) & (tries < 2))):
                break
            # The dearest go first, since each raises the level that the others need only reach.
            fresh = waiting[tries[waiting] == 0]
            chosen = fresh[np.argmax(costs[fresh])] if len(fresh) else waiting[np.argmax(bounds[waiting])]
            part = _part(search, patterns[chosen], 1 / math.sqrt(len(fresh) or len(waiting)))
            with suppress(OutOfTime):
                prove(part, level)
            tries[chosen] += 1 if part.context.clock.expired else 2
            if part.annealer.best:
                search.explore([part.annealer.best.demand], 0, context.clock.with_grace())
                search.branches += part.branches
                if part.upper < bounds[chosen]:
                    bounds[chosen], method = max(part.upper, part.annealer.cost), part.method
    search.bound(bounds.max(), method)


def _first_look(search: "ConvexSearch", patterns: list[Array], bounds: Array) -> Array:
    """The cost of each pattern at the worst demand so far. The hardest corner gives `bounds`, where it can."""
    router, clock, hardest = search.annealer.router, search.context.clock, search.region.corners[1]
    demand = search.annealer.best.demand if search.annealer.best else search.region.centre
    costs, count = np.zeros(len(patterns)), len(patterns[0])
    for k, pattern in enumerate(patterns):
        costs[k] = router.estimate(np.r_[demand[:-count], pattern], clock).objective
        with suppress(Unservable):
            if HARDEST_CORNER in search.recourse.keeps:
                bounds[k] = router.cost(np.r_[hardest[:-count], pattern], clock)
    search.explore([np.r_[demand[:-count], patterns[k]] for k in np.argsort(-costs)[:3]], 0)
    return costs


def _part(search: "ConvexSearch", pattern: Array, share: float) -> "ConvexSearch":
    region = search.region
    assert isinstance(region, Composed)
    point = np.r_[np.zeros(len(region.names) - len(pattern)), pattern]
    others = diagonal(np.arange(len(point)) < len(point) - len(pattern))

    def after(recourse: Recourse) -> Recourse:
        shift = recourse.shift @ others
        shift.eliminate_zeros()
        return replace(recourse, limit=recourse.limit + recourse.shift @ point, shift=shift)

    part = type(search)(after(search.recourse), region.failing(pattern), search.context.step(share))
    part.essential = after(search.essential)
    part.begin(
        np.r_[(search.annealer.best.demand if search.annealer.best else region.centre)[: -len(pattern)], pattern]
    )
    return part
