"""What each limit adds to those before it, from one population of points that is squeezed by each in turn.

A limit is brought in by stages that each keep half of the points; the survivors are copied and walked apart. The
shares kept multiply to the share of the volume that is left.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from robustcap.clock import Clock
from robustcap.uncertainty.volume.body import Body, Quadric, check_time
from robustcap.uncertainty.volume.walk import Walk, edge_directions, memory

FORGOTTEN = 0.35
"""The correlation with their starting points below which copies count as separate points."""


def squeeze(body: Body, order: Sequence[int], count: int, rng: np.random.Generator, clock: Clock) -> np.ndarray:
    """The bits that each limit in `order` adds, from the body's box on. Rows are numbered first, then quadrics."""
    population = _Population(body, count, rng, clock)
    return np.array([population.impose(limit) for limit in order])


class _Population:
    def __init__(self, body: Body, count: int, rng: np.random.Generator, clock: Clock) -> None:
        self.body, self.count, self.rng, self.clock = body, count, rng, clock
        self.rows = body.rows.toarray()
        self.points = rng.uniform(body.low, body.high, (count, body.dimension)).T
        # How far each limit is still loosened; infinite until its turn comes.
        self.allowance = np.full(len(body.limits) + len(body.quadrics), math.inf)
        self.skewed = False

    def impose(self, limit: int) -> float:
        bits = 0.0
        while self.allowance[limit] > 0:
            check_time(self.clock)
            if self.points.shape[1] < 0.7 * self.count:
                self._replenish()
            excess = self._excess(limit)
            # Cutting at a point that is itself dropped makes the share kept an unbiased estimate.
            self.allowance[limit] = max(float(np.sort(excess)[int(0.45 * len(excess))]), 0.0)
            kept = excess < self.allowance[limit]
            bits -= math.log2(kept.mean())
            self.points = self.points[:, kept]
        return bits

    def _excess(self, limit: int) -> np.ndarray:
        if limit < len(self.rows):
            return self.rows[limit] @ self.points - self.body.limits[limit]
        return -self.body.quadrics[limit - len(self.rows)].slack(self.points)

    def _current(self) -> Body:
        on_rows, on_quadrics = np.split(self.allowance, [len(self.rows)])
        imposed = np.isfinite(on_rows)
        quadrics = tuple(
            Quadric(quadric.square, quadric.slope, quadric.room + extra)
            for quadric, extra in zip(self.body.quadrics, on_quadrics, strict=True)
            if math.isfinite(extra)
        )
        limits = (self.body.limits + on_rows)[imposed]
        return replace(self.body, rows=sparse.csr_array(self.rows[imposed]), limits=limits, quadrics=quadrics)

    def _replenish(self) -> None:
        body = self._current()
        start = points = self.points[:, np.resize(self.rng.permutation(self.points.shape[1]), self.count)]
        walks, sweeps = [Walk(body, None, self.rng, self.clock)], 0
        while sweeps == 0 or memory(body, start, points) > FORGOTTEN:
            self.skewed |= sweeps == 12
            if self.skewed and len(walks) == 1:
                image, _, basis = body.rounded(self.clock)
                edges = edge_directions(image)
                choices = [basis.T] if edges is None else [basis.T, edges @ basis.T]
                walks += [Walk(body, directions, self.rng, self.clock) for directions in choices]
            points = walks[-1 - sweeps % len(walks)].sweep(points)
            sweeps += 1
        self.points = points
