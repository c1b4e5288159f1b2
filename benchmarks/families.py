"""The generated cases of the tables for planners' networks and published families, and two variants of the first."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from robustcap.case.model import Arc, Case, Node, Production, Supply
from robustcap.uncertainty.region.region import Region

Families = dict[str, dict[str, Any]]
_SIZES = ((100, 3), (200, 5), (500, 10), (1000, 20))
_PARTS = ("part0", "part1", "part2")

NATIONAL: Families = {f"national_{m}x{p}": {"family": "national", "markets": m, "products": p} for m, p in _SIZES}
NATIONAL_PLANS: Families = {f"sites_{name}": NATIONAL[name] | {"sites": True} for name in list(NATIONAL)[:3]} | {
    "horizon_200x3x5": {"family": "horizon", "markets": 200, "products": 3}
}
PUBLISHED: Families = {
    "budget_70": {"family": "budget", "markets": 70},
    "budget_wide_500": {"family": "budget-wide", "markets": 500},
    "lot_sizing_16": {"family": "lot-sizing", "markets": 16},
    "lot_sizing_30": {"family": "lot-sizing", "markets": 30},
    "profit_20x40": {"family": "profit", "markets": 40},
    "profit_50x100": {"family": "profit", "markets": 100},
    "hose_12": {"family": "hose", "markets": 12},
    "outages_30x49": {"family": "outages", "markets": 49},
}


def must_serve(case: Case) -> Case:
    """A national case of one period without shortage costs, and with capacity for every product's peak at once.

    Each peak is shared evenly among the product's suppliers, and by capacity among the warehouses. No capacity falls.
    """
    region, needed = Region(case), dict.fromkeys(case.groups["supplier"] + case.groups["warehouse"], 0.0)
    for product, weight in case.weights.items():
        names = {demand.name for demand in case.demands if demand.product == product}
        direction = weight * np.array([name in names for name in region.names])
        peak = direction @ region.maximise(direction)
        suppliers = {supply.node: 1.0 for supply in case.supplies if supply.product == product}
        for shares in (suppliers, {name: case.elements[name].capacity for name in case.groups["warehouse"]}):
            for site, share in shares.items():
                needed[site] += peak * share / sum(shares.values())
    return replace(
        case,
        nodes=tuple(replace(n, capacity=max(n.capacity, math.ceil(1.01 * needed.get(n.name, 0)))) for n in case.nodes),
        demands=tuple(replace(demand, shortage_cost=None) for demand in case.demands),
    )


def with_recipes(case: Case) -> Case:
    """A national case of one period whose suppliers are plants, which make each product from two of three parts.

    Each part has a cheap vendor, who can meet 70% of the nominal need, and a dear one without a limit. The parts and
    the making together cost about what the product did.
    """
    recipes = {
        (product, ""): {_PARTS[p % 3]: 2 * weight, _PARTS[(p + 1) % 3]: weight}
        for p, (product, weight) in enumerate(case.weights.items())
    }
    vendors, supplies = [], []
    for part in _PARTS:
        need = sum(recipes[demand.product, ""].get(part, 0) * demand.nominal for demand in case.demands)
        for kind, capacity, cost in (("cheap", round(0.7 * need), 1.0), ("dear", math.inf, 2.0)) if need else ():
            vendors.append(Node(name=f"{kind}_{part}", kind="supplier", capacity=capacity))
            supplies.append(
                Supply(name=f"sup_{kind}_{part}_{part}", node=f"{kind}_{part}", product=part, unit_cost=cost)
            )
    plants, random = case.groups["supplier"], np.random.default_rng(0)
    lanes = [
        Arc(name=f"{vendor.name}->{plant}", source=vendor.name, target=plant, unit_cost=round(random.random(), 2))
        for vendor in vendors
        for plant in plants
    ]
    return replace(
        case,
        format=2,
        nodes=(*vendors, *(replace(node, kind="plant") if node.name in plants else node for node in case.nodes)),
        arcs=(*lanes, *case.arcs),
        weights={**case.weights, **{supply.product: 1.0 for supply in supplies}},
        supplies=tuple(supplies),
        recipes=recipes,
        production=tuple(Production(node=s.node, product=s.product, unit_cost=s.unit_cost / 2) for s in case.supplies),
    )


VARIANTS = {"must serve": must_serve, "recipes": with_recipes}
