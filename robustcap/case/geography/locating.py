"""Each node's coordinates, as typed or from its place, and those that look swapped."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from robustcap.case.geography.distances import EARTH_RADIUS, Origins, angles
from robustcap.case.geography.gazetteer import Town, UnknownPlace, find
from robustcap.case.names import first_few, quote
from robustcap.case.rows import Findings, Row

Point = tuple[float | None, float | None]

_NEAR, _FAR = 150.0, 1500.0
"""In km: from the town that a node is said to be in, and from all other nodes."""
_STANDS_OUT = 4


def locate(rows: Sequence[Row], format: int, findings: Findings) -> list[Point]:
    points: list[Point] = []
    choices: dict[str, Row] = {}
    for row in rows:
        lat, lon = row["lat"], row["lon"]
        is_valid = _is_in_range(row, findings)
        if (lat is None) != (lon is None) and not row.damaged:
            blank = "lat" if lat is None else "lon"
            if row["place"]:
                findings.error(row, blank, "Give both lat and lon, or neither to take them from the place.")
            else:
                findings.warn(row, blank, "The map needs both lat and lon.")
        elif row["place"] and lat is None and lon is None:
            if town := _town(row, choices, findings):
                lat, lon = town.lat, town.lon
        elif row["place"] and is_valid and not row.damaged:
            _compare_with_place(row, findings)
        points.append((lat, lon))
    if choices:
        message = (
            f"Where a place had a choice, {first_few(list(choices), 4)}. If one is wrong, add its state or country."
        )
        findings.warn(next(iter(choices.values())), "place", message)
    if format > 1 and not findings.errors:
        _report_strays([(row, point) for row, point in zip(rows, points, strict=True) if None not in point], findings)
    return points


def _is_in_range(row: Row, findings: Findings) -> bool:
    faulty = [(column, limit) for column, limit in (("lat", 90), ("lon", 180)) if abs(row[column] or 0) > limit]
    for column, limit in faulty:
        looks_swapped = row["lon"] is not None and abs(row["lon"]) <= 90 and abs(row["lat"]) <= 180
        hint = " Are lat and lon swapped?" * looks_swapped
        findings.error(row, column, f"{column} is {row[column]:g}. Give degrees from -{limit} to {limit}.{hint}")
    return not faulty


def _town(row: Row, choices: dict[str, Row], findings: Findings) -> Town | None:
    place = quote(row["place"])
    try:
        found = find(row["place"])
    except UnknownPlace as reason:
        findings.error(row, "place", f"{place} {reason}")
        return None
    town = found.towns[0]
    if not found.is_clear:
        listed = first_few([_described(town) for town in found.towns], 6)
        advice = "Add the state or country in full, or give lat and lon."
        findings.error(row, "place", f"{place} fits several places: {listed}. {advice}")
        return None
    if found.choice:
        choices.setdefault(f"{place} is taken as {quote(town.label)}", row)
    findings.explain(row, "place", f"{place} is {_described(town)}.")
    return town


def _described(town: Town) -> str:
    return f"{town.label} ({town.population:,} people; lat {town.lat:.2f}, lon {town.lon:.2f})"


def _compare_with_place(row: Row, findings: Findings) -> None:
    """Beside coordinates a place may be any label, so one that is not known is no fault."""
    with suppress(UnknownPlace):
        found = find(row["place"])
        towns, point = np.array([(town.lat, town.lon) for town in found.towns]), np.array([row["lat"], row["lon"]])
        apart, swapped = (EARTH_RADIUS["km"] * angles(towns, each).min() for each in (point, point[::-1]))
        if apart <= _NEAR:
            return
        message = f"lat and lon are {apart:,.0f} km from {quote(row['place'])}"
        if swapped <= _NEAR:
            findings.error(row, "lat", f"{message}, and fit it the other way round. Swap them.")
        elif found.is_clear:
            advice = "They are used as typed. Check their signs, or clear them."
            findings.warn(row, "lat", f"{message}, which is {_described(found.towns[0])}. {advice}")


def _report_strays(placed: Sequence[tuple[Row, Point]], findings: Findings) -> None:
    """A node that lies far from all others, and would be among them with its coordinates swapped."""
    if len(placed) < 4:
        return
    points = np.array([point for _, point in placed], dtype=float)
    if EARTH_RADIUS["km"] * angles(points, points[0]).max() < _FAR / 2:
        return
    others, own = Origins(points), np.arange(len(points))

    def to_nearest(spots: np.ndarray) -> np.ndarray:
        return EARTH_RADIUS["km"] * angles(points[others.nearest(spots, 1, own)[0]], spots)

    apart, swapped = to_nearest(points), to_nearest(points[:, ::-1])
    least = max(_FAR, _STANDS_OUT * float(np.median(apart)))
    strays = (apart > least) & (apart > _STANDS_OUT * swapped) & (np.abs(points[:, 1]) <= 90)
    for i in np.flatnonzero(strays).tolist():
        if (row := placed[i][0])["lat"] is not None and not row["place"]:
            message = (
                f"{quote(row['node'])} lies {apart[i]:,.0f} km from the nearest other node, but {swapped[i]:,.0f} km"
            )
            findings.warn(row, "lat", f"{message} with lat and lon swapped. Swap them, or confirm them with a place.")
