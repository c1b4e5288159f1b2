"""The proof by margins, and the price limits that it and recipes rest on."""

import numpy as np
import pytest

import robustcap
from robustcap.algorithms.context import Context
from robustcap.algorithms.proof.price_limits import dualise
from robustcap.backends.highs import Highs
from robustcap.formulations.compiled import recourse_of
from robustcap.matrix.program import Program
from robustcap.uncertainty.region.region import Region
from tests import oracle
from tests.random_networks import random_network


@pytest.mark.parametrize("seed", [2, 8, 10, 13, 17, 23])
def test_limits_that_bind_are_proven_by_margins(seed):
    case = random_network(seed, features=("limits", "prices", "kinks", *(["recipes"] * (seed % 2))))
    worst, truth = robustcap.worst_case(case, method="exact"), oracle.worst_cost(case)
    assert (worst.status, worst.method) == ("optimal", "margins")
    assert worst.objective == pytest.approx(truth, rel=1e-4)
    assert worst.upper_bound >= truth - 1e-9 * abs(truth)


def test_a_loose_gap_gives_a_bound_that_is_still_above_the_truth():
    case = random_network(18, features=("limits", "prices", "kinks"))
    worst, truth = robustcap.worst_case(case, method="exact", gap=0.05), oracle.worst_cost(case)
    assert truth <= worst.upper_bound <= truth + 0.06 * abs(truth)


@pytest.mark.parametrize("seed", range(8))
def test_price_limits_cut_off_no_cost_of_a_network_with_recipes(seed):
    case = random_network(seed, features=("recipes", "prices", "loops", "kinks"))
    region = Region(case)
    dual = dualise(recourse_of(case, region.high), region, Context(Highs()))
    assert dual.prices.bounded or any(demand.shortage_cost is None for demand in case.demands)
    prices, recourse = dual.prices, dual.recourse
    for point in oracle.vertices(case)[::5]:
        if (truth := oracle.least_cost(case, point)) < np.inf:
            worth = recourse.limit + recourse.shift @ point
            best = Program.of(prices.rows, cost=-worth, row_upper=prices.limits, lower=prices.lower, upper=prices.upper)
            assert recourse.offset - Highs().solve(best).objective == pytest.approx(truth, rel=1e-7)
