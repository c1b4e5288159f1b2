"""The uncertainty set as seen along two of its quantities, with the worst demand and Heuristic-DV's path."""

import time
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from robustcap.case.model import Case
from robustcap.report.page.charts import BLUE, INK, ORANGE, RED, Chart, axis, escaped, figure, hover, padded
from robustcap.report.text.numbers import number
from robustcap.results import Answer

Furthest = Callable[[np.ndarray], np.ndarray]

_MOST_CORNERS, _MOST_PARTNERS = 64, 8
_SECONDS = 0.5
"""For each of choosing the pair and refining its outline: a large set gets a coarser picture, not a late report."""


def outline(furthest: Furthest, seconds: float = _SECONDS) -> np.ndarray:
    """The corners, anticlockwise, of a convex figure in the plane, given its furthest point in any direction."""
    deadline = time.monotonic() + seconds
    corners = [furthest(np.array(direction)) for direction in ((1.0, 0.0), (0.0, 1.0), (-1.0, 0.0), (0.0, -1.0))]
    span = np.maximum(np.ptp(corners, axis=0), 1e-12)
    edges = deque(zip(corners, [*corners[1:], corners[0]], strict=True))
    while edges and len(corners) < _MOST_CORNERS and (len(corners) < 8 or time.monotonic() < deadline):
        start, end = edges.popleft()
        along = (end - start) / span
        if np.hypot(*along) < 1e-6:
            continue
        outward = np.array([along[1], -along[0]]) / np.hypot(*along)
        corner = furthest(outward / span * span.max())
        if outward @ ((corner - start) / span) > 1e-4:
            corners.append(corner)
            edges.extend([(start, corner), (corner, end)])
    offsets = (np.array(corners) - np.mean(corners, axis=0)) / span
    return np.array(corners)[np.argsort(np.arctan2(offsets[:, 1], offsets[:, 0]))]


def projection_chart(case: Case, answer: Answer, quantities: pd.DataFrame, point_name: str) -> list[Chart]:
    """`quantities` is the answer's `quantity_table`. There is no chart unless two of them vary."""
    varying = quantities[quantities["high"] > quantities["low"]].set_index("name")
    if len(varying) < 2:
        return []
    from robustcap.uncertainty.region.composed import region_for

    region = region_for(case)

    def seen_along(pair: Sequence[str]) -> Furthest:
        columns = [region.names.index(name) for name in pair]

        def furthest(direction: np.ndarray) -> np.ndarray:
            whole = np.zeros(len(region.names))
            whole[columns] = direction
            return region.maximise(whole)[columns]

        return furthest

    # The quantity that moves most, beside the one that the constraints tie most closely to it.
    first, *others = varying.index[: _MOST_PARTNERS + 1]
    deadline = time.monotonic() + _SECONDS
    shapes = {}
    for other in others:
        shapes[other] = outline(seen_along((first, other)), seconds=0.0)
        if time.monotonic() > deadline:
            break
    pair = sorted((first, min(shapes, key=lambda name: round(_share_of_box(shapes[name]), 2))), key=region.names.index)
    corners = outline(seen_along(pair))
    traces = [_area(corners), *_path(answer.trace, pair)]
    for column, title, marker in (
        ("nominal", "Nominal", {"symbol": "diamond", "size": 11, "color": INK}),
        ("value", point_name, {"symbol": "circle", "size": 13, "color": RED, "line": {"width": 1.5, "color": "white"}}),
    ):
        x, y = varying.loc[pair, column]
        if pd.notna(x) and pd.notna(y):
            text = hover([f"{title}: {number(x)}, {number(y)}"])
            traces.append({"x": [x], "y": [y], "name": title, "mode": "markers", "marker": marker, **text})
    caption = "The shaded area holds every pair of values that these two can take together."
    if len(varying) > 2:
        caption += f" It is a shadow of all {len(varying):,} quantities, so a corner of the set may lie inside it."
    x_axis, y_axis = (
        axis(varying.loc[name, "label"], zeroline=False, range=padded([v for trace in traces for v in trace[key]]))
        for name, key in zip(pair, "xy", strict=True)
    )
    drawing = figure(traces, x_axis, y_axis, height=420)
    return [Chart("projection", "The set, along two quantities", drawing, caption)]


def _share_of_box(corners: np.ndarray) -> float:
    x, y = corners.T
    box = np.ptp(x) * np.ptp(y)
    return float(abs(x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2 / box) if box > 0 else 2.0


def _area(corners: np.ndarray) -> dict[str, Any]:
    x, y = np.vstack([corners, corners[:1]]).T
    look = {"fill": "toself", "fillcolor": "rgba(61,124,201,0.12)", "line": {"color": BLUE, "width": 1.5}}
    return {"x": x.tolist(), "y": y.tolist(), "name": "The set", "mode": "lines", "hoverinfo": "skip", **look}


def _path(trace: pd.DataFrame | None, pair: Sequence[str]) -> list[dict[str, Any]]:
    if trace is None or len(trace) < 2:
        return []
    x, y = ([demand[name] for demand in trace["demand"]] for name in pair)
    steps: dict[tuple[str, str], list[str]] = {}
    for step, point in enumerate(zip(map(number, x), map(number, y), strict=True), 1):
        steps.setdefault(point, []).append(str(step))
    texts = [escaped(", ".join(steps.pop((number(a), number(b)), [])), 12) for a, b in zip(x, y, strict=True)]
    return [
        {
            "x": x,
            "y": y,
            "name": "Heuristic-DV's steps",
            "mode": "lines+markers+text",
            "text": texts,
            "textposition": "top right",
            "line": {"color": ORANGE, "dash": "dot"},
            "marker": {"size": 8},
            "cliponaxis": False,
            **hover([f"Step {step}: cost {number(cost)}" for step, cost in enumerate(trace["demand_fixed"], 1)]),
        }
    ]
