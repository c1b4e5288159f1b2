"""Cases made from a case, so that one method can answer several questions."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import Any

from robustcap.case.model import Case, Design, Element
from robustcap.network.cost_curves import has_convex_costs


def with_elements(case: Case, change: Callable[[Any], Any]) -> Case:
    return replace(case, nodes=tuple(map(change, case.nodes)), arcs=tuple(map(change, case.arcs)))


def with_ranges(case: Case, ranges: Mapping[str, tuple[float, float]]) -> Case:
    """The case with a new `min` and `max` for some quantities."""

    def changed(rows: tuple[Any, ...]) -> tuple[Any, ...]:
        return tuple(replace(q, min=ranges[q.name][0], max=ranges[q.name][1]) if q.name in ranges else q for q in rows)

    return replace(case, demands=changed(case.demands), supplies=changed(case.supplies))


def is_open(element: Element, design: Design) -> bool:
    return element.status == "open" or (element.status == "candidate" and element.name in design.open)


def built(case: Case, design: Design) -> Case:
    """The network once a design is built: nothing is left to decide, and the design's costs are fixed costs."""

    def build(element: Element) -> Element:
        if not is_open(element, design):
            return replace(element, status="closed", capacity_cost=None)
        if element.capacity_cost is None:
            return element if element.status == "open" else replace(element, status="open")
        bought = design.capacities.get(element.name, 0.0)
        fixed = element.fixed_cost + (element.capacity_cost * bought if element.capacity_cost else 0.0)
        return replace(element, status="open", capacity=bought, capacity_cost=None, fixed_cost=fixed)

    return replace(with_elements(case, build), rules=())


def bought_on_demand(case: Case) -> Case:
    """Capacity that is bought once demand is known equals the load, so its price is one more cost per unit."""

    def fold(element: Element) -> Element:
        if (price := element.capacity_cost) is None:
            return element
        points = tuple(replace(point, unit_cost=point.unit_cost + price) for point in element.breakpoints)
        return replace(element, unit_cost=element.unit_cost + price, breakpoints=points, capacity_cost=None)

    return with_elements(case, fold)


def widest(case: Case) -> Design:
    """Everything open and as large as it may be, whatever the rules say."""
    return Design(frozenset(case.candidates), {name: case.elements[name].capacity for name in case.sized})


def fully_served(case: Case, names: Collection[str] | None = None) -> Case:
    """The case in which the named demands, or all, must be met."""
    demands = (replace(d, shortage_cost=None) if names is None or d.name in names else d for d in case.demands)
    return replace(case, demands=tuple(demands))


def counting_unserved(case: Case, every_demand: bool = False) -> Case:
    """A case whose cost is the units left unserved: of the demand that must be met, or of all demand."""

    def free(element: Element) -> Element:
        price = None if element.capacity_cost is None else 0.0
        return replace(element, unit_cost=0.0, fixed_cost=0.0, capacity_cost=price, breakpoints=())

    return replace(
        with_elements(case, free),
        demands=tuple(replace(d, shortage_cost=float(every_demand or d.shortage_cost is None)) for d in case.demands),
        supplies=tuple(replace(supply, unit_cost=0.0) for supply in case.supplies),
        arc_products=tuple(replace(row, unit_cost=0.0) for row in case.arc_products),
    )


def is_convex_case(case: Case) -> bool:
    """Whether the response to a demand is one LP."""
    return not case.candidates and has_convex_costs(case)


def must_serve(case: Case) -> bool:
    return any(demand.shortage_cost is None for demand in case.demands)


def can_buy_without_limit(case: Case) -> list[str]:
    elements = (case.elements[name] for name in case.sized)
    return [element.name for element in elements if element.capacity_cost and math.isinf(element.capacity)]
