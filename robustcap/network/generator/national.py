"""A planner's network: many markets and products, few sites, and totals limited by product and by region."""

import math

import numpy as np

from robustcap.matrix.program import Array
from robustcap.network.generator.shape import Rows, Shape, Tables, check_lanes

_SOUTH_WEST, _NORTH_EAST = (29.0, -120.0), (46.0, -74.0)
_REGIONS = np.array([(lat, lon) for lat in (33.0, 42.0) for lon in (-112.0, -97.0, -82.0)])
_CITIES = 12
_KM_PER_DEGREE = np.array([111.0, 88.0])
_SWING = 0.3
_YEARS, _GROWTH, _DISCOUNT = 5, 1.09, 0.92


def one_period(shape: Shape, random: np.random.Generator) -> Tables:
    """Every lane is allowed. With `sites`, there are more warehouses, and all are candidates."""
    markets = shape.markets
    warehouses = max(4, round(11.2 * math.log(markets / 34))) if shape.sites else round(4.5 + markets / 65)
    tables = _network(shape, warehouses, shape.sites, 1.25, random)
    suppliers, depots, towns = (
        [node for node in tables["nodes"] if node["kind"] == kind] for kind in ("supplier", "warehouse", "market")
    )
    tables["arcs"] = _lanes(suppliers, depots, 1.0, 0.012, random) + _lanes(depots, towns, 2.0, 0.04, random)
    regions = {town["node"]: town.pop("groups") for town in towns}
    totals: dict[tuple[float, str], int] = {}
    for row in tables["demand"]:
        row |= {"min": round((1 - _SWING) * row["nominal"]), "max": round((1 + _SWING) * row["nominal"])}
        for total in ((1.08, "dem_*"), (1.15, f"dem_*_{row['product']}"), (1.2, f"dem_{regions[row['market']]}M*")):
            totals[total] = totals.get(total, 0) + row["nominal"]
    tables["constraints"] = [
        {"constraint": f"sum({pattern}) <= {share * nominal:.0f}"}
        for (share, pattern), nominal in sorted(totals.items())
    ]
    return tables


def horizon(shape: Shape, random: np.random.Generator) -> Tables:
    """Candidates over five years of growth. Each region and each product has a driver."""
    tables = _network(shape, max(5, round(math.sqrt(shape.markets))), True, 1.875, random)
    for node in tables["nodes"]:
        if "fixed_cost" in node:
            node["opening_cost"] = node["fixed_cost"]
    regions = sorted({node["groups"] for node in tables["nodes"] if "groups" in node})
    products = [row["product"] for row in tables["products"]]
    return tables | {
        "settings": [{"setting": "format", "value": 2}, {"setting": "circuity", "value": 1.2}],
        "arcs": [
            {"from": "supplier", "to": "warehouse", "unit_cost": 1, "distance_cost": 0.01},
            {"from": "warehouse", "to": "market", "unit_cost": 2, "distance_cost": 0.033, "nearest": 5},
        ],
        "periods": [
            {"period": f"Y{year + 1}", "weight": round(_DISCOUNT**year, 3), "scale": round(_GROWTH**year, 3)}
            for year in range(_YEARS)
        ],
        "drivers": [
            *({"driver": f"region_{r}", "min": "-15%", "max": "25%", "moves": f"dem_@{r}_*"} for r in regions),
            *({"driver": f"trend_{p}", "min": "-10%", "max": "20%", "moves": f"dem_*_{p}_*"} for p in products),
        ],
        "constraints": [{"constraint": "sum(dem_*) <= 115%"}],
    }


def _network(shape: Shape, warehouses: int, candidates: bool, supply: float, random: np.random.Generator) -> Tables:
    """Nodes, products, supply and nominal demand. A supplier can send `supply` times its share of nominal load."""
    markets, products = shape.markets, shape.products
    check_lanes(warehouses, markets)
    suppliers = max(3, round(2 + markets / 166))
    cities = random.uniform(_SOUTH_WEST, _NORTH_EAST, (_CITIES, 2))
    places = cities[random.integers(_CITIES, size=markets)] + random.normal(0, 1.4, (markets, 2))
    regions = _kilometres(places, _REGIONS).argmin(axis=1)
    names = [f"R{region}M{m}" for m, region in enumerate(regions)]
    sizes = np.outer(random.lognormal(0, 0.9, markets), random.lognormal(0, 0.45, products))
    nominal = np.maximum(np.round(55 * sizes * random.lognormal(0, 0.4, sizes.shape)), 5)
    weights = random.choice([0.5, 1.0, 1.5, 2.0], products)
    shortage_costs, loads = np.round(weights * random.uniform(110, 170, products)), nominal.sum(axis=0) * weights
    sources, sent = [_sources(p, products, suppliers, random) for p in range(products)], np.zeros(suppliers)
    for chosen, part in zip(sources, loads, strict=True):
        sent[chosen] += part / len(chosen)
    load, shares = loads.sum(), random.uniform(0.35, 1.65, warehouses)

    def sites(letter: str, kind: str, capacities: Array) -> Rows:
        """Each near a city of its own, while the cities last."""
        near = np.resize(random.permutation(cities), (len(capacities), 2))
        return [
            {"node": f"{letter}{i}", "kind": kind, "capacity": round(capacity)} | _at(random.normal(near[i], 1))
            for i, capacity in enumerate(capacities)
        ]

    nodes = sites("P", "supplier", supply * sent)
    for depot in sites("W", "warehouse", 1.12 * load * shares / shares.sum()):
        depot["unit_cost"] = round(random.uniform(2, 4), 1)
        if candidates:
            depot |= {
                "capacity": round(load / 3),
                "status": "candidate",
                "fixed_cost": round(random.uniform(0.5, 1) * load),
                "capacity_cost": round(random.uniform(3, 6), 1),
            }
        nodes.append(depot)
    nodes += [
        {"node": name, "kind": "market", "groups": f"R{region}"} | _at(place)
        for name, region, place in zip(names, regions, places, strict=True)
    ]
    return {
        "nodes": nodes,
        "products": [{"product": f"p{p}", "weight": weight} for p, weight in enumerate(weights)],
        "supply": [
            {"supplier": f"P{i}", "product": f"p{p}", "unit_cost": round(weight * random.uniform(10, 15), 1)}
            for p, weight in enumerate(weights)
            for i in sources[p]
        ],
        "demand": [
            {"market": name, "product": f"p{p}", "nominal": int(nominal[m, p]), "shortage_cost": shortage_costs[p]}
            for m, name in enumerate(names)
            for p in range(products)
        ],
    }


def _sources(product: int, products: int, suppliers: int, random: np.random.Generator) -> list[int]:
    """At least two. Each supplier is dealt a product, as one without any would offer them all for nothing."""
    dealt = set(range(product % suppliers, suppliers, products))
    while len(dealt) < 2:
        dealt.add(int(random.integers(suppliers)))
    return sorted(dealt)


def _lanes(sources: Rows, targets: Rows, base: float, per_km: float, random: np.random.Generator) -> Rows:
    distances = _kilometres(*(np.array([(n["lat"], n["lon"]) for n in nodes]) for nodes in (sources, targets)))
    costs = np.round(base + per_km * distances * random.normal(1, 0.04, distances.shape), 2)
    return [
        {"from": source["node"], "to": target["node"], "unit_cost": costs[i, j]}
        for i, source in enumerate(sources)
        for j, target in enumerate(targets)
    ]


def _kilometres(places: Array, others: Array) -> Array:
    return np.linalg.norm((places[:, None] - others) * _KM_PER_DEGREE, axis=2)


def _at(place: Array) -> dict[str, float]:
    return {"lat": round(place[0], 3), "lon": round(place[1], 3)}
