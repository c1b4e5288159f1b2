"""Cases made from a case, so that one method can answer several questions."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

from robustcap.case.model import Breakpoint, Case, Design, Element, Node, Size
from robustcap.network.cost_curves import has_convex_costs, jump, segments


def with_elements(case: Case, change: Callable[[Any], Any]) -> Case:
    return replace(case, nodes=tuple(map(change, case.nodes)), arcs=tuple(map(change, case.arcs)))


def with_ranges(case: Case, ranges: Mapping[str, tuple[float, float]]) -> Case:
    """The case with a new `min` and `max` for some quantities."""

    def changed(rows: tuple[Any, ...]) -> tuple[Any, ...]:
        return tuple(replace(q, min=ranges[q.name][0], max=ranges[q.name][1]) if q.name in ranges else q for q in rows)

    return replace(case, demands=changed(case.demands), supplies=changed(case.supplies))


def is_open(element: Element, design: Design) -> bool:
    return element.status == "open" or (element.status == "candidate" and element.name in design.open)


def standing_costs(case: Case) -> tuple[float, dict[str, float]]:
    """What is paid whatever the loads, but for capacity: with every candidate closed, and more for each that is open.

    A change of state is paid once, so each period pays its own cost of it and is given back that of the next.
    """
    following = {element.follows: element for element in case.elements.values() if element.follows}
    total, if_open = 0.0, {}
    for name, element in case.elements.items():
        opened, closed = element.fixed_cost + element.opening_cost, element.closing_cost
        if later := following.get(name):
            opened, closed = opened - later.opening_cost, closed - later.closing_cost
        total += opened if element.status == "open" else closed
        if element.status == "candidate":
            if_open[name] = opened - closed
    return total, if_open


def repaid(case: Case, periods: Iterable[Case]) -> float:
    """What to add to the costs of periods solved apart, where each pays afresh for a site's opening or closing."""
    return standing_costs(case)[0] - sum(standing_costs(period)[0] for period in periods)


def size_under(element: Element, design: Design) -> Size | None:
    """The size of an open element, if it has sizes."""
    if not (isinstance(element, Node) and element.sizes):
        return None
    return {size.capacity: size for size in element.sizes}[design.capacities[element.name]]


def capacity_under(element: Element, design: Design) -> float:
    """All that an open element may carry."""
    if element.capacity_cost is not None:
        return min(element.owned_capacity + design.capacities.get(element.name, 0.0), element.capacity)
    return min(size.capacity, element.capacity) if (size := size_under(element, design)) else element.capacity


def just_enough(case: Case, loads: Mapping[str, float], failed: Collection[str] = ()) -> dict[str, float]:
    """The capacity to buy for these loads, where some elements have `failed` in part."""
    elements = (case.elements[name] for name in case.sized)
    return {e.name: max(loads[e.name] / (1 - e.outage * (e.name in failed)) - e.owned_capacity, 0.0) for e in elements}


def built(case: Case, design: Design) -> Case:
    """The network once a design is built: nothing is left to decide, and the design's costs are fixed costs."""

    unused = {arc for node, arcs in case.source_options.items() for arc in arcs if arc != design.sources.get(node)}

    def build(element: Any) -> Element:
        # An arc that its node does not draw on stays open, and pays any fixed cost.
        element = replace(element, products=frozenset()) if element.name in unused else element
        if not is_open(element, design):
            return replace(element, status="closed", capacity_cost=None, owned_capacity=0.0)
        capacity, fixed = capacity_under(element, design), element.fixed_cost
        if size := size_under(element, design):
            return replace(element, status="open", capacity=capacity, fixed_cost=fixed + size.fixed_cost, sizes=())
        if element.capacity_cost is None:
            return element if element.status == "open" else replace(element, status="open")
        fixed += element.capacity_cost * design.capacities.get(element.name, 0.0) if element.capacity_cost else 0.0
        return replace(
            element, status="open", capacity=capacity, capacity_cost=None, owned_capacity=0.0, fixed_cost=fixed
        )

    return replace(with_elements(case, build), rules=())


def bought_on_demand(case: Case) -> Case:
    """Capacity that is bought once demand is known makes up the load, so its price is one more cost per unit.

    That is not so where some of it may be lost, or must be kept for later periods.
    """

    def fold(element: Element) -> Element:
        if (price := element.capacity_cost) is None or 0 < element.outage < 1 or len(case.periods) > 1:
            return element
        if element.owned_capacity:
            points = _dearer_from(element, element.owned_capacity, price)
            return replace(element, breakpoints=points, capacity_cost=None, owned_capacity=0.0)
        points = tuple(replace(point, unit_cost=point.unit_cost + price) for point in element.breakpoints)
        return replace(element, unit_cost=element.unit_cost + price, breakpoints=points, capacity_cost=None)

    return with_elements(case, fold)


def _dearer_from(element: Element, start: float, price: float) -> tuple[Breakpoint, ...]:
    curve = segments(element)
    points = {right.start: (right.slope, jump(left, right)) for left, right in pairwise(curve)}
    points.setdefault(start, (next(part.slope for part in reversed(curve) if part.start <= start), 0.0))
    return tuple(Breakpoint(at, slope + price * (at >= start), step) for at, (slope, step) in sorted(points.items()))


def widest(case: Case) -> Design:
    """Everything open and as large as it may be, whatever the rules say."""
    largest = {name: sizes[-1].capacity for name, sizes in case.sizes.items()}
    return Design(frozenset(case.candidates), {name: case.elements[name].buyable for name in case.sized} | largest)


def widened(case: Case) -> Case:
    """The network under the widest design, in which every node may draw on all of its arcs."""
    shared = tuple(replace(node, single_source=False) if node.single_source else node for node in case.nodes)
    return built(replace(case, nodes=shared), widest(case))


def fully_served(case: Case, names: Collection[str] | None = None) -> Case:
    """The case in which the named demands, or all, must be met."""
    demands = (replace(d, shortage_cost=None) if names is None or d.name in names else d for d in case.demands)
    return replace(case, demands=tuple(demands))


def counting_unserved(case: Case, every_demand: bool = False) -> Case:
    """A case whose cost is the units left unserved: of the demand that must be met, or of all demand."""

    def free(element: Element) -> Element:
        price = None if element.capacity_cost is None else 0.0
        if isinstance(element, Node) and element.sizes:
            element = replace(element, sizes=tuple(Size(size.capacity) for size in element.sizes))
        costs: dict[str, Any] = dict.fromkeys(("unit_cost", "fixed_cost", "opening_cost", "closing_cost"), 0.0)
        return replace(element, **costs, capacity_cost=price, breakpoints=())

    return replace(
        with_elements(case, free),
        demands=tuple(
            replace(d, shortage_cost=float(every_demand or d.shortage_cost is None), price=0.0) for d in case.demands
        ),
        production=tuple(replace(line, unit_cost=0.0) for line in case.production),
        supplies=tuple(replace(supply, unit_cost=0.0) for supply in case.supplies),
        arc_products=tuple(replace(row, unit_cost=0.0) for row in case.arc_products),
    )


def is_convex_case(case: Case) -> bool:
    """Whether the response to a demand is one LP."""
    return not case.has_choices and has_convex_costs(case)


def must_serve(case: Case) -> bool:
    return any(demand.shortage_cost is None for demand in case.demands)


def can_buy_without_limit(case: Case) -> list[str]:
    elements = (case.elements[name] for name in case.sized)
    return [element.name for element in elements if element.capacity_cost and math.isinf(element.capacity)]
