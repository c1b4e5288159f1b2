import dataclasses
import math

import numpy as np
import pandas as pd
import pytest

from robustcap.case.model import Constraint, Relation
from robustcap.report.page import positions
from robustcap.report.page.answer_charts import answer_charts
from robustcap.report.page.evaluation_charts import evaluation_charts
from robustcap.report.page.projection import outline
from robustcap.results import Answer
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


def test_the_network_marks_what_is_closed_full_and_short_at_each_demand():
    worst, nominal = traces(study(), "network")
    assert worst["Closed"]["hovertext"] == ["<b>Spare</b><br>Closed"]
    assert worst["Warehouse"]["hovertext"] == ["<b>Depot</b><br>Load 240 of 240 (100%)"]
    assert worst["Market left short"]["hovertext"] == ["<b>East</b><br>Demand 150<br>Unserved 10"]
    assert worst["Full"]["x"] == worst["Warehouse"]["x"] == nominal["Warehouse"]["x"] == [1]
    assert not {"Full", "Market left short"} & set(nominal)


def test_the_network_of_a_failure_marks_its_causes():
    causes = pd.DataFrame({"cause": ["shortfall", "capacity"], "name": ["dem_East", "Plant"], "amount": [30.0, 400.0]})
    (chart,) = traces(Answer(command="flow", status="infeasible", case=study().case, causes=causes), "network")
    assert chart["Market left short"]["hovertext"] == ["<b>East</b><br>Unserved 30"]
    assert chart["Full"]["x"] == chart["Supplier"]["x"] and "Closed" not in chart


def test_a_map_needs_most_coordinates_and_places_the_rest_among_their_neighbours():
    assert positions.by_coordinates(study().case) is None
    case = study(on_map=True).case
    nodes = [dataclasses.replace(n, lat=None, lon=None) if n.name == "Spare" else n for n in case.nodes]
    places = positions.by_coordinates(dataclasses.replace(case, nodes=tuple(nodes)))
    assert places["West"][0] < places["Plant"][0] < places["East"][0]
    assert places["Spare"] == pytest.approx(np.mean([places["Plant"], places["East"]], axis=0))


def test_a_map_crosses_the_date_line_and_separates_nodes_in_one_city():
    case = study().case
    longitudes = {"Plant": 170, "Depot": 179, "Spare": 179, "East": -170, "West": 160}
    nodes = tuple(dataclasses.replace(node, lat=0.0, lon=longitudes[node.name]) for node in case.nodes)
    places = positions.by_coordinates(dataclasses.replace(case, nodes=nodes))
    assert places["East"][0] - places["West"][0] == pytest.approx(30)
    assert 0 < math.dist(places["Depot"], places["Spare"]) < 1


def test_labels_avoid_each_other_and_the_least_important_is_dropped():
    pixels = {"a": (0, 0), "b": (0, 2), "c": (300, 0)}
    both = ["middle right", "middle left"]
    sides = positions.label_sides([(name, 10, both) for name in "abc"], pixels)
    assert sides == {"a": "middle right", "b": "middle left", "c": "middle right"}
    assert list(positions.label_sides([(name, 10, both[:1]) for name in "ab"], pixels)) == ["a"]


def test_a_label_goes_where_no_arc_does():
    assert positions.clearest_sides((0, 0), [])[0] == "middle right"
    assert positions.clearest_sides((0, 0), [(50, 5), (-50, 0)])[0] == "top center"


@pytest.mark.parametrize("on_map", [False, True])
def test_a_thousand_markets_need_few_traces_and_few_labels(on_map):
    charts = answer_charts(wide_answer(1000, on_map))
    assert max(len(chart.figure["data"]) for chart in charts) < 25
    assert max(len(trace.get("text", ())) for chart in charts for trace in chart.figure["data"]) < 40
    assert max(chart.figure["layout"]["height"] for chart in charts) <= 700


def test_periods_that_cannot_be_served_keep_the_history_below_all():
    replay = pd.DataFrame({"plan": "today", "cost": [5.0, None, 3.0, 4.0]})
    (line,) = evaluation_charts(dataclasses.replace(evaluation(), replay=replay))[-1].figure["data"]
    assert (line["x"], line["y"]) == ([3, 4, 5], [0.25, 0.5, 0.75])
