"""Tasks on an existing Dask cluster."""

import logging
import pickle
import threading
import time
from collections.abc import Generator, Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Any

from robustcap import __version__
from robustcap.clock import Clock
from robustcap.errors import InputError
from robustcap.experiments.processes import Processes
from robustcap.experiments.tasks import Attempt, Task

SECONDS_TO_CONNECT = 10.0
SECONDS_WITHOUT_WORKERS = 60.0
"""A cluster may start its workers only once there is work, or be replacing them."""
_SECONDS_TO_ANSWER = 2.0

_PROCESSES = Processes()


def on_cluster(tasks: Mapping[int, Task], address: str, clock: Clock) -> Generator[tuple[int, Attempt], None, None]:
    """Each outcome as it arrives. Dask gives the tasks of a worker that dies to another."""
    left = dict(tasks)
    with _connected(address) as client:
        try:
            for number, outcome in _arrivals(client, tasks, clock):
                del left[number]
                yield number, outcome
        except _Lost as error:
            lost = Attempt("not_run", message=f"The cluster at {address} {error}.")
            yield from ((number, lost) for number in left)


class _Lost(Exception):
    """The cluster can run nothing more."""


def _arrivals(client: Any, tasks: Mapping[int, Task], clock: Clock) -> Iterator[tuple[int, Attempt]]:
    # `distributed.wait` works only for a default client, and making ours one would take over the user's own Dask work.
    waiting, ended, staffed = iter(tasks.items()), threading.Event(), time.monotonic()
    running: dict[Any, int] = {}
    while not clock.expired:
        if threads := _threads(client):
            staffed = time.monotonic()
        elif time.monotonic() - staffed > SECONDS_WITHOUT_WORKERS:
            raise _Lost("has no workers, or does not answer")
        # Each task carries its case, so only a few wait on the scheduler.
        for number, task in islice(waiting, max(2 * threads + 8 - len(running), 0)):
            packed = pickle.dumps(task)
            with _talking(client):
                future = client.submit(_on_worker, __version__, packed, pure=False)
            future.add_done_callback(lambda _: ended.set())
            running[future] = number
        if not running:
            return
        ended.wait(0.25)
        ended.clear()
        for future in [future for future in running if future.done()]:
            if outcome := _outcome(client, future):
                yield running.pop(future), outcome


def _outcome(client: Any, future: Any) -> Attempt | None:
    """None if its worker died with the result, which is now being made again."""
    try:
        return future.result(timeout=SECONDS_TO_CONNECT)
    except TimeoutError:
        return None
    except Exception as error:
        _threads(client)  # A scheduler that goes takes the futures with it, which is no fault of theirs.
        return Attempt("failed", message=f"On the cluster: {type(error).__name__}: {error}")


def _threads(client: Any) -> int:
    """How many tasks the cluster runs at once. A scheduler that is too busy to say counts as having no workers."""
    with _talking(client), suppress(TimeoutError):
        return sum(client.nthreads(callback_timeout=_SECONDS_TO_ANSWER).values())
    return 0


@contextmanager
def _talking(client: Any) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # Which type depends on how far the connection has closed.
        raise _Lost("is gone") from error
    if client.status != "running":
        raise _Lost("is gone")


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask. Install it with: pip install "robustcap[cluster]"') from None
    try:
        client = Client(address, timeout=SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f'--scheduler is "{address}", where no Dask scheduler answers ({error}). '
            "Give the address that `dask scheduler` prints, or leave it out to run on this machine."
        ) from error

    def while_connected(_: logging.LogRecord) -> bool:
        """Dask logs tracebacks as it tries to reach a lost scheduler. The outcomes say that in a sentence."""
        return client.status == "running"

    logger = logging.getLogger("distributed.client")
    logger.addFilter(while_connected)
    try:
        yield client
    finally:
        with suppress(TimeoutError, OSError):
            client.close(timeout=_SECONDS_TO_ANSWER)
        logger.removeFilter(while_connected)


def _on_worker(version: str, task: bytes) -> Attempt:
    """In a process of its own even here, since a Dask worker's threads would share Pyomo's state, and any crash."""
    if version != __version__:
        return Attempt("failed", message=f"A worker has robustcap {__version__}. Install {version} there.")
    return _PROCESSES.run(pickle.loads(task))
