"""What a chart is, the look that all share, and how a kind of result adds its own to the page.

Figures are Plotly's plain dictionaries. Plotly reads tags in every label, so a user's text goes through `escaped`.
"""

import html
from collections.abc import Sequence
from dataclasses import dataclass
from functools import singledispatch
from typing import Any

import pandas as pd

from robustcap.report.text.summary import label
from robustcap.report.text.voice import Voice
from robustcap.results import Result

Figure = dict[str, Any]

INK, GREY, PALE, GRID = "#1c2733", "#66727f", "#d5dce4", "#edf0f4"
NAVY, BLUE, ORANGE, RED, GREEN, PURPLE = "#1f3a5f", "#3d7cc9", "#e0812b", "#c23b3b", "#2e8b6e", "#7d5ba6"
SERIES = (BLUE, ORANGE, GREEN, PURPLE, RED, NAVY, "#b59b2d", "#4aa8b8", "#c76ba1", GREY)


@dataclass(frozen=True)
class Chart:
    """A figure in the section `topic`, which takes its heading from a finding on that topic or else from `title`.

    The charts of one topic that have a `view` share a frame, with a button for each.
    """

    topic: str
    title: str
    figure: Figure
    caption: str = ""
    view: str = ""


@singledispatch
def charts_for(result: Result) -> list[Chart]:
    """The charts of one kind of result."""
    return []


def escaped(text: object, width: int | None = None) -> str:
    """Text that Plotly shows as it is, cut to `width` characters."""
    text = str(text)
    if width and len(text) > width:
        text = text[: width - 1] + "…"
    return html.escape(text, quote=False).replace("%{", "%&#123;")


def hover(lines: Sequence[str]) -> dict[str, Any]:
    """The part of a trace that shows these already escaped texts on hovering."""
    return {"hovertext": list(lines), "hoverinfo": "text"}


def axis(title: str = "", /, **settings: Any) -> dict[str, Any]:
    look = {"gridcolor": GRID, "zerolinecolor": PALE, "automargin": True, "exponentformat": "B"}
    return look | {"title": {"text": escaped(title), "standoff": 10}, "separatethousands": True} | settings


def padded(values: Sequence[float], before: float = 0.06, after: float = 0.06) -> list[float]:
    """The range of an axis that holds the values, with these shares of their spread to spare."""
    low, high = min(values), max(values)
    spread = high - low or abs(high) or 1.0
    return [low - before * spread, high + after * spread]


def name_axis(names: Sequence[object]) -> dict[str, Any]:
    """Names from the top down at 0, 1, 2, ..., so that none is taken for a number or a date."""
    ticks = {"tickvals": list(range(len(names))), "ticktext": [escaped(name, 36) for name in names]}
    return axis(range=[len(names) - 0.4, -0.6], showgrid=False, zeroline=False, ticklabelstandoff=8, **ticks)


def figure(traces: Sequence[dict[str, Any]], x: dict[str, Any], y: dict[str, Any], **layout: Any) -> Figure:
    look = {
        "height": 340,
        "margin": {"l": 10, "r": 20, "t": 36, "b": 10},
        "font": {"family": "system-ui, 'Segoe UI', Helvetica, Arial, sans-serif", "size": 12, "color": INK},
        "colorway": SERIES,
        "hovermode": "closest",
        "hoverlabel": {"bgcolor": "white", "bordercolor": PALE, "font": {"color": INK}, "align": "left"},
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "traceorder": "normal"},
    }
    return {"data": list(traces), "layout": look | {"xaxis": x, "yaxis": y} | layout}


def line_figure(table: pd.DataFrame, x: str, y: str, *, by: str | None = None, steps: bool = False) -> Figure:
    """Column `y` against the numeric column `x`, with a line for each value of `by`."""
    traces = [
        {
            "x": rows[x].tolist(),
            "y": rows[y].tolist(),
            "name": escaped(name),
            "mode": "lines" if steps or len(rows) > 60 else "lines+markers",
            "line": {"shape": "hv" if steps else "linear"},
            "hoverinfo": "x+y+name" if by else "x+y",
        }
        for name, rows in (table.groupby(by, sort=False) if by else [(y, table)])
    ]
    return figure(traces, axis(label(x), type="linear"), axis(label(y)), showlegend=bool(by))


def cost_title(result: Result, title: str = "") -> str:
    title = title or label(Voice(result.case).noun)
    return f"{title} ({result.case.currency})" if result.case and result.case.currency else title


def ranked_dots(
    values: list[float], texts: list[str], colour: str | list[str], title: str, y: dict[str, Any]
) -> Figure:
    """A dot for each of many ranked values."""
    marker = {"size": 7 if len(values) < 150 else 4, "color": colour}
    dots = {"x": list(range(1, len(values) + 1)), "y": values, "mode": "markers", "marker": marker}
    return figure([dots | hover(texts)], axis(title, zeroline=False), y, height=440)
