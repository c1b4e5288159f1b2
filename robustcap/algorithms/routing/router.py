"""Least-cost routing for one demand after another, on one loaded LP."""

from collections.abc import Callable
from functools import partial

import numpy as np

from robustcap.backends.interface import Solver
from robustcap.backends.session import Solution
from robustcap.backends.split_session import open_apart
from robustcap.clock import Clock
from robustcap.formulations.stages import Recourse
from robustcap.matrix.program import Array
from robustcap.tolerances import POINT

NUDGE = 1e-6


class Unservable(Exception):
    """No routing meets the demand `point`."""

    def __init__(self, point: Array) -> None:
        super().__init__(point)
        self.point = point


class Router:
    """Evaluates Q, at points that may be too hard by the share `accuracy` of each quantity. For one thread."""

    def __init__(self, recourse: Recourse, solver: Solver, centre: Array, accuracy: float = POINT) -> None:
        self.recourse, self._centre, self._eases = recourse, centre, sorted({0.0, accuracy})
        self.session = open_apart(solver, recourse.at(centre))
        self._rows = np.flatnonzero(np.diff(recourse.shift.indptr)).astype(np.int32)
        self._shift, self._limit = recourse.shift[self._rows], recourse.limit[self._rows]
        self._open_below = np.where(recourse.equal[self._rows], 0.0, -np.inf)
        self._demands = recourse.shift[np.flatnonzero(recourse.equal)]
        self._usual = np.abs(self._demands @ centre).max(initial=0.0)
        self._easier = np.where(recourse.equal[self._rows], -1.0, 1.0)
        self._refused: bytes | None = None
        """The last point that could not be served. That takes several solves to show."""

    def solve(self, point: Array, clock: Clock) -> Solution:
        """Its `bound` and `objective` lie either side of the true cost."""
        return self._at(point, partial(self.session.solve, clock))

    def estimate(self, point: Array, clock: Clock, rough: float = 0.0) -> Solution:
        """The cost and the duals, for a step of a search."""
        return self._at(point, partial(self.session.estimate, clock, duals=True, rough=rough))

    def _at(self, point: Array, solve: Callable[[], Solution]) -> Solution:
        # A demand that fills a capacity exactly may come back from another solve a rounding error too large.
        for ease in self._eases:
            limit = self._limit + self._shift @ point
            limit = limit * (1 + ease * self._easier) if ease else limit
            if len(new := np.flatnonzero(limit != self.session.program.row_upper[self._rows])):
                self.session.set_rows(self._rows[new], limit[new] + self._open_below[new], limit[new])
            solution = solve()
            if solution.status != "infeasible":
                return solution.optimum()
        self._refused = point.tobytes()
        raise Unservable(point)

    def cost(self, point: Array, clock: Clock) -> float:
        """A cost that some routing reaches, and that is the least unless the numbers defeated the check."""
        return self.solve(point, clock).objective

    def prices(self, point: Array, clock: Clock) -> tuple[float, Array]:
        """The cost at a point, and the price of each quantity there.

        At zero demand or at a kink the prices are not unique, so they are taken just inside the set. By weak duality
        the cost that they give at the point itself is never too high.
        """
        if point.tobytes() == self._refused:
            raise Unservable(point)
        # A supply with a huge range is nudged no further than a demand can be. Cutting a demand's could leave the set.
        longest = np.abs(self._demands @ point).max(initial=self._usual)
        nudge = NUDGE * np.minimum(np.maximum(self._centre - point, -longest), longest)
        try:
            solution = self.estimate(point + nudge, clock, rough=2e-6)
        except Unservable:
            solution, nudge = self.estimate(point, clock), 0 * nudge
        prices = self.recourse.pricing @ solution.duals
        return solution.objective - float(prices @ nudge), prices
