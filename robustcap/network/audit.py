"""Checks a routing against the case and prices it, using neither the models nor the solver's word."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

from robustcap.case.model import Case, Design, Node
from robustcap.errors import NumericalError, SolverError
from robustcap.network.cost_curves import load_cost
from robustcap.network.derived import is_open
from robustcap.network.topology import Route, Source, Topology
from robustcap.tolerances import AUDIT


@dataclass(frozen=True)
class Routing:
    """Every decision for one demand. The prices are known only where an LP gave them."""

    quantities: Mapping[str, float]
    design: Design
    flows: Mapping[Route, float]
    supplied: Mapping[Source, float]
    unserved: Mapping[str, float]
    market_prices: Mapping[str, float] = field(default_factory=dict)
    capacity_values: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Audit:
    loads: Mapping[str, float]
    costs: Mapping[str, float]
    arc_costs: Mapping[str, float]

    @property
    def total(self) -> float:
        return sum(self.costs.values())

    @property
    def gross(self) -> float:
        return sum(map(abs, self.costs.values()))


def loads_of(case: Case, routing: Routing) -> dict[str, float]:
    loads = dict.fromkeys(case.elements, 0.0)
    targets = {arc.name: arc.target for arc in case.arcs}
    for (arc, product), units in routing.flows.items():
        loads[arc] += case.weights[product] * units
        loads[targets[arc]] += case.weights[product] * units
    for (node, product), units in routing.supplied.items():
        loads[node] += case.weights[product] * units
    return loads


def least_amount(case: Case, quantities: Mapping[str, float]) -> float:
    """The size of the smallest demand, against which an amount that should be nothing is judged."""
    sizes = (max(quantities[demand.name], demand.nominal or 0.0, demand.min or 0.0) for demand in case.demands)
    return min(filter(None, sizes), default=1.0)


def audit(case: Case, routing: Routing) -> Audit:
    """Raises SolverError if the routing breaks a balance, a capacity or a rule, or uses what is closed."""
    topology, design = Topology(case), routing.design
    floor = least_amount(case, routing.quantities)

    def require(amount: float, limit: float, what: str, size: float = 0.0) -> None:
        if amount > limit + AUDIT * max(abs(amount), size, floor):
            raise NumericalError(f"The solver's answer breaks {what}: {amount:.9g} against {limit:.9g}.")

    loads = loads_of(case, routing)
    arc_costs = {arc.name: 0.0 for arc in case.arcs}
    arriving: dict[Source, float] = defaultdict(float)
    leaving: dict[Source, float] = defaultdict(float)
    costs = dict.fromkeys(("fixed", "capacity", "supply", "handling", "transport", "shortage"), 0.0)
    for (name, product), units in routing.flows.items():
        row = topology.routes.get((name, product))
        require(-units, 0.0, f"the direction of {name}")
        require(units, row.capacity if row else 0.0, f"the limit on {product} along {name}")
        if row:
            arc = topology.arcs[name]
            arriving[arc.target, product] += units
            leaving[arc.source, product] += units
            arc_costs[name] += row.unit_cost * units
    available = {(s.node, s.product): routing.quantities.get(s.name, float("inf")) for s in case.supplies}
    for source, units in routing.supplied.items():
        limit = available.get(source, float("inf")) if source in topology.sources else 0.0
        require(units, limit, f"the supply at {source[0]}")
        arriving[source] += units
        costs["supply"] += topology.sources.get(source, 0.0) * units
    for demand in case.demands:
        wanted, short = routing.quantities[demand.name], routing.unserved.get(demand.name, 0.0)
        require(short, 0.0 if demand.shortage_cost is None else wanted, f"the demand {demand.name}")
        leaving[demand.node, demand.product] += wanted
        arriving[demand.node, demand.product] += short
        costs["shortage"] += (demand.shortage_cost or 0.0) * short
    for place in arriving.keys() | leaving.keys():
        require(abs(arriving[place] - leaving[place]), 0.0, f"the balance at {place[0]}", arriving[place])
    for name, element in case.elements.items():
        bought = design.capacities.get(name, 0.0) if element.capacity_cost is not None else element.capacity
        if not is_open(element, design):
            require(loads[name], 0.0, f"the closure of {name}")
            continue
        require(loads[name], min(bought, element.capacity), f"the capacity of {name}")
        costs["fixed"] += element.fixed_cost
        costs["capacity"] += element.capacity_cost * bought if element.capacity_cost else 0.0
        running = load_cost(element, loads[name])
        if isinstance(element, Node):
            costs["handling"] += running
        else:
            arc_costs[name] += running
    costs["transport"] = sum(arc_costs.values())
    for rule in case.rules:
        for relation in rule.relations:
            count = sum(value for name, value in relation.linear.items() if name in design.open)
            if not relation.lower - AUDIT <= count <= relation.upper + AUDIT:
                raise SolverError(f'The solver\'s answer breaks the rule "{rule.label}". Try another --solver.')
    return Audit(loads, costs, arc_costs)
