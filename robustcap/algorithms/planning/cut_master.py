"""The LP of a design under Benders cuts. It holds the cuts that have lately bound, and the rest wait in a pool."""

import numpy as np
from scipy import sparse

from robustcap.algorithms.planning.cuts import Cut
from robustcap.backends.growing import GrowingSession
from robustcap.backends.session import Solution
from robustcap.clock import Clock
from robustcap.errors import NumericalError
from robustcap.matrix.builder import diagonal
from robustcap.matrix.program import Array, Program
from robustcap.tolerances import ROUNDING

_MOST_NUMBERS = 30_000_000
"""What the pool may hold, in its cuts and their demands."""


class CutMaster:
    """Every column of `design` has limits. It is solved with each between 0 and 1, and with costs in `unit`."""

    def __init__(self, design: Program, first: Cut) -> None:
        self.design, (self._parts, width) = design, first.planes.shape
        self._worst_parts = self._parts - first.nominal_parts
        self._scale = np.where(design.upper > 0, design.upper, 1.0)
        self._unit = float(np.abs(first.planes[:, 0]).sum() + np.abs(design.cost) @ self._scale) / 1000 or 1.0
        rows = design.matrix @ diagonal(self._scale)
        self._sizes = np.maximum(abs(rows).sum(axis=1), 1e-300)
        program = Program.of(
            sparse.hstack([diagonal(1 / self._sizes) @ rows, sparse.csr_array((len(self._sizes), self._parts))]),
            cost=np.r_[design.cost * self._scale / self._unit, np.ones(self._parts)],
            row_lower=design.row_lower / self._sizes,
            row_upper=design.row_upper / self._sizes,
            lower=np.r_[design.lower / self._scale, np.full(self._parts, -np.inf)],
            upper=np.r_[design.upper / self._scale, np.full(self._parts, np.inf)],
        )
        self._session, self._columns = GrowingSession(program), np.arange(width - 1, dtype=np.int32)
        room = min(_MOST_NUMBERS // (first.planes.size + len(first.point)), 20_000 // self._parts)
        self._pool, self.points = np.repeat(first.planes[None], max(room, 2), axis=0), [first.point]
        self._added = 1
        self._held: Array = np.zeros((0, width))
        self._held_parts: Array = np.zeros(0, dtype=int)
        self._idle: Array = np.zeros(0)
        self._hold(first.planes, np.arange(self._parts))

    def add(self, cut: Cut) -> None:
        place, self._added = self._added % len(self._pool), self._added + 1
        self._pool[place], self.points[place : place + 1] = cut.planes, [cut.point]

    def heights(self, values: Array) -> Array:
        """Of each cut in the pool and each part."""
        pool = self._pool[: len(self.points)]
        return (pool.reshape(-1, pool.shape[2]) @ np.r_[1.0, values]).reshape(-1, self._parts)

    def dearest_first(self, values: Array) -> Array:
        """The places of the pool's `points`, by what their cuts say of a design."""
        return np.argsort(-self.heights(values)[:, : self._worst_parts].sum(axis=1))

    def cost(self, values: Array) -> float:
        """The worst case of a design, or its blend, as far as the cuts know it."""
        return float(self.design.offset + self.design.cost @ values + self.heights(values).max(axis=0).sum())

    def _hold(self, planes: Array, parts: Array) -> None:
        self._session.add_rows(
            np.c_[-planes[:, 1:] * self._scale / self._unit, np.eye(self._parts)[parts]], planes[:, 0] / self._unit
        )
        self._held, self._held_parts = np.r_[self._held, planes], np.r_[self._held_parts, parts]
        self._idle = np.r_[self._idle, np.zeros(len(parts))]

    def solve(self, lower: Array, upper: Array, clock: Clock) -> Solution:
        """Within these limits. Only the bound is proven, and it holds whatever the solver's tolerances."""
        session, rules, count = self._session, len(self._sizes), len(lower)
        if len(stale := np.flatnonzero(self._idle > 30)) > 20 + count:
            session.drop_rows(rules + stale)
            self._held, self._held_parts, self._idle = (
                np.delete(a, stale, axis=0) for a in (self._held, self._held_parts, self._idle)
            )
        session.set_columns(self._columns, lower / self._scale, upper / self._scale)
        for _ in range(40):
            try:
                solution = session.solve(clock, duals=True).finished()
            except NumericalError:
                return Solution("infeasible")
            if not solution.found:
                return solution
            values, duals = np.clip(solution.values[:count] * self._scale, lower, upper), solution.duals
            self._idle = np.where(duals[rules:] > 0, 0, self._idle + 1)
            bound = self._bound(duals[:rules] * self._unit / self._sizes, np.maximum(duals[rules:], 0.0), lower, upper)
            excess = self.heights(values) / self._unit - solution.values[count:]
            cuts = np.argpartition(-excess, min(4, len(excess) - 1), axis=0)[:4]
            place, parts = np.nonzero(np.take_along_axis(excess, cuts, axis=0) > 2e-6)
            if not len(parts):
                break
            self._hold(self._pool[cuts[place, parts], parts], parts)
        return Solution("optimal", self.cost(values), bound, values)

    def _bound(self, rents: Array, weights: Array, lower: Array, upper: Array) -> float:
        """A mean of each part's cuts is below its cost, and the rules enter with their duals."""
        design, totals = self.design, np.bincount(self._held_parts, weights, self._parts)
        if not totals.all():
            return -np.inf
        weights, sides = weights / totals[self._held_parts], np.where(rents > 0, design.row_lower, design.row_upper)
        rents, sides = (np.where(np.isfinite(sides), each, 0.0) for each in (rents, sides))
        plane = weights @ self._held + np.r_[design.offset + rents @ sides, design.cost - rents @ design.matrix]
        terms = (
            weights @ np.abs(self._held)
            + np.r_[abs(design.offset) + np.abs(rents) @ np.abs(sides), np.abs(design.cost)]
        )
        least = plane[0] + np.minimum(plane[1:] * lower, plane[1:] * upper).sum()
        return float(least - 16 * ROUNDING * terms @ np.r_[1.0, upper])
