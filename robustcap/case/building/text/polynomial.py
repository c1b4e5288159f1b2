"""Polynomials of degree two at most: the values that the constraint parser computes with."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np


@dataclass
class Polynomial:
    """Coefficients by sorted tuple of names; the constant has the empty tuple. No coefficient is zero."""

    terms: dict[tuple[str, ...], float] = field(default_factory=dict)

    @classmethod
    def number(cls, value: float) -> "Polynomial":
        return cls({(): value} if value else {})

    @property
    def degree(self) -> int:
        return max(map(len, self.terms), default=0)

    @property
    def constant(self) -> float:
        return self.terms.get((), 0.0)

    @property
    def linear(self) -> dict[str, float]:
        return {names[0]: value for names, value in self.terms.items() if len(names) == 1}

    @property
    def quadratic(self) -> dict[tuple[str, str], float]:
        return {(names[0], names[1]): value for names, value in self.terms.items() if len(names) == 2}

    @property
    def is_finite(self) -> bool:
        return all(map(math.isfinite, self.terms.values()))

    def add(self, other: "Polynomial", factor: float = 1.0) -> None:
        """Add in place, so that a long sum takes linear time."""
        for names, value in other.terms.items():
            self._add_term(names, factor * value)

    def times(self, other: "Polynomial") -> "Polynomial":
        product = Polynomial()
        for left, a in self.terms.items():
            for right, b in other.terms.items():
                product._add_term(tuple(sorted(left + right)), a * b)
        return product

    def over(self, divisor: float) -> "Polynomial":
        return Polynomial({names: value / divisor for names, value in self.terms.items() if value / divisor})

    def _add_term(self, names: tuple[str, ...], value: float) -> None:
        total = self.terms.get(names, 0.0) + value
        # 0.1 a + 0.2 a - 0.3 a leaves rounding dust, which a solver would take for a coefficient.
        if total == 0 or abs(total) < 1e-15 * abs(value):
            self.terms.pop(names, None)
        else:
            self.terms[names] = total


def is_convex(quadratic: Mapping[tuple[str, str], float]) -> bool:
    """Whether the quadratic form is positive semidefinite."""
    squares = {a: value for (a, b), value in quadratic.items() if a == b}
    crossed = {pair: value for pair, value in quadratic.items() if pair[0] != pair[1]}
    index = {name: i for i, name in enumerate(coupled_names(quadratic))}
    if any(value < 0 for value in squares.values()) or any(name not in squares for name in index):
        return False
    # A unit diagonal makes the tolerance independent of each quantity's scale.
    matrix = np.eye(len(index))
    for (a, b), value in crossed.items():
        matrix[index[a], index[b]] = matrix[index[b], index[a]] = value / 2 / squares[a] ** 0.5 / squares[b] ** 0.5
    return not index or bool(np.abs(matrix).max() < 2 and np.linalg.eigvalsh(matrix)[0] >= -1e-9)


def coupled_names(quadratic: Mapping[tuple[str, str], float]) -> list[str]:
    """The names that are multiplied by another name."""
    return list(dict.fromkeys(name for pair in quadratic if pair[0] != pair[1] for name in pair))
