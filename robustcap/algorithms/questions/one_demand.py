"""The questions that take one solve: flow, link and bounds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from robustcap.algorithms.context import Context
from robustcap.algorithms.convex.by_period import columns_of
from robustcap.algorithms.largest_link import link_network, link_value
from robustcap.algorithms.outcome import Outcome, Routed, between, bounded_below, out_of_time, require_at_most
from robustcap.algorithms.questions.failures import unbounded, unservable
from robustcap.algorithms.routing.cost_range import max_max, min_min
from robustcap.algorithms.routing.known_demand import Solved, added_up, priced_routing, solve_compiled, solve_once
from robustcap.algorithms.routing.router import Router, Unservable
from robustcap.case.model import Case, Design
from robustcap.case.periods import routed_apart
from robustcap.clock import OutOfTime
from robustcap.errors import NumericalError
from robustcap.formulations.block import Keeps
from robustcap.formulations.blocks import kept_by
from robustcap.formulations.case_data import model_data
from robustcap.formulations.compiled import named, recourse_of
from robustcap.formulations.data import instantiate
from robustcap.formulations.link import link_model
from robustcap.formulations.location import location_model
from robustcap.formulations.stages import split
from robustcap.matrix.program import Array, unit_for
from robustcap.matrix.pyomo_bridge import compile_instance
from robustcap.network.cost_curves import has_convex_costs
from robustcap.network.derived import built, is_convex_case
from robustcap.tolerances import POINT
from robustcap.uncertainty.region.region import Region


@dataclass(frozen=True)
class CostRange:
    """`least` is the outcome of min-min. A figure that is not settled is the proven side of its search."""

    least: Outcome
    min_min: float | None = None
    max_max: float | None = None


def least_cost(case: Case, point: Array, context: Context, design: Design | None = None, model: Any = None) -> Outcome:
    """The cheapest response to a demand, under a design if one is given."""
    network = case if design is None else built(case, design)
    if endless := unbounded(network, context):
        return endless
    if periods := routed_apart(network):
        solved = _by_period(network, periods, point, context, design, model)
    else:
        solved = _solved(case, network, point, context, design, model)
    return _outcome(case, network, solved, design, point, context)


def routed_by(router: Router, case: Case, design: Design, point: Array, context: Context) -> Outcome:
    """The same for a design with convex costs, whose LP is loaded."""
    return _outcome(case, built(case, design), _priced(case, router, point, context), design, point, context)


def _solved(case: Case, network: Case, point: Array, context: Context, design: Design | None, model: Any) -> Solved:
    if not network.has_design and has_convex_costs(network):
        # A demand that is given is taken as it stands. Capacities that were bought may be a rounding error short.
        router = Router(recourse_of(network, point), context.solver, point, POINT if design else 0.0)
        return _priced(case, router, point, context)
    data = model_data(network, named(network, point)) | {"is_one_demand": {None: 1}}
    compiled = compile_instance(instantiate(model or location_model(), data))
    demands = point[: len(network.demands)]
    solved = solve_compiled(compiled, context, demands)
    if solved.routing is None or not has_convex_costs(network):
        return solved
    # A mixed-integer solve gives no prices, so the chosen sites are routed again as an LP.
    design = design or solved.routing.design
    if Keeps.PLAIN_DESIGN in kept_by(network := built(case, design)):
        chosen = split(compiled, unit=unit_for(demands)).as_built(network)
    else:
        chosen = recourse_of(network, point)
    routing = _priced(case, Router(chosen, context.solver, point), point, context).routing or solved.routing
    return replace(solved, routing=replace(routing, design=design))


def _priced(case: Case, router: Router, point: Array, context: Context) -> Solved:
    try:
        return priced_routing(case, router, point, context)
    except Unservable:
        return Solved("infeasible", math.inf, math.inf, None)
    except OutOfTime:
        return Solved("no_solution", math.inf, -math.inf, None)


def _by_period(
    network: Case, periods: Sequence[Case], point: Array, context: Context, design: Design | None, model: Any
) -> Solved:
    def within(gap: float) -> Solved:
        parts = []
        for place, period in enumerate(periods):
            own, step = point[columns_of(network, period)], context.step(1 / (len(periods) - place), gap=gap)
            parts.append(_solved(period, period, own, step, design, model))
        return added_up(network, periods, parts)

    solved = within(context.gap)
    # Where some periods earn what others pay, their gaps may add up to more than that of the whole.
    if solved.status == "optimal" and not context.closed(solved.bound, solved.objective):
        solved = exact if (exact := within(0.0)).status == "optimal" else solved
    return solved


def _outcome(
    case: Case, network: Case, solved: Solved, design: Design | None, point: Array, context: Context
) -> Outcome:
    if solved.routing is None:
        return _failed(network, solved, point, context)
    routing = replace(solved.routing, quantities=named(case, point), design=design or solved.routing.design)
    return _cheapest(case, replace(solved, routing=routing), context)


def _cheapest(case: Case, solved: Solved, context: Context) -> Outcome:
    assert solved.routing is not None
    routed = Routed.of(case, solved.routing)
    cost, gross = routed.audit.total, routed.audit.gross
    require_at_most(cost, solved.objective, gross)
    return between(context, cost, bounded_below(solved.bound, cost, gross), cost, routed)


def _failed(network: Case, solved: Solved, point: Array, context: Context, *notes: str) -> Outcome:
    if solved.status == "unbounded":
        raise NumericalError("The solver called the problem unbounded, but no cycle pays.")
    return unservable(network, point, context, *notes) if solved.status == "infeasible" else out_of_time(solved.bound)


def least_link(case: Case, point: Array, context: Context, measure: str) -> Outcome:
    network = link_network(case)
    solved = solve_once(link_model(measure), model_data(network, named(network, point)), context)
    if solved.routing is None:
        return _failed(network, solved, point, context)
    value, routing = link_value(case, solved.routing, measure)
    require_at_most(value, solved.objective, 0.0)
    return between(context, value, bounded_below(solved.bound, value, value), value, Routed.of(case, routing))


def cost_range(
    case: Case, region: Region, context: Context, formulation: str | None = None, linking: str | None = None
) -> CostRange:
    if endless := unbounded(case, context):
        return CostRange(endless)
    # An LP that is cut short has nothing to show, so it may take all of the time.
    solved = min_min(case, region, context.step(1.0 if is_convex_case(case) else 0.6), formulation, linking)
    if solved.routing is None:
        easiest, hardest = region.corners
        point = region.maximise(easiest - hardest)
        return CostRange(_failed(case, solved, point, context, "No demand in the set can be served."))
    least, most = _cheapest(case, solved, context), max_max(case, region, context, formulation, linking)
    settled = least.status == "optimal"
    if not settled:
        least = least.noting("min_min is not settled: it is a proven floor that may not be reached.")
    if most.status == "unbounded":
        least = least.noting("max_max is unbounded: goods can circle, or capacity be bought, without limit.")
    elif most.status != "optimal":
        note = "max_max is not settled: any figure for it is a proven ceiling that may not be reached."
        least = replace(least, status="feasible").noting(note)
    return CostRange(
        least, least.objective if settled else least.lower, most.objective if most.status == "optimal" else most.bound
    )
