"""Times `robustcap.flow` beside the Pyomo model that one would write by hand, both on HiGHS at the same gap.

    python -m benchmarks textbook [CASE ...]

Both start from the loaded case and end with the sites and flows. A case must be a transportation problem with fixed
charges: one product, arcs straight from suppliers to markets, and all demand met. Either every market is
single-sourced, or none is.
"""

import math
import statistics
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo

import robustcap
from robustcap import Case

GAP, TIME_LIMIT = 1e-4, 15.0
REPEATS, SECONDS_TO_REPEAT = 5, 5.0


def location_case(sites: int, markets: int, seed: int) -> Case:
    """Capacitated facility location on the unit square, with three times the capacity that is needed."""
    random = np.random.default_rng(seed)
    demand, size = random.integers(5, 36, markets), random.uniform(10, 160, sites)
    capacity = np.round(size * 3 * demand.sum() / size.sum())
    distance = np.linalg.norm(random.random((sites, 1, 2)) - random.random((markets, 2)), axis=2)
    fixed = np.round(random.uniform(0, 90, sites) + random.uniform(100, 110, sites) * np.sqrt(size))
    suppliers = {"capacity": capacity, "fixed_cost": fixed, "status": "candidate"}
    return _transportation(suppliers, {"unit_cost": np.round(10 * distance, 2).ravel()}, demand)


def single_source_case(sites: int, markets: int, seed: int) -> Case:
    case = location_case(sites, markets, seed)
    return replace(case, nodes=tuple(replace(n, single_source=n.kind == "market") for n in case.nodes), format=2)


def fixed_charge_case(sites: int, markets: int, seed: int) -> Case:
    """Transportation with a charge for each arc that is used, and little spare supply."""
    random = np.random.default_rng(seed)
    demand, size = random.integers(5, 36, markets), random.uniform(1, 3, sites)
    arcs = {
        "unit_cost": random.integers(1, 9, sites * markets),
        "fixed_cost": random.integers(50, 200, sites * markets),
    }
    capacity = np.ceil(size * 1.05 * demand.sum() / size.sum())
    return _transportation({"capacity": capacity}, arcs | {"status": "candidate"}, demand)


def _transportation(suppliers: dict[str, Any], arcs: dict[str, Any], demand: np.ndarray) -> Case:
    sites, markets = [f"S{i}" for i in range(len(suppliers["capacity"]))], [f"M{j}" for j in range(len(demand))]
    nodes = [{"node": sites, "kind": "supplier"} | suppliers, {"node": markets, "kind": "market"}]
    return robustcap.load(
        {
            "nodes": pd.concat(map(pd.DataFrame, nodes), ignore_index=True),
            "arcs": pd.DataFrame({"from": np.repeat(sites, len(markets)), "to": markets * len(sites)} | arcs),
            "demand": pd.DataFrame({"market": markets, "nominal": demand}),
        }
    )


def fits(case: Case) -> bool:
    kinds = {node.name: node.kind for node in case.nodes}
    return (
        len(case.weights) == 1
        and not (case.supplies or case.rules or case.sized or case.arc_products)
        and not (case.production or case.routing_limits or case.sizes or case.has_prices)
        and not any(e.opening_cost or e.closing_cost for e in case.elements.values())
        and (not case.source_options or _is_single_source(case))
        and all((kinds[arc.source], kinds[arc.target]) == ("supplier", "market") for arc in case.arcs)
        and all(d.nominal is not None and d.shortage_cost is None for d in case.demands)
        and not any(node.unit_cost for node in case.nodes)
        and not any(e.breakpoints or e.status == "closed" for e in case.elements.values())
    )


def _is_single_source(case: Case) -> bool:
    plain = all(arc.status == "open" and math.isinf(arc.capacity) and not arc.fixed_cost for arc in case.arcs)
    sites = {node.name for node in case.nodes if node.kind == "supplier"}
    return plain and sites == set(case.candidates) and {d.node for d in case.demands} == set(case.source_options)


def single_source(case: Case, strong: bool) -> tuple[float, list[str], dict[str, float]]:
    """The same with a binary for each site and market, which stands for all of that market's demand."""
    demand, sites = {d.node: d.nominal or 0.0 for d in case.demands}, case.candidates
    model = pyo.ConcreteModel()
    model.x = x = pyo.Var([arc.name for arc in case.arcs], within=pyo.Binary)
    model.y = y = pyo.Var(sites, within=pyo.Binary)
    model.rows = rows = pyo.ConstraintList()
    choices, loads = defaultdict(list), defaultdict(list)
    for arc in case.arcs:
        choices[arc.target].append(x[arc.name])
        loads[arc.source].append(demand[arc.target] * x[arc.name])
        if strong:
            rows.add(x[arc.name] <= y[arc.source])
    for market in demand:
        rows.add(sum(choices[market]) == 1)
    for site in sites:
        rows.add(sum(loads[site]) <= min(case.elements[site].capacity, sum(demand.values())) * y[site])
    model.cost = pyo.Objective(
        expr=sum(arc.unit_cost * demand[arc.target] * x[arc.name] for arc in case.arcs)
        + sum(case.elements[site].fixed_cost * y[site] for site in sites)
    )
    return _solved(model)


def textbook(case: Case, strong: bool) -> tuple[float, list[str], dict[str, float]]:
    """The cost, what is open, and the flows. `strong` adds the usual bound on each flow out of a candidate site."""
    demand = {d.node: d.nominal or 0.0 for d in case.demands}
    supply = {n.name: min(n.capacity, sum(demand.values())) for n in case.nodes if n.kind == "supplier"}
    model = pyo.ConcreteModel()
    model.x = x = pyo.Var([arc.name for arc in case.arcs], within=pyo.NonNegativeReals)
    model.y = y = pyo.Var(case.candidates, within=pyo.Binary)
    model.rows = rows = pyo.ConstraintList()
    touching = defaultdict(list)
    for arc in case.arcs:
        touching[arc.source].append(x[arc.name])
        touching[arc.target].append(x[arc.name])
        most = min(demand.get(arc.target, 0.0), supply[arc.source], arc.capacity)
        if arc.name in y:
            rows.add(x[arc.name] <= most * y[arc.name])
        elif math.isfinite(arc.capacity):
            x[arc.name].setub(arc.capacity)
        if strong and arc.source in y:
            rows.add(x[arc.name] <= most * y[arc.source])
    for market, units in demand.items():
        rows.add(sum(touching[market]) == units)
    for site, units in supply.items():
        rows.add(sum(touching[site]) <= (units * y[site] if site in y else units))
    model.cost = pyo.Objective(
        expr=sum(arc.unit_cost * x[arc.name] for arc in case.arcs)
        + sum(case.elements[name].fixed_cost * y[name] for name in y)
        + sum(element.fixed_cost for element in case.elements.values() if element.status == "open")
    )
    return _solved(model)


def _solved(model: Any) -> tuple[float, list[str], dict[str, float]]:
    pyo.SolverFactory("highs").solve(model, options={"mip_rel_gap": GAP, "time_limit": TIME_LIMIT})
    return pyo.value(model.cost), [name for name, y in model.y.items() if y.value > 0.5], model.x.extract_values()


def compare(case: Case) -> tuple[dict[str, float], bool]:
    """The median seconds of each, taken in turns so that all meet the same load; and whether the costs agree."""
    peer = single_source if case.source_options else textbook
    ways: dict[str, Callable[[], float]] = {
        "flow": lambda: robustcap.flow(case, gap=GAP, time_limit=TIME_LIMIT).objective or math.nan,
        "weak": lambda: peer(case, strong=False)[0],
    }
    if any(node.status == "candidate" for node in case.nodes):
        ways["strong"] = lambda: peer(case, strong=True)[0]
    seconds, costs = defaultdict(list), []
    for _ in range(REPEATS):
        for name, way in ways.items():
            started = time.perf_counter()
            costs.append(way())
            seconds[name].append(time.perf_counter() - started)
        if sum(map(sum, seconds.values())) > SECONDS_TO_REPEAT:
            break
    agree = all(math.isclose(cost, costs[0], rel_tol=2 * GAP) for cost in costs)
    return {name: statistics.median(times) for name, times in seconds.items()}, agree


def main(paths: Sequence[str] = ()) -> None:
    cases = {
        "location 15 x 50": location_case(15, 50, 1),
        "location 25 x 60": location_case(25, 60, 2),
        "fixed charge 6 x 10": fixed_charge_case(6, 10, 1),
        "fixed charge 8 x 10": fixed_charge_case(8, 10, 2),
        "single source 10 x 40": single_source_case(10, 40, 3),
    } | {Path(path).name: robustcap.load(path) for path in paths}
    compare(location_case(2, 3, 0))  # Whichever ran first would otherwise pay for the imports.
    print("| Case | flow, s | Textbook, s | Ratio | Textbook with strong links, s | Ratio | Same cost |")
    print("| --- | ---: | ---: | ---: | ---: | ---: | --- |")
    for name, case in cases.items():
        if not fits(case):
            print(f"| {name} | | | | | | not a transportation case |")
            continue
        seconds, agree = compare(case)
        ours = seconds.pop("flow")
        others = [f"{theirs:.3f} | {ours / theirs:.2f}" for theirs in seconds.values()] + ["|"]
        print(f"| {name} | {ours:.3f} | {others[0]} | {others[1]} | {'yes' if agree else 'NO'} |", flush=True)
    print(f"\nA ratio below 1 means that flow is faster. Each solve stops at a gap of {GAP:g} or {TIME_LIMIT:g} s.")
