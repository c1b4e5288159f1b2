"""Small seeded cases with the numbers that planners type: barred lanes, "plenty", and sizes mixed within one case."""

import numpy as np
import pandas as pd

import robustcap

HABITS = ("barred", "plenty", "penalty", "amounts", "prices")


def untidy_case(seed, *, habits=None, sites=False, steps=False):
    """Has cycles, revenues, ties and zero capacities, each with some chance. Each habit comes with even odds."""
    random = np.random.default_rng(seed)

    def chance(share):
        return random.random() < share

    def pick(*choices):
        return choices[random.integers(len(choices))]

    habits = {habit for habit in HABITS if chance(0.5)} if habits is None else set(habits)
    cents, never, plenty = pick(1, 1, 0.01), pick(999_999, 999_999_999, 1e12), pick(1e9, 1e12)

    def money(low, high):
        spread = pick(1, 1, 1, 1e-3, 1e3, 1e6) if "prices" in habits else 1
        return float(f"{pick(int(random.integers(low, high)), random.uniform(low, high)) * cents * spread:.3g}")

    products = ["p0", "p1"][: pick(1, 1, 2)]
    markets = ["M0", "M1", "M2"][: 3 if len(products) == 1 else 2]
    wanted = [(market, product) for market in markets for product in products][:3]
    sizes = [pick(1, 1, 1e-2, 1e3, 1e6) if "amounts" in habits else 1 for _ in wanted]

    def capacity(share):
        if "plenty" in habits and chance(0.4):
            return plenty
        return (0 if chance(0.08) else int(random.integers(40, 200)) * pick(*sizes)) if chance(share) else None

    kinds = {"S0": "supplier", "S1": "supplier", "W0": "warehouse", "W1": "warehouse"}
    kinds |= dict.fromkeys(markets, "market")
    limited = {"supplier": 0.4, "warehouse": 0.8, "market": 0}
    nodes = [
        {"node": name, "kind": kind, "capacity": capacity(limited[kind]), "unit_cost": money(0, 3) * chance(0.4)}
        for name, kind in kinds.items()
    ]
    pairs = [(a, b) for a in ("S0", "S1") for b in ("W0", "W1") if chance(0.85)]
    pairs += [(a, b) for a in ("W0", "W1") for b in markets if chance(0.85)]
    pairs += [pair for pair in (("W0", "W1"), ("W1", "W0"), ("M0", "M1"), ("M1", "W0"), ("S0", "M0")) if chance(0.25)]
    pairs += [("S1", market) for market in markets if chance(0.5)]
    arcs = [{"from": a, "to": b, "unit_cost": money(1, 25), "capacity": capacity(0.15)} for a, b in pairs]
    for arc in arcs:
        if "barred" in habits and chance(0.45):
            arc["unit_cost"] = never * cents
        elif chance(0.07):
            arc |= {"unit_cost": -money(1, 12), "capacity": int(random.integers(20, 90)) * pick(*sizes)}
    penalty = never * cents if "penalty" in habits else None
    demand = [
        {"market": market, "product": product, "name": f"d{j}", "nominal": 50 * size}
        | {"min": int(random.integers(0, 50)) * chance(0.7) * size, "max": int(random.integers(50, 100)) * size}
        | {"shortage_cost": None if chance(0.2) else penalty or money(30, 120)}
        for j, ((market, product), size) in enumerate(zip(wanted, sizes, strict=True))
    ]
    shares = " + ".join(f"{1 / size:g}*d{j}" for j, size in enumerate(sizes))
    constraints = [f"{shares} {pick('<= 170', '<= 190', '= 150')}"]
    constraints += [f"d0 + d1 <= {60 * (sizes[0] + sizes[1]):.10g}"] * chance(0.3)
    tables = {
        "nodes": nodes,
        "arcs": arcs,
        "demand": demand,
        "products": [{"product": product, "weight": 1 + i / 2} for i, product in enumerate(products)],
    }
    if chance(0.5):
        most = plenty if "plenty" in habits else 200 * max(sizes)
        amount = pick({"nominal": most}, {"nominal": most, "min": 30 * sizes[0], "max": most})
        tables["supply"] = [{"supplier": "S0", "product": "p0", "name": "s", "unit_cost": money(0, 4)} | amount]
        constraints += [f"d0 - s <= {25 * sizes[0]:g}"] * ("max" in amount and chance(0.5))
    if steps or chance(0.2):
        tables["breakpoints"] = [
            {"from": arc["from"], "to": arc["to"], "start": int(random.integers(20, 70)) * pick(*sizes)}
            | {"unit_cost": money(1, 25) if steps else max(arc["unit_cost"], 0) + money(1, 25)}
            | {"fixed_cost": money(50, 400) * pick(*sizes) * (steps and chance(0.7))}
            | {"pricing": "all_units" if steps and chance(0.3) else "incremental"}
            for arc in (arcs[len(arcs) // 2], arcs[-1])
        ]
    for row in (*nodes[2:4], arcs[0]) if sites else ():
        fixed = never * cents * 1e3 if "barred" in habits and chance(0.15) else money(100, 900) * pick(*sizes)
        row |= {"status": "candidate", "fixed_cost": fixed} | ({"capacity_cost": money(1, 8)} if chance(0.4) else {})
    tables["constraints"] = [{"constraint": text} for text in constraints]
    return robustcap.load({name: pd.DataFrame(rows) for name, rows in tables.items()})
