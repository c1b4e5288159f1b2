"""What a point and its duals prove about an LP, worked out from the program's own numbers.

Rows and columns are treated alike, rows first: each has a level between two limits, and a price. For any prices, no
point costs less than this one by more than the sum of each price times its level's distance from the limit it favours.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from robustcap.matrix.program import Array, Program
from robustcap.tolerances import BALANCE, EXACT, PRICE, ROUNDING


@dataclass(frozen=True)
class Certificate:
    """`level_size` and `price_size` are the sums of the terms behind each level and price, without their signs."""

    values: Array
    duals: Array
    objective: float
    gross: float
    """The costs paid and earned, without their signs."""
    below: Array
    above: Array
    """From each level to its two limits."""
    level_size: Array
    price: Array
    price_size: Array

    @cached_property
    def violation(self) -> Array:
        """By how much each level breaks a limit, where that is more than the tolerance."""
        excess = np.maximum(self.below, -self.above)
        return np.where(excess > BALANCE * self.level_size, excess, 0.0)

    @property
    def holds(self) -> bool:
        return not self.violation.any()

    @cached_property
    def priced(self) -> Array:
        return np.abs(self.price) > PRICE * self.price_size

    @cached_property
    def distance(self) -> Array:
        """From each level to the limit that its price favours."""
        return np.abs(np.where(self.price > 0, self.below, self.above))

    @cached_property
    def improvable(self) -> Array:
        """The levels that it would pay to move."""
        return self.priced & (self.distance > BALANCE * self.level_size)

    @property
    def settled(self) -> bool:
        return self.holds and not self.improvable.any()

    @cached_property
    def gap(self) -> float:
        """The most by which another point could cost less."""
        reach = np.where(self.priced, self.distance, np.minimum(self.distance, self.level_size))
        return float(np.abs(self.price) @ reach + ROUNDING * self.price_size @ self.level_size)

    @property
    def sharp(self) -> bool:
        return self.holds and self.gap <= EXACT * self.gross

    @property
    def bound(self) -> float:
        return self.objective if self.sharp else self.objective - self.gap

    @property
    def shows_infeasible(self) -> bool:
        """For a program without costs: whether the duals weigh its rows into one that no point can meet."""
        margin = np.where(self.priced, np.where(self.price > 0, self.below, self.above), 0.0)
        return bool(self.price @ margin > 0.1 * BALANCE * (np.abs(self.price) * self.priced) @ self.level_size)


class Checker:
    """Makes certificates for one program, whose costs and limits may change in between."""

    def __init__(self, program: Program) -> None:
        self.program, self._sizes = program, abs(program.matrix)

    @cached_property
    def _transposed(self) -> tuple[sparse.csc_array, sparse.csc_array]:
        return self.program.matrix.T, self._sizes.T

    def holds(self, values: Array) -> bool:
        """Whether a point within the columns' limits meets every row."""
        program = self.program
        level, slack = program.matrix @ values, BALANCE * (self._sizes @ np.abs(values))
        return not ((level + slack < program.row_lower) | (level - slack > program.row_upper)).any()

    def certify(self, values: Array, duals: Array, cost: Array | None = None) -> Certificate:
        """The point is first brought within the columns' limits, and a dual that favours no limit is dropped."""
        program, (back, back_sizes), join = self.program, self._transposed, np.concatenate
        cost = program.cost if cost is None else cost
        values = np.minimum(np.maximum(values, program.lower), program.upper)
        duals = np.where(np.isinf(np.where(duals > 0, program.row_lower, program.row_upper)), 0.0, duals)
        amounts, weights, rates = np.abs(values), np.abs(duals), np.abs(cost)
        level = join((program.matrix @ values, values))
        return Certificate(
            values,
            duals,
            float(cost @ values) + program.offset,
            float(rates @ amounts),
            join((program.row_lower, program.lower)) - level,
            join((program.row_upper, program.upper)) - level,
            join((self._sizes @ amounts, amounts)),
            join((duals, cost - back @ duals)),
            join((weights, rates + back_sizes @ weights)),
        )
