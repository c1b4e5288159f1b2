"""Where each product can start and travel, and the greatest loads that follow: the source of every big-M."""

import math
from collections import defaultdict
from collections.abc import Mapping
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from robustcap.case.model import Arc, ArcProduct, Case
from robustcap.matrix.program import Array
from robustcap.network.cost_curves import never_falls

Route = tuple[str, str]
"""(arc, product)"""
Source = tuple[str, str]
"""(supplier, product)"""
_UNRESTRICTED = ArcProduct("", "")


class Topology:
    """The part of a network that is not closed."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self.nodes = {node.name: node for node in case.nodes if node.status != "closed"}
        self.arcs = {
            arc.name: arc
            for arc in case.arcs
            if arc.status != "closed" and arc.source in self.nodes and arc.target in self.nodes
        }
        given = {(row.arc, row.product): row for row in case.arc_products}
        terms = (((a, p), given.get((a, p), _UNRESTRICTED)) for a in self.arcs for p in case.weights)
        self.routes: dict[Route, ArcProduct] = {route: row for route, row in terms if row.capacity > 0}
        listed = {supply.node for supply in case.supplies}
        free = [name for name, node in self.nodes.items() if node.kind == "supplier" and name not in listed]
        self.sources: dict[Source, float] = {(name, product): 0.0 for name in free for product in case.weights}
        self.sources |= {(s.node, s.product): s.unit_cost for s in case.supplies if s.node in self.nodes}
        self.position = {node.name: i for i, node in enumerate(case.nodes)}

    def graph(self, product: str | None = None) -> sparse.csr_array:
        """The arcs that a product may use, or all arcs, as a matrix over `case.nodes`."""
        arcs = [arc for arc in self.arcs.values() if product is None or (arc.name, product) in self.routes]
        ends = np.array([(self.position[a.source], self.position[a.target]) for a in arcs], dtype=int).reshape(-1, 2)
        return sparse.csr_array((np.ones(len(arcs)), tuple(ends.T)), shape=(len(self.position),) * 2)

    @cached_property
    def loops(self) -> Array:
        """A label for each node, equal for nodes that lie on a common cycle."""
        return csgraph.connected_components(self.graph(), connection="strong")[1]

    def on_cycle(self, arc: Arc) -> bool:
        return bool(self.loops[self.position[arc.source]] == self.loops[self.position[arc.target]])

    def reached_from(self, product: str, starts: list[str]) -> set[str]:
        if not starts:
            return set()
        indices = [self.position[name] for name in starts]
        distance = csgraph.dijkstra(self.graph(product), indices=indices, min_only=True)
        return {name for name, i in self.position.items() if np.isfinite(distance[i])}

    def downstream_demand(self, product: str, peak: Mapping[str, float]) -> Array:
        """For each node, the units of a product wanted by the markets that it reaches."""
        wanted = np.zeros(len(self.position))
        for demand in self.case.demands:
            if demand.product == product:
                wanted[self.position[demand.node]] += peak[demand.name]
        graph, total = self.graph(product).astype(bool), wanted.copy()
        senders = np.flatnonzero(np.diff(graph.indptr))
        # Many at a time, so that the work follows what each reaches and not the size of the whole network.
        for chosen in np.array_split(senders, len(senders) // 250 + 1):
            reached = fresh = sparse.eye_array(len(wanted), dtype=bool, format="csr")[chosen]
            while (fresh := (fresh @ graph) > reached).nnz:
                reached = reached + fresh
            total[chosen] = reached @ wanted
        return total

    def circulation(self, maximise: bool) -> Array:
        """For each node, the most load that it is ever worth sending round the cycles through it.

        Each such cycle passes a capacity, or a load that is not past its last breakpoint: otherwise its cost is
        linear, and it is either useless or makes the problem unbounded, which `cycles` finds beforehand. And each
        cycle that pays passes something whose cost can fall, so the capacities of those are a limit too.
        """
        room: dict[int, float] = defaultdict(float)
        tempting: dict[int, float] = defaultdict(float)
        members = [(self.loops[self.position[n]], node) for n, node in self.nodes.items()]
        arcs = [(self.loops[self.position[a.source]], a) for a in self.arcs.values() if self.on_cycle(a)]
        for loop, element in (*members, *arcs):
            last_start = element.breakpoints[-1].start * (1 + 1e-3 * maximise) if element.breakpoints else 0.0
            room[loop] += element.capacity if math.isfinite(element.capacity) else last_start
            if maximise or not never_falls(element):
                tempting[loop] += element.capacity
        for loop, arc in arcs:
            for product, weight in self.case.weights.items():
                if row := self.routes.get((arc.name, product)):
                    room[loop] += weight * row.capacity if math.isfinite(row.capacity) else 0.0
                    if row.unit_cost < 0:
                        tempting[loop] += min(arc.capacity, weight * row.capacity)
        cyclic = {loop for loop, _ in arcs}
        return np.array([min(room[loop], tempting[loop]) if loop in cyclic else 0.0 for loop in self.loops])

    def any_circulation(self) -> Array:
        """The same where nothing is known of what may circle: no limit at the nodes on a cycle."""
        return np.where(np.bincount(self.loops)[self.loops] > 1, np.inf, 0.0)

    def greatest_loads(self, peak: Mapping[str, float], extra: Array) -> tuple[dict[str, float], dict[Route, float]]:
        """The most load, and flow in units, for any quantities up to `peak`, with `extra` circling at each node."""
        weights = self.case.weights
        wanted = {product: self.downstream_demand(product, peak) for product in weights}
        passing = sum(weights[product] * units for product, units in wanted.items()) + extra
        loads = {name: min(node.capacity, float(passing[self.position[name]])) for name, node in self.nodes.items()}
        flows = {}
        for name, arc in self.arcs.items():
            target = self.position[arc.target]
            circling = float(extra[target]) if extra[target] and self.on_cycle(arc) else 0.0
            limit, carried = min(arc.capacity, loads[arc.source], loads[arc.target]), 0.0
            for product, weight in weights.items():
                if row := self.routes.get((name, product)):
                    units = min(row.capacity, float(wanted[product][target]) + circling / weight, limit / weight)
                    flows[name, product] = units
                    carried += weight * units
            loads[name] = min(limit, carried)
        return loads, flows
