"""Random cases in the style of the literature on two-stage robust optimisation. None holds a paper's own data."""

import math
from itertools import combinations
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from robustcap.errors import InputError
from robustcap.matrix.program import Array
from robustcap.network.generator.shape import Rows, Shape, Tables, check_lanes


def budget(shape: Shape, random: np.random.Generator) -> Tables:
    """Location and transportation after Zeng and Zhao, with as many sites as markets."""
    return _location_transportation(shape.markets, shape.markets, 1000, random)


def budget_wide(shape: Shape, random: np.random.Generator) -> Tables:
    """The same after Gabrel et al., with ten sites and cheap lanes."""
    return _location_transportation(10, shape.markets, 50, random)


def lot_sizing(shape: Shape, random: np.random.Generator) -> Tables:
    """After Bertsimas and de Ruiter: stock is bought for each store, and moved between them once demand is seen."""
    stores = shape.markets
    check_lanes(stores, stores)
    places, most = random.uniform(0, 10, (stores, 2)), np.full(stores, 20)
    return _bipartite(np.round(cdist(places, places), 4), capacity=most, capacity_cost=20) | {
        "demand": _rows("market", "C", stores, nominal=0, min=0, max=most),
        "constraints": _budget("dem_C{i}/{room}", most, most, round(math.sqrt(stores), 6)),
    }


def profit(shape: Shape, random: np.random.Generator) -> Tables:
    """After Ardestani-Jaafari and Delage: each sale earns, none is owed, and some demands fall."""
    markets, sites = shape.markets, math.ceil(shape.markets / 2)
    check_lanes(sites, markets)
    places, nominal = random.random((markets, 2)), random.integers(200, 20_000, markets)
    fall = np.round(nominal * random.uniform(0.15, 1, markets)).astype(int)
    return _bipartite(
        np.round(cdist(places[:sites], places) - 1.47, 3),
        capacity=nominal.sum(),
        status="candidate",
        fixed_cost=50 * random.integers(0, 1000, sites),
        capacity_cost=np.round(random.uniform(0.5, 1, sites), 2),
    ) | {
        "demand": _rows("market", "C", markets, nominal=nominal, min=nominal - fall, max=nominal, shortage_cost=0),
        "constraints": _budget("({usual} - dem_C{i})/{room}", nominal, fall, min(round(3 * markets**0.5), sites)),
    }


def outages(shape: Shape, random: np.random.Generator) -> Tables:
    """After Cheng, Adulyasak and Rousseau: the largest markets are candidates, and any two may lose their supply."""
    markets, sites = shape.markets, math.ceil(0.6 * shape.markets)
    check_lanes(sites, markets)
    places = np.column_stack([1000 * random.beta(1, 2, markets), random.uniform(0, 400, markets)])
    nominal = np.sort(np.ceil(random.lognormal(3.4, 1.05, markets)))[::-1]
    capacity = np.ceil(nominal.sum() * random.uniform(0.1, 0.3, sites)).astype(int)
    fixed_cost = np.round(30 * nominal.sum() * random.lognormal(0, 0.3, sites))
    costs = np.round(cdist(places[:sites], places))
    return _bipartite(costs, capacity=capacity, status="candidate", fixed_cost=fixed_cost) | {
        "demand": _rows("market", "C", markets, nominal=nominal, shortage_cost=max(costs.max(), 1000)),
        "supply": _rows("supplier", "F", sites, nominal=capacity, min=0, max=capacity),
        "constraints": _budget("({usual} - sup_F{i})/{room}", capacity, capacity, 2),
    }


def hose(shape: Shape, random: np.random.Generator) -> Tables:
    """Each town sends and receives up to a limit, and the totals agree. The links are a ring and the shortest chords.

    A link is a node, so that both directions share the capacity that is bought for it.
    """
    towns = shape.markets
    if not 3 <= towns <= 1000:
        raise InputError("The family hose takes from 3 to 1,000 markets.")
    places, most = random.uniform(0, 550, (towns, 2)), random.integers(90, 110, towns)
    lengths, ring = cdist(places, places), np.argsort(np.arctan2(*(places - places.mean(axis=0)).T))
    links = {(min(pair), max(pair)) for pair in zip(ring, np.roll(ring, 1), strict=True)}
    chords = sorted((pair for pair in combinations(range(towns), 2) if pair not in links), key=lambda p: lengths[p])
    nodes = _rows("node", "N", towns, kind="market") + _rows("node", "S", towns, kind="supplier")
    arcs = [(f"S{i}", f"N{i}") for i in range(towns)]
    for a, b in sorted([*links, *chords[: towns // 2]]):
        link, cost = f"E{a}_{b}", math.ceil(lengths[a, b])
        nodes.append({"node": link, "kind": "warehouse", "capacity": most.sum(), "capacity_cost": cost})
        arcs += [(f"N{a}", link), (link, f"N{a}"), (f"N{b}", link), (link, f"N{b}")]
    return {
        "nodes": nodes,
        "arcs": [{"from": source, "to": target} for source, target in arcs],
        "demand": _rows("market", "N", towns, min=0, max=most),
        "supply": _rows("supplier", "S", towns, min=0, max=most),
        "constraints": [{"constraint": "sum(dem_*) = sum(sup_*)"}],
    }


def _location_transportation(sites: int, markets: int, dearest: int, random: np.random.Generator) -> Tables:
    """All demand must be served, and three tenths of the markets may be at their highest."""
    check_lanes(sites, markets)
    nominal = random.integers(10, 501, markets)
    rise = np.round(nominal * random.uniform(0.1, 0.5, markets)).astype(int)
    capacity = random.integers(200, 701, sites) * markets / sites
    return _bipartite(
        random.integers(1, dearest + 1, (sites, markets)),
        capacity=np.ceil(capacity * max(1, (nominal + rise).sum() / capacity.sum())),
        status="candidate",
        fixed_cost=random.integers(100, 1001, sites),
        capacity_cost=random.integers(10, 101, sites),
    ) | {
        "demand": _rows("market", "C", markets, nominal=nominal, min=nominal, max=nominal + rise),
        "constraints": _budget("(dem_C{i} - {usual})/{room}", nominal, rise, math.ceil(3 * markets / 10)),
    }


def _bipartite(costs: Array, **columns: Any) -> Tables:
    """Sites F0, F1, ... with these columns, markets C0, C1, ..., and every lane between them."""
    sites, markets = costs.shape
    return {
        "nodes": _rows("node", "F", sites, kind="supplier", **columns) + _rows("node", "C", markets, kind="market"),
        "arcs": [{"from": f"F{i}", "to": f"C{j}", "unit_cost": cost} for (i, j), cost in np.ndenumerate(costs)],
    }


def _rows(key: str, letter: str, count: int, **columns: Any) -> Rows:
    """A column is one value for all rows, or one for each."""
    values = {name: np.broadcast_to(column, count).tolist() for name, column in columns.items()}
    return [{key: f"{letter}{i}"} | {name: column[i] for name, column in values.items()} for i in range(count)]


def _budget(share: str, usual: Array, room: Array, most: float) -> Rows:
    shares = (share.format(i=i, usual=usual[i], room=room[i]) for i in range(len(room)))
    return [{"name": "budget", "constraint": f"{' + '.join(shares)} <= {most}"}]
