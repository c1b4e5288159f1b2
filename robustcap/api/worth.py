"""What information is worth: the worst case as the constraints are added one by one."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Unpack

import numpy as np
import pandas as pd

from robustcap.algorithms.context import Context
from robustcap.algorithms.convex.convex_search import Worst
from robustcap.algorithms.routing.router import Unservable
from robustcap.algorithms.worst_case import worst_case
from robustcap.api.answers import out_of_time, table, unbounded_fields
from robustcap.api.cases import CaseSource
from robustcap.api.job import Job, Options, known, running
from robustcap.api.robust import stored_plan
from robustcap.case.model import Case, Design
from robustcap.clock import OutOfTime
from robustcap.io.results.plans import PlanSource
from robustcap.network.derived import built, with_ranges
from robustcap.results import Answer, Result
from robustcap.uncertainty.information.bits import cumulative_bits
from robustcap.uncertainty.region.region import Region

_MOST_ROWS = 12


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Worth(Result):
    information: pd.DataFrame | None = None
    """As in `Study`. A cost is NaN where some demand cannot be served, or where time ran out."""


def worth(case: CaseSource, *, plan: PlanSource | Answer | None = None, **options: Unpack[Options]) -> Worth:
    """The worst-case cost against the bits of information, as the constraints are added, the most telling first."""
    with running(case, options) as job:
        stored = None if plan is None else stored_plan(plan, job.case)
        design = stored.design if stored else None
        job.notes += stored.notes if stored else ()
        if unbounded := unbounded_fields(job, job.case if design is None else built(job.case, design)):
            return job.finish(Worth(command="worth", status="unbounded", notes=unbounded["notes"]))
        rows = information_table(job, job.context, design)
        if rows is None:
            return job.finish(Worth(command="worth", status="no_solution", notes=out_of_time()["notes"]))
        proven = all(job.context.closed(low, high) for low, high in zip(rows.worst_cost, rows.upper_bound, strict=True))
        return job.finish(Worth(command="worth", status="optimal" if proven else "feasible", information=rows))


def information_table(job: Job, context: Context, design: Design | None) -> pd.DataFrame | None:
    """None if there is no time to measure the set. Past the first few, constraints are added in growing groups."""
    case = job.case
    order = cumulative_bits(case, seed=context.seed, seconds=0.3 * context.clock.left) if case.constraints else []
    if order is None:
        return None
    counts = list(range(min(len(order), _MOST_ROWS - 4) + 1))
    counts = sorted(
        {*counts, *np.geomspace(max(counts[-1], 1), max(len(order), 1), 5).round().astype(int)[: 5 * bool(order)]}
    )
    network, found = case if design is None else built(case, design), {}
    starts: list[np.ndarray] = []
    # The sets are nested, so the worst demand of a smaller one is a start for every larger one.
    for left, count in reversed(list(enumerate(counts, 1))):
        loosened = _with_constraints(network, job.region, [index for index, _ in order[:count]])
        found[count] = worst = _worst(job, loosened, context.step(1 / left), starts)
        starts = [worst.point] if worst else starts
    rows, upper = [], np.inf
    for before, count in zip([0, *counts], counts, strict=False):
        added = [case.constraints[index].label for index, _ in order[before:count]]
        label = "ranges only" if not added else added[0] if len(added) == 1 else f"{len(added)} more constraints"
        upper = min(upper, worst.upper) if (worst := found[count]) else upper
        rows.append((label, order[count - 1][1] if count else 0.0, worst.lower if worst else None, known(upper)))
    return table(rows, "constraint", "bits worst_cost upper_bound")


def _with_constraints(network: Case, region: Region, kept: list[int]) -> Case:
    """The case with only some constraints, in the box that bits are measured against."""
    tops = np.where(np.isfinite(region.upper), region.upper, region.high)
    limits = {name: (low, high) for name, low, high in zip(region.names, region.lower, tops, strict=True)}
    return replace(with_ranges(network, limits), constraints=tuple(network.constraints[index] for index in kept))


def _worst(job: Job, network: Case, context: Context, starts: list[np.ndarray]) -> Worst | None:
    with suppress(OutOfTime):
        try:
            return None if context.clock.expired else worst_case(network, Region(network), context, "auto", starts)[0]
        except Unservable:
            job.notes.append("Without some of its constraints, the set holds demand that cannot be served.")
    return None
