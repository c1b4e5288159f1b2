"""Capacity on sale at the limit on its toll must never be worth buying, wherever demand can be served."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import robustcap
from robustcap.algorithms.proof.flow_graph import FlowGraph
from robustcap.algorithms.proof.toll_limits import toll_limits
from robustcap.backends.highs import Highs
from robustcap.formulations.compiled import recourse_of
from robustcap.uncertainty.region.region import Region
from tests import oracle


def layered(seed, markets=4):
    """Each product has its own suppliers. Some cases lack lanes, and some demands may go short or earn."""
    random, scale = np.random.default_rng(seed), [1, 1e5, 1e-3][seed % 3]
    towns, depots, plants = [f"M{i}" for i in range(markets)], ["W0", "W1", "W2"], ["S0", "S1", "S2"]
    nodes = [
        {"node": name, "kind": kind, "capacity": int(markets * random.integers(25, 60))}
        for names, kind in ((plants, "supplier"), (depots, "warehouse"))
        for name in names
    ]
    lanes = [(a, b) for a in plants for b in depots if seed % 7 or random.random() < 0.8]
    lanes += [(a, b) for b in towns for a in random.choice(depots, 3 - seed % 2, replace=False)]
    tables = {
        "nodes": nodes + [{"node": town, "kind": "market"} for town in towns],
        "arcs": [{"from": a, "to": b, "unit_cost": scale * random.integers(-5, 60)} for a, b in lanes],
        "products": [{"product": "a", "weight": 1}, {"product": "b", "weight": 2.5}],
        "supply": [
            {"supplier": plants[s], "product": product, "unit_cost": scale * random.integers(30)}
            for product, sources in (("a", (0, 1)), ("b", (1, 2)))
            for s in sources
        ],
        "demand": [
            {"market": town, "product": product, "min": int(random.integers(12)), "max": int(random.integers(30, 50))}
            | {"shortage_cost": 900 * scale if seed % 5 == 0 and random.random() < 0.5 else None}
            for town in towns
            for product in "ab"
        ],
        "constraints": [{"constraint": f"sum(dem_*) <= {markets * 32}"}],
    }
    return robustcap.load({name: pd.DataFrame(rows) for name, rows in tables.items()})


def test_no_servable_demand_needs_a_higher_toll():
    limited = tolled = 0
    for seed in range(40):
        case, random = layered(seed), np.random.default_rng(seed)
        region = Region(case)
        graph = FlowGraph.of(FlowGraph.of(recourse_of(case, region.high)).pruned())
        recourse, limits = graph.recourse, toll_limits(graph, region)
        rows = np.flatnonzero(np.isfinite(limits))
        soft = replace(recourse.with_last_resort(rows, 0.0, -1.0), cost=np.r_[recourse.cost, limits[rows]])
        limited += len(rows) == 6
        for point in random.uniform(region.low, region.high, (8, 8)):
            if (hard := Highs().solve(recourse.at(point))).found:
                tolled += (hard.duals[rows] < 0).any()
                assert Highs().solve(soft.at(point)).objective == pytest.approx(hard.objective, rel=1e-9)
    assert limited > 20 and tolled > 100


@pytest.mark.parametrize("seed", range(1, 7))
def test_the_proof_with_those_limits_agrees_with_brute_force(seed):
    case = layered(seed, markets=2)
    answer, truth = robustcap.worst_case(case, method="exact"), oracle.worst_cost(case)
    assert (np.inf if answer.status == "infeasible" else answer.upper_bound) == pytest.approx(truth, rel=2e-4)
