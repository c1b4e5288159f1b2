"""Checks a routing against the case and prices it, using neither the models nor the solver's word."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

from robustcap.case.model import Case, Design, Node
from robustcap.case.periods import broken_schedule
from robustcap.collector import without_collecting
from robustcap.errors import NumericalError, SolverError
from robustcap.network.cost_curves import load_cost
from robustcap.network.derived import capacity_under, is_open, size_under
from robustcap.network.routing import Routing, loads_of, measured
from robustcap.network.topology import Source, Topology
from robustcap.tolerances import AUDIT


@dataclass(frozen=True)
class Audit:
    """Revenue is among the `costs`, below zero."""

    loads: Mapping[str, float]
    costs: Mapping[str, float]
    arc_costs: Mapping[str, float]
    period_costs: Mapping[str, Mapping[str, float]]
    """The same parts for each period, of a case that has any."""

    @property
    def total(self) -> float:
        return sum(self.costs.values())

    @property
    def gross(self) -> float:
        return sum(map(abs, self.costs.values()))


def least_amount(case: Case, quantities: Mapping[str, float]) -> float:
    """The size of the smallest demand, against which an amount that should be nothing is judged."""
    sizes = (max(quantities[demand.name], demand.nominal or 0.0, demand.min or 0.0) for demand in case.demands)
    return min(filter(None, sizes), default=1.0)


@without_collecting()
def audit(case: Case, routing: Routing) -> Audit:
    """Raises SolverError if the routing breaks a balance, a capacity, a limit or a rule, or uses what is closed."""
    auditor = _Auditor(case, routing)
    auditor.goods()
    auditor.elements()
    auditor.limits()
    _require_rules(case, routing.design)
    _require_schedule(case, routing.design)
    parts = _cost_parts(case)
    costs = {part: sum(paid[part] for paid in auditor.costs.values()) for part in parts}
    by_period = {period.name: {part: auditor.costs[period.name][part] for part in parts} for period in case.periods}
    return Audit(auditor.loads, costs, auditor.arc_costs, by_period)


def _cost_parts(case: Case) -> list[str]:
    optional = {
        "opening": any(element.opening_cost for element in case.elements.values()),
        "closing": any(element.closing_cost for element in case.elements.values()),
        "production": bool(case.production),
        "revenue": case.has_prices,
    }
    parts = "fixed opening closing capacity supply production handling transport shortage revenue"
    return [part for part in parts.split() if optional.get(part, True)]


class _Auditor:
    def __init__(self, case: Case, routing: Routing) -> None:
        self._case, self._routing, self._topology = case, routing, Topology(case)
        self._floor = least_amount(case, routing.quantities)
        self.loads = loads_of(case, routing)
        self.arc_costs = {arc.name: 0.0 for arc in case.arcs}
        self.costs: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))

    def _pay(self, element: str, part: str, amount: float) -> None:
        self.costs[self._case.elements[element].period][part] += amount

    def _require(self, amount: float, limit: float, what: str, size: float = 0.0) -> None:
        if amount > limit + AUDIT * max(abs(amount), size, self._floor):
            raise NumericalError(f"The solver's answer breaks {what}: {amount:.9g} against {limit:.9g}.")

    def goods(self) -> None:
        case, routing, topology, require, pay = self._case, self._routing, self._topology, self._require, self._pay
        arriving: dict[Source, float] = defaultdict(float)
        leaving: dict[Source, float] = defaultdict(float)
        for (name, product), units in routing.flows.items():
            row = topology.routes.get((name, product))
            require(-units, 0.0, f"the direction of {name}")
            require(units, row.capacity if row else 0.0, f"the limit on {product} along {name}")
            if row:
                arc = topology.arcs[name]
                arriving[arc.target, product] += units
                leaving[arc.source, product] += units
                self.arc_costs[name] += row.unit_cost * units
        available = {(s.node, s.product): routing.quantities.get(s.name, float("inf")) for s in case.supplies}
        for source, units in routing.supplied.items():
            limit = available.get(source, float("inf")) if source in topology.sources else 0.0
            require(units, limit, f"the supply at {source[0]}")
            arriving[source] += units
            pay(source[0], "supply", topology.sources.get(source, 0.0) * units)
        for (node, product, recipe), units in routing.made.items():
            line = topology.lines.get((node, product, recipe))
            require(-units, 0.0, f"the production at {node}")
            require(units, line.capacity if line else 0.0, f"the production at {node}")
            if line:
                arriving[node, product] += units
                pay(node, "production", line.unit_cost * units)
                for part, quantity in case.inputs(line).items():
                    leaving[node, part] += quantity * units
        for demand in case.demands:
            wanted, short = routing.quantities[demand.name], routing.unserved.get(demand.name, 0.0)
            require(short, 0.0 if demand.shortage_cost is None else wanted, f"the demand {demand.name}")
            leaving[demand.node, demand.product] += wanted
            arriving[demand.node, demand.product] += short
            pay(demand.node, "shortage", (demand.shortage_cost or 0.0) * short)
            pay(demand.node, "revenue", -demand.price * (wanted - short))
        for place in arriving.keys() | leaving.keys():
            require(abs(arriving[place] - leaving[place]), 0.0, f"the balance at {place[0]}", arriving[place])

    def elements(self) -> None:
        case, design, loads = self._case, self._routing.design, self.loads
        for name, element in case.elements.items():
            costs, opened = self.costs[element.period], is_open(element, design)
            changes = not element.follows or is_open(case.elements[element.follows], design) != opened
            if not opened:
                self._require(loads[name], 0.0, f"the closure of {name}")
                costs["closing"] += element.closing_cost * changes
                continue
            self._require(loads[name], capacity_under(element, design), f"the capacity of {name}")
            size = size_under(element, design)
            costs["fixed"] += element.fixed_cost + (size.fixed_cost if size else 0.0)
            costs["opening"] += element.opening_cost * changes
            if element.capacity_cost:
                costs["capacity"] += element.capacity_cost * design.capacities.get(name, 0.0)
            running = load_cost(element, loads[name])
            if isinstance(element, Node):
                costs["handling"] += running
            else:
                self.arc_costs[name] += running
        for name, cost in self.arc_costs.items():
            self._pay(name, "transport", cost)
        for outage in case.outages:
            element, failed = case.elements[outage.node], self._routing.quantities[outage.name] > 0.5
            if failed and is_open(element, design):
                left = 0.0 if element.outage == 1 else (1 - element.outage) * capacity_under(element, design)
                self._require(loads[element.name], left, f"the outage of {element.name}")
        for node, arcs in case.source_options.items():
            for arc in (arc for arc in arcs if arc != design.sources.get(node)):
                self._require(loads[arc], 0.0, f"the single source of {node}")

    def limits(self) -> None:
        for limit in self._case.routing_limits:
            for relation in limit.relations:
                named = [(factor, limit.measures[name]) for name, factor in relation.linear.items()]
                terms = [factor * measured(self._case, self._routing, self.loads, what) for factor, what in named]
                least = self._floor * max((abs(factor) for factor, what in named if what[0] != "open"), default=0.0)
                slack = AUDIT * max(sum(map(abs, terms)), least)
                if not relation.lower - slack <= sum(terms) <= relation.upper + slack:
                    raise NumericalError(f'The solver\'s answer breaks the limit "{limit.label}".')


def _require_schedule(case: Case, design: Design) -> None:
    if faults := broken_schedule(case, design):
        raise SolverError(f"The solver's answer is no schedule: {faults[0][1]} Try another --solver.")


def _require_rules(case: Case, design: Design) -> None:
    for rule in case.rules:
        for relation in rule.relations:
            count = sum(value for name, value in relation.linear.items() if name in design.open)
            if not relation.lower - AUDIT <= count <= relation.upper + AUDIT:
                raise SolverError(f'The solver\'s answer breaks the rule "{rule.label}". Try another --solver.')
