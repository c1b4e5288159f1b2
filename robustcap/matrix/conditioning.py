"""Brings a program's numbers into the range that solvers' absolute tolerances are made for."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from robustcap.matrix.builder import diagonal
from robustcap.matrix.program import Array, Program, power_of_two, smallest, typical
from robustcap.tolerances import BALANCE

PROHIBITIVE = 1e3
"""A cost this many times the dearest that an answer pays is a planner's way of saying "never"."""
DEAREST = 2.0**30
"""The largest cost that a solver is shown."""
_ENDLESS = 1e18
_ENTRIES, _AMOUNTS, _COSTS = (1e-6, 1e6), (1e-5, 1e8), 1e7
"""The ranges of a tidy program's entries and limits, and how far apart its costs may be."""


@dataclass(frozen=True)
class Scaling:
    """The units, all powers of two, in which a solver sees each row and column."""

    rows: Array
    columns: Array

    @classmethod
    def none(cls, program: Program) -> "Scaling":
        return cls(np.ones(len(program.row_lower)), np.ones(len(program.cost)))

    @classmethod
    def of(cls, program: Program) -> "Scaling":
        """By the program's own `units`, then evened out if its entries are still far from 1."""
        scaling = cls.by_units(program)
        entries = scaling._entries(program)
        return scaling if _within(entries.data[~program.integer[entries.col]], _ENTRIES) else scaling._evened(program)

    @classmethod
    def by_units(cls, program: Program) -> "Scaling":
        """A column without a unit takes one from the rows that it is in."""
        if program.units is None:
            return cls.none(program)
        varies, sizes = ~program.integer & (program.lower < program.upper), sparse.coo_array(abs(program.matrix))
        columns = np.where(varies | ~np.isnan(program.units), program.units, 1.0)

        def row_sizes() -> Array:
            return _greatest(sizes.row, np.nan_to_num(sizes.data * (columns * varies)[sizes.col]), sizes.shape[0])

        implied = row_sizes()[sizes.row] / sizes.data
        logs, seen = np.log2(implied[implied > 0]), sizes.col[implied > 0]
        mean = np.bincount(seen, logs, len(columns)) / np.maximum(np.bincount(seen, minlength=len(columns)), 1)
        columns = np.where(np.isnan(columns), 2.0 ** np.round(mean), columns)
        return cls(_powers(row_sizes()), columns)

    @classmethod
    def around(cls, program: Program, values: Array) -> "Scaling":
        """Each row in units of its terms at a point, and each column in the most that its rows have room for."""
        sizes = sparse.coo_array(abs(program.matrix))
        rows = abs(program.matrix) @ np.abs(values)
        columns = np.maximum(np.abs(values), smallest(values))
        rows = np.where(rows > 0, rows, _greatest(sizes.row, sizes.data * columns[sizes.col], len(rows)))
        fills = _greatest(sizes.col, sizes.data / _powers(rows)[sizes.row], len(columns))
        return cls(_powers(rows), 1 / _powers(fills))

    def _entries(self, program: Program) -> sparse.coo_array:
        entries = sparse.coo_array(abs(program.matrix))
        entries.data = entries.data * self.columns[entries.col] / self.rows[entries.row]
        return entries

    def _evened(self, program: Program) -> "Scaling":
        """Each row and each continuous column by the geometric mean of its greatest and least entry."""

        def middle(owner: Array, sizes: Array, count: int) -> Array:
            least = 1 / _powers(_greatest(owner, 1 / sizes, count))
            return _powers(np.sqrt(_greatest(owner, sizes, count) * least))

        scaling = self
        for _ in range(4):
            entries = scaling._entries(program)
            kept = ~program.integer[entries.col] & (entries.data > 0)
            row, column, sizes = entries.row[kept], entries.col[kept], entries.data[kept]
            rows = middle(row, sizes, len(self.rows))
            columns = middle(column, sizes / rows[row], len(self.columns))
            scaling = Scaling(scaling.rows * rows, scaling.columns / columns)
        return scaling

    def applied(self, program: Program, cost_unit: float = 1.0) -> Program:
        matrix = program.matrix
        if (self.rows != 1).any() or (self.columns != 1).any():
            matrix = sparse.csr_array(diagonal(1 / self.rows) @ matrix @ diagonal(self.columns))
        return Program(
            program.cost * self.columns / cost_unit,
            matrix,
            *as_limits(program.row_lower / self.rows, program.row_upper / self.rows),
            *as_limits(program.lower / self.columns, program.upper / self.columns),
            program.integer,
            program.offset / cost_unit,
        )


def as_limits(lower: Array, upper: Array, endless: float = _ENDLESS) -> tuple[Array, Array]:
    """Without those that are too far off for a solver to tell from none."""
    return np.where(lower < -endless, -np.inf, lower), np.where(upper > endless, np.inf, upper)


def cost_unit(costs: Array) -> float:
    """The unit that brings the usual cost near 16, without hiding the cheap ones or letting the dear ones overflow."""
    usual = min(typical(costs), power_of_two(256 * smallest(costs)))
    return max(usual / 16, power_of_two(float(np.abs(costs).max(initial=0.0))) / DEAREST * costs.any())


def is_tidy(program: Program) -> bool:
    """Whether, in its own units, its numbers are close enough in size for a solver's word to be taken on it."""
    scaled = Scaling.by_units(program).applied(program)
    entries, free = sparse.coo_array(abs(scaled.matrix)), scaled.lower < scaled.upper
    whole, smooth = scaled.integer[entries.col], ~scaled.integer
    # In a row with amounts in it, an integer column's entry is an amount too.
    rows = _greatest(entries.row[~whole], entries.data[~whole], entries.shape[0])
    rows = np.where(rows > 0, np.minimum(rows, 1.0), 1.0)
    limits = np.abs(np.r_[scaled.row_lower, scaled.row_upper, scaled.lower[smooth], scaled.upper[smooth]])
    return (
        _within(entries.data[~whole], _ENTRIES)
        and _within((entries.data / rows[entries.row])[whole], _AMOUNTS)
        and _within(limits[np.isfinite(limits) & (limits > BALANCE)], _AMOUNTS)
        and _rates(scaled)[free].max(initial=0.0) <= _COSTS * smallest(scaled.cost[free])
    )


def _rates(program: Program) -> Array:
    """The size of each cost for a unit of goods. An integer column's is spread over the most that it lets through."""
    entries = sparse.coo_array(abs(program.matrix))
    reach = np.maximum(_greatest(entries.col, entries.data, len(program.cost)), 1.0)
    return np.abs(program.cost) / np.where(program.integer, reach, 1.0)


def has_prohibitive(program: Program) -> bool:
    """Whether its costs are so far apart that some could hide the others."""
    return bool(_rates(program).max(initial=0.0) > 10 * PROHIBITIVE * smallest(program.cost))


def capped_costs(program: Program, values: Array, factor: float = PROHIBITIVE) -> Array:
    """The costs, with those that are prohibitive beside what a point pays lowered to where they just are.

    Only columns that cannot be negative are touched, so the capped program's optimum is never above the true one.
    """
    cost, paid = program.cost, (values != 0) & (program.cost != 0)
    rate = np.abs(cost[paid & ~program.integer]).max(initial=smallest(cost[~program.integer]))
    whole = max(float(np.abs(cost) @ np.abs(values)), smallest(cost[program.integer]))
    return np.where(program.lower >= 0, np.minimum(cost, factor * np.where(program.integer, whole, rate)), cost)


def tamed(program: Program, values: Array) -> Program:
    """A relaxation without what a point shows to be out of scale: prohibitive and trifling costs, and ample limits."""
    scaling, cost = Scaling.by_units(program), capped_costs(program, values)
    dearest = _rates(scaling.applied(replace(program, cost=cost))).max(initial=0.0)
    # Without negative costs, nothing can come to pay without limit.
    if (cost >= 0).all():
        cost = np.where((cost * scaling.columns * _COSTS < dearest) & (program.lower >= 0), 0.0, cost)
    held = np.where((program.lower == program.upper) & ~program.integer, program.lower, 0.0)
    matrix = sparse.csr_array(program.matrix @ diagonal((held == 0).astype(float)))
    matrix.eliminate_zeros()
    shift = program.matrix @ held
    row_lower, row_upper = program.row_lower - shift, program.row_upper - shift
    far_rows, far_columns = _AMOUNTS[1] * scaling.rows, _AMOUNTS[1] * scaling.columns
    lower, upper = (np.where(held == 0, limit, 0.0) for limit in (program.lower, program.upper))
    return replace(
        program,
        cost=cost,
        matrix=matrix,
        row_lower=np.where(row_lower < -far_rows, -np.inf, row_lower),
        row_upper=np.where(row_upper > far_rows, np.inf, row_upper),
        lower=np.where(lower < -far_columns, -np.inf, lower),
        upper=np.where(upper > far_columns, np.inf, upper),
        offset=program.offset + float(program.cost @ held),
    )


def _within(sizes: Array, limits: tuple[float, float]) -> bool:
    return bool(((sizes >= limits[0]) & (sizes <= limits[1]) | (sizes == 0)).all())


def _greatest(owner: Array, sizes: Array, count: int) -> Array:
    found = np.zeros(count)
    np.maximum.at(found, owner, sizes)
    return found


def _powers(sizes: Array) -> Array:
    return 2.0 ** np.round(np.log2(np.where(sizes > 0, sizes, 1.0)))
