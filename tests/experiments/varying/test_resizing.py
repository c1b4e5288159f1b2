"""A scaled set holds exactly the images of the set's points that are not below zero."""

import numpy as np
import pandas as pd
import pytest

import robustcap
from robustcap.case.building.text.constraints import restated
from robustcap.case.building.text.expressions import parse_constraint
from robustcap.experiments.varying.resizing import scaled
from robustcap.uncertainty.region.region import Region
from tests.case.building.statement_cases import EAST, NETWORK, RICE, TEA, read, slack, with_demand

CENTRE = {"a": 10.0, "b": 30.0, "fixed": 7.0}
SETS = {
    "ranges": ([2, 20], [25, 35], []),
    "only zero below": ([None, None], [None, None], ["a + b <= 60"]),
    "two-sided": ([None, 5], [30, None], ["35 <= a + b <= 55", "a - b + 2 >= -30"]),
    "chain": ([None, None], [None, None], ["a <= b <= 45"]),
    "ellipse off centre": ([None, None], [None, None], ["(a - 13)^2 + 2*(b - 28)^2 + (a - 13)*(b - 28) <= 200"]),
    "parabola": ([None, None], [None, 50], ["(a - 8)^2 <= 3*b"]),
}


def case_of(low, high, constraints):
    demand = {"market": list(CENTRE), "name": list(CENTRE), "min": [*low, None], "max": [*high, None]}
    tables = {
        "nodes": {"node": ["S", *CENTRE], "kind": ["supplier"] + 3 * ["market"]},
        "arcs": {"from": "S", "to": list(CENTRE)},
        "demand": demand | {"nominal": [None, None, 7]},
        "supply": {"supplier": ["S"]},
        "constraints": {"constraint": constraints},
    }
    return robustcap.load({name: pd.DataFrame(columns) for name, columns in tables.items()})


@pytest.mark.parametrize("factor", [0.3, 2.0])
@pytest.mark.parametrize("shape", SETS)
def test_membership_follows_the_map(shape, factor):
    case, centre = case_of(*SETS[shape]), np.array(list(CENTRE.values()))
    before, after = Region(case), Region(scaled(case, CENTRE, factor))
    points = np.c_[np.random.default_rng(0).uniform(-10, 60, (500, 2)), np.full(500, 7.0)]
    images = centre + factor * (points - centre)
    expected = [before.contains(point) and image.min() >= 0 for point, image in zip(points, images, strict=True)]
    assert [after.contains(image) for image in images] == expected
    assert any(expected) and after.names == before.names and after.low[2] == after.high[2] == 7
    for constraint in after.case.constraints:
        ((again,), (relation,)) = parse_constraint(constraint.text, CENTRE), constraint.relations
        assert again == relation


@pytest.mark.parametrize("shape", SETS)
def test_a_factor_of_zero_leaves_the_centre(shape):
    region = Region(scaled(case_of(*SETS[shape]), CENTRE, 0.0))
    assert region.low.tolist() == region.high.tolist() == list(CENTRE.values())


def test_an_equality_is_kept():
    region = Region(scaled(case_of([None, None], [None, None], ["a + b = 40"]), CENTRE, 0.5))
    assert (*region.low, *region.high) == pytest.approx((5, 15, 7, 25, 35, 7))


BUDGETS = [
    "deviations(dem_M1_tea, dem_*_rice, dem_M10_*) <= 1.2",
    f"deviations({TEA}) <= 0.5",
    f"abs({TEA} - 2 {RICE} - 30) + 10 deviations({RICE}) <= {EAST} - 40",
    f"abs({TEA} - 90) + abs({RICE} - 30) <= 120% * {EAST} - 40 <= 42",
]
NOMINAL = {quantity.name: quantity.nominal for quantity in NETWORK.quantities}


@pytest.mark.parametrize("centre", [NOMINAL, NOMINAL | {TEA: 107.0, RICE: 37.0, EAST: 66.0}], ids=["nominal", "other"])
@pytest.mark.parametrize("factor", [0.3, 1.7])
@pytest.mark.parametrize("text", BUDGETS)
def test_a_scaled_budget_and_its_text_hold_the_images(text, factor, centre):
    case = read("constraints", text)
    after, verdicts = scaled(case, centre, factor), set()
    versions = (after, restated(after))

    def holds(case, point):
        return all(slack(relation, point) >= 0 for row in case.constraints for relation in row.relations)

    for values in np.random.default_rng(0).uniform([80, 0, 60], [150, 50, 70], (150, 3)):
        point = NOMINAL | dict(zip((TEA, RICE, EAST), values, strict=True))
        image = {name: centre[name] + factor * (value - centre[name]) for name, value in point.items()}
        verdicts.add(inside := holds(case, point))
        assert [holds(version, image) for version in versions] == [inside, inside]
    assert verdicts == {True, False}


@pytest.mark.parametrize("factor", [0.3, 1.7])
def test_a_budget_scaled_about_nominal_keeps_its_text(factor):
    case = read("constraints", "deviations(dem_*) <= 1.5", case=with_demand(RICE, min=30))
    after = scaled(case, NOMINAL, factor)
    assert after.constraints[0].text == "deviations(dem_*) <= 1.5" and restated(after) == after
