"""One call of a solver behind Pyomo. A user's options may steer and limit its searches, but never change a claim."""

import math
import re
import threading
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pyomo.environ as pyo

from robustcap.backends.interface import Solver
from robustcap.backends.session import RawSession
from robustcap.backends.through_pyomo.pyomo_session import PyomoSession
from robustcap.clock import Clock
from robustcap.errors import InputError, RobustcapError, SolverError, TooLarge
from robustcap.matrix.program import Program
from robustcap.matrix.pyomo_bridge import to_instance

# The solvers' names for these, in lower case and without underscores. CBC takes abbreviations.
_TIME = r"sec\w*|tmlim|timelimit|limits/time|max(cpu|wall)?time|dparam\.\w+maxtime"
_CUTOFF = r"cuto(ff?)?|\w*(upper|lower|mipabs)cutoff|\w*objdifference"
_SEARCH_ONLY = rf"{_TIME}|{_CUTOFF}|limits/.*|worklimit|dettimelimit"
"""An LP that is cut short has nothing to show, and the search that needed it would end."""

# Pyomo's temporary files and output capture are global to the process.
_ONE_AT_A_TIME = threading.RLock()
_GUROBI_SIZE_LIMIT = 10010


@dataclass(frozen=True)
class Request:
    """One solve. `seconds` is the solver's own limit, which the user may have set below what is left on `clock`."""

    clock: Clock
    seconds: float
    gap: float
    integer: bool
    duals: bool
    options: dict[str, Any]


@dataclass
class Report:
    """What one of Pyomo's interfaces said. `verdict` is optimal, stopped, infeasible, or undecided (or unbounded)."""

    verdict: str
    loaded: bool = False
    bound: float | None = None
    duals: Any = field(default_factory=dict)
    nodes: int | None = None


class Driver(Solver):
    """The part that Pyomo's two generations of solver interfaces share."""

    def __init__(self, name: str, options: Mapping[str, Any] | None = None) -> None:
        super().__init__(name, options)
        if self.options and self._fault(self.options):
            self._refuse_options()

    @property
    def takes_integers(self) -> bool:
        return True

    @abstractmethod
    def attempt(self, instance: Any, request: Request) -> Report:
        """Solve, and load any incumbent. The bound of a search is one that the solver proved, or None."""

    def load(self, program: Program, large: bool) -> RawSession:
        return PyomoSession(self, program)

    def report(self, instance: Any, clock: Clock, gap: float, *, integer: bool, duals: bool) -> Report:
        with _ONE_AT_A_TIME:
            if clock.expired:
                return Report("stopped")
            try:
                return self._run(instance, clock, gap, integer=integer, duals=duals)
            except Exception as error:  # Each solver raises types of its own.
                if clock.expired:  # Ctrl-C reaches a solver's own process too.
                    return Report("stopped")
                if isinstance(error, RobustcapError):
                    raise
                if getattr(error, "errno", None) == _GUROBI_SIZE_LIMIT:
                    raise TooLarge(
                        f"The model is too large for this {self.name} licence. Try another --solver."
                    ) from error
                raise SolverError(f"{self.name} failed: {error}") from error

    def _run(self, instance: Any, clock: Clock, gap: float, *, integer: bool, duals: bool) -> Report:
        if integer and not self.takes_integers:
            raise SolverError(f"{self.name} cannot solve integer models. Choose another --solver.")
        options = {key: value for key, value in self.options.items() if integer or not _is(_SEARCH_ONLY, key)}
        limits = [key for key in options if _is(_TIME, key)]
        seconds = min([clock.left, *(float(options[key]) for key in limits)])
        options |= dict.fromkeys(limits, min(seconds, 1e9))
        report = self.attempt(instance, Request(clock, seconds, gap, integer, duals, options))
        # That nothing beats a cutoff does not show that there is nothing.
        if report.verdict in ("infeasible", "undecided") and any(_is(_CUTOFF, key) for key in options):
            return Report("stopped")
        return report

    def _refuse_options(self) -> None:
        """Name the options at fault, unless the solver fails without them too."""
        if self._fault({}):
            return
        faults = {f"{key}={value}": self._fault({key: value}) for key, value in self.options.items()}
        pair = next((pair for pair in faults if faults[pair]), " with ".join(faults))
        reason = " ".join(str(faults.get(pair) or self._fault(self.options)).split()).rstrip(".")
        raise InputError(f"{self.name} does not accept the option {pair} ({reason}). See its manual for the options.")

    def _fault(self, options: dict[str, Any]) -> str | None:
        """What goes wrong with these options on a tiny problem. Only the solver knows which ones it takes."""
        for key, value in options.items():
            if not re.fullmatch(r"\w[\w./-]*", key):
                return "give its plain name, without dashes in front or wildcards"
            if _is(_TIME, key) and not re.fullmatch(r"(\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf", str(value), re.IGNORECASE):
                return "a time limit is a number of seconds"
        # Least x + y with 2x + 2y >= 3: 2 in whole numbers, and 1.5 otherwise.
        integer, given = self.takes_integers, self.options
        instance = to_instance(Program.of([[2, 2]], cost=1, row_lower=3, upper=5, integer=integer))
        self.options, least = options, 2.0 if integer else 1.5
        try:
            report = self.report(instance, Clock(30), 0.0, integer=integer, duals=False)
        except SolverError as error:
            return str(error.__cause__ or error)
        finally:
            self.options = given
        found = pyo.value(instance.cost) if report.loaded and report.verdict == "optimal" else math.inf
        bound = -math.inf if report.bound is None else report.bound
        if report.verdict in ("infeasible", "undecided") or found < least - 0.25 or bound > least + 0.25:
            return "it changes the problem"
        return None


def _is(kind: str, option: str) -> bool:
    return re.fullmatch(kind, option.lower().replace("_", "")) is not None


def proven(bound: Any) -> float | None:
    """A solver's bound, unless it is the solver's word for infinity."""
    return float(bound) if isinstance(bound, int | float) and abs(bound) < 1e19 else None


def rounded_down(printed: str, digits: int) -> float:
    """No more than the number that was printed to so many significant digits."""
    return float(printed) - 5 * 10.0**-digits * abs(float(printed))
