"""The main job."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from robustcap.algorithms.questions.study import Rival, study
from robustcap.api.cases import CaseSource
from robustcap.api.common.answers import answer, information_table, opened, plan_answer, table, with_exposure
from robustcap.api.common.job import GAP, SOLVER, TIME_LIMIT, Progress, known, running
from robustcap.case.model import Case
from robustcap.case.periods import stated_name
from robustcap.results import Answer, Study


def solve(
    case: CaseSource,
    *,
    solver: str = SOLVER,
    solver_options: Mapping[str, Any] | None = None,
    time_limit: float = TIME_LIMIT,
    gap: float = GAP,
    seed: int = 0,
    progress: Progress | None = None,
) -> Study:
    """The whole study: the robust plan where there is something to decide, its costs, worst demand and bottlenecks."""
    with running(case, solver, solver_options, time_limit, gap, seed, progress) as job:
        found = study(job.case, job.region, job.context, job.point("nominal"))
        job.notes += found.notes
        result = plan_answer(Study, "solve", job, found.planned)
        result = replace(
            result,
            worst_cost=result.objective if result.worst_found is None else result.worst_found,
            nominal=answer(Answer, "flow", job, found.nominal) if found.nominal else None,
            nominal_cost=found.nominal.objective if found.nominal else None,
            best_cost=known(found.best_cost),
            min_min=known(found.absolute.min_min) if found.absolute else None,
            max_max=known(found.absolute.max_max) if found.absolute else None,
            information=information_table(found.information),
        )
        result = with_exposure(result, found.exposure) if found.exposure else result
        return job.finish(_compared(result, job.case, found.rival) if found.rival else result)


def _compared(robust: Study, case: Case, rival: Rival) -> Study:
    assert rival.nominal.routed is not None
    worst, sites = rival.worst, opened(case, rival.nominal.routed.routing.design)
    servable = False if worst.status == "infeasible" else math.isfinite(worst.upper) or None
    proven = robust.upper_bound is not None or None
    rows = [
        (
            "robust",
            _listed(case, robust.open or ()),
            proven,
            robust.nominal_cost,
            robust.worst_cost,
            robust.upper_bound,
        ),
        ("nominal", _listed(case, sites), servable, rival.nominal.objective, worst.objective, known(worst.upper)),
    ]
    comparison = table(rows, "plan open servable", "nominal_cost worst_cost worst_bound")
    return replace(
        robust,
        comparison=comparison[["plan", "open", "nominal_cost", "worst_cost", "worst_bound", "servable"]],
        robustness_cost=_difference(robust.nominal_cost, rival.nominal.objective),
        robustness_saving=_difference(known(worst.lower), robust.upper_bound),
    )


def _listed(case: Case, sites: Sequence[str]) -> str:
    """With periods, each site once: with the first period that it is open in, or the last if it closes."""
    spans: dict[str, list[str]] = defaultdict(list)
    for name in sites:
        spans[stated_name(case.elements[name])].append(case.elements[name].period)
    every = [period.name for period in case.periods] or [""]
    return ", ".join(
        name + f" from {periods[0]}" * (periods[0] != every[0]) + f" to {periods[-1]}" * (periods[-1] != every[-1])
        for name, periods in spans.items()
    )


def _difference(first: float | None, second: float | None) -> float | None:
    return None if first is None or second is None else first - second
