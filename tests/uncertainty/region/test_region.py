import numpy as np
import pytest

from robustcap.clock import Clock
from robustcap.uncertainty.region.region import Region
from robustcap.uncertainty.region.vertices import enumerate_vertices
from tests import oracle
from tests.random_cases import case_of, random_case


def region(constraints):
    nodes = "node,kind; S,supplier; A,market; B,market; C,market"
    demand = "market,name; A,a; B,b; C,c"
    return Region(case_of(nodes=nodes, arcs="from,to; S,A", demand=demand, constraints=f"constraint; {constraints}"))


@pytest.mark.parametrize("seed", range(15))
def test_vertices_ranges_and_centre_agree_with_brute_force(seed):
    case = random_case(seed)
    found, truth = Region(case), oracle.vertices(case)
    listed = enumerate_vertices(found, 1000, Clock()).points
    assert len(listed) == len(truth)
    assert np.abs(listed[:, None] - truth).max(axis=2).min(axis=0).max() < 1e-6
    assert np.array([found.low, found.high]) == pytest.approx(
        np.array([truth.min(axis=0), truth.max(axis=0)]), abs=1e-7
    )
    rows, limits = oracle.half_spaces(case)
    can_have_slack = (limits - truth @ rows.T).max(axis=0) > 1e-6
    assert ((limits - rows @ found.centre > 1e-3) == can_have_slack).all()


def test_two_inequalities_can_make_an_equality():
    found = region("a + b <= 10; a + b >= 10; c <= 0")
    assert found.centre == pytest.approx([5, 5, 0])


@pytest.mark.parametrize("size", [1, 1e6])
def test_an_ellipsoids_extremes(size):
    found = region(f"(a - {9 * size})^2 + 4*(b - {9 * size})^2 + 9*(c - {9 * size})^2 <= {36 * size**2}")
    assert found.high / size == pytest.approx([15, 12, 11])
    assert found.centre / size == pytest.approx([9, 9, 9])
    point, limit = found.support(np.ones(3))
    assert point.sum() <= 34 * size <= limit <= 34 * size * (1 + 1e-6)
    assert found.contains(point, 1e-12)


def test_a_paraboloid():
    found = region("(a - 5)^2 <= b; b <= 4; c = 1")
    assert np.array([found.low, found.high]) == pytest.approx(np.array([[3, 0, 1], [7, 4, 1]]), abs=1e-5)
    assert found.broken(np.array([7.0, 3, 1])) == ["(a - 5)^2 <= b"]


@pytest.mark.parametrize("relation", ["<=", "="])
def test_the_centre_under_a_row_over_many_quantities(relation):
    markets = [f"M{i}" for i in range(200)]
    case = case_of(
        nodes="node,kind; S,supplier; " + "; ".join(f"{name},market" for name in markets),
        arcs="from,to; S,M0",
        demand="market,min,max; " + "; ".join(f"{name},0,{1 + i % 7}" for i, name in enumerate(markets)),
        constraints=f"constraint; sum(dem_*) {relation} 100; dem_M0 + dem_M1 <= 1",
    )
    found = Region(case)
    centre = found.centre
    # At the centre, the pulls of each quantity's other limits are all balanced by that of the long row.
    pulls = 1 / centre - 1 / (found.high - centre) - (np.arange(200) < 2) / (1 - centre[:2].sum())
    assert pulls == pytest.approx(pulls.mean(), rel=1e-5)
    assert centre.sum() == pytest.approx(100 if relation == "=" else 100 - 1 / pulls.mean())
