"""The demand that costs most: under least-cost routing, under a policy, or for the largest link."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from robustcap.algorithms.context import Context
from robustcap.algorithms.convex.convex_search import Worst
from robustcap.algorithms.largest_link import link_network, link_value, worst_link
from robustcap.algorithms.outcome import Outcome, Routed, between, bounded_below, out_of_time, require_at_most
from robustcap.algorithms.planning.planner import NoPlan, Planner
from robustcap.algorithms.planning.policy import Policy
from robustcap.algorithms.questions.failures import most_unservable, unbounded, unservable
from robustcap.algorithms.routing.known_demand import priced_routing
from robustcap.algorithms.routing.router import Unservable
from robustcap.algorithms.worst_case import worst_case
from robustcap.case.model import Case, Design
from robustcap.clock import OutOfTime
from robustcap.formulations.compiled import named
from robustcap.formulations.stages import read_routing
from robustcap.matrix.program import Array
from robustcap.network.derived import built, just_enough
from robustcap.network.routing import Routing, loads_of, merged
from robustcap.uncertainty.region.region import Region


def worst_demand(
    case: Case,
    region: Region,
    context: Context,
    design: Design | None,
    method: str = "auto",
    starts: Sequence[Array] = (),
    rounds: int | None = None,
) -> Outcome:
    """Without a `design`, sites and capacities too are chosen after demand is seen."""
    network = case if design is None else built(case, design)
    if endless := unbounded(network, context):
        return endless
    planned = network.has_choices and method in ("auto", "exact")
    try:
        worst = worst_case(network, region, context.within(0.7) if planned else context, method, starts, rounds=rounds)
        if planned and not context.closed(worst.lower, worst.upper):
            worst = _bounded_by_plan(case, region, context, worst)
    except Unservable as failure:
        return most_unservable(network, region, failure.point, context)
    except OutOfTime:
        return out_of_time()
    return at_worst(case, worst, design, context)


def _bounded_by_plan(case: Case, region: Region, context: Context, worst: Worst) -> Worst:
    """Choosing sites after demand is seen never costs more than the best choice made before."""
    with suppress(NoPlan):
        planner = Planner(case, region, context.step())
        planner.run()
        if planner.upper < worst.upper:
            context.report(worst.lower, planner.upper)
            return replace(worst, upper=planner.upper, method="robust plan")
    return worst


def at_worst(case: Case, worst: Worst, design: Design | None, context: Context) -> Outcome:
    """The response to a worst demand, and its audited cost. Without a `design`, it is the response that chooses one."""
    routing = _response(case, worst, context)
    if design is None:
        needed = just_enough(case, loads_of(case, routing))
        design = replace(routing.design, capacities=needed | dict(routing.design.capacities))
        values = {name: value for name, value in routing.capacity_values.items() if name not in design.capacities}
        routing = replace(routing, capacity_values=values)
    return _audited(case, worst, replace(routing, design=design), context)


def _response(case: Case, worst: Worst, context: Context) -> Routing:
    if worst.parts:
        return merged([_response(period, part, context) for period, part in worst.parts])
    if not worst.router:
        return read_routing(worst.recourse.column_labels, worst.values, named(case, worst.point))
    routing = priced_routing(case, worst.router, worst.point, context).routing
    assert routing is not None
    return routing


def worst_under_policy(case: Case, policy: Policy, design: Design, context: Context) -> Outcome:
    worst = policy.worst_case(context)
    return _audited(case, worst, policy.routing(worst.point, design), context)


def _audited(case: Case, worst: Worst, routing: Routing, context: Context) -> Outcome:
    routed = Routed.of(case, routing)
    if all(part.router for part in [part for _, part in worst.parts] or [worst]):
        require_at_most(routed.audit.total, worst.upper, routed.audit.gross)
    return _outcome(worst, routed, routed.audit.total, routed.audit.gross, context)


def _outcome(worst: Worst, routed: Routed, value: float, gross: float, context: Context) -> Outcome:
    found = between(context, value, bounded_below(worst.lower, value, gross), max(worst.upper, value), routed)
    return replace(found, method=worst.method, trace=worst.trace, notes=tuple(worst.notes), router=worst.router)


def worst_largest_link(case: Case, region: Region, context: Context, measure: str) -> Outcome:
    network = link_network(case)
    try:
        worst, routing = worst_link(network, region, context, measure)
    except Unservable as failure:
        return unservable(network, failure.point, context)
    except OutOfTime:
        return out_of_time()
    value, routing = link_value(case, routing, measure)
    return _outcome(worst, Routed.of(case, routing), value, value, context)
