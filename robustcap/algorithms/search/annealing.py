"""Simulated annealing around Heuristic-DV. It perturbs prices: random demands mostly lead back to the same optima."""

import math
from functools import cached_property
from itertools import islice

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from robustcap.algorithms.routing.router import Router, Unservable
from robustcap.algorithms.search.heuristic_dv import Step, heuristic_dv
from robustcap.backends.interface import Solver
from robustcap.clock import Clock
from robustcap.formulations.stages import Recourse
from robustcap.matrix.program import Array, typical
from robustcap.uncertainty.region.region import Region


def default_rounds(region: Region) -> int:
    return min(40 + 25 * region.dimension, 1500)


class Annealer:
    """A search that can be paused and resumed. Any method may raise OutOfTime or Unservable; `best` stays valid."""

    def __init__(self, recourse: Recourse, region: Region, solver: Solver, seed: int | tuple[int, ...]) -> None:
        self.router = Router(recourse, solver, region.centre, region.accuracy)
        self.furthest = region.maximiser(solver)
        self.best: Step | None = None
        self.trace: list[Step] = []
        """The climb that ended at `best`."""
        self.rounds = 0
        self.round_seconds = 6e-4 + (6e-7 if self.router.session.is_wide else 3e-6) * recourse.matrix.nnz
        """A model of a round's time on HiGHS. Work is shared out by this and not by the clock, so that runs repeat."""
        self._region, self._random = region, np.random.default_rng(seed)
        self._current: Step | None = None
        self._extremes: tuple[Array, Array] | None = None
        self._cycle = max(default_rounds(region) // 4, 50)
        self._loss = 0.0
        self._nearest: dict[int, Array] = {}

    @property
    def cost(self) -> float:
        return self.best.demand_fixed if self.best else -math.inf

    def climb(self, start: Array, clock: Clock, most: int | None = None) -> Step:
        steps = []
        for step in islice(heuristic_dv(start, self.router.prices, self.furthest, clock), most):
            steps.append(step)
            if self.best is None or step.demand_fixed > self.cost + 1e-12 * abs(self.cost):
                self.best, self.trace, self._current = step, steps, step
        return steps[-1]

    def climb_from_prices(self, prices: Array, clock: Clock) -> Step:
        return self.climb(self.furthest(prices, clock), clock)

    def round(self, clock: Clock) -> Step:
        """Reset some prices to their lowest or highest, climb from there, and accept by Metropolis's rule."""
        if self._extremes is None:
            if self.best is None:
                self.climb(self._region.centre, clock)
            self._extremes = self._extreme_prices(clock)
            self.climb_from_prices(self._extremes[1], clock)
        cooled = self.rounds % self._cycle / self._cycle
        current = self._current if cooled else self.best
        assert current is not None
        self.rounds += 1
        found = self.climb_from_prices(self._perturbed(current.prices, *self._extremes), clock)
        loss = current.demand_fixed - found.demand_fixed
        if loss > 0:
            self._loss += (loss - self._loss) * (0.05 if self._loss else 1.0)
        accepted = loss <= 0.3 * self._loss * (1 - cooled) * self._random.exponential()
        self._current = found if accepted else current
        return found

    def _extreme_prices(self, clock: Clock) -> tuple[Array, Array]:
        """The prices with every demand low and every supply high, and the reverse. Neither need be in the set."""
        assert self.best is not None
        easy, hard = self._region.corners
        found = []
        for corner, factor in ((easy, 0.0), (hard, 2.0)):
            try:
                found.append(self.router.prices(corner, clock)[1])
            except Unservable:
                size = max(np.abs(self.best.prices).max(), typical(self.router.recourse.cost))
                found.append(self.best.prices + factor * size * np.sign(hard - easy))
        return found[0], found[1]

    def _perturbed(self, prices: Array, lowest: Array, highest: Array) -> Array:
        random, count, prices = self._random, len(prices), prices.copy()
        case = self._region.case
        if (causes := len(case.drivers) + len(case.outages)) and random.random() < 0.6:
            # One of these moves far more than a few prices can, so it is pushed to an end.
            chosen = count - 1 - random.choice(causes, min(int(random.integers(1, 3)), causes), replace=False)
            now = self._current.demand[chosen] if self._current else 0.0
            upwards = 2 * now < (self._region.low + self._region.high)[chosen]
            prices[chosen] = np.where(upwards, 10.0, -10.0) * max(np.abs(prices) @ np.abs(self._region.high), 1.0)
            return prices
        if random.random() < 0.15:
            chosen = random.choice(count, random.integers(1, min(count, 30) + 1), replace=False)
            prices[chosen] = np.where(random.random(len(chosen)) < 0.5, lowest[chosen], highest[chosen])
            return prices
        # Markets that share a bottleneck turn dear together, so neighbours are reset together.
        for _ in range(random.integers(1, 3)):
            centre = int(random.integers(count))
            size = math.ceil(min(count / 2, 150) ** random.uniform(0.3, 1.0))
            chosen = self._neighbours(centre)[:size]
            is_dear = abs(prices - lowest)[chosen].sum() > abs(highest - prices)[chosen].sum()
            prices[chosen] = (lowest if is_dear else highest)[chosen]
        return prices

    def _neighbours(self, quantity: int) -> Array:
        """The quantities in order of the cost of reaching them from one, along arcs taken either way."""
        if quantity not in self._nearest:
            count = self.router.recourse.shift.shape[1]
            distance = csgraph.dijkstra(self._graph, indices=quantity)[:count]
            self._nearest[quantity] = np.argsort(distance, kind="stable")[:150].copy()
        return self._nearest[quantity]

    @cached_property
    def _graph(self) -> sparse.csr_array:
        """Quantities, rows and columns, joined where one appears in another."""
        recourse = self.router.recourse
        length = np.abs(recourse.cost) + 0.01 * typical(recourse.cost)
        uses, enters = (
            sparse.csr_array((recourse.matrix != 0).multiply(length)),
            (recourse.shift != 0) * length.min(initial=1.0),
        )
        return sparse.block_array([[None, enters.T, None], [enters, None, uses], [None, uses.T, None]], format="csr")
