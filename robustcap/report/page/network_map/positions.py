"""Where the nodes of a network go, and what lies under them."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from statistics import fmean
from typing import Any, get_args

import numpy as np

from robustcap.case.geography.distances import EARTH_RADIUS
from robustcap.case.model import Case, Kind
from robustcap.report.page.network_map.outlines import CREDIT, Frame, mercator, outlines, share_on_land

Point = tuple[float, float]

_SPAN = 4000
"""The map's units across the nodes, along their longer side."""
_AROUND = np.array([2.6, 1.7])
"""The frame, in spans. It has to fill a wide screen around a tall network, and a phone around a wide one."""
_LEAST_KM = 30.0
"""Across less, the outlines are so coarse that they would put a harbour's sites in the sea."""
_COLUMN_HOLDS = 50


@dataclass(frozen=True)
class Layout:
    """`places` run right and down. `ground` is described in `assets/map.js`."""

    places: Mapping[str, Point]
    ground: dict[str, Any]


def layout(case: Case, loads: Mapping[str, float]) -> Layout:
    return _by_coordinates(case) or _by_echelon(case, loads)


def _by_coordinates(case: Case) -> Layout | None:
    """None unless most nodes have coordinates, and not all the same."""
    given = {node.name: (node.lon, node.lat) for node in case.nodes if node.lat is not None and node.lon is not None}
    if 2 * len(given) <= len(case.nodes):
        return None
    typed = np.array(list(given.values()), dtype=float)
    points = np.column_stack([_in_one_piece(typed[:, 0]), mercator(typed[:, 1])])
    if np.ptp(points, axis=0).max() < 1e-9:
        return None
    # Points that lie mostly at sea are x and y on a plane, typed in the columns for degrees.
    on_earth = any(node.place for node in case.nodes) or share_on_land(points) >= 0.5
    points = points if on_earth else typed * (1, -1)
    span = np.ptp(points, axis=0).max()
    frame = Frame((points.min(axis=0) + points.max(axis=0) - _AROUND * span) / 2, _AROUND * span, _SPAN / span)
    places = {name: (x, y) for name, (x, y) in zip(given, frame.place(points).tolist(), strict=True)}
    ground = {"size": (_AROUND * _SPAN).tolist()} | (_earth(case, frame, typed[:, 1]) if on_earth else {})
    return Layout(_with_the_rest(case, places), ground)


def _in_one_piece(longitudes: np.ndarray) -> np.ndarray:
    """Cut the globe at the widest empty band; or at the date line, as an atlas does, where no band stands out."""
    ordered = np.unique((longitudes + 180) % 360 - 180)
    bands = np.diff(ordered, prepend=ordered[-1] - 360)
    west = ordered[0 if bands.max() < max(90, 1.6 * bands[0]) else bands.argmax()]
    return west + (longitudes - west + 1e-9) % 360 - 1e-9


def _earth(case: Case, frame: Frame, latitudes: np.ndarray) -> dict[str, Any]:
    ground: dict[str, Any] = {"turn": 360 * frame.scale}
    stretches = np.cos(np.radians(latitudes))
    radians = math.radians(1 / frame.scale) * (stretches.min() + stretches.max()) / 2
    if stretches.max() < 1.2 * stretches.min():  # Otherwise no one scale holds all over the map.
        ground["scale"] = {"length": radians * EARTH_RADIUS[case.distance_unit], "unit": case.distance_unit}
    if radians * EARTH_RADIUS["km"] * _SPAN >= _LEAST_KM:
        ground |= {"outlines": outlines(frame), "credit": CREDIT}
    return ground


def _with_the_rest(case: Case, given: Mapping[str, Point]) -> dict[str, Point]:
    """A node without coordinates sits among its neighbours."""
    neighbours = defaultdict(list)
    for arc in case.arcs:
        neighbours[arc.source].append(arc.target)
        neighbours[arc.target].append(arc.source)
    places = dict(given)
    for node in case.nodes:
        if node.name not in places:
            near = [places[name] for name in neighbours[node.name] if name in places] or list(places.values())
            places[node.name] = (fmean(x for x, _ in near), fmean(y for _, y in near))
    return places


def _by_echelon(case: Case, loads: Mapping[str, float]) -> Layout:
    """A column for each kind of node, with each node level with its main source. A crowded one is several wide."""
    main_source = {arc.target: arc.source for arc in sorted(case.arcs, key=lambda arc: loads.get(arc.name, 0.0))}
    kinds = [kind for kind in get_args(Kind) if case.groups[kind]]
    places: dict[str, Point] = {}
    columns, rows = [], 1
    for column, kind in enumerate(kinds):
        names = [node.name for node in case.nodes if node.kind == kind]
        names.sort(key=lambda name: places.get(main_source.get(name, ""), (0.0, _SPAN / 2))[1])
        abreast = min(math.ceil(len(names) / _COLUMN_HOLDS), 12)
        middle, step = _SPAN * (column + 0.5) / len(kinds), 0.05 * _SPAN / len(kinds)
        for row, name in enumerate(names):
            places[name] = (middle + step * (row % abreast - (abreast - 1) / 2), _SPAN * (row + 0.5) / len(names))
        columns.append({"title": f"{kind.capitalize()}s", "x": middle})
        rows = max(rows, min(len(names), _COLUMN_HOLDS))
    return Layout(places, {"size": [_SPAN, _SPAN], "columns": columns, "rows": rows})
