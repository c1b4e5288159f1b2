"""The commands that search the set: worst_case and plan."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Unpack

from robustcap.algorithms import worst_case as search
from robustcap.algorithms.context import Context
from robustcap.algorithms.convex.convex_search import Worst
from robustcap.algorithms.convex.servability import most_unserved
from robustcap.algorithms.planning.planner import NoPlan, Planner
from robustcap.algorithms.planning.policy import Policy
from robustcap.algorithms.planning.policy_planning import plan_with_policy
from robustcap.algorithms.routing.router import Unservable
from robustcap.api.answers import (
    Fields,
    confirm,
    gross_cost,
    out_of_time,
    table,
    unbounded_fields,
    unservable_fields,
    verdict,
    worst_fields,
    worst_routing,
)
from robustcap.api.cases import CaseSource
from robustcap.api.job import Job, Options, running
from robustcap.api.points import Point, read_point
from robustcap.case.model import Case, Design, PolicyTerm, StoredPlan
from robustcap.clock import OutOfTime
from robustcap.errors import InputError, SolverError
from robustcap.formulations.compiled import named
from robustcap.io.results.plans import PlanSource, read_plan
from robustcap.matrix.program import Array
from robustcap.network.derived import built, widest
from robustcap.results import Answer, Plan

RECOURSES = ("full", "affine", "static")


def stored_plan(source: PlanSource | Answer, case: Case) -> StoredPlan:
    if isinstance(source, Answer):
        policy = getattr(source, "policy", None)
        source = {
            "open": None if source.open is None else list(source.open),
            "capacities": {} if source.capacities is None else source.capacities.to_dict(),
            "policy": None if policy is None else policy.to_dict("records"),
        }
    return read_plan(source, case)


def usable_policy(job: Job, stored: StoredPlan) -> Policy | None:
    """A plan's policy, unless it has none or an edit has broken it."""
    job.notes += stored.notes
    if not stored.policy:
        return None
    policy = Policy(built(job.case, stored.design), job.region, stored.policy)
    if fault := policy.fault():
        job.notes.append(f"The policy in {stored.name} breaks {fault}, so least-cost routing is used in its place.")
        return None
    return policy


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
    **options: Unpack[Options],
) -> Answer:
    """The demand whose best response costs most. Without a `plan`, sites too are chosen after demand is seen.

    `auto` and `exact` prove the answer; `dv` and `anneal` are the paper's heuristics; `bilinear`, `kkt`, `product-lp`
    and `vertices` are other proofs, for comparison. Annealing runs `restarts` searches of `rounds` rounds each, on
    `jobs` processes or a Dask `scheduler`.
    """
    if method not in search.METHODS:
        raise InputError(f'There is no method "{method}". Choose from {", ".join(search.METHODS)}.')
    if method != "anneal" and (rounds is not None or restarts != 1 or jobs != 1 or scheduler):
        raise InputError("--rounds, --restarts, --jobs and --scheduler belong to annealing. Add --method anneal.")
    if min(restarts, jobs) < 1 or (rounds or 0) < 0:
        raise InputError("Give at least 1 for --restarts and --jobs, and at least 0 for --rounds.")
    with running(case, options) as job:
        if method == "bilinear" and not job.context.solver.is_global:
            raise InputError("The bilinear model needs a global solver. Add --solver scip or --solver gurobi.")
        starts = [] if start is None else [read_point(start, job.region, "--start", inside=True)[0]]
        stored = None if plan is None else stored_plan(plan, job.case)
        if stored and (policy := usable_policy(job, stored)):
            job.notes.append("Goods follow the plan's policy. Remove it from the file to see least-cost routing.")
            return job.finish(Answer(command="worst-case", **_policy_fields(job, policy, stored.design)))
        design = stored.design if stored else None
        if design is None and job.case.has_design:
            job.notes.append("Sites and capacities are chosen here after demand is seen. For a guarantee, use `plan`.")
        if restarts > 1 or scheduler:
            from robustcap.api.restarts import best_restart

            starts, rounds = best_restart(job, design, starts, rounds, restarts, jobs, scheduler), 0
        fields = worst_case_fields(job, job.context, design, method, starts, rounds)
        return job.finish(Answer(command="worst-case", **fields))


def worst_case_fields(
    job: Job,
    context: Context,
    design: Design | None,
    method: str = "auto",
    starts: list[Array] | None = None,
    rounds: int | None = None,
) -> Fields:
    network = job.case if design is None else built(job.case, design)
    if unbounded := unbounded_fields(job, network):
        return unbounded
    planned = bool(network.candidates) and method in ("auto", "exact")
    try:
        first = context.within(0.7) if planned else context
        worst, recourse = search.worst_case(network, job.region, first, method, starts or [], rounds=rounds)
        if planned and not context.closed(worst.lower, worst.upper):
            worst = _bounded_by_plan(job, context, worst)
    except Unservable as failure:
        return _unservable(job, network, context, failure.point)
    except OutOfTime:
        return out_of_time()
    return worst_fields(job, worst, worst_routing(job, worst, recourse, design))


def _bounded_by_plan(job: Job, context: Context, worst: Worst) -> Worst:
    """Choosing sites after demand is seen never costs more than the best choice made before."""
    with suppress(NoPlan):
        planner = Planner(job.case, job.region, context.step())
        planner.run()
        if planner.upper < worst.upper:
            context.report(worst.lower, planner.upper)
            return replace(worst, upper=planner.upper, method="robust plan")
    return worst


def _unservable(job: Job, network: Case, context: Context, point: Array, *notes: str) -> Fields:
    step = replace(context.step(), clock=context.clock.share(0.3, at_most=5.0))
    point = most_unserved(built(network, widest(network)), job.region, step, point)
    return unservable_fields(job, network, point, *notes)


def _policy_fields(job: Job, policy: Policy, design: Design) -> Fields:
    worst = policy.worst_case(job.context)
    return worst_fields(job, worst, policy.routing(worst.point, design))


def plan(case: CaseSource, *, recourse: str = "full", **options: Unpack[Options]) -> Plan:
    """The sites and capacities, chosen before demand is seen, with the least worst-case cost.

    With `full` recourse goods are routed afresh for each demand; with `affine` or `static`, by a policy fixed now.
    """
    if recourse not in RECOURSES:
        raise InputError(f'There is no recourse "{recourse}". Choose from {", ".join(RECOURSES)}.')
    with running(case, options) as job:
        fields = unbounded_fields(job, job.case)
        if fields is None:
            fields = plan_fields(job, job.context) if recourse == "full" else _policy_plan_fields(job, recourse)
        return job.finish(Plan(command="plan", recourse=recourse, **fields))


def _guaranteed(job: Job, context: Context, fields: Fields, lower: float) -> Fields:
    """From the worst case of a design to the answer about plans: the objective is now the proven side."""
    upper = fields["upper_bound"]
    if upper is None:
        note = "No guarantee was proven in time, so this design is only a candidate. Give a longer --time-limit."
        return fields | out_of_time(lower) | {"objective": None, "worst_found": fields["objective"], "notes": (note,)}
    confirm(upper, lower, gross_cost(fields))
    return fields | verdict(context, upper, lower, upper) | {"worst_found": fields["objective"]}


def plan_fields(job: Job, context: Context) -> Fields:
    case = job.case
    if not case.has_design:
        fields = worst_case_fields(job, context, Design())
        return (
            _guaranteed(job, context, fields, fields["lower_bound"])
            if fields["status"] in ("optimal", "feasible")
            else fields
        )
    planner = Planner(case, job.region, context)
    try:
        planner.run()
    except NoPlan as failure:
        return _no_plan(job, context, failure.scenarios)
    if (best := planner.best) is None:
        if not context.clock.expired:
            raise SolverError("No design could be confirmed. Give a longer --time-limit, or try another --solver.")
        return out_of_time(planner.lower)
    fields = worst_fields(job, best.worst, worst_routing(job, best.worst, best.recourse, best.design))
    extra = {"scenarios": _scenario_table(case, planner.scenarios.held), "method": "column-and-constraint generation"}
    return _guaranteed(job, context, fields, planner.lower) | extra


def _scenario_table(case: Case, scenarios: list[Array]) -> object:
    rows = [(i, name, value) for i, point in enumerate(scenarios, 1) for name, value in named(case, point).items()]
    return table(rows, "scenario name", "value").astype({"scenario": int})


def _no_plan(job: Job, context: Context, scenarios: list[Array]) -> Fields:
    if len(scenarios) == 1:
        return _unservable(
            job, job.case, context, scenarios[0], "This holds whichever sites are opened, and however large."
        )
    note = "Each of these scenarios can be served, but the rules allow no one plan that serves them all."
    fields = unservable_fields(job, job.case, scenarios[-1], note)
    causes = table([("rule", rule.label, None) for rule in job.case.rules], "cause name", "amount")
    return fields | {"scenarios": _scenario_table(job.case, scenarios), "causes": causes}


def _policy_plan_fields(job: Job, recourse: str) -> Fields:
    found = plan_with_policy(
        job.case, job.region, job.context.step(0.93, gap=job.context.gap / 2), recourse == "static"
    )
    if found.status == "infeasible":
        full = plan_fields(job, job.context.step(at_most=10.0))
        note = f"No {recourse} policy serves every demand in the set. Try --recourse full, or add shortage costs."
        return full if full["status"] == "infeasible" else {"status": "infeasible", "notes": (note,)}
    if found.status not in ("optimal", "feasible"):
        return out_of_time(found.bound)
    policy = Policy(built(job.case, found.design), job.region, found.policy)
    if fault := policy.fault():
        raise SolverError(f"The solver's policy breaks {fault}. Try another --solver.")
    fields = _policy_fields(job, policy, found.design)
    if not math.isfinite(found.bound):
        job.notes.append(f"The guarantee is proven; that no {recourse} policy has a better one is not.")
    return _guaranteed(job, job.context, fields, found.bound) | {
        "policy": _policy_table(found.policy),
        "method": recourse,
    }


def _policy_table(policy: Mapping[PolicyTerm, float]) -> object:
    rows = [(*(part or None for part in term), value) for term, value in policy.items()]
    return table(rows, "decision name product quantity", "coefficient")
