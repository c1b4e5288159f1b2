"""A case with periods as one network: a copy of each node and arc for each period, with its costs weighted.

No arc joins two copies, since nothing is stored. Only the design ties them, through `Element.follows`, and the set.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from robustcap.case.model import Case, Constraint, Design, Element, Limit, Measure, Period, RowKey, in_period
from robustcap.case.names import quote
from robustcap.tolerances import AUDIT

_NAMED_IN_PLACES = ("nodes", "arcs", "breakpoints", "arc_products", "production", "sizes")


def stated_name(element: Element) -> str:
    return element.name.removesuffix(f"_{element.period}") if element.period else element.name


def unrolled(case: Case) -> Case:
    """Its quantities are those of the case, in their order. A case without periods is returned as it is."""
    if not case.periods or case.stated:
        return case
    befores = ["", *(period.name for period in case.periods)]
    copies = [_Copy(case, period, before) for period, before in zip(case.periods, befores, strict=False)]
    by_name = {copy.period: copy for copy in copies}
    tables = ("nodes", "arcs", "arc_products", "production", "rules", "routing_limits")
    rows: dict[str, Any] = {table: tuple(r for copy in copies for r in getattr(copy, table)()) for table in tables}
    places: dict[RowKey, Any] = dict(case.places)
    for (table, name, *rest), row in case.places.items():
        if table in _NAMED_IN_PLACES:
            places |= {(table, in_period(str(name), period), *rest): row for period in by_name}
    return replace(
        case,
        **rows,
        demands=tuple(by_name[d.period].at_node(d, "shortage_cost", "price") for d in case.demands),
        supplies=tuple(by_name[supply.period].at_node(supply, "unit_cost") for supply in case.supplies),
        places=places,
        stated=case,
    )


class Ties(NamedTuple):
    """Whether what happens in one period limits what can happen in another. Both hold if there is only one."""

    amounts: bool
    outages: bool


def ties(case: Case) -> Ties:
    periods, outages = {q.name: q.period for q in case.quantities}, {outage.name for outage in case.outages}
    relations = (relation for constraint in case.constraints for relation in constraint.relations)
    across = [r.names <= outages for r in relations if len({periods[name] for name in r.names}) > 1]
    single = len(case.periods) < 2
    return Ties(single or bool(case.drivers) or not all(across), single or any(across))


def apart(case: Case) -> list[Case]:
    """Each period of an unrolled case as a case of its own. None if they are tied, or one has no demand."""
    if any(ties(case)) or case.has_design or len({demand.period for demand in case.demands}) < len(case.periods):
        return []
    return [_alone(case, period) for period in case.periods]


def routed_apart(case: Case) -> list[Case]:
    """The same for routing given quantities, which no set ties together. These cases' own sets mean nothing."""
    if len(case.periods) < 2:
        return []
    # A supply that only a constraint limits must stay a quantity.
    limited = {quantity.name for quantity in case.quantities}
    supplies = tuple(replace(s, min=s.min or 0.0) if s.name in limited else s for s in case.supplies)
    return apart(replace(case, supplies=supplies, constraints=(), drivers=()))


def _alone(case: Case, period: Period) -> Case:
    elements = {name for name, element in case.elements.items() if element.period == period.name}
    names = {quantity.name for quantity in case.quantities if quantity.period == period.name}
    own = (replace(c, relations=tuple(r for r in c.relations if r.names <= names)) for c in case.constraints)
    measured = elements | names
    return replace(
        case,
        nodes=tuple(node for node in case.nodes if node.name in elements),
        arcs=tuple(arc for arc in case.arcs if arc.name in elements),
        demands=tuple(row for row in case.demands if row.node in elements),
        supplies=tuple(row for row in case.supplies if row.node in elements),
        arc_products=tuple(row for row in case.arc_products if row.arc in elements),
        production=tuple(line for line in case.production if line.node in elements),
        routing_limits=tuple(c for c in case.routing_limits if all(m[1] in measured for m in c.measures.values())),
        constraints=tuple(constraint for constraint in own if constraint.relations),
        periods=(period,),
    )


def broken_schedule(case: Case, design: Design) -> list[tuple[str, str]]:
    """The elements of an unrolled case that the design changes in a way that cannot be, each with a sentence."""
    faults = []
    for name in dict.fromkeys([*case.candidates, *case.sized, *case.sizes]) if case.periods else ():
        element = case.elements[name]
        if not (before := element.follows):
            continue
        was, now = (element.status == "open" or each in design.open for each in (before, name))
        had, has = (design.capacities.get(each, 0.0) for each in (before, name))
        fault = ""
        if was != now and now == element.existing:
            fault = "opens again, but an existing site closes for good" if now else "closes, but a candidate stays open"
        elif was and now and name in case.sizes and had != has:
            fault = f"changes its size from {had:.10g} to {has:.10g}, but an open site keeps its size"
        elif was and now and has < had * (1 - AUDIT) - AUDIT * element.owned_capacity:
            fault = f"falls from a capacity of {had:.10g} to {has:.10g}, but what is bought is kept while it is open"
        if fault:
            faults.append((name, f"In {element.period}, {quote(stated_name(element))} {fault}."))
    return faults


class _Copy:
    """One period's rows."""

    def __init__(self, case: Case, period: Period, before: str) -> None:
        self._case, self.period, self._weight, self._before = case, period.name, period.weight, before

    def _named(self, name: str) -> str:
        return in_period(name, self.period)

    def _weighted(self, row: Any, *costs: str, **changes: Any) -> Any:
        given = (cost for cost in costs if getattr(row, cost))
        return replace(row, **{cost: getattr(row, cost) * self._weight for cost in given}, **changes)

    def at_node(self, row: Any, *costs: str) -> Any:
        return self._weighted(row, *costs, node=self._named(row.node))

    def _element(self, element: Element, **changes: Any) -> Any:
        return self._weighted(
            element,
            *("unit_cost", "fixed_cost", "capacity_cost", "opening_cost", "closing_cost"),
            name=self._named(element.name),
            period=self.period,
            follows=in_period(element.name, self._before) if self._before else "",
            breakpoints=tuple(self._weighted(point, "unit_cost", "fixed_cost") for point in element.breakpoints),
            **changes,
        )

    def nodes(self) -> Iterator[Element]:
        # A supplier whose rows are all for other periods offers nothing, where one without rows offers everything.
        supplies = self._case.supplies
        idle = {supply.node for supply in supplies} - {s.node for s in supplies if s.period == self.period}
        for node in self._case.nodes:
            sizes = tuple(self._weighted(size, "fixed_cost") for size in node.sizes)
            yield self._element(node, sizes=sizes, kind="warehouse" if node.name in idle else node.kind)

    def arcs(self) -> Iterator[Element]:
        return (self._element(a, source=self._named(a.source), target=self._named(a.target)) for a in self._case.arcs)

    def arc_products(self) -> Iterator[Any]:
        return (self._weighted(row, "unit_cost", arc=self._named(row.arc)) for row in self._case.arc_products)

    def production(self) -> Iterator[Any]:
        return (self.at_node(line, "unit_cost") for line in self._case.production)

    def rules(self) -> Iterator[Constraint]:
        for rule in self._case.rules:
            relations = (replace(r, linear={self._named(n): v for n, v in r.linear.items()}) for r in rule.relations)
            yield replace(rule, relations=tuple(relations), name=f"{rule.label} in {self.period}")

    def routing_limits(self) -> Iterator[Limit]:
        demands = {(d.node, d.product): d.name for d in self._case.demands if d.period == self.period}
        for limit in self._case.routing_limits:
            measures: dict[str, Measure] = {}
            for text, (kind, name, product) in limit.measures.items():
                if kind not in ("quantity", "unserved"):
                    measures[text] = kind, self._named(name), product
                elif (name, product) in demands:
                    measures[text] = kind, demands[name, product], ""
            relations = (
                replace(r, linear={n: v for n, v in r.linear.items() if n in measures}) for r in limit.relations
            )
            yield replace(limit, relations=tuple(relations), measures=measures, name=f"{limit.label} in {self.period}")
