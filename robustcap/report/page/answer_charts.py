"""The charts of an answer: its network, costs, utilisation, demand and bounds."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from robustcap.case.model import Period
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
    name_axis,
    padded,
)
from robustcap.report.page.network_chart import network_charts
from robustcap.report.page.projection import projection_chart
from robustcap.report.text.findings import has_rows, occasion, outer_range, quantity_table
from robustcap.report.text.futures import dated, one_period
from robustcap.report.text.numbers import known, number, percent
from robustcap.report.text.summary import label
from robustcap.report.text.verdicts import is_at_worst, verdict
from robustcap.report.text.voice import Voice
from robustcap.results import Answer, Result, Study, relative_gap

_MOST_BARS, _MOST_RANGES = 14, 20
_PART_COLOURS = {
    "fixed": NAVY,
    "capacity": PURPLE,
    "supply": GREY,
    "handling": GREEN,
    "transport": BLUE,
    "shortage": ORANGE,
    "opening": "#5b7fa6",
    "closing": RED,
    "production": "#8a6d3b",
    "revenue": INK,
}


def answer_charts(answer: Answer) -> list[Chart]:
    name = occasion(answer).removeprefix("the ").capitalize()
    views = {name: answer}
    if isinstance(answer, Study) and answer.nominal is not None:
        views["Nominal demand"] = answer.nominal
    quantities = quantity_table(answer)
    charts = [*_cost_range(answer), *_cost_parts(views), *_utilisation(views), *_ranges(quantities, name)]
    if answer.case is not None:
        routed = {view: routing for view, routing in views.items() if routing.flows is not None}
        periods = {period.name: one_period(answer, period.name) for period in _spaced(answer.case.periods)}
        charts += network_charts(answer.case, periods or routed or {name: answer})
        if is_at_worst(answer):
            charts += projection_chart(answer.case, answer, quantities, name)
    return charts + _progress(answer)


def _spaced(periods: Sequence[Period]) -> Sequence[Period]:
    """At most a dozen, the last among them."""
    return periods[:: -math.ceil(len(periods) / 12) or -1][::-1]


def cost_title(result: Result, title: str = "") -> str:
    title = title or label(Voice(result.case).noun)
    return f"{title} ({result.case.currency})" if result.case and result.case.currency else title


def _cost_range(answer: Answer) -> list[Chart]:
    costs = [cost for cost in verdict(answer).figures if not cost.is_share]
    if len(costs) > 1 and costs[-1].label == "Guarantee" and relative_gap(*sorted(c.value for c in costs[-2:])) < 1e-3:
        costs.pop()  # Its bar would only repeat the worst cost's.
    if len(costs) < 2:
        return []
    colours = {"Best cost": GREEN, "Least cost": GREEN, "Nominal cost": BLUE, "Guarantee": NAVY}
    colours |= {"Best profit": GREEN, "Greatest profit": GREEN, "Nominal profit": BLUE}
    bars = {
        "type": "bar",
        "orientation": "h",
        "x": [cost.value for cost in costs],
        "y": list(range(len(costs))),
        "text": [cost.text for cost in costs],
        "textposition": "auto",
        "marker": {"color": [colours.get(cost.label, RED) for cost in costs]},
        "hoverinfo": "skip",
    }
    names = name_axis([cost.label for cost in costs])
    drawing = figure(
        [bars],
        axis(cost_title(answer)),
        names,
        height=80 + 38 * len(costs),
        margin={"l": 150, "r": 20, "t": 6, "b": 10},
    )
    return [Chart("cost", _parts_title(answer), drawing, outer_range(answer) if isinstance(answer, Study) else "")]


def _parts_title(answer: Answer) -> str:
    return f"The {Voice(answer.case).noun} and its parts"


def _cost_parts(views: Mapping[str, Answer]) -> list[Chart]:
    tables = {view: answer.costs for view, answer in list(views.items())[::-1] if answer.costs is not None}
    costs = {view: table.groupby("part", sort=False)["cost"].sum() for view, table in tables.items()}
    table = pd.DataFrame(costs).fillna(0.0)
    table, lead = table[(table != 0).any(axis=1)], next(iter(views.values()))
    if Voice(lead.case).of_profit:
        table = -table
    if table.empty:
        return []
    traces = [
        {
            "type": "bar",
            "orientation": "h",
            "name": escaped(label(part)),
            "x": row.tolist(),
            "y": list(range(len(row))),
            "text": [number(cost, 3) for cost in row],
            "textposition": "inside",
            "insidetextanchor": "middle",
            "textangle": 0,
            "textfont": {"color": "white"},
            "marker": {"color": _PART_COLOURS.get(str(part), GREY), "line": {"color": "white", "width": 1}},
            **hover([f"{escaped(label(part))}: {number(cost)}" for cost in row]),
        }
        for part, row in table.iterrows()
    ]
    drawing = figure(
        traces,
        axis(cost_title(lead)),
        name_axis(list(table.columns)),
        height=110 + 46 * len(table.columns),
        margin={"l": 150, "r": 20, "t": 36, "b": 10},
        barmode="relative",
        showlegend=True,
        uniformtext={"mode": "hide", "minsize": 11},
    )
    return [Chart("cost", _parts_title(lead), drawing)]


def _utilisation(views: Mapping[str, Answer]) -> list[Chart]:
    tables = {view: dated(a.loads).set_index("element") for view, a in views.items() if a.loads is not None}
    if not tables:
        return []
    lead = next(iter(tables.values())).dropna(subset="utilisation")
    order = lead.assign(rounded=lead["utilisation"].astype(float).round(4))
    order = order.sort_values(["rounded", "capacity_value", "load"], ascending=False)
    names = order.index[:_MOST_BARS]
    if names.empty:
        return []

    def points(view: str, rows: list[int], **look: Any) -> dict[str, Any]:
        shares = tables[view]["utilisation"].reindex(names[rows]).fillna(0.0)
        texts = [f"{escaped(name)}: {percent(share)} at {view.lower()}" for name, share in shares.items()]
        return {"x": shares.tolist(), "y": rows, **hover(texts), **look}

    first, *others = tables
    traces = []
    for full, title, colour in ((True, "Full", RED), (False, "Not full", BLUE)):
        if rows := [row for row, name in enumerate(names) if lead["full"][name] == full]:
            bars = {"type": "bar", "orientation": "h", "marker": {"color": colour, "opacity": 0.8}}
            traces.append(points(first, rows, name=title, **bars))
    diamond = {"symbol": "diamond", "size": 10, "color": INK, "line": {"color": "white", "width": 1}}
    traces += [points(view, list(range(len(names))), name=view, mode="markers", marker=diamond) for view in others]
    x = axis(f"Share of capacity in use ({first.lower()})", tickformat=".0%", range=[0, 1.03])
    drawing = figure(
        traces, x, name_axis(list(names)), height=110 + 24 * len(names), barmode="overlay", bargap=0.35, showlegend=True
    )
    if len(lead) == len(names):
        return [Chart("bottlenecks", "Utilisation", drawing)]
    y = axis(x["title"]["text"], tickformat=".0%", range=[0, 1.05])
    texts = [f"{escaped(name)}: {percent(share)}" for name, share in order["utilisation"].items()]
    colours = [RED if full else BLUE for full in order["full"]]
    profile = _profile(order["utilisation"].tolist(), texts, colours, "Capacities, the busiest first", y)
    charts = [
        Chart("bottlenecks", "Utilisation", drawing, view=f"The {len(names)} busiest"),
        Chart("bottlenecks", "Utilisation", profile, view=f"All {len(lead):,}"),
    ]
    return charts[::-1] if lead["full"][names].all() else charts  # Bars that are all full say nothing.


def _profile(values: list[float], texts: list[str], colour: str | list[str], title: str, y: dict[str, Any]) -> Figure:
    """A dot for each of many ranked values."""
    marker = {"size": 7 if len(values) < 150 else 4, "color": colour}
    dots = {"x": list(range(1, len(values) + 1)), "y": values, "mode": "markers", "marker": marker}
    return figure([dots | hover(texts)], axis(title, zeroline=False), y, height=440)


def _ranges(quantities: pd.DataFrame, point_name: str) -> list[Chart]:
    """Each quantity between its own least and greatest value, so that large and small ones compare."""
    span = quantities["high"] - quantities["low"]
    table = quantities.assign(
        place=(quantities["value"] - quantities["low"]) / span,
        nominal_place=(quantities["nominal"] - quantities["low"]) / span,
    )[span.map(known) & (span > 1e-9)]
    if table.empty:
        return []
    table["text"] = [
        f"<b>{escaped(row.label)}</b><br>{number(row.value)}, in a range of {number(row.low)} to {number(row.high)}"
        for row in table.itertuples()
    ]
    top = table.head(_MOST_RANGES)
    rows = list(range(len(top)))
    track = {"type": "bar", "orientation": "h", "x": [1] * len(top), "y": rows, "width": 0.3, "marker": {"color": PALE}}
    ends = [
        {
            "x": [x] * len(top),
            "y": rows,
            "mode": "text",
            "text": [number(value, 4) for value in top[end]],
            "textposition": side,
            "textfont": {"color": GREY, "size": 11},
        }
        for end, x, side in (("low", -0.035, "middle left"), ("high", 1.035, "middle right"))
    ]
    traces = [trace | {"hoverinfo": "skip", "showlegend": False} for trace in (track, *ends)]
    nominal = {"symbol": "diamond", "size": 9, "color": INK}
    if top["nominal"].notna().any():
        traces += [
            {"x": top["nominal_place"].tolist(), "y": rows, "name": "Nominal", "mode": "markers", "marker": nominal}
        ]
        traces[-1] |= hover([f"Nominal {number(value)}" for value in top["nominal"]])
    point = {"name": point_name, "mode": "markers", "marker": {"size": 11, "color": RED}}
    traces += [point | {"x": top["place"].tolist(), "y": rows} | hover(top["text"])]
    x = axis(range=[-0.2, 1.2], tickvals=[0, 1], ticktext=["Least", "Greatest"], zeroline=False)
    drawing = figure(traces, x, name_axis(top["label"].tolist()), height=80 + 23 * len(top), showlegend=True)
    if len(table) == len(top):
        return [Chart("demand", "The demand", drawing)]
    ranked = table.sort_values("place", ascending=False)
    y = axis(range=[-0.08, 1.08], tickvals=[0, 0.5, 1], ticktext=["Least", "Middle", "Greatest"], zeroline=False)
    profile = _profile(ranked["place"].tolist(), ranked["text"].tolist(), RED, "Quantities, by place in their range", y)
    return [
        Chart("demand", "The demand", drawing, view=f"The {len(top)} that move most"),
        Chart("demand", "The demand", profile, view=f"All {len(table):,}"),
    ]


def _progress(answer: Answer) -> list[Chart]:
    if answer.progress is None or not has_rows(answer.progress):
        return []
    table = answer.progress.astype(float).sort_values("seconds", kind="stable")
    bounds = table[["lower_bound", "upper_bound"]].where(lambda values: values.abs() < float("inf")).ffill()
    final = bounds.iloc[-1].dropna()
    if final.empty:
        return []
    searched_until = (answer.seconds or 0.0) if answer.status == "feasible" else 0.0
    seconds = [*table["seconds"], max(table["seconds"].iloc[-1] * 1.05, searched_until)]
    traces = [
        {
            "x": seconds,
            "y": [*bounds[column], final[column]],
            "name": title,
            "mode": "lines+markers" if len(seconds) < 40 else "lines",
            "line": {"shape": "hv", "color": colour},
            "marker": {"size": 5},
            "hovertemplate": "%{y:,.6~r} after %{x:.2f} s<extra></extra>",
        }
        for column, title, colour in (("upper_bound", "Upper bound", NAVY), ("lower_bound", "Lower bound", ORANGE))
        if column in final
    ]
    # The first bounds can be far off, and would flatten the part that matters.
    reach = max(0.5 * final.abs().max(), final.max() - final.min())
    values = bounds.stack().dropna()
    near = values[values.between(final.min() - reach, final.max() + reach)]
    y = axis(
        "Bound" if answer.command == "link" else cost_title(answer, Voice(answer.case)("Cost", "Cost net of revenue")),
        range=padded(near.tolist(), 0.1, 0.1 if len(near) == len(values) else 0.5),
    )
    drawing = figure(traces, axis("Seconds", rangemode="tozero"), y, height=300, showlegend=True)
    caption = "The true optimum lies between the two lines." if len(traces) == 2 else "Only one bound is known."
    caption += " The earliest bounds are off the scale." if len(near) < len(values) else ""
    return [Chart("progress", "The bounds over time", drawing, caption)]


def information_charts(result: Result) -> list[Chart]:
    """Worst-case cost against bits, for any result that has an `information` table."""
    table = getattr(result, "information", None)
    if not isinstance(table, pd.DataFrame) or not {"constraint", "bits", "worst_cost"} <= set(table.columns):
        return []
    table = table[table["bits"].map(known) & table["worst_cost"].map(known)]
    if len(table) < 2:
        return []
    say = Voice(result.case)
    worst = say.value(table["worst_cost"].astype(float))
    texts = [
        f"<b>{escaped(row.constraint, 70)}</b><br>{number(row.bits, 3)} bits, worst {say.noun} {number(value)}"
        for row, value in zip(table.itertuples(), worst, strict=True)
    ]
    # Points that crowd together cannot all be named: those where the cost falls most are, and the first.
    falls = -table["worst_cost"].astype(float).diff()
    named = {table.index[0], *falls[falls > 0.08 * falls.sum()].nlargest(5).index}
    found = {
        "x": table["bits"].tolist(),
        "y": worst.tolist(),
        "name": f"Worst {say.noun} found",
        "mode": "lines+markers+text",
        "text": [escaped(name, 28) if row in named else "" for row, name in table["constraint"].items()],
        "textposition": ["top right" if bits < 0.6 * table["bits"].max() else "bottom left" for bits in table["bits"]],
        "textfont": {"size": 11, "shadow": "auto"},
        "line": {"color": RED},
        "marker": {"size": 8},
        "cliponaxis": False,
    }
    traces = [found | hover(texts)]
    if "upper_bound" in table and (table["upper_bound"].astype(float) - table["worst_cost"] > 1e-3 * worst.abs()).any():
        limit = {
            "x": found["x"],
            "y": say.value(table["upper_bound"].astype(float)).tolist(),
            "name": "Guarantee",
            "hoverinfo": "y",
        }
        traces.append(limit | {"mode": "lines+markers", "line": {"color": NAVY, "dash": "dot"}})
    bits = axis("Bits of information", zeroline=False, range=padded(found["x"]))
    drawing = figure(traces, bits, axis(cost_title(result, f"Worst-case {say.noun}")))
    return [Chart("information", "What the forecasts are worth", drawing)]
