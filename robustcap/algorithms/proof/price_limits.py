"""Limits within which some optimal prices lie for every demand in the set. All are derived from the data."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from robustcap.algorithms.context import Context
from robustcap.algorithms.proof.flow_graph import FlowGraph
from robustcap.algorithms.proof.polytope import Factor, Polytope, products
from robustcap.algorithms.proof.toll_limits import toll_limits
from robustcap.formulations.stages import Recourse
from robustcap.matrix.program import Array, typical
from robustcap.tolerances import PRICE, ROUNDING
from robustcap.uncertainty.region.region import Region

_WIDEST_LAYER = 300
"""Each limit of a layer takes an LP, and a pass over all flows."""


@dataclass(frozen=True)
class Dual:
    """For every servable u in the set, Q(u) = offset + the most of prices @ (limit + shift @ u) over `prices`.

    The first rows of `prices` are the recourse's columns. `wanted` marks the prices of demands that can be positive.
    """

    recourse: Recourse
    prices: Polytope
    wanted: Array

    def tightened(self, prices: Polytope) -> Polytope | None:
        return prices.tightened(self.wanted, len(self.recourse.cost))

    def objective(self, prices: Factor, quantities: Factor) -> Array:
        """The matrix C for which the objective is (1, p) @ C @ (1, q), in the factors' own variables."""
        recourse = self.recourse
        blocks = [[sparse.csr_array([[recourse.offset]]), None], [recourse.limit[:, None], recourse.shift]]
        return products(sparse.block_array(blocks, format="csr"), prices, quantities)


def dualise(recourse: Recourse, region: Region, context: Context) -> Dual:
    """The dual with the tightest limits that the problem's shape allows. Some may stay infinite."""
    dual = _from_shape(recourse, region, context)
    return replace(dual, prices=dual.tightened(dual.prices) or dual.prices)


def _from_shape(recourse: Recourse, region: Region, context: Context) -> Dual:
    graph = FlowGraph.of(recourse)
    if graph and len(graph.pruned().limit):
        graph = FlowGraph.of(graph.pruned())
    if graph is None:
        return _dual(recourse, np.full(len(recourse.limit), -np.inf), np.where(recourse.equal, np.inf, 0.0))
    if 0 < len(graph.layer) <= _WIDEST_LAYER:
        graph = FlowGraph.of(graph.with_ceilings(_ceilings(graph, region, context))) or graph
    if graph.gates is not None:
        graph = FlowGraph.of(graph.with_shortage()) or graph
        dual = _between_corners(graph, region, context)
    else:
        dual = (_uncongested(graph, region, context) if graph.is_plain else None) or _along_paths(graph, region)
    if dual is None:
        return _dual(graph.recourse, np.full(graph.root, -np.inf), np.where(graph.recourse.equal, np.inf, 0.0))
    return Dual(dual.recourse, dual.prices, graph.is_demand & (graph.recourse.shift @ region.high > 0))


def _dual(recourse: Recourse, lower: Array, upper: Array, *extra: tuple[sparse.csr_array, Array]) -> Dual:
    rows = sparse.vstack([recourse.matrix.T, *(matrix for matrix, _ in extra)], format="csr")
    limits = np.concatenate([recourse.cost, *(limit for _, limit in extra)])
    prices = Polytope(rows, limits, lower, upper, _sizes(recourse, lower, upper))
    return Dual(recourse, prices, np.zeros(len(lower), dtype=bool))


def _sizes(recourse: Recourse, lower: Array, upper: Array) -> Array:
    """A price is as large as those on the same columns. One without limits may reach towards the dearest cost."""
    ends, entries = np.abs([lower, upper]), sparse.coo_array(abs(recourse.matrix))
    own = np.where(np.isfinite(ends), ends, 0.0).max(axis=0, initial=0.0)
    sizes = np.zeros(len(own))
    np.maximum.at(sizes, entries.row, (entries.T @ own)[entries.col] / entries.data)
    # A range that is nothing but the rounding of the largest price is to count as a point.
    lost = 8 * ROUNDING * own.max(initial=0.0)
    sizes = np.where(upper <= lower + lost, np.maximum(sizes, lost / PRICE), sizes)
    endless = max(typical(recourse.cost), 1e-4 * np.abs(recourse.cost).max(initial=0.0))
    return np.where(np.isfinite(ends).all(axis=0), sizes, endless)


def _ceilings(graph: FlowGraph, region: Region, context: Context) -> Array:
    """Some limit of the layer has no toll, so take the greatest prices over which one it is.

    They are at most those of the way through that limit alone. In one min-cost flow, they are also at most those at
    the hardest corner with the limit lifted: see `_between_corners`.
    """
    ceilings, clock = np.full(graph.root + 1, -np.inf), context.clock.share(0.2)
    program = graph.with_shortage().at(region.corners[1]) if graph.gates is not None else None
    session = program and context.solver.open(program)
    for free in graph.layer.astype(np.int32)[:, None]:
        tolls, lost = graph.relief_price.copy(), 0.0
        if program and session and not clock.expired:
            session.set_rows(free, program.row_lower[free], np.array([np.inf]))
            if (solution := session.solve(clock)).status == "optimal":
                tolls, lost = np.clip(-solution.duals, 0.0, tolls), ROUNDING * np.abs(solution.duals).max()
            session.set_rows(free, program.row_lower[free], program.row_upper[free])
        tolls[free] = 0.0
        distance = graph.distances(graph.tolled(tolls))
        ceilings = np.maximum(ceilings, np.inf if distance is None else distance + lost)
        if np.isinf(ceilings[:-1][graph.is_demand]).all():
            break
    return ceilings


def _between_corners(graph: FlowGraph, region: Region, context: Context) -> Dual | None:
    """In one min-cost flow, no node's price falls as demand rises or supply falls, so the corners bracket them all.

    The dual objective is supermodular in the node prices, and this is Topkis's theorem. A gate counts as a node.
    """
    recourse, gates, uses = graph.recourse, graph.gates or {}, graph.uses
    amount = uses.max(axis=1).toarray()
    entries = [(1.0, node, node) for node in range(graph.root) if recourse.equal[node]]
    entries += [(amount[row], node, row) for node, rows in gates.items() for row in rows]
    values, nodes, rows = zip(*entries, strict=True)
    before_gate = sparse.csr_array((values, (nodes, rows)), shape=(graph.root, graph.root))
    ends, lost = [], 0.0
    for corner in region.corners:
        solution = context.solver.solve(recourse.at(corner), context.clock).finished()
        if solution.status != "optimal":
            return None
        lost = max(lost, ROUNDING * np.abs(solution.duals).max())
        tolls = np.clip(-solution.duals, 0.0, graph.relief_price)
        distance = graph.distances(graph.tolled(tolls))
        if distance is None or np.isinf(distance[:-1][recourse.equal]).any():
            return None
        ends.append(np.where(recourse.equal, distance[:-1], -tolls))
    lower, upper = ends[0] - lost, np.maximum(*ends) + lost
    gate_lower, gate_upper = before_gate @ ends[0] - lost, np.maximum(*(before_gate @ end for end in ends)) + lost
    # A toll is at most the greatest difference in price across what it guards.
    gated = np.zeros(len(recourse.cost), dtype=bool)
    gated[uses[[rows[0] for rows in gates.values()]].indices] = True
    arrival = np.where(gated, np.r_[gate_upper, 0.0][graph.head], np.r_[upper, 0.0][graph.head])
    tolls = _most_toll(graph, arrival - np.r_[lower, 0.0][graph.tail] - recourse.cost)
    for node, shared in gates.items():
        tolls[shared] = np.minimum((upper[node] - gate_lower[node]) / amount[shared], graph.relief_price[shared])
    lower, upper = np.where(recourse.equal, lower, -tolls), np.where(recourse.equal, upper, 0.0)
    at = list(gates)
    return _dual(recourse, lower, upper, (before_gate[at], gate_upper[at]), (-before_gate[at], -gate_lower[at]))


def _most_toll(graph: FlowGraph, margin: Array) -> Array:
    """No resource needs a toll above the greatest margin of a flow that uses it."""
    entries, tolls = sparse.coo_array(graph.uses), np.zeros(graph.root)
    np.maximum.at(tolls, entries.row, margin[entries.col] / entries.data)
    return np.minimum(np.where(graph.is_capacity, tolls, np.inf), graph.relief_price)


def _free_distances(graph: FlowGraph) -> Array | None:
    if not np.isfinite(graph.cheapest).all():
        return None
    distance = graph.distances(graph.cheapest, or_less=not graph.is_plain)
    if distance is None:
        return None
    distance[:-1][~graph.recourse.equal] = 0.0
    return distance if np.isfinite(distance).all() else None


def _uncongested(graph: FlowGraph, region: Region, context: Context) -> Dual | None:
    """If the hardest corner travels by cheapest paths, every smaller demand can, and the cost is linear."""
    recourse, hardest, distance = graph.recourse, region.corners[1], _free_distances(graph)
    if distance is None:
        return None
    free = recourse.offset + distance[:-1] @ (recourse.limit + recourse.shift @ hardest)
    solution = context.solver.solve(recourse.at(hardest), context.clock).finished()
    linear = solution.found and solution.objective <= free + PRICE * abs(free)
    return _dual(recourse, distance[:-1], distance[:-1]) if linear else None


def _along_paths(graph: FlowGraph, region: Region) -> Dual | None:
    """With several products: a price is at least its cheapest supply, and at most what a market downstream can bear."""
    recourse, lower = graph.recourse, _free_distances(graph)
    if lower is None:
        return None
    most, upper = graph.relief_price, lower
    if (dearest := graph.distances(graph.tolled(most))) is not None and np.isinf(dearest[:-1][graph.is_demand]).any():
        most = np.minimum(most, toll_limits(graph, region))
    tolls = most
    for _ in range(3):
        dearest = graph.distances(graph.tolled(tolls))
        if dearest is None:
            return None
        ceiling = np.where(np.r_[graph.is_demand, False], dearest, -np.inf)
        upper = np.minimum(dearest, graph.passed_upstream(ceiling, lower))
        tolls = np.minimum(_most_toll(graph, upper[graph.head] - graph.inputs @ lower - graph.cheapest), most)
    return _dual(recourse, np.where(recourse.equal, lower[:-1], -tolls), np.where(recourse.equal, upper[:-1], 0.0))
