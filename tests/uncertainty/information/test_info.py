import json
import math

import numpy as np
import pytest

import robustcap
from benchmarks.sets import case_of, skewed_solid
from robustcap.errors import InputError
from robustcap.io.results.result_json import result_record
from robustcap.uncertainty.information.bits import cumulative_bits

STRIP = ["x0 + x1 >= 200", "x0 + x1 <= 400", "-20 <= x0 - x1 <= 20"]


def test_the_papers_two_markets():
    result = robustcap.info(case_of(2, STRIP), region=(0, 400))
    assert (result.status, result.dimension) == ("optimal", 2)
    assert (result.volume, result.bits) == pytest.approx((4000, math.log2(40)))
    assert result.bits_low == result.bits == result.bits_high
    assert result.ranges[["low", "high"]].to_numpy() == pytest.approx(np.array([[90, 210], [90, 210]]))
    bits = result.constraints.set_index("constraint")["bits"]
    assert bits[STRIP[2]] == pytest.approx(-math.log2(1 - 0.95**2))
    assert bits.sum() == pytest.approx(result.bits)


def test_limits_count_against_a_wider_region():
    result = robustcap.info(case_of(3, [], min=10, max=20), region=(0, 40))
    assert result.bits == pytest.approx(6)
    assert result.constraints.loc[0, ["constraint", "bits"]].tolist() == ["min and max", pytest.approx(6)]


def test_a_region_must_hold_the_set():
    with pytest.raises(InputError, match="--region 90 210"):
        robustcap.info(case_of(2, STRIP), region=(0, 200))


@pytest.mark.parametrize("equality", [["x0 + x1 + x2 = 10"], ["x0 + x1 + x2 <= 10", "x0 + x1 + x2 >= 10"]])
def test_equalities_and_fixed_quantities_lower_the_dimension(equality):
    result = robustcap.info(case_of(4, [*equality, "x0 <= x1"], min=[0, 0, 0, 7], max=[10, 10, 10, 7]))
    assert result.dimension == 2
    assert (result.volume, result.bits) == pytest.approx((100 * math.sqrt(3) / 4, 1))
    assert list(result.constraints["role"]) == ["equality"] * len(equality) + ["needed"]
    assert "2 of 4 dimensions" in result.notes[0]


def test_a_circle_where_a_plane_cuts_a_ball():
    result = robustcap.info(case_of(3, ["(x0 - 9)^2 + (x1 - 9)^2 + (x2 - 9)^2 <= 25", "x0 + x1 = 22"]))
    assert (result.dimension, result.volume) == (2, pytest.approx(math.pi * (25 - 8)))


def test_a_single_point():
    result = robustcap.info(case_of(2, [], nominal=5))
    assert (result.dimension, result.bits, result.status) == (0, 0, "optimal")


def test_redundant_constraints_can_all_go_together():
    rows = ["x0 + x1 <= 10", "2*x0 + 2*x1 <= 20", "x0 <= 10", "x0^2 + x1^2 <= 101", "(x0 - 5)^2 + (x1 - 5)^2 <= 49"]
    result = robustcap.info(case_of(2, rows, max=20))
    assert result.redundant == tuple(rows[1:4])
    assert list(result.constraints.query("role == 'redundant'")["bits"]) == [0, 0, 0]


def test_a_volume_too_large_for_a_float_is_null_in_json():
    record = json.loads(json.dumps(result_record(robustcap.info(case_of(80, [], max=2.0**20))), allow_nan=False))
    assert (record["volume"], record["log2_volume"], record["bits"]) == (None, 1600, 0)


def test_estimates_repeat_with_their_seed_and_split_by_constraint():
    # By symmetry each of these halves what the others leave.
    case = case_of(12, ["sum(x*) <= 6", "x0 <= x1", "x2 + x3 <= x4 + x5"], max=1)
    first, again, other = (robustcap.info(case, seed=seed) for seed in (1, 1, 2))
    assert first.status == "feasible"
    assert first.bits == again.bits != other.bits
    assert first.constraints.equals(again.constraints)
    assert first.bits_low < 3 < first.bits_high
    assert list(first.constraints["bits"]) == pytest.approx([1, 1, 1], abs=0.1)


def test_each_constraints_bits_in_a_thin_curved_set():
    case, truth = skewed_solid("eighth of a ball", 6)
    result = robustcap.info(case)
    assert result.log2_volume == pytest.approx(truth, abs=0.3)
    assert list(result.constraints["bits"][1:]) == pytest.approx([1, 1, 1], abs=0.3)


def test_cumulative_bits_put_the_strongest_first():
    bits = cumulative_bits(case_of(3, ["x0 <= 4", "x1 <= 1", "x2 <= 2"], max=8), seed=0, seconds=60)
    assert bits == [(1, pytest.approx(3)), (2, pytest.approx(5)), (0, pytest.approx(6))]


def test_cumulative_bits_by_sampling():
    case = case_of(12, ["x0 <= x1 <= x2 <= x3 <= x4", "sum(x*) <= 6"], max=1)
    order, bits = zip(*cumulative_bits(case, seed=0, seconds=60), strict=True)
    assert order == (0, 1)
    assert bits == pytest.approx((math.log2(120), math.log2(240)), abs=0.2)
    assert cumulative_bits(case, seed=0, seconds=0) is None
