import math
from dataclasses import replace

import pytest

import robustcap
from benchmarks.sets import case_of
from robustcap.errors import InputError


def square(low, high):
    return case_of(2, [], min=low, max=high)


def disc(squared_radius, centre=5):
    return case_of(2, [f"(x0 - {centre})^2 + (x1 - 5)^2 <= {squared_radius}"])


@pytest.mark.parametrize(
    ("first", "second", "relation", "bits", "overlap"),
    [
        (square(0, 4), square(1, 3), "contains", 2, [0.25, 1]),
        (square(1, 3), square(0, 4), "within", -2, [1, 0.25]),
        (square(0, 2), square(1, 3), "overlaps", 0, [0.25, 0.25]),
        (square(0, 2), square(2, 4), "overlaps", 0, [0, 0]),
        (square(0, 1), square(2, 4), "disjoint", -2, [0, 0]),
        (square(0, 2), case_of(2, ["x0 <= 2", "3*x1 <= 6"]), "equal", 0, [1, 1]),
        (case_of(2, ["x0 + x1 <= 1"]), case_of(2, ["3 <= 2*x0 + 2*x1"], max=1), "disjoint", 2, [0, 0]),
        (square(4, 6), disc(1), "contains", math.log2(4 / math.pi), [math.pi / 4, 1]),
        (disc(2), square(4, 6), "contains", math.log2(math.pi / 2), [2 / math.pi, 1]),
        (disc(4), disc(1, centre=6), "contains", 2, [0.25, 1]),
        (disc(4), disc(4), "equal", 0, [1, 1]),
        (disc(1), disc(1, centre=6), "overlaps", 0, [2 / 3 - math.sqrt(3) / 2 / math.pi] * 2),
    ],
)
def test_relations(first, second, relation, bits, overlap):
    result = robustcap.compare(first, second)
    assert (result.relation, result.status) == (relation, "optimal")
    assert result.bits == pytest.approx(bits, abs=1e-4)
    assert list(result.sets["overlap"]) == pytest.approx(overlap, abs=1e-4)


@pytest.mark.parametrize(("squared_radius", "contains"), [(4.01, True), (3.99, False)])
def test_a_corner_just_inside_or_outside_a_ball(squared_radius, contains):
    ball = case_of(3, [f"(x0 - 5)^2 + (x1 - 5)^2 + (x2 - 5)^2 <= {squared_radius}"])
    wedge = case_of(3, ["x0 + x1 + x2 <= 17"], min=5)
    assert robustcap.compare(ball, wedge).first_contains_second is contains


def test_quantities_are_matched_by_name():
    case = case_of(2, [], max=[1, 9])
    assert robustcap.compare(case, replace(case, demands=case.demands[::-1])).relation == "equal"
    with pytest.raises(InputError, match="x2 is a quantity of the second case only"):
        robustcap.compare(case, case_of(3, [], max=1))


def test_sets_of_different_dimension_have_no_ratio():
    result = robustcap.compare(square(0, 2), case_of(2, ["x0 = x1"], max=2))
    assert (result.relation, result.bits) == ("contains", None)
    assert list(result.sets["dimension"]) == [2, 1]
