"""Assembles a Program from blocks of columns and rows."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from robustcap.matrix.program import Array, Program, filled


class Builder:
    """`columns` and `rows` return the positions that they took, for reading the solution."""

    def __init__(self) -> None:
        self._columns: list[tuple[Array, ...]] = []
        self._limits: list[tuple[Array, Array]] = [(np.zeros(0), np.zeros(0))]
        self._entries: list[tuple[Array, Array, Array]] = [(np.zeros(0), np.zeros(0, int), np.zeros(0, int))]
        self._height = self._width = 0

    def columns(
        self,
        count: int,
        *,
        cost: ArrayLike = 0.0,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
        integer: ArrayLike = False,
        units: ArrayLike | None = None,
    ) -> Array:
        vectors = (filled(value, count) for value in (cost, lower, upper, np.nan if units is None else units))
        self._columns.append((*vectors, filled(integer, count, bool)))
        self._width += count
        return np.arange(self._width - count, self._width)

    def rows(self, *terms: tuple[Any, Array], lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf) -> Array:
        """Add lower <= sum(block @ x[columns]) <= upper over the (block, columns) terms. A vector is one row."""
        count = 0
        for block, columns in terms:
            entries = sparse.coo_array(block if sparse.issparse(block) else np.atleast_2d(block))
            count = entries.shape[0]
            self._entries.append((entries.data, entries.row + self._height, np.asarray(columns, int)[entries.col]))
        self._limits.append((filled(lower, count), filled(upper, count)))
        self._height += count
        return np.arange(self._height - count, self._height)

    def include(self, program: Program, weight: float = 1.0) -> Array:
        """Add a whole program on columns of its own, its costs multiplied by `weight`."""
        columns = self.columns(
            len(program.cost),
            cost=weight * program.cost,
            lower=program.lower,
            upper=program.upper,
            integer=program.integer,
            units=program.units,
        )
        self.rows((program.matrix, columns), lower=program.row_lower, upper=program.row_upper)
        return columns

    def program(self, offset: float = 0.0) -> Program:
        cost, lower, upper, units, integer = map(np.concatenate, zip(*self._columns, strict=True))
        row_lower, row_upper = map(np.concatenate, zip(*self._limits, strict=True))
        values, rows, columns = map(np.concatenate, zip(*self._entries, strict=True))
        matrix = sparse.csr_array((values.astype(float), (rows, columns)), shape=(self._height, self._width))
        matrix.eliminate_zeros()
        scaled = np.any(units[~np.isnan(units)] != 1)
        return Program(cost, matrix, row_lower, row_upper, lower, upper, integer, offset, units if scaled else None)


def identity(size: int) -> sparse.csr_array:
    return sparse.eye_array(size, format="csr")


def diagonal(values: Array) -> sparse.csr_array:
    index = np.arange(len(values))
    return sparse.csr_array((np.asarray(values, float), (index, index)), shape=(len(values), len(values)))


def positive_part(matrix: Any) -> sparse.csr_array:
    """Without stored zeros, which count as entries and make NaN of an infinite limit."""
    part = sparse.csr_array(matrix.maximum(0))
    part.eliminate_zeros()
    return part


def reach(matrix: Any, lower: Array, upper: Array) -> tuple[Array, Array]:
    """The least and the greatest value of each row over a box."""
    rising, falling = positive_part(matrix), positive_part(-matrix)
    return rising @ lower - falling @ upper, rising @ upper - falling @ lower
