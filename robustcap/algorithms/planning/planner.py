"""The design with the least worst-case cost, by column-and-constraint generation (Zeng and Zhao, 2013) or cuts."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

from robustcap.algorithms.context import Context
from robustcap.algorithms.convex.convex_search import Worst
from robustcap.algorithms.convex.plenty import hard_part
from robustcap.algorithms.convex.servability import may_be_unservable, most_unserved, prove_servable
from robustcap.algorithms.planning.benders import Benders
from robustcap.algorithms.planning.ceiling import Ceiling
from robustcap.algorithms.planning.decomposing import decomposed
from robustcap.algorithms.planning.fallback import safe_design
from robustcap.algorithms.planning.master import Mixing, Proposal, Scenarios, propose
from robustcap.algorithms.planning.separation import dear_demands, first_scenario
from robustcap.algorithms.routing.router import Unservable
from robustcap.algorithms.worst_case import worst_case
from robustcap.backends.session import NO_VALUES
from robustcap.case.model import Case, Design
from robustcap.clock import OutOfTime
from robustcap.errors import NumericalError
from robustcap.formulations.block import HARDEST_CORNER
from robustcap.formulations.blocks import kept_by
from robustcap.formulations.compiled import stages_of
from robustcap.formulations.stages import by_name, read_design
from robustcap.matrix.program import Array
from robustcap.network.cost_curves import has_convex_costs
from robustcap.network.derived import built, fully_served
from robustcap.tolerances import BALANCE, EXACT, POINT
from robustcap.uncertainty.region.region import Region

_SEARCH_SHARE = 0.5
"""How much of the time may go into finding the plan. The rest is kept for proving it."""
_MARGINS = (0.0, 2e-3, 2e-2)
"""A plan whose capacities are exactly enough is hard to prove servable. These shares of spare capacity are tried."""
_FIRST_SLACK = 0.1
"""The first guarantee need only be within this share of its design's worst case."""
_STAND_IN_UP_TO = 10_000
"""With more columns in the routing, a safe design takes longer to find than a likely one takes to prove."""
_PATIENCE = 600.0
"""Seconds. A longer time limit gives no more time to a design that only stands in."""


class NoPlan(Exception):
    """No design serves all of `scenarios`. If there is one scenario, it defeats every design alone."""

    def __init__(self, scenarios: list[Array]) -> None:
        super().__init__(scenarios)
        self.scenarios = scenarios


@dataclass(eq=False)
class Trial:
    """A design, and what is known of its worst case."""

    design: Design
    values: Array
    worst: Worst
    searches: int = 1
    examined: bool = False
    """Whether a proof has been run on it to the end."""


class Planner:
    """`lower` bounds every design's worst case, and `best` is the trial with the least proven one."""

    def __init__(self, case: Case, region: Region, context: Context) -> None:
        self.case, self.context = case, context
        self.region = region = hard_part(case, region)
        hardest = region.corners[1]
        self._one_scenario = HARDEST_CORNER in kept_by(case) and region.contains(hardest, BALANCE)
        stages = stages_of(case, region.high)
        self.scenarios = Scenarios(hardest if self._one_scenario else first_scenario(stages.recourse, region))
        self._ceiling = Ceiling(stages, self.scenarios.held[0], context)
        self._mixing = Mixing.of(case, self._ceiling.stages.recourse)
        self._trials: list[Trial] = []
        self._spare: list[Trial] | None = None
        """What `safe_design` gave, once asked. It has no say in the search."""
        self._parts = 0
        self._benders: Benders | None = None
        self._taught = 1
        """How many of the scenarios the cuts have heard of."""
        self.lower = -math.inf

    @property
    def best(self) -> Trial | None:
        trials = [*self._trials, *(self._spare or ())]
        return min(trials, key=lambda trial: (trial.worst.upper, trial.worst.lower), default=None)

    @property
    def upper(self) -> float:
        return self.best.worst.upper if self.best else math.inf

    @property
    def method(self) -> str:
        return "Benders cuts" if self._benders else "column-and-constraint generation"

    @property
    def _promising(self) -> Trial | None:
        """The unproven design that looks best, if it may beat the proven one."""
        hopeful = (trial for trial in self._trials if not trial.examined and trial.worst.lower < self.upper)
        return min(hopeful, key=lambda trial: trial.worst.lower, default=None)

    @property
    def _barred(self) -> set[str]:
        """The demands whose shortage cost is prohibitive."""
        hidden = by_name(self._ceiling.stages.recourse.column_labels, self._ceiling.hidden, "unserved")
        return {name for name, amount in hidden.items() if amount}

    @property
    def _must_serve(self) -> bool:
        return may_be_unservable(self.case) or bool(self._barred)

    @property
    def _likely(self) -> float:
        """The least worst case that any design has shown so far."""
        return min((trial.worst.lower for trial in self._trials), default=math.inf)

    @property
    def _distance(self) -> float:
        """How far the search seems to be from its end, as a relative gap."""
        room = self._likely - self.lower
        return room / abs(self._likely) if math.isfinite(room) and self._likely else 0.1

    def run(self) -> None:
        """Raises NoPlan. Otherwise it ends with the bounds closed, the time used, or nothing left to try."""
        context, total = self.context, self.context.clock.left
        if self._one_scenario:
            with suppress(OutOfTime):
                self._for_greatest_point()
                while not context.closed(self.lower, self.upper) and self._ceiling.lift():
                    self._for_greatest_point()
            return
        if not self._ceiling.hidden.any():
            with suppress(OutOfTime):
                stages, first = self._ceiling.stages, self.scenarios.held[0]
                self._benders = decomposed(stages, self.region, context, first, self._mixing, self._must_serve)
        while not (context.closed(self.lower, self.upper) or context.clock.expired):
            before = self.lower, len(self.scenarios.latest_first)
            searching = context.step(_SEARCH_SHARE, gap=context.gap / 4)
            with suppress(OutOfTime):
                if self._benders:
                    self._search_by_cuts(self._benders, searching)
                else:
                    self._search(searching)
            if searching.clock.expired and not context.clock.expired:
                self._stand_in(0.3)
            if trial := self._second_look():
                # Late on, a worse demand is no reason to stop: a bound is what the plan needs.
                self._prove(trial, may_stop=context.clock.left > 0.6 * total)
                if self._benders and self._is_padded(trial, self._benders):
                    self._benders = None
                continue
            stalled = before == (self.lower, len(self.scenarios.latest_first)) and not searching.clock.expired
            if stalled and self._benders:
                self._benders = None
            elif stalled and not self._ceiling.lift():
                return

    def _is_padded(self, trial: Trial, benders: Benders) -> bool:
        """Whether the cuts are done, and only the spare capacity of their design keeps the gap open."""
        closed = self.context.closed
        return self._must_serve and closed(self.lower, benders.likely) and not closed(self.lower, trial.worst.lower)

    def _for_greatest_point(self) -> None:
        proposal, (hardest,) = self._propose(self.context.step(gap=self.context.gap / 2)), self.scenarios.held
        if has_convex_costs(self.case):
            worst = worst_case(built(self.case, proposal.design), self.region, self._part())
        else:
            cost = proposal.cost + self._ceiling.hidden @ proposal.routing
            worst = Worst(self._ceiling.stages.recourse, hardest, proposal.bound, cost, values=proposal.routing)
        self._trials.append(Trial(proposal.design, proposal.values, worst, examined=True))
        self._report()

    def _part(self, share: float = 1.0) -> Context:
        self._parts += 1
        return replace(self.context.step(share, gap=self.context.gap / 2), seed=self.context.seed + self._parts)

    def _report(self, upper: float = math.inf) -> None:
        self.context.report(self.lower, min(self.upper, upper))

    def _propose(self, context: Context, sites: Array | None = None) -> Proposal:
        likely = min(self._trials, key=lambda trial: trial.worst.lower, default=None)
        start = likely.values if likely else None
        proposal = propose(self._ceiling.stages, self.scenarios.held, context, sites, start, self._mixing)
        if sites is None and proposal.status == "infeasible":
            raise NoPlan(self._defeating())
        if sites is None:
            self.lower = max(self.lower, proposal.bound)
            self._report()
        if proposal.status == "no_solution":
            raise OutOfTime
        # At a prohibitive cost, even a capacity that is a rounding error short would show.
        return replace(proposal, design=self._padded(proposal.design, 10 * POINT * self._ceiling.hidden.any()))

    def _defeating(self) -> list[Array]:
        for scenario in reversed(self.scenarios.held):
            if propose(self._ceiling.stages, [scenario], replace(self._part(), gap=0.99)).status == "infeasible":
                return [scenario]
        return self.scenarios.held

    def _search(self, context: Context) -> None:
        """Add scenarios until annealing finds none that the master's design fails."""
        while not context.clock.expired:
            # Early masters are soon overtaken, so they are solved loosely. The first must give some design.
            clock = context.clock if self._trials else self.context.clock.share(0.8)
            loose = replace(context, clock=clock, gap=max(context.gap, min(self._distance / 8, 0.01)))
            proposal = self._propose(loose)
            separated = self._separate(proposal)
            self._guarantee_at_once()
            if separated:
                self._size(proposal, context)
                self._guarantee_roughly()
            elif not self.context.closed(proposal.cost, self._likely) and self._trials and self._ceiling.lift():
                continue  # The master holds the demands that cost more, so it is their cost that it has wrong.
            elif (
                context.closed(proposal.bound, proposal.cost)
                or loose.gap <= context.gap
                or proposal.status != "optimal"
            ):
                return

    def _search_by_cuts(self, benders: Benders, context: Context) -> None:
        """The same with Benders cuts, after a first rough design for the sake of a guarantee."""
        if self._spare is None:
            benders.begin(self.context.clock.share(0.03), seconds=1.5)
            self._try_best(benders)
            self._guarantee_at_once()
        while True:
            with suppress(OutOfTime):
                points = self.scenarios.latest_first[: -self._taught]
                if points and (best := benders.best(context.clock)):
                    benders.learn(best[1], points[:10], context.clock)
                self._taught += len(points)
                benders.run(
                    replace(context, listener=lambda lower, _: self.context.report(max(lower, self.lower), self.upper))
                )
            if not self._try_best(benders) or context.clock.expired:
                return

    def _try_best(self, benders: Benders) -> bool:
        """Whether a demand was found that costs the cuts' best design more than they think."""
        self.lower = max(self.lower, benders.lower)
        self._report()
        if (best := benders.best(self.context.clock)) is None:
            return False
        (cost, values), found = best, False
        design = read_design(self._ceiling.stages.design_labels, values)
        level = cost + max(self.context.gap / 4, EXACT) * abs(cost)
        if any(trial.values is values and trial.worst.lower <= level for trial in self._trials):
            return False
        points = benders.points(values, 10)
        for point in points[:3]:
            self._taught += self.scenarios.add(point)
        # Cuts come to the edge of what can be served from either side.
        for margin in (
            (self.context.gap / 8, 2 * self.context.gap, *_MARGINS[1:])
            if self._must_serve and self.case.sized
            else (0.0,)
        ):
            trial, added = self._try(self._padded(design, margin), values, level, *points)
            found |= added
            if trial:
                break
        return found

    def _size(self, proposal: Proposal, context: Context) -> None:
        """Choosing sites is the slow part, so for each choice the capacities are settled by LPs first."""
        while self.case.sized and self.case.has_choices and has_convex_costs(self.case):
            proposal = self._propose(context, proposal.values)
            if proposal.status == "infeasible":
                return
            if proposal.cost >= self._likely or not self._separate(proposal, self._distance / 8):
                self.scenarios.keep(proposal.binding)
                return

    def _guarantee_at_once(self) -> None:
        if self._spare is None and has_convex_costs(self.case):
            self._spare = []
            if trial := self._promising:
                with suppress(Unservable, OutOfTime, NumericalError):  # Its full proof will deal with those.
                    self._bound_roughly(trial, _FIRST_SLACK, 0.05)
            self._stand_in(0.05)

    def _stand_in(self, share: float) -> None:
        """While no design is proven to serve every demand, a safe one gives the guarantee."""
        is_quick = len(self._ceiling.stages.recourse.cost) <= _STAND_IN_UP_TO
        if math.isinf(self.upper) and has_convex_costs(self.case) and (is_quick or not self._promising):
            context = self.context.step(share, at_most=share * _PATIENCE)
            if found := safe_design(self.case, self._ceiling.stages, self.region, context):
                self._spare = [Trial(found[0], NO_VALUES, found[1], examined=True)]
                self._report()

    def _guarantee_roughly(self) -> None:
        """Keep a guarantee in hand that is about as good as the search so far. Loose bounds take little time."""
        trial, slack = self._promising, max(self._distance, 0.015)
        worthwhile = trial and trial.worst.lower + 2 * slack * abs(trial.worst.lower) < self.upper
        if trial and worthwhile and has_convex_costs(self.case) and not self._must_serve:
            self._bound_roughly(trial, slack, 0.04)

    def _bound_roughly(self, trial: Trial, slack: float, share: float) -> None:
        network, enough = built(self.case, trial.design), trial.worst.lower + slack * abs(trial.worst.lower)
        method = "auto" if self.case.drivers or self.case.outages else "exact"
        worst = worst_case(
            network, self.region, self._part(share), method, [trial.worst.point], rounds=0, enough=enough
        )
        worst.upper = max(min(worst.upper, trial.worst.upper), worst.lower)
        trial.worst = worst
        self._report()

    def _separate(self, proposal: Proposal, gap: float = 0.0) -> bool:
        """Whether new demands were found that cost the design more than the master thinks, by more than `gap`."""
        level = proposal.cost + max(self.context.gap / 4, EXACT) * abs(proposal.cost)
        if any(trial.design == proposal.design and trial.worst.lower <= level for trial in self._trials):
            return False
        trial, added = self._try(proposal.design, proposal.values, level)
        return added and (trial is None or trial.worst.lower > proposal.cost + gap * abs(proposal.cost))

    def _try(self, design: Design, values: Array, level: float, *starts: Array) -> tuple[Trial | None, bool]:
        """The design's trial, unless it fails some demand; and whether the master gained a scenario."""
        network = built(self.case, design)
        share = 0.03 if self._benders or not self._trials else 0.15
        try:
            points = [*starts, *self.scenarios.latest_first]
            worst, dear = dear_demands(network, self.region, self._part(share), points, level)
        except Unservable as failure:
            return None, self._add_shortfall(network, failure.point)
        self._trials.append(Trial(design, values, worst))
        added = [self.scenarios.add(point) for point in dear]
        return self._trials[-1], any(added)

    def _add_shortfall(self, network: Case, point: Array) -> bool:
        return self.scenarios.add(most_unserved(network, self.region, self._part(0.1), point))

    def _second_look(self) -> Trial | None:
        """The design to prove. An early one may look best only because it has not met the later scenarios."""
        with suppress(OutOfTime):
            while (trial := self._promising) and trial is not self._trials[-1] and trial.searches == 1:
                if self.context.clock.expired or not has_convex_costs(self.case):
                    break
                self._trials.remove(trial)
                if again := self._try(trial.design, trial.values, math.inf, trial.worst.point)[0]:
                    again.searches, again.worst.upper = 2, max(trial.worst.upper, again.worst.lower)
        return self._promising

    def _prove(self, trial: Trial, may_stop: bool) -> None:
        """Bound a design's worst case. With `may_stop`, go back to the master on finding a worse demand."""
        gap, tight = max(self.context.gap, EXACT), self._must_serve and bool(self.case.sized)
        stop_above = max(trial.worst.lower, self.lower) + gap / 2 * abs(trial.worst.lower) if may_stop else math.inf
        search = partial(worst_case, enough=self.lower + 0.99 * gap * abs(self.lower), stop_above=stop_above)
        self._trials.remove(trial)
        for margin in _MARGINS if tight else _MARGINS[:1]:
            design = self._padded(trial.design, margin or gap / 5 * bool(tight and self._barred))
            network, checked = built(self.case, design), tight and margin < _MARGINS[-1]
            # Where limits bind, a plan without room to spare may be servable and still have no useful bound.
            may_widen = checked and bool(self.case.routing_limits)
            context = replace(self._part(0.5 if may_widen else 1.0), listener=lambda _, upper: self._report(upper))
            starts = [trial.worst.point, *self.scenarios.latest_first[:20]]
            try:
                if checked and not prove_servable(fully_served(network, self._barred), self.region, context.step(0.25)):
                    continue
                worst = search(network, self.region, context, "auto", starts, servable=checked)
            except Unservable as failure:
                if self._add_shortfall(fully_served(network, self._barred), failure.point) and may_stop:
                    return
                continue
            except OutOfTime:
                return
            if worst.lower > trial.worst.lower + gap / 4 * abs(trial.worst.lower):
                self.scenarios.add(worst.point)
            if design == trial.design:
                worst.upper = max(min(worst.upper, trial.worst.upper), worst.lower)
            self._trials.append(Trial(design, trial.values, worst, 2, worst.lower <= stop_above))
            self._report()
            if not may_widen or worst.lower > stop_above or worst.upper - worst.lower <= _MARGINS[1] * abs(worst.lower):
                return

    def _padded(self, design: Design, margin: float) -> Design:
        capacities = dict(design.capacities)
        for name in self.case.sized:
            element, bought = self.case.elements[name], capacities[name]
            capacities[name] = min(
                bought * (1 + margin) + element.owned_capacity * margin * bool(bought), element.buyable
            )
        return replace(design, capacities=capacities)
