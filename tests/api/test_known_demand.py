import math

import pytest

import robustcap
from tests import oracle
from tests.random_cases import case_of, random_case

CHAIN = {
    "nodes": "node,kind,capacity; Near,supplier,60; Far,supplier,; M,market,",
    "arcs": "from,to,unit_cost; Near,M,1; Far,M,10",
    "demand": "market,nominal,min,max; M,100,20,150",
}


@pytest.mark.parametrize("seed", range(4))
def test_every_solver_agrees_with_brute_force(solver, seed):
    case = random_case(seed + 20, must_serve=seed == 0, sites=seed % 2, tiers=seed > 1, quantities=3)
    point = oracle.vertices(case).mean(axis=0)
    answers = robustcap.flow(case, at=point, solver=solver), robustcap.link(case, at=point, solver=solver)
    for answer, truth in zip(answers, (oracle.least_cost(case, point), oracle.largest_link(case, point)), strict=True):
        expected = ("optimal", pytest.approx(truth, rel=1e-4)) if math.isfinite(truth) else ("infeasible", None)
        assert (answer.status, answer.objective) == expected


@pytest.mark.parametrize("seed", range(12))
def test_the_absolute_bounds_agree_with_brute_force(seed):
    case = random_case(seed, sites=seed % 2, tiers=seed % 3 == 0)
    bounds = robustcap.bounds(case)
    assert bounds.min_min == pytest.approx(oracle.extreme_cost(case, 1), rel=1e-4)
    if bounds.max_max is None:
        assert oracle.extreme_cost(case, -1) > oracle.Model.big
    else:
        assert bounds.max_max == pytest.approx(oracle.extreme_cost(case, -1), rel=1e-4)


@pytest.mark.parametrize(
    ("name", "least", "most"),
    [("paper_2_markets", 6400, 18000), ("paper_5_markets", 7000, 31500), ("paper_10_markets", 29650, 90000)],
)
def test_the_papers_bounds(example, solver, name, least, most):
    bounds = robustcap.bounds(example(name), solver=solver)
    assert (bounds.status, bounds.min_min, bounds.max_max) == ("optimal", pytest.approx(least), pytest.approx(most))


@pytest.mark.parametrize(
    ("at", "cost"), [("nominal", 460), ("min", 20), ("MAX", 960), ("70", 160), ("dem_M = 70", 160), ({"dem_M": 0}, 0)]
)
def test_ways_to_name_a_demand(at, cost):
    assert robustcap.flow(case_of(**CHAIN), at=at).objective == pytest.approx(cost)


@pytest.mark.parametrize(
    ("at", "words"),
    [("1,2", "has 2 values"), ("dem_N=3", 'Did you mean "dem_M"'), ("-4", "0 or more"), ("lots", "lots")],
)
def test_a_bad_demand_is_explained(at, words):
    with pytest.raises(robustcap.InputError, match=words):
        robustcap.flow(case_of(**CHAIN), at=at)


def test_a_central_point_stands_in_for_a_missing_nominal(example):
    answer = robustcap.flow(example("paper_2_markets"))
    assert answer.demand.to_numpy() == pytest.approx([150, 150])
    assert "central point" in answer.notes[0]


@pytest.mark.parametrize(("at", "price", "worth"), [(50, 1, 0), (60, 10, 0), (100, 10, 9)])
def test_prices_are_those_of_one_more_unit_even_at_a_kink(solver, at, price, worth):
    answer = robustcap.flow(case_of(**CHAIN), at=[at], solver=solver)
    assert answer.markets.market_price[0] == pytest.approx(price)
    assert answer.loads.set_index("element").capacity_value["Near"] == pytest.approx(worth)


def test_each_of_many_full_lanes_gets_its_value():
    """The lanes to every tenth market are exactly enough, so more of them saves nothing."""
    markets = range(600)
    case = case_of(
        nodes="node,kind; Near,supplier; Far,supplier; " + "; ".join(f"M{i},market" for i in markets),
        arcs="from,to,unit_cost,capacity; " + "; ".join(f"Near,M{i},1,60; Far,M{i},{2 + i}," for i in markets),
        demand="market,nominal; " + "; ".join(f"M{i},{100 if i % 10 else 60}" for i in markets),
    )
    values = robustcap.flow(case).loads.set_index("element").capacity_value
    assert [values[f"Near->M{i}"] for i in markets] == pytest.approx([1 + i if i % 10 else 0 for i in markets])


@pytest.mark.parametrize(
    ("row", "at", "cost"),
    [
        ("40,4,0,incremental", 50, 400 + 40),
        ("40,4,0,all_units", 50, 200),
        ("40,4,0,all_units", 40, 160),
        ("40,10,75,incremental", 40, 400),
        ("40,10,75,incremental", 41, 485),
    ],
)
def test_breakpoints_by_hand(solver, row, at, cost):
    case = case_of(
        **CHAIN | {"arcs": "from,to,unit_cost; Far,M,10"},
        breakpoints=f"from,to,start,unit_cost,fixed_cost,pricing; Far,M,{row}",
    )
    assert robustcap.flow(case, at=[at], solver=solver).objective == pytest.approx(cost)


def test_a_step_that_no_load_can_pass_is_not_in_max_max():
    tables = CHAIN | {
        "nodes": "node,kind,capacity; Near,supplier,60; Far,supplier,; M,market,",
        "demand": "market,nominal; M,60",
    }
    case = case_of(**tables, breakpoints="from,to,start,unit_cost,fixed_cost; Far,M,60,10,5000")
    assert robustcap.bounds(case).max_max == pytest.approx(600)


def test_a_huge_capacity_lets_no_closed_site_ship(solver):
    nodes = "node,kind,capacity,status,fixed_cost; Near,supplier,1e12,candidate,2000; Far,supplier,,,; M,market,,,"
    answer = robustcap.flow(case_of(**CHAIN | {"nodes": nodes}), solver=solver)
    assert (answer.objective, answer.open) == (pytest.approx(1000), ())


def test_unserved_units_are_not_shipped_on():
    case = case_of(
        nodes="node,kind; S,supplier; A,market; B,market",
        arcs="from,to,unit_cost; S,A,50; A,B,1",
        demand="market,nominal,shortage_cost; A,10,2; B,10,",
    )
    assert robustcap.flow(case).objective == pytest.approx(10 * 2 + 10 * 51)


def test_circling_goods_to_reach_a_discount_is_allowed():
    case = case_of(
        nodes="node,kind; S,supplier; W,warehouse; M,market",
        arcs="from,to,unit_cost; S,W,10; W,S,1; W,M,0",
        demand="market,nominal; M,90",
        breakpoints="from,to,start,unit_cost,pricing; S,W,100,2,all_units",
    )
    assert robustcap.flow(case).objective == pytest.approx(200 + 10)


@pytest.mark.parametrize(("measure", "value"), [("cost", 400), ("load", 50), ("utilisation", 0.5)])
def test_each_measure_of_the_largest_link(measure, value):
    case = case_of(**CHAIN | {"arcs": "from,to,unit_cost,capacity; Near,M,1,80; Far,M,10,120"})
    assert robustcap.link(case, measure=measure).objective == pytest.approx(value)
    assert robustcap.link(case, measure="load", worst_case=True).objective == pytest.approx(90)


@pytest.mark.parametrize("option", [{"time_limit": 0}, {"gap": -1}, {"gap": math.nan}, {"seed": -1}, {"linking": "x"}])
def test_bad_options_are_input_errors(option):
    with pytest.raises(robustcap.InputError):
        robustcap.flow(case_of(**CHAIN), **option)
