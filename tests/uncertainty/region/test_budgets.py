"""Sets with deviations, against their faces written out."""

import math
from dataclasses import replace

import numpy as np
import pytest

import robustcap
from robustcap.backends.checked import CheckedSession
from robustcap.case.building.text.expressions import parse_constraint
from robustcap.case.model import Constraint
from robustcap.clock import Clock
from robustcap.uncertainty.region.region import Region
from robustcap.uncertainty.region.vertices import enumerate_vertices
from tests.budget_cases import SHAPES, absolute, budget, budget_case, corners, markets, total, under, written_out

THREE = markets([(80, 100, 120), (10, 50, 90), (0, 7, 14)])
ENDLESS = markets([(None, None, None)] * 3)


def assert_is_the_hull_of(region, truth):
    widths = np.ptp(truth, axis=0) + 1e-3 * truth.max(axis=0)
    assert np.abs((np.array([region.low, region.high]) - [truth.min(axis=0), truth.max(axis=0)]) / widths).max() < 1e-8
    listed = enumerate_vertices(region, 1000, Clock()).points
    assert len(listed) == len(truth)
    assert np.abs((listed[:, None] - truth) / widths).max(axis=2).min(axis=0).max() < 1e-7
    for direction in np.random.default_rng(0).standard_normal((4, len(widths))) / widths:
        point, limit = region.support(direction)
        assert [direction @ point, limit] == pytest.approx([(truth @ direction).max()] * 2, abs=1e-7)
        assert region.contains(point, region.accuracy)


@pytest.mark.parametrize("seed", range(len(SHAPES)))
def test_ranges_vertices_and_centre_agree_with_brute_force(seed):
    case = budget_case(seed, [1, 1e9, 1e-6][seed % 3], products=1, quantities=3)
    region, plain, truth = Region(case), Region(written_out(case)), corners(case)
    assert_is_the_hull_of(region, truth)
    assert all(region.contains(region.centre + 1e-3 * (region.centre - corner), 1e-11) for corner in truth)
    points = region.centre + np.random.default_rng(seed).uniform(0.5, 1.5, (len(truth), 1)) * (truth - region.centre)
    assert [region.broken(point) for point in points] == [plain.broken(point) for point in points]


@pytest.mark.parametrize("size", [0.4, 1.5])
def test_one_budget_over_amounts_far_apart(size):
    case = markets([(8e-4, 1e-3, 2e-3), (10, 50, 60), (1e8, 3e8, 4e8)])
    case = under(case, budget(case.demands, size))
    assert_is_the_hull_of(Region(case), corners(case))


def test_the_centre_of_a_symmetric_budget_is_nominal():
    assert Region(under(THREE, budget(THREE.demands, 1.3))).centre == pytest.approx([100, 50, 7])


def test_terms_are_shared_and_those_on_one_side_are_linear():
    case = markets([(80, 100, 120), (10, 50, 90), (7, 7, 14), (3, 3, 3)])
    again = absolute([({"d0": -2.0}, -200.0), ({"d1": 1.0}, 50.0)], 45.0)
    program = Region(under(case, budget(case.demands, 2), again)).program
    assert program.upper[4:].tolist() == [20, 40]
    assert len(Region(under(case, budget(case.demands[1:], 1))).program.cost) == 4


@pytest.mark.parametrize(("size", "least"), [(3, 0.8), (0.5, 1.0)])
def test_a_large_budget_takes_few_programs(size, least, monkeypatch):
    nominal, solve, solved = np.linspace(10, 1000, 600), CheckedSession.solve, []
    monkeypatch.setattr(CheckedSession, "solve", lambda *given: solved.append(1) or solve(*given))
    case = markets([(least * value, value, 1.2 * value) for value in nominal])
    region = Region(under(case, budget(case.demands, size), total(case.demands, -math.inf, 1.0 + (least == 1))))
    assert region.high == pytest.approx(nominal * (1 + 0.2 * min(size, 1)))
    assert region.low == pytest.approx(nominal * least)
    assert ((region.low < region.centre) & (region.centre < region.high)).all()
    assert region.program.matrix.nnz <= 6 * 600
    assert len(solved) < 15


def test_absolute_values_can_be_what_limits_a_quantity():
    terms = [({"d0": 1.0}, 10.0), ({"d1": 1.0, "d0": -1.0}, 0.0), ({"d2": 1.0}, 3.0)]
    region = Region(under(ENDLESS, absolute(terms, 4.0)))
    assert np.array([region.low, region.high]) == pytest.approx(np.array([[6, 6, 0], [14, 14, 7]]))
    assert np.isfinite(region.program.upper[3:]).all()
    with pytest.raises(robustcap.InputError, match="Nothing limits d0"):
        Region(under(ENDLESS, absolute(terms[1:], 4.0)))


def test_an_empty_set_names_the_budget_and_no_innocent_range():
    with pytest.raises(robustcap.InputError, match=r'all of "budget", "total"[.]'):
        Region(under(THREE, budget(THREE.demands, 0.5), total(THREE.demands, 1.3, math.inf)))


def test_a_ball_beside_a_budget():
    text = "(d0 - 100)^2 + (d1 - 50)^2 <= 625"
    case = under(THREE, budget(THREE.demands, 1.2), Constraint(text, parse_constraint(text, ["d0", "d1"])))
    region, plain = Region(case), Region(written_out(case))
    assert region.high == pytest.approx([120, 75, 14])
    assert region.centre == pytest.approx([100, 50, 7])
    for direction in np.random.default_rng(0).standard_normal((5, 3)):
        point, limit = region.support(direction)
        assert limit == pytest.approx(plain.support(direction)[1], abs=1e-4)
        assert plain.contains(point, region.accuracy)
    assert region.broken(np.array([118.0, 50, 13])) == ["budget"]


def test_a_point_a_little_over_the_budget_is_pulled_inside():
    region = Region(under(THREE, budget(THREE.demands, 1)))
    assert region.pulled_inside(np.array([120.0, 50.001, 7])) == pytest.approx([119.9995, 50.001, 7], abs=1e-6)


def test_vertices_are_listed_among_many_faces_but_not_too_many():
    case = markets([(8, 10, 13)] * 30)
    assert enumerate_vertices(Region(under(case, budget(case.demands, 3))), 600, Clock()) is None
    case = markets([(8, 10, 13)] * 9)
    cell = enumerate_vertices(Region(under(case, budget(case.demands, 1))), 600, Clock())
    assert sorted(cell.points.sum(axis=1)) == pytest.approx([88] * 9 + [93] * 9)
    # Each of the 9 low vertices has an edge to 8 of the high ones.
    assert len(cell.cut(np.ones(9), 90.0)[0].points) == 9 + 9 * 8


def test_a_budget_over_a_blank_nominal_is_not_judged_at_nominal():
    case = replace(THREE, demands=(replace(THREE.demands[0], nominal=None), *THREE.demands[1:]))
    notes = robustcap.check(under(case, absolute([({"d0": 1.0}, 110.0), ({"d1": 1.0}, 50.0)], 5.0))).notes
    assert not any("outside" in note for note in notes)
