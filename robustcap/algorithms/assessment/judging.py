"""One plan over the whole set: its range of cost, what it leaves unserved, and its loads."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Literal

import numpy as np

from robustcap.algorithms.assessment.operations import LoadRange, Operations
from robustcap.algorithms.context import Context
from robustcap.algorithms.convex.by_period import columns_of, each_period
from robustcap.algorithms.convex.servability import bound_unserved, negligible, unserved_search, without_floors
from robustcap.algorithms.outcome import Outcome
from robustcap.algorithms.planning.policy import Policy
from robustcap.algorithms.routing.cost_range import min_min
from robustcap.algorithms.routing.known_demand import Solved, added_up
from robustcap.algorithms.routing.router import Unservable
from robustcap.case.model import Case
from robustcap.case.periods import apart
from robustcap.clock import OutOfTime
from robustcap.formulations.compiled import seconds_to_build
from robustcap.formulations.stages import Recourse
from robustcap.matrix.program import Array
from robustcap.network.cost_curves import has_convex_costs
from robustcap.network.routing import loads_of
from robustcap.results import Status
from robustcap.uncertainty.region.region import Region


@dataclass(frozen=True, kw_only=True, eq=False)
class Judged:
    """The figures are those of `Evaluation.plans`. `point` is the worst demand, and `cost` gives a convex cost."""

    network: Case
    routing: Literal["optimal", "policy"]
    status: Status
    worst_cost: float | None
    worst_bound: float
    best_cost: float | None = None
    worst_unserved: float | None = None
    unserved_bound: float | None = None
    observed_unserved: float | None = None
    loads: Mapping[str, LoadRange] = field(default_factory=dict)
    point: Array | None = None
    cost: Callable[[], Recourse] | None = None


def under_policy(policy: Policy, context: Context) -> Judged:
    worst, convex = policy.worst_case(context), has_convex_costs(policy.network)
    unserved = max(policy.greatest(sum(policy.unserved.values(), policy.constant(0.0))), 0.0)
    ranges = {n: policy.range(policy.loads[n]) for n, e in policy.network.elements.items() if e.status != "closed"}
    return Judged(
        network=policy.network,
        routing="policy",
        status="optimal" if context.closed(worst.lower, worst.upper) else "feasible",
        worst_cost=worst.lower,
        worst_bound=worst.upper,
        best_cost=policy.least_cost(context) if convex else None,
        worst_unserved=unserved,
        unserved_bound=unserved,
        observed_unserved=unserved,
        loads={name: LoadRange(max(low, 0.0), max(high, 0.0), "exact") for name, (low, high) in ranges.items()},
        point=worst.point,
        cost=policy.cost if convex else None,
    )


def under_best_routing(network: Case, region: Region, context: Context, worst: Outcome) -> Judged:
    """The other figures of a built network whose `worst` case is known, as far as time allows."""
    quantities = worst.routed.routing.quantities if worst.routed else worst.unservable
    points = [np.array([quantities[name] for name in region.names])] if quantities else []
    judged = Judged(
        network=network,
        routing="optimal",
        status=worst.status,
        worst_cost=worst.objective,
        worst_bound=worst.upper,
        point=points[0] if points else None,
    )
    if context.clock.with_grace().left < 8 * seconds_to_build(network):
        return judged
    best, tolerance = _best(network, region, context.step(0.2)), negligible(network, region)
    counted = without_floors(network) if worst.status == "infeasible" else network
    least, most, shortest = _most_unserved(counted, region, context.step(0.5), [*points, region.centre][0], tolerance)
    points = [shortest, *points]
    operations = Operations(network, region, context, region.high)
    seen, observed = [], least
    for routing in chain(operations.observe(points, context.clock.share(0.5)), filter(None, [best.routing])):
        seen.append(loads_of(network, routing))
        observed = max(observed, sum(routing.unserved.values()))
    return replace(
        judged,
        best_cost=best.objective,
        worst_unserved=least * (least > tolerance),
        unserved_bound=most if most > tolerance else 0.0,
        observed_unserved=observed * (observed > tolerance),
        loads=operations.load_ranges(seen, context.clock),
        cost=operations.recourse if has_convex_costs(network) else None,
    )


def _best(network: Case, region: Region, context: Context) -> Solved:
    if periods := apart(network):
        return added_up(network, periods, each_period(network, periods, context, min_min))
    return min_min(network, region, context)


def _most_unserved(
    network: Case, region: Region, context: Context, start: Array, tolerance: float
) -> tuple[float, float, Array]:
    """Bounds on the most units that must go unserved, and the demand behind the lower one."""
    if periods := apart(network):
        point = start.copy()

        def alone(period: Case, own: Region, step: Context) -> tuple[float, float]:
            columns = columns_of(network, period)
            least, most, point[columns] = _most_unserved(period, own, step, start[columns], tolerance / len(periods))
            return least, most

        least, most = map(sum, zip(*each_period(network, periods, context, alone), strict=True))
        return least, most, point
    with suppress(OutOfTime, Unservable):
        shortfall = unserved_search(network, region, context, every_demand=True)
        shortfall.begin(start)
        bound_unserved(shortfall, tolerance)
        short = shortfall.result()
        return short.lower, short.upper, short.point
    return 0.0, math.inf, start
