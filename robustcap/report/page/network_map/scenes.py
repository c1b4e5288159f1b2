"""A case and its routings as the plain data that `assets/map.js` draws, and describes."""

import json
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from robustcap.case.model import Arc, Case
from robustcap.report.page.network_map.positions import Point, layout
from robustcap.report.page.views import View
from robustcap.report.text.futures import one_period
from robustcap.report.text.numbers import known, number
from robustcap.report.text.voice import Voice
from robustcap.results import Answer, Link, Plan

MOST_BYTES = 1_100_000
"""Of all scenes together."""
_MOST_BARE_LANES, _MOST_IDLE_LANES = 4000, 150
_CHANGES = {"open": "opens", "close": "closes", "enlarge": "grows"}
_COLOURS = (
    "#2f6fc0", "#e0812b", "#2e8b6e", "#8e5bb5", "#b59b2d", "#27a3b8",
    "#d0609f", "#7a5230", "#79a832", "#4b4fa6", "#5f7d8c", "#e3a587",
)  # fmt: skip
"""None is red, which marks trouble."""


def map_data(case: Case, views: Sequence[View] = ()) -> dict[str, Any]:
    """The first view shows first. Without any, the map has the case's nodes and lanes alone."""
    views = views or [View("", "", Answer(command="check", status="optimal"))]
    placed = layout(case, _arc_loads(case, views[0].routing))
    lanes = _lanes(case, views, with_idle="columns" in placed.ground)
    numbers = {name: place for place, name in enumerate((*(n.name for n in case.nodes), *(a.name for a in lanes)))}
    periods = [period.name for period in case.periods if views[0].routing.flows is not None] or [""]
    products = list(case.weights) if len(case.weights) > 1 else []
    scenes = [_scene(case, view, period, products, numbers) for view in views for period in periods]
    scenes, remarks = _within_limit(scenes, periods)
    colours = _colours(case, views, placed.places)
    on_map = "columns" not in placed.ground
    return {
        "ground": placed.ground,
        "nodes": [
            {"name": node.name, "kind": node.kind, "at": [round(v, 2) for v in placed.places[node.name]]}
            | ({"colour": colours[node.name]} if node.name in colours else {})
            | ({"guessed": True} if on_map and None in (node.lat, node.lon) else {})
            for node in case.nodes
        ],
        "lanes": [
            [numbers[arc.source], numbers[arc.target], *[arc.name] * (arc.name != f"{arc.source}->{arc.target}")]
            for arc in lanes
        ],
        "products": products if len(scenes[0]["goods"]) > 1 else [],
        "scenes": scenes,
        "remarks": remarks,
    }


def _arc_loads(case: Case, routing: Answer) -> dict[str, float]:
    if routing.flows is None:
        return {}
    weights = routing.flows["product"].map(lambda product: case.weights.get(product, 1.0)).astype(float)
    return (routing.flows["quantity"] * weights).groupby(routing.flows["arc"]).sum().to_dict()


def _lanes(case: Case, views: Sequence[View], with_idle: bool) -> list[Arc]:
    """Those that some view has something to say about; and the others, where they are few or nothing flows."""
    used = {name for view in views for name in _arc_loads(case, view.routing)}
    most = _MOST_BARE_LANES if not used else _MOST_IDLE_LANES if with_idle else 0
    if len(case.arcs) <= most:
        return list(case.arcs)
    marked = used.union(*({*_full(view.routing), *_failed(view.routing)} for view in views))
    return [arc for arc in case.arcs if arc.name in marked]


def _full(routing: Answer) -> list[str]:
    names = [] if routing.loads is None else routing.loads.loc[routing.loads["full"].astype(bool), "element"].tolist()
    if routing.causes is not None:  # A failure has no routing, but its causes have places.
        names += routing.causes.loc[routing.causes["cause"] == "capacity", "name"].tolist()
    return names


def _failed(routing: Answer) -> list[str]:
    return [] if routing.failed is None else routing.failed["element"].tolist()


def _scene(case: Case, view: View, period: str, products: Sequence[str], numbers: Mapping[str, int]) -> dict[str, Any]:
    routing, design = (one_period(a, period) if period else a for a in (view.routing, view.design or view.routing))
    closed = {node.name for node in case.nodes if node.status == "closed"}
    closed |= set() if design.open is None else set(case.candidates) - set(design.open)
    loads = [] if routing.loads is None else routing.loads[["element", "type", "load", "capacity"]].to_numpy().tolist()

    def numbered(names: Any) -> list[int]:
        return sorted({numbers[name] for name in names if name in numbers})

    return {
        "network": view.network,
        "demand": view.demand,
        "period": period,
        "cost": _cost(case, routing, period),
        "closed": numbered(closed),
        "full": numbered(_full(routing)),
        "failed": numbered(_failed(routing)),
        "changes": {numbers[name]: word for name, word in _changes(case, design).items() if name in numbers},
        "loads": {
            numbers[name]: [_shown(load), _shown(capacity)]
            for name, kind, load, capacity in loads
            if name in numbers and (known(capacity) or (kind == "node" and case.elements[name].kind != "market"))  # type: ignore[attr-defined]
        },
        "goods": _goods(case, routing, products, numbers),
    }


def _cost(case: Case, routing: Answer, period: str) -> str:
    if routing.status == "infeasible":
        return "cannot be served"
    if routing.costs is None or isinstance(routing, Link):
        return ""
    say, weighted = Voice(case), any(each.name == period and each.weight != 1 for each in case.periods)
    return f"{'weighted ' * weighted}{say.noun} {say.money(routing.costs['cost'].sum())}"


def _changes(case: Case, design: Answer) -> dict[str, str]:
    """What a plan does to each site. Sites that merely go with one demand are no advice."""
    if not isinstance(design, Plan) or design.sites is None:
        return {}
    return design.sites.set_index("site")["change"].map(_CHANGES).dropna().to_dict()


def _goods(case: Case, routing: Answer, products: Sequence[str], numbers: Mapping[str, int]) -> list[dict[str, Any]]:
    """The flows and demands of all products together, and then of each."""
    flows = pd.DataFrame(columns=["arc", "product", "quantity"]) if routing.flows is None else routing.flows
    markets = _markets(case, routing)

    def goods(carried: Mapping[str, float], rows: pd.DataFrame) -> dict[str, Any]:
        totals = rows.groupby("market")[["demand", "unserved"]].sum(min_count=1)
        return {
            "flows": {numbers[arc]: _shown(amount) for arc, amount in carried.items()},
            "demand": {numbers[name]: _shown(amount) for name, amount in totals["demand"].dropna().items()},
            "unserved": {numbers[name]: _shown(amount) for name, amount in totals["unserved"].items() if amount > 0},
        }

    each = [
        goods(flows[flows["product"] == p].set_index("arc")["quantity"].to_dict(), markets[markets["product"] == p])
        for p in products
    ]
    return [goods(_arc_loads(case, routing), markets), *each]


def _markets(case: Case, routing: Answer) -> pd.DataFrame:
    if routing.markets is not None:
        return routing.markets
    amounts = {} if routing.causes is None else routing.causes.set_index("name")["amount"].to_dict()
    rows = [(d.node, d.product, math.nan, amounts[d.name]) for d in case.demands if d.name in amounts]
    return pd.DataFrame(rows, columns=["market", "product", "demand", "unserved"])


def _shown(value: float) -> float | None:
    """With the digits that the text shows, which also keeps the page small."""
    if not known(value):
        return None
    rounded = float(number(value).replace(",", ""))
    return int(rounded) if rounded.is_integer() and abs(rounded) < 1e15 else rounded


def _within_limit(scenes: list[dict[str, Any]], periods: list[str]) -> tuple[list[dict[str, Any]], list[str]]:
    """Give up single products, and then every other period, until the scenes fit the page."""

    def too_large() -> bool:
        return len(json.dumps(scenes, separators=(",", ":"))) > MOST_BYTES

    remarks, kept = [], periods
    if len(scenes[0]["goods"]) > 1 and too_large():
        scenes = [scene | {"goods": scene["goods"][:1]} for scene in scenes]
        remarks.append("To keep the page small, products are shown together.")
    while len(kept) > 1 and too_large():
        kept = kept[::-2][::-1]
        scenes = [scene for scene in scenes if scene["period"] in kept]
    if len(kept) < len(periods):
        remarks.append(f"To keep the page small, {len(kept)} of the {len(periods)} periods are shown.")
    return scenes, remarks


def _colours(case: Case, views: Sequence[View], places: Mapping[str, Point]) -> dict[str, str]:
    """For each site that serves a market in some view. Where colours must repeat, they do so far apart."""
    markets, served = set(case.groups["market"]), Counter[str]()
    for view in views:
        loads = _arc_loads(case, view.routing)
        for arc in case.arcs:
            if arc.name in loads and arc.target in markets and arc.source not in markets:
                served[arc.source] += loads[arc.name]  # type: ignore[assignment]
    holders: dict[str, list[Point]] = {colour: [] for colour in _COLOURS}
    colours = {}
    for site, _ in served.most_common():
        room = {c: min((math.dist(places[site], p) for p in held), default=math.inf) for c, held in holders.items()}
        colours[site] = max(room, key=room.__getitem__)
        holders[colours[site]].append(places[site])
    return colours
