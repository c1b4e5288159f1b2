"""Plans that give the nominal cost a weight, and the price of safety, against brute force."""

import math
from itertools import pairwise

import numpy as np
import pytest

from robustcap.algorithms.context import Context
from robustcap.algorithms.planning import decomposing
from robustcap.algorithms.questions.robust_plan import robust_plan
from robustcap.algorithms.questions.safety import price_of_safety
from robustcap.backends.highs import Highs
from robustcap.backends.registry import get_solver
from robustcap.case.periods import unrolled
from robustcap.clock import Clock
from robustcap.errors import InputError
from robustcap.formulations.compiled import named
from robustcap.network.derived import built
from robustcap.uncertainty.region.composed import region_for
from tests import oracle
from tests import oracle_futures as brute
from tests.clocks import Ticking
from tests.random_cases import case_of, in_other_units, random_case
from tests.random_networks import random_future

DEPOTS = {
    "nodes": "node,kind,status,capacity,fixed_cost; A,supplier,candidate,50,100; B,supplier,candidate,70,160; "
    "C,supplier,candidate,90,280; D,supplier,candidate,100,400; E,supplier,candidate,60,190; M,market,,,; N,market,,,",
    "arcs": "from,to,unit_cost; " + "; ".join(f"{site},{market},1" for site in "ABCDE" for market in "MN"),
    "demand": "market,nominal,min,max,shortage_cost; M,25,0,80,21; N,25,0,80,21",
    "constraints": "constraint; dem_M + dem_N <= 100",
    "rules": "rule; open_A + open_B + open_C + open_D + open_E <= 1",
}
"""One site may open. It costs its fixed cost + 50 at nominal demand, and + 100 + 20 for each unit short at worst."""
BOUGHT = {
    "nodes": "node,kind,capacity,capacity_cost; S,supplier,150,3; M,market,,; N,market,,",
    "arcs": "from,to,unit_cost; S,M,1; S,N,2",
    "demand": "market,min,max; M,0,80; N,0,80",
    "constraints": "constraint; dem_M + dem_N <= 100",
}


@pytest.fixture(params=["copies", "cuts"])
def search(request, monkeypatch):
    monkeypatch.setattr(decomposing, "CUTS_FROM", 0 if request.param == "cuts" else math.inf)
    return request.param


def planned_at(case, weight, nominal, clock=None, solver="highs", recourse="full"):
    """With every pair of bounds that was reported on the way."""
    case, heard = unrolled(case), []
    context = Context(get_solver(solver), clock or Clock(600), listener=lambda *bounds: heard.append(bounds))
    return robust_plan(case, region_for(case), context, recourse, weight, np.array(nominal, dtype=float)), heard


def best_blend(case, weight, nominal):
    return brute.best_plan(case, [named(case, point) for point in oracle.vertices(case)], weight, named(case, nominal))


def assert_between(bounds, truth):
    for lower, upper in bounds:
        assert lower - 1e-7 * abs(truth) <= truth <= upper + 1e-7 * abs(truth)


def assert_best(case, weight, nominal, truth):
    planned, heard = planned_at(case, weight, nominal)
    outcome = planned.outcome
    if truth == math.inf:
        assert outcome.status == "infeasible"
        return planned
    assert (outcome.status, outcome.objective) == ("optimal", pytest.approx(truth, rel=2e-4))
    assert outcome.objective == pytest.approx(weight * planned.nominal_cost + (1 - weight) * planned.guarantee)
    assert planned.worst_found == pytest.approx(planned.guarantee, rel=2e-4)
    assert_between([*heard, (outcome.lower, outcome.upper)], truth)
    return planned


def assert_own_costs(case, design, nominal, nominal_cost, guarantee):
    network = built(case, design)
    worst = oracle.worst_cost(network)
    assert nominal_cost == pytest.approx(oracle.least_cost(network, nominal), rel=1e-7)
    assert worst <= guarantee + 1e-7 * abs(guarantee)


@pytest.mark.parametrize(("seed", "weight"), [(1, 1.0), (2, 0.9), (4, 1.0), (5, 0.4)])
def test_the_blend_and_both_its_costs_agree_with_brute_force(seed, weight, search):
    case = random_case(seed, sites=True, must_serve=seed % 2, quantities=3)
    nominal = oracle.vertices(case).mean(axis=0) * (1.6 if seed == 2 else 1)  # That one lies outside the set.
    planned = assert_best(case, weight, nominal, best_blend(case, weight, nominal))
    assert_own_costs(case, planned.outcome.routed.routing.design, nominal, planned.nominal_cost, planned.guarantee)


def test_in_other_units(search):
    plain, case = (random_case(1, sites=True, quantities=3, scale=scale) for scale in (1, 1e-5))
    nominal = oracle.vertices(plain).mean(axis=0)
    assert_best(in_other_units(case, 1e4), 0.7, 1e4 * nominal, 0.1 * best_blend(plain, 0.7, nominal))


@pytest.mark.parametrize("futures", [("drivers",), ("periods", "outages")])
def test_drivers_outages_and_periods(futures, search):
    case = random_future(1, futures=futures, features=("sites", "owned", "prices"))
    nominal = brute.nominal(case)
    assert_best(case, 0.8, list(nominal.values()), brute.best_plan(case, brute.points(case), 0.8, nominal))


@pytest.mark.parametrize(("weight", "total"), [(0.6, 100), (1, 160)])
def test_a_cost_that_jumps(weight, total):
    # The lane costs 500 more past 60 units, which only the worst demand reaches. Past that, Own is the cheaper source.
    case = case_of(
        nodes="node,kind,status,fixed_cost; Far,supplier,,; Own,supplier,candidate,150; H,warehouse,,; "
        "M,market,,; N,market,,",
        arcs="from,to,unit_cost; Far,H,1; Own,H,1; H,M,0; H,N,0",
        demand=BOUGHT["demand"],
        constraints=f"constraint; dem_M + dem_N <= {total}",
        breakpoints="from,to,start,unit_cost,fixed_cost; Far,H,60,1,500",
    )
    fixed = 0 if weight == 1 else 150
    planned = assert_best(case, weight, [20, 20], fixed + weight * 40 + (1 - weight) * total)
    assert (planned.nominal_cost, planned.guarantee) == pytest.approx((fixed + 40, total + (fixed or 500)), rel=1e-4)


@pytest.mark.parametrize("solver", ["glpk"], indirect=True)
def test_another_solver_weighs_the_nominal_cost(solver):
    planned, _ = planned_at(case_of(**DEPOTS), 0.8, [25, 25], solver=solver)
    assert (planned.outcome.status, planned.outcome.routed.routing.design.open) == ("optimal", {"B"})
    assert (planned.nominal_cost, planned.guarantee, planned.outcome.objective) == pytest.approx((210, 860, 340))


@pytest.mark.parametrize(("nominal", "bought"), [([10, 10], 100), ([90, 30], 120)])
def test_at_a_weight_of_one_every_demand_is_still_served(nominal, bought, search):
    planned = assert_best(case_of(**BOUGHT), 1, nominal, 3 * bought + nominal[0] + 2 * nominal[1])
    assert planned.guarantee == pytest.approx(3 * bought + 180, rel=2e-4)


def test_a_nominal_demand_that_no_plan_serves_is_named():
    outcome = planned_at(case_of(**BOUGHT), 0.1, [100, 100])[0].outcome
    assert (outcome.status, outcome.unservable) == ("infeasible", {"dem_M": 100, "dem_N": 100})
    assert "nominal demand" in outcome.notes[0]


def test_with_nothing_to_decide_the_two_costs_are_blended():
    case = case_of(**BOUGHT | {"nodes": "node,kind,capacity; S,supplier,150; M,market,; N,market,"})
    planned = assert_best(case, 0.25, [10, 10], 0.25 * 30 + 0.75 * 180)
    assert (planned.nominal_cost, planned.guarantee) == pytest.approx((30, 180))
    assert planned_at(case, 0.25, [100, 100])[0].outcome.status == "infeasible"


def test_without_a_weight_the_nominal_cost_is_only_reported():
    planned, _ = planned_at(case_of(**DEPOTS), 0, [25, 25])
    assert (planned.nominal_cost, planned.guarantee, planned.outcome.objective) == pytest.approx((450, 500, 500))


@pytest.mark.parametrize(("weight", "recourse"), [(-0.1, "full"), (1.5, "full"), (math.nan, "full"), (0.5, "affine")])
def test_what_cannot_be_weighed_is_refused(weight, recourse):
    with pytest.raises(InputError, match="--nominal-weight"):
        planned_at(case_of(**BOUGHT), weight, [10, 10], recourse=recourse)


def test_the_bounds_hold_however_early_it_is_stopped(search):
    case = random_case(3, sites=True, must_serve=True, quantities=3)
    nominal, clock = oracle.vertices(case).mean(axis=0), Ticking(10**9, 600.0)
    truth, statuses = best_blend(case, 0.7, nominal), set()
    planned_at(case, 0.7, nominal, clock)
    for share in (0, 0.2, 0.6):
        planned, heard = planned_at(case, 0.7, nominal, Ticking(share * (10**9 - clock.readings) + 1, 600.0))
        assert_between([*heard, (planned.outcome.lower, planned.outcome.upper)], truth)
        statuses.add(planned.outcome.status)
        if planned.outcome.found:
            design = planned.outcome.routed.routing.design
            assert_own_costs(case, design, nominal, planned.nominal_cost, planned.guarantee)
    assert {"no_solution", "feasible"} <= statuses


def tradeoffs(case, nominal, seconds=600, **options):
    robust, nominal = planned_at(case, 0, nominal)[0], np.array(nominal, dtype=float)
    context = Context(Highs(), Clock(seconds))
    return price_of_safety(case, region_for(case), context, nominal, robust, robust.nominal_cost, **options)


def test_the_price_of_safety_has_every_site_but_the_dominated_one():
    plans = tradeoffs(case_of(**DEPOTS), [25, 25])
    assert [plan.design.open for plan in plans] == [{"A"}, {"B"}, {"C"}, {"D"}]
    figures = [(plan.nominal_cost, plan.worst_found, plan.guarantee) for plan in plans]
    assert np.ravel(figures) == pytest.approx([150, 1200, 1200, 210, 860, 860, 330, 580, 580, 450, 500, 500], rel=1e-4)
    assert [plan.weight for plan in plans] == sorted((plan.weight for plan in plans), reverse=True)


@pytest.mark.parametrize("search", ["cuts"], indirect=True)
def test_each_plan_of_a_curve_is_the_best_at_its_weight(search):
    case = random_case(11, sites=True, quantities=3)
    nominal = 0.6 * oracle.vertices(case).mean(axis=0)
    plans = tradeoffs(case, nominal, most=3)
    assert len(plans) == 3
    assert all(a.nominal_cost < b.nominal_cost and a.guarantee > b.guarantee for a, b in pairwise(plans))
    for plan in plans:
        assert plan.blend(plan.weight) == pytest.approx(best_blend(case, plan.weight, nominal), rel=2e-4)
        assert_own_costs(case, plan.design, nominal, plan.nominal_cost, plan.guarantee)


def test_without_time_or_a_cheaper_plan_there_is_only_the_robust_one():
    assert [plan.weight for plan in tradeoffs(case_of(**DEPOTS), [25, 25], seconds=0)] == [0]
    assert [plan.weight for plan in tradeoffs(case_of(**BOUGHT), [10, 10])] == [0]
