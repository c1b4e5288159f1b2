"""An audited cost laid out three ways: by part, by site, and by the demand that it serves."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

from robustcap.algorithms.outcome import Routed
from robustcap.case.geography.distances import EARTH_RADIUS, angles
from robustcap.case.model import Arc, Case, Design, Element
from robustcap.matrix.program import Array
from robustcap.network.audit import least_amount
from robustcap.network.cost_curves import load_cost
from robustcap.network.derived import is_open, size_under
from robustcap.tolerances import POINT

PARTS = (
    *("purchasing", "production", "inbound freight", "transfer freight", "outbound freight", "handling"),
    *("fixed", "capacity", "opening", "closing", "shortage", "revenue"),
)
_RUNNING = {"supplier": "purchasing", "plant": "production"}
"""The part that a node's own unit cost belongs to, where it is not handling."""


@dataclass(frozen=True)
class Deliveries:
    """The last legs to the demands. Goods that are made on the spot come from the market itself, over no distance."""

    demand: np.ndarray
    origin: np.ndarray
    """Places among the case's demands, and among its nodes."""
    units: Array
    distance: Array


class Ledger:
    """`arcs`, `products` and `units` are the flows above `noise`, and `served` follows the case's demands."""

    def __init__(self, case: Case, routed: Routed) -> None:
        self.case, self.routed, routing = case, routed, routed.routing
        self.noise = POINT * least_amount(case, routing.quantities)
        flows = [(route, units) for route, units in routing.flows.items() if units > self.noise]
        self.arcs: list[Arc] = [case.elements[name] for (name, _), _ in flows]  # type: ignore[misc]
        self.products = [product for (_, product), _ in flows]
        self.units = np.array([units for _, units in flows], dtype=float)
        served = np.array([routing.served(demand.name) for demand in case.demands], dtype=float)
        self.served = served * (served > self.noise)
        self._place = {node.name: place for place, node in enumerate(case.nodes)}
        self._sources = np.array([self._place[arc.source] for arc in self.arcs], dtype=int)
        self._targets = np.array([self._place[arc.target] for arc in self.arcs], dtype=int)
        self._loads = self.units * [case.weights[product] for product in self.products]

    @cached_property
    def distances(self) -> Array:
        """Of each flow: its arc's own, or else the great circle. NaN if neither is known."""
        points = np.array([(node.lat, node.lon) for node in self.case.nodes], dtype=float)
        direct = EARTH_RADIUS[self.case.distance_unit] * angles(points[self._sources], points[self._targets])
        stated = np.array([arc.distance for arc in self.arcs], dtype=float)
        return np.where(np.isnan(stated), direct, stated)

    @cached_property
    def freight(self) -> Array:
        """Of each flow: its product's own rate, and its share of what the arc's load costs."""
        rates = {(row.arc, row.product): row.unit_cost for row in self.case.arc_products}
        own = self.units * [rates.get((a.name, p), 0.0) for a, p in zip(self.arcs, self.products, strict=True)]
        whole = np.array([self.routed.audit.arc_costs[arc.name] for arc in self.arcs], dtype=float)
        return own + (whole - self._over_arc(own)) * self._share_of_arc

    @cached_property
    def _lanes(self) -> np.ndarray:
        numbers: dict[str, int] = {}
        return np.array([numbers.setdefault(arc.name, len(numbers)) for arc in self.arcs], dtype=int)

    def _over_arc(self, values: Array) -> Array:
        return np.bincount(self._lanes, values)[self._lanes]

    @cached_property
    def _share_of_arc(self) -> Array:
        return self._loads / self._over_arc(self._loads)

    @cached_property
    def standing(self) -> Array:
        """What each node costs whatever its load."""
        design = self.routed.routing.design
        return np.array([_standing_cost(self.case, node, design) for node in self.case.nodes], dtype=float)

    @cached_property
    def _handling(self) -> Array:
        design, loads = self.routed.routing.design, self.routed.audit.loads
        return np.array([load_cost(n, loads[n.name]) if is_open(n, design) else 0.0 for n in self.case.nodes])

    @cached_property
    def _origins(self) -> list[tuple[str, str, float, float]]:
        """Node, product, units and cost, for all that is bought or made."""
        case, routing = self.case, self.routed.routing
        prices = {(supply.node, supply.product): supply.unit_cost for supply in case.supplies}
        bought = [(*at, units, units * prices.get(at, 0.0)) for at, units in routing.supplied.items() if units]
        lines = ((line, routing.made.get(line.line, 0.0)) for line in case.production)
        return bought + [(line.node, line.product, units, units * line.unit_cost) for line, units in lines if units]

    @cached_property
    def running(self) -> Array:
        """What each node costs to buy, make and handle its goods."""
        costs = self._handling.copy()
        for node, _, _, cost in self._origins:
            costs[self._place[node]] += cost
        return costs

    def parts(self) -> dict[tuple[str, str], float]:
        """By period and part. Freight is outbound if it ends at a market, and else inbound if it leaves a supplier."""
        case, audit, nodes = self.case, self.routed.audit, self.case.nodes
        audited = audit.period_costs or {"": audit.costs}
        paid: dict[tuple[str, str], float] = defaultdict(float)
        for period, costs in audited.items():
            paid |= {(period, part): cost for part, cost in costs.items() if part != "handling"}
            paid[period, "purchasing"] = costs["supply"]
        for node, cost in zip(nodes, self._handling.tolist(), strict=True):
            paid[node.period, _RUNNING.get(node.kind, "handling")] += cost
        for arc in (arc for arc in case.arcs if audit.arc_costs[arc.name]):
            start, end = nodes[self._place[arc.source]].kind, nodes[self._place[arc.target]].kind
            leg = "outbound" if end == "market" else "inbound" if start == "supplier" else "transfer"
            paid[arc.period, f"{leg} freight"] += audit.arc_costs[arc.name]
        parts = [part for part in PARTS if part in audit.costs or part not in ("opening", "closing", "revenue")]
        return {(period, part): paid[period, part] for period in audited for part in parts}

    @cached_property
    def _stocks(self) -> "_Stocks":
        stocks, case, made = _Stocks(), self.case, self.routed.routing.made
        stocks.wanted = stocks.of([(demand.node, demand.product) for demand in case.demands])
        stocks.left = stocks.of([(a.source, p) for a, p in zip(self.arcs, self.products, strict=True)])
        stocks.reached = stocks.of([(a.target, p) for a, p in zip(self.arcs, self.products, strict=True)])
        stocks.started = stocks.of([(node, product) for node, product, _, _ in self._origins])
        lines = [line for line in case.production if made.get(line.line, 0.0) > self.noise]
        uses = [(line, part, each) for line in lines for part, each in case.inputs(line).items() if each]
        stocks.inputs = stocks.of([(line.node, part) for line, part, _ in uses])
        stocks.outputs = stocks.of([(line.node, line.product) for line, _, _ in uses])
        stocks.used = np.array([each * made[line.line] for line, _, each in uses], dtype=float)
        return stocks

    def costs_to_serve(self) -> tuple[Array, Array]:
        """For each demand, all that its goods cost on their way, and the part of it that varies with load.

        Goods mix at each node, and take their costs along, into what is made of them too. An element's cost is shared
        by load. That of one which is idle or closed reaches no demand, and nor does that of goods which only circle.
        """
        case, stocks, design = self.case, self._stocks, self.routed.routing.design
        markets = np.array([self._place[demand.node] for demand in case.demands], dtype=int)
        delivered = self.served * [case.weights[demand.product] for demand in case.demands]
        load = np.bincount(np.r_[self._sources, markets], np.r_[self._loads, delivered], len(case.nodes))
        rates = np.column_stack([self._handling, self.standing]) / np.where(load > 0, load, np.inf)[:, None]
        lanes = self._share_of_arc * [_standing_cost(case, arc, design) for arc in self.arcs]
        added = np.zeros((len(stocks.numbers), 2))
        carried = np.column_stack([self.freight, lanes]) + rates[self._sources] * self._loads[:, None]
        np.add.at(added, stocks.reached, carried)
        np.add.at(added[:, 0], stocks.started, [cost for *_, cost in self._origins])
        moves = np.r_[stocks.left, stocks.inputs], np.r_[stocks.reached, stocks.outputs], np.r_[self.units, stocks.used]
        each = _unit_costs(added, *moves, np.bincount(stocks.wanted, self.served, len(added)))
        costs = each[stocks.wanted] * self.served[:, None] + rates[markets] * delivered[:, None]
        return costs.sum(axis=1), costs[:, 0]

    def deliveries(self) -> Deliveries:
        stocks, origins = self._stocks, self._origins
        ends = np.r_[stocks.reached, stocks.started]
        units = np.r_[self.units, [units for _, _, units, _ in origins]]
        starts = np.r_[self._sources, np.array([self._place[node] for node, *_ in origins], dtype=int)]
        demand_at = np.full(len(stocks.numbers), -1)
        demand_at[stocks.wanted[self.served > 0]] = np.flatnonzero(self.served > 0)
        last = (demand_at[ends] >= 0) & (units > self.noise)
        demands, units = demand_at[ends[last]], units[last]
        # A market may pass some of what it receives on.
        kept = self.served[demands] / np.bincount(demands, units)[demands]
        return Deliveries(demands, starts[last], units * kept, np.r_[self.distances, np.zeros(len(origins))][last])


class _Stocks:
    """Numbers each product at each node, for those that are wanted, moved, bought, made or `used` up."""

    wanted: np.ndarray
    left: np.ndarray
    reached: np.ndarray
    started: np.ndarray
    inputs: np.ndarray
    outputs: np.ndarray
    used: Array

    def __init__(self) -> None:
        self.numbers: dict[tuple[str, str], int] = {}

    def of(self, places: list[tuple[str, str]]) -> np.ndarray:
        return np.array([self.numbers.setdefault(place, len(self.numbers)) for place in places], dtype=int)


def _unit_costs(added: Array, sources: np.ndarray, targets: np.ndarray, units: Array, delivered: Array) -> Array:
    """What a unit of each stock has cost, where each passes on all that was `added` to it and to those before it."""
    count, ends = len(added), np.flatnonzero(delivered)
    links = np.r_[targets, np.full(len(ends), count)], np.r_[sources, ends]
    backwards = sparse.csr_matrix((np.ones(len(links[0])), links), shape=(count + 1, count + 1))
    useful = csgraph.breadth_first_order(backwards, count, return_predecessors=False)[1:]
    costs = np.zeros_like(added)
    if len(useful):
        # In the order of its strong components the system is triangular but for cycles, so its factors do not fill.
        useful = useful[np.argsort(csgraph.connected_components(backwards, connection="strong")[1][useful])]
        leaving, place = np.bincount(sources, units, count) + delivered, np.full(count, -1)
        place[useful] = own = np.arange(len(useful))
        kept = place[targets] >= 0
        shares = np.r_[np.ones(len(own)), -(units / leaving[sources])[kept]]
        system = sparse.csc_matrix((shares, (np.r_[own, place[targets[kept]]], np.r_[own, place[sources[kept]]])))
        totals = splu(system, permc_spec="NATURAL", diag_pivot_thresh=0.0).solve(added[useful])
        costs[useful] = totals / leaving[useful, None]
    return costs


def _standing_cost(case: Case, element: Element, design: Design) -> float:
    opened = is_open(element, design)
    changes = not element.follows or is_open(case.elements[element.follows], design) != opened
    if not opened:
        return element.closing_cost * changes
    size, bought = size_under(element, design), design.capacities.get(element.name, 0.0)
    held = (size.fixed_cost if size else 0.0) + (element.capacity_cost * bought if element.capacity_cost else 0.0)
    return element.fixed_cost + element.opening_cost * changes + held
