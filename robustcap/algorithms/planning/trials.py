"""What the searches and the proofs of a plan share: the designs tried, the demands found, and the bounds."""

import math
from dataclasses import dataclass, replace

from robustcap.algorithms.context import Context
from robustcap.algorithms.convex.convex_search import Worst
from robustcap.algorithms.convex.plenty import hard_part
from robustcap.algorithms.convex.servability import may_be_unservable, most_unserved
from robustcap.algorithms.planning.blend import Blend, Nominal
from robustcap.algorithms.planning.ceiling import Ceiling
from robustcap.algorithms.planning.master import Mixing, Scenarios
from robustcap.algorithms.planning.separation import dear_demands, first_scenario
from robustcap.algorithms.routing.router import Unservable
from robustcap.case.model import Case, Design
from robustcap.formulations.block import HARDEST_CORNER
from robustcap.formulations.blocks import kept_by
from robustcap.formulations.compiled import stages_of
from robustcap.formulations.stages import by_name
from robustcap.matrix.program import Array
from robustcap.network.derived import built
from robustcap.tolerances import BALANCE, EXACT
from robustcap.uncertainty.region.region import Region

MARGINS = (2e-3, 2e-2)
"""A plan whose capacities are exactly enough is hard to prove servable. These shares of spare capacity are tried."""


@dataclass(eq=False)
class Trial:
    """A design, and what is known of its worst case. `lower` and `upper` are the blends of that and the nominal."""

    design: Design
    values: Array
    worst: Worst
    nominal: Nominal
    searches: int = 1
    examined: bool = False
    """Whether a proof has been run on it to the end."""

    @property
    def lower(self) -> float:
        return self.nominal.blended(self.worst.lower)

    @property
    def upper(self) -> float:
        return self.nominal.blended(self.worst.upper)


class Trials:
    """A design's cost is its blend. `lower` bounds every design's, and `best` is the trial with the least proven one.

    `to_beat` is the proven cost of a design from elsewhere.
    """

    def __init__(self, case: Case, region: Region, context: Context, blend: Blend, to_beat: float) -> None:
        self.case, self.context, self.blend, self.to_beat = case, context, blend, to_beat
        self.region = region = hard_part(case, region)
        hardest = region.corners[1]
        self.has_greatest_point = HARDEST_CORNER in kept_by(case) and region.contains(hardest, BALANCE)
        stages = stages_of(case, blend.peak(region.high))
        self.scenarios = Scenarios(hardest if self.has_greatest_point else first_scenario(stages.recourse, region))
        self.ceiling = Ceiling(stages, self.scenarios.held[0], context)
        self.mixing = Mixing.of(case, self.ceiling.stages.recourse)
        self.tried: list[Trial] = []
        self.stand_in: Trial | None = None
        """A safe design for the sake of its guarantee. It has no say in the search."""
        self.lower = -math.inf
        self._parts = 0

    @property
    def best(self) -> Trial | None:
        trials = [*self.tried, self.stand_in] if self.stand_in else self.tried
        return min(trials, key=lambda trial: (trial.upper, trial.lower), default=None)

    @property
    def upper(self) -> float:
        return min(self.best.upper, self.to_beat) if self.best else self.to_beat

    @property
    def promising(self) -> Trial | None:
        """The unproven design that looks best, if it may beat the proven one."""
        upper = self.upper
        hopeful = (trial for trial in self.tried if not trial.examined and trial.lower < upper)
        return min(hopeful, key=lambda trial: trial.lower, default=None)

    @property
    def likely(self) -> float:
        """The least cost that any design has shown so far."""
        return min((trial.lower for trial in self.tried), default=math.inf)

    @property
    def distance(self) -> float:
        """How far the search seems to be from its end, as a relative gap."""
        room = self.likely - self.lower
        return room / abs(self.likely) if math.isfinite(room) and self.likely else 0.1

    @property
    def barred(self) -> set[str]:
        """The demands whose shortage cost is prohibitive, unless the worst cost has no say."""
        hidden = by_name(self.ceiling.stages.recourse.column_labels, self.ceiling.hidden, "unserved")
        return {name for name, amount in hidden.items() if amount and self.blend.weight < 1}

    @property
    def must_serve(self) -> bool:
        return may_be_unservable(self.case) or bool(self.barred)

    def part(self, share: float = 1.0) -> Context:
        """For work on one design, with a seed of its own."""
        self._parts += 1
        return replace(self.context.step(share, gap=self.context.gap / 2), seed=self.context.seed + self._parts)

    def report(self, upper: float = math.inf) -> None:
        self.context.report(self.lower, min(self.upper, upper))

    def raise_lower(self, bound: float) -> None:
        self.lower = max(self.lower, bound)
        self.report()

    def just_above(self, cost: float) -> float:
        """What a design must cost for a search that expected `cost` to have been wrong."""
        return cost + max(self.context.gap / 4, EXACT) * abs(cost)

    def test(
        self, design: Design, values: Array, level: float, *starts: Array, briefly: bool = False
    ) -> tuple[Trial | None, bool]:
        """The design's trial, unless it fails some demand; and whether the master gained a scenario."""
        network, context = built(self.case, design), self.part(0.03 if briefly or not self.tried else 0.15)
        if (nominal := self.blend.nominal(network, self.context)) is None:
            return None, False
        try:
            points = [*starts, *self.scenarios.latest_first]
            worst, dear = dear_demands(network, self.region, context, points, nominal.worst_at(level))
        except Unservable as failure:
            return None, self.add_shortfall(network, failure.point)
        self.tried.append(Trial(design, values, worst, nominal))
        added = [self.scenarios.add(point) for point in dear]
        return self.tried[-1], any(added)

    def add_shortfall(self, network: Case, point: Array) -> bool:
        return self.scenarios.add(most_unserved(network, self.region, self.part(0.1), point))


def padded(case: Case, design: Design, margin: float) -> Design:
    """With this share more capacity wherever some is bought."""
    capacities = dict(design.capacities)
    for name in case.sized:
        element, bought = case.elements[name], capacities[name]
        capacities[name] = min(bought * (1 + margin) + element.owned_capacity * margin * bool(bought), element.buyable)
    return replace(design, capacities=capacities)
