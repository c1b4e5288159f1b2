"""Convex quadratic constraints as second-order cones, and those as linear rows.

The rows are Ben-Tal and Nemirovski's (2001): each pair of coordinates is folded towards an axis by halving angles.
They hold at every point of the cone and admit little else, so any LP solver gives valid bounds over a quadratic set.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from robustcap.case.model import Relation
from robustcap.matrix.builder import Builder
from robustcap.matrix.program import Array

FOLDS = 11
"""Each level of pairing widens the cone by 1 / cos(pi / 2^(FOLDS + 1)), which is 3e-7."""


@dataclass(frozen=True)
class Ball:
    """||factor @ u + shift|| <= slope @ u + radius. The slope is zero for an ellipsoid."""

    factor: Array
    shift: Array
    slope: Array
    radius: float

    def slack(self, point: Array) -> float:
        return float(self.slope @ point + self.radius - np.linalg.norm(self.factor @ point + self.shift))

    def size(self, point: Array) -> float:
        return abs(float(self.slope @ point + self.radius))

    def widened(self, after: int, before: int = 0) -> "Ball":
        """The same ball among so many more columns."""
        more = before, after
        return Ball(np.pad(self.factor, ((0, 0), more)), self.shift, np.pad(self.slope, more), self.radius)


def ball(relation: Relation, position: Mapping[str, int]) -> Ball:
    """Complete the square. What is linear outside the square makes a paraboloid, which is a rotated cone."""
    names = sorted({name for pair in relation.quadratic for name in pair}, key=position.__getitem__)
    local = {name: i for i, name in enumerate(names)}
    square = np.zeros((len(names), len(names)))
    for (a, b), value in relation.quadratic.items():
        square[local[a], local[b]] += value / 2
        square[local[b], local[a]] += value / 2
    # Equal diagonals keep quantities of very different sizes from hiding each other's curvature.
    scale = np.sqrt(np.where(square.diagonal() > 0, square.diagonal(), 1.0))
    curvature, axes = np.linalg.eigh(square / np.outer(scale, scale))
    kept = curvature > 1e-12 * curvature.max()
    columns = [position[name] for name in names]
    factor, linear = np.zeros((kept.sum(), len(position))), np.zeros(len(position))
    factor[:, columns] = (axes[:, kept] * np.sqrt(curvature[kept])).T * scale
    for name, value in relation.linear.items():
        linear[position[name]] = value
    shift = axes[:, kept].T @ (linear[columns] / scale) / (2 * np.sqrt(curvature[kept]))
    rest, room = linear - 2 * factor.T @ shift, relation.upper + shift @ shift
    if np.abs(rest).max() <= 1e-9 * np.abs(linear).max():
        room = 0.0 if abs(room) <= 1e-13 * abs(relation.upper) else room
        return Ball(factor, shift, np.zeros(len(position)), float(np.sign(room) * np.sqrt(abs(room))))
    unit = max(np.sqrt(abs(room)), np.abs(rest).max() / np.abs(factor).max())
    slope = -rest / (2 * unit)
    return Ball(np.vstack([factor, slope]), np.r_[shift, (room / unit - unit) / 2], slope, (room / unit + unit) / 2)


def _add_length(builder: Builder, cone: Ball, point: Array, one: Array) -> Array:
    """Add a column that is at least ||factor @ point + shift * one||, to within the folds' accuracy."""
    sides = builder.columns(len(cone.shift))
    for sign in (1, -1):
        terms = (sign * cone.factor, point), (sign * cone.shift[:, None], one)
        builder.rows((np.eye(len(sides)), sides), *terms, lower=0.0)
    queue = list(sides)
    while len(queue) > 1:
        along, across, *queue = queue
        for fold in range(1, FOLDS + 1):
            cos, sin = np.cos(np.pi / 2 ** (fold + 1)), np.sin(np.pi / 2 ** (fold + 1))
            old, (along, across) = (along, across), builder.columns(2)
            block = [[-cos, -sin, 1, 0], [sin, -cos, 0, 1], [-sin, cos, 0, 1]]
            builder.rows((block, np.array([*old, along, across])), lower=0.0, upper=[0, np.inf, np.inf])
        builder.rows(([np.tan(np.pi / 2 ** (FOLDS + 1)), -1], np.array([along, across])), lower=0.0)
        queue.append(along)
    return np.array(queue)


def add_ball(builder: Builder, cone: Ball, point: Array, one: Array) -> Array:
    """Hold the columns `point` in the ball, where the column `one` is 1. Returns the row that does so."""
    length = _add_length(builder, cone, point, one)
    return builder.rows((cone.slope, point), ([cone.radius], one), ([-1.0], length), lower=0.0)
