"""The commands that take one solve: flow, link and bounds."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from robustcap.algorithms.questions.one_demand import cost_range, least_cost, least_link
from robustcap.algorithms.questions.worst_demand import worst_largest_link
from robustcap.api.cases import CaseSource
from robustcap.api.common.answers import answer
from robustcap.api.common.given_plans import given_design
from robustcap.api.common.job import GAP, SOLVER, TIME_LIMIT, Progress, known, running
from robustcap.api.common.points import Point
from robustcap.errors import InputError
from robustcap.formulations.location import location_model
from robustcap.io.results.plans import PlanSource
from robustcap.results import Answer, Bounds, Link


def flow(
    case: CaseSource,
    *,
    at: Point = "nominal",
    plan: PlanSource | Answer | None = None,
    formulation: str | None = None,
    linking: str | None = None,
    solver: str = SOLVER,
    solver_options: Mapping[str, Any] | None = None,
    time_limit: float = TIME_LIMIT,
    gap: float = GAP,
    seed: int = 0,
    progress: Progress | None = None,
) -> Answer:
    """The least cost for one known demand, choosing any tiers, and any sites and capacities unless a `plan` does.

    `formulation` is incremental, multiple-choice or convex-combination; `linking` is strong or weak.
    """
    model = location_model(formulation, linking)
    with running(case, solver, solver_options, time_limit, gap, seed, progress) as job:
        given = None if plan is None else given_design(plan, job)
        outcome = least_cost(job.case, job.point(at), job.context, given.design if given else None, model)
        return job.finish(replace(answer(Answer, "flow", job, outcome), plan_name=given.name if given else None))


def link(
    case: CaseSource,
    *,
    at: Point | None = None,
    measure: str = "cost",
    worst_case: bool = False,
    solver: str = SOLVER,
    solver_options: Mapping[str, Any] | None = None,
    time_limit: float = TIME_LIMIT,
    gap: float = GAP,
    seed: int = 0,
    progress: Progress | None = None,
) -> Link:
    """The smallest possible largest arc cost, load or utilisation, with all demand served.

    It is for one demand, by default the nominal, or with `worst_case` for the demand in the set that makes it largest.
    """
    if worst_case and at is not None:
        raise InputError("--at names one demand and --worst-case searches them all. Give one of the two.")
    with running(case, solver, solver_options, time_limit, gap, seed, progress) as job:
        if measure == "utilisation" and not any(0 < arc.capacity < math.inf for arc in job.case.arcs):
            raise InputError("No arc has a capacity, so none has a utilisation. Use --measure load or cost.")
        if worst_case:
            outcome = worst_largest_link(job.case, job.region, job.context, measure)
        else:
            outcome = least_link(job.case, job.point("nominal" if at is None else at), job.context, measure)
        return job.finish(replace(answer(Link, "link", job, outcome), measure=measure, worst_case=worst_case))


def bounds(
    case: CaseSource,
    *,
    formulation: str | None = None,
    linking: str | None = None,
    solver: str = SOLVER,
    solver_options: Mapping[str, Any] | None = None,
    time_limit: float = TIME_LIMIT,
    gap: float = GAP,
    seed: int = 0,
    progress: Progress | None = None,
) -> Bounds:
    """The least and the greatest cost over every demand in the set and every feasible decision.

    `max_max` is None where it is unbounded. If time runs out, each is the proven side of its search.
    """
    with running(case, solver, solver_options, time_limit, gap, seed, progress) as job:
        found = cost_range(job.case, job.region, job.context, formulation, linking)
        least = answer(Bounds, "bounds", job, found.least)
        return job.finish(replace(least, min_min=known(found.min_min), max_max=known(found.max_max)))
