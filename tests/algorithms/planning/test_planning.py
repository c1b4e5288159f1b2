import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

import robustcap
from robustcap.algorithms.context import Context
from robustcap.algorithms.planning.fallback import safe_design
from robustcap.algorithms.planning.separation import first_scenario
from robustcap.algorithms.worst_case import worst_case
from robustcap.backends.highs import Highs
from robustcap.formulations.compiled import stages_of
from robustcap.network.derived import built
from robustcap.uncertainty.region.region import Region
from tests import oracle
from tests.random_cases import case_of, random_case

TWO_SITES = {
    "nodes": "node,kind,status,fixed_cost; East,supplier,candidate,90; West,supplier,candidate,90; "
    "E,market,,; W,market,,",
    "arcs": "from,to,unit_cost; East,E,1; East,W,4; West,E,4; West,W,1",
    "demand": "market; E; W",
    "constraints": "constraint; dem_E + dem_W = 50",
}


def cost(answer):
    return math.inf if answer.status == "infeasible" else answer.objective


def test_zeng_and_zhaos_published_optimum(example, solver):
    plan = robustcap.plan(example("zeng_zhao"), solver=solver)
    assert (plan.status, plan.open) == ("optimal", ("F0", "F2"))
    assert plan.objective == plan.upper_bound == pytest.approx(33680, rel=1e-4)
    assert plan.capacities.sum() == pytest.approx(772)
    assert set(plan.scenarios.name) == set(plan.demand.index)


@pytest.mark.parametrize("seed", range(12))
def test_plans_match_one_milp_over_all_vertices_and_keep_their_order(seed):
    case = random_case(seed, must_serve=seed % 3 == 0, sites=True, scale=[1, 1e6, 1e-5, 1][seed % 4], quantities=3)
    truth = oracle.best_plan(case, oracle.vertices(case))
    full, affine, static = (robustcap.plan(case, recourse=recourse) for recourse in ("full", "affine", "static"))
    assert cost(full) == pytest.approx(truth, rel=1e-4)
    if math.isfinite(truth):
        assert full.status == "optimal"
        assert full.lower_bound <= truth * (1 + 1e-6) <= full.upper_bound * (1 + 2e-6)
        chain = [robustcap.bounds(case).min_min, *map(cost, (robustcap.worst_case(case), full, affine, static))]
        assert all(a <= b * (1 + 2e-4) for a, b in pairwise(chain))


def test_with_free_sites_the_worst_demand_is_no_vertex(solver):
    # At an even split one site costs 90 + 25 + 100, and two cost 230. Chosen beforehand, one site costs up to 290.
    case = case_of(**TWO_SITES)
    worst, plan = robustcap.worst_case(case, solver=solver), robustcap.plan(case, solver=solver)
    assert (worst.status, worst.objective) == ("optimal", pytest.approx(215, rel=1e-4))
    assert worst.demand.to_numpy() == pytest.approx([25, 25], abs=0.1)
    assert (plan.status, plan.objective, plan.open) == ("optimal", pytest.approx(230), ("East", "West"))


def test_the_worst_demand_lies_just_below_a_discount():
    case = case_of(
        nodes="node,kind; S,supplier; M,market",
        arcs="from,to,unit_cost; S,M,10",
        demand="market,min,max; M,0,100",
        breakpoints="from,to,start,unit_cost,pricing; S,M,80,6,all_units",
    )
    worst = robustcap.worst_case(case)
    assert worst.status == "optimal"
    assert 799.9 < worst.objective < 800 <= worst.upper_bound * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(1, 9))
def test_integer_recourse_is_never_below_a_sampled_demand(seed):
    case = random_case(seed, sites=seed % 2 == 0, tiers=True, quantities=2)
    corners = oracle.vertices(case)
    points = [*corners, *np.random.default_rng(0).dirichlet(np.full(len(corners), 0.3), 12) @ corners]
    worst = robustcap.worst_case(case)
    assert worst.status == "optimal"
    assert worst.upper_bound >= max(oracle.least_cost(case, point) for point in points) * (1 - 1e-6)
    assert worst.objective == pytest.approx(oracle.least_cost(case, worst.demand.to_numpy()), rel=1e-4)
    if case.has_design:
        plan = robustcap.plan(case)
        assert plan.status == "optimal"
        assert plan.objective >= max(worst.lower_bound, oracle.best_plan(case, corners)) * (1 - 1e-6)
        assert plan.objective == pytest.approx(oracle.best_plan(case, _scenarios(plan)), rel=2e-4)


def _scenarios(plan):
    return [rows.value.to_numpy() for _, rows in plan.scenarios.groupby("scenario")]


def test_a_demand_that_defeats_every_plan_is_shown():
    nodes = "node,kind,status,capacity; East,supplier,candidate,30; West,supplier,candidate,60; E,market,,; W,market,,"
    plan = robustcap.plan(case_of(**TWO_SITES | {"nodes": nodes, "arcs": "from,to; East,E; West,W"}))
    assert plan.status == "infeasible"
    assert plan.demand.to_dict() == pytest.approx({"dem_E": 50, "dem_W": 0})
    assert plan.causes.to_numpy().tolist() == [["shortfall", "dem_E", 20], ["capacity", "East", 30]]


def test_rules_can_leave_no_plan_although_each_demand_has_one():
    case = case_of(
        nodes="node,kind,status,capacity; East,supplier,candidate,; West,supplier,candidate,; Old,supplier,,30; "
        "E,market,,; W,market,,",
        arcs="from,to,unit_cost; East,E,1; West,W,1; Old,E,1; Old,W,1",
        demand=TWO_SITES["demand"],
        constraints=TWO_SITES["constraints"],
        rules="name,rule; only one,open_East + open_West <= 1",
    )
    plan = robustcap.plan(case)
    assert (plan.status, list(plan.causes.name)) == ("infeasible", ["only one"])
    assert oracle.best_plan(case, _scenarios(plan)) == math.inf
    assert robustcap.worst_case(case).objective == pytest.approx(50)


def test_a_static_policy_fixes_shares_and_an_affine_one_can_do_better():
    # Near holds 60. With fixed shares s, both markets at 100 * s must fit, so s is 0.6 whichever one is busy.
    case = case_of(
        nodes="node,kind,capacity; Near,supplier,60; Far,supplier,; A,market,; B,market,",
        arcs="from,to,unit_cost; Near,A,1; Far,A,2; Near,B,1; Far,B,11",
        demand="market,min,max; A,100,120; B,10,50",
    )
    static, affine = (robustcap.plan(case, recourse=recourse) for recourse in ("static", "affine"))
    shares = static.policy.query("decision == 'flow'").set_index("name")
    assert shares.coefficient.to_dict() == pytest.approx({"Near->A": 1 / 12, "Far->A": 11 / 12, "Near->B": 1})
    assert list(shares.quantity) == ["dem_A", "dem_A", "dem_B"]
    assert (static.objective, affine.objective) == pytest.approx([10 + 220 + 50] * 2)
    general = robustcap.generate(markets=8, seed=3).case
    assert cost(robustcap.plan(general, recourse="affine")) < 0.995 * cost(robustcap.plan(general, recourse="static"))


@pytest.mark.parametrize("recourse", ["full", "affine", "static"])
def test_capacity_for_a_disc_of_demand(recourse):
    case = case_of(
        nodes="node,kind,capacity_cost; S,supplier,3; A,market,; B,market,",
        arcs="from,to,unit_cost; S,A,1; S,B,2",
        demand="market; A; B",
        constraints="constraint; (dem_A - 100)^2 + (dem_B - 100)^2 <= 900",
    )
    plan, truth = robustcap.plan(case, recourse=recourse), 3 * (200 + 30 * 2**0.5) + 300 + 30 * 5**0.5
    assert (plan.status, plan.objective) == ("optimal", pytest.approx(truth, rel=1e-4))
    assert plan.lower_bound <= truth * (1 + 1e-6)


@pytest.mark.parametrize("recourse", ["full", "static"])
@pytest.mark.parametrize("suffix", ["json", "xlsx"])
def test_a_saved_plan_has_the_same_worst_case(example, tmp_path, recourse, suffix):
    case = example("zeng_zhao")
    plan = robustcap.plan(case, recourse=recourse)
    robustcap.save(plan, path := tmp_path / f"plan.{suffix}")
    again = robustcap.worst_case(case, plan=path)
    assert (again.status, again.objective) == ("optimal", pytest.approx(plan.objective, rel=1e-6))


def test_a_plan_cut_short_has_true_bounds():
    case = robustcap.generate(markets=8, sites=True, seed=2).case
    truth = robustcap.plan(case)
    assert truth.status == "optimal"
    for seconds in (0.15, 0.4):
        early = robustcap.plan(case, time_limit=seconds)
        assert (early.lower_bound or 0) <= truth.upper_bound
        if early.status != "no_solution":
            assert early.objective >= robustcap.worst_case(case, plan=early).objective * (1 - 1e-7)


def test_a_large_case_that_must_be_served_gets_a_guarantee():
    case = robustcap.generate(markets=14, sites=True, seed=1).case
    case = replace(case, demands=tuple(replace(demand, shortage_cost=None) for demand in case.demands))
    plan = robustcap.plan(case, gap=0.005)
    assert plan.status == "optimal"
    assert plan.objective >= robustcap.worst_case(case, plan=plan, method="anneal", rounds=100).objective * (1 - 1e-7)


RING = {
    "nodes": "node,kind,capacity_cost; "
    + "; ".join(f"S{i},supplier,; N{i},market,; E{i},warehouse,{3 + i}" for i in range(4)),
    "arcs": "from,to; "
    + "; ".join(f"S{i},N{i}; N{i},E{i}; E{i},N{i}; E{i},N{(i + 1) % 4}; N{(i + 1) % 4},E{i}" for i in range(4)),
    "demand": "market,min,max; " + "; ".join(f"N{i},0,{10 + i}" for i in range(4)),
    "supply": "supplier,min,max; " + "; ".join(f"S{i},0,{10 + i}" for i in range(4)),
    "constraints": "constraint; sum(dem_*) = sum(sup_*)",
}


@pytest.mark.parametrize("seed", [None, 0, 3, 6])
def test_a_safe_design_keeps_its_guarantee_even_where_the_hardest_corner_cannot_be_served(seed):
    case = case_of(**RING) if seed is None else random_case(seed, must_serve=True, sites=True, quantities=3)
    region = Region(case)
    design, worst = safe_design(case, stages_of(case, region.high), region, Context(Highs()))
    proven = worst_case(built(case, design), region, Context(Highs()), "vertices")
    assert proven.upper * (1 - 1e-7) <= worst.upper < 2 * proven.upper


def test_an_affine_policy_exists_where_supply_equals_demand():
    assert robustcap.plan(case_of(**RING), recourse="affine").objective == pytest.approx(179, rel=1e-4)


def test_a_guarantee_is_in_hand_before_the_search_has_a_design_that_serves_all():
    seen = []
    plan = robustcap.plan(case_of(**RING), time_limit=600, progress=lambda lower, upper: seen.append((lower, upper)))
    assert plan.status == "optimal"
    assert next(lower for lower, upper in seen if upper) < 0.9 * plan.objective


def test_the_first_scenario_is_low_where_serving_earns_money():
    case = case_of(
        nodes="node,kind; S,supplier; A,market; B,market",
        arcs="from,to,unit_cost; S,A,-2; S,B,3",
        demand="market,min,max; A,1,5; B,1,5",
    )
    region = Region(case)
    assert first_scenario(stages_of(case, region.high).recourse, region).tolist() == [1, 5]
