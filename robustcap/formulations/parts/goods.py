"""Goods: how they start, move, are made and are delivered, and the loads that follow."""

import math
from collections import defaultdict
from itertools import groupby
from typing import Any

import pyomo.environ as pyo

from robustcap.case.model import Case
from robustcap.formulations.block import plain_block
from robustcap.formulations.data import Data
from robustcap.formulations.parts.rows import add_rows, given, summed
from robustcap.matrix.pyomo_bridge import members


def add_flows(model: Any) -> None:
    """A market that also ships on or makes goods keeps its demand apart, or unserved units could be used as goods."""

    def relaying(m: Any) -> list[str]:
        source, market, product = map(given, (m.source, m.market, m.product))
        markets, makers = set(market.values()), {line[0] for line in m.LINES}
        senders = {(source[arc], shipped) for arc, shipped in m.ROUTES if source[arc] in markets}
        return [d for d in m.DEMANDS if (market[d], product[d]) in senders or market[d] in makers]

    model.flow = pyo.Var(model.ROUTES, within=pyo.NonNegativeReals, doc="the paper's phi")
    model.supplied = pyo.Var(model.SOURCES, within=pyo.NonNegativeReals)
    model.unserved = pyo.Var(model.OPTIONAL_DEMANDS, within=pyo.NonNegativeReals)
    model.RELAYING_DEMANDS = pyo.Set(initialize=relaying)
    model.delivered = pyo.Var(model.RELAYING_DEMANDS, within=pyo.NonNegativeReals)

    def loads(m: Any) -> dict[str, Any]:
        terms: dict[str, list[Any]] = {element: [] for element in m.ELEMENTS}
        weight, source, target, converters = given(m.weight), given(m.source), given(m.target), set(m.CONVERTERS)
        # A node's load is what leaves it or is delivered there, which but for converters is what enters or starts.
        for arc, flows in groupby(members(m.flow), lambda member: member[0][0]):
            own = [weight[product] * flow for (_, product), flow in flows]
            terms[arc] += own
            if target[arc] not in converters:
                terms[target[arc]] += own
            if source[arc] in converters:
                terms[source[arc]] += own
        for (node, product, *_), started in (*m.supplied.items(), *m.made.items()):
            if node not in converters:
                terms[node].append(weight[product] * started)
        for demand, delivered in m.delivered.items():
            if m.market[demand] in converters:
                terms[m.market[demand]].append(weight[m.product[demand]] * delivered)
        return {element: summed(parts) for element, parts in terms.items()}

    # Pyomo reserves the name `load`.
    model.load_of = pyo.Expression(model.ELEMENTS)
    model.fill_load_of = pyo.BuildAction(rule=lambda m: m.load_of.store_values(loads(m)))


def add_balances(model: Any) -> None:
    """A(phi) = d."""

    def served(m: Any, demand: str) -> Any:
        return m.quantity[demand] - m.unserved[demand] if demand in m.OPTIONAL_DEMANDS else m.quantity[demand]

    def balances(m: Any) -> dict[tuple[str, str], Any]:
        sides: dict[tuple[str, str], tuple[list[Any], list[Any]]] = defaultdict(lambda: ([], []))
        arriving, leaving = 0, 1
        source_of, target_of, market_of, product_of = map(given, (m.source, m.target, m.market, m.product))
        for (arc, product), flow in members(m.flow):
            sides[target_of[arc], product][arriving].append(flow)
            sides[source_of[arc], product][leaving].append(flow)
        for (node, product, *_), started in (*m.supplied.items(), *m.made.items()):
            sides[node, product][arriving].append(started)
        for (*line, part), quantity in m.input_quantity.items():
            sides[line[0], part][leaving].append(quantity * m.made[tuple(line)])
        delivered, unserved = dict(members(m.delivered)), dict(members(m.unserved))
        for d in m.DEMANDS:
            here = sides[market_of[d], product_of[d]]
            here[leaving].append(delivered[d] if d in delivered else m.quantity[d])
            if d in unserved and d not in delivered:
                here[arriving].append(unserved[d])
        return {place: summed(ins) - summed(outs) == 0 for place, (ins, outs) in sides.items()}

    add_rows(model, "balance", balances)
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
