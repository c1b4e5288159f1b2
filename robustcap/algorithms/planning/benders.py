"""Branch and cut over designs. The master holds no copy of the routing, so its size does not grow with the lanes."""

import heapq
import itertools
import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from robustcap.algorithms.context import Context
from robustcap.algorithms.planning.cut_master import CutMaster
from robustcap.algorithms.planning.cuts import Cutter
from robustcap.algorithms.routing.router import Unservable
from robustcap.algorithms.search.annealing import Annealer
from robustcap.clock import Clock, OutOfTime
from robustcap.matrix.program import Array, Program
from robustcap.uncertainty.region.region import Region

_STEP = 0.4
"""Cuts are made this far from the best design so far towards the master's, which alone would swing wildly."""
_DIVING_SHARE = 0.25
_ROOT_ROUNDS, _NODE_ROUNDS, _DIVE_ROUNDS = 400, 6, 3
_ANNEAL_SECONDS = 0.25
_WHOLE = 1e-6


@dataclass(order=True)
class _Node:
    """The designs within some limits. `values` is the master's last, and `centre` the best that was tried."""

    bound: float
    order: int
    lower: Array = field(compare=False)
    upper: Array = field(compare=False)
    values: Array = field(compare=False)
    centre: Array | None = field(compare=False, default=None)
    visits: int = field(compare=False, default=0)


class Benders:
    """`lower` bounds every design's worst case. `likely` is the least that searching has found for any design.

    Any method may raise OutOfTime, after which both still hold.
    """

    def __init__(self, design: Program, cutter: Cutter, region: Region, context: Context, start: Array) -> None:
        self._cutter, self._region, self._context, self._binaries = cutter, region, context, design.integer
        self._random, self._order = np.random.default_rng(context.seed), itertools.count()
        middle = design.lower + 0.3 * (design.upper - design.lower)
        if not (first := cutter.cut(middle, start, context.clock, 1e-3)):
            raise OutOfTime
        self._master = CutMaster(design, first)
        self._root = _Node(-math.inf, next(self._order), design.lower, design.upper, middle, middle)
        self._waiting, self._settled = [self._root], list[_Node]()
        self._sized: dict[bytes, tuple[float, Array]] = {}
        self._diving = self.nodes = 0

    @property
    def lower(self) -> float:
        return min((node.bound for node in (*self._waiting, *self._settled)), default=-math.inf)

    @property
    def likely(self) -> float:
        return min((cost for cost, _ in self._sized.values()), default=math.inf)

    def best(self, clock: Clock) -> tuple[float, Array] | None:
        """A design with whole binaries, and its cost by the cuts. Until one is sized, the cuts alone choose it."""
        if not self._sized:
            node = self._dived(replace(self._root), clock, rounds=0)
            return (self._master.cost(node.values), self._rounded(node.values)) if node else None
        while True:
            key = min(self._sized, key=lambda key: self._sized[key][0])
            known, values = self._sized[key]
            if (cost := self._master.cost(values)) <= known:
                return known, values
            self._sized[key] = cost, values

    def points(self, values: Array, count: int) -> list[Array]:
        """Different demands that cost a design most."""
        dearest = self._master.dearest_first(values)[: 10 * count]
        return list({self._master.points[i].tobytes(): self._master.points[i] for i in dearest}.values())[:count]

    def learn(self, values: Array, points: Iterable[Array], clock: Clock) -> None:
        """Take in demands that a design handles badly. What was settled without them is open again."""
        for point in points:
            self._cut(values, point, clock, 1e-6)
            self._waiting, self._settled = sorted(self._waiting + self._settled), []
        if self._sized:
            self.best(clock)

    def begin(self, clock: Clock, seconds: float = math.inf) -> None:
        """Work on the relaxation for about so long by the model of a solve, or until that clock ends."""
        if not self.nodes:
            rounds = int(min(2 + seconds / (2 * self._cutter.solve_seconds), _ROOT_ROUNDS))
            self._converge(self._root, self._context.clock, rounds, 1e-3, until=clock)

    def run(self, context: Context) -> None:
        """Until the best design seems to be within the gap, or no branch is left."""
        clock, gap = context.clock, context.gap
        self.begin(clock.share(0.5))
        heapq.heapify(self._waiting)  # A run that was cut short leaves its node at the front.
        while self._waiting and not (self._is_beaten(node := self._waiting[0], gap) or self._cutter.is_failing):
            if self._converge(node, clock, _NODE_ROUNDS, gap, hasty=True):
                if self._diving <= _DIVING_SHARE * self._cutter.solves:
                    before = self._cutter.solves
                    if dived := self._dived(replace(node), clock, _DIVE_ROUNDS):
                        self._size(dived, clock, gap)
                    self._diving += self._cutter.solves - before + 1
                children = self._children(node, clock, gap)
            else:
                design = replace(self._master.design.relaxed(), lower=node.lower, upper=node.upper)
                is_empty = context.solver.solve(design, clock).finished().status == "infeasible"
                children, self._settled = [], self._settled + [node] * (not is_empty)
            heapq.heappop(self._waiting)
            for child in children:
                heapq.heappush(self._waiting, child)
            self.nodes += 1
            context.report(self.lower, math.inf)

    def _is_beaten(self, node: _Node, gap: float) -> bool:
        return bool(self._sized) and node.bound >= self.likely - max(gap, 1e-7) * abs(self.likely)

    def _children(self, node: _Node, clock: Clock, gap: float) -> list[_Node]:
        fractions = np.minimum(node.values, 1 - node.values) * self._binaries
        if self._is_beaten(node, gap):
            return [node]
        if fractions.max(initial=0.0) > _WHOLE:
            chosen = np.arange(len(fractions)) == np.argmax(fractions)
            return [
                replace(node, order=next(self._order), lower=np.where(chosen, 1.0, node.lower)),
                replace(node, order=next(self._order), upper=np.where(chosen, 0.0, node.upper)),
            ]
        self._size(node, clock, gap)
        node.visits += 1
        if node.visits % 10:
            return [node]
        self._settled.append(node)
        return []

    def _cut(self, values: Array, point: Array, clock: Clock, rough: float) -> None:
        if cut := self._cutter.cut(values, point, clock, rough):
            self._master.add(cut)

    def _converge(
        self, node: _Node, clock: Clock, rounds: int, gap: float, *, hasty: bool = False, until: Clock | None = None
    ) -> bool:
        """Raise a node's bound. Whether the master found any design in it.

        A `hasty` search ends as soon as it is plain that the node will have to be split.
        """
        master, room = self._master, math.inf
        for turn in itertools.count():
            found = master.solve(node.lower, node.upper, clock)
            if not found.found:
                return False
            node.bound, node.values = max(node.bound, found.bound), found.values
            centre = node.values if node.centre is None else np.clip(node.centre, node.lower, node.upper)
            room, size = master.cost(centre) - found.bound if turn else room, abs(found.objective) or 1.0
            if turn == rounds or room <= gap * size or self._is_beaten(node, gap) or (until and until.expired):
                break
            if self._cutter.is_failing or (hasty and room < 0.3 * (self.likely - node.bound)):
                break
            # From the demand that seems worst, and from one that is drawn with a leaning to the dear ones.
            trial = centre + _STEP * (node.values - centre)
            order = master.dearest_first(trial)
            ranks = sorted({0, int(len(order) ** self._random.random() ** 1.5) - 1})
            for point in [master.points[order[rank]] for rank in ranks]:
                self._cut(trial, point, clock, min(max(room / size, gap) / 30, 1e-3))
            node.centre = trial if not turn or master.cost(trial) < master.cost(centre) else centre
        return True

    def _dived(self, node: _Node, clock: Clock, rounds: int) -> _Node | None:
        """A part of the node whose binaries are whole: those that are nearest to 1 are set first."""
        while self._converge(node, clock, rounds, self._context.gap, hasty=True) and not self._is_beaten(node, 0.0):
            values = node.values * self._binaries
            if not (loose := (values > _WHOLE) & (values < 1 - _WHOLE)).any():
                return node
            if (most := values[loose].max()) > 0.3 or loose.sum() == 1:
                node.lower = np.where(values >= min(most, 0.9), 1.0, node.lower)
            else:
                node.upper = np.where(self._binaries & (values <= np.median(values[loose])), node.lower, node.upper)
        return None

    def _rounded(self, values: Array) -> Array:
        return np.where(self._binaries, np.round(values) + 0.0, values)

    def _size(self, at: _Node, clock: Clock, gap: float) -> None:
        """Settle the capacities for the binaries of a node's design, with annealing to test them."""
        design, values = self._master.design, self._rounded(at.values)
        lower, upper = (np.where(self._binaries, values, end) for end in (design.lower, design.upper))
        key = values[self._binaries].tobytes()
        node = _Node(-math.inf, 0, lower, upper, values, self._sized[key][1] if key in self._sized else None)
        # There is no use in sizing much more finely than the bounds are apart.
        distance = 1 - self.lower / self.likely if self._sized and self.likely else 1.0
        gap, cost = max(gap / 2, min(abs(distance) / 10, 0.003)), -math.inf
        try:
            while self._converge(node, clock, _ROOT_ROUNDS, gap) and node.centre is not None:
                if (cost := self._master.cost(node.centre)) < self.likely:
                    with suppress(Unservable):  # The design's trial will come upon that demand too.
                        self._anneal(node.centre, clock)
                self._sized[key] = self._master.cost(node.centre), node.centre
                self.best(clock)
                if self._sized[key][0] <= cost + gap * abs(cost):
                    return
        finally:
            if node.centre is not None and not self._sized:
                self._sized[key] = self._master.cost(node.centre), node.centre

    def _anneal(self, values: Array, clock: Clock) -> None:
        seed = self._context.seed, next(self._order)
        annealer = Annealer(self._cutter.built(values), self._region, self._context.solver, seed)
        steps = [annealer.climb(self.points(values, 1)[0], clock)]
        rounds = min(_ANNEAL_SECONDS / annealer.round_seconds, 10 + 2 * self._region.dimension)
        steps += [annealer.round(clock) for _ in range(max(int(rounds), 3))]
        by_cost = {round(step.demand_fixed / (abs(annealer.cost) or 1), 6): step for step in steps}
        for cost in sorted(by_cost)[-6:]:
            self._cut(values, by_cost[cost].demand, clock, 1e-6)
