"""The network with its flows, on a map or by echelon."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from robustcap.case.model import Arc, Case, Node
from robustcap.report.page import positions
from robustcap.report.page.charts import (
    BLUE,
    GREEN,
    GREY,
    INK,
    NAVY,
    ORANGE,
    PALE,
    PURPLE,
    RED,
    Chart,
    Figure,
    axis,
    escaped,
    figure,
    hover,
)
from robustcap.report.page.positions import Point
from robustcap.report.text.numbers import known, number, percent
from robustcap.results import Answer

MOST_ARCS, _MOST_IDLE_ARCS = 4000, 150
_LABELS_IN_A_CROWD, _LABEL_LENGTH = 15, 24
_WIDTH = 1000
_WIDTH_CLASSES = 8
_SIDES_BY_ECHELON = {"supplier": ["middle left"], "market": ["middle right"]}
_LOOKS = {
    "supplier": ("Supplier", "triangle-up", PURPLE, 14),
    "plant": ("Plant", "diamond", GREEN, 13),
    "warehouse": ("Warehouse", "square", NAVY, 12),
    "closed": ("Closed", "square-open", GREY, 10),
    "market": ("Market", "circle", GREY, 8),
    "short": ("Market left short", "circle", ORANGE, 11),
}


@dataclass(frozen=True)
class _Routing:
    """An answer's figures by element name."""

    loads: Mapping[str, float]
    capacities: Mapping[str, float]
    full: frozenset[str]
    closed: frozenset[str]
    failed: frozenset[str]
    demand: Mapping[str, float]
    unserved: Mapping[str, float]


def network_charts(case: Case, views: Mapping[str, Answer]) -> list[Chart]:
    """A chart for each named routing, all with the same positions, labels and scale of width."""
    first = next(iter(views.values())).open
    routings = {view: _routing(case, a, first if a.open is None else a.open) for view, a in views.items()}
    lead = next(iter(routings.values()))
    on_map = positions.by_coordinates(case)
    places = on_map or positions.by_echelon(case, lead.loads)
    height = 640 if on_map else min(max(len(case.nodes) * 18, 300), 680)
    x, y = _axes(case, places, height, on_map is not None)
    scale = [size / (a["range"][1] - a["range"][0]) for size, a in ((_WIDTH, x), (height - 50, y))]
    pixels = {name: (px * scale[0], py * scale[1]) for name, (px, py) in places.items()}
    sides = _label_sides(case, lead, pixels, on_map is not None)
    heaviest = max((r.loads.get(arc.name, 0.0) for r in routings.values() for arc in case.arcs), default=0.0)
    charts = []
    for view, routing in routings.items():
        used = [arc for arc in case.arcs if routing.loads.get(arc.name, 0.0) > 1e-9 * heaviest]
        used.sort(key=lambda arc: (arc.name not in routing.full, -routing.loads[arc.name]))
        idle = [arc for arc in case.arcs if routing.loads.get(arc.name, 0.0) <= 1e-9 * heaviest]
        traces = []
        if 0 < len(idle) <= (_MOST_IDLE_ARCS if used else MOST_ARCS):
            traces.append(_lines(idle, places, 0.8, PALE if used else GREY) | {"name": "Unused arc" if used else "Arc"})
        if blocked := [arc for arc in idle if arc.name in routing.full]:
            traces.append(_lines(blocked, places, 3, RED) | {"name": "Full arc"})
        traces += _arc_traces(used[:MOST_ARCS], routing, places, pixels, heaviest)
        traces += _node_traces(case, routing, places, sides)
        drawing: Figure = figure(
            traces, x, y, height=height, dragmode="zoom", uirevision="network", plot_bgcolor="#f8fafc"
        )
        caption = "Wider lines carry more. " if used else ""
        caption += "Point at anything for its figures; drag to zoom, double-click to return."
        if len(used) > MOST_ARCS:
            caption += f" The {MOST_ARCS:,} busiest of {len(used):,} arcs in use are drawn."
        charts.append(Chart("network", "The network", drawing, caption, view))
    return charts


def _routing(case: Case, answer: Answer, opened: tuple[str, ...] | None) -> _Routing:
    loads: dict[str, float] = defaultdict(float)
    if answer.flows is not None:
        for arc, product, quantity in answer.flows[["arc", "product", "quantity"]].itertuples(index=False):
            loads[arc] += quantity * case.weights.get(product, 1.0)
    capacities, full = {}, frozenset[str]()
    if answer.loads is not None:
        table = answer.loads.set_index("element")
        loads |= table["load"].to_dict()
        capacities, full = table["capacity"].dropna().to_dict(), frozenset(table.index[table["full"].astype(bool)])
    closed = {name for name, element in case.elements.items() if element.status == "closed"}
    closed |= set(case.candidates) - set(opened) if opened is not None else set()
    demand: dict[str, float] = {}
    unserved: dict[str, float] = {}
    if answer.markets is not None:
        totals = answer.markets.groupby("market")[["demand", "unserved"]].sum()
        demand, unserved = totals["demand"].to_dict(), totals.loc[totals["unserved"] > 1e-6, "unserved"].to_dict()
    if answer.causes is not None:  # A failure has no routing, but its causes have places.
        markets = {row.name: row.node for row in case.demands}
        full |= set(answer.causes.loc[answer.causes["cause"] == "capacity", "name"])
        for name, amount in answer.causes[["name", "amount"]].itertuples(index=False):
            if name in markets and known(amount):
                unserved[markets[name]] = unserved.get(markets[name], 0.0) + amount
    failed = frozenset(() if answer.failed is None else answer.failed["element"])
    return _Routing(loads, capacities, full, frozenset(closed), failed, demand, unserved)


def _axes(case: Case, places: Mapping[str, Point], height: int, on_map: bool) -> tuple[dict[str, Any], dict[str, Any]]:
    if not on_map:
        kinds = positions.echelons(case)
        ticks = {"tickvals": list(range(len(kinds))), "ticktext": [f"{kind.capitalize()}s" for kind in kinds]}
        margin = 0.06 + 0.1 * len(kinds)
        x = axis(range=[-margin, len(kinds) - 1 + margin], showgrid=False, zeroline=False, **ticks)
        return x, axis(range=[-0.02, 1.04], visible=False)
    xs, ys = zip(*places.values(), strict=True)
    degrees_per_pixel = max((max(xs) - min(xs)) / (_WIDTH - 220), (max(ys) - min(ys)) / (height - 100))

    def around(values: tuple[float, ...], size: int) -> list[float]:
        return [(max(values) + min(values) + sign * size * degrees_per_pixel) / 2 for sign in (-1, 1)]

    return axis(range=around(xs, _WIDTH), visible=False), axis(
        range=around(ys, height - 50), visible=False, scaleanchor="x"
    )


def _label_sides(case: Case, routing: _Routing, pixels: Mapping[str, Point], on_map: bool) -> dict[str, str]:
    def importance(node: Node) -> tuple[bool, bool, bool, float]:
        troubled = node.name in routing.full or node.name in routing.unserved
        return node.kind != "market", troubled, node.name not in routing.closed, routing.loads.get(node.name, 0.0)

    wanted: list[Node] = []
    for kind in positions.echelons(case):
        alike = sorted((node for node in case.nodes if node.kind == kind), key=importance, reverse=True)
        # Among many, a label in a column could be any neighbour's; on a map the most important can still be named.
        wanted += alike if len(alike) <= positions.COLUMN_HOLDS else alike[: _LABELS_IN_A_CROWD * on_map]
    wanted.sort(key=importance, reverse=True)
    neighbours = defaultdict(list)
    for arc in case.arcs:
        if routing.loads.get(arc.name):
            neighbours[arc.source].append(pixels[arc.target])
            neighbours[arc.target].append(pixels[arc.source])

    def choices(node: Node) -> list[str]:
        if on_map:
            return positions.clearest_sides(pixels[node.name], neighbours[node.name])
        return _SIDES_BY_ECHELON.get(node.kind, ["top center", "middle right"])

    labels = ((node.name, min(len(node.name), _LABEL_LENGTH), choices(node)) for node in wanted)
    return positions.label_sides(labels, pixels, routing.full)


def _lines(arcs: Iterable[Arc], places: Mapping[str, Point], width: float, colour: str) -> dict[str, Any]:
    ends = [end for arc in arcs for end in (places[arc.source], places[arc.target], (None, None))]
    look = {"mode": "lines", "line": {"width": width, "color": colour}, "hoverinfo": "skip"}
    return {"x": [x for x, _ in ends], "y": [y for _, y in ends], **look}


def _arc_traces(
    arcs: list[Arc], routing: _Routing, places: Mapping[str, Point], pixels: Mapping[str, Point], heaviest: float
) -> list[dict[str, Any]]:
    # A trace has one width, and thousands of traces would freeze the page, so arcs are grouped by width.
    groups: dict[tuple[bool, int], list[Arc]] = defaultdict(list)
    for arc in arcs:
        width = math.ceil(_WIDTH_CLASSES * math.sqrt(routing.loads[arc.name] / heaviest))
        groups[arc.name in routing.full, width].append(arc)
    crowded = len(arcs) > 250
    traces = []
    for (full, width), members in sorted(groups.items()):
        lines = _lines(members, places, width * (0.55 if crowded else 0.9), RED if full else BLUE)
        traces.append(lines | {"opacity": 0.75 if full else 0.5, "showlegend": False, "legendgroup": f"arcs {full}"})
    for full in sorted({full for full, _ in groups}):
        key = {"name": "Full arc" if full else "Flow", "line": {"width": 3, "color": RED if full else BLUE}}
        traces.append({"x": [None], "y": [None], "mode": "lines", "legendgroup": f"arcs {full}", **key})
    middles = [[0.4 * a + 0.6 * b for a, b in zip(places[arc.source], places[arc.target], strict=True)] for arc in arcs]
    steps = [[b - a for a, b in zip(pixels[arc.source], pixels[arc.target], strict=True)] for arc in arcs]
    arrows = {
        "symbol": "triangle-up",
        "size": 7,
        "angle": [math.degrees(math.atan2(across, up)) for across, up in steps],
        "color": [RED if arc.name in routing.full else BLUE for arc in arcs],
        "opacity": [0.8 * (not crowded and math.hypot(*step) > 30) for step in steps],
        "line": {"width": 0},
    }
    points = {"x": [x for x, _ in middles], "y": [y for _, y in middles], "mode": "markers", "marker": arrows}
    return [*traces, points | {"showlegend": False} | hover([_description(arc.name, routing) for arc in arcs])]


def _node_traces(
    case: Case, routing: _Routing, places: Mapping[str, Point], sides: Mapping[str, str]
) -> list[dict[str, Any]]:
    groups: dict[str, list[str]] = {
        look: [] for look in ("market", "short", "closed", "supplier", "plant", "warehouse")
    }
    for node in case.nodes:
        state = "closed" if node.name in routing.closed else "short" if node.name in routing.unserved else node.kind
        groups[state].append(node.name)
    shrink = 1.0 if len(case.nodes) <= 150 else 0.6

    def points(names: list[str], **settings: Any) -> dict[str, Any]:
        return {"x": [places[name][0] for name in names], "y": [places[name][1] for name in names], **settings}

    traces = []
    for look, names in groups.items():
        title, symbol, colour, size = _LOOKS[look]
        outline = {"width": 1.5} if look == "closed" else {"width": int(shrink == 1), "color": "white"}
        marker = {"symbol": symbol, "color": colour, "size": size * shrink, "line": outline}
        texts = hover([_description(name, routing) for name in names])
        traces += [points(names, name=title, mode="markers", marker=marker, **texts)] if names else []
    if full := [node.name for node in case.nodes if node.name in routing.full]:
        ring = {"symbol": "circle-open", "color": RED, "size": 23 if shrink == 1 else 12, "line": {"width": 2 * shrink}}
        traces.append(points(full, name="Full", mode="markers", marker=ring, hoverinfo="skip"))
    if failed := [node.name for node in case.nodes if node.name in routing.failed]:
        cross = {"symbol": "x-thin-open", "color": RED, "size": 20 * shrink, "line": {"width": 3}}
        traces.append(points(failed, name="Failed", mode="markers", marker=cross, hoverinfo="skip"))
    quiet = {*groups["market"], *groups["closed"]}
    labels = points(
        list(sides),
        mode="markers+text",
        marker={"size": [22 * shrink if name in full else 13 * shrink for name in sides], "opacity": 0},
        text=[escaped(name, _LABEL_LENGTH) for name in sides],
        textposition=list(sides.values()),
        textfont={"size": 11, "color": [GREY if name in quiet else INK for name in sides], "shadow": "auto"},
    )
    return [*traces, labels | {"hoverinfo": "skip", "showlegend": False}]


def _description(name: str, routing: _Routing) -> str:
    lines = [f"<b>{escaped(name)}</b>", *["Failed"] * (name in routing.failed)]
    load, capacity = routing.loads.get(name, 0.0), routing.capacities.get(name)
    if name in routing.closed:
        lines.append("Closed")
    elif known(capacity) and capacity > 0:
        lines.append(f"Load {number(load)} of {number(capacity)} ({percent(load / capacity)})")
    elif routing.loads and name not in routing.demand:
        lines.append(f"Load {number(load)}")
    for title, values in (("Demand", routing.demand), ("Unserved", routing.unserved)):
        lines += [f"{title} {number(values[name])}"] if name in values else []
    return "<br>".join(lines)
