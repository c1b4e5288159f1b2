"""Cut generation: the links out of any group of towns must carry what it can send and the rest can take."""

import time
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from benchmarks.specialists.common import program, require, solve
from robustcap import Case


def bounds(case: Case, deadline: float) -> Iterator[tuple[float, float]]:
    """A MILP finds the cut that lacks most, and moving one town at a time finds more.

    The upper bound adds that lack to every link.
    """
    ends, cost, most, sends, takes = _read(case)
    (links, towns), each = ends.shape, sparse.eye_array(len(cost))
    master = program(cost, sparse.csr_array((0, links)), [], 0, most)
    # Whether each town is in the group, whether each link leaves it, and what must leave.
    rows = [[ends, -each, None], [-ends, -each, None], [-sends[None], None, [[1]]], [takes[None], None, [[1]]]]
    limits, upper = np.r_[np.zeros(2 * links + 1), takes.sum()], np.r_[np.ones(towns + links), np.inf]
    cuts, best = program(-np.eye(len(upper))[-1], sparse.block_array(rows), limits, 0, upper, np.ones(towns)), np.inf
    while time.monotonic() < deadline:
        bought, lower = solve(master)
        cuts.changeColsCost(links, towns + np.arange(links), bought)
        point, spare = solve(cuts, deadline, mip_rel_gap=0.0)
        if (bought - spare <= most + 1e-6).all():
            best = min(best, cost @ (bought + max(-spare, 0)))
        yield lower, best
        if point is None or spare > -1e-6:
            return
        groups = [point[:towns].round()]
        while groups:
            group = groups.pop()
            near = np.vstack([group, np.abs(group - np.eye(towns))])
            leaving, needed = np.abs(ends @ near.T).T, np.minimum(near @ sends, (1 - near) @ takes)
            while (lack := needed - leaving @ bought).max() > 1e-7 and time.monotonic() < deadline:
                cut = lack.argmax()
                crossing = np.flatnonzero(leaving[cut])
                master.addRow(needed[cut], np.inf, len(crossing), crossing, np.ones(len(crossing)))
                require((bought := solve(master)[0]) is not None, "links that may be large enough")
                groups.append(near[cut])


def _read(case: Case) -> tuple[sparse.csr_array, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Each link's towns as 1 and -1, its cost and its limit, and the most that each town sends and takes."""
    towns, links = case.groups["market"], [case.elements[name] for name in case.groups["warehouse"]]
    pairs, ends = {(arc.source, arc.target) for arc in case.arcs}, np.zeros((len(links), len(towns)))
    for row, link in enumerate(links):
        met = [k for k, town in enumerate(towns) if {(town, link.name), (link.name, town)} <= pairs]
        require(len(met) == 2 and link.capacity_cost, "each warehouse to be a link between two towns, and bought")
        ends[row, met] = 1, -1
    require(len(case.arcs) == 4 * len(links) + len(case.supplies), "one lane from each supplier, and the links")
    others = [element for element in case.elements.values() if element not in links]
    require(all(e.capacity == np.inf and not e.capacity_cost for e in others), "no capacities but the links'")
    costs = [(e.unit_cost, e.fixed_cost, e.breakpoints, e.status != "open") for e in case.elements.values()]
    costs += [(d.shortage_cost is not None,) for d in case.demands] + [(s.unit_cost,) for s in case.supplies]
    require(case.format == 1 and len(case.weights) == 1 and not any(map(any, costs)), "no costs but the links'")
    require([c.text for c in case.constraints] == ["sum(dem_*) = sum(sup_*)"], "the totals to agree, and no more")
    require(all(quantity.min == 0 and quantity.max for quantity in case.quantities), "ranges from 0")
    sends = np.array([sum(s.max for s in case.supplies if (s.node, town) in pairs) for town in towns])
    takes = np.array([sum(d.max for d in case.demands if d.node == town) for town in towns])
    cost, most = np.array([(link.capacity_cost, link.capacity) for link in links]).T
    return sparse.csr_array(ends), cost, most, sends, takes
