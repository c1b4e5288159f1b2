"""Branch and bound on prices, two branches at a time, with annealing beside it."""

import heapq
import itertools
import math
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from threadpoolctl import threadpool_limits

from robustcap.algorithms.context import Context
from robustcap.algorithms.proof.branch import STEPS, Branch
from robustcap.algorithms.proof.condensed_branch import CondensedBranch
from robustcap.algorithms.proof.condensing import Condensed
from robustcap.algorithms.proof.polytope import Polytope
from robustcap.algorithms.proof.price_limits import Dual
from robustcap.algorithms.proof.whole_branch import WholeBranch
from robustcap.algorithms.search.annealing import Annealer, default_rounds
from robustcap.clock import Clock, OutOfTime
from robustcap.uncertainty.region.region import Region

WORKERS = 2
CONDENSED_FROM = 4_000_000
"""Up to this many products the whole relaxation closes sooner, as it needs far fewer branches."""
_CERTAIN_SHARE = 0.4
"""With less of the peak demand certain, too much would be pinned. The whole relaxation is then kept if it fits."""
_MOST_PRODUCTS = 70_000_000
"""The largest relaxation that fits in 4 GB."""
_MOST_KEPT = 250_000_000
"""Multipliers kept for warm starts, over all waiting branches."""
_ANNEALING_SECONDS = 4.0
"""Beside a condensed proof. Its root leaves a core free for about so long."""
_CLIMBING_SHARE = 0.1
"""Of the branches' time, what may go into climbing from their prices."""


class Tree:
    """`upper` is a proven bound on the worst case at every moment; the annealer holds the best demand.

    Work is done in rounds whose size comes from the problem and not from the clock, so a run that finishes gives the
    same answer every time. `enough` is a bound that will do even if the gap is still open.
    """

    def __init__(
        self, dual: Dual, region: Region, annealer: Annealer, context: Context, bound: float, enough: float = -math.inf
    ) -> None:
        self._annealer, self._context, self._enough = annealer, context, enough
        self._order = itertools.count()
        self._waiting: list[tuple[float, int, Branch]] = []
        self._settled, self._credit = -math.inf, 0.0
        self._round_seconds = annealer.round_seconds * (1 if context.solver.is_quick else 50)
        quantities = Polytope.of(region)
        size = len(dual.prices.limits) * 2 * len(quantities.lower)
        least = _CERTAIN_SHARE if size <= _MOST_PRODUCTS else 0.0
        condensed = Condensed.of(dual, region, quantities, least) if size > CONDENSED_FROM else None
        root = (
            CondensedBranch.root(condensed, bound) if condensed else WholeBranch.root(dual, region, quantities, bound)
        )
        annealing = _ANNEALING_SECONDS / annealer.round_seconds if condensed else math.inf
        self._wanted_rounds = min(default_rounds(region) // 8, annealing)
        self._products = root.products
        self.fits = self._products <= _MOST_PRODUCTS
        self._slice = max(0.02, STEPS * 4.6e-9 * self._products)
        self._add(root)
        self.branches = 1
        self.upper = bound

    @property
    def _cutoff(self) -> float:
        """A branch bounded by this needs no more work."""
        cost = self._annealer.cost
        zero = self._context.nothing if abs(cost) <= self._context.nothing else -math.inf
        return max(self._context.closing(cost), self._enough, zero)

    @property
    def _useful(self) -> bool:
        return self.fits or self._annealer.rounds < 8 * self._wanted_rounds

    def _add(self, branch: Branch) -> None:
        heapq.heappush(self._waiting, (-branch.bound, next(self._order), branch))

    def run(self, stop_above: float = math.inf, most: float = math.inf, beside: Future[Any] | None = None) -> None:
        """Work until the gap closes, time ends, a demand costs more than `stop_above`, or branches exceed `most`.

        Other work that runs `beside` it is left a core, and the tree stops when that is done.
        """
        clock = self._context.clock.share()
        if beside:
            beside.add_done_callback(lambda _: clock.stop())
        # Each worker has a core to itself; more BLAS threads would only contend.
        with threadpool_limits(1), ThreadPoolExecutor(WORKERS - bool(beside)) as pool:
            try:
                while self._waiting and self.upper > self._cutoff and not clock.expired and self._useful:
                    if self._annealer.cost > stop_above or self.branches > most:
                        return
                    self._round(pool, clock)
            finally:
                clock.stop()

    def _round(self, pool: ThreadPoolExecutor, clock: Clock) -> None:
        taken: list[Branch] = []
        room = WORKERS - (self._annealer.rounds < self._wanted_rounds) if self.fits else 0
        while self._waiting and len(taken) < room and -self._waiting[0][0] > self._cutoff:
            taken.append(heapq.heappop(self._waiting)[2])
        seconds = self._slice if len(taken) == WORKERS else max(self._slice, self._annealer.round_seconds)
        context = replace(self._context, clock=clock)
        jobs: list[Callable[[], Sequence[Branch]]] = [partial(b.work, context, self._cutoff, seconds) for b in taken]
        if len(jobs) < WORKERS:
            jobs.append(partial(self._anneal, clock))
        for future in [pool.submit(job) for job in jobs]:
            for branch in future.result():
                self.branches += not any(branch is parent for parent in taken)
                self._add(branch)
        with suppress(OutOfTime):
            for branch in taken:
                self._credit += _CLIMBING_SHARE * seconds
                if self._credit >= self._annealer.round_seconds and (prices := branch.hint()) is not None:
                    self._credit = 0.0
                    self._annealer.climb_from_prices(prices, clock)
        self._forget()
        self.upper = max(self._annealer.cost, self._settled, -self._waiting[0][0] if self._waiting else -math.inf)
        self._context.report(self._annealer.cost, self.upper)

    def _forget(self) -> None:
        """Drop the branches that are settled, and the warm starts of those that will wait longest."""
        self._waiting.sort()
        while self._waiting and -self._waiting[-1][0] <= self._cutoff:
            self._settled = max(self._settled, -self._waiting.pop()[0])
        for _, _, branch in self._waiting[max(_MOST_KEPT // (2 * self._products), WORKERS) :]:
            branch.forget()

    def _anneal(self, clock: Clock) -> list[Branch]:
        with suppress(OutOfTime):
            for _ in range(math.ceil(self._slice / self._round_seconds)):
                self._annealer.round(clock)
        return []
