"""The main job: plan, then set the plan's costs beside those of today's network and of planning for nominal demand."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from robustcap.algorithms.context import Context
from robustcap.algorithms.outcome import Outcome
from robustcap.algorithms.questions.one_demand import CostRange, cost_range, least_cost, routed_by
from robustcap.algorithms.questions.outages import Exposure, exposure
from robustcap.algorithms.questions.robust_plan import Planned, robust_plan
from robustcap.algorithms.questions.safety import Tradeoff, price_of_safety
from robustcap.algorithms.questions.today import Standing, Today, as_worst_case, has_today
from robustcap.algorithms.questions.worst_demand import worst_demand
from robustcap.algorithms.questions.worth import Informed, worth_of_constraints
from robustcap.algorithms.routing.cost_range import min_min
from robustcap.case.model import Case, Design
from robustcap.errors import NumericalError
from robustcap.formulations.compiled import seconds_to_build
from robustcap.matrix.program import Array
from robustcap.network.derived import built, is_convex_case
from robustcap.uncertainty.region.region import Region

_FIRST_CALL = 0.96
"""The share of the time that the plan and its guarantee may take. The side tables get what they leave."""
_LEAST_CALL = 0.8
_MODELS_FOR_TODAY = 5
"""Where the headline needs today's network, the plan leaves the time to build so many models, down to that share."""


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
    today: Today | None = None
    tradeoffs: Sequence[Tradeoff] = ()


def study(case: Case, region: Region, context: Context, nominal_demand: Array, given: Design | None = None) -> Studied:
    """Of the robust plan, unless a design is `given`."""
    against_today, clock, build = has_today(case), context.clock, seconds_to_build(case)
    share = max(_FIRST_CALL - against_today * _MODELS_FOR_TODAY * build / max(clock.left, build), _LEAST_CALL)
    planned = _planned(case, region, context.within(share), given)
    if (routed := planned.outcome.routed) is None:
        return Studied(planned)
    design = routed.routing.design
    network, notes = built(case, design), []

    def has_time(models: float) -> bool:
        return clock.left > 1.5 * models * build

    nominal = best = absolute = rival = information = exposed = today = None
    if (router := planned.outcome.router) and clock.with_grace().left > build:
        with suppress(NumericalError):  # An LP that time cut short may be unfit for more, and is then built afresh.
            nominal = routed_by(router, case, design, nominal_demand, context.step(0.15))
    if nominal is None and clock.with_grace().left > 2 * build:
        nominal = least_cost(case, nominal_demand, context.step(0.15), design)
    if nominal and nominal.status == "infeasible":
        notes.append("The nominal demand cannot be served.")
    if against_today:
        try:
            today = _today(case, region, context, nominal_demand, planned, nominal, notes)
        except NumericalError as error:  # No reason to lose the plan.
            notes.append(f"Today's network could not be judged. {error}")
    if case.outages and has_time(2):
        exposed = exposure(case, region, context.step(0.4), design, nominal_demand, guards=given is None)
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
    # A side table is not worth a long wait, nor the last digits.
    patience, rough, tradeoffs = max(10.0, clock.elapsed / 3), max(context.gap, 1e-3), []
    usual = nominal.objective if nominal else None
    if given is None and planned.guarantee is not None and usual is not None and _may_be_cheaper(usual, rival, context):
        step = context.step(0.6, at_most=patience)
        tradeoffs = price_of_safety(case, region, step, nominal_demand, planned, usual)
    if case.constraints and clock.left > 0.5 and has_time(12):
        step = context.step(0.9, at_most=patience, gap=rough)
        worth = worth_of_constraints(case, region, step, design)
        information, notes = worth.rows, [*notes, *(worth.notes if worth.rows else ())]
    return Studied(planned, nominal, best, absolute, rival, information, tuple(notes), exposed, today, tradeoffs)


def _may_be_cheaper(nominal_cost: float, rival: Rival | None, context: Context) -> bool:
    """Whether safety has a price at all. Without time for the rival, there is none for plans in between."""
    return rival is not None and not context.closed(rival.nominal.lower, nominal_cost)


def _planned(case: Case, region: Region, context: Context, given: Design | None) -> Planned:
    if case.has_design and given is None:
        return robust_plan(case, region, context)
    worst = worst_demand(case, region, context, given or Design())
    guarantee = worst.upper if worst.found and math.isfinite(worst.upper) else None
    if not case.has_design:
        return Planned(worst, guarantee=guarantee)
    # As for any plan, the objective is the guarantee.
    return Planned(
        worst if guarantee is None else replace(worst, objective=guarantee), worst.objective, guarantee=guarantee
    )


def _today(
    case: Case, region: Region, context: Context, point: Array, plan: Planned, nominal: Outcome | None, notes: list[str]
) -> Today:
    assert plan.outcome.routed is not None
    routing, clock, build = plan.outcome.routed.routing, context.clock, seconds_to_build(case)
    standing = Standing(case)
    today = Today(is_flattered=standing.network.has_design)
    if standing.is_kept_by(routing.design):
        return Today(nominal, as_worst_case(plan.outcome, plan.worst_found, context), is_the_plan=True)
    if clock.with_grace().left > 1.2 * build:
        today = replace(today, nominal=standing.at(point, context.step(0.3)))
        notes += standing.notes
    if clock.with_grace().left > 3 * build and not clock.cut_short:
        # Any demand puts a floor under today's worst case, and the plan's own worst is likely to put a high one.
        start = np.array([routing.quantities[name] for name in region.names])
        return replace(today, worst=standing.at_worst(region, context.step(0.6), [start]))
    notes.append("Time did not allow today's network to be judged in full. Give a longer --time-limit.")
    return today


def _plan_for(point: Array, case: Case, region: Region, context: Context) -> Rival | None:
    nominal = least_cost(case, point, context.step(0.3))
    if nominal.routed is None:
        return None
    return Rival(nominal, worst_demand(case, region, context.step(0.6), nominal.routed.routing.design))
