"""Runs a plan through the periods of a history."""

from typing import Any

import numpy as np
import pandas as pd

from robustcap.algorithms.assessment.operations import Operations
from robustcap.algorithms.context import Context
from robustcap.algorithms.planning.policy import Policy
from robustcap.algorithms.routing.router import Unservable
from robustcap.api.job import Job
from robustcap.api.points import nominal_point
from robustcap.case.model import Case, Design
from robustcap.clock import OutOfTime
from robustcap.io.histories.history import HistorySource, history_for_case
from robustcap.network.audit import audit


def read_periods(job: Job, source: HistorySource) -> pd.DataFrame:
    """A column for each quantity. Supplies that the history does not give stay at nominal."""
    periods = history_for_case(source, job.case)
    job.notes += periods.attrs.get("notes", ())
    nominal = dict(zip(job.region.names, nominal_point(job.region)[0], strict=True))
    return periods.reindex(columns=list(job.region.names)).fillna(nominal)


def replay(
    job: Job, context: Context, name: str, network: Case, policy: Policy | None, periods: pd.DataFrame
) -> tuple[list[tuple[Any, ...]], tuple[Any, ...] | None]:
    """A row for each period, and their summary.

    A policy promises nothing outside the set, so those periods are routed at least cost. A period whose demand must
    be met and cannot be has no cost, and counts as dearer than every other in the quantiles.
    """
    points, demands = periods.to_numpy(dtype=float), len(network.demands)
    operations = Operations(network, job.region, context, np.maximum(points.max(axis=0), job.region.high))
    rows = []
    try:
        for period, point in zip(periods.index, points, strict=True):
            inside = job.region.contains(point)
            try:
                follow = policy is not None and job.region.contains(point, 1e-9)
                routing = (
                    policy.routing(point, Design()) if policy and follow else operations.route(point, context.clock)
                )
                cost, unserved = audit(network, routing).total, sum(routing.unserved.values())
            except Unservable:
                cost, unserved = np.nan, operations.least_unserved(point, context.clock)
            rows.append((name, str(period), inside, cost, unserved * (unserved > 1e-9 * point[:demands].sum())))
    except OutOfTime:
        job.notes.append(f"Time allowed only the first {len(rows)} of {len(points)} periods to be replayed for {name}.")
    if not rows:
        return rows, None
    in_set, costs, short = (np.array([row[i] for row in rows], dtype=float) for i in (2, 3, 4))
    if failed := int(np.isnan(costs).sum()):
        job.notes.append(f"In {failed} of {len(rows)} periods, {name} cannot serve demand that must be met.")
    ranked = np.quantile(np.where(np.isnan(costs), np.inf, costs), [0.5, 0.9, 0.95, 1.0], method="inverted_cdf")
    wanted = points[: len(rows), :demands].sum()
    service = 1 - short.sum() / wanted if wanted else 1.0
    quantiles = np.where(np.isfinite(ranked), ranked, np.nan)
    return rows, (name, len(rows), in_set.sum(), costs.mean(), *quantiles, service, (short == 0).mean())
