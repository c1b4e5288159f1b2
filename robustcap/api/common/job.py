"""What every solving command starts from: a loaded case, its set, a solver, and a clock."""

import math
import re
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, TypeVar

import pandas as pd

from robustcap.algorithms.context import Context
from robustcap.algorithms.outcome import NO_ANSWER
from robustcap.api.cases import CaseSource, case_notes, load, region_of
from robustcap.api.common.overruns import JobClock, with_overruns
from robustcap.api.common.periods import folded, spoken
from robustcap.api.common.points import Point, read_point
from robustcap.backends.registry import get_solver
from robustcap.case.outliers import least_figure, outlying_numbers
from robustcap.case.periods import unrolled
from robustcap.case.review import no_supplier
from robustcap.case.unread import with_unread
from robustcap.clock import GRACE, OutOfTime, TimeLimit
from robustcap.errors import InputError, NumericalError, SolverError
from robustcap.formulations.compiled import seconds_to_build
from robustcap.matrix.program import Array
from robustcap.results import Answer, Result
from robustcap.tolerances import ZERO

R = TypeVar("R", bound=Result)
Progress = Callable[[float | None, float | None], None]
"""Called with the lower and the upper bound whenever one moves."""
SOLVER, TIME_LIMIT, GAP = "highs", 60.0, 1e-4
SHARED_OPTIONS = ("solver", "solver_options", "time_limit", "gap", "seed", "progress")
_TO_FINISH = 0.6
"""How long the last routing, its audit and the tables take, beside building the model."""
_AS_TYPED = re.compile(r'("[^"]*"|\[[^\]]*\])')
"""In quotes, an error repeats what was typed or says what to type. In brackets, it indexes a model."""


def known(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


class Job:
    """One command's run."""

    def __init__(
        self,
        case: CaseSource,
        solver: str = SOLVER,
        solver_options: Mapping[str, Any] | None = None,
        time_limit: float = TIME_LIMIT,
        gap: float = GAP,
        seed: int = 0,
        progress: Progress | None = None,
    ) -> None:
        if not time_limit > 0:
            raise InputError(f"The time limit is {time_limit}. Give a number of seconds above 0.")
        if not 0 <= gap < 1:
            raise InputError(f"The gap is {gap}. Give a share from 0 to below 1, such as 0.01 for 1%.")
        if seed < 0:
            raise InputError(f"The seed is {seed}. Give a whole number of 0 or more.")
        # Checking and tabulating the answer come after the search, and count towards the limit.
        self.clock = JobClock(time_limit - min(0.04 * time_limit, 1.5))
        chosen = get_solver(solver, solver_options)
        self.stated = load(case)
        self.case = unrolled(self.stated)
        self.context = Context(chosen, self.clock, gap, seed, self._listen, ZERO * least_figure(self.case))
        finishing = min(_TO_FINISH * seconds_to_build(self.case), 0.3 * time_limit)
        self.clock.keep_back(finishing)
        grace = GRACE - (time_limit.afterwards if isinstance(time_limit, TimeLimit) else 0.0)
        self.clock.end_grace_in(max(time_limit, grace) - finishing)
        self.region = region_of(self.case, self.clock)
        self._case_notes = case_notes(self.stated, self.region)
        self.notes = list(self._case_notes)
        self.has_plan = False
        """Whether the design was given, and not chosen to suit a demand."""
        self._progress, self._lock = progress, threading.Lock()
        self._log = [(0.0, -math.inf, math.inf)]

    def _listen(self, lower: float, upper: float) -> None:
        with self._lock:
            _, best_lower, best_upper = self._log[-1]
            bounds = max(lower, best_lower), min(upper, best_upper)
            if bounds == (best_lower, best_upper):
                return
            self._log.append((self.clock.elapsed, *bounds))
        if self._progress:
            self._progress(*map(known, bounds))

    def point(self, at: Point) -> Array:
        """The demand that `--at` names. What a reader should know of it joins the notes."""
        point, notes = read_point(at, self.region, "--at")
        self.notes += notes
        return point

    def numerical_advice(self) -> str:
        cells = " ".join(map(str, outlying_numbers(self.case)))
        remedy = "For never, close the lane or leave the shortage cost blank; for plenty, leave the limit blank."
        return f"{cells} {remedy}" if cells else "Bring the case's numbers closer in size, or try another --solver."

    def worded(self, message: str) -> str:
        """An error's message with "Leeds in 2028" for the copy Leeds_2028."""
        parts = _AS_TYPED.split(message)
        parts[::2] = spoken(parts[::2], self.case)
        return "".join(parts)

    def finish(self, result: R) -> R:
        """Add what every result carries."""
        if isinstance(result, Answer):
            rows = [(seconds, known(lower), known(upper)) for seconds, lower, upper in self._log[1:]]
            progress = pd.DataFrame(rows, columns=["seconds", "lower_bound", "upper_bound"], dtype=float)
            result = replace(result, solver=self.context.solver.name, progress=progress if rows else None)
        if self.context.solver.doubted and result.status in ("feasible", "no_solution"):
            self.notes.append(f"The case's numbers are too far apart to prove more. {self.numerical_advice()}")
        if not self.region.ranges_are_exact:
            self.notes.append("Time was short, so some demands' low and high are wider than the set lets them be.")
        result = with_overruns(result, self.clock, self.context.closed)
        # Without a supplier, the cause is that one, and not each market's lack of a route.
        own = () if result.status == "infeasible" and no_supplier(self.stated) else result.notes
        about_run = spoken([note for note in (*own, *self.notes) if note not in self._case_notes], self.case)
        notes = tuple(dict.fromkeys((*about_run, *self._case_notes)))
        return folded(replace(result, seconds=self.clock.elapsed, notes=notes), self.case)


@contextmanager
def running(
    case: CaseSource,
    solver: str,
    solver_options: Mapping[str, Any] | None,
    time_limit: float,
    gap: float,
    seed: int,
    progress: Progress | None,
) -> Iterator[Job]:
    """A job on which Ctrl-C ends the search rather than the program."""
    job = Job(case, solver, solver_options, time_limit, gap, seed, progress)
    with job.clock.stopped_by_interrupt():
        try:
            yield job
        except InputError as error:
            worded = InputError(replace(problem, message=job.worded(problem.message)) for problem in error.problems)
            raise with_unread(worded if job.case.periods else error, job.case.warnings) from error.__cause__
        except NumericalError as error:
            raise SolverError(job.worded(f"{error} {job.numerical_advice()}")) from error
        except OutOfTime:
            raise SolverError(NO_ANSWER) from None
