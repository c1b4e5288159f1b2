"""What can go wrong: why the worst case is the worst, what is full, and what safety costs."""

from collections.abc import Sequence
from typing import Any

from robustcap.report.page.charts import (
    BLUE,
    INK,
    NAVY,
    ORANGE,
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
from robustcap.report.page.views import TODAY, View
from robustcap.report.text.futures import dated
from robustcap.report.text.numbers import known, number, percent
from robustcap.report.text.voice import Voice
from robustcap.results import Answer, Study

_MOST_BARS = 14


def why_worst(answer: Answer) -> list[Chart]:
    """For each way of dividing the demand, what each part adds to the cost, or else how far it stands from nominal."""
    table = answer.why_worst
    if table is None:
        return []
    charts, say = [], Voice(answer.case)
    for by, rows in table[(table["by"] != "all") & table["growth"].map(known)].groupby("by", sort=False):
        if len(rows) < 2 or rows["growth"].abs().max() < 5e-5:
            continue
        is_priced = rows["extra_cost"].notna().all()
        sizes = rows["extra_cost" if is_priced else "growth"]
        sizes = sizes[sizes.abs().nlargest(_MOST_BARS).index]
        sizes = sizes.sort_index() if by == "period" else sizes.sort_values(ascending=False, kind="stable")
        top = rows.loc[sizes.index]
        bars = {
            "type": "bar",
            "orientation": "h",
            "x": sizes.tolist(),
            "y": list(range(len(top))),
            "text": [f"{'+' * (growth > 0)}{percent(growth)}" for growth in top["growth"].round(9) + 0.0],
            "textposition": "outside",
            "marker": {"color": [ORANGE if size > 0 else BLUE for size in sizes]},
            **hover(
                [f"{number(row.nominal)} at nominal, {number(row.worst)} at the worst" for row in top.itertuples()]
            ),
        }
        reach = padded([0.0, *sizes], 0.4 * (sizes.min() < 0), 0.4 * (sizes.max() >= 0))
        x = axis("Change from nominal", tickformat="~%", range=reach)
        x = axis(cost_title(answer, say("Extra cost", "Lost profit")), range=reach) if is_priced else x
        drawing = figure([bars], x, name_axis(top["name"].tolist()), height=90 + 26 * len(top), bargap=0.35)
        drawing["layout"]["margin"] |= {"t": 10}
        caption = "Beside each bar is the change in its demand. " * bool(is_priced)
        caption += f"The largest {len(top)} of {len(rows):,} are drawn." * (len(top) < len(rows))
        charts.append(Chart("why", "Why the worst case is the worst", drawing, caption.strip(), f"By {by}"))
    return charts


def price_of_safety(answer: Answer) -> list[Chart]:
    """Each plan's guarantee against its nominal cost."""
    if not isinstance(answer, Study) or answer.price_of_safety is None:
        return []
    say = Voice(answer.case)
    plans = answer.price_of_safety.dropna(subset=["nominal_cost", "worst_bound"])
    if len(plans) < 2:
        return []

    def points(name: str, rows: Sequence[tuple[str, float, float]], **look: Any) -> dict[str, Any]:
        texts = [
            f"<b>{escaped(title, 80)}</b><br>Nominal {say.noun} {number(say.value(nominal))}"
            f"<br>Guarantee {number(say.value(guarantee))}"
            for title, nominal, guarantee in rows
        ]
        x, y = ([say.value(row[column]) for row in rows] for column in (1, 2))
        return {"name": name, "x": x, "y": y, "mode": "markers", **hover(texts), **look}

    rows = [
        (f"Nominal weight {number(row.nominal_weight, 3)}: {row.open or 'no site'}", row.nominal_cost, row.worst_bound)
        for row in plans.itertuples()
    ]
    # Dotted, since no plan is known between two points.
    line = {"color": BLUE, "dash": "dot", "width": 1.5}
    weights = {"text": [number(weight, 3) for weight in plans["nominal_weight"]], "textposition": "top right"}
    look = {"mode": "lines+markers+text", "line": line, "marker": {"size": 9}, "cliponaxis": False}
    traces = [points("Other plans, by nominal weight", rows, **look, **weights)]
    if chosen := [row for row, weight in zip(rows, plans["nominal_weight"], strict=True) if weight == 0]:
        traces.append(points("This plan", chosen, marker={"size": 15, "color": NAVY}))
    # The plans can differ so little that thousands, shortened, would need four decimals.
    ticks = {"exponentformat": "none"} if plans["worst_bound"].abs().max() < 1e6 else {}
    x, y = (axis(cost_title(answer, title), **ticks) for title in (f"Nominal {say.noun}", "Guarantee"))
    caption = say("Lower is safer; further left is cheaper", "Higher is safer; further right earns more")
    caption += " at nominal demand."
    return [Chart("safety", "The price of safety", figure(traces, x, y, showlegend=True), caption)]


def utilisation(views: Sequence[View]) -> list[Chart]:
    planned = {view.demand: view.routing.loads for view in views[::-1] if view.network != TODAY}
    tables = {demand: dated(loads).set_index("element") for demand, loads in planned.items() if loads is not None}
    if not tables:
        return []
    lead = next(iter(tables.values())).dropna(subset="utilisation")
    order = lead.assign(rounded=lead["utilisation"].astype(float).round(4))
    order = order.sort_values(["rounded", "capacity_value", "load"], ascending=False)
    names = order.index[:_MOST_BARS]
    if len(names) < 2:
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
    x = axis(f"In use at {first.lower()}", tickformat=".0%", range=[0, 1.03])
    drawing = figure(
        traces, x, name_axis(list(names)), height=110 + 24 * len(names), barmode="overlay", bargap=0.35, showlegend=True
    )
    if len(lead) == len(names):
        return [Chart("bottlenecks", "Utilisation", drawing)]
    y = axis(x["title"]["text"], tickformat=".0%", range=[0, 1.05])
    texts = [f"{escaped(name)}: {percent(share)}" for name, share in order["utilisation"].items()]
    colours = [RED if full else BLUE for full in order["full"]]
    profile = ranked_dots(order["utilisation"].tolist(), texts, colours, "Capacities, the busiest first", y)
    charts = [
        Chart("bottlenecks", "Utilisation", drawing, view=f"The {len(names)} busiest"),
        Chart("bottlenecks", "Utilisation", profile, view=f"All {len(lead):,}"),
    ]
    return charts[::-1] if lead["full"][names].all() else charts  # Bars that are all full say nothing.
