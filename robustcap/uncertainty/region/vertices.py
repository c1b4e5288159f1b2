"""The vertices of a small polytope, by the double description method."""

from dataclasses import dataclass

import numpy as np

from robustcap.clock import Clock
from robustcap.matrix.program import Array
from robustcap.tolerances import BALANCE
from robustcap.uncertainty.region.region import Region

_ON_FACET = 3 * BALANCE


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


def enumerate_vertices(region: Region, most: int, clock: Clock) -> Cell | None:
    """None if the set is curved, or if it or a step towards it has more than about `most` vertices or faces."""
    free = np.flatnonzero(region.high > region.low)
    if region.balls or len(free) >= min(most, 60):
        return None
    budgets = region.budgets.within(region.low, region.high) if region.budgets else region.budgets
    if (2.0 ** budgets.sizes.clip(max=60)).sum() > most:
        return None
    # Work in the unit box, starting from a simplex around it. Rows go first: they often spare the box's 2^n corners.
    count, width = len(free), (region.high - region.low)[free]
    cell = Cell(np.vstack([np.eye(count) * count, np.zeros(count)]), ~np.eye(count + 1, dtype=bool))
    rows, base = region.matrix[:, free].toarray() * width, region.matrix @ region.low
    directions = np.vstack([rows, -rows, np.eye(count)])
    limits = np.r_[region.row_upper - base, base - region.row_lower, np.ones(count)]
    if budgets:
        faces, ends, _ = budgets.faces()
        directions = np.vstack([directions, faces[:, free].toarray() * width])
        limits = np.r_[limits, ends - faces @ region.low]
    for direction, limit in zip(directions, limits, strict=True):
        if np.isfinite(limit) and direction.any():
            # The set is known not to be empty, so a limit just short of the cell is rounding.
            cell = cell.cut(direction, max(limit, (cell.points @ direction).min()))[0]
            if len(cell.points) > 4 * most or clock.expired:
                return None
    points = np.tile(region.low, (len(cell.points), 1))
    points[:, free] += np.clip(cell.points, 0, 1) * width
    # Ranges of very different sizes can defeat the tolerance.
    sound = len(points) <= most and all(region.contains(point, region.accuracy) for point in points)
    return Cell(points, cell.touches) if sound else None
