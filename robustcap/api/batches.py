"""What the commands that make many runs share: the solver that they name, and the runner."""

import os
from collections.abc import Mapping
from typing import Any

from robustcap.backends.registry import KNOWN, find, get_solver
from robustcap.errors import InputError
from robustcap.experiments.checkpoint import Checkpoint
from robustcap.experiments.runner import Counter, Runner
from robustcap.experiments.varying.axes import MOST_RUNS

Location = str | os.PathLike[str]

DEFAULT_CHECKPOINT = ".robustcap-runs"


def solver_version(
    name: str, options: Mapping[str, Any], scheduler: str | None, may_lack: bool = False
) -> tuple[str, str | None]:
    """A known solver that is missing here may be on the cluster, or be worth a row that says it is missing."""
    name = name.strip().lower()
    if name in KNOWN and (may_lack or scheduler) and not find(name):
        return name, None
    name = get_solver(name, options).name
    return name, found[1] if (found := find(name)) else None


def require_few(runs: int) -> None:
    if runs > MOST_RUNS:
        raise InputError(f"That makes {runs:,} runs, and the limit is {MOST_RUNS:,}. Give fewer values.")


def make_runner(
    runs: int, jobs: int, scheduler: str | None, checkpoint: Location | None, fresh: bool, progress: Counter | None
) -> Runner:
    require_few(runs)
    if jobs < 1:
        raise InputError(f"--jobs is {jobs}. Give 1 or more.")
    if scheduler and jobs != 1:
        raise InputError("--jobs counts local processes, and a cluster has its own. Give --jobs or --scheduler.")
    return Runner(jobs, scheduler, None if checkpoint is None else Checkpoint(checkpoint, fresh), progress)
