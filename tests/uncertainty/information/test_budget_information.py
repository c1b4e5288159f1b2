"""Bits, containment and turning for sets with deviations."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from scipy.spatial import ConvexHull

import robustcap
from robustcap.clock import Clock
from robustcap.uncertainty.information.containment import lies_within, redundant_constraints
from robustcap.uncertainty.information.rotation import turned_cases
from robustcap.uncertainty.region.region import Region
from robustcap.uncertainty.volume.geometry import Geometry
from tests.budget_cases import absolute, budget, budget_case, corners, markets, total, under

LOPSIDED = markets([(5 + j % 3, 10 + j, 12 + 2 * j) for j in range(40)])
EVEN = markets([(8, 10, 12)] * 14)
STEPS = [({f"d{j}": 1.0, f"d{j + 1}": -1.0}, 0.0) for j in range(13)]


def bits_of_budget(count, size):
    below = sum((-1) ** k * math.comb(count, k) * (Fraction(size) - k) ** count for k in range(math.ceil(size)))
    return -math.log2(below / math.factorial(count))


@pytest.mark.parametrize("size", [0.5, 7.25, 39, 41])
def test_a_lone_budget_has_exact_bits(size):
    found = robustcap.info(under(LOPSIDED, budget(LOPSIDED.demands, size)))
    assert found.status == "optimal"
    assert found.bits == pytest.approx(bits_of_budget(40, min(size, 40)), abs=1e-8)
    assert bool(found.redundant) == (size > 40)


def test_half_of_a_symmetric_budget_is_one_bit_more():
    found = robustcap.info(under(EVEN, budget(EVEN.demands, 3), total(EVEN.demands, -math.inf, 1.0)), precision=0.05)
    assert found.bits_low <= bits_of_budget(14, 3) + 1 <= found.bits_high < found.bits_low + 0.11
    assert found.constraints.bits.tolist() == pytest.approx([bits_of_budget(14, 3), 1], abs=0.06)


def test_sampling_agrees_with_the_closed_form_on_lopsided_ranges():
    case = under(LOPSIDED, budget(LOPSIDED.demands, 6), budget(LOPSIDED.demands[:20], 7, "idle"))
    found = robustcap.info(case, precision=0.1)
    assert found.bits_low <= bits_of_budget(40, 6) <= found.bits_high
    assert found.redundant == ("idle",)


@pytest.mark.parametrize("seed", [2, 3, 4, 7])
def test_small_sets_have_the_volume_of_their_hull(seed):
    case = budget_case(seed, products=1, quantities=3)
    assert robustcap.info(case).volume == pytest.approx(ConvexHull(corners(case)).volume)


def test_a_budget_that_is_spent_everywhere_is_an_equality():
    case = markets([(8, 10, 12)] * 3)
    diagonal = robustcap.info(under(case, absolute(STEPS[:2], 0.0)))
    assert (diagonal.dimension, diagonal.volume) == (1, pytest.approx(4 * math.sqrt(3)))
    triangle = robustcap.info(under(case, budget(case.demands, 1), total(case.demands, 32 / 30, math.inf)))
    assert (triangle.dimension, triangle.volume) == (2, pytest.approx(2 * math.sqrt(3)))


def test_a_volume_out_of_reach_is_refused_by_name_and_the_costs_are_still_given():
    case = under(EVEN, absolute(STEPS, 1.0, name="smooth"))
    with pytest.raises(robustcap.InputError, match='"smooth"'):
        robustcap.info(case)
    found = robustcap.worth(case)
    assert found.information.worst_cost.tolist() == pytest.approx([12 * 105] * 2)
    assert np.isnan(found.information.bits.iloc[-1])
    assert '"smooth"' in found.notes[0]


def test_what_a_budget_is_worth():
    table = robustcap.worth(under(EVEN, budget(EVEN.demands, 2.5))).information
    assert table.bits.tolist() == pytest.approx([0, bits_of_budget(14, 2.5)])
    assert table.worst_cost.tolist() == pytest.approx([12 * 105, 10 * 105 + 2 * (14 + 13 + 6)])


def test_containment_agrees_with_the_vertices():
    case = markets([(80, 100, 120), (10, 50, 60), (0, 7, 21)])
    every, steps = case.demands, [({"d0": 1.0, "d1": -1.0}, 50.0), ({"d2": 1.0}, 7.0)]
    limits = budget(every, 0.6), budget(every, 1.5), budget(every[:2], 1), absolute(steps, 25.0), absolute(steps, 51.0)
    regions = [Region(under(case, limit)) for limit in limits]
    for inner, outer in itertools.product(regions, repeat=2):
        assert lies_within(inner, outer, Clock()) == all(map(outer.contains, corners(inner.case)))


def test_large_budgets_are_compared_and_an_open_question_stays_open():
    first, second = (under(LOPSIDED, budget(LOPSIDED.demands, size)) for size in (5, 3))
    found = robustcap.compare(first, second)
    assert (found.relation, found.status) == ("contains", "optimal")
    assert found.bits == pytest.approx(bits_of_budget(40, 3) - bits_of_budget(40, 5))
    # The steps can add up to 4 and no more, which no single plane shows.
    cases = (under(EVEN, budget(EVEN.demands, 1), absolute(STEPS, most)) for most in (3.9, 4.1, 52))
    verdicts = [redundant_constraints(Geometry(Region(case), Clock()), Clock())[1] for case in cases]
    assert verdicts == [False, None, True]


@pytest.mark.parametrize("seed", [1, 4])
def test_a_turned_budget_keeps_the_distances_between_its_vertices(seed):
    case = budget_case(seed, products=1, quantities=3)
    case = under(case, budget(case.quantities, 0.6), *case.constraints[: seed - 1])
    [(turned, clipped)] = turned_cases(Geometry(Region(case), Clock()), 1, 15.0, seed=0, clock=Clock())
    before, after = corners(case), corners(turned)
    assert not clipped
    assert not all(map(Region(case).contains, after))
    distances = [np.sort(np.linalg.norm(points[:, None] - points, axis=2), axis=None) for points in (before, after)]
    assert distances[1] == pytest.approx(distances[0], abs=1e-6)
