"""Sets of equal information: the same set, turned about its centre."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from robustcap.case.building.text.expressions import parse_constraint
from robustcap.case.model import Case, Constraint
from robustcap.clock import Clock
from robustcap.uncertainty.region.budgets import Budgets
from robustcap.uncertainty.region.restating import (
    case_with,
    linear_text,
    number,
    range_text,
    rounded_outwards,
    squares_text,
)
from robustcap.uncertainty.volume.body import check_time, check_time_to_factorise
from robustcap.uncertainty.volume.geometry import Box, Geometry, default_frame


def turned_cases(
    geometry: Geometry, count: int, degrees: float | None, *, seed: int, clock: Clock
) -> list[tuple[Case, list[str]]]:
    """Each turned case, with the quantities that would be negative in it if they could.

    All get one min/max box, which holds every one of them, so that their bits are measured against the same region.
    """
    region = geometry.region
    rotations = [Rotation.random(geometry, degrees, np.random.default_rng([seed, k]), clock) for k in range(count)]
    ranges = np.array([*(rotation.ranges(clock) for rotation in rotations), default_frame(region)])
    margin = 1e-4 * (ranges[:, 1] - ranges[:, 0]).max(axis=0) * bool(region.balls)
    ends = zip(ranges[:, 0].min(axis=0) - margin, ranges[:, 1].max(axis=0) + margin, strict=True)
    low, high = np.maximum([rounded_outwards(*pair) for pair in ends], 0.0).T
    box = np.where(geometry.varies, low, region.low), np.where(geometry.varies, high, region.high)
    clipped = [np.flatnonzero(least < -1e-9 * high) for least in ranges[:-1, 0]]
    return [
        (rotation.case(box, clock), [region.names[j] for j in negative])
        for rotation, negative in zip(rotations, clipped, strict=True)
    ]


@dataclass(frozen=True, eq=False)
class Rotation:
    """Moves each point u of a set to centre + turn @ (u - centre). Fixed quantities and equalities stay as they are."""

    geometry: Geometry
    turn: np.ndarray

    @classmethod
    def random(cls, geometry: Geometry, degrees: float | None, rng: np.random.Generator, clock: Clock) -> "Rotation":
        """By `degrees` in each of as many random, mutually perpendicular planes as fit; by random angles without."""
        size = geometry.dimension
        check_time_to_factorise(clock, 4 * len(geometry.origin), size)
        flat = np.linalg.qr(geometry.basis.toarray())[0]
        planes = flat @ np.linalg.qr(rng.standard_normal((size, size)))[0][:, : size - size % 2]
        angles = rng.uniform(0, math.pi, size // 2) if degrees is None else np.full(size // 2, math.radians(degrees))
        change = linalg.block_diag(*([[math.cos(a) - 1, -math.sin(a)], [math.sin(a), math.cos(a) - 1]] for a in angles))
        return cls(geometry, np.eye(len(flat)) + planes @ change @ planes.T * np.outer(*[geometry.varies] * 2))

    def moved(self, point: np.ndarray) -> np.ndarray:
        return self.geometry.origin + self.turn @ (point - self.geometry.origin)

    def ranges(self, clock: Clock) -> Box:
        """The least and greatest value of each quantity in the turned set, which may be negative."""

        def end(index: int, sign: int) -> float:
            check_time(clock)
            return float(self.moved(self.geometry.region.maximise(sign * self.turn[index]))[index])

        low, high = (np.array([end(index, sign) for index in range(len(self.turn))]) for sign in (-1, 1))
        return low, high

    def case(self, box: Box, clock: Clock) -> Case:
        """The case with the turned set, and with `box` as its min and max."""
        region = self.geometry.region
        case, centre = region.case, self.geometry.origin
        given = np.array([quantity.nominal for quantity in case.quantities], dtype=float)
        nominal = self.moved(np.where(np.isnan(given), centre, given))
        changed = {
            quantity.name: replace(
                quantity,
                min=float(box[0][j]),
                max=float(box[1][j]),
                nominal=None if math.isnan(given[j]) or nominal.min() < 0 else float(number(nominal[j])),
            )
            for j, quantity in enumerate(case.quantities)
            if region.lower[j] < region.upper[j]
        }
        constraints = []
        for name, text in self._statements():
            check_time(clock)
            constraints.append(Constraint(text, parse_constraint(text, region.names), name))
        return case_with(case, changed, tuple(constraints))

    def _statements(self) -> Iterator[tuple[str, str]]:
        region = self.geometry.region
        taken: set[str] = set()

        def named(name: str) -> str:
            unique = next(n for k in range(1, len(taken) + 2) if (n := name + f" ({k})" * (k > 1)) not in taken)
            taken.add(unique)
            return unique

        def label(owner: int) -> str:
            return named(f"{region.case.constraints[owner].name or f'constraint {owner + 1}'}, turned")

        margin = 1e-4 * self.geometry.widths
        for j in np.flatnonzero(self.geometry.varies).tolist():
            # A limit that the set does not reach says nothing, so it need not be carried along.
            low = region.lower[j] if region.low[j] <= region.lower[j] + margin[j] else -math.inf
            high = region.upper[j] if region.high[j] >= region.upper[j] - margin[j] else math.inf
            if math.isfinite(low) or math.isfinite(high):
                yield named(f"range of {region.names[j]}, turned"), self._range(np.eye(1, len(margin), j)[0], low, high)
        for row, owner in enumerate(region.row_owners):
            weights = region.matrix[[row]].toarray()[0]
            if weights.any():
                yield label(owner), self._range(weights, region.row_lower[row], region.row_upper[row])
        for row, owner in enumerate(region.budgets.owners):
            yield label(owner), self._budget(region.budgets.part(np.arange(len(region.budgets)) == row))
        for ball, owner in zip(region.balls, region.ball_owners, strict=True):
            factor, shift = self._turned(ball.factor)
            if not ball.slope.any():
                yield (
                    label(owner),
                    f"{squares_text(factor, shift + ball.shift, region.names)} <= {number(ball.radius**2)}",
                )
                continue
            # A paraboloid's last row is its slope, so that two of its squares cancel to a linear term.
            slope, offset, gap = factor[-1], shift[-1], ball.radius - ball.shift[-1]
            limit = linear_text(2 * gap * slope, region.names, gap * (2 * offset + ball.radius + ball.shift[-1]))
            yield label(owner), f"{squares_text(factor[:-1], (shift + ball.shift)[:-1], region.names)} <= {limit}"

    def _budget(self, budget: Budgets) -> str:
        """A term that is steeper on one side is a multiple of its absolute value, plus a linear part."""
        names, weights = self.geometry.region.names, budget.weights.toarray()[0]
        sizes, leans = weights * (budget.above + budget.below) / 2, weights * (budget.above - budget.below) / 2
        directions, shifts = self._turned(budget.directions.toarray())
        terms = [
            f"{number(size)}*abs({linear_text(direction, names, constant)})"
            for size, direction, constant in zip(sizes, directions, shifts - budget.centres, strict=True)
        ]
        (linear,), (shift,) = self._turned(budget.linear.toarray() + budget.directions.T @ leans)
        limit = linear_text(-linear, names, budget.upper[0] + leans @ budget.centres - shift)
        return f"{' + '.join(terms)} <= {limit or 0}"

    def _range(self, weights: np.ndarray, low: float, high: float) -> str:
        (turned,), (shift,) = self._turned(weights[None, :])
        return range_text(turned, self.geometry.region.names, low - shift, high - shift)

    def _turned(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """`new` and `shift` such that rows @ u = new @ moved(u) + shift."""
        new = rows @ self.turn.T
        new[np.abs(new) < 1e-13 * np.abs(new).max(axis=1, keepdims=True)] = 0.0
        return new, (rows - new) @ self.geometry.origin
