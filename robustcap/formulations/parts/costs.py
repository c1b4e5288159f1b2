"""What is paid and earned."""

from collections import defaultdict
from typing import Any

import pyomo.environ as pyo

from robustcap.formulations.block import EVERYTHING, Block, Keeps, plain_block
from robustcap.formulations.parts.rows import given
from robustcap.formulations.parts.tiers import FORMULATIONS, TIER_ROWS
from robustcap.matrix.pyomo_bridge import members
from robustcap.network.cost_curves import costs_never_fall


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
    for element, cost in given(m.unit_cost).items():
        terms[element].append(cost * m.load_of[element].expr)
    for route, cost in m.route_cost.sparse_items():
        terms[route[0]].append(cost * m.flow[route])
    for kink in m.KINKS:
        terms[kink[0]].append(m.kink_cost[kink] * m.excess[kink])
    for segment in m.SEGMENTS:
        terms[segment[0]].append(m.tier_cost[segment])
    return terms


def _revenue(m: Any) -> list[Any]:
    """Earned on what arrives, and not on demand less what is unserved, so that no cost falls on a quantity."""
    prices = given(m.sale_price)
    at_ends = {(m.market[d], m.product[d]): price for d, price in prices.items() if d not in m.RELAYING_DEMANDS}
    terms = [price * m.delivered[d] for d, price in prices.items() if d in m.RELAYING_DEMANDS]
    target = given(m.target)
    for (arc, product), flow in members(m.flow) if at_ends else ():
        if price := at_ends.get((target[arc], product)):
            terms.append(price * flow)
    return terms


def add_total_cost(model: Any, maximise: bool = False) -> None:
    def total(m: Any) -> Any:
        return (
            m.standing_cost
            + pyo.quicksum(m.fixed_cost[e] * m.open[e] for e in m.CANDIDATES)
            + pyo.quicksum(m.capacity_cost[e] * m.bought[e] for e in m.SIZED)
            + pyo.quicksum(m.size_cost[size] * m.size[size] for size in m.SIZES)
            + pyo.quicksum(m.line_cost[line] * m.made[line] for line in m.LINES)
            + pyo.quicksum(term for terms in running_costs(m).values() for term in terms)
            + pyo.quicksum(m.supply_cost[source] * m.supplied[source] for source in m.SOURCES)
            + pyo.quicksum(m.shortage_cost[d] * m.unserved[d] for d in m.OPTIONAL_DEMANDS)
            - pyo.quicksum(_revenue(m))
        )

    model.total_cost = pyo.Objective(rule=total, sense=pyo.maximize if maximise else pyo.minimize)


CONVEX_COSTS = plain_block(add_convex_costs, "above_kink")
TIERS = plain_block(lambda model, formulation: FORMULATIONS[formulation](model), *TIER_ROWS)
PRICES = plain_block(
    name="prices",
    in_use=lambda case: case.has_prices,
    declare=lambda model: model.add_component("sale_price", pyo.Param(model.DEMANDS, within=pyo.Reals, default=0.0)),
    data=lambda case: {"sale_price": {demand.name: demand.price for demand in case.demands if demand.price}},
)
TOTAL_COST = Block(add=add_total_cost, keeps=lambda case: EVERYTHING if costs_never_fall(case) else ~Keeps.RISING_COST)
