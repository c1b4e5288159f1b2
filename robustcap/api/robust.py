"""The commands that search the set: worst_case and plan."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from robustcap.algorithms.questions.outages import exposure
from robustcap.algorithms.questions.robust_plan import RECOURSES, robust_plan
from robustcap.algorithms.questions.worst_demand import worst_demand, worst_under_policy
from robustcap.algorithms.worst_case import METHODS
from robustcap.api.cases import CaseSource
from robustcap.api.common.answers import answer, plan_answer, with_exposure
from robustcap.api.common.given_plans import given_plan, stored_plan
from robustcap.api.common.job import GAP, SOLVER, TIME_LIMIT, Progress, running
from robustcap.api.common.points import Point, read_point
from robustcap.api.common.why_worst import why_worst
from robustcap.errors import InputError
from robustcap.experiments.restarts import best_of_restarts
from robustcap.experiments.runner import Runner
from robustcap.io.results.plans import PlanSource
from robustcap.results import Answer, Plan


def worst_case(
    case: CaseSource,
    *,
    method: str = "auto",
    start: Point | None = None,
    plan: PlanSource | Answer | None = None,
    rounds: int | None = None,
    restarts: int = 1,
    jobs: int = 1,
    scheduler: str | None = None,
    solver: str = SOLVER,
    solver_options: Mapping[str, Any] | None = None,
    time_limit: float = TIME_LIMIT,
    gap: float = GAP,
    seed: int = 0,
    progress: Progress | None = None,
) -> Answer:
    """The demand whose best response costs most. Without a `plan`, sites too are chosen after demand is seen.

    `auto` and `exact` prove the answer; `dv` and `anneal` are the paper's heuristics; `bilinear`, `kkt`, `product-lp`
    and `vertices` are other proofs, for comparison. Annealing runs `restarts` searches of `rounds` rounds each, on
    `jobs` processes or a Dask `scheduler`.
    """
    if method not in METHODS:
        raise InputError(f'There is no method "{method}". Choose from {", ".join(METHODS)}.')
    if method != "anneal" and (rounds is not None or restarts != 1 or jobs != 1 or scheduler):
        raise InputError("--rounds, --restarts, --jobs and --scheduler belong to annealing. Add --method anneal.")
    if min(restarts, jobs) < 1 or (rounds or 0) < 0:
        raise InputError("Give at least 1 for --restarts and --jobs, and at least 0 for --rounds.")
    with running(case, solver, solver_options, time_limit, gap, seed, progress) as job:
        if method == "bilinear" and not job.context.solver.is_global:
            raise InputError("The bilinear model needs a global solver. Add --solver scip or --solver gurobi.")
        starts = [] if start is None else [read_point(start, job.region, "--start", inside=True)[0]]
        given = None if plan is None else given_plan(stored_plan(plan, job), job)
        design = given.design if given else None
        if design is None and job.case.has_design:
            job.notes.append("Sites and capacities are chosen here after demand is seen. For a guarantee, use `plan`.")
        if method == "dv" and job.case.outages:
            job.notes.append("Heuristic-DV seldom finds what is worst to lose. For outages, use --method auto.")
        if given and given.policy:
            job.notes.append("Goods follow the plan's policy. Remove it from the file to see least-cost routing.")
            outcome = worst_under_policy(job.case, given.policy, given.design, job.context)
        elif restarts > 1 or scheduler:
            runner = Runner(jobs, scheduler) if jobs > 1 or scheduler else None
            outcome = best_of_restarts(job.case, job.region, job.context, design, starts, rounds, restarts, runner)
        else:
            outcome = worst_demand(job.case, job.region, job.context, design, method, starts, rounds)
        result = answer(Answer, "worst-case", job, outcome)
        return job.finish(
            replace(result, why_worst=why_worst(job.case, result), plan_name=given.name if given else None)
        )


def plan(
    case: CaseSource,
    *,
    recourse: str = "full",
    nominal_weight: float | None = None,
    solver: str = SOLVER,
    solver_options: Mapping[str, Any] | None = None,
    time_limit: float = TIME_LIMIT,
    gap: float = GAP,
    seed: int = 0,
    progress: Progress | None = None,
) -> Plan:
    """The sites and capacities, chosen before demand is seen, with the least worst-case cost.

    With `full` recourse goods are routed afresh for each demand; with `affine` or `static`, by a policy fixed now.
    With a `nominal_weight`, from 0 to 1, that share of the objective is the cost at nominal demand.
    """
    if recourse not in RECOURSES:
        raise InputError(f'There is no recourse "{recourse}". Choose from {", ".join(RECOURSES)}.')
    with running(case, solver, solver_options, time_limit, gap, seed, progress) as job:
        share = 0.8 if job.case.outages else 0.95 if nominal_weight == 0 else 1.0
        nominal = None if nominal_weight is None else job.point("nominal")
        planned = robust_plan(job.case, job.region, job.context.within(share), recourse, nominal_weight or 0.0, nominal)
        result = plan_answer(Plan, "plan", job, planned)
        result = replace(
            result, recourse=recourse, nominal_weight=nominal_weight, why_worst=why_worst(job.case, result)
        )
        if job.case.outages and (routed := planned.outcome.routed):
            design, nominal = routed.routing.design, job.point("nominal")
            found = exposure(job.case, job.region, job.context.step(), design, nominal, guards=not nominal_weight)
            result = with_exposure(result, found)
        return job.finish(result)
