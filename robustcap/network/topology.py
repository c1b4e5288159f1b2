"""Where each product can start and travel, and the greatest loads that follow: the source of every big-M."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from graphlib import TopologicalSorter

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from robustcap.case.model import Arc, ArcProduct, Case, Line, Node, Production
from robustcap.matrix.program import Array
from robustcap.network.cost_curves import never_falls

Route = tuple[str, str]
"""(arc, product)"""
Source = tuple[str, str]
"""(supplier, product)"""
_UNRESTRICTED = ArcProduct("", "")


def converters(case: Case) -> set[str]:
    """The nodes that turn goods into other goods."""
    return {line.node for line in case.production if case.inputs(line)}


def _at_largest(node: Node) -> Node:
    return replace(node, capacity=min(node.capacity, node.sizes[-1].capacity)) if node.sizes else node


class Topology:
    """The part of a network that is not closed. A node with sizes has the capacity of its largest."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self.nodes = {node.name: _at_largest(node) for node in case.nodes if node.status != "closed"}
        self.arcs = {
            arc.name: arc
            for arc in case.arcs
            if arc.status != "closed" and arc.source in self.nodes and arc.target in self.nodes
        }
        allowed = (
            (a, p) for a, arc in self.arcs.items() for p in case.weights if arc.products is None or p in arc.products
        )
        self.routes: dict[Route, ArcProduct] = dict.fromkeys(allowed, _UNRESTRICTED)
        for route, row in {(row.arc, row.product): row for row in case.arc_products}.items():
            if route in self.routes and row.capacity > 0:
                self.routes[route] = row
            else:
                self.routes.pop(route, None)
        listed = {supply.node for supply in case.supplies}
        free = [name for name, node in self.nodes.items() if node.kind == "supplier" and name not in listed]
        made = {product for product, _ in case.recipes}
        self.sources: dict[Source, float] = {(name, p): 0.0 for name in free for p in case.weights if p not in made}
        self.sources |= {(s.node, s.product): s.unit_cost for s in case.supplies if s.node in self.nodes}
        self.position = {node.name: i for i, node in enumerate(case.nodes)}
        self.lines: dict[Line, Production] = {line.line: line for line in case.production if line.node in self.nodes}
        if case.production:
            self.routes = self._useful_routes()

    @cached_property
    def inputs_first(self) -> list[str]:
        """The products, each after all that go into it."""
        order = TopologicalSorter[str](dict.fromkeys(self.case.weights, ()))
        for (product, _), inputs in self.case.recipes.items():
            order.add(product, *inputs)
        return list(order.static_order())

    @cached_property
    def available(self) -> dict[str, set[str]]:
        """For each product, the nodes that it can be brought to or made at."""
        found: dict[str, set[str]] = {}
        for product in self.inputs_first:
            lines = (line for line in self.lines.values() if line.product == product)
            makers = [line.node for line in lines if all(line.node in found[part] for part in self.case.inputs(line))]
            found[product] = self._reached(product, [node for node, p in self.sources if p == product] + makers)
        return found

    def _useful_routes(self) -> dict[Route, ArcProduct]:
        """Most arcs lie before the plants or after them, where some products can never be or are of no use."""
        uses = [(demand.node, demand.product) for demand in self.case.demands]
        uses += [(line.node, part) for line in self.lines.values() for part in self.case.inputs(line)]
        wanted = {p: self._reached(p, (node for node, used in uses if used == p), True) for p in self.case.weights}
        return {
            (name, product): row
            for (name, product), row in self.routes.items()
            if self.on_cycle(arc := self.arcs[name])
            or (arc.source in self.available[product] and arc.target in wanted[product])
        }

    def graph(self, product: str | None = None) -> sparse.csr_array:
        """The arcs that a product may use, or all arcs, as a matrix over `case.nodes`."""
        ends = self._ends
        if product is not None and len(self.routes) < len(self.arcs) * len(self.case.weights):
            ends = ends[np.array([(name, product) in self.routes for name in self.arcs], dtype=bool)]
        return sparse.csr_array((np.ones(len(ends)), tuple(ends.T)), shape=(len(self.position),) * 2)

    @cached_property
    def _ends(self) -> Array:
        """The positions of each arc's source and target."""
        ends = [(self.position[arc.source], self.position[arc.target]) for arc in self.arcs.values()]
        return np.array(ends, dtype=int).reshape(-1, 2)

    @cached_property
    def loops(self) -> Array:
        """A label for each node, equal for nodes that lie on a common cycle."""
        return csgraph.connected_components(self.graph(), connection="strong")[1]

    def on_cycle(self, arc: Arc) -> bool:
        return bool(self.loops[self.position[arc.source]] == self.loops[self.position[arc.target]])

    def _reached(self, product: str, starts: Iterable[str], backwards: bool = False) -> set[str]:
        if not (indices := [self.position[name] for name in starts]):
            return set()
        graph = self.graph(product)
        distance = csgraph.dijkstra(graph.T if backwards else graph, indices=indices, min_only=True)
        return {name for name, i in self.position.items() if np.isfinite(distance[i])}

    def downstream_demand(self, peak: Mapping[str, float]) -> dict[str, Array]:
        """For each product and node, the most units that the markets and the plants which it reaches can want."""
        case, found = self.case, {}
        own = {product: np.zeros(len(self.position)) for product in case.weights}
        for demand in case.demands:
            own[demand.product][self.position[demand.node]] += peak[demand.name]
        # Plants share the work, so together they want no more than if one made it all by the most wasteful recipe.
        in_all = {product: float(units.sum()) for product, units in own.items()}
        for product in reversed(self.inputs_first):
            found[product] = self._downstream(product, own[product])
            if self.lines:
                found[product] = np.minimum(found[product], in_all[product])
            greatest: dict[str, float] = defaultdict(float)
            for line in (line for line in self.lines.values() if line.product == product):
                place = self.position[line.node]
                for part, quantity in case.inputs(line).items():
                    own[part][place] += quantity * min(line.capacity, found[product][place])
                    greatest[part] = max(greatest[part], quantity)
            for part, quantity in greatest.items():
                in_all[part] += quantity * in_all[product]
        return {product: found[product] for product in case.weights}

    def _downstream(self, product: str, wanted: Array) -> Array:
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
            last_start = max(last_start, element.owned_capacity)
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
        wanted, converting = self.downstream_demand(peak), converters(self.case)
        passing = sum(weights[product] * units for product, units in wanted.items()) + extra
        loads = {name: min(node.capacity, float(passing[self.position[name]])) for name, node in self.nodes.items()}
        entering = loads | dict.fromkeys(converting, math.inf)
        limits = np.array([min(arc.capacity, loads[arc.source], entering[arc.target]) for arc in self.arcs.values()])
        sources, targets = self._ends.T
        circling = np.where(self.loops[sources] == self.loops[targets], extra[targets], 0.0)
        arc, product = _places(self.routes, 0, self.arcs), _places(self.routes, 1, weights)
        weight = np.array(list(weights.values()))[product]
        useful = np.array(list(wanted.values()))[product, targets[arc]] + circling[arc] / weight
        units = np.minimum([row.capacity for row in self.routes.values()], np.minimum(useful, limits[arc] / weight))
        carried = np.minimum(limits, np.bincount(arc, weight * units, len(limits)))
        loads.update(zip(self.arcs, carried.tolist(), strict=True))
        return loads, dict(zip(self.routes, units.tolist(), strict=True))


def _places(routes: Iterable[Route], part: int, names: Iterable[str]) -> Array:
    """Where one part of each route stands among the names."""
    place = {name: i for i, name in enumerate(names)}
    return np.array([place[route[part]] for route in routes], dtype=int)
