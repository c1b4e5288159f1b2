"""Where the nodes of a network and their labels go on the page."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from statistics import fmean
from typing import get_args

from robustcap.case.model import Case, Kind

Point = tuple[float, float]
Box = tuple[float, float, float, float]

COLUMN_HOLDS = 50
_LETTER_WIDTH, _LINE_HEIGHT, _RADIUS, _RING_RADIUS = 6.5, 11.0, 5.5, 11.0
_SIDES = {"middle right": (1, 0), "middle left": (-1, 0), "top center": (0, 1), "bottom center": (0, -1)}
_SIDES |= {"top right": (1, 1), "bottom right": (1, -1), "top left": (-1, 1), "bottom left": (-1, -1)}


def by_coordinates(case: Case) -> dict[str, Point] | None:
    """A map in degrees of latitude, or None unless most nodes have coordinates. The rest sit among their neighbours."""
    given = {node.name: (node.lon, node.lat) for node in case.nodes if node.lat is not None and node.lon is not None}
    if len(set(given.values())) < 2 or 2 * len(given) <= len(case.nodes):
        return None
    # Cut the globe at the widest empty band of longitude, so that a Pacific network stays in one piece.
    longitudes = sorted({lon % 360 for lon, _ in given.values()})
    west = max(zip(longitudes, [longitudes[-1] - 360, *longitudes], strict=False), key=lambda p: p[0] - p[1])[0]
    squeeze = max(math.cos(math.radians(fmean(lat for _, lat in given.values()))), 0.2)
    places = {name: ((lon % 360 - west) % 360 * squeeze, lat) for name, (lon, lat) in given.items()}
    neighbours = defaultdict(list)
    for arc in case.arcs:
        neighbours[arc.source].append(arc.target)
        neighbours[arc.target].append(arc.source)
    for node in case.nodes:
        if node.name not in places:
            near = [places[name] for name in neighbours[node.name] if name in places] or list(places.values())
            places[node.name] = (fmean(x for x, _ in near), fmean(y for _, y in near))
    return _pulled_apart(places)


def _pulled_apart(places: Mapping[str, Point]) -> dict[str, Point]:
    """A warehouse and a market in one city would otherwise hide each other."""
    step = max(max(values) - min(values) for values in zip(*places.values(), strict=True)) / 110
    together = defaultdict(list)
    for name, (x, y) in places.items():
        together[round(x / step), round(y / step)].append(name)
    apart = {}
    for names in together.values():
        for position, name in enumerate(names):
            radius, angle = step * (len(names) > 1), 2 * math.pi * (position / len(names) + 0.3)
            apart[name] = (places[name][0] + radius * math.cos(angle), places[name][1] + radius * math.sin(angle))
    return apart


def echelons(case: Case) -> list[str]:
    present = {node.kind for node in case.nodes}
    return [kind for kind in get_args(Kind) if kind in present]


def by_echelon(case: Case, loads: Mapping[str, float]) -> dict[str, Point]:
    """A column for each kind of node, from 0 to 1 in height, with each node level with its main source.

    A crowded column is several nodes wide.
    """
    main_source = {arc.target: arc.source for arc in sorted(case.arcs, key=lambda arc: loads.get(arc.name, 0.0))}
    places: dict[str, Point] = {}
    for column, kind in enumerate(echelons(case)):
        names = [node.name for node in case.nodes if node.kind == kind]
        names.sort(key=lambda name: -places.get(main_source.get(name, ""), (0.0, 0.5))[1])
        abreast = min(math.ceil(len(names) / COLUMN_HOLDS), 12)
        for row, name in enumerate(names):
            places[name] = (column + 0.035 * (row % abreast - (abreast - 1) / 2), 1 - (row + 0.5) / len(names))
    return places


def clearest_sides(place: Point, neighbours: Sequence[Point]) -> list[str]:
    """Every side of a node, those that fewest of its arcs run through first."""
    angles = [math.atan2(y - place[1], x - place[0]) for x, y in neighbours]
    return sorted(_SIDES, key=lambda side: sum(math.cos(a - math.atan2(*_SIDES[side][::-1])) > 0.8 for a in angles))


def label_sides(
    wanted: Iterable[tuple[str, int, Sequence[str]]], pixels: Mapping[str, Point], ringed: Collection[str] = ()
) -> dict[str, str]:
    """The first side that fits for each (node, length of its label, sides), given the most important first."""
    radii = {name: _RING_RADIUS if name in ringed else _RADIUS for name in pixels}
    markers = {name: _box(*place, radii[name], radii[name]) for name, place in pixels.items()}
    taken = list(markers.values()) if len(pixels) <= 150 else []  # In a crowd, a label has to cover some node.
    sides = {}
    for name, length, choices in wanted:
        (x, y), wide, high, away = pixels[name], length * _LETTER_WIDTH / 2, _LINE_HEIGHT / 2, radii[name] + 3
        for side in choices:
            across, up = _SIDES[side]
            box = _box(x + across * (wide + away), y + up * (high + away), wide, high)
            if not any(box[0] < b[1] and b[0] < box[1] and box[2] < b[3] and b[2] < box[3] for b in taken):
                taken.append(box)
                sides[name] = side
                break
    return sides


def _box(x: float, y: float, wide: float, high: float) -> Box:
    return x - wide, x + wide, y - high, y + high
