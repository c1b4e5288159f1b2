"""The vertices of a small polytope, by the double description method."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from robustcap.clock import Clock
from robustcap.matrix.builder import identity
from robustcap.matrix.program import Array, Program
from robustcap.tolerances import BALANCE, POINT, ROUNDING
from robustcap.uncertainty.region.budgets import Budgets
from robustcap.uncertainty.region.composed import Composed
from robustcap.uncertainty.region.region import Region

_ON_FACET = 3 * BALANCE
_MOST_TOUCHES = 10_000_000
"""Vertices times faces."""


@dataclass(frozen=True)
class Cell:
    """A polytope as its vertices, one to a row, and for each the facets that it lies on."""

    points: Array
    touches: Array

    def cut(self, direction: Array, limit: float) -> tuple["Cell", "Cell"]:
        """The parts where direction @ x is at most, and at least, the limit. Either may have no points."""
        excess = self.points @ direction - limit
        near = _ON_FACET * (np.abs(self.points) @ np.abs(direction) + abs(limit))
        side = np.where(np.abs(excess) <= near, 0, np.sign(excess))
        inside, outside = self._edges(np.flatnonzero(side < 0), np.flatnonzero(side > 0))
        share = (excess[inside] / (excess[inside] - excess[outside]))[:, None]
        crossings = self.points[inside] + share * (self.points[outside] - self.points[inside])
        along = np.c_[self.touches[inside] & self.touches[outside], np.ones(len(inside), dtype=bool)]

        def part(kept: Array) -> Cell:
            touches = np.vstack([np.c_[self.touches[kept], side[kept] == 0], along])
            return Cell(np.vstack([self.points[kept], crossings]), touches[:, touches.any(axis=0)])

        return part(side <= 0), part(side >= 0)

    @np.errstate(invalid="ignore")  # Some BLAS builds raise the flag on products of zeros and ones.
    def _edges(self, first: Array, second: Array) -> tuple[Array, Array]:
        """Two vertices span an edge if no third lies on all the facets that they share."""
        touches = self.touches.astype(np.float32)
        dimension = np.linalg.matrix_rank(self.points - self.points[0], tol=1e-7 * np.abs(self.points).max())
        ends = np.argwhere(touches[first] @ touches[second].T >= dimension - 1)
        a, b = first[ends[:, 0]], second[ends[:, 1]]
        is_edge = np.zeros(len(a), dtype=bool)
        for start in range(0, len(a), 1000):
            shared = touches[a[start : start + 1000]] * touches[b[start : start + 1000]]
            is_edge[start : start + 1000] = (shared @ touches.T == shared.sum(axis=1)[:, None]).sum(axis=1) == 2
        return a[is_edge], b[is_edge]


def cells_of(region: Region, most: int, clock: Clock, maximal: bool = True) -> list[Cell] | None:
    """The set, as one cell for each pattern of outages, or each `maximal` one. `most` is for all."""
    if not isinstance(region, Composed):
        return [cell] if (cell := enumerate_vertices(region, most, clock)) else None
    if (cell := enumerate_vertices(region.inner, most, clock)) is None:
        return None
    patterns = region.failures.hardest(np.ones(len(region.failures), dtype=bool), most // len(cell.points), maximal)
    if patterns is None or len(patterns) * len(cell.points) > most:
        return None
    return [Cell(np.array([region.point(x, pattern) for x in cell.points]), cell.touches) for pattern in patterns]


def enumerate_vertices(region: Region, most: int, clock: Clock) -> Cell | None:
    """None if the set is curved, or if it or a step towards it has more than about `most` vertices or faces."""
    if region.balls or (region.high > region.low).sum() >= min(most, 60):
        return None
    budgets = region.budgets.within(region.low, region.high) if region.budgets else region.budgets
    faces = (2.0 ** budgets.sizes.clip(max=60)).sum()
    if faces > 8 * most or len(region.budgets.centres) >= 60:
        return None
    # Helpers double the dimension, and make each step slower.
    cell = _cut_out(region.lifted[0], len(region.names), (2 if region.budgets else 4) * most, clock)
    if cell and region.budgets:
        cell = _shadow(cell, region, budgets) if faces * len(cell.points) <= _MOST_TOUCHES else None
    # Ranges of very different sizes can defeat the tolerance.
    sound = cell and len(cell.points) <= most and all(region.contains(point, region.accuracy) for point in cell.points)
    return cell if sound else None


def _cut_out(linear: Program, quantities: int, most: int, clock: Clock) -> Cell | None:
    """In the unit box, starting from a simplex around it. Rows go first: they often spare the box's 2^n corners."""
    free = np.flatnonzero(linear.upper > linear.lower)
    count, width = len(free), (linear.upper - linear.lower)[free]
    cell = Cell(np.vstack([np.eye(count) * count, np.zeros(count)]), ~np.eye(count + 1, dtype=bool))
    rows, base = linear.matrix[:, free].toarray() * width, linear.matrix @ linear.lower
    directions = np.vstack([rows, -rows, np.eye(count)])
    limits = np.r_[linear.row_upper - base, base - linear.row_lower, np.ones(count)]
    # The budgets first, then all the limits of one helper after another: that keeps the steps small.
    helpers = (directions != 0) & (free >= quantities)
    turns = np.where(helpers.sum(axis=1) == 1, helpers @ free, np.where(helpers.any(axis=1), 0, np.inf))
    order = np.argsort(turns, kind="stable")
    for direction, limit in zip(directions[order], limits[order], strict=True):
        if np.isfinite(limit) and direction.any():
            # The set is known not to be empty, so a limit just short of the cell is rounding.
            cell = cell.cut(direction, max(limit, (cell.points @ direction).min()))[0]
            if len(cell.points) > most or clock.expired:
                return None
    points = np.tile(linear.lower, (len(cell.points), 1))
    points[:, free] += np.clip(cell.points, 0, 1) * width
    return Cell(points, cell.touches)


@np.errstate(invalid="ignore")
def _shadow(lifted: Cell, region: Region, budgets: Budgets) -> Cell:
    """The set without its helpers. A point stays a vertex unless another lies on all the faces that it lies on."""
    points, (faces, ends, _) = lifted.points[:, : len(region.names)], budgets.faces()
    box = identity(len(region.names))
    rows = sparse.vstack([faces, region.matrix, -region.matrix, box, -box], format="csr")
    limits = np.r_[ends, region.row_upper, -region.row_lower, region.high, -region.low]
    near = abs(rows) @ (POINT * (region.high - region.low) + 100 * ROUNDING * region.high)
    touches = limits - near <= (rows @ points.T).T
    distinct = np.sort(np.unique(np.packbits(touches, axis=1), axis=0, return_index=True)[1])
    points, touches = points[distinct], touches[distinct].astype(np.float32)
    parts = np.array_split(touches, len(touches) // 1000 + 1)
    kept = np.concatenate([(part @ touches.T == part.sum(axis=1)[:, None]).sum(axis=1) == 1 for part in parts])
    return Cell(points[kept], touches[kept][:, touches[kept].any(axis=0)] > 0)
