"""The charts of an evaluation: each plan's range of cost and of load, and its cost on history."""

from typing import Any

import pandas as pd

from robustcap.report.page.charts import (
    BLUE,
    INK,
    NAVY,
    Chart,
    axis,
    cost_title,
    escaped,
    figure,
    hover,
    line_figure,
    name_axis,
)
from robustcap.report.text.numbers import known, number
from robustcap.report.text.voice import Voice
from robustcap.report.text.wording import busiest_first
from robustcap.results import Evaluation

_MOST_RANGES = 16


def evaluation_charts(evaluation: Evaluation) -> list[Chart]:
    charts = []
    plans, say = evaluation.plans, Voice(evaluation.case)
    if not plans.empty and (plans["best_cost"].map(known) & plans["worst_cost"].map(known)).any():
        best, worst, limit = (
            say.value(plans[name].astype(float)) for name in ("best_cost", "worst_cost", "worst_bound")
        )
        traces = [_spans(best, worst, f"Best to worst {say.noun} found"), _ticks(limit, "Guarantee", NAVY)]
        if "nominal_cost" in plans and plans["nominal_cost"].notna().any():
            nominal = _ticks(say.value(plans["nominal_cost"].astype(float)), f"Nominal {say.noun}", INK)
            nominal["marker"] = {"symbol": "diamond", "size": 11, "color": INK, "line": {"color": "white", "width": 1}}
            traces.append(nominal)
        names = name_axis(plans["plan"].tolist())
        drawing = figure(traces, axis(cost_title(evaluation)), names, height=110 + 40 * len(plans))
        charts.append(Chart("plans", "The plans", drawing))
    if (ranges := busiest_first(evaluation.ranges)) is not None:
        for plan in dict.fromkeys(plans["plan"]):
            top = ranges[ranges["plan"] == plan].head(_MOST_RANGES)
            if len(top):
                traces = [_spans(top["low"], top["high"], "Range of load"), _ticks(top["capacity"], "Capacity", INK)]
                names = name_axis(top["element"].tolist())
                drawing = figure(traces, axis("Load", rangemode="tozero"), names, height=110 + 24 * len(top))
                charts.append(Chart("ranges", "Ranges of load", drawing, view=str(plan)))
    if evaluation.replay is not None and len(evaluation.replay):
        # A period that cannot be served has no cost. It sorts last and still counts, so its line stops short.
        costs = evaluation.replay.sort_values("cost")
        by_plan = costs.groupby("plan")["cost"]
        costs = costs.assign(share=(by_plan.cumcount() + 1) / by_plan.transform("size"), cost=say.value(costs["cost"]))
        drawing = line_figure(costs.dropna(subset="cost"), "cost", "share", by="plan", steps=True)
        drawing["layout"]["xaxis"] = axis(cost_title(evaluation, say("Cost per period", "Profit per period")))
        drawing["layout"]["yaxis"] = axis(
            f"Periods that {say('cost no more', 'earn no less')}", tickformat=".0%", range=[0, 1.03]
        )
        charts.append(Chart("history", "On history", drawing))
    return charts


def _spans(low: pd.Series, high: pd.Series, name: str) -> dict[str, Any]:
    low, high = low.astype(float), high.astype(float)
    return {
        "type": "bar",
        "orientation": "h",
        "name": escaped(name),
        "base": low.tolist(),
        "x": (high - low).tolist(),
        "y": list(range(len(low))),
        "width": 0.45,
        "marker": {"color": BLUE, "line": {"color": BLUE, "width": 2}},  # The outline shows a range of one value.
        **hover([f"{number(a)} to {number(b)}" for a, b in zip(low, high, strict=True)]),
    }


def _ticks(values: pd.Series, name: str, colour: str) -> dict[str, Any]:
    marker = {"symbol": "line-ns-open", "size": 14, "color": colour, "line": {"width": 2}}
    return {
        "x": values.tolist(),
        "y": list(range(len(values))),
        "name": name,
        "mode": "markers",
        "marker": marker,
        "hoverinfo": "x+name",
    }
