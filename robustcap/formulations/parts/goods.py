"""Goods: how they start, move, are made and are delivered, and the loads that follow."""

import math
from collections import defaultdict
from typing import Any

import pyomo.environ as pyo

from robustcap.case.model import Case
from robustcap.formulations.block import plain_block
from robustcap.formulations.data import Data
from robustcap.formulations.parts.rows import add_rows, given


def add_flows(model: Any) -> None:
    """A market that also ships on or makes goods keeps its demand apart, or unserved units could be used as goods."""

    def relaying(m: Any) -> list[str]:
        senders, makers = {(m.source[arc], product) for arc, product in m.ROUTES}, {line[0] for line in m.LINES}
        return [d for d in m.DEMANDS if (m.market[d], m.product[d]) in senders or m.market[d] in makers]

    model.flow = pyo.Var(model.ROUTES, within=pyo.NonNegativeReals, doc="the paper's phi")
    model.supplied = pyo.Var(model.SOURCES, within=pyo.NonNegativeReals)
    model.unserved = pyo.Var(model.OPTIONAL_DEMANDS, within=pyo.NonNegativeReals)
    model.RELAYING_DEMANDS = pyo.Set(initialize=relaying)
    model.delivered = pyo.Var(model.RELAYING_DEMANDS, within=pyo.NonNegativeReals)

    def loads(m: Any) -> dict[str, Any]:
        terms: dict[str, list[Any]] = {element: [] for element in m.ELEMENTS}
        weight, source, target, converters = given(m.weight), given(m.source), given(m.target), set(m.CONVERTERS)
        # A node's load is what leaves it or is delivered there, which but for converters is what enters or starts.
        for (arc, product), flow in m.flow.items():
            term = weight[product] * flow
            terms[arc].append(term)
            if target[arc] not in converters:
                terms[target[arc]].append(term)
            if source[arc] in converters:
                terms[source[arc]].append(term)
        for (node, product, *_), started in (*m.supplied.items(), *m.made.items()):
            if node not in converters:
                terms[node].append(weight[product] * started)
        for demand, delivered in m.delivered.items():
            if m.market[demand] in converters:
                terms[m.market[demand]].append(weight[m.product[demand]] * delivered)
        return {element: parts[0] if len(parts) == 1 else pyo.quicksum(parts) for element, parts in terms.items()}

    # Pyomo reserves the name `load`.
    model.load_of = pyo.Expression(model.ELEMENTS)
    model.fill_load_of = pyo.BuildAction(rule=lambda m: m.load_of.store_values(loads(m)))


def add_balances(model: Any) -> None:
    """A(phi) = d."""

    def served(m: Any, demand: str) -> Any:
        return m.quantity[demand] - (m.unserved[demand] if demand in m.OPTIONAL_DEMANDS else 0)

    def net_inflows(m: Any) -> dict[tuple[str, str], list[Any]]:
        terms, source_of, target_of = defaultdict(list), given(m.source), given(m.target)
        for (arc, product), flow in m.flow.items():
            terms[target_of[arc], product].append(flow)
            terms[source_of[arc], product].append(-flow)
        for source, supplied in m.supplied.items():
            terms[source].append(supplied)
        for (node, product, _), made in m.made.items():
            terms[node, product].append(made)
        for (*line, part), quantity in m.input_quantity.items():
            terms[line[0], part].append(-quantity * m.made[tuple(line)])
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


def _declare_production(model: Any) -> None:
    model.LINES = pyo.Set(dimen=3, doc="(node, product, recipe): the ways to make a product")
    model.line_cost = pyo.Param(model.LINES, within=pyo.Reals, default=0.0)
    model.line_capacity = pyo.Param(model.LINES, within=pyo.Reals, default=math.inf)
    model.LINE_INPUTS = pyo.Set(dimen=4, doc="(node, product, recipe, input)")
    model.input_quantity = pyo.Param(model.LINE_INPUTS, within=pyo.Reals)
    model.CONVERTERS = pyo.Set(doc="nodes that turn goods into other goods")


def _production_data(case: Case) -> Data:
    lines = [line for line in case.production if case.elements[line.node].status != "closed"]
    inputs = {(*line.line, part): units for line in lines for part, units in case.inputs(line).items() if units}
    return {
        "LINES": [line.line for line in lines],
        "line_cost": {line.line: line.unit_cost for line in lines},
        "line_capacity": {line.line: line.capacity for line in lines if math.isfinite(line.capacity)},
        "LINE_INPUTS": list(inputs),
        "input_quantity": inputs,
        "CONVERTERS": list(dict.fromkeys(line.node for line in lines if case.inputs(line))),
    }


def _add_production(model: Any) -> None:
    model.made = pyo.Var(model.LINES, within=pyo.NonNegativeReals)
    add_rows(model, "within_line", lambda m: {k: m.made[k] <= most for k, most in given(m.line_capacity).items()})


BALANCES = plain_block(add_balances, "balance", "delivery")
PRODUCT_LIMITS = plain_block(add_product_limits, "within_supply", "within_route")
PRODUCTION = plain_block(
    _add_production,
    "within_line",
    name="production",
    in_use=lambda case: bool(case.production),
    declare=_declare_production,
    data=_production_data,
)
