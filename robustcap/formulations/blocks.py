"""The network, written down once. Each `add_` function adds named components to an AbstractModel.

The dual, the product relaxation and the scenario copies are all derived from the matrices that these compile to.
The blocks at the end say what each keeps true, which decides the shortcuts that the methods may take.
"""

import math
from collections import defaultdict
from collections.abc import Callable
from functools import reduce
from operator import and_
from typing import Any, Literal

import pyomo.environ as pyo

from robustcap.case.model import Case
from robustcap.formulations.block import EVERYTHING, Block, Keeps
from robustcap.formulations.dat import DatModel
from robustcap.formulations.data import Data, declare_data
from robustcap.formulations.tiers import FORMULATIONS, TIER_ROWS
from robustcap.matrix.pyomo_bridge import finite
from robustcap.network.cost_curves import costs_never_fall

DemandMode = Literal["known", "free"]


def network_model(name: str, demand: DemandMode) -> Any:
    """What all models share: data, quantities, flows and balances."""
    model = DatModel(name)
    declare_parameters(model)
    (add_known_quantities if demand == "known" else add_free_quantities)(model)
    add_flows(model)
    BALANCES.add(model)
    return model


def declare_parameters(model: Any) -> None:
    declare_data(model)
    for block in LIMITS:
        block.declare(model)


def limit_data(case: Case) -> Data:
    return {name: values for block in LIMITS for name, values in block.data(case).items()}


def add_limits(model: Any) -> None:
    """Once a model has all of its variables."""
    for block in LIMITS:
        block.add(model)


def add_rows(model: Any, name: str, rows: Callable[[Any], dict[Any, Any]]) -> None:
    """Declare a constraint whose members come from one pass over the instance, rather than one pass each."""

    def fill(m: Any) -> None:
        constraint = m.component(name)
        for index, row in rows(m).items():
            constraint[index] = row

    model.add_component(name, pyo.Constraint(pyo.Any))
    model.add_component(f"fill_{name}", pyo.BuildAction(rule=fill))


def _values(parameter: Any) -> dict[Any, Any]:
    """A parameter's given values as a dictionary, which loops over every arc read several times faster."""
    return parameter.extract_values_sparse()


def add_known_quantities(model: Any) -> None:
    model.quantity = pyo.Var(model.QUANTITIES, bounds=lambda m, q: (m.known[q], m.known[q]), doc="the paper's d")


def add_free_quantities(model: Any) -> None:
    """The quantities range over the uncertainty set, (CP)d <= e."""

    def limits(m: Any, coordinate: int) -> tuple[float | None, float | None]:
        return finite(m.coordinate_lower[coordinate]), finite(m.coordinate_upper[coordinate])

    def coordinate(m: Any, j: int) -> Any:
        return m.quantity[m.QUANTITIES.at(j + 1)] if j < len(m.QUANTITIES) else m.set_helper[j]

    model.quantity = pyo.Var(model.QUANTITIES, bounds=lambda m, q: limits(m, m.QUANTITIES.ord(q) - 1))
    model.SET_HELPERS = pyo.Set(initialize=lambda m: list(m.COORDINATES)[len(m.QUANTITIES) :])
    model.set_helper = pyo.Var(model.SET_HELPERS, bounds=limits)
    add_rows(model, "in_set", lambda m: listed_rows(m, "set", coordinate))


def listed_rows(m: Any, family: str, variable: Any) -> dict[int, Any]:
    """The rows that the data lists term by term: those of the set, or the rules."""
    bodies = defaultdict(list)
    for (row, key), value in m.component(f"{family}_coefficient").items():
        bodies[row].append(value * variable(m, key))
    rows = {}
    for row in m.component(f"{family.upper()}_ROWS"):
        lower, upper = m.component(f"{family}_lower")[row], m.component(f"{family}_upper")[row]
        if bodies[row] and (math.isfinite(lower) or math.isfinite(upper)):
            body = pyo.quicksum(bodies[row])
            rows[row] = body == lower if lower == upper else (finite(lower), body, finite(upper))
    return rows


def add_flows(model: Any) -> None:
    model.flow = pyo.Var(model.ROUTES, within=pyo.NonNegativeReals, doc="the paper's phi")
    model.supplied = pyo.Var(model.SOURCES, within=pyo.NonNegativeReals)
    model.unserved = pyo.Var(model.OPTIONAL_DEMANDS, within=pyo.NonNegativeReals)

    def loads(m: Any) -> dict[str, Any]:
        terms: dict[str, list[Any]] = {element: [] for element in m.ELEMENTS}
        weight, target = _values(m.weight), _values(m.target)
        for (arc, product), flow in m.flow.items():
            term = weight[product] * flow
            terms[arc].append(term)
            terms[target[arc]].append(term)
        for (node, product), supplied in m.supplied.items():
            terms[node].append(m.weight[product] * supplied)
        return {element: parts[0] if len(parts) == 1 else pyo.quicksum(parts) for element, parts in terms.items()}

    # Pyomo reserves the name `load`.
    model.load_of = pyo.Expression(model.ELEMENTS)
    model.fill_load_of = pyo.BuildAction(rule=lambda m: m.load_of.store_values(loads(m)))


def carries(m: Any, element: str) -> bool:
    """Whether any flow can touch the element. A load without terms would make its rows plain booleans."""
    return not pyo.is_constant(m.load_of[element].expr)


def add_balances(model: Any) -> None:
    """A(phi) = d. A market that also ships on keeps its demand apart, or unserved units could be shipped as goods."""

    def relaying(m: Any) -> list[str]:
        senders = {(m.source[arc], product) for arc, product in m.ROUTES}
        return [d for d in m.DEMANDS if (m.market[d], m.product[d]) in senders]

    model.RELAYING_DEMANDS = pyo.Set(initialize=relaying)
    model.delivered = pyo.Var(model.RELAYING_DEMANDS, within=pyo.NonNegativeReals)

    def served(m: Any, demand: str) -> Any:
        return m.quantity[demand] - (m.unserved[demand] if demand in m.OPTIONAL_DEMANDS else 0)

    def net_inflows(m: Any) -> dict[tuple[str, str], list[Any]]:
        terms, source_of, target_of = defaultdict(list), _values(m.source), _values(m.target)
        for (arc, product), flow in m.flow.items():
            terms[target_of[arc], product].append(flow)
            terms[source_of[arc], product].append(-flow)
        for source, supplied in m.supplied.items():
            terms[source].append(supplied)
        for d in m.DEMANDS:
            terms[m.market[d], m.product[d]].append(-m.delivered[d] if d in m.RELAYING_DEMANDS else -served(m, d))
        return terms

    add_rows(model, "balance", lambda m: {k: pyo.quicksum(t) == 0 for k, t in net_inflows(m).items()})
    model.delivery = pyo.Constraint(model.RELAYING_DEMANDS, rule=lambda m, d: m.delivered[d] - served(m, d) == 0)


def add_product_limits(model: Any) -> None:
    model.within_supply = pyo.Constraint(
        model.LIMITED_SOURCES, rule=lambda m, n, p: m.supplied[n, p] - m.quantity[m.supply_name[n, p]] <= 0
    )
    add_rows(
        model,
        "within_route",
        lambda m: {route: m.flow[route] <= limit for route, limit in m.route_capacity.sparse_items()},
    )


def add_capacities(model: Any) -> None:
    """Loads stay within the capacity that is there or is bought, and within nothing while a candidate is closed."""

    def most(m: Any, element: str) -> Any:
        # A huge capacity times a binary that is almost zero would ship real goods.
        return m.max_load[element] * m.open[element] if element in m.CANDIDATES else m.capacity[element]

    def within_capacity(m: Any) -> dict[str, Any]:
        limited = {*m.SIZED, *m.CANDIDATES, *_values(m.capacity)}
        elements = (e for e in m.ELEMENTS if e in limited and carries(m, e))
        return {e: m.load_of[e] - (m.bought[e] if e in m.SIZED else most(m, e)) <= 0 for e in elements}

    def bought_if_open(m: Any, element: str) -> Any:
        return (
            m.bought[element] <= m.max_bought[element] * m.open[element]
            if element in m.CANDIDATES
            else pyo.Constraint.Skip
        )

    model.bought = pyo.Var(
        model.SIZED, bounds=lambda m, e: (0, finite(m.capacity[e]) if e in m.ELEMENTS else m.max_bought[e])
    )
    add_rows(model, "within_capacity", within_capacity)
    model.bought_if_open = pyo.Constraint(model.SIZED, rule=bought_if_open)


def add_given_sites(model: Any) -> None:
    """For the linear models: every candidate counts as open."""
    model.open = pyo.Param(model.CANDIDATES, default=1)


def add_site_choice(model: Any, linking: str) -> None:
    """The paper's x. Strong linking also ties each flow to the sites at its ends, which tightens the LP relaxation."""
    model.open = pyo.Var(model.CANDIDATES, within=pyo.Binary)
    add_rows(model, "obeys_rule", lambda m: listed_rows(m, "rule", lambda m, e: m.open[e]))

    def flow_links(m: Any) -> dict[tuple[str, str, str], Any]:
        source, target, weight, max_load = map(_values, (m.source, m.target, m.weight, m.max_load))
        sites = dict(m.open.items())
        return {
            (arc, product, site): m.flow[arc, product] <= most * sites[site]
            for (arc, product), most in _values(m.max_flow).items()
            for site in (source[arc], arc, target[arc])
            if site in sites and most * weight[product] < max_load[site]
        }

    if linking == "strong":
        add_rows(model, "flow_if_open", flow_links)


def add_convex_costs(model: Any) -> None:
    """A rising unit cost needs no binary: the load above each breakpoint pays the rise."""
    model.excess = pyo.Var(model.KINKS, within=pyo.NonNegativeReals)
    model.above_kink = pyo.Constraint(
        model.KINKS, rule=lambda m, e, k: m.load_of[e] - m.excess[e, k] <= m.kink_start[e, k]
    )


def refuse_tiers(model: Any) -> None:
    def check(m: Any) -> None:
        if len(m.SEGMENTS):
            raise ValueError(f"The cost of {m.SEGMENTS.first()[0]} is not convex. Use the location model.")

    model.has_convex_costs = pyo.BuildAction(rule=check)
    model.tier_cost = pyo.Param(model.SEGMENTS, default=0.0)


def running_costs(m: Any) -> dict[str, list[Any]]:
    """The terms of each element's cost, apart from its fixed and capacity costs."""
    terms = defaultdict(list)
    for element, cost in _values(m.unit_cost).items():
        terms[element].append(cost * m.load_of[element].expr)
    for route, cost in m.route_cost.sparse_items():
        terms[route[0]].append(cost * m.flow[route])
    for kink in m.KINKS:
        terms[kink[0]].append(m.kink_cost[kink] * m.excess[kink])
    for segment in m.SEGMENTS:
        terms[segment[0]].append(m.tier_cost[segment])
    return terms


def add_total_cost(model: Any, maximise: bool = False) -> None:
    def total(m: Any) -> Any:
        return (
            m.standing_cost
            + pyo.quicksum(m.fixed_cost[e] * m.open[e] for e in m.CANDIDATES)
            + pyo.quicksum(m.capacity_cost[e] * m.bought[e] for e in m.SIZED)
            + pyo.quicksum(term for terms in running_costs(m).values() for term in terms)
            + pyo.quicksum(m.supply_cost[source] * m.supplied[source] for source in m.SOURCES)
            + pyo.quicksum(m.shortage_cost[d] * m.unserved[d] for d in m.OPTIONAL_DEMANDS)
        )

    model.total_cost = pyo.Objective(rule=total, sense=pyo.maximize if maximise else pyo.minimize)


def _plain(add: Callable[..., None], *rows: str) -> Block:
    return Block(add=add, rows=rows, keeps=lambda case: EVERYTHING, audited=True)


BALANCES = _plain(add_balances, "balance", "delivery")
CAPACITIES = _plain(add_capacities, "within_capacity", "bought_if_open")
SITE_CHOICE = _plain(add_site_choice, "obeys_rule", "flow_if_open")
CONVEX_COSTS = _plain(add_convex_costs, "above_kink")
TIERS = _plain(lambda model, formulation: FORMULATIONS[formulation](model), *TIER_ROWS)
TOTAL_COST = Block(add=add_total_cost, keeps=lambda case: EVERYTHING if costs_never_fall(case) else ~Keeps.RISING_COST)
LIMITS = [_plain(add_product_limits, "within_supply", "within_route")]
"""The limits on the routing, which every model gets. A new kind of constraint joins these."""


def _blocks() -> tuple[Block, ...]:
    return BALANCES, CAPACITIES, SITE_CHOICE, CONVEX_COSTS, TIERS, TOTAL_COST, *LIMITS


def kept_by(case: Case) -> Keeps:
    """What every block that the case uses keeps true."""
    return reduce(and_, (block.keeps(case) for block in _blocks() if block.in_use(case)))


def is_audited(case: Case) -> bool:
    return all(block.audited or not block.in_use(case) for block in LIMITS)


def rows_of(chosen: Callable[[Block], bool]) -> set[str]:
    """The names of some blocks' rows. A row that no block names belongs to none of them."""
    return {name for block in _blocks() if chosen(block) for name in block.rows}
