"""Branch and bound on prices, two branches at a time, with annealing beside it."""

import heapq
import itertools
import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

from scipy import sparse
from threadpoolctl import threadpool_limits

from robustcap.algorithms.context import Context
from robustcap.algorithms.proof.branching import split
from robustcap.algorithms.proof.certificate import certified_bound
from robustcap.algorithms.proof.polytope import Polytope
from robustcap.algorithms.proof.price_limits import Dual
from robustcap.algorithms.proof.product_lp import solve_product_lp
from robustcap.algorithms.proof.splitting import Splitting, WarmStart
from robustcap.algorithms.search.annealing import Annealer, default_rounds
from robustcap.clock import Clock, OutOfTime
from robustcap.matrix.program import Array
from robustcap.tolerances import EXACT
from robustcap.uncertainty.region.region import Region

WORKERS = 2
_MOST_PRODUCTS = 70_000_000
"""The largest relaxation that fits in 4 GB."""
_MOST_KEPT = 250_000_000
"""Multipliers kept for warm starts, over all waiting branches."""
_EXACT_UP_TO = 25_000
"""Products up to which the LP solver takes over a branch on which splitting is slow.

Without price limits splitting is weaker, and the LP solver has the smallest branches from the start.
"""
_STEPS = 130
"""The least steps that a branch gets at a time."""
_PATIENCE = 2500
"""Steps after which a branch is split, or handed to the LP solver, however it stands."""


@dataclass
class Branch:
    prices: Polytope
    quantities: Polytope
    bound: float
    depth: int = 0
    warm: WarmStart | None = None
    splitting: Splitting | None = None
    moments: Array | None = field(default=None, repr=False)


class Tree:
    """`upper` is a proven bound on the worst case at every moment; the annealer holds the best demand.

    Work is done in rounds whose size comes from the problem and not from the clock, so a run that finishes gives the
    same answer every time. `enough` is a bound that will do even if the gap is still open.
    """

    def __init__(
        self, dual: Dual, region: Region, annealer: Annealer, context: Context, bound: float, enough: float = -math.inf
    ) -> None:
        self._dual, self._annealer, self._context, self._enough = dual, annealer, context, enough
        recourse = dual.recourse
        self._order = itertools.count()
        self._waiting: list[tuple[float, int, Branch]] = []
        self._settled = -math.inf
        self._wanted_rounds = default_rounds(region) // 8
        self._round_seconds = (6e-4 + 3e-6 * recourse.matrix.nnz) * (1 if context.solver.is_quick else 50)
        root = Branch(dual.prices, Polytope.of(region), bound)
        assert root.quantities.to_point is not None
        self._pricing = sparse.csr_array(root.quantities.to_point[1:, 1:].T @ recourse.pricing)
        self._products = _products(root)
        self.fits = self._products <= _MOST_PRODUCTS
        self._slice = max(0.02, _STEPS * 6e-9 * self._products)
        self._add(root)
        self.branches = 1
        self.upper = bound

    @property
    def _cutoff(self) -> float:
        """A branch bounded by this needs no more work."""
        cost, gap = self._annealer.cost, max(self._context.gap, EXACT)
        zero = self._context.nothing if abs(cost) <= self._context.nothing else -math.inf
        return max(cost + 0.999 * gap * abs(cost), self._enough, zero)

    @property
    def _useful(self) -> bool:
        return self.fits or self._annealer.rounds < 8 * self._wanted_rounds

    def _add(self, branch: Branch) -> None:
        heapq.heappush(self._waiting, (-branch.bound, next(self._order), branch))

    def run(self, stop_above: float = math.inf) -> None:
        """Work until the gap closes, time ends, or a demand costs more than `stop_above`."""
        clock = self._context.clock.share()
        # Each worker has a core to itself; more BLAS threads would only contend.
        with threadpool_limits(1), ThreadPoolExecutor(WORKERS) as pool:
            try:
                while self._waiting and self.upper > self._cutoff and not clock.expired and self._useful:
                    if self._annealer.cost > stop_above:
                        return
                    self._round(pool, clock)
            finally:
                clock.stop()

    def _round(self, pool: ThreadPoolExecutor, clock: Clock) -> None:
        taken: list[Branch] = []
        room = WORKERS - (self._annealer.rounds < self._wanted_rounds) if self.fits else 0
        while self._waiting and len(taken) < room and -self._waiting[0][0] > self._cutoff:
            taken.append(heapq.heappop(self._waiting)[2])
        jobs: list[Callable[[], list[Branch]]] = [partial(self._work, branch, clock, self._cutoff) for branch in taken]
        if len(jobs) < WORKERS:
            jobs.append(partial(self._anneal, clock))
        for future in [pool.submit(job) for job in jobs]:
            for branch in future.result():
                self.branches += not any(branch is parent for parent in taken)
                self._add(branch)
        with suppress(OutOfTime):
            for moments in (branch.moments for branch in taken if branch.moments is not None):
                self._annealer.climb_from_prices(self._dual.recourse.pricing @ moments[1:, 0], clock)
        self._forget()
        self.upper = max(self._annealer.cost, self._settled, -self._waiting[0][0] if self._waiting else -math.inf)
        self._context.report(self._annealer.cost, self.upper)

    def _forget(self) -> None:
        """Drop the branches that are settled, and the warm starts of those that will wait longest."""
        self._waiting.sort()
        while self._waiting and -self._waiting[-1][0] <= self._cutoff:
            self._settled = max(self._settled, -self._waiting.pop()[0])
        for _, _, branch in self._waiting[max(_MOST_KEPT // (2 * self._products), WORKERS) :]:
            branch.warm = branch.splitting = branch.moments = None

    def _anneal(self, clock: Clock) -> list[Branch]:
        with suppress(OutOfTime):
            for _ in range(math.ceil(self._slice / self._round_seconds)):
                self._annealer.round(clock)
        return []

    def _work(self, branch: Branch, clock: Clock, cutoff: float) -> list[Branch]:
        """Tighten a branch's bound for one slice of time. Returns it, or its children."""
        prices, quantities, splitting = branch.prices.factor, branch.quantities.factor, branch.splitting
        slow = splitting is not None and splitting.iterations >= _PATIENCE
        if _products(branch) <= (_EXACT_UP_TO if slow else 0 if branch.prices.bounded else _EXACT_UP_TO // 5):
            objective = self._dual.objective(prices, quantities)
            relaxed = solve_product_lp(prices, quantities, objective, replace(self._context, clock=clock))
            branch.bound, branch.moments = min(branch.bound, relaxed.bound), relaxed.moments
            return [branch] if branch.bound <= cutoff or clock.expired else self._children(branch)
        if splitting is None:
            splitting = Splitting(prices, quantities, self._dual.objective(prices, quantities), branch.warm)
            branch.splitting, branch.warm = splitting, None
        # A certificate takes as long as ten to twenty steps, and the last one must fit within the limit.
        steps_clock = Clock(clock.left - 25 * splitting.step_seconds, clock)
        if steps_clock.expired:
            clock.stop()
            return [branch]
        splitting.advance(max(_STEPS, int(self._slice / splitting.step_seconds)), steps_clock)
        branch.bound = min(branch.bound, certified_bound(splitting, self._context, branch.prices.bounded))
        branch.moments = splitting.moments
        # Branching pays once more steps have less left to gain than a cut has.
        nearly_solved = branch.bound - splitting.estimate < 0.4 * (splitting.estimate - cutoff)
        ripe = nearly_solved and (branch.depth > 0 or splitting.iterations > _STEPS)
        return self._children(branch) if branch.bound > cutoff and (ripe or slow) else [branch]

    def _children(self, branch: Branch) -> list[Branch]:
        dual, children = self._dual, []
        warm = branch.splitting.warm_start() if branch.splitting else None
        for halves in split(branch.prices, branch.quantities, self._pricing, branch.moments, branch.depth):
            prices = halves[0] if halves[0] is branch.prices else dual.tightened(halves[0])
            quantities = halves[1] if halves[1] is branch.quantities else halves[1].tightened()
            if prices and quantities:
                children.append(Branch(prices, quantities, branch.bound, branch.depth + 1, warm))
        return children


def _products(branch: Branch) -> int:
    return branch.prices.factor.slacks.shape[0] * branch.quantities.factor.slacks.shape[0]
