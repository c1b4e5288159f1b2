"""HiGHS through highspy. An LP stays loaded between solves, so that a re-solve starts from the last basis."""

import math
import os
from collections.abc import Mapping
from typing import Any

import highspy
import numpy as np

from robustcap.backends.session import FOREVER, NO_VALUES, RawSession, Solution
from robustcap.clock import Clock
from robustcap.errors import InputError, NumericalError
from robustcap.matrix.program import Array, Program

_Status = highspy.HighsModelStatus
_STOPPED = (
    _Status.kTimeLimit,
    _Status.kInterrupt,
    _Status.kIterationLimit,
    _Status.kSolutionLimit,
    _Status.kObjectiveTarget,
    _Status.kObjectiveBound,
)
_VERDICTS = (_Status.kOptimal, _Status.kInfeasible, _Status.kUnbounded, _Status.kUnboundedOrInfeasible)
_SLOW_FROM = 30_000
"""Entries from which an LP is watched for Ctrl-C. Watching would slow the many small re-solves."""
_SMALL_SEARCH_SKIPS = (
    "mip_allow_restart",
    "mip_heuristic_run_feasibility_jump",
    "mip_heuristic_run_rins",
    "mip_heuristic_run_root_reduced_cost",
)
"""On small location and fixed-charge models, these take about half of the time and save few nodes."""


def _end_threads() -> None:
    """HiGHS keeps one pool of threads for all its solves. The next one makes a new pool."""
    highspy.Highs.resetGlobalScheduler(True)


if hasattr(os, "register_at_fork"):
    # A forked child would wait for ever on threads that it does not have.
    os.register_at_fork(before=_end_threads)


def configure(highs: Any, options: Mapping[str, Any]) -> None:
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_abs_gap", 0.0)
    for key, value in options.items():
        if highs.setOptionValue(key, str(value).lower() if isinstance(value, bool) else str(value)).value < 0:
            raise InputError(f"HiGHS does not accept the option {key}={value}. See its manual for the options.")


class HighsSession(RawSession):
    def __init__(self, program: Program, large: bool = False, options: Mapping[str, Any] | None = None) -> None:
        super().__init__(program)
        self._options, self._large = dict(options or {}), large
        self._integer = bool(program.integer.any())
        # An LP that is cut short has nothing to show, so the user's own time limit is for the integer solves.
        seconds = float(self._options.pop("time_limit", math.inf))
        self._seconds = seconds if self._integer else math.inf
        self._watched = self._integer or large or program.matrix.nnz > _SLOW_FROM
        self._load()

    def _load(self) -> None:
        program = self.program
        self._highs = highs = highspy.Highs()
        if self._large:
            highs.setOptionValue("mip_lp_solver" if self._integer else "solver", "ipm")
        if self._integer and program.matrix.nnz <= _SLOW_FROM:
            for option in _SMALL_SEARCH_SKIPS:
                highs.setOptionValue(option, False)
        # On untidy numbers the simplex method may go round in circles. After the interior point it has little to do.
        self._most_pivots = 1000 + (2 if self._large else 20) * sum(program.matrix.shape)
        if not self._integer:
            highs.setOptionValue("simplex_iteration_limit", self._most_pivots)
        configure(highs, self._options)
        matrix = program.matrix
        self._refused = highs.passModel(
            *matrix.shape[::-1], matrix.nnz, 2, 1, program.offset, program.cost,
            program.lower, program.upper, program.row_lower, program.row_upper,
            matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data,
            program.integer.astype(np.int32),
        ).value < 0  # fmt: skip
        self._used = False

    def set_costs(self, columns: Array, costs: Array) -> None:
        super().set_costs(columns, costs)
        self._highs.changeColsCost(len(columns), columns, costs)

    def set_rows(self, rows: Array, lower: Array, upper: Array) -> None:
        super().set_rows(rows, lower, upper)
        self._highs.changeRowsBounds(len(rows), rows, lower, upper)

    def set_columns(self, columns: Array, lower: Array, upper: Array) -> None:
        super().set_columns(columns, lower, upper)
        self._highs.changeColsBounds(len(columns), columns, lower, upper)

    def basis(self) -> Any:
        basis = self._highs.getBasis()
        return basis if basis.valid else None

    def start_from(self, basis: Any) -> None:
        """Take over the basis of an LP whose rows' levels are this one's last columns."""
        start = highspy.HighsBasis()
        start.col_status = basis.col_status + basis.row_status
        start.row_status = [highspy.HighsBasisStatus.kLower] * len(self.program.row_lower)
        self._highs.setBasis(start)

    def solve(
        self,
        clock: Clock = FOREVER,
        *,
        gap: float = 0.0,
        values: bool = True,
        duals: bool = False,
        start: Array | None = None,
    ) -> Solution:
        if self._integer and self._used:
            self._load()
        if self._refused:
            raise NumericalError("HiGHS refused the model's numbers.")
        status = self._run(clock, gap, start)
        if status == _Status.kOptimal:
            return self._read("optimal", values, duals)
        if status == _Status.kNotset and "threads" in self._options:
            _end_threads()
            status = self._run(clock, gap, start)
        if status not in _VERDICTS + _STOPPED and status != _Status.kModelEmpty:
            # A stale basis or presolve can fail numerically where a plain cold start succeeds.
            self._large = False
            self._load()
            self._highs.setOptionValue("presolve", "off")
            status = self._run(clock, gap, None)
        return self._interpret(status, values, duals)

    def _run(self, clock: Clock, gap: float, start: Array | None) -> Any:
        highs, seconds = self._highs, clock.left
        if seconds <= 0:
            return _Status.kTimeLimit
        self._used = True
        # HiGHS's clock runs on over all the solves of one object.
        highs.setOptionValue("time_limit", highs.getRunTime() + min(seconds, self._seconds))
        if not self._watched:
            highs.run()
            return self._status()
        if self._integer and "mip_rel_gap" not in self._options:
            highs.setOptionValue("mip_rel_gap", gap)
        if start is not None:
            known = np.flatnonzero(np.isfinite(start))
            highs.setSolution(len(known), known.astype(np.int32), start[known])
        hooks = [highs.cbMipInterrupt] if self._integer else [highs.cbSimplexInterrupt, highs.cbIpmInterrupt]
        for hook in hooks:
            hook.subscribe(lambda event: event.interrupt(clock.expired))
        try:
            highs.run()
        finally:
            for hook in hooks:
                hook.clear()
        return self._status()

    def _status(self) -> Any:
        status = self._highs.getModelStatus()
        stuck = status == _Status.kIterationLimit and self._highs.getInfo().simplex_iteration_count >= self._most_pivots
        return _Status.kUnknown if stuck else status

    def _interpret(self, status: Any, values: bool, duals: bool) -> Solution:
        if status == _Status.kModelEmpty:
            offset = self.program.offset
            return Solution("optimal", offset, offset, duals=np.zeros(len(self.program.row_lower)))
        if status == _Status.kOptimal:
            return self._read("optimal", values, duals)
        if status in _VERDICTS:
            return Solution("infeasible" if status == _Status.kInfeasible else "unbounded")
        if status not in _STOPPED:
            raise NumericalError(f"HiGHS failed: {self._highs.modelStatusToString(status)}.")
        if not (self._integer and self._used):
            return Solution("no_solution")
        info = self._highs.getInfo()
        if info.primal_solution_status == highspy.kSolutionStatusFeasible:
            return self._read("feasible", values, False)
        # Before the search has begun, HiGHS leaves the bound at a default of zero.
        return Solution("no_solution", bound=info.mip_dual_bound if info.mip_node_count > 0 else -np.inf)

    def _read(self, status: Any, values: bool, duals: bool) -> Solution:
        highs = self._highs
        objective = highs.getObjectiveValue()
        vectors = highs.getSolution() if values or duals else None
        solution = Solution(
            status,
            objective,
            objective,
            np.fromiter(vectors.col_value, float) if vectors and values else NO_VALUES,
            np.fromiter(vectors.row_dual, float) if vectors and duals else NO_VALUES,
        )
        if self._integer:
            info = highs.getInfo()
            solution.bound, solution.nodes = min(info.mip_dual_bound, objective), info.mip_node_count
        return solution
