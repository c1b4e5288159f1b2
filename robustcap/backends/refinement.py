"""Improves an LP's answer until its certificate holds, by iterative refinement (Gleixner, Steffy and Wolter, 2016).

Each round poses the same LP around the current point, in reduced costs, and magnifies what is still wrong until a
solver's tolerances can see it. The rounds run on HiGHS whichever solver gave the first answer. None is trusted.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from robustcap.backends.highs_session import HighsSession
from robustcap.backends.session import Solution
from robustcap.clock import Clock
from robustcap.errors import NumericalError
from robustcap.matrix.builder import identity
from robustcap.matrix.certificate import Certificate, Checker
from robustcap.matrix.conditioning import Scaling, as_limits, cost_unit
from robustcap.matrix.program import Array, Program, power_of_two
from robustcap.tolerances import BALANCE

_ROUNDS = 7
_DUST = (1e-15, 1e-13, 1e-11, 1e-9)
_DEAREST, _FURTHEST = 1e6, 1e9
"""The largest cost and limit in a magnified LP."""


def cleaned(checker: Checker, scaling: Scaling, values: Array, duals: Array) -> Certificate:
    """The certificate of a solver's answer, without the dust that rounding leaves in it."""
    program, found = checker.program, checker.certify(values, duals)
    if found.settled:
        return found
    amounts = np.abs(found.values) / scaling.columns
    largest = amounts[program.lower < program.upper].max(initial=0.0)
    return _swept(checker, found, amounts / (largest or 1.0), _shares(found.duals * scaling.rows))


def _shares(vector: Array) -> Array:
    return np.abs(vector) / (np.abs(vector).max(initial=0.0) or 1.0)


def _swept(checker: Checker, found: Certificate, value_sizes: Array, dual_sizes: Array) -> Certificate:
    """Set the smallest entries to zero, for as long as that leaves less wrong. It is the result that is checked."""
    for dust in _DUST:
        if not found.holds:
            other = checker.certify(np.where(value_sizes > dust, found.values, 0.0), found.duals)
            found = min(found, other, key=lambda trial: np.count_nonzero(trial.violation))
        if found.improvable.any():
            other = checker.certify(found.values, np.where(dual_sizes > dust, found.duals, 0.0))
            found = min(found, other, key=lambda trial: trial.improvable.sum())
    return found


def better(first: Certificate, second: Certificate) -> Certificate:
    return min(first, second, key=lambda found: (not found.holds, not found.settled, found.gap))


def refined(checker: Checker, scaling: Scaling, start: Certificate, clock: Clock, basis: Any = None) -> Certificate:
    """The best certificate that can be reached. It may not hold, as when the program is infeasible."""
    best, program = start, checker.program

    def scalings() -> Iterator[Scaling]:
        yield scaling
        yield Scaling.around(program, best.values)
        yield Scaling.none(program)

    for attempt, units in enumerate(scalings()):
        current, magnifier = best, _Magnifier(checker, units, None if attempt else basis)
        with suppress(NumericalError):
            for _ in range(_ROUNDS):
                if best.settled or clock.expired:
                    return best
                current = magnifier.step(current, clock)
                best = better(current, best)
    return best


class _Magnifier:
    """The LP with a column for each row's level, so that rows too can have costs. Its matrix never changes."""

    def __init__(self, checker: Checker, scaling: Scaling, basis: Any) -> None:
        self._checker, self._scaling = checker, scaling
        scaled = scaling.applied(checker.program)
        self._height, self._width = scaled.matrix.shape
        matrix = sparse.hstack([scaled.matrix, -identity(self._height)])
        self._session = HighsSession(Program.of(matrix, row_lower=0.0, row_upper=0.0))
        if basis is not None:
            self._session.start_from(basis)
        self._units = np.r_[scaling.rows, scaling.columns]
        self._columns = np.r_[self._width + np.arange(self._height), np.arange(self._width)].astype(np.int32)
        self._money = cost_unit(scaled.cost)

    def _lens(self, found: Certificate) -> tuple[float, float]:
        """The amount and the cost that are to become 1."""
        price, distance = np.abs(found.price) * self._units, found.distance / self._units
        # A level that should move is either nearly at its limit, or nearly without a price.
        near = found.improvable & (distance * self._money < 1e-3 * np.minimum(price, self._money))
        amount = max((found.violation / self._units).max(initial=0.0), distance[near].max(initial=0.0))
        if (wrong := price[found.improvable & ~near]).size:
            self._money = power_of_two(float(wrong.max()))
            amount = max(amount, 1.0)
        return power_of_two(amount), self._money

    def step(self, found: Certificate, clock: Clock) -> Certificate:
        amount, money = self._lens(found)
        units, dust = self._units * amount, 0.05 * BALANCE * found.level_size
        costs = np.where(found.priced, found.price, 0.0) * self._units / money
        self._session.set_costs(self._columns, np.clip(costs, -_DEAREST, _DEAREST))
        below, above = (np.where(np.abs(room) > dust, room, 0.0) / units for room in (found.below, found.above))
        solution = self._solve(*as_limits(below, above, _FURTHEST), clock)
        if solution.status == "infeasible":
            # The program may be feasible only to within the tolerance.
            give = np.where(np.arange(len(units)) < self._height, 0.5 * BALANCE * found.level_size, 0.0)
            solution = self._solve(*as_limits((found.below - give) / units, (found.above + give) / units), clock)
        if solution.status == "unbounded":
            solution = self._solve(np.clip(below, -_FURTHEST, None), np.clip(above, None, _FURTHEST), clock)
        if not solution.found:
            raise NumericalError("The magnified program has no answer.")
        steps = solution.values[: self._width], solution.duals
        moves = steps[0] * self._scaling.columns * amount, steps[1] * money / self._scaling.rows
        values, duals = found.values + moves[0], found.duals + moves[1]
        # What is left of a step that was meant to end at zero is dust.
        sizes = (
            np.abs(new) / (np.abs(old) + units * max(np.abs(step).max(initial=0.0), 1.0))
            for new, old, units, step in (
                (values, found.values, self._scaling.columns * amount, steps[0]),
                (duals, found.duals, money / self._scaling.rows, steps[1]),
            )
        )
        return _swept(self._checker, self._checker.certify(values, duals), *sizes)

    def _solve(self, lower: Array, upper: Array, clock: Clock) -> Solution:
        self._session.set_columns(self._columns, lower, upper)
        return self._session.solve(clock, duals=True)


def elastic(program: Program, scaling: Scaling) -> Program:
    """The program with every row free to be missed, which is all that costs."""
    height, width = program.matrix.shape
    misses = sparse.diags_array(scaling.rows, shape=(height, height))
    return Program.of(
        sparse.hstack([program.matrix, misses, -misses]),
        cost=np.arange(width + 2 * height) >= width,
        row_lower=program.row_lower,
        row_upper=program.row_upper,
        lower=np.r_[program.lower, np.zeros(2 * height)],
        upper=np.r_[program.upper, np.full(2 * height, np.inf)],
    )


def directions(program: Program, scaling: Scaling) -> Program:
    """The ways in which a point can move without end, up to one unit of each column."""

    def endless(limits: Array, reach: Any) -> Array:
        return np.where(np.isinf(limits), np.sign(limits) * reach, 0.0)

    return replace(
        program,
        row_lower=np.where(np.isinf(program.row_lower), -np.inf, 0.0),
        row_upper=np.where(np.isinf(program.row_upper), np.inf, 0.0),
        lower=endless(program.lower, scaling.columns),
        upper=endless(program.upper, scaling.columns),
        offset=0.0,
    )
