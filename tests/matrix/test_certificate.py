from dataclasses import replace

import numpy as np
import pytest

from robustcap.backends.checked import CheckedSession
from robustcap.backends.highs_session import HighsSession
from robustcap.matrix.certificate import Checker
from robustcap.matrix.program import Program

# Ten units from sources at 1, 3 and 1e12, of which the first has only four. That costs 22.
PROGRAM = Program.of([[1, 1, 1], [1, 0, 0]], cost=[1, 3, 1e12], row_lower=[10, -np.inf], row_upper=[10, 4], upper=20)


def certify(values, duals):
    return Checker(PROGRAM).certify(np.array(values, float), np.array(duals, float))


def test_the_optimum_is_confirmed():
    found = certify([4, 6, 0], [3, -2])
    assert (found.settled, found.bound, found.objective) == (True, 22, 22)


def test_no_duals_prove_more_than_is_true():
    for duals in np.random.default_rng(0).normal(0, 4, (200, 2)):
        found = certify([0, 10, 0], duals)
        assert not found.settled
        assert found.bound <= 22


def test_a_row_is_judged_by_its_own_terms():
    assert certify([4, 6 + 1e-13, 0], [3, -2]).holds
    assert not certify([4 + 1e-9, 6 - 1e-9, 0], [3, -2]).holds


@pytest.mark.parametrize(
    "misread",
    [
        {"cost": np.array([3.0, 1.0, 2.0])},
        {"row_upper": np.array([10.0, 9.0])},
        {"upper": np.zeros(3)},
        {"lower": np.full(3, -np.inf), "upper": np.full(3, np.inf)},
    ],
)
def test_a_solver_that_is_shown_another_problem_is_put_right(misread):
    solution = CheckedSession(PROGRAM, lambda scaled: HighsSession(replace(scaled, **misread))).solve()
    assert (solution.status, solution.objective, solution.bound) == ("optimal", 22, 22)
