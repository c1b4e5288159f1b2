"""Periods that nothing ties together are searched one by one, each on a model of its own, and their costs add up."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from robustcap.algorithms.context import Context
from robustcap.algorithms.convex.convex_search import Worst
from robustcap.algorithms.routing.router import Unservable
from robustcap.case.model import Case
from robustcap.matrix.program import Array
from robustcap.network.derived import repaid
from robustcap.uncertainty.region.composed import region_for
from robustcap.uncertainty.region.region import Region

T = TypeVar("T")


def columns_of(case: Case, period: Case) -> Array:
    return np.flatnonzero([quantity.period == period.periods[0].name for quantity in case.quantities])


def each_period(
    case: Case, periods: Sequence[Case], context: Context, work: Callable[[Case, Region, Context], T]
) -> list[T]:
    """Raises Unservable with a point of the whole case."""
    found, regions = [], [region_for(period, context.clock) for period in periods]
    for place, (period, region) in enumerate(zip(periods, regions, strict=True)):
        try:
            found.append(work(period, region, context.step(1 / (len(periods) - place))))
        except Unservable as failure:
            points = [failure.point if other is region else other.centre for other in regions]
            raise Unservable(_whole(case, periods, points)) from None
    return found


def joined(case: Case, periods: Sequence[Case], parts: Sequence[Worst]) -> Worst:
    back = repaid(case, periods)
    return Worst(
        parts[0].recourse,
        _whole(case, periods, [part.point for part in parts]),
        back + sum(part.lower for part in parts),
        back + sum(part.upper for part in parts),
        "period by period",
        notes=list(dict.fromkeys(note for part in parts for note in part.notes)),
        branches=sum(part.branches for part in parts),
        parts=list(zip(periods, parts, strict=True)),
    )


def _whole(case: Case, periods: Sequence[Case], points: Sequence[Array]) -> Array:
    whole = np.zeros(len(case.quantities))
    for period, point in zip(periods, points, strict=True):
        whole[columns_of(case, period)] = point
    return whole
