"""A ledger as the tables that planners ask for: flows, sites, cost by part, cost to serve, and distance."""

import math
from typing import Any

import numpy as np
import pandas as pd

from robustcap.algorithms.assessment.ledger import Deliveries, Ledger
from robustcap.api.common.designs import change_at
from robustcap.api.common.job import known
from robustcap.api.common.tables import from_columns, table
from robustcap.case.model import Case, Element
from robustcap.case.periods import stated_name
from robustcap.network.derived import capacity_under, is_open
from robustcap.network.routing import Routing

_DISTANCES = (1, 2, 5, 10, 25, 50, 100, 200, 300, 500, 750, 1000, 1500, 2000, 3000, 5000, 10000)
_VERBS = {"opens": "open", "closes": "close", "grows": "enlarge"}


def accounts(ledger: Ledger, markets: pd.DataFrame) -> dict[str, Any]:
    """The fields of an Answer, among them `markets` with more columns."""
    deliveries, arcs = ledger.deliveries(), ledger.arcs
    names = [a.name for a in arcs], [a.source for a in arcs], [a.target for a in arcs]
    flows = *names, [product or None for product in ledger.products], ledger.units, ledger.distances, ledger.freight
    return {
        "flows": from_columns(flows, "arc from to product", "quantity distance cost"),
        "markets": pd.concat([markets, _costs_to_serve(ledger, deliveries)], axis=1),
        "sites": _sites(ledger),
        "breakdown": _breakdown(ledger),
        "service": _service(deliveries, markets["demand"].sum()),
        "profit": 0.0 - float(ledger.routed.audit.total) if ledger.case.has_prices else None,
    }


def capacity_left(element: Element, routing: Routing, lost: set[str]) -> float | None:
    """What an open element can carry, where those that are `lost` have failed. None without a limit."""
    capacity = known(capacity_under(element, routing.design))
    return capacity * (1 - element.outage) if capacity is not None and element.name in lost else capacity


def lost_in(case: Case, routing: Routing) -> set[str]:
    return {outage.node for outage in case.outages if routing.quantities[outage.name] > 0.5}


def _breakdown(ledger: Ledger) -> pd.DataFrame:
    parts = ledger.parts()
    if ledger.case.periods:
        return table([(*key, cost) for key, cost in parts.items()], "period part", "cost")
    return table([(part, cost) for (_, part), cost in parts.items()], "part", "cost")


def _sites(ledger: Ledger) -> pd.DataFrame:
    case, routing, rows = ledger.case, ledger.routed.routing, []
    lost, stated = lost_in(case, routing), (case.stated or case).elements
    for node, fixed, variable in zip(case.nodes, ledger.standing.tolist(), ledger.running.tolist(), strict=True):
        if node.kind == "market" and not (fixed or variable or node.status == "candidate"):
            continue
        opened, change = is_open(node, routing.design), _VERBS.get(change_at(case, node, routing.design) or "")
        if opened or change or fixed:
            load = ledger.routed.audit.loads[node.name]
            load, capacity = load * (load > ledger.noise), capacity_left(node, routing, lost) if opened else 0.0
            room = None if capacity is None else max(capacity - load, 0.0), load / capacity if capacity else None
            change = change or ("keep" if opened and node.status == "candidate" else None)
            kind = getattr(stated[stated_name(node)], "kind", None)
            rows.append((node.name, kind, change, load, capacity, *room, fixed, variable, fixed + variable))
    return table(rows, "site kind change", "load capacity spare utilisation fixed_cost variable_cost cost")


def _costs_to_serve(ledger: Ledger, legs: Deliveries) -> pd.DataFrame:
    case, served, count = ledger.case, ledger.served, len(ledger.served)
    total, variable = ledger.costs_to_serve()
    pairs, pair = np.unique(legs.demand * len(case.nodes) + legs.origin, return_inverse=True)
    demands, origins = np.divmod(pairs[np.argsort(np.bincount(pair, legs.units), kind="stable")], len(case.nodes))
    largest = dict(zip(demands.tolist(), origins.tolist(), strict=True))
    names = [case.nodes[largest[place]].name if place in largest else None for place in range(count)]
    units = np.where(served > 0, served, np.nan)
    distance = np.bincount(legs.demand, legs.units * legs.distance, count) / units
    weights = {period.name: period.weight for period in case.periods}
    each = total / units / [weights.get(demand.period, 1.0) for demand in case.demands]
    columns, numbers = [names, distance, total, variable, each], "distance cost_to_serve variable_cost unit_cost"
    if case.has_prices:
        short = ledger.routed.routing.unserved
        revenue = served * [demand.price for demand in case.demands]
        penalties = [(demand.shortage_cost or 0.0) * short.get(demand.name, 0.0) for demand in case.demands]
        columns, numbers = [*columns, revenue, revenue - total - penalties], f"{numbers} revenue profit"
    return from_columns(columns, "served_by", numbers)


def _service(legs: Deliveries, demand: float) -> pd.DataFrame | None:
    """Only the round distances at which the share rises."""
    measured = ~np.isnan(legs.distance)
    if not legs.distance[measured].any():
        return None
    distances = legs.distance[measured]
    limits = np.array([*_DISTANCES, max(math.ceil(distances.max()), 2 * _DISTANCES[-1])], dtype=float)
    units = np.bincount(np.searchsorted(limits, distances), legs.units[measured], len(limits))
    shares = np.minimum(units.cumsum() / demand, 1.0)
    return from_columns([limits[units > 0], shares[units > 0]], "", "distance share")
