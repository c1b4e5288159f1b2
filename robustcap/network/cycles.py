"""What lies on a cycle, and the cycles that make a cost unbounded."""

import math
from collections.abc import Collection
from dataclasses import replace

from robustcap.case.model import Case, Element
from robustcap.network.cost_curves import segments
from robustcap.network.topology import Topology
from robustcap.tolerances import ROUNDING


def on_cycles(case: Case) -> set[str]:
    """The nodes and arcs that goods could pass again and again."""
    one_product = dict(list(case.weights.items())[:1])
    topology = Topology(replace(case, weights=one_product, production=()))
    return {name for arc in topology.arcs.values() if topology.on_cycle(arc) for name in (arc.name, arc.target)}


def endless_cycle(topology: Topology, sign: float = 1.0, closed: Collection[str] = ()) -> list[tuple[str, float]]:
    """The arcs of a cycle without any capacity on which sign * cost falls for ever, with their costs; or nothing."""
    looping = [arc for arc in topology.arcs.values() if topology.on_cycle(arc)]
    for product, weight in topology.case.weights.items():
        steps = []
        for arc in looping:
            row, node = topology.routes.get((arc.name, product)), topology.nodes[arc.target]
            usable = row and arc.name not in closed and node.name not in closed
            if row and usable and math.isinf(min(arc.capacity, node.capacity, row.capacity)):
                steps.append((arc, row.unit_cost + weight * (_last_slope(arc) + _last_slope(node))))
        if any(sign * cost < 0 for _, cost in steps):
            ends = [(topology.position[arc.source], topology.position[arc.target]) for arc, _ in steps]
            cycle = _negative_cycle(ends, [sign * cost for _, cost in steps], len(topology.position))
            if cycle:
                return [(steps[i][0].name, steps[i][1]) for i in cycle]
    return []


def _last_slope(element: Element) -> float:
    return segments(element)[-1].slope + (element.capacity_cost or 0.0)


def _negative_cycle(ends: list[tuple[int, int]], costs: list[float], nodes: int) -> list[int]:
    """Bellman-Ford from every node at once. SciPy's says that there is such a cycle, but not which."""
    distance, entered_by = [0.0] * nodes, [-1] * nodes
    while True:
        changed = -1
        for step, ((source, target), cost) in enumerate(zip(ends, costs, strict=True)):
            if distance[source] + cost + ROUNDING * (abs(distance[source]) + abs(cost)) < distance[target]:
                distance[target], entered_by[target], changed = distance[source] + cost, step, target
        if changed < 0:
            return []
        seen: dict[int, int] = {}
        while changed not in seen and entered_by[changed] >= 0:
            seen[changed] = len(seen)
            changed = ends[entered_by[changed]][0]
        if changed in seen:
            return [entered_by[node] for node in reversed(list(seen)[seen[changed] :])]
