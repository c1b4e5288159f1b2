import math

import pytest

import robustcap
from benchmarks.sets import case_of
from robustcap.errors import InputError


@pytest.mark.parametrize(
    "case",
    [
        case_of(3, ["x0 + x1 <= 215"], min=100, max=[110, 120, 140], nominal=104),
        case_of(4, ["x0 + x1 + x2 = 330"], min=[100, 100, 100, 7], max=[120, 125, 130, 7]),
        case_of(2, ["(x0 - 50)^2 + 9*(x1 - 60)^2 <= 100"]),
        case_of(2, ["(x0 - 50)^2 <= x1 - 60", "x1 <= 64"]),
    ],
    ids=["polytope", "flat", "ellipse", "parabola"],
)
def test_turned_sets_differ_but_keep_their_volume(case, tmp_path):
    original = robustcap.info(case)
    result = robustcap.equivalent(case, tmp_path, count=2, angle=40)
    first, second = map(robustcap.info, result.files)
    assert not result.sets["clipped"].any()
    assert (first.dimension, first.volume) == (original.dimension, pytest.approx(original.volume, rel=1e-5))
    assert first.bits == pytest.approx(second.bits, abs=1e-5)
    assert robustcap.compare(case, result.files[0]).relation == "overlaps"
    assert robustcap.check(result.files[0]).notes == ()


def test_clipping_is_warned_of_and_measured(tmp_path):
    result = robustcap.equivalent(case_of(2, [], max=10), tmp_path, count=1, angle=45, csv=True)
    # The diamond loses two of its four tips, each of area (5 sqrt(2) - 5)^2.
    assert result.sets["bits_gained"][0] == pytest.approx(-math.log2(1 - 2 * (5 * math.sqrt(2) - 5) ** 2 / 100))
    assert "x0, x1 would be negative" in result.notes[0]


def test_nothing_is_overwritten_unasked(tmp_path):
    case = case_of(2, [], min=50, max=60)
    (file,) = robustcap.equivalent(case, tmp_path, count=1).files
    with pytest.raises(InputError, match="already exists"):
        robustcap.equivalent(case, tmp_path, count=1)
    with pytest.raises(InputError, match="is the input"):
        robustcap.equivalent(file, tmp_path, count=1, force=True)


def test_a_line_cannot_be_turned(tmp_path):
    with pytest.raises(InputError, match="fewer than two dimensions"):
        robustcap.equivalent(case_of(1, [], max=1), tmp_path)
