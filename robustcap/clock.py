"""One time limit for a whole command, shared by every thread and solve inside it."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from typing import TypeVar

T = TypeVar("T")
GRACE = 10.0


class OutOfTime(Exception):
    """A solve whose answer was needed did not finish. Anytime methods catch this and report what they have."""


class TimeLimit(float):
    """Seconds for solving, and the seconds that the caller needs `afterwards`, which no grace may use."""

    afterwards = 0.0


class Clock:
    """A deadline that can be brought forward by `stop`. Stopping a clock stops the ones made from it."""

    def __init__(self, seconds: float = math.inf, parent: "Clock | None" = None) -> None:
        self._started = time.monotonic()
        self._deadline = self._started + seconds
        self._parent = parent
        self._cutoff = self._deadline + GRACE
        self.stopped = False

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._started

    @property
    def left(self) -> float:
        own = 0.0 if self.stopped else max(self._deadline - time.monotonic(), 0.0)
        return min(own, self._parent.left) if self._parent else own

    @property
    def expired(self) -> bool:
        return self.left <= 0

    @property
    def cut_short(self) -> bool:
        """Whether this clock, or one that it was made from, was stopped."""
        return self.stopped or (self._parent is not None and self._parent.cut_short)

    def stop(self) -> None:
        self.stopped = True

    def share(self, fraction: float = 1.0, at_most: float = math.inf) -> "Clock":
        """A clock for one step: a fraction of the time that is left."""
        return Clock(min(self.left * fraction, at_most), self)

    def with_grace(self) -> "Clock":
        """A clock for the few LPs that make an answer whole. It outlasts this one, up to the command's own limit."""
        left = self._parent.with_grace().left if self._parent else self._cutoff - time.monotonic()
        return Clock(min(left, self.left + GRACE))

    def for_first_answer(self) -> "Clock":
        """A clock for the LPs without which there would be no answer at all. A late one is better than none."""
        return Clock(self.left + GRACE)

    def end_grace_in(self, seconds: float) -> None:
        self._cutoff = time.monotonic() + seconds

    def keep_back(self, seconds: float) -> None:
        self._deadline -= seconds

    def watch(self, work: Callable[[], T], halt: Callable[[], object]) -> T:
        """Do work that cannot see this clock, and once time is up or Ctrl-C raises, call `halt` until it ends.

        The work gets a thread of its own, since Python hears Ctrl-C only in the main one, and not inside a solver.
        """
        future: Future[T] = Future()

        def do() -> None:
            try:
                if future.set_running_or_notify_cancel():
                    future.set_result(work())
            except BaseException as error:
                future.set_exception(error)

        try:
            threading.Thread(target=do, daemon=True).start()
            while not wait([future], 0.05).done:
                if self.expired:
                    halt()
        finally:
            future.cancel()
            while not future.done():
                halt()
                wait([future], 0.05)
        return future.result()

    @contextmanager
    def stopped_by_interrupt(self) -> Iterator[None]:
        """Let the first Ctrl-C end the time, so that the best answer so far is returned. A second one raises."""
        previous = signal.getsignal(signal.SIGINT)
        if threading.current_thread() is not threading.main_thread() or previous is not signal.default_int_handler:
            yield
            return

        def on_interrupt(*_: object) -> None:
            if self.stopped:
                raise KeyboardInterrupt
            self.stop()

        signal.signal(signal.SIGINT, on_interrupt)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, previous)
