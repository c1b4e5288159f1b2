"""The main job: plan, then set the plan's best, nominal and worst cost beside those of planning for nominal demand."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from robustcap.algorithms.context import Context
from robustcap.algorithms.outcome import Outcome
from robustcap.algorithms.questions.one_demand import CostRange, cost_range, least_cost, routed_by
from robustcap.algorithms.questions.outages import Exposure, exposure
from robustcap.algorithms.questions.robust_plan import Planned, robust_plan
from robustcap.algorithms.questions.worst_demand import worst_demand
from robustcap.algorithms.questions.worth import Informed, worth_of_constraints
from robustcap.algorithms.routing.cost_range import min_min
from robustcap.case.model import Case, Design
from robustcap.formulations.compiled import seconds_to_build
from robustcap.matrix.program import Array
from robustcap.network.derived import built, is_convex_case
from robustcap.uncertainty.region.region import Region

_FIRST_CALL = 0.96
"""The share of the time that the plan and its guarantee may take. The side tables get what they leave."""


@dataclass(frozen=True)
class Rival:
    """The plan for nominal demand: at that demand, and at its own worst."""

    nominal: Outcome
    worst: Outcome


@dataclass(frozen=True)
class Studied:
    """All but `planned` is None where it does not apply, or where there was no time for it."""

    planned: Planned
    nominal: Outcome | None = None
    best_cost: float | None = None
    absolute: CostRange | None = None
    rival: Rival | None = None
    information: Sequence[Informed] | None = None
    notes: tuple[str, ...] = ()
    exposure: Exposure | None = None


def study(case: Case, region: Region, context: Context, nominal_demand: Array) -> Studied:
    if case.has_design:
        planned = robust_plan(case, region, context.within(_FIRST_CALL))
    else:
        planned = Planned(worst_demand(case, region, context.within(_FIRST_CALL), Design()))
    if (routed := planned.outcome.routed) is None:
        return Studied(planned)
    design, clock, build = routed.routing.design, context.clock, seconds_to_build(case)
    network, notes = built(case, design), []

    def has_time(models: float) -> bool:
        return clock.left > 1.5 * models * build

    nominal = best = absolute = rival = information = None
    if (router := planned.outcome.router) and clock.with_grace().left > build:
        nominal = routed_by(router, case, design, nominal_demand, context.step(0.15))
    elif clock.with_grace().left > 2 * build:
        nominal = least_cost(case, nominal_demand, context.step(0.15), design)
    if nominal and nominal.status == "infeasible":
        notes.append("The nominal demand cannot be served.")
    exposed = (
        exposure(case, region, context.step(0.4), design, nominal_demand) if case.outages and has_time(2) else None
    )
    if has_time(2):
        best = min_min(network, region, context.step(0.3)).objective
    else:
        notes.append("Time allowed only the worst case and what is shown beside it. Give a longer --time-limit.")
    if is_convex_case(network) and region.contains(nominal_demand) and has_time(3):
        # The search's own last climb starts next to the top. The one from nominal demand shows how cost grows.
        climb = worst_demand(case, region, context.step(0.1), design, "dv", [nominal_demand])
        planned = replace(planned, outcome=replace(planned.outcome, trace=climb.trace))
    if has_time(3):
        absolute = cost_range(case, region, context.step(0.25))
        notes += absolute.least.notes if absolute.least.status == "feasible" else ()
    if case.has_design and has_time(4):
        rival = _plan_for(nominal_demand, case, region, context)
    if case.constraints and clock.left > 0.5 and has_time(12):
        # A side table is not worth a long wait, nor the last digits.
        step = context.step(0.9, at_most=max(10.0, clock.elapsed / 3), gap=max(context.gap, 1e-3))
        worth = worth_of_constraints(case, region, step, design)
        information, notes = worth.rows, [*notes, *(worth.notes if worth.rows else ())]
    return Studied(planned, nominal, best, absolute, rival, information, tuple(notes), exposed)


def _plan_for(point: Array, case: Case, region: Region, context: Context) -> Rival | None:
    nominal = least_cost(case, point, context.step(0.3))
    if nominal.routed is None:
        return None
    return Rival(nominal, worst_demand(case, region, context.step(0.6), nominal.routed.routing.design))
