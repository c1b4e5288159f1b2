"""Worker processes, each a new interpreter that is sent tasks through a pipe.

`multiprocessing` does not serve here. Forking can deadlock Pyomo's capture of output, spawning runs the user's script
again, one death breaks a whole pool, and a Dask worker may not have such children at all.
"""

import math
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from typing import IO, Any

from robustcap.experiments.tasks import Attempt, Task

_IDLE_SECONDS = 30.0
"""After this a process ends by itself, so that none lingers on a cluster."""
_SECONDS_TO_START = 60.0
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class _Process:
    def __init__(self) -> None:
        # In a group of its own it misses Ctrl-C, which would pass off a search that was cut short as a result.
        apart: dict[str, Any] = {"process_group": 0}
        if sys.platform == "win32":
            apart = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
        self._child = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**_ONE_THREAD, **os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            **apart,
        )

    @property
    def alive(self) -> bool:
        return self._child.poll() is None

    def run(self, task: Task) -> Attempt | None:
        """None if the process died."""
        assert self._child.stdin and self._child.stdout
        patience, overran = 2 * task.time_limit + _SECONDS_TO_START, threading.Event()

        def give_up() -> None:
            overran.set()
            self.kill()

        timer = threading.Timer(min(patience, threading.TIMEOUT_MAX), give_up)
        if math.isfinite(patience):
            timer.start()
        try:
            _send(task, self._child.stdin)
            return pickle.loads(pickle.load(self._child.stdout))
        except (EOFError, OSError, pickle.UnpicklingError):
            if overran.is_set():
                return Attempt("failed", message=f"It ignored its time limit, and was ended after {patience:.0f} s.")
            return None
        finally:
            timer.cancel()

    def kill(self) -> None:
        if self._child.returncode is None:
            _kill(self._child.pid)

    def close(self) -> None:
        self.kill()
        self._child.wait()
        for pipe in filter(None, (self._child.stdin, self._child.stdout)):
            with suppress(OSError):
                pipe.close()


class Processes:
    """Runs each task in a process while the calling thread waits. There are as many processes as callers."""

    def __init__(self) -> None:
        self._lock, self._closed = threading.Lock(), False
        self._idle: list[_Process] = []
        self._busy: set[_Process] = set()

    def run(self, task: Task) -> Attempt:
        """A process may die through no fault of its task, so the task gets a second one."""
        for new in (task.alone, True):
            with self._lock:
                if self._closed:
                    return Attempt("not_run")
                process = self._idle.pop() if self._idle and not new else _Process()
                self._busy.add(process)
            outcome = process.run(task)
            with self._lock:
                self._busy.remove(process)
                if outcome and outcome.ending != "failed" and process.alive and not (task.alone or self._closed):
                    self._idle.append(process)
                else:
                    process.close()
            if outcome:
                return outcome
        return Attempt("failed", message="Its process died twice. The solver may have crashed or run out of memory.")

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for process in self._busy:
                process.kill()
            while self._idle:
                self._idle.pop().close()


def _kill(pid: int) -> None:
    """End a worker and, where there are process groups, any solver that it started."""
    with suppress(OSError):
        if sys.platform == "win32":
            os.kill(pid, signal.SIGTERM)
        else:
            os.killpg(pid, signal.SIGKILL)


def _send(message: object, pipe: IO[bytes]) -> None:
    # Wrapped as bytes, so that reading a message is apart from the imports that unpacking it sets off.
    pickle.dump(pickle.dumps(message), pipe)
    pipe.flush()


def _serve() -> None:
    # The pipes move to private descriptors, out of the way of whatever a solver prints or reads.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        with suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                inbox.put(pickle.load(requests))
        _kill(os.getpid())  # Whoever wanted the answer is gone.

    threading.Thread(target=listen, daemon=True).start()
    with suppress(queue.Empty, BrokenPipeError):
        while True:
            outcome = pickle.loads(inbox.get(timeout=_IDLE_SECONDS)).attempt()
            sys.stdout.flush()
            _send(outcome, replies)
    os._exit(0)  # An orderly exit would wait for the pipe that `listen` is reading.


if __name__ == "__main__":
    _serve()
