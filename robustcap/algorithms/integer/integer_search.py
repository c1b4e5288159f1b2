"""The worst case when the response has binaries, the paper's (9). Its worst demand need not be a vertex."""

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from robustcap.algorithms.context import Context
from robustcap.algorithms.convex.convex_search import Worst
from robustcap.algorithms.integer.subdivision import MOST_VERTICES, CellSearch, Choice
from robustcap.algorithms.routing.exact_milp import solve_exactly
from robustcap.algorithms.routing.router import Unservable
from robustcap.algorithms.search.annealing import Annealer
from robustcap.algorithms.search.heuristic_dv import Step, heuristic_dv
from robustcap.backends.session import Solution
from robustcap.clock import Clock, OutOfTime
from robustcap.formulations.stages import Recourse
from robustcap.matrix.program import Array
from robustcap.tolerances import BALANCE
from robustcap.uncertainty.region.region import Region
from robustcap.uncertainty.region.vertices import cells_of

Chooser = Callable[[Array, Array], Choice]
"""From a point and the best response to it, that response's discrete choice."""


class IntegerSearch:
    """The counterpart of ConvexSearch. Without a `chooser`, a choice is the binaries fixed as they stand."""

    def __init__(self, recourse: Recourse, region: Region, context: Context, chooser: Chooser | None = None) -> None:
        self.recourse, self.region, self.context = recourse, region, context
        self._choose = chooser or self._with_binaries_fixed
        self._best: Worst | None = None
        self._responses: dict[bytes, Solution] = {}
        self._furthest = region.maximiser(context.solver)
        self.upper, self.method = math.inf, "anneal"
        self.trace: list[Step] = []

    @property
    def lower(self) -> float:
        return self._best.lower if self._best else -math.inf

    @property
    def closed(self) -> bool:
        return self.context.closed(self.lower, max(self.upper, self.lower))

    def result(self) -> Worst:
        if self._best is None:
            raise OutOfTime
        return replace(self._best, upper=max(self.upper, self.lower), method=self.method, trace=self.trace)

    def bound(self, upper: float, method: str) -> None:
        if upper < self.upper:
            self.upper, self.method = upper, method
        self.context.report(self.lower, max(self.upper, self.lower))

    def solve(self, point: Array, clock: Clock) -> Solution:
        """The best response to any point, in the set or not."""
        if point.tobytes() not in self._responses:
            context = replace(self.context, clock=clock, gap=self.context.gap / 4)
            solution = solve_exactly(self.recourse.at(point), context)
            if solution.status == "infeasible":
                eased = point * (1 + self.region.accuracy * np.sign(self.region.corners[0] - self.region.corners[1]))
                outages = slice(len(point) - len(self.region.case.outages), None)
                eased[outages] = point[outages]
                solution = solve_exactly(self.recourse.at(eased), context)
            if solution.status == "infeasible":
                raise Unservable(point)
            if not solution.found:
                raise OutOfTime
            self._responses[point.tobytes()] = solution
        return self._responses[point.tobytes()]

    def respond(self, point: Array, clock: Clock) -> Solution:
        """The best response to a point of the set. Only the solver's bound on it counts towards the worst case."""
        solution = self.solve(point, clock)
        if self._best is None or solution.bound > self.lower:
            self._best = Worst(self.recourse, point, solution.bound, values=solution.values)
            self.bound(self.upper, self.method)
        return solution

    def choice(self, point: Array, clock: Clock | None = None) -> Choice:
        return self._choose(point, self.respond(point, clock or self.context.clock).values)

    def _with_binaries_fixed(self, point: Array, values: Array) -> Choice:
        recourse = self.recourse
        fixed, rest = np.where(recourse.integer, np.round(values), 0.0), np.flatnonzero(~recourse.integer)
        limit, offset = recourse.limit - recourse.matrix @ fixed, recourse.offset + float(recourse.cost @ fixed)
        linear = replace(recourse, limit=limit, offset=offset).part(np.arange(len(limit)), rest)
        return Choice(linear, self.context)

    def climb(self, start: Array, clock: Clock) -> None:
        """Heuristic-DV on the prices of each best response."""

        def price(point: Array, clock: Clock) -> tuple[float, Array]:
            choice = self.choice(point, clock)
            inside = choice.at(point + 1e-6 * (self.region.centre - point))
            return self.respond(point, clock).objective, (inside if inside.feasible else choice.at(point)).slope

        steps: list[Step] = []
        before = self.lower
        try:
            for step in heuristic_dv(start, price, self._furthest, clock):
                steps.append(step)
        finally:
            if self.lower > before:
                self.trace = steps

    def explore(self, starts: Iterable[Array], guide: Recourse | None, rounds: int, clock: Clock) -> None:
        """Climb from the starts, then from the demands that annealing finds dear for a convex `guide`."""
        with suppress(OutOfTime):
            for start in starts:
                self.climb(start, clock.share(0.5))
        with suppress(OutOfTime):
            annealer = Annealer(guide, self.region, self.context.solver, self.context.seed) if guide else None
            for _ in range(rounds if annealer else 0):
                assert annealer is not None
                try:
                    found = max((annealer.round(clock) for _ in range(3)), key=lambda step: step.demand_fixed).demand
                except Unservable as failure:
                    found = failure.point
                self.climb(found, clock)

    def at_hardest_corner(self, share: float) -> None:
        """Where cost never falls as demand rises, no demand costs more than the hardest corner."""
        hardest = self.region.corners[1]
        inside = self.region.contains(hardest, BALANCE)
        try:
            clock = self.context.clock
            solution = self.respond(hardest, clock) if inside else self.solve(hardest, clock.share(share))
        except (Unservable, OutOfTime):
            if inside:
                raise
        else:
            self.bound(solution.objective, "greatest point" if inside else "hardest corner")

    def in_cells(self, known: list[Choice], share: float = 1.0, stop_above: float = math.inf) -> bool:
        """Close the gap exactly, if the set has few enough vertices to try."""
        cells = cells_of(self.region, MOST_VERTICES, self.context.clock)
        if cells is None:
            return False
        context = self.context.within(share)
        first = self.choice(self.result().point if self._best else self.region.centre)
        search = CellSearch(lambda point: self.choice(point, context.clock), lambda: self.lower, context)
        self.bound(search.run(cells, [*known, first], self.upper, stop_above), "cells")
        return True
