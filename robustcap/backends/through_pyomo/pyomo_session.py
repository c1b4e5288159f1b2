"""A program on any solver that Pyomo finds. The answers are brought to the meanings of `session`."""

from typing import TYPE_CHECKING

import numpy as np

from robustcap.backends.session import FOREVER, RawSession, Solution, SolveStatus
from robustcap.clock import Clock
from robustcap.matrix.builder import Builder
from robustcap.matrix.program import Array, Program
from robustcap.matrix.pyomo_bridge import to_instance

if TYPE_CHECKING:
    from robustcap.backends.through_pyomo.driver import Driver

_EMPTY_ROW = 1e-9


class PyomoSession(RawSession):
    def __init__(self, solver: "Driver", program: Program) -> None:
        super().__init__(program)
        self._solver = solver

    def solve(
        self,
        clock: Clock = FOREVER,
        *,
        gap: float = 0.0,
        values: bool = True,
        duals: bool = False,
        start: Array | None = None,
    ) -> Solution:
        program, integer = self.program, bool(self.program.integer.any())
        # Solvers are not shown the rows without entries.
        empty = np.diff(program.matrix.indptr) == 0
        if (program.row_lower[empty] > _EMPTY_ROW).any() or (program.row_upper[empty] < -_EMPTY_ROW).any():
            return Solution("infeasible")
        # Solvers disagree about models without rows or costs, so a fixed extra column gives every model both.
        padded = Builder()
        padded.include(program)
        padded.rows(([1.0], padded.columns(1, cost=1.0)), lower=0.0, upper=0.0)
        instance = to_instance(padded.program(program.offset))
        report = self._solver.report(instance, clock, gap, integer=integer, duals=duals)
        if report.verdict in ("infeasible", "undecided"):
            return Solution("infeasible" if report.verdict == "infeasible" else "unbounded")
        bound = report.bound if integer and report.bound is not None else -np.inf
        if not report.loaded or (report.verdict != "optimal" and not integer):
            return Solution("no_solution", bound=bound)
        found = np.array([variable.value or 0.0 for variable in instance.x.values()][:-1], dtype=float)
        found = np.clip(found, program.lower, program.upper)
        if report.verdict != "optimal" and not _is_incumbent(program, found):
            return Solution("no_solution", bound=bound)
        objective = float(program.cost @ found) + program.offset
        rows = range(len(program.row_lower) * duals)
        prices = np.array([report.duals.get(instance.row[i], 0.0) if i in instance.row else 0.0 for i in rows])
        status: SolveStatus = "optimal" if report.verdict == "optimal" else "feasible"
        return Solution(status, objective, min(bound, objective), found, prices, report.nodes)


def _is_incumbent(program: Program, point: Array) -> bool:
    """A search that was stopped may hand back its relaxation's point, or one that was never set."""
    activity = program.matrix @ point
    slack = 1e-5 * (1 + abs(program.matrix) @ np.abs(point))
    whole = np.abs(point - np.round(point))[program.integer] <= 1e-4
    return bool(((activity >= program.row_lower - slack) & (activity <= program.row_upper + slack)).all() & whole.all())
