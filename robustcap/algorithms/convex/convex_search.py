"""The worst case of a convex recourse, the paper's (5): a demand from annealing, and a bound that closes on it."""

import math
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from robustcap.algorithms.context import Context
from robustcap.algorithms.convex.patterns import bound_by_pattern, outages_in
from robustcap.algorithms.convex.tour import Rounds, tour
from robustcap.algorithms.proof.price_limits import Dual, dualise
from robustcap.algorithms.proof.tree import Tree
from robustcap.algorithms.proof.zero_one import ZeroOne
from robustcap.algorithms.routing.router import Router, Unservable
from robustcap.algorithms.search.annealing import Annealer, default_rounds
from robustcap.algorithms.search.heuristic_dv import Step
from robustcap.backends.session import FOREVER, NO_VALUES
from robustcap.case.model import Case
from robustcap.clock import GRACE, Clock, OutOfTime
from robustcap.formulations.compiled import recourse_of, without_ample
from robustcap.formulations.stages import Recourse
from robustcap.matrix.builder import reach
from robustcap.matrix.program import Array
from robustcap.tolerances import AUDIT, BALANCE, ROUNDING
from robustcap.uncertainty.region.composed import Composed
from robustcap.uncertainty.region.region import Region

_BRIEF_SECONDS = 1.5
_TRIAL = 16
"""Branches in which the tree is to halve its gap."""
_HEAD_START = 5.0
"""Seconds that an integer program has to itself. Where it ends within them, the run repeats exactly."""


@dataclass
class Worst:
    """`point` costs at least `lower`, and no point of the set costs more than `upper`.

    A convex search leaves its `router`, which routes the point again at once. Any other leaves the response to it,
    as `values` for the columns of `recourse`. Periods that were solved apart leave theirs as `parts`.
    """

    recourse: Recourse = field(repr=False)
    point: Array
    lower: float
    upper: float = math.inf
    method: str = "anneal"
    trace: Sequence[Step] = ()
    notes: list[str] = field(default_factory=list)
    branches: int = 0
    router: Router | None = field(default=None, repr=False)
    values: Array = field(default_factory=lambda: NO_VALUES, repr=False)
    parts: Sequence[tuple[Case, "Worst"]] = field(default=(), repr=False)


class ConvexSearch:
    """One search, in steps that a method may combine. Any step may raise Unservable.

    The proofs work on `essential`, which has the same cost as `recourse` throughout the set.
    """

    @classmethod
    def of(cls, case: Case, region: Region, context: Context, recourse: Recourse | None = None) -> "ConvexSearch":
        """For a built network, by default under the flow model."""
        search = cls(recourse or recourse_of(case, region.high), region, context)
        search.essential = without_ample(case, search.recourse, region.low, region.high)
        return search

    def __init__(self, recourse: Recourse, region: Region, context: Context) -> None:
        self.recourse, self.region, self.context = recourse, region, context
        self.essential = recourse
        self.annealer = Annealer(recourse, region, context.solver, context.seed)
        self.upper, self.method = math.inf, "anneal"
        self.notes: list[str] = []
        self.branches = 0

    @property
    def closed(self) -> bool:
        return self.context.closed(self.annealer.cost, max(self.upper, self.annealer.cost))

    def result(self) -> Worst:
        """Raises OutOfTime if not even one demand has been priced."""
        best = self.annealer.best
        if best is None:
            raise OutOfTime
        router, trace = self.annealer.router, self.annealer.trace
        lower = router.solve(best.demand, FOREVER).bound
        if self.upper < lower - AUDIT * float(np.abs(best.prices) @ best.demand + abs(lower)):
            self.context.solver.doubt()  # A demand that costs more refutes the bound.
            self.upper = math.inf
        upper = max(self.upper, lower)
        return Worst(self.recourse, best.demand, lower, upper, self.method, trace, self.notes, self.branches, router)

    def bound(self, upper: float, method: str) -> None:
        if upper < self.upper:
            self.upper, self.method = upper, method
        self.context.report(self.annealer.cost, max(self.upper, self.annealer.cost))

    def explore(self, starts: Iterable[Array] = (), rounds: int | None = None, clock: Clock | None = None) -> None:
        """Climb from each start, and anneal: by default briefly, as befits the start of a proof."""
        clock = clock or self.context.clock
        brief = min(default_rounds(self.region) // 20, 20) if self.context.solver.is_quick else 2
        brief = min(brief, int(_BRIEF_SECONDS / self.annealer.round_seconds))
        with suppress(OutOfTime):
            for start in starts:
                self.annealer.climb(start, clock)
                self.bound(self.upper, self.method)
            for _ in range(brief if rounds is None else rounds):
                self.annealer.round(clock)
                self.bound(self.upper, self.method)

    def begin(self, start: Array) -> None:
        """Price one demand, even if that is late, and climb from there."""
        clock = self.context.clock
        if self.annealer.best is None and clock.with_grace().left < GRACE / 2:
            self.annealer.climb(start, clock.for_first_answer(), most=1)
        self.explore([start], 0, clock.with_grace())

    def at_greatest_point(self) -> bool:
        """Where cost never falls as demand rises, the hardest corner is the worst case if it lies in the set."""
        hardest = self.region.corners[1]
        if not self.region.contains(hardest, BALANCE):
            return False
        clock = self.context.clock.for_first_answer()
        cost = self.annealer.router.cost(hardest, clock)
        self.annealer.climb(hardest, clock)
        self.bound(cost, "greatest point")
        return True

    def at_hardest_corner(self, corner: Array | None = None) -> bool:
        """Where cost never falls as demand rises, the corner's cost is a bound, if the corner can be served."""
        router, clock = self.annealer.router, self.context.clock.with_grace()
        corner = self.region.corners[1] if corner is None else corner
        rounds = Rounds.of(router, self.region, 200) if isinstance(self.region, Composed) else None
        try:
            cost = rounds.dearest(corner, clock)[1] if rounds and rounds.apart else router.cost(corner, clock)
        except (Unservable, OutOfTime):
            return False
        self.bound(cost, "hardest corner")
        return True

    def at_dearest_routing(self, limits: Array) -> None:
        """A loose bound for when there is no other, given limits on the routing. All demand must be servable."""
        program, columns = self.recourse.over(self.region.program)
        program.upper[columns] = limits
        dearest = replace(program, cost=-program.cost, offset=-program.offset)
        self.bound(-self.context.solver.solve(dearest, self.context.clock.with_grace()).bound, "dearest routing")

    def at_every_vertex(self, most: int) -> bool:
        """A convex function is greatest at a vertex. This also proves that every demand can be served."""
        with suppress(OutOfTime):
            if dearest := tour(self.annealer.router, self.region, most, self.context.clock):
                self.annealer.climb(dearest[0], FOREVER)
                self.bound(dearest[1], "vertices")
                self.method = "vertices"  # Even where the hardest corner costs no more.
                return True
        return False

    @cached_property
    def _dual(self) -> Dual:
        return dualise(self.essential, self.region, replace(self.context, clock=self.context.clock.with_grace()))

    @property
    def has_outages(self) -> bool:
        """If so, there is no `dual`: see `patterns`."""
        return bool(outages_in(self.recourse, self.region).any())

    @property
    def has_price_limits(self) -> bool:
        return self._dual.prices.bounded

    def dual(self) -> Dual:
        """The dual with its price limits, which at once give a first bound. All demand must be servable."""
        dual, clock = self._dual, self.context.clock.with_grace()
        pricing, easiest = dual.recourse.pricing, self.region.corners[0]
        least, most = reach(pricing, dual.prices.lower, dual.prices.upper)
        steepest = np.where(easiest == self.region.low, most, least)
        if np.isfinite(steepest).all():
            # Away from the easiest corner, cost grows no faster than the dearest prices allow.
            point, growth = self.region.support(steepest)
            base = self.context.solver.solve(dual.recourse.at(easiest), clock).finished()
            if base.found:
                lost = ROUNDING * float(np.abs(steepest) @ self.region.high)
                self.bound(base.objective + growth - float(steepest @ easiest) + lost, "price limits")
            self.explore([point], 0)
        return dual

    def branch(self, enough: float = -math.inf, stop_above: float = math.inf) -> None:
        if self.has_outages:
            bound_by_pattern(self, lambda part, level: part.branch(level, stop_above), enough, stop_above)
            return
        dual = self.dual()

        def is_open() -> bool:
            over = self.closed or self.upper <= enough or self.annealer.cost > stop_above
            return not (over or self.context.clock.expired)

        def solve(form: ZeroOne | None, beside: Tree | None = None) -> None:
            before = -math.inf
            while form and is_open() and self.annealer.cost > before:
                before = self.annealer.cost
                self._by_choices(form, enough, stop_above, beside)

        def grow(most: float) -> float:
            """The gap that is left."""
            if is_open():
                tree.run(stop_above, most)
            return self.upper - max(self.annealer.cost, enough)

        solve(ZeroOne.over_cuts(dual, self.region) if is_open() else None)
        if not is_open():
            return
        context = replace(self.context, listener=lambda _, upper: self.bound(upper, "branch and bound"))
        tree = Tree(dual, self.region, self.annealer, context, self.upper, enough)
        # The tree's bounds are tight and dear, the solver's loose and cheap. It takes over if the tree gains slowly.
        if (form := ZeroOne.over_vertices(dual, self.region)) and grow(1) < 2 * grow(_TRIAL):
            solve(form, tree)
        grow(math.inf)
        self.branches += tree.branches
        if not tree.fits:
            self.notes.append("The case is too large for the product relaxation, so the upper bound is a loose one.")

    def _by_choices(self, form: ZeroOne, enough: float, stop_above: float, tree: Tree | None) -> None:
        """The solver's bound is of little use until it has finished. So if that takes long, a tree grows beside it."""
        cost, context = self.annealer.cost, self.context
        level, step = max(enough, context.closing(cost)), context.step(0.95)
        if tree and tree.fits and context.solver.is_quick:
            with ThreadPoolExecutor(1) as pool:
                try:
                    if not wait([solving := pool.submit(form.solve, cost, level, step)], _HEAD_START).done:
                        tree.run(stop_above, beside=solving)
                finally:
                    step.clock.stop()
            upper, prices = solving.result()
        else:
            upper, prices = form.solve(cost, level, step)
        if prices is not None:
            with suppress(OutOfTime):
                self.annealer.climb_from_prices(prices, context.clock.with_grace())
        self.bound(upper, "integer program")


def few_vertices(context: Context) -> int:
    """Up to this many vertices, visiting each is quicker than branching."""
    return 600 if context.solver.is_quick else 30
