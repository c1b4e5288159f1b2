"""The main job."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from robustcap.algorithms.questions.safety import Tradeoff
from robustcap.algorithms.questions.study import Rival, study
from robustcap.algorithms.questions.today import Today
from robustcap.api.cases import CaseSource
from robustcap.api.common.answers import answer, information_table, plan_answer, with_exposure
from robustcap.api.common.designs import open_in_words
from robustcap.api.common.given_plans import given_design
from robustcap.api.common.job import GAP, SOLVER, TIME_LIMIT, Job, Progress, known, running
from robustcap.api.common.tables import table
from robustcap.api.common.why_worst import why_worst
from robustcap.case.model import Case, Design
from robustcap.io.results.plans import PlanSource
from robustcap.results import Answer, Study


def solve(
    case: CaseSource,
    *,
    plan: PlanSource | Answer | None = None,
    solver: str = SOLVER,
    solver_options: Mapping[str, Any] | None = None,
    time_limit: float = TIME_LIMIT,
    gap: float = GAP,
    seed: int = 0,
    progress: Progress | None = None,
) -> Study:
    """The whole study: the robust plan, or the `plan` given, what it saves on today's network, its costs and risks."""
    with running(case, solver, solver_options, time_limit, gap, seed, progress) as job:
        given = None if plan is None else given_design(plan, job)
        found = study(job.case, job.region, job.context, job.point("nominal"), given.design if given else None)
        job.notes += found.notes
        job.has_plan = True
        result = plan_answer(Study, "solve", job, found.planned)
        nominal = answer(Answer, "flow", job, found.nominal) if found.nominal else None
        result = replace(
            result,
            plan_name=given.name if given else None,
            worst_cost=result.objective if result.worst_found is None else result.worst_found,
            why_worst=why_worst(job.case, result, nominal),
            nominal=nominal,
            nominal_cost=found.nominal.objective if found.nominal else None,
            best_cost=known(found.best_cost),
            min_min=known(found.absolute.min_min) if found.absolute else None,
            max_max=known(found.absolute.max_max) if found.absolute else None,
            information=information_table(found.information),
            price_of_safety=_price_of_safety(job.case, found.tradeoffs),
        )
        result = with_exposure(result, found.exposure) if found.exposure else result
        result = _against_today(result, job, found.today) if found.today else result
        if found.rival and (routed := found.planned.outcome.routed):
            result = _compared(result, job.case, routed.routing.design, found.rival)
        return job.finish(result)


def _against_today(plan: Study, job: Job, today: Today) -> Study:
    """Each saving takes today's cost at its lower bound and the plan's at its upper one."""
    nominal = answer(Answer, "flow", job, today.nominal) if today.nominal else None
    worst = answer(Answer, "worst-case", job, today.worst) if today.worst else None
    plan = replace(plan, today=worst, today_nominal=nominal)
    if today.is_the_plan:
        usual = None if plan.nominal_cost is None else 0.0
        return replace(plan, nominal_saving=usual, nominal_saving_bound=usual, worst_saving=0.0, worst_saving_bound=0.0)

    def saving(now: Answer | None, then: Answer | None) -> tuple[float | None, float | None]:
        if now is None or then is None or now.status == "infeasible":
            return None, None
        most = None if today.is_flattered else _difference(now.upper_bound, then.lower_bound)
        return _difference(now.lower_bound, then.upper_bound), most

    usually, at_worst = saving(nominal, plan.nominal), saving(worst, plan)
    plan = replace(plan, nominal_saving=usually[0], nominal_saving_bound=usually[1])
    return replace(plan, worst_saving=at_worst[0], worst_saving_bound=at_worst[1])


def _price_of_safety(case: Case, plans: Sequence[Tradeoff]) -> pd.DataFrame | None:
    rows = [(open_in_words(case, p.design), p.weight, p.nominal_cost, p.worst_found, p.guarantee) for p in plans[::-1]]
    columns = ["nominal_weight", "open", "nominal_cost", "worst_cost", "worst_bound"]
    return table(rows, "open", "nominal_weight nominal_cost worst_cost worst_bound")[columns] if len(rows) > 1 else None


def _compared(plan: Study, case: Case, design: Design, rival: Rival) -> Study:
    assert rival.nominal.routed is not None
    worst, sites = rival.worst, open_in_words(case, rival.nominal.routed.routing.design)
    servable = False if worst.status == "infeasible" else math.isfinite(worst.upper) or None
    name, proven = "robust" if plan.plan_name is None else "given", plan.upper_bound is not None or None
    rows = [
        (name, open_in_words(case, design), proven, plan.nominal_cost, plan.worst_cost, plan.upper_bound),
        ("nominal", sites, servable, rival.nominal.objective, worst.objective, known(worst.upper)),
    ]
    comparison = table(rows, "plan open servable", "nominal_cost worst_cost worst_bound")
    return replace(
        plan,
        comparison=comparison[["plan", "open", "nominal_cost", "worst_cost", "worst_bound", "servable"]],
        robustness_cost=_difference(plan.nominal_cost, rival.nominal.objective),
        robustness_saving=_difference(known(worst.lower), plan.upper_bound),
    )


def _difference(first: float | None, second: float | None) -> float | None:
    return None if first is None or second is None else first - second
