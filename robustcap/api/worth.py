"""What information is worth."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from robustcap.algorithms.questions.worth import worth_of_constraints
from robustcap.api.cases import CaseSource
from robustcap.api.common.answers import information_table
from robustcap.api.common.given_plans import stored_plan
from robustcap.api.common.job import GAP, SOLVER, TIME_LIMIT, Progress, running
from robustcap.io.results.plans import PlanSource
from robustcap.results import Answer, Result


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Worth(Result):
    information: pd.DataFrame | None = None
    """As in `Study`. A cost is NaN where some demand cannot be served, or where time ran out."""


def worth(
    case: CaseSource,
    *,
    plan: PlanSource | Answer | None = None,
    solver: str = SOLVER,
    solver_options: Mapping[str, Any] | None = None,
    time_limit: float = TIME_LIMIT,
    gap: float = GAP,
    seed: int = 0,
    progress: Progress | None = None,
) -> Worth:
    """The worst-case cost against the bits of information, as the constraints are added, the most telling first."""
    with running(case, solver, solver_options, time_limit, gap, seed, progress) as job:
        design = None if plan is None else stored_plan(plan, job).design
        found = worth_of_constraints(job.case, job.region, job.context, design)
        rows = information_table(found.rows)
        return job.finish(Worth(command="worth", status=found.status, notes=found.notes, information=rows))
