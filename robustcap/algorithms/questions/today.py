"""The network as it stands: existing sites open, no candidate opened and nothing bought."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from robustcap.algorithms.context import Context
from robustcap.algorithms.outcome import Outcome, Routed, between
from robustcap.algorithms.questions.one_demand import least_cost
from robustcap.algorithms.questions.robust_plan import Planned, robust_plan
from robustcap.algorithms.questions.worst_demand import worst_demand
from robustcap.case.building.text.constraints import admits
from robustcap.case.model import Case, Design, Element
from robustcap.case.names import first_few, quote
from robustcap.case.periods import stated_name
from robustcap.formulations.compiled import seconds_to_build
from robustcap.matrix.program import Array
from robustcap.network.derived import with_elements
from robustcap.tolerances import AUDIT
from robustcap.uncertainty.region.region import Region


@dataclass(frozen=True)
class Today:
    """Either is None if there was no time for it. The objective of `worst` is the worst cost that was found."""

    nominal: Outcome | None = None
    worst: Outcome | None = None
    is_the_plan: bool = False
    is_flattered: bool = False
    """Whether it was given the best sizes or sources, so that the real network may cost any amount more."""
    is_allowed: bool = True
    """Whether it obeys the rules, and so could be the plan."""
    notes: tuple[str, ...] = ()


def has_today(case: Case) -> bool:
    """Whether the case says what there is today, beside what might be."""
    return any(e.existing or (e.owned_capacity and e.status == "open") for e in case.elements.values())


def judged_today(
    case: Case,
    region: Region,
    context: Context,
    point: Array,
    plan: Planned,
    nominal: Outcome | None,
    known: Today | None = None,
) -> Today:
    """Beside a plan and its `nominal` routing. What is `known` from beside another plan is not worked out again."""
    standing, routed, clock, build = Standing(case), plan.outcome.routed, context.clock, seconds_to_build(case)
    if routed and standing.is_kept_by(routed.routing.design):
        own = replace(plan.outcome, lower=max(plan.outcome.lower, plan.worst_floor))
        return Today(nominal, as_worst_case(own, plan.worst_found, context), is_the_plan=True)
    if known:
        return replace(known, is_the_plan=False)
    today = Today(is_flattered=standing.network.has_design, is_allowed=standing.is_allowed)
    if clock.with_grace().left > 1.2 * build:
        today = replace(today, nominal=standing.at(point, context.step(0.3)), notes=tuple(standing.notes))
    if clock.with_grace().left > 3 * build and not clock.cut_short:
        # Any demand puts a floor under today's worst case, and the plan's own worst is likely to put a high one.
        starts = [np.array([routed.routing.quantities[name] for name in region.names])] if routed else []
        return replace(today, worst=standing.at_worst(region, context.step(0.6), starts))
    late = "Time did not allow today's network to be judged in full. Give a longer --time-limit."
    return replace(today, notes=(*today.notes, late))


class Standing:
    """Today's `network`. A case does not say which sizes and single sources it has, so those are left to choose."""

    def __init__(self, case: Case) -> None:
        # Rules are for plans: today's network may well break one.
        self._case = replace(case, rules=())
        self._open = frozenset(name for name in case.candidates if case.elements[name].existing)
        self.network = with_elements(self._case, _as_it_stands)
        self.notes = []
        if broken := [quote(rule.label) for rule in case.rules if not self._obeys(rule.relations)]:
            self.notes.append(f"Today's network breaks {first_few(broken, 3)}, so keeping it is not among the plans.")
        self.is_allowed = not broken
        sized = (case.elements[name] for name in case.sized)
        bare = (e for e in sized if (e.existing or e.status == "open") and not e.owned_capacity)
        if empty := [*dict.fromkeys(quote(stated_name(e)) for e in bare)]:
            self.notes.append(
                f"Today's network has no capacity at {first_few(empty, 3)}, where all of it is bought. "
                "Give what is there already as owned_capacity."
            )
        unsaid = ["sizes"] * bool(self.network.sizes) + ["single sources"] * bool(self.network.source_options)
        if unsaid:
            self.notes.append(
                f"The case does not say which {' and '.join(unsaid)} today's network has. It is given the best, for "
                "nominal demand and for the worst case in turn, so any saving is only a floor."
            )

    def _obeys(self, relations: Sequence[Any]) -> bool:
        return all(admits(r, sum(v for name, v in r.linear.items() if name in self._open)) for r in relations)

    def is_kept_by(self, design: Design) -> bool:
        case = self._case
        if self.network.has_design or self._open != design.open.intersection(case.candidates):
            return False
        bought = (design.capacities.get(name, 0.0) > AUDIT * case.elements[name].owned_capacity for name in case.sized)
        return not any(bought) and dict(design.sources) == self._design(Design()).sources

    def at(self, point: Array, context: Context) -> Outcome:
        return self._restated(least_cost(self.network, point, context))

    def at_worst(self, region: Region, context: Context, starts: Sequence[Array]) -> Outcome:
        if not self.network.has_design:
            return self._restated(worst_demand(self.network, region, context, Design(), starts=starts))
        planned = robust_plan(self.network, region, context)
        return self._restated(as_worst_case(planned.outcome, planned.worst_found, context))

    def _design(self, chosen: Design) -> Design:
        """In the terms of the whole case, where a node may have sources that are not there today."""
        case, there = self._case, self.network.elements
        sources: dict[str, str] = {}
        for node, arcs in case.source_options.items():
            ways = [a for a in arcs if "closed" not in (there[a].status, there[getattr(there[a], "source", a)].status)]
            source = chosen.sources.get(node) if node in self.network.source_options else next(iter(ways), None)
            sources |= {node: source} if source and there[node].status != "closed" else {}
        return Design(self._open, {**dict.fromkeys(case.sized, 0.0), **chosen.capacities}, sources)

    def _restated(self, outcome: Outcome) -> Outcome:
        """Audited against the case itself."""
        if outcome.routed is None:
            return outcome
        routing = replace(outcome.routed.routing, design=self._design(outcome.routed.routing.design))
        return replace(outcome, routed=Routed.of(self._case, routing), router=None, trace=())


def as_worst_case(planned: Outcome, found: float | None, context: Context) -> Outcome:
    """A plan's outcome, with the worst cost that was `found` in place of its guarantee."""
    if found is None:
        return planned
    upper = planned.upper if planned.found else math.inf
    return replace(between(context, found, planned.lower, upper, planned.routed), method=planned.method)


def _as_it_stands(element: Element) -> Element:
    if element.status == "candidate":
        element = replace(element, status="open" if element.existing else "closed")
    if element.capacity_cost is None:
        return element
    capacity = min(element.owned_capacity, element.capacity)
    return replace(element, capacity=capacity, capacity_cost=None, owned_capacity=0.0)
