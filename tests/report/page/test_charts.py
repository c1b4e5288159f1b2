import dataclasses
import math

import numpy as np
import pandas as pd
import pytest

from robustcap.case.model import Constraint, Relation
from robustcap.report.page.answer_charts import answer_charts
from robustcap.report.page.evaluation_charts import evaluation_charts
from robustcap.report.page.projection import outline
from tests.report.samples import evaluation, study, wide_answer


def traces(result, topic):
    """For each chart of the topic, its named traces."""
    charts = [chart for chart in answer_charts(result) if chart.topic == topic]
    return [{trace["name"]: trace for trace in chart.figure["data"] if "name" in trace} for chart in charts]


def area(x, y):
    return (np.dot(x, np.roll(y, -1)) - np.dot(y, np.roll(x, -1))) / 2


def test_the_projection_is_the_box_with_its_corner_cut_off():
    (chart,) = traces(study(), "projection")
    assert area(chart["The set"]["x"], chart["The set"]["y"]) == pytest.approx(100 * 100 - 50 * 50 / 2)
    assert (chart["Heuristic-DV's steps"]["x"], chart["Worst demand"]["x"]) == ([100, 150], [150])


def test_the_projection_of_an_equality_is_a_line():
    fixed_total = Constraint("total", (Relation({"dem_East": 1.0, "dem_West": 1.0}, 250, 250),))
    (chart,) = traces(study(case=dataclasses.replace(study().case, constraints=(fixed_total,))), "projection")
    assert set(zip(chart["The set"]["x"], chart["The set"]["y"], strict=True)) == {(100, 150), (150, 100)}


def test_the_outline_of_a_thin_ellipse_has_its_area():
    radii = np.array([1e6, 2.0])
    corners = outline(lambda direction: radii**2 * direction / np.linalg.norm(radii * direction), seconds=math.inf)
    assert area(*corners.T) == pytest.approx(math.pi * radii.prod(), rel=0.01)


def test_a_thousand_markets_need_few_traces_and_few_labels():
    charts = answer_charts(wide_answer(1000, on_map=False))
    assert max(len(chart.figure["data"]) for chart in charts) < 25
    assert max(len(trace.get("text", ())) for chart in charts for trace in chart.figure["data"]) < 40
    assert max(chart.figure["layout"]["height"] for chart in charts) <= 700


def test_the_price_of_safety_has_each_bounded_plan_and_marks_the_recommended_one():
    plans = pd.DataFrame(
        [(0.0, "Depot", 980, 1190, 1200), (0.5, "<b>", 940, 1300, 1310), (1.0, "", 900, 1400, math.nan)],
        columns=["nominal_weight", "open", "nominal_cost", "worst_cost", "worst_bound"],
    )
    (chart,) = traces(study(price_of_safety=plans), "safety")
    every, chosen = chart.values()
    assert (every["x"], every["y"], chosen["x"], chosen["y"]) == ([980, 940], [1200, 1310], [980], [1200])
    assert "&lt;b&gt;" in every["hovertext"][1]


def test_why_the_worst_shows_extra_cost_where_that_is_known_and_else_the_change():
    rows = [("all", "all demand", 200, 240, 0.2, 140), ("group", "W", 100, 90, -0.1, -10)]
    rows += [("group", "E", 100, 150, 0.5, 150), ("driver", "a", 100, 105, 0.05, None)]
    rows += [("driver", "b", 100, 120, 0.2, None)]
    why = pd.DataFrame(rows, columns=["by", "name", "nominal", "worst", "growth", "extra_cost"])
    drawn = {
        chart.view: (chart.figure["layout"]["yaxis"]["ticktext"], *map(chart.figure["data"][0].get, ("x", "text")))
        for chart in answer_charts(study(why_worst=why))
        if chart.topic == "why"
    }
    assert drawn == {
        "By group": (["E", "W"], [150, -10], ["+50%", "-10%"]),
        "By driver": (["b", "a"], [0.2, 0.05], ["+20%", "+5%"]),
    }


def test_periods_that_cannot_be_served_keep_the_history_below_all():
    replay = pd.DataFrame({"plan": "today", "cost": [5.0, None, 3.0, 4.0]})
    (line,) = evaluation_charts(dataclasses.replace(evaluation(), replay=replay))[-1].figure["data"]
    assert (line["x"], line["y"]) == ([3, 4, 5], [0.25, 0.5, 0.75])
