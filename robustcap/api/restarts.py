"""Independent restarts of annealing, in this process, on several, or on a cluster."""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from robustcap.algorithms.context import Context
from robustcap.algorithms.routing.router import Unservable
from robustcap.algorithms.worst_case import worst_case
from robustcap.api.answers import unbounded_fields
from robustcap.api.job import Job
from robustcap.backends.registry import get_solver
from robustcap.case.model import Case, Design
from robustcap.clock import Clock, OutOfTime
from robustcap.errors import SolverError
from robustcap.experiments.runner import Runner
from robustcap.experiments.tasks import Outcome, Task
from robustcap.matrix.program import Array
from robustcap.network.derived import built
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


def best_restart(
    job: Job,
    design: Design | None,
    starts: list[Array],
    rounds: int | None,
    restarts: int,
    jobs: int,
    scheduler: str | None,
) -> list[Array]:
    """The dearest demand that any restart finds, or one that cannot be served. A tie goes to the earlier restart."""
    network = job.case if design is None else built(job.case, design)
    if unbounded_fields(job, network):
        return starts[:1] or [job.region.centre]
    # The rest of the time is for the answers to come back, and for routing the best.
    searching, waiting, solver = job.clock.share(0.8), job.clock.share(0.9), job.context.solver
    deadline = time.time() + searching.left
    runs = [
        _Restart(network, starts, rounds, solver.name, solver.options, job.context.gap, seed, deadline)
        for seed in _seeds(job.context.seed, restarts)
    ]
    if jobs == 1 and not scheduler:
        outcomes = [Outcome("done", _search(run, job.region, searching)) for run in runs]
    else:
        outcomes = Runner(jobs, scheduler).run([Task(_search_afar, run, searching.left) for run in runs], waiting)
    found: list[Found] = [outcome.value for outcome in outcomes if outcome.value]
    failures = [outcome.message for outcome in outcomes if outcome.ending not in ("done", "not_run")]
    if len(failures) == restarts:
        raise SolverError(f"Every restart failed. {failures[0]}")
    if len(found) < restarts:
        reason = failures[0] if failures else "Give a longer --time-limit, or more workers."
        job.notes.append(f"Only {len(found)} of {restarts} restarts gave an answer. {reason}")
    elif searching.expired:
        job.notes.append("The time limit cut some restarts short.")
    return [max(found, key=lambda pair: pair[0])[1]] if found else starts[:1] or [job.region.centre]


def _seeds(seed: int, count: int) -> list[int]:
    """The first is the job's own, so that adding restarts never gives less than a single search."""
    return [seed, *(int(np.random.SeedSequence([seed, number]).generate_state(1)[0]) for number in range(1, count))]


def _search_afar(run: _Restart) -> Found | None:
    clock = Clock(run.deadline - time.time())
    return None if clock.expired else _search(run, Region(run.network), clock)


def _search(run: _Restart, region: Region, clock: Clock) -> Found | None:
    if clock.expired:
        return None
    context = Context(get_solver(run.solver, run.solver_options), clock, run.gap, run.seed)
    try:
        worst, _ = worst_case(run.network, region, context, "anneal", run.starts, rounds=run.rounds)
    except Unservable as failure:
        return math.inf, failure.point
    except OutOfTime:
        return None
    return worst.lower, worst.point
