"""The main job: plan, then set the plan's costs beside those of today's network and of planning for nominal demand."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from robustcap.algorithms.context import Context
from robustcap.algorithms.outcome import Outcome, between
from robustcap.algorithms.questions.one_demand import CostRange, cost_range, least_cost, routed_by
from robustcap.algorithms.questions.outages import Exposure, exposure
from robustcap.algorithms.questions.robust_plan import Planned, robust_plan
from robustcap.algorithms.questions.safety import Tradeoff, price_of_safety
from robustcap.algorithms.questions.today import Today, has_today, judged_today
from robustcap.algorithms.questions.worst_demand import worst_demand
from robustcap.algorithms.questions.worth import Informed, worth_of_constraints
from robustcap.algorithms.routing.cost_range import min_min
from robustcap.case.model import Case, Design
from robustcap.clock import OutOfTime
from robustcap.errors import SolverError
from robustcap.formulations.compiled import seconds_to_build
from robustcap.matrix.program import Array
from robustcap.network.derived import built, is_convex_case
from robustcap.tolerances import AUDIT, EXACT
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
    """Of the robust plan, unless a design is `given`. A better plan that a comparison turns up takes its place."""
    clock, build = context.clock, seconds_to_build(case)
    share = max(_FIRST_CALL - has_today(case) * _MODELS_FOR_TODAY * build / max(clock.left, build), _LEAST_CALL)
    found = Studied(_planned(case, region, context.within(share), given))
    tables = _SideTables(case, region, context, nominal_demand, is_given=given is not None)
    if (outcome := found.planned.outcome).routed is None:
        # A given plan that fails some demand in the set still has an ordinary year.
        return tables.against_today(found, given) if given and outcome.status == "infeasible" else found
    found = tables.others(tables.own(found))
    if given is None and (better := _better(found, context)):
        found = tables.own(better)
    return tables.information(found)


@dataclass(frozen=True)
class _SideTables:
    """Each method adds to a study what time allows, the most wanted first."""

    case: Case
    region: Region
    context: Context
    point: Array
    is_given: bool

    def _has_time(self, models: float) -> bool:
        return self.context.clock.left > 1.5 * models * seconds_to_build(self.case)

    @property
    def _patience(self) -> float:
        """A side table is not worth a long wait."""
        return max(10.0, self.context.clock.elapsed / 3)

    def against_today(self, found: Studied, design: Design) -> Studied:
        """The design at nominal demand, and today's network."""
        case, context, point, planned = self.case, self.context, self.point, found.planned
        notes, nominal, today, build = [], found.nominal, None, seconds_to_build(case)
        if not nominal and (router := planned.outcome.router) and context.clock.with_grace().left > build:
            nominal = routed_by(router, case, design, point, context.step(0.15))
        elif not nominal and context.clock.with_grace().left > 2 * build:
            nominal = least_cost(case, point, context.step(0.15), design)
        if nominal and nominal.status == "infeasible":
            notes.append("The nominal demand cannot be served.")
        if has_today(case):
            try:
                today = judged_today(case, self.region, context, point, planned, nominal, found.today)
                notes += today.notes
            except (SolverError, OutOfTime) as error:  # No reason to lose the plan.
                notes.append(f"Today's network could not be judged. {error}".strip())
        return replace(found, nominal=nominal, today=today, notes=tuple(notes))

    def own(self, found: Studied) -> Studied:
        """What holds for the plan's design alone."""
        case, region, context, point, planned = self.case, self.region, self.context, self.point, found.planned
        design, best, exposed = _design_of(planned.outcome), None, None
        found, network = self.against_today(found, design), built(case, design)
        notes = list(found.notes)
        if case.outages and self._has_time(2):
            exposed = exposure(case, region, context.step(0.4), design, point, guards=not self.is_given)
        if self._has_time(2):
            best = min_min(network, region, context.step(0.3)).objective
        else:
            notes.append("Time allowed only the worst case and what is shown beside it. Give a longer --time-limit.")
        if is_convex_case(network) and region.contains(point) and self._has_time(3):
            # The search's own last climb starts next to the top. The one from nominal demand shows how cost grows.
            climb = worst_demand(case, region, context.step(0.1), design, "dv", [point])
            planned = replace(planned, outcome=replace(planned.outcome, trace=climb.trace))
        return replace(found, planned=planned, best_cost=best, exposure=exposed, notes=tuple(notes))

    def others(self, found: Studied) -> Studied:
        """What other designs would cost."""
        case, region, context, planned = self.case, self.region, self.context, found.planned
        if self._has_time(3):
            found = replace(found, absolute=cost_range(case, region, context.step(0.25)))
        if case.has_design and self._has_time(4):
            found = replace(found, rival=_plan_for(self.point, case, region, context))
        usual = found.nominal.objective if found.nominal else None
        # Without time for the rival, there is none for plans in between.
        if self.is_given or planned.guarantee is None or usual is None or (rival := found.rival) is None:
            return found
        if context.closed(rival.nominal.lower, usual):
            return found
        step, boldest = context.step(0.6, at_most=self._patience), _as_tradeoff(1.0, rival.worst, rival.nominal)
        return replace(
            found, tradeoffs=price_of_safety(case, region, step, self.point, planned, usual, boldest=boldest)
        )

    def information(self, found: Studied) -> Studied:
        context, notes = self.context, list(found.notes)
        if found.absolute and found.absolute.least.status == "feasible":
            notes += found.absolute.least.notes
        if self.case.constraints and context.clock.left > 0.5 and self._has_time(12):
            step = context.step(0.9, at_most=self._patience, gap=max(context.gap, 1e-3))
            worth = worth_of_constraints(self.case, self.region, step, _design_of(found.planned.outcome))
            found, notes = replace(found, information=worth.rows), [*notes, *(worth.notes if worth.rows else ())]
        return replace(found, notes=tuple(notes))


def _design_of(outcome: Outcome) -> Design:
    assert outcome.routed is not None
    return outcome.routed.routing.design


def _better(found: Studied, context: Context) -> Studied | None:
    """With another design as the plan: one that is safer than a search that was cut short, or as safe and cheaper."""
    planned, today, rival = found.planned, found.today, found.rival
    judged: list[tuple[Outcome, Outcome | None]] = [(rival.worst, rival.nominal)] if rival else []
    if today and today.worst and today.is_allowed and not today.is_the_plan:
        judged.append((today.worst, None if today.is_flattered else today.nominal))
    others = [(plan, usual) for worst, usual in judged if (plan := _as_tradeoff(0.0, worst, usual))]
    others += [(plan, None) for plan in found.tradeoffs[:-1]]
    guarantee = math.inf if planned.guarantee is None else planned.guarantee
    least = min([guarantee, *(plan.guarantee for plan, _ in others)])
    safest = [pair for pair in others if pair[0].guarantee <= least + EXACT * abs(least)]
    if not safest:
        return None
    best, nominal = min(safest, key=lambda pair: pair[0].nominal_cost)
    own_cost = _cost(found.nominal)
    is_cheaper = best.nominal_cost < own_cost and not context.closed(best.nominal_cost, own_cost)
    if context.closed(best.guarantee, guarantee) and not is_cheaper:
        return None
    if (lower := planned.outcome.lower) > best.guarantee + AUDIT * best.worst.audit.gross:
        context.solver.doubt()  # A design that costs less refutes the bound.
        lower = -math.inf
    outcome = between(context, best.guarantee, lower, best.guarantee, best.worst)
    outcome = replace(outcome, method=planned.outcome.method)
    context.report(outcome.lower, outcome.upper)
    cheaper = [plan for plan in found.tradeoffs[:-1] if plan.nominal_cost < best.nominal_cost]
    return replace(
        found,
        planned=Planned(outcome, best.worst_found, planned.scenarios, guarantee=best.guarantee),
        nominal=nominal,
        tradeoffs=[*cheaper, replace(best, weight=0.0)] if math.isfinite(best.nominal_cost) else (),
    )


def _as_tradeoff(weight: float, worst: Outcome, nominal: Outcome | None) -> Tradeoff | None:
    """None for a design without a guarantee."""
    if not (worst.found and math.isfinite(worst.upper)):
        return None
    return Tradeoff.of(weight, Planned(worst, worst.objective, guarantee=worst.upper), _cost(nominal))


def _cost(nominal: Outcome | None) -> float:
    return math.inf if nominal is None or nominal.objective is None else nominal.objective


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


def _plan_for(point: Array, case: Case, region: Region, context: Context) -> Rival | None:
    nominal = least_cost(case, point, context.step(0.3))
    if nominal.routed is None:
        return None
    return Rival(nominal, worst_demand(case, region, context.step(0.6), nominal.routed.routing.design))
