"""Mixtures of recipes, prices, limits, sizes, sourcing and budgets, against brute force."""

import math
from dataclasses import replace
from pathlib import Path

import pytest

import robustcap
from robustcap.experiments.user_models import UserModel
from tests import oracle
from tests.random_networks import FEATURES, random_network


def assert_agrees(answer, truth):
    expected = ("infeasible", None) if truth == math.inf else ("optimal", pytest.approx(truth, rel=2e-4))
    assert (answer.status, answer.objective) == expected


def nominal(case):
    return [quantity.nominal for quantity in case.quantities]


@pytest.mark.parametrize("seed", range(12))
def test_one_solve(seed):
    case = random_network(seed)
    assert_agrees(robustcap.flow(case), oracle.least_cost(case, nominal(case)))
    assert_agrees(robustcap.link(case), oracle.largest_link(case, nominal(case)))
    bounds = robustcap.bounds(case)
    assert_agrees(bounds, oracle.extreme_cost(case, 1))
    assert (bounds.max_max or math.inf) == pytest.approx(oracle.extreme_cost(case, -1), rel=2e-4)


@pytest.mark.parametrize("seed", range(12, 24))
def test_the_plan_and_each_proof_of_its_worst_case(seed):
    case = random_network(seed, markets=2)
    plan, truth = robustcap.plan(case), oracle.best_plan(case, oracle.vertices(case))
    assert_agrees(plan, truth)
    if truth < math.inf:
        assert_agrees(robustcap.worst_case(case, plan=plan, method="vertices"), truth)
        tree = robustcap.worst_case(case, plan=plan, method="exact", time_limit=2)
        assert tree.objective == pytest.approx(truth, rel=2e-4)
        assert tree.upper_bound >= tree.objective


@pytest.mark.parametrize("recourse", ["static", "affine"])
@pytest.mark.parametrize("seed", range(2))
def test_a_policy_holds_its_guarantee_and_is_no_better_than_free_routing(seed, recourse):
    case = random_network(seed, features=("recipes", "prices", "limits", "sizes", "owned"), markets=2)
    plan, free = robustcap.plan(case, recourse=recourse), oracle.best_plan(case, oracle.vertices(case))
    assert plan.objective >= free - 1e-6 * abs(free)
    assert "make" in set(plan.policy["decision"])
    followed = robustcap.worst_case(case, plan=plan)
    assert (followed.method, followed.objective) == ("policy", pytest.approx(plan.objective, rel=2e-4))


@pytest.mark.parametrize("seed", range(3))
def test_choosing_after_demand_is_seen(seed):
    case = random_network(seed, features=("prices", "sizes", "owned", "sourcing", "sites", "kinks"), markets=2)
    worst = robustcap.worst_case(case)
    assert_agrees(worst, oracle.least_cost(case, worst.demand.dropna()))
    assert worst.upper_bound >= oracle.worst_cost(case) - 1e-6 * abs(worst.upper_bound)


def test_every_solver_takes_every_feature(solver):
    case = random_network(1, features=FEATURES, without=("budget",), markets=2)
    case = replace(case, supplies=tuple(replace(supply, min=None, max=None) for supply in case.supplies))
    assert_agrees(robustcap.flow(case, solver=solver), oracle.least_cost(case, nominal(case)))
    assert_agrees(robustcap.plan(case, solver=solver), oracle.best_plan(case, oracle.vertices(case)))


@pytest.mark.parametrize("seed", range(4))
def test_an_exported_case_suits_the_model_files(seed, tmp_path):
    case = random_network(seed, features=FEATURES)
    robustcap.export(case, tmp_path / "case.dat")
    for name in ("location", "textbook"):
        model = UserModel.read(Path(__file__).parents[2] / "models" / f"{name}.py").abstract()
        instance = model.create_instance(str(tmp_path / "case.dat"))
        assert_agrees(robustcap.solve_model(instance, case), oracle.least_cost(case, nominal(case)))
