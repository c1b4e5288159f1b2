"""Independent restarts of annealing, in this process, on several, or on a cluster."""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from robustcap.algorithms.context import Context
from robustcap.algorithms.outcome import Outcome
from robustcap.algorithms.questions.failures import unbounded
from robustcap.algorithms.questions.worst_demand import worst_demand
from robustcap.algorithms.routing.router import Unservable
from robustcap.algorithms.worst_case import worst_case
from robustcap.backends.registry import get_solver
from robustcap.case.model import Case, Design
from robustcap.clock import Clock, OutOfTime
from robustcap.errors import SolverError
from robustcap.experiments.runner import Runner
from robustcap.experiments.tasks import Task
from robustcap.matrix.program import Array
from robustcap.network.derived import built
from robustcap.uncertainty.region.composed import region_for
from robustcap.uncertainty.region.region import Region

Found = tuple[float, Array]
"""A demand's cost, which is infinite if it cannot be served, and the demand."""


@dataclass(frozen=True)
class _Restart:
    network: Case
    starts: list[Array]
    rounds: int | None
    solver: str
    solver_options: Mapping[str, Any]
    gap: float
    seed: int
    deadline: float
    """By `time.time`, the only clock that machines share."""


def best_of_restarts(
    case: Case,
    region: Region,
    context: Context,
    design: Design | None,
    starts: list[Array],
    rounds: int | None,
    restarts: int,
    runner: Runner | None,
) -> Outcome:
    """The dearest demand that any restart finds, or one that cannot be served. A tie goes to the earlier restart."""
    network = case if design is None else built(case, design)
    if endless := unbounded(network, context):
        return endless
    # The rest of the time is for the answers to come back, and for routing the best.
    searching, waiting, solver = context.clock.share(0.8), context.clock.share(0.9), context.solver
    deadline = time.time() + searching.left
    runs = [
        _Restart(network, starts, rounds, solver.name, solver.options, context.gap, seed, deadline)
        for seed in _seeds(context.seed, restarts)
    ]
    if runner:
        ended = runner.run([Task(_search_afar, run, searching.left) for run in runs], waiting)
        results, failures = [e.value for e in ended], [e.message for e in ended if e.ending not in ("done", "not_run")]
    else:
        results, failures = [_search(run, region, searching) for run in runs], []
    if len(failures) == restarts:
        raise SolverError(f"Every restart failed. {failures[0]}")
    found: list[Found] = list(filter(None, results))
    notes = ["The time limit cut some restarts short."] * searching.expired
    if len(found) < restarts:
        reason = failures[0] if failures else "Give a longer --time-limit, or more workers."
        notes = [f"Only {len(found)} of {restarts} restarts gave an answer. {reason}"]
    best = [max(found, key=lambda pair: pair[0])[1]] if found else starts[:1]
    return worst_demand(case, region, context, design, "anneal", best, rounds=0).noting(*notes)


def _seeds(seed: int, count: int) -> list[int]:
    """The first is the job's own, so that adding restarts never gives less than a single search."""
    return [seed, *(int(np.random.SeedSequence([seed, number]).generate_state(1)[0]) for number in range(1, count))]


def _search_afar(run: _Restart) -> Found | None:
    clock = Clock(run.deadline - time.time())
    return None if clock.expired else _search(run, region_for(run.network), clock)


def _search(run: _Restart, region: Region, clock: Clock) -> Found | None:
    if clock.expired:
        return None
    context = Context(get_solver(run.solver, run.solver_options), clock, run.gap, run.seed)
    try:
        worst = worst_case(run.network, region, context, "anneal", run.starts, rounds=run.rounds)
    except Unservable as failure:
        return math.inf, failure.point
    except OutOfTime:
        return None
    return worst.lower, worst.point
