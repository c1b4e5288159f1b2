"""For the appendix: the range of cost, each quantity within its range, the bounds over time, and bits."""

import pandas as pd

from robustcap.report.page.charts import (
    BLUE,
    GREEN,
    GREY,
    INK,
    NAVY,
    ORANGE,
    PALE,
    RED,
    Chart,
    axis,
    cost_title,
    escaped,
    figure,
    hover,
    name_axis,
    padded,
    ranked_dots,
)
from robustcap.report.text.findings import has_rows, outer_range
from robustcap.report.text.numbers import known, number
from robustcap.report.text.voice import Voice
from robustcap.results import Answer, Result, Study

_MOST_RANGES = 20


def cost_range(answer: Answer) -> list[Chart]:
    if not isinstance(answer, Study):
        return []
    say = Voice(answer.case)
    every = (
        ("Best", answer.best_cost, GREEN),
        ("Nominal", answer.nominal_cost, BLUE),
        ("Worst", answer.worst_cost, RED),
    )
    costs = [(f"{name} demand", say.value(cost), colour) for name, cost, colour in every if known(cost)]
    if len(costs) < 2:
        return []
    names, values, colours = map(list, zip(*costs, strict=True))
    bars = {
        "type": "bar",
        "orientation": "h",
        "x": values,
        "y": list(range(len(costs))),
        "text": [number(value) for value in values],
        "textposition": "auto",
        "marker": {"color": colours},
        "hoverinfo": "skip",
    }
    drawing = figure([bars], axis(cost_title(answer)), name_axis(names), height=100 + 38 * len(costs))
    return [Chart("range", f"The range of {say.noun}", drawing, outer_range(answer))]


def quantity_ranges(quantities: pd.DataFrame, point_name: str) -> list[Chart]:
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
    profile = ranked_dots(
        ranked["place"].tolist(), ranked["text"].tolist(), RED, "Quantities, by place in their range", y
    )
    return [
        Chart("demand", "The demand", drawing, view=f"The {len(top)} that move most"),
        Chart("demand", "The demand", profile, view=f"All {len(table):,}"),
    ]


def progress(answer: Answer) -> list[Chart]:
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
