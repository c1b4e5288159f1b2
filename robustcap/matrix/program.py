"""A linear or mixed-integer program in matrix form."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

Array = NDArray[Any]


def filled(value: ArrayLike, size: int, kind: type = float) -> Array:
    """A new vector from a scalar or from a vector of that size."""
    return np.array(np.broadcast_to(value, size), dtype=kind)


def power_of_two(value: float) -> float:
    """The power of two nearest to a positive value, else 1. Scaling by it loses no precision."""
    return float(2.0 ** np.round(np.log2(value))) if 0 < value < np.inf else 1.0


def typical(values: Array) -> float:
    """The size of the median finite nonzero entry, as a power of two. It suits a unit, and never a tolerance."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    return power_of_two(float(np.median(sizes))) if len(sizes) else 1.0


def smallest(values: Array) -> float:
    """The size of the smallest finite nonzero entry, else 1."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    return float(sizes.min()) if len(sizes) else 1.0


def unit_for(amounts: Array) -> float:
    """The unit in which to solve for amounts of this size: 1 unless they are very large or very small."""
    middle, largest = typical(amounts), float(np.max(amounts[np.isfinite(amounts)], initial=0.0))
    return 1.0 if not largest or (middle >= 0.25 and largest <= 1e5) else power_of_two(np.sqrt(middle * largest) / 128)


@dataclass(frozen=True)
class Program:
    """Minimise cost @ x + offset over row_lower <= matrix @ x <= row_upper and lower <= x <= upper.

    Where amounts are far from 1, `units` gives the unit in which to solve for each column, or NaN for any that suits.
    """

    cost: Array
    matrix: sparse.csr_array
    row_lower: Array
    row_upper: Array
    lower: Array
    upper: Array
    integer: Array
    offset: float = 0.0
    units: Array | None = None

    @classmethod
    def of(
        cls,
        matrix: Any,
        *,
        cost: ArrayLike = 0.0,
        row_lower: ArrayLike = -np.inf,
        row_upper: ArrayLike = np.inf,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
        integer: ArrayLike = False,
        offset: float = 0.0,
    ) -> "Program":
        """A program from any kind of matrix, with scalars standing for whole vectors."""
        matrix = sparse.csr_array(matrix, dtype=float)
        rows, columns = matrix.shape
        return cls(
            filled(cost, columns),
            matrix,
            filled(row_lower, rows),
            filled(row_upper, rows),
            filled(lower, columns),
            filled(upper, columns),
            filled(integer, columns, bool),
            offset,
        )

    def copy(self) -> "Program":
        """A program whose vectors can be changed without changing this one."""
        vectors = ("cost", "row_lower", "row_upper", "lower", "upper")
        return replace(self, **{name: getattr(self, name).copy() for name in vectors})

    def relaxed(self) -> "Program":
        return replace(self, integer=np.zeros_like(self.integer))

    def fixed(self, columns: Array, values: Array) -> "Program":
        """The program with some columns held at values, and no longer integer."""
        lower, upper, integer = self.lower.copy(), self.upper.copy(), self.integer.copy()
        lower[columns] = upper[columns] = values
        integer[columns] = False
        return replace(self, lower=lower, upper=upper, integer=integer)

    def with_rows(self, matrix: Any, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf) -> "Program":
        count = matrix.shape[0]
        return replace(
            self,
            matrix=sparse.vstack([self.matrix, sparse.csr_array(matrix)], format="csr"),
            row_lower=np.r_[self.row_lower, filled(lower, count)],
            row_upper=np.r_[self.row_upper, filled(upper, count)],
        )
