"""The price of safety: the plans between the one that is cheapest at nominal demand and the fully robust one."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import pairwise

from robustcap.algorithms.context import Context
from robustcap.algorithms.outcome import Routed
from robustcap.algorithms.planning.blend import Blend, Nominal
from robustcap.algorithms.planning.planner import NoPlan, Planner
from robustcap.algorithms.questions.robust_plan import Planned, audited_plan
from robustcap.case.model import Case, Design
from robustcap.clock import OutOfTime
from robustcap.errors import SolverError
from robustcap.formulations.compiled import seconds_to_build
from robustcap.matrix.program import Array
from robustcap.uncertainty.region.region import Region

_MODELS = 8
"""About how many models the quickest plan builds. With less time than that takes, none is begun."""


@dataclass(frozen=True)
class Tradeoff:
    """A plan that was found at a nominal weight. No demand in the set costs it more than `guarantee`."""

    weight: float
    worst: Routed = field(repr=False, compare=False)
    nominal_cost: float
    worst_found: float
    guarantee: float
    scenarios: Sequence[Array] = field(default=(), repr=False, compare=False)

    @classmethod
    def of(cls, weight: float, planned: Planned, nominal_cost: float) -> "Tradeoff":
        routed, worst, guarantee = planned.outcome.routed, planned.worst_found, planned.guarantee
        assert routed is not None and worst is not None and guarantee is not None
        scenarios = planned.scenarios or ()
        return cls(weight, routed, float(nominal_cost), float(worst), float(guarantee), scenarios)

    @property
    def design(self) -> Design:
        return self.worst.routing.design

    def blend(self, weight: float) -> float:
        return Nominal(weight, self.nominal_cost).blended(self.guarantee)


def price_of_safety(
    case: Case,
    region: Region,
    context: Context,
    nominal: Array,
    robust: Planned,
    robust_nominal_cost: float,
    most: int = 7,
    boldest: Tradeoff | None = None,
) -> list[Tradeoff]:
    """Up to `most` plans, by rising nominal cost. The last is always `robust`, and no other is dominated.

    After a weight of 1, each is the one at which two neighbours tie: any plan below the line between them wins there.
    The plan for a weight of 1 is not sought if it is given as `boldest`.
    """
    plans, asked = [Tradeoff.of(0.0, robust, robust_nominal_cost)], set[float]()
    if boldest:
        plans, asked = _undominated([boldest], plans[0], context), {1.0}
    least = _MODELS * seconds_to_build(case)
    # Where time is short, a few plans with good guarantees say more than many with poor ones.
    allowance = max(context.clock.left / 3, 3 * least)
    while case.has_design and len(plans) < most and len(asked) < 2 * most and context.clock.left > least:
        weights = [_tie(*pair) for pair in sorted(pairwise(plans), key=_room, reverse=True)]
        if (weight := next((weight for weight in (1.0, *weights) if weight not in asked), None)) is None:
            break
        asked.add(weight)
        if found := _better(case, region, context.step(at_most=allowance), Blend(weight, nominal), plans):
            plans = _undominated([found, *plans[:-1]], plans[-1], context)
    return plans


def _tie(cheaper: Tradeoff, safer: Tradeoff) -> float:
    """The weight at which the two have the same blend. It is 0 for a plan that is no safer."""
    gain = max(cheaper.guarantee - safer.guarantee, 0.0)
    return gain / (gain + safer.nominal_cost - cheaper.nominal_cost)


def _room(pair: tuple[Tradeoff, Tradeoff]) -> float:
    """The area in which a plan between two neighbours could lie."""
    cheaper, safer = pair
    return (cheaper.guarantee - safer.guarantee) * (safer.nominal_cost - cheaper.nominal_cost)


def _better(case: Case, region: Region, context: Context, blend: Blend, plans: Sequence[Tradeoff]) -> Tradeoff | None:
    """A plan whose proven blend is below that of all these, by more than the gap."""
    if not blend.weight:
        return None
    to_beat = min(plan.blend(blend.weight) for plan in plans)
    nearest = min(plans, key=lambda plan: (not plan.scenarios, abs(plan.weight - blend.weight)))
    # The chart is a side table: a plan that fails is one point less, and no reason to lose the robust plan.
    with suppress(NoPlan, SolverError, OutOfTime):
        planner = Planner(case, region, context, blend, nearest.scenarios, to_beat)
        planner.run()
        if not context.closed(planner.upper, to_beat):
            planned = audited_plan(case, planner, context)
            assert planned.nominal_cost is not None
            return Tradeoff.of(blend.weight, planned, planned.nominal_cost)
    return None


def _undominated(plans: Sequence[Tradeoff], robust: Tradeoff, context: Context) -> list[Tradeoff]:
    """Each is cheaper than `robust`, and safer than all that are cheaper still. Figures within the gap count as one."""
    kept: list[Tradeoff] = []
    for plan in sorted(plans, key=lambda plan: (plan.nominal_cost, plan.guarantee)):
        if context.closed(plan.nominal_cost, robust.nominal_cost):
            break
        if kept and context.closed(plan.guarantee, kept[-1].guarantee):
            continue
        while kept and context.closed(kept[-1].nominal_cost, plan.nominal_cost):
            kept.pop()
        kept.append(plan)
    return [*kept, robust]
