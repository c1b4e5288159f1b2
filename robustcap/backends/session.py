"""A loaded program and its solutions, with one meaning for statuses, duals, gaps and time limits."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from robustcap.clock import Clock, OutOfTime
from robustcap.errors import NumericalError
from robustcap.matrix.program import Array, Program

SolveStatus = Literal["optimal", "feasible", "infeasible", "unbounded", "no_solution"]
NO_VALUES = np.zeros(0)
FOREVER = Clock()


@dataclass(slots=True)
class Solution:
    """How a minimisation ended.

    `optimal` means that `bound`, a proven lower bound, is within the gap asked for of `objective`. `feasible` means
    that there is an answer without that proof: time ran out or, if `unconfirmed`, the numbers defeated the check.
    Either way only `bound` may back a claim from below, and only `objective` one from above. A dual is the change in
    the objective for one more unit on the row's limit.
    """

    status: SolveStatus
    objective: float = np.inf
    bound: float = -np.inf
    values: Array = field(default_factory=lambda: NO_VALUES)
    duals: Array = field(default_factory=lambda: NO_VALUES)
    nodes: int | None = None
    unconfirmed: bool = False

    @property
    def found(self) -> bool:
        return self.status in ("optimal", "feasible")

    def finished(self) -> "Solution":
        """This solution, if the solver reached a verdict."""
        if self.status == "no_solution" or (self.status == "feasible" and not self.unconfirmed):
            raise OutOfTime
        return self

    def optimum(self) -> "Solution":
        """This solution, where the program is known to have an optimum."""
        if not self.finished().found:
            raise NumericalError(f"The solver called a solvable problem {self.status}.")
        return self


class Session:
    """One program, solved again and again with changed costs and limits."""

    def __init__(self, program: Program) -> None:
        self.program = program.copy()

    def set_costs(self, columns: Array, costs: Array) -> None:
        self.program.cost[columns] = costs

    def set_rows(self, rows: Array, lower: Array, upper: Array) -> None:
        self.program.row_lower[rows], self.program.row_upper[rows] = lower, upper

    def set_columns(self, columns: Array, lower: Array, upper: Array) -> None:
        self.program.lower[columns], self.program.upper[columns] = lower, upper


class RawSession(Session, ABC):
    """A solver's own answers, to its own tolerances. Nothing may be claimed on them without a check."""

    @abstractmethod
    def solve(
        self,
        clock: Clock = FOREVER,
        *,
        gap: float = 0.0,
        values: bool = True,
        duals: bool = False,
        start: Array | None = None,
    ) -> Solution:
        """Solve, fetching only the vectors asked for. `unbounded` may stand for infeasible too."""

    def basis(self) -> Any:
        """HiGHS's last basis, for another of its sessions to start from. Other solvers give None."""
        return None
