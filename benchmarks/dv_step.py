"""One step of Heuristic-DV beside the same two LPs written by hand on highspy. For one product and linear costs."""

import statistics
import time
from collections.abc import Callable, Sequence

import highspy
import numpy as np

import robustcap
from benchmarks.common import cases, header, row
from robustcap.algorithms.routing.router import Router
from robustcap.algorithms.search.heuristic_dv import heuristic_dv
from robustcap.backends.highs import Highs
from robustcap.clock import Clock
from robustcap.formulations.compiled import recourse_of
from robustcap.uncertainty.region.region import Region

Step = Callable[[np.ndarray], float]


def by_hand(case: robustcap.Case) -> Step:
    flows, demands = highspy.Highs(), highspy.Highs()
    flows.silent()
    demands.silent()
    into, out_of = {node.name: [] for node in case.nodes}, {node.name: [] for node in case.nodes}
    for arc in case.arcs:
        flow = flows.addVariable(ub=arc.capacity, obj=arc.unit_cost)
        into[arc.target].append(flow)
        out_of[arc.source].append(flow)
    for demand in case.demands:
        flows.addConstr(flows.qsum(into[demand.node]) + flows.addVariable(obj=demand.shortage_cost) == 0)
    for node in case.nodes:
        if node.kind in ("plant", "warehouse"):
            flows.addConstr(flows.qsum(into[node.name]) == flows.qsum(out_of[node.name]))
        if node.kind != "market":
            flows.addConstr(flows.qsum(out_of[node.name]) <= node.capacity)
    quantity = {demand.name: demands.addVariable(demand.min, demand.max) for demand in case.demands}
    for relation in (relation for constraint in case.constraints for relation in constraint.relations):
        if relation.deviations or relation.quadratic:
            raise SystemExit("The step written by hand takes linear constraints only.")
        body = demands.qsum(value * quantity[name] for name, value in relation.linear.items())
        demands.addConstr(relation.lower <= body <= relation.upper)
    count = len(quantity)
    markets = np.arange(count, dtype=np.int32)

    def step(demand: np.ndarray) -> float:
        flows.changeRowsBounds(count, markets, demand, demand)
        flows.run()
        prices = np.array(flows.getSolution().row_dual[:count])
        demands.changeColsCost(count, markets, -prices)
        demands.run()
        return flows.getObjectiveValue() + prices @ (np.array(demands.getSolution().col_value) - demand)

    return step


def by_robustcap(case: robustcap.Case, region: Region) -> Step:
    router, furthest = Router(recourse_of(case, region.high), Highs(), region.centre), region.maximiser(Highs())
    clock = Clock(600).share()
    return lambda demand: next(heuristic_dv(demand, router.prices, furthest, clock)).prices_fixed


def main(paths: Sequence[str] = ()) -> None:
    header("Case", "robustcap, ms", "By hand, ms", "Ratio")
    for name, path in cases(paths, {"m100": {"markets": 100}}):
        case, random = robustcap.load(path), np.random.default_rng(0)
        region = Region(case)
        # Just inside the set, prices are unique and both must reach the same cost.
        corners = [region.maximise(random.random(len(region.names))) for _ in range(300)]
        points = [0.999 * corner + 0.001 * region.centre for corner in corners]
        steps, times, costs = (by_robustcap(case, region), by_hand(case)), ([], []), [[], []]
        for _ in range(7):
            for way, step in enumerate(steps):
                started = time.perf_counter()
                costs[way] = [step(point) for point in points]
                times[way].append(1e3 * (time.perf_counter() - started) / len(points))
        assert np.allclose(*costs, rtol=1e-5)
        ours, theirs = map(statistics.median, times)
        row(name, f"{ours:.2f}", f"{theirs:.2f}", f"{ours / theirs:.2f}")
