"""The commands that take one solve: flow, link and bounds."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import Unpack

from robustcap.algorithms.context import Context
from robustcap.algorithms.largest_link import as_built, link_value, worst_link
from robustcap.algorithms.routing.cost_range import max_max, min_min
from robustcap.algorithms.routing.known_demand import Solved, priced_routing, solve_compiled, solve_once
from robustcap.algorithms.routing.router import Router, Unservable
from robustcap.api.answers import (
    Fields,
    bounded_below,
    confirm,
    gross_cost,
    out_of_time,
    routing_fields,
    total_cost,
    trace_table,
    unbounded_fields,
    unservable_fields,
    verdict,
)
from robustcap.api.cases import CaseSource
from robustcap.api.job import Job, Options, known, running
from robustcap.api.points import Point, read_point
from robustcap.case.model import Case, Design
from robustcap.clock import OutOfTime
from robustcap.errors import InputError, SolverError
from robustcap.formulations.compiled import named, recourse_of
from robustcap.formulations.data import instantiate, model_data
from robustcap.formulations.link import link_model
from robustcap.formulations.location import location_model
from robustcap.formulations.stages import split
from robustcap.matrix.program import Array, unit_for
from robustcap.matrix.pyomo_bridge import compile_instance
from robustcap.network.cost_curves import has_convex_costs
from robustcap.network.derived import built, fully_served
from robustcap.results import Answer, Bounds, Link
from robustcap.tolerances import POINT


def flow(
    case: CaseSource,
    *,
    at: Point = "nominal",
    formulation: str | None = None,
    linking: str | None = None,
    **options: Unpack[Options],
) -> Answer:
    """The least cost for one known demand, choosing any sites, capacities and tiers.

    `formulation` is incremental, multiple-choice or convex-combination; `linking` is strong or weak.
    """
    with running(case, options) as job:
        model = location_model(formulation, linking)
        point, notes = read_point(at, job.region, "--at")
        job.notes += notes
        fields = unbounded_fields(job, job.case) or flow_fields(job, job.context, point, model=model)
        return job.finish(Answer(command="flow", **fields))


def flow_fields(job: Job, context: Context, point: Array, design: Design | None = None, model: object = None) -> Fields:
    """The cheapest response to a demand, under a design if one is given."""
    network = job.case if design is None else built(job.case, design)
    try:
        if not network.has_design and has_convex_costs(network):
            router = Router(recourse_of(network, point), context.solver, point, POINT if design else 0.0)
            solved = priced_routing(network, router, point, context)
            assert solved.routing is not None
            return _solved_fields(
                job, context, replace(solved, routing=replace(solved.routing, design=design or Design()))
            )
    except Unservable:
        return unservable_fields(job, network, point)
    except OutOfTime:
        return out_of_time()
    compiled = compile_instance(instantiate(model or location_model(), model_data(network, named(network, point))))
    demands = point[: len(network.demands)]
    solved = solve_compiled(compiled, context, demands)
    if solved.routing is None:
        return _failed(job, network, solved, point)
    routing = solved.routing if design is None else replace(solved.routing, design=design)
    if has_convex_costs(network):
        # A mixed-integer solve gives no prices, so the chosen sites are routed again as an LP.
        chosen = split(compiled, unit=unit_for(demands)).as_built(built(job.case, routing.design))
        with suppress(Unservable, OutOfTime):
            priced = priced_routing(job.case, Router(chosen, context.solver, point), point, context).routing
            routing = replace(priced or routing, design=routing.design)
    return _solved_fields(job, context, replace(solved, routing=routing))


def _solved_fields(job: Job, context: Context, solved: Solved) -> Fields:
    assert solved.routing is not None
    fields = routing_fields(job, solved.routing)
    cost, size = total_cost(fields), gross_cost(fields)
    confirm(solved.objective, cost, size)
    confirm(cost, solved.bound, size)
    return fields | verdict(context, cost, bounded_below(solved.bound, cost, size), cost)


def _failed(job: Job, network: Case, solved: Solved, point: Array, *notes: str) -> Fields:
    if solved.status == "unbounded":
        raise SolverError("The solver called the problem unbounded, but no cycle pays. Try another --solver.")
    return (
        unservable_fields(job, network, point, *notes) if solved.status == "infeasible" else out_of_time(solved.bound)
    )


def link(
    case: CaseSource,
    *,
    at: Point | None = None,
    measure: str = "cost",
    worst_case: bool = False,
    **options: Unpack[Options],
) -> Link:
    """The smallest possible largest arc cost, load or utilisation, with all demand served.

    It is for one demand, by default the nominal, or with `worst_case` for the demand in the set that makes it largest.
    """
    if worst_case and at is not None:
        raise InputError("--at names one demand and --worst-case searches them all. Give one of the two.")
    with running(case, options) as job:
        model, network = link_model(measure), as_built(fully_served(job.case))
        if measure == "utilisation" and not any(0 < arc.capacity < math.inf for arc in job.case.arcs):
            raise InputError("No arc has a capacity, so none has a utilisation. Use --measure load or cost.")
        if worst_case:
            fields = _worst_link_fields(job, network, measure)
        else:
            point, notes = read_point("nominal" if at is None else at, job.region, "--at")
            job.notes += notes
            solved = solve_once(model, model_data(network, named(network, point)), job.context)
            fields = _link_fields(job, solved, measure) if solved.routing else _failed(job, network, solved, point)
        return job.finish(Link(command="link", measure=measure, worst_case=worst_case, **fields))


def _link_fields(job: Job, solved: Solved, measure: str) -> Fields:
    assert solved.routing is not None
    value, routing = link_value(job.case, solved.routing, measure)
    confirm(solved.objective, value, 0.0)
    lower = bounded_below(solved.bound, value, value)
    return routing_fields(job, routing) | verdict(job.context, value, lower, value)


def _worst_link_fields(job: Job, network: Case, measure: str) -> Fields:
    try:
        worst, routing = worst_link(network, job.region, job.context, measure)
    except Unservable as failure:
        return unservable_fields(job, network, failure.point)
    except OutOfTime:
        return out_of_time()
    value, routing = link_value(job.case, routing, measure)
    confirm(value, worst.lower, 0.0)
    lower = bounded_below(worst.lower, value, value)
    bounds = verdict(job.context, value, lower, max(worst.upper, value))
    extra = {"method": worst.method, "trace": trace_table(job.case, worst.trace), "notes": tuple(worst.notes)}
    return routing_fields(job, routing) | bounds | extra


def bounds(
    case: CaseSource, *, formulation: str | None = None, linking: str | None = None, **options: Unpack[Options]
) -> Bounds:
    """The least and the greatest cost over every demand in the set and every feasible decision.

    `max_max` is None where it is unbounded. If time runs out, each is the proven side of its search.
    """
    with running(case, options) as job:
        fields = unbounded_fields(job, job.case) or bounds_fields(job, job.context, formulation, linking)
        return job.finish(Bounds(command="bounds", **fields))


def bounds_fields(job: Job, context: Context, formulation: str | None = None, linking: str | None = None) -> Fields:
    case, region = job.case, job.region
    least = min_min(case, region, context.step(0.6), formulation, linking)
    if least.routing is None:
        easiest, hardest = region.corners
        return _failed(job, case, least, region.maximise(easiest - hardest), "No demand in the set can be served.")
    fields, notes = _solved_fields(job, context, least), []
    most = max_max(case, region, context, formulation, linking)
    settled = fields["status"] == "optimal"
    if not settled:
        notes.append("min_min is not settled: it is a proven floor that may not be reached.")
    if most.status == "unbounded":
        notes.append("max_max is unbounded: goods can circle, or capacity be bought, without limit.")
    elif most.status != "optimal":
        notes.append("max_max is not settled: any figure for it is a proven ceiling that may not be reached.")
    return fields | {
        "status": "optimal" if settled and most.status in ("optimal", "unbounded") else "feasible",
        "min_min": fields["objective"] if settled else fields["lower_bound"],
        "max_max": known(most.objective if most.status == "optimal" else most.bound),
        "notes": tuple(notes),
    }
