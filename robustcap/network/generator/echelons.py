"""Four echelons on a square, with costs by distance, and each node fed by its nearest few."""

from typing import Any

import numpy as np

from robustcap.matrix.program import Array
from robustcap.network.generator.shape import Rows, Shape, Tables

_SWING = 0.4


def echelons(shape: Shape, random: np.random.Generator) -> Tables:
    markets = shape.markets
    upstream = max(2, round(markets**0.42))
    counts = {"S": upstream, "P": upstream, "W": max(2, round(0.62 * markets**0.8)), "M": markets}
    places = {letter: random.random((count, 2)) for letter, count in counts.items()}
    weights = np.resize([1.0, 2.0, 0.5], shape.products)
    products = [f"p{p}" for p in range(shape.products)] if shape.products > 1 else [None]
    nominal = random.integers(50, 200, (markets, shape.products))
    demand = [
        {
            "market": f"M{m}",
            "product": product,
            "nominal": int(nominal[m, p]),
            "min": round((1 - _SWING) * nominal[m, p]),
            "max": round((1 + _SWING) * nominal[m, p]),
            "shortage_cost": round(weights[p] * random.uniform(100, 160)),
        }
        for m in range(markets)
        for p, product in enumerate(products)
    ]
    names = ["_".join(filter(None, ("dem", f"M{m}", product))) for m in range(markets) for product in products]
    write = _budget if shape.uncertainty == "budget" else _general
    tables: Tables = {
        "nodes": _nodes(shape, counts, float(nominal.sum(axis=0) @ weights), random),
        "arcs": _arcs(places, 3 if shape.arcs == "sparse" else 8, random),
        "demand": demand,
        "constraints": [{"name": name, "constraint": text} for name, text in write(names, nominal.ravel(), random)],
    }
    if shape.products > 1:
        tables["products"] = [{"product": p, "weight": float(w)} for p, w in zip(products, weights, strict=True)]
    return tables


def _nodes(shape: Shape, counts: dict[str, int], load: float, random: np.random.Generator) -> Rows:
    warehouses, room = counts["W"], 1.0 if shape.capacity == "tight" else 1.5
    shares = random.uniform(0.5, 1.5, warehouses)
    nodes: Rows = [
        {"node": f"{letter}{i}", "kind": kind, "capacity": round(1.6 * room * load / counts[letter])}
        for letter, kind in (("S", "supplier"), ("P", "plant"))
        for i in range(counts[letter])
    ]
    for i, share in enumerate(shares / shares.sum()):
        row: dict[str, Any] = {"node": f"W{i}", "kind": "warehouse", "capacity": round(1.15 * room * load * share)}
        if shape.sites:
            row |= {
                "capacity": round(2.6 * room * load / warehouses),
                "status": "candidate",
                "fixed_cost": round(int(random.integers(4, 12)) * load / warehouses),
                "capacity_cost": int(random.integers(3, 9)),
            }
        nodes.append(row)
    return nodes + [{"node": f"M{i}", "kind": "market"} for i in range(counts["M"])]


def _arcs(places: dict[str, Array], feeders: int, random: np.random.Generator) -> Rows:
    """Each node is fed by its nearest few in the echelon before."""
    arcs = []
    for before, after in ("SP", "PW", "WM"):
        for target, place in enumerate(places[after]):
            distance = np.linalg.norm(places[before] - place, axis=1)
            for source in np.sort(np.argsort(distance)[:feeders]):
                cost = round(float(2 + 40 * distance[source] + random.uniform(0, 2)), 1)
                arcs.append({"from": f"{before}{source}", "to": f"{after}{target}", "unit_cost": cost})
    return arcs


def _budget(names: list[str], nominal: Array, random: np.random.Generator) -> list[tuple[str, str]]:
    """Each demand's place in its range is a share from 0 to 1, and the shares have a whole-numbered total."""
    low, high = np.round((1 - _SWING) * nominal), np.round((1 + _SWING) * nominal)
    shares = " + ".join(f"({name} - {a:.0f})/{b - a:.0f}" for name, a, b in zip(names, low, high, strict=True))
    return [("budget", f"{shares} <= {max(round(0.6 * len(names)), 1)}")]


def _general(names: list[str], nominal: Array, random: np.random.Generator) -> list[tuple[str, str]]:
    """A total, a revenue limit, groups of substitutes, and pairs of complements."""
    prices, count = np.round(random.uniform(1, 3, len(names)), 1), len(names)
    revenue = " + ".join(f"{price}*{name}" for price, name in zip(prices, names, strict=True))
    rows = [
        ("total", f"{0.8 * nominal.sum():.0f} <= sum(dem_*) <= {1.08 * nominal.sum():.0f}"),
        ("revenue", f"{revenue} <= {1.1 * prices @ nominal:.0f}"),
    ]
    for i, group in enumerate(np.array_split(random.permutation(count), max(count // 8, min(count, 2))), 1):
        total = " + ".join(names[j] for j in np.sort(group))
        rows.append((f"group {i}", f"{total} <= {1.18 * nominal[group].sum():.0f}"))
    for i in range(1, count // 4 + 1):
        a, b = random.choice(count, 2, replace=False)
        usual = int(nominal[a] - nominal[b])
        rows.append((f"pair {i}", f"{usual - 40} <= {names[a]} - {names[b]} <= {usual + 40}"))
    return rows
