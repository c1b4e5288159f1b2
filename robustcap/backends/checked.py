"""The session that algorithms use. A solver sees scaled numbers, and its LP answers are checked on the true ones."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from robustcap.backends.highs_session import HighsSession
from robustcap.backends.refinement import better, cleaned, directions, elastic, refined
from robustcap.backends.session import FOREVER, RawSession, Session, Solution
from robustcap.backends.wide_session import WideSession
from robustcap.clock import Clock, OutOfTime
from robustcap.errors import NumericalError, SolverError, TooLarge
from robustcap.matrix.certificate import Certificate, Checker
from robustcap.matrix.conditioning import DEAREST, Scaling, as_limits, capped_costs, cost_unit, is_tidy
from robustcap.matrix.program import Array, Program, power_of_two
from robustcap.tolerances import EXACT


class CheckedSession(Session):
    """An LP is `optimal`, `infeasible` or `unbounded` only with a certificate. `doubt` is called where none is found.

    A mixed-integer program has only the solver's word: `solve_exactly` decides how far to take that.
    """

    def __init__(
        self,
        program: Program,
        load: Callable[[Program], RawSession] = HighsSession,
        doubt: Callable[[], None] = lambda: None,
        scaling: Scaling | None = None,
    ) -> None:
        super().__init__(program)
        self._load, self._doubt, self._integer = load, doubt, bool(program.integer.any())
        self._scaling = scaling or Scaling.of(program)
        self._money = cost_unit(program.cost * self._scaling.columns)
        scaled = self._scaling.applied(program, self._money)
        # A search measures its gap on the whole cost. An LP is spared the constant, as its unit may change.
        self._raw = load(scaled if self._integer else replace(scaled, offset=0.0))
        self._checker = Checker(self.program)

    def set_costs(self, columns: Array, costs: Array) -> None:
        super().set_costs(columns, costs)
        scaled = self.program.cost * self._scaling.columns
        largest = np.abs(scaled).max()
        if largest and not 1 <= largest / self._money <= DEAREST and not self._integer:
            self._money, columns = power_of_two(largest) / 256, np.arange(len(scaled), dtype=np.int32)
        self._raw.set_costs(columns, scaled[columns] / self._money)

    def set_rows(self, rows: Array, lower: Array, upper: Array) -> None:
        super().set_rows(rows, lower, upper)
        units = self._scaling.rows[rows]
        self._raw.set_rows(rows, *as_limits(lower / units, upper / units))

    def set_columns(self, columns: Array, lower: Array, upper: Array) -> None:
        super().set_columns(columns, lower, upper)
        units = self._scaling.columns[columns]
        self._raw.set_columns(columns, *as_limits(lower / units, upper / units))

    def solve(self, clock: Clock = FOREVER, *, gap: float = 0.0, start: Array | None = None) -> Solution:
        """`gap`, and the hint `start`, are for integer programs."""
        program = self.program
        if (program.lower > program.upper).any() or (program.row_lower > program.row_upper).any():
            return Solution("infeasible")
        if self._integer:
            return self._search(clock, gap, start)
        try:
            return self._confirmed(clock)
        except OutOfTime:
            return Solution("no_solution")

    def estimate(self, clock: Clock, *, values: bool = False, duals: bool = False, rough: float = 0.0) -> Solution:
        """For a step of a search, which backs no claim: a tidy LP's optimum goes unchecked. Any point given holds.

        Feasible duals will do that miss the optimum by the share `rough`.
        """
        if self._is_tidy:
            try:
                solution = self._ask(clock, values=values or (self.is_wide and not rough), duals=duals, gap=rough)
            except NumericalError:
                return self.solve(clock)
            if solution.status == "no_solution" or (
                solution.found and (not values or self._checker.holds(solution.values))
            ):
                return solution
        return self.solve(clock)

    @property
    def is_wide(self) -> bool:
        """Whether it is solved by its tolls, which is many times quicker than its size suggests."""
        return isinstance(self._raw, WideSession)

    @cached_property
    def _is_tidy(self) -> bool:
        return isinstance(self._raw, HighsSession) and is_tidy(self.program)

    def _ask(self, clock: Clock, **wanted: Any) -> Solution:
        """The solver's own answer, in the program's units. If it fails on untidy numbers, they are the likely cause."""
        try:
            solution = self._raw.solve(clock, **wanted)
        except SolverError as error:
            if isinstance(error, TooLarge) or is_tidy(self.program):
                raise
            raise NumericalError(str(error)) from error
        offset = 0.0 if self._integer else self.program.offset
        solution.objective = solution.objective * self._money + offset
        solution.bound = solution.bound * self._money + offset
        if len(solution.values):
            solution.values = solution.values * self._scaling.columns
        if len(solution.duals):
            solution.duals = solution.duals * self._money / self._scaling.rows
        return solution

    def _search(self, clock: Clock, gap: float, start: Array | None) -> Solution:
        hint = None if start is None else start / self._scaling.columns
        solution = self._ask(clock, gap=gap, start=hint)
        if solution.status != "unbounded":
            return solution
        if not self.program.cost.any():
            return Solution("infeasible")
        anything = CheckedSession(replace(self.program, cost=0 * self.program.cost), self._load).solve(clock)
        return Solution("unbounded") if anything.found else Solution(anything.status)

    def _first_answer(self, clock: Clock) -> tuple[str, Certificate]:
        """What the solver says, and the certificate of its point or, without one, of zero.

        It is `refuted` if the solver's own duals show that there is no point.
        """
        height, width = self.program.matrix.shape
        try:
            said = self._ask(clock, duals=True)
        except NumericalError:
            said = Solution("feasible")
        if said.status == "no_solution":
            raise OutOfTime
        values = said.values if len(said.values) else np.zeros(width)
        duals = said.duals if len(said.duals) else np.zeros(height)
        if said.status == "infeasible" and duals.any():
            ray = self._checker.certify(values, duals, np.zeros(width))
            if ray.shows_infeasible:
                return "refuted", ray
        return said.status, cleaned(self._checker, self._scaling, values, duals)

    def _refined(self, found: Certificate, clock: Clock) -> Certificate:
        return found if found.settled else refined(self._checker, self._scaling, found, clock, self._raw.basis())

    def _best_answer(self, clock: Clock) -> Certificate:
        """For a program that is known to have an optimum."""
        return self._refined(self._first_answer(clock)[1], clock)

    def _confirmed(self, clock: Clock) -> Solution:
        said, found = self._first_answer(clock)
        if said == "refuted":
            return Solution("infeasible")
        if said == "optimal":
            found = self._refined(found, clock)
        if not found.holds:
            nearest = self._nearest(clock)
            if nearest.shows_infeasible:
                return Solution("infeasible")
            found = self._checker.certify(nearest.values, 0 * nearest.duals)
        if not found.settled:
            if said != "optimal" and found.holds and self._falls_without_end(clock):
                return Solution("unbounded")
            found = self._refined(found, clock)
        if found.holds and not found.sharp:
            found = self._sharpened(found, clock)
        if found.settled or found.sharp:
            return Solution("optimal", found.objective, found.bound, found.values, found.duals)
        if clock.expired:
            raise OutOfTime
        self._doubt()
        if not found.holds:
            raise NumericalError("No answer could be made to meet the model's rows, nor shown to be impossible.")
        return Solution("feasible", found.objective, found.bound, found.values, found.duals, unconfirmed=True)

    def _nearest(self, clock: Clock) -> Certificate:
        """The point that misses the rows least, with the duals that show it, as a certificate without costs."""
        program, scaling = self.program, self._scaling
        wider = Scaling(scaling.rows, np.r_[scaling.columns, np.ones(2 * len(scaling.rows))])
        found = CheckedSession(elastic(program, scaling), scaling=wider)._best_answer(clock)
        return self._checker.certify(found.values[: len(program.cost)], found.duals, np.zeros(len(program.cost)))

    def _falls_without_end(self, clock: Clock) -> bool:
        found = CheckedSession(directions(self.program, self._scaling), scaling=self._scaling)._best_answer(clock)
        return found.holds and found.objective < -EXACT * found.gross

    def _sharpened(self, found: Certificate, clock: Clock) -> Certificate:
        """Duals far larger than the costs paid lose digits as they cancel. Smaller ones may prove the same point."""
        checker, program = self._checker, self.program
        found = better(found, checker.certify(found.values, 0 * found.duals))
        if found.sharp or ((costs := capped_costs(program, found.values)) == program.cost).all():
            return found
        capped = CheckedSession(replace(program, cost=costs), scaling=self._scaling)._best_answer(clock)
        return better(found, checker.certify(capped.values, capped.duals))
