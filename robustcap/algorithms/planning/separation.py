"""Cheap searches for demands that a proposed design handles badly."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from robustcap.algorithms.context import Context
from robustcap.algorithms.convex.convex_search import ConvexSearch, Worst
from robustcap.algorithms.convex.servability import prove_servable
from robustcap.algorithms.proof.flow_graph import FlowGraph
from robustcap.algorithms.worst_case import worst_case
from robustcap.case.model import Case
from robustcap.clock import OutOfTime
from robustcap.formulations.stages import Recourse
from robustcap.matrix.program import Array, typical
from robustcap.network.cost_curves import has_convex_costs
from robustcap.uncertainty.region.region import Region

_AT_A_TIME = 3


def first_scenario(recourse: Recourse, region: Region) -> Array:
    """Much demand and little supply. But where serving a demand earns money, the least profit."""
    harder, graph = np.sign(region.corners[1] - region.corners[0]), FlowGraph.of(recourse)
    if graph and (graph.cheapest < 0).any() and (distance := graph.distances(graph.cheapest)) is not None:
        prices = recourse.pricing @ np.where(graph.is_demand & np.isfinite(distance[:-1]), distance[:-1], 0.0)
        harder = np.where(prices < 0, prices / typical(prices), harder)
    return region.maximise(harder)


def dear_demands(
    network: Case, region: Region, context: Context, starts: Sequence[Array], level: float
) -> tuple[Worst, list[Array]]:
    """The worst demand found, and a few different ones that cost more than `level`. Raises Unservable."""
    prove_servable(network, region, context.step(0.5), look_only=True)
    if not has_convex_costs(network):
        worst = worst_case(network, region, context, "anneal", starts[:3], rounds=2)
        return worst, [worst.point] if worst.lower > level else []
    search = ConvexSearch.of(network, region, context)
    steps = [search.annealer.climb(starts[0], context.clock.with_grace())]
    rounds = 20 + min(len(region.names), 5 * region.dimension) if context.solver.is_quick else 3
    with suppress(OutOfTime):
        for start in starts[1:40]:
            steps.append(search.annealer.climb(start, context.clock))
        for count in range(rounds):
            steps.append(search.annealer.round(context.clock))
            if count >= rounds // 4 and search.annealer.cost > level:
                break
    by_cost = {round(step.demand_fixed / (abs(level) or 1), 7): step for step in steps if step.demand_fixed > level}
    return search.result(), [by_cost[cost].demand for cost in sorted(by_cost)[-_AT_A_TIME:]]
