"""Runs tasks side by side, saves each result as it arrives, and returns them in the order given."""

import queue
from collections.abc import Callable, Generator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, suppress
from dataclasses import dataclass, field

from robustcap.clock import Clock
from robustcap.errors import InputError
from robustcap.experiments.checkpoint import Checkpoint
from robustcap.experiments.cluster import on_cluster
from robustcap.experiments.processes import Processes
from robustcap.experiments.tasks import Attempt, Task

Counter = Callable[[int, int], None]


@dataclass
class Runner:
    """On `jobs` local processes, or on the Dask cluster at `scheduler`. `notes` gathers what a reader should know."""

    jobs: int = 1
    scheduler: str | None = None
    checkpoint: Checkpoint | None = None
    progress: Counter | None = None
    """Called with how many tasks have ended, and how many there are."""
    notes: list[str] = field(default_factory=list)

    def run(self, tasks: Sequence[Task], clock: Clock | None = None) -> list[Attempt]:
        """When `clock` runs out or is stopped, the tasks that have not ended are given up as `not_run`."""
        clock, store = clock or Clock(), self.checkpoint
        keys = [store.key(task) for task in tasks] if store else []
        saved = [store.read(key) for key in keys] if store else []
        outcomes = {n: Attempt("done", value, resumed=True) for n, value in enumerate(saved) if value is not None}
        if store and outcomes:
            self.notes.append(
                f"{len(outcomes)} of {len(tasks)} runs were read from {store.folder}. Add --fresh to run them again."
            )
        self._count(len(outcomes), len(tasks))
        if left := {number: task for number, task in enumerate(tasks) if number not in outcomes}:
            arrivals = on_cluster(left, self.scheduler, clock) if self.scheduler else _locally(left, self.jobs, clock)
            with closing(arrivals):
                for number, outcome in arrivals:
                    outcomes[number] = outcome
                    # Any other ending may be the machine's fault, or a licence's, and is tried again next time.
                    if store and outcome.ending == "done":
                        self._save(store, keys[number], outcome)
                    self._count(len(outcomes), len(tasks))
        if reasons := [outcome.message for outcome in outcomes.values() if outcome.ending == "not_run"]:
            again = " Run the command again to make only those." if store else ""
            self.notes.append(f"{len(reasons)} of {len(tasks)} runs were not made. {reasons[0]}{again}")
        stopped = Attempt("not_run", message="The command was stopped before this run ended.")
        return [outcomes.get(number, stopped) for number in range(len(tasks))]

    def _save(self, store: Checkpoint, key: str, outcome: Attempt) -> None:
        try:
            store.write(key, outcome.value)
        except InputError:  # A full disk is no reason to lose the results in memory.
            note = f"Some runs could not be saved in {store.folder}."
            self.notes += [] if note in self.notes else [note]

    def _count(self, ended: int, total: int) -> None:
        if self.progress:
            self.progress(ended, total)


def _locally(tasks: Mapping[int, Task], jobs: int, clock: Clock) -> Generator[tuple[int, Attempt], None, None]:
    processes, threads = Processes(), ThreadPoolExecutor(jobs)
    ended: queue.SimpleQueue[Future[Attempt]] = queue.SimpleQueue()
    try:
        running = {threads.submit(processes.run, task): number for number, task in tasks.items()}
        for future in running:
            future.add_done_callback(ended.put)
        while running and not (clock.expired and ended.empty()):
            with suppress(queue.Empty):
                future = ended.get(timeout=0.1)
                yield running.pop(future), future.result()
    finally:
        processes.close()
        threads.shutdown(cancel_futures=True)
