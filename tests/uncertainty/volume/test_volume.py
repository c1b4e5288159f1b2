import itertools
import math

import numpy as np
import pytest
from scipy import sparse
from scipy.spatial import ConvexHull, HalfspaceIntersection

from benchmarks.sets import case_of, skewed_solid
from robustcap.clock import Clock
from robustcap.uncertainty.region.region import Region
from robustcap.uncertainty.volume.body import Body
from robustcap.uncertainty.volume.cooling import annealed_estimates
from robustcap.uncertainty.volume.geometry import Geometry
from robustcap.uncertainty.volume.measuring import log2_volume


def geometry_of(case):
    return Geometry(Region(case), Clock())


def measure(case, seed=0, precision=0.3):
    return geometry_of(case).log2_volume(seed=seed, clock=Clock(), precision=precision)


@pytest.mark.parametrize("thinness", [1, 1e4])
@pytest.mark.parametrize(
    ("solid", "size"), [*itertools.product(["cube", "simplex", "ball"], [2, 12]), ("half cube", 5)]
)
def test_turned_and_sheared_solids_are_exact(solid, size, thinness):
    case, truth = skewed_solid(solid, size, thinness)
    volume = measure(case)
    assert volume.exact
    assert volume.value == pytest.approx(truth, abs=1e-4)


@pytest.mark.parametrize("size", [2, 3, 4, 5])
def test_small_polytopes_agree_with_a_convex_hull(size):
    rng = np.random.default_rng(size)
    rows, limits = rng.standard_normal((9, size)), rng.uniform(0.5, 1.5, 9)
    body = Body(-np.ones(size), np.ones(size), sparse.csr_array(rows), limits)
    corners = HalfspaceIntersection(np.column_stack([body.faces, -np.ones(len(body.faces))]), np.zeros(size))
    volume = log2_volume(body, seed=0, clock=Clock(), precision=0.1)
    assert volume.exact
    assert 2**volume.value == pytest.approx(ConvexHull(corners.intersections, qhull_options="QJ").volume, rel=1e-6)


def test_a_cross_polytope_with_its_degenerate_vertices():
    rows = [
        " ".join(f"{sign} (x{j} - 5)" for j, sign in enumerate(signs)) for signs in itertools.product("+-", repeat=4)
    ]
    volume = measure(case_of(4, [f"{row} <= 1" for row in rows]))
    assert volume.exact
    assert 2**volume.value == pytest.approx(2**4 / 24)


def test_curved_areas():
    segment = measure(case_of(2, ["(x0 - 5)^2 + (x1 - 5)^2 <= 4", "x0 >= 6"]))
    assert 2**segment.value == pytest.approx(4 * math.pi / 3 - math.sqrt(3), rel=1e-5)
    parabola = measure(case_of(2, ["(x0 - 5)^2 <= x1", "x1 <= 4"]))
    assert 2**parabola.value == pytest.approx(32 / 3, rel=1e-5)


def test_a_thin_skewed_set_in_fifty_dimensions_is_within_a_bit():
    case, truth = skewed_solid("two simplices", 50)
    volume = measure(case, precision=0.7)
    assert not volume.exact
    assert abs(volume.value - truth) < 1


@pytest.mark.parametrize("solid", ["simplex", "eighth of a ball"])
def test_annealing_intervals_cover(solid):
    case, truth = skewed_solid(solid, 6)
    body = geometry_of(case).whole_body()[0]
    runs = [next(annealed_estimates(body, np.random.default_rng(seed), Clock())) for seed in range(20)]
    assert sum(run.low <= truth <= run.high for run in runs) >= 18
    assert max(run.half_width for run in runs) < 0.2


def test_tilted_intervals_cover():
    # The Irwin-Hall law gives the volume of a unit cube under a limit on the sum.
    truth = math.log2(sum((-1) ** k * math.comb(30, k) * (6 - k) ** 30 for k in range(6)) / math.factorial(30))
    geometry = geometry_of(case_of(30, ["sum(x*) <= 6"], max=1))
    runs = [geometry.log2_volume(seed=seed, clock=Clock(), precision=0.2) for seed in range(40)]
    assert sum(run.low <= truth <= run.high for run in runs) >= 36
    assert max(run.half_width for run in runs) < 0.2


def test_without_time_there_are_only_limits_and_they_hold():
    case, truth = skewed_solid("half cube", 12)
    volume = geometry_of(case).log2_volume(seed=0, clock=Clock(0), precision=0.1)
    assert not volume.located
    assert volume.low < truth < volume.high
