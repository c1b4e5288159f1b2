"""What a network costs and how it serves: the cost by part, the reach of its sites, and the schedule."""

from collections.abc import Sequence

import pandas as pd

from robustcap.report.page.charts import (
    BLUE,
    GREEN,
    GREY,
    INK,
    NAVY,
    PALE,
    PURPLE,
    RED,
    Chart,
    axis,
    cost_title,
    escaped,
    figure,
    hover,
    name_axis,
)
from robustcap.report.page.views import TODAY, View
from robustcap.report.text.numbers import number, percent
from robustcap.report.text.summary import label
from robustcap.report.text.voice import Voice
from robustcap.results import Answer

_MOST_SCHEDULED = 30
_PART_COLOURS = {
    "purchasing": GREY,
    "supply": GREY,
    "production": "#8a6d3b",
    "inbound freight": "#7fb0e0",
    "transfer freight": "#4aa8b8",
    "outbound freight": BLUE,
    "transport": BLUE,
    "handling": GREEN,
    "fixed": NAVY,
    "capacity": PURPLE,
    "opening": "#b59b2d",
    "closing": "#c76ba1",
    "shortage": RED,
}
_CHANGE_COLOURS = {"opens": GREEN, "grows": BLUE, "closes": RED, "stays open": PALE}


def cost_parts(answer: Answer, views: Sequence[View]) -> list[Chart]:
    """A bar for each routing. Revenue is a mark on it, so that the profit is the gap between the two."""
    # Today stands above the plan at each demand.
    ordered = sorted(views, key=lambda v: ([each.demand for each in views].index(v.demand), v.network != TODAY))
    tables = {v.title: v.routing.costs if v.routing.breakdown is None else v.routing.breakdown for v in ordered}
    costs = {name: rows.groupby("part", sort=False)["cost"].sum() for name, rows in tables.items() if rows is not None}
    table = pd.concat(costs, axis=1).fillna(0.0) if costs else pd.DataFrame()
    table = table[(table != 0).any(axis=1)]
    if table.empty:
        return []
    say, rows, spent = Voice(answer.case), list(range(table.shape[1])), table.drop(index="revenue", errors="ignore")
    traces = [
        {
            "type": "bar",
            "orientation": "h",
            "name": escaped(label(part)),
            "x": amounts.tolist(),
            "y": rows,
            "width": 0.55,
            "marker": {"color": _PART_COLOURS.get(str(part), GREY), "line": {"color": "white", "width": 1}},
            **hover([f"{escaped(label(part))}: {number(cost)}" for cost in amounts]),
        }
        for part, amounts in spent.iterrows()
    ]
    if "revenue" in table.index:
        mark = {"symbol": "line-ns-open", "size": 22, "color": INK, "line": {"width": 3}}
        revenue = {"x": (-table.loc["revenue"]).tolist(), "y": rows, "mode": "markers", "marker": mark}
        traces.append(revenue | {"name": "Revenue"} | hover([f"Revenue: {number(-r)}" for r in table.loc["revenue"]]))
    # Above its bar a name takes no width from it, which a phone needs.
    titles = [
        {"x": 0, "xref": "paper", "xanchor": "left", "y": row - 0.27, "yanchor": "bottom", "showarrow": False}
        | {"text": f"{escaped(name)}: {say('', 'profit ')}<b>{number(say.value(total))}</b>"}
        for row, (name, total) in enumerate(table.sum().items())
    ]
    y = axis(range=[len(rows) - 0.6, -0.75], visible=False)
    x = axis(cost_title(answer, say("Cost", "Cost and revenue")))
    drawing = figure(traces, x, y, height=130 + 52 * len(rows), barmode="relative", showlegend=True, annotations=titles)
    return [Chart("cost", f"The {say.noun} by part", drawing)]


def service(answer: Answer, views: Sequence[View]) -> list[Chart]:
    """Today beside the plan, at the first demand."""
    traces = []
    unit = answer.case.distance_unit if answer.case else ""
    for view in views[::-1]:
        if view.demand != views[0].demand or (table := view.routing.service) is None or table.empty:
            continue
        texts = [f"{percent(row.share)} within {number(row.distance)} {unit}" for row in table.itertuples()]
        line = {"color": GREY, "dash": "dot"} if view.network == TODAY else {"color": BLUE}
        points = {"x": table["distance"].tolist(), "y": table["share"].tolist(), "mode": "lines+markers"}
        traces.append(points | {"name": escaped(view.network or view.demand), "line": line} | hover(texts))
    x = axis(f"Distance of the last leg ({unit})", rangemode="tozero")
    y = axis("Demand served within it", tickformat=".0%", range=[0, 1.04])
    return [
        Chart("service", "How near the demand is", figure(traces, x, y, height=300, showlegend=len(traces) > 1))
    ] * bool(traces)


def schedule(answer: Answer) -> list[Chart]:
    """A row for each element that is ever open or changes, and a block for each period in which it is."""
    if answer.schedule is None:
        return []
    periods = answer.schedule["period"].unique().tolist()
    rows = answer.schedule[
        (answer.schedule["open"] == "yes") | answer.schedule[["change", "capacity"]].notna().any(axis=1)
    ]
    changing = set(rows.loc[rows["change"].notna(), "element"])
    every = sorted(rows["element"].unique(), key=lambda name: name not in changing)
    names = every[:_MOST_SCHEDULED]
    rows = rows[rows["element"].isin(names)]
    traces = []
    for change, colour in _CHANGE_COLOURS.items():
        blocks = rows[rows["change"].fillna("stays open") == change]
        texts = [escaped(f"{row.element} in {row.period}: {change}") for row in blocks.itertuples()]
        bars = {"type": "bar", "orientation": "h", "name": label(change), "marker": {"color": colour}, "width": 0.7}
        bars |= {"base": [periods.index(period) - 0.48 for period in blocks["period"]], "x": [0.96] * len(blocks)}
        traces += [bars | {"y": [names.index(name) for name in blocks["element"]]} | hover(texts)] * bool(texts)
    ticks = {"tickvals": list(range(len(periods))), "ticktext": [escaped(period, 12) for period in periods]}
    x = axis(range=[-0.5, len(periods) - 0.5], showgrid=False, zeroline=False, **ticks)
    drawing = figure(traces, x, name_axis(names), height=90 + 28 * len(names), barmode="overlay", showlegend=True)
    caption = f"{len(names)} of {len(every):,} are drawn, those that change first." * (len(names) < len(every))
    return [Chart("design", "The schedule", drawing, caption)] * bool(changing)
