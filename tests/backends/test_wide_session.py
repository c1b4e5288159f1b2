"""LPs solved by their tolls, against SciPy on the whole LP."""

from dataclasses import replace

import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from scipy.optimize import Bounds, LinearConstraint, milp

import robustcap
from robustcap.backends import wide_session
from robustcap.backends.checked import CheckedSession
from robustcap.backends.highs import Highs
from robustcap.clock import Clock
from robustcap.formulations.compiled import recourse_of
from robustcap.uncertainty.region.region import Region


@pytest.fixture(autouse=True)
def at_any_size(monkeypatch):
    monkeypatch.setattr(wide_session, "WIDE_FROM", 0)


def national(seed, must_serve=False):
    case = robustcap.generate(family="national", markets=25, products=3, seed=seed).case
    demands = tuple(replace(demand, shortage_cost=None) for demand in case.demands)
    return replace(case, demands=demands) if must_serve else case


def truth(program):
    rows = LinearConstraint(program.matrix, program.row_lower, program.row_upper)
    found = milp(program.cost, constraints=rows, bounds=Bounds(program.lower, program.upper))
    return found.fun + program.offset if found.success else None


@pytest.mark.parametrize("seed", range(6))
def test_every_answer_is_the_optimum_and_no_rough_one_is_above_it(seed):
    case, random = national(seed, must_serve=seed % 2), np.random.default_rng(seed)
    region = Region(case)
    recourse = recourse_of(case, region.high)
    cost = recourse.cost * [1, 1e6, 1e-4][seed % 3] - 40 * (seed == 3)
    session = Highs().open(replace(recourse, cost=cost).at(region.centre))
    assert session.is_wide
    rows, columns = (np.arange(count, dtype=np.int32) for count in recourse.matrix.shape)
    lanes = np.array([name == "flow" and index[0].startswith("W") for name, index in recourse.column_labels])
    for turn, point in enumerate([*region.corners, 0 * region.low, *random.uniform(region.low, region.high, (4, 75))]):
        program = recourse.at(point * (random.random(75) < 0.9))
        session.set_rows(rows, program.row_lower, program.row_upper)
        if turn > 4:
            session.set_columns(columns, program.lower, np.where(lanes, random.uniform(0, 300, len(lanes)), np.inf))
        rough, solution, best = (
            session.estimate(Clock(), duals=True, rough=1e-6),
            session.solve(),
            truth(session.program),
        )
        if best is None:
            assert solution.status == rough.status == "infeasible"
        else:
            assert (solution.status, solution.objective) == ("optimal", pytest.approx(best, rel=1e-9))
            assert best - 1e-4 * abs(best) - 1e-6 <= rough.objective <= best + 1e-9 * abs(best) + 1e-6


def test_tolls_without_end_prove_that_there_is_no_routing(monkeypatch):
    monkeypatch.delattr(CheckedSession, "_nearest")
    region = Region(case := national(1, must_serve=True))
    program = recourse_of(case, region.high).at(region.high)
    assert truth(program) is None
    assert Highs().solve(program).status == "infeasible"


def test_the_prices_that_are_reported_are_exact(monkeypatch):
    wide = robustcap.flow(national(0))
    monkeypatch.setattr(wide_session, "WIDE_FROM", 10**9)
    plain = robustcap.flow(national(0))
    assert wide.objective == pytest.approx(plain.objective, rel=1e-12)
    for name in ("markets", "loads"):
        assert_frame_equal(getattr(wide, name), getattr(plain, name), rtol=1e-9)
