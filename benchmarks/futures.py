"""Drivers at size: ten times the demands under the same ten drivers."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

import robustcap

REGIONS, PRODUCTS, DEPOTS = 6, 4, 12


def driven(markets: int) -> robustcap.Case:
    """Each region and each product has a driver, the total is capped, and the depots are tight."""
    random, names = np.random.default_rng(0), [f"M{k}" for k in range(markets)]

    def somewhere() -> dict[str, float]:
        return {"lat": random.uniform(30, 45), "lon": random.uniform(-120, -75)}

    nodes = [{"node": f"W{k}", "kind": "supplier", "capacity": 22 * markets} | somewhere() for k in range(DEPOTS)]
    nodes += [{"node": n, "kind": "market", "groups": f"R{k % REGIONS}"} | somewhere() for k, n in enumerate(names)]
    moves = [f"dem_@R{k}" for k in range(REGIONS)] + [f"dem_*_p{k}" for k in range(PRODUCTS)]
    tables = {
        "settings": [{"setting": "format", "value": 2}],
        "nodes": nodes,
        "arcs": [{"from": "supplier", "to": "market", "distance_cost": 0.01, "nearest": 2}],
        "demand": [
            {"market": name, "product": f"p{k}", "nominal": int(random.integers(10, 90)), "shortage_cost": 60}
            for name in names
            for k in range(PRODUCTS)
        ],
        "drivers": [{"driver": f"d{k}", "min": "-10%", "max": "20%", "moves": each} for k, each in enumerate(moves)],
        "constraints": [{"constraint": "sum(dem_*) <= 125%"}],
    }
    return robustcap.load({name: pd.DataFrame(rows) for name, rows in tables.items()})


def main(_: Sequence[str]) -> None:
    print("| Demands, with ten drivers | info, s | worst-case, s | Gap |\n| --- | ---: | ---: | ---: |")
    seconds = []
    for markets in (500, 5000):
        case = driven(markets)
        measured, worst = robustcap.info(case), robustcap.worst_case(case, time_limit=120)
        seconds.append((measured.seconds, worst.seconds))
        print(f"| {len(case.demands):,} | {measured.seconds:.1f} | {worst.seconds:.1f} | {_gap(worst)} |")
    print("| Ratio | {:.1f} | {:.1f} | |".format(*np.divide(seconds[1], seconds[0])))


def _gap(answer: robustcap.Result) -> str:
    return "closed" if answer.status == "optimal" else "no bound" if answer.gap is None else f"{answer.gap:.1%}"
