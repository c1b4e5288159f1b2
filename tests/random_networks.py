"""Small seeded cases that mix the features of format 2."""

import itertools

import numpy as np
import pandas as pd

import robustcap

FEATURES = ("recipes", "prices", "limits", "sizes", "owned", "sourcing", "budget", "sites", "loops", "kinks")
FUTURES = ("drivers", "outages", "periods")


def random_network(seed, **choices):
    return robustcap.load({name: pd.DataFrame(rows) for name, rows in random_tables(seed, **choices).items()})


def random_tables(seed, *, features=None, without=(), markets=3):
    """Each feature is there by chance, unless `features` names them."""
    random = np.random.default_rng([2, seed])
    drawn = {feature for feature in FEATURES if random.random() < 0.45}
    has = (drawn if features is None else set(features)) - set(without)

    def chance(share):
        return random.random() < share

    def whole(low, high):
        return int(random.integers(low, high))

    def money(low, high):
        return round(random.uniform(low, high), 1)

    depots, names = ["W0", "W1"], [f"M{i}" for i in range(markets)]
    nodes = {name: {"kind": "supplier", "capacity": whole(500, 1500) if chance(0.5) else None} for name in ("S0", "S1")}
    nodes |= {name: {"kind": "warehouse", "capacity": whole(120, 400), "unit_cost": money(0, 3)} for name in depots}
    nodes |= {name: {"kind": "market", "groups": "West" if i < 2 else None} for i, name in enumerate(names)}
    tables = {"settings": [{"setting": "format", "value": 2}, {"setting": "spread", "value": f"{whole(10, 70)}%"}]}
    tables["demand"] = [
        {"market": name, "nominal": whole(20, 70), "shortage_cost": money(20, 160) if chance(0.75) else None}
        | ({"product": "bike"} if "recipes" in has else {})
        | ({"price": money(20, 200) * chance(0.8)} if "prices" in has else {})
        for name in names
    ]
    feeders = ["P0", "P1"] if "recipes" in has else ["S0", "S1"]
    pairs = [(a, b) for a in feeders for b in depots] + [
        (a, b) for a in depots for b in names if a == "W0" or chance(0.85)
    ]
    if "recipes" in has:
        nodes |= {name: {"kind": "plant", "capacity": whole(150, 500), "unit_cost": money(0, 2)} for name in feeders}
        pairs += [("S0", "P0"), ("S1", "P0"), ("S0", "P1"), ("S1", "P1"), ("P0", "P1")]
        weights = {"tube": 0.5, "wheel": 0.25, "frame": 1, "bike": 1.5 if chance(0.5) else 0.5}
        tables["products"] = [{"product": product, "weight": weight} for product, weight in weights.items()]
        recipes = [("frame", "steel", "tube", 2.5), ("frame", "odd", "wheel", 1), ("bike", None, "frame", 1)]
        recipes += [("bike", None, "wheel", 2)] * chance(0.7)
        tables["recipes"] = [dict(zip(("product", "recipe", "input", "quantity"), row, strict=True)) for row in recipes]
        lines = [("P0", "frame", "steel"), ("P1", "frame", "odd"), ("P0", "bike", None), ("P1", "bike", None)]
        lines += [("P1", "wheel", None)] * chance(0.3) + [("W1", "bike", None)] * chance(0.2)
        lines += [("M0", "bike", None)] * chance(0.2)
        tables["production"] = [
            {"node": node, "product": product, "recipe": recipe, "unit_cost": money(-1, 9)}
            | {"capacity": whole(40, 160) if chance(0.5) else None}
            for node, product, recipe in lines
        ]
        tables["supply"] = [{"supplier": "S0", "product": "wheel", "unit_cost": 1, "nominal": 200, "spread": "30%"}]
        if chance(0.3):
            tables["demand"][-1]["product"] = "frame"
    if "loops" in has:
        pairs += [pair for pair in [("W0", "W1"), ("W1", "W0"), ("M0", "M1"), ("M1", "W1")] if chance(0.7)]
    arcs = [
        {"from": a, "to": b, "unit_cost": money(1, 15), "capacity": whole(40, 200) if chance(0.15) else None}
        for a, b in pairs
    ]
    if "loops" in has and "limits" in has:
        for row in (*nodes.values(), *arcs):
            row["capacity"] = row.get("capacity") or 900
    for name in [*depots, *feeders[1:]]:
        if "sites" in has and chance(0.8):
            change = {"status": "existing", "closing_cost": money(-50, 300)} if chance(0.5) else {"status": "candidate"}
            nodes[name] |= {"fixed_cost": money(100, 900)} | change
            nodes[name] |= {"opening_cost": money(0, 200)} if change["status"] == "candidate" else {}
    if "owned" in has:
        nodes["W0"] |= {"capacity_cost": money(1, 9), "owned_capacity": whole(10, 100)}
        arcs[0] |= {"capacity_cost": money(1, 4), "owned_capacity": 25} if chance(0.4) else {}
    if "sizes" in has:
        sizes = (30, 70, nodes["W1"]["capacity"])
        tables["sizes"] = [{"node": "W1", "capacity": size, "fixed_cost": size * money(2, 5)} for size in sizes]
        nodes["W1"]["capacity"] = None
    for name in [*names[:2], "W1"] if "sourcing" in has else ():
        nodes[name]["sourcing"] = "single" if chance(0.7) else None
    if "kinks" in has:
        tables["breakpoints"] = [{"node": node, "start": whole(20, 90), "unit_cost": money(4, 12)} for node in depots]
    if "limits" in has:
        made = [f"sum(made_P0_*) + 0.5 sum(made_P1_*) <= {whole(120, 400)}", "made_P0_bike >= 0.4 made_P1_bike"]
        choices = [
            f"load_W1 >= {whole(10, 70)} open_W1",
            f"sum(unserved_*) <= {whole(1, 30) / 100} sum(dem_*)",
            f"load_S0 <= {whole(30, 80) / 100} sum(load_@supplier)",
            f"load_W0 + 2 load_W1 <= {whole(150, 500)}",
            f"load_W0 <= {whole(20, 80)} + 200 open_W1",
            f"load_W0 = {whole(5, 25) / 10} load_W1",
            *(made if "recipes" in has else ()),
        ]
        tables["limits"] = [{"limit": text} for text in random.choice(choices, whole(1, 3), replace=False)]
    budgets = [f"deviations(dem_*) <= {whole(5, 25) / 10}"] if "budget" in has else []
    shares = ["sum(dem_*) <= 110%", "sum(dem_@West) >= 90%", "85% <= sum(dem_*) <= 120%"]
    tables["constraints"] = [{"constraint": text} for text in [*budgets, shares[whole(0, 3)]]]
    return tables | {"nodes": [{"node": name} | row for name, row in nodes.items()], "arcs": arcs}


def random_future(seed, *, futures=None, without=("kinks",), features=None):
    """A network of two markets, with drivers, outages and periods by chance unless `futures` names them."""
    random = np.random.default_rng([3, seed])
    drawn = {future for future in FUTURES if random.random() < 0.65} or {FUTURES[seed % 3]}
    has, tables = set(futures or drawn), random_tables(seed, features=features, without=without, markets=2)
    nodes, constraints = {row["node"]: row for row in tables["nodes"]}, tables["constraints"]

    def chance(share):
        return random.random() < share

    for row in tables.get("supply", ()):
        row["spread"] = "0%" if has & {"periods", "drivers"} else row["spread"]
    if "drivers" in has:
        tables["drivers"] = [{"driver": "growth", "min": "-10%", "max": f"{random.integers(5, 60)}%", "moves": "dem_*"}]
        if chance(0.6):
            tables["drivers"].append({"driver": "shift", "min": "-15%", "max": "20%", "moves": "dem_M0*"})
            constraints += [{"constraint": "growth + 2 shift <= 0.3"}] * chance(0.5)
        if "periods" in has or chance(0.4):
            tables["settings"].pop()
            tables["demand"][0] |= {"spread": "25%"} if chance(0.6) else {}
            constraints[:] = [row for row in constraints if "deviations" not in row["constraint"]]
    if "periods" in has:
        count = 3 if "drivers" in has and not tables["demand"][0].get("spread") else 2
        tables["periods"] = [
            {"period": f"y{k}", "weight": round(random.uniform(0.4, 2), 2), "scale": round(random.uniform(0.3, 2), 2)}
            for k in range(count)
        ]
        if chance(0.4):
            constraints[-1] = {"constraint": "sum(dem_*_y1) <= 108%"}
    if "outages" in has:
        failing = [nodes["W0"], nodes["W1"] if chance(0.7) else tables["arcs"][0]]
        failing += [nodes["S1"]] * ("periods" not in has and chance(0.5))
        for row in failing:
            row["outage"] = "100%" if chance(0.4) or not row.get("capacity") else f"{random.integers(20, 90)}%"
        nodes["W1"] |= {"outage": "40%"} if "sizes" in tables and "outage" in nodes["W1"] and chance(0.6) else {}
        counts = ["sum(out_*) <= 1", "sum(out_W*) <= 1", "sum(out_*) <= 2", "2 sum(out_W0*) + sum(out_*) <= 3"]
        constraints += [{"constraint": text} for text in random.choice(counts, random.integers(0, 3), replace=False)]
    for kind in ("(out_", "(dem_") if "periods" in has else ():
        if chance(0.5):  # Each period then has constraints of its own, and may be solved apart.
            across = [row for row in constraints if kind in row["constraint"] and "_y1" not in row["constraint"]]
            constraints[:] = [row for row in constraints if row not in across]
            for row, period in itertools.product(across, tables["periods"]):
                constraints.append({"constraint": row["constraint"].replace(")", f"_{period['period']})")})
    return robustcap.load({name: pd.DataFrame(rows) for name, rows in tables.items()})
