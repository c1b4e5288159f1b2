"""Judges given plans over the whole set, together, and on history."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from robustcap.algorithms.assessment.replay import Period
from robustcap.algorithms.questions.evaluation import Evaluated, Given, evaluation
from robustcap.api.cases import CaseSource
from robustcap.api.common.designs import differences, open_in_words
from robustcap.api.common.given_plans import given_plan, stored_plan
from robustcap.api.common.job import GAP, SOLVER, TIME_LIMIT, Job, Progress, known, running
from robustcap.api.common.points import nominal_point
from robustcap.api.common.tables import table
from robustcap.case.model import Case, Design, Node, StoredPlan
from robustcap.errors import InputError
from robustcap.formulations.compiled import named
from robustcap.io.histories.finding import HistorySource
from robustcap.io.histories.history import history_for_case
from robustcap.io.results.plans import PlanSource
from robustcap.results import Answer, Evaluation
from robustcap.uncertainty.region.composed import Composed


def evaluate(
    case: CaseSource,
    *,
    plans: Sequence[PlanSource | Answer] | PlanSource | Answer = (),
    history: HistorySource | None = None,
    metrics: Sequence[str] = (),
    solver: str = SOLVER,
    solver_options: Mapping[str, Any] | None = None,
    time_limit: float = TIME_LIMIT,
    gap: float = GAP,
    seed: int = 0,
    progress: Progress | None = None,
) -> Evaluation:
    """The range of cost, unserved demand and loads of each plan over the set, and what they guarantee together.

    `metrics` are linear in the quantities and in `flow_<arc>[_<product>]`, `load_<node or arc>` and
    `unserved_<demand>`, and need a plan with a policy. A case with nothing to decide needs no plan.
    """
    with running(case, solver, solver_options, time_limit, gap, seed, progress) as job:
        given = [given_plan(stored, job) for stored in _read_plans(job, plans)]
        periods = None if history is None else _read_periods(job, history)
        points = None if periods is None else periods.to_numpy(dtype=float)
        texts = [metrics] if isinstance(metrics, str) else metrics
        found = evaluation(job.case, job.region, job.context, given, texts, points, job.point("nominal"))
        result = Evaluation(command="evaluate", status=found.status, notes=tuple(found.notes))
        names = [plan.name for plan in given]
        result = _with_plans(result, job.case, given, found) if found.judged else result
        if periods is not None and found.replays:
            result = _with_history(result, dict(zip(names, found.replays, strict=True)), periods.index)
        return job.finish(result)


def _read_plans(job: Job, plans: Any) -> list[StoredPlan]:
    single = isinstance(plans, str | os.PathLike | Mapping | pd.DataFrame | Answer)
    stored = [stored_plan(source, job) for source in ([plans] if single else plans)]
    if not stored and job.case.has_design:
        raise InputError("This case has sites or capacities to decide. Give a --plan; `robustcap plan` writes one.")
    names = [plan.name for plan in stored]
    numbered = [replace(p, name=f"{p.name} {i}") if names.count(p.name) > 1 else p for i, p in enumerate(stored, 1)]
    return numbered or [StoredPlan("as it is", Design())]


def _read_periods(job: Job, source: HistorySource) -> pd.DataFrame:
    """A column for each quantity. Supplies that the history does not give stay at nominal."""
    periods = history_for_case(source, job.case)
    job.notes += periods.attrs.get("notes", ())
    nominal = named(job.case, nominal_point(job.region)[0])
    table = periods.reindex(columns=list(job.region.names)).fillna(nominal)
    if isinstance(job.region, Composed) and job.case.drivers:
        table[:] = np.array([job.region.explained(point) for point in table.to_numpy(dtype=float)])
    job.notes += ["The history is replayed with nothing failing."] * bool(job.case.outages)
    return table


def _with_plans(result: Evaluation, case: Case, given: Sequence[Given], found: Evaluated) -> Evaluation:
    plans, ranges, designs = [], [], {plan.name: plan.design for plan in given}
    for plan, judged, usual in zip((plan.name for plan in given), found.judged, found.nominal_costs, strict=True):
        costs = judged.best_cost, judged.worst_cost, judged.worst_bound
        unserved = judged.worst_unserved, judged.unserved_bound, judged.observed_unserved
        plans.append((plan, judged.routing, judged.status, *map(known, (*costs, *unserved, usual))))
        for name, load in judged.loads.items():
            element = judged.network.elements[name]
            kind = "node" if isinstance(element, Node) else "arc"
            ranges.append((plan, name, kind, load.proof, load.low, load.high, known(element.capacity)))
    figures = "best_cost worst_cost worst_bound worst_unserved unserved_bound observed_unserved nominal_cost"
    sites = pd.Series([open_in_words(case, plan.design) for plan in given], dtype=object)
    loads = table(ranges, "plan element type proof", "low high capacity")
    metrics = [(row.plan, row.metric, row.low, row.high) for row in found.metrics]
    return replace(
        result,
        plans=table(plans, "plan routing status", figures).assign(open=sites),
        differences=differences(case, designs),
        ranges=loads[["plan", "element", "type", "low", "high", "capacity", "proof"]],
        metrics=table(metrics, "plan metric", "low high") if metrics else None,
        ensemble_bound=known(found.ensemble_bound),
        ensemble_worst=known(found.ensemble_worst),
    )


def _with_history(result: Evaluation, replays: Mapping[str, Sequence[Period]], labels: pd.Index) -> Evaluation:
    rows = [
        (plan, str(label), period.in_set, known(period.cost), period.unserved)
        for plan, periods in replays.items()
        for label, period in zip(labels, periods, strict=False)
    ]
    summaries = [(plan, *_summary(periods)) for plan, periods in replays.items() if periods]
    figures = "periods in_set mean p50 p90 p95 max service_level periods_served"
    replayed = table(rows, "plan period in_set", "cost unserved").astype({"in_set": bool})
    return replace(
        result,
        history=table(summaries, "plan", figures).astype({"periods": int, "in_set": int}),
        replay=replayed[["plan", "period", "cost", "unserved", "in_set"]],
    )


def _summary(periods: Sequence[Period]) -> tuple[float | None, ...]:
    """A period that cannot be served counts as dearer than every other."""
    costs, short = np.array([(period.cost, period.unserved) for period in periods]).T
    ranked = np.quantile(costs, [0.5, 0.9, 0.95, 1.0], method="inverted_cdf")
    wanted = sum(period.wanted for period in periods)
    service = 1 - short.sum() / wanted if wanted else 1.0
    in_set = sum(period.in_set for period in periods)
    return len(periods), in_set, *map(known, (costs.mean(), *ranked)), service, (short == 0).mean()
