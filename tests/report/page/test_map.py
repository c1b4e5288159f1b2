import dataclasses
import json
import math
import re

import numpy as np
import pandas as pd
import pytest
import shapely

from robustcap.case.model import Case, Node, Period
from robustcap.report.page.network_map import outlines, scenes
from robustcap.report.page.network_map.positions import layout
from robustcap.report.page.network_map.scenes import map_data
from robustcap.report.page.views import View, views_of
from robustcap.results import Answer
from tests.report.samples import study, wide_answer


def placed(**points):
    """The layout of nodes at these latitudes and longitudes."""
    nodes = tuple(Node(name=name, kind="market", lat=lat, lon=lon) for name, (lat, lon) in points.items())
    return layout(Case(nodes=nodes, arcs=(), demands=()), {})


def lines(path):
    return [np.cumsum(np.array(re.findall(r"-?\d+", part), float).reshape(-1, 2), 0) for part in path.split("M")[1:]]


def on_land(found):
    rings = [shapely.Polygon(ring) for ring in lines(found.ground["outlines"]["land"])]
    return {name for name, place in found.places.items() if shapely.contains_xy(rings, *place).sum() % 2}


@pytest.mark.parametrize(
    ("land", "water"),
    [
        ({"Denver": (39.7, -105), "Atlanta": (33.7, -84.4)}, {"Lake_Michigan": (43.5, -87), "Gulf": (26, -90)}),
        ({"Madrid": (40.4, -3.7), "Prague": (50.1, 14.4), "Oxford": (51.8, -1.3)}, {"Biscay": (45.5, -4)}),
        ({"Taupo": (-38.2, 176), "Viti_Levu": (-17.8, 178), "Savaii": (-13.6, -172.45)}, {"Pacific": (-25, -175)}),
        ({"Anadyr": (66, 175), "Chukotka": (67, -178), "Fairbanks": (64.8, -147.7)}, {"Bering": (58, 180)}),
        ({"Reno": (39.5, -119.8), "Brasilia": (-15.8, -47.9), "Wuhan": (31, 114), "Alice": (-23.7, 133.9)},
         {"Atlantic": (30, -40), "Indian": (-20, 75)}),
    ],
)  # fmt: skip
def test_towns_are_on_land_and_seas_are_not(land, water):
    found = placed(**land, **water)
    assert on_land(found) == set(land)
    assert len(json.dumps(found.ground)) < 600_000


def test_borders_and_states_pass_where_they_should():
    found = placed(four_corners=(37, -109.045), canada=(49, -110), denver=(39.74, -105))
    for layer, on_it in (("states", "four_corners"), ("borders", "canada")):
        drawn = shapely.MultiLineString(lines(found.ground["outlines"][layer]))
        assert {name for name, at in found.places.items() if drawn.distance(shapely.Point(at)) < 20} >= {on_it}
        assert drawn.distance(shapely.Point(found.places["denver"])) > 200


def test_outlines_are_thinned_until_they_fit(monkeypatch):
    monkeypatch.setattr(outlines, "MOST_POINTS", 1500)
    found = placed(Hamar=(60.8, 11.5), Kiruna=(67.9, 20.2), North_Sea=(58, 2))
    assert sum(len(line) for path in found.ground["outlines"].values() for line in lines(path)) <= 1500
    assert on_land(found) == {"Hamar", "Kiruna"}


def test_a_pacific_network_is_in_one_piece_and_a_world_wide_one_is_as_in_an_atlas():
    def from_the_left(**points):
        places = placed(**points).places
        return sorted(places, key=places.get)

    assert from_the_left(LA=(34, -118), Tokyo=(36, 140), Suva=(-18, 178)) == ["Tokyo", "Suva", "LA"]
    assert from_the_left(Wuhan=(31, 114), Paris=(49, 2), Reno=(39, -120)) == ["Reno", "Paris", "Wuhan"]


def test_one_town_has_a_true_scale_and_no_outlines():
    found = placed(south=(52.45, 13.4), north=(52.55, 13.4))
    assert "outlines" not in found.ground
    assert math.dist(*found.places.values()) * found.ground["scale"]["length"] == pytest.approx(11.12, rel=1e-3)


def test_points_on_a_plane_keep_their_shape_and_get_no_coast():
    found = placed(corner=(0, 0), up=(3, 0), right=(0, 4))
    assert set(found.ground) == {"size"}
    (x, y), up, right = found.places.values()
    assert (*up, *right) == pytest.approx((x, y - 3000, x + 4000, y))


def test_without_two_places_the_network_is_drawn_by_echelon():
    assert "columns" in placed(a=(52, 13), b=(52, 13)).ground
    assert "columns" in placed(a=(0, 180), b=(0, -180)).ground
    found = layout(study().case, {})
    assert [column["title"] for column in found.ground["columns"]] == ["Suppliers", "Warehouses", "Markets"]
    assert found.places["Plant"][0] < found.places["Depot"][0] < found.places["East"][0]


def test_a_node_without_coordinates_sits_among_its_neighbours_and_says_so():
    case = study(on_map=True).case
    nodes = [dataclasses.replace(n, lat=None, lon=None) if n.name == "Spare" else n for n in case.nodes]
    drawn = {node["name"]: node for node in map_data(dataclasses.replace(case, nodes=tuple(nodes)))["nodes"]}
    assert drawn["Spare"]["at"] == pytest.approx(np.mean([drawn["Plant"]["at"], drawn["East"]["at"]], axis=0), abs=0.01)
    assert [name for name, node in drawn.items() if "guessed" in node] == ["Spare"]


def test_each_demand_has_what_is_closed_full_and_short():
    result = study()
    nominal, worst = map_data(result.case, views_of(result))["scenes"]
    _, depot, spare, east, west = range(5)
    assert nominal["closed"] == worst["closed"] == [spare]
    assert (worst["full"], worst["loads"][depot], worst["cost"]) == ([depot], [240, 240], "cost 1,200 EUR")
    assert (worst["goods"][0]["demand"], worst["goods"][0]["unserved"]) == ({east: 150, west: 100}, {east: 10})
    assert (nominal["full"], nominal["goods"][0]["unserved"], nominal["cost"]) == ([], {}, "cost 980 EUR")


def test_a_failure_marks_its_causes_among_all_the_lanes():
    causes = pd.DataFrame({"cause": ["shortfall", "capacity"], "name": ["dem_East", "Plant"], "amount": [30.0, 400.0]})
    failure = Answer(command="flow", status="infeasible", case=study().case, causes=causes)
    data = map_data(failure.case, views_of(failure))
    (scene,) = data["scenes"]
    assert (scene["full"], scene["goods"][0]["unserved"], scene["closed"], len(data["lanes"])) == ([0], {3: 30}, [], 5)


def test_where_todays_network_fails_its_candidates_are_still_closed():
    result = study(today=Answer(command="worst-case", status="infeasible"))
    today = map_data(result.case, views_of(result))["scenes"][-1]
    assert (today["network"], today["closed"], today["cost"]) == ("Today", [1, 2], "cannot be served")


def test_sites_that_share_a_colour_are_not_neighbours():
    answer = wide_answer(200, on_map=True)
    sites = [node for node in map_data(answer.case, views_of(answer))["nodes"] if "colour" in node]
    assert len(sites) == 20
    for site in sites:
        nearest = min((other for other in sites if other is not site), key=lambda o: math.dist(o["at"], site["at"]))
        assert nearest["colour"] != site["colour"]


def test_a_map_that_is_too_large_gives_up_products_and_then_periods(monkeypatch):
    case = dataclasses.replace(study().case, weights={"tea": 1, "jam": 1}, periods=tuple(map(Period, "ABCD")))
    arc, product = case.arcs[0].name, next(iter(case.weights))
    flows = pd.DataFrame({"period": [p.name for p in case.periods], "arc": arc, "product": product, "quantity": 1.0})
    views = [View("", "", Answer(command="flow", status="optimal", flows=flows))]

    def within(size):
        monkeypatch.setattr(scenes, "MOST_BYTES", size)
        data = map_data(case, views)
        shown = len(data["products"]), [scene["period"] for scene in data["scenes"]], len(data["remarks"])
        return shown, len(json.dumps(data["scenes"], separators=(",", ":")))

    periods = [period.name for period in case.periods]
    whole, size = within(10**6)
    together, size = within(size - 1)
    assert (whole, together, within(size - 1)[0]) == ((2, periods, 0), (0, periods, 1), (0, periods[1::2], 2))
