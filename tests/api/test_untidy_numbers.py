"""Barred lanes, "plenty" and sizes mixed within one case, against answers in rational arithmetic."""

import math
from dataclasses import replace
from functools import partial

import pytest

import robustcap
from robustcap.case.model import Arc, Supply
from tests import exact
from tests.random_cases import case_of
from tests.untidy_cases import untidy_case


def nominal(case):
    return [quantity.nominal for quantity in case.quantities]


def assert_proves(answer, truth):
    if math.isinf(truth):
        assert answer.status == "infeasible"
    else:
        assert answer.status == "optimal"
        assert answer.lower_bound - 1e-8 * abs(truth) <= truth <= answer.upper_bound + 1e-8 * abs(truth)


@pytest.mark.parametrize("seed", range(24))
def test_one_demand(seed):
    case = untidy_case(seed, sites=seed % 2, steps=seed % 3 == 0)
    assert_proves(robustcap.flow(case), exact.least_cost(case, nominal(case)))


@pytest.mark.parametrize("seed", range(8))
def test_the_largest_link(seed):
    case = untidy_case(seed)
    assert_proves(robustcap.link(case), exact.largest_link(case, nominal(case)))


@pytest.mark.parametrize("seed", [*range(10), 24, 30, 43])
def test_the_worst_case_by_vertices_and_by_branching(seed):
    case = untidy_case(seed)
    truth = exact.worst_cost(case)
    for method in ("auto", "exact"):
        assert_proves(robustcap.worst_case(case, method=method), truth)


@pytest.mark.parametrize("seed", [2, 3, 5])
def test_plans(seed):
    case = untidy_case(seed, sites=True)
    truth = exact.best_plan(case)
    assert_proves(robustcap.plan(case), truth)
    affine, static = (robustcap.plan(case, recourse=recourse).objective for recourse in ("affine", "static"))
    assert truth - 1e-8 * abs(truth) <= affine <= static + 1e-4 * abs(static)


@pytest.mark.parametrize("seed", range(4))
def test_with_steps_no_vertex_costs_more_than_the_bound(seed):
    case = untidy_case(seed, steps=True)
    worst, at_vertices = robustcap.worst_case(case), exact.worst_cost(case)
    if worst.status == "infeasible":
        assert exact.least_cost(case, worst.demand.dropna()) == math.inf
    else:
        assert worst.status == "optimal"
        assert worst.upper_bound >= at_vertices - 1e-8 * abs(at_vertices)
        assert exact.least_cost(case, worst.demand.dropna()) == pytest.approx(worst.objective, rel=2e-4)


@pytest.mark.parametrize("seed", [1, 6])
def test_every_solver(solver, seed):
    case = untidy_case(seed, habits=("barred", "plenty", "penalty"), sites=True, steps=True)
    assert_proves(robustcap.flow(case, solver=solver), exact.least_cost(case, nominal(case)))
    case = untidy_case(seed, habits=("barred", "plenty", "amounts"))
    assert_proves(robustcap.worst_case(case, solver=solver), exact.worst_cost(case))


def with_barred_lanes(case):
    taken = {arc.name for arc in case.arcs}
    depots, markets = ([node.name for node in case.nodes if node.kind == kind] for kind in ("warehouse", "market"))
    lanes = (Arc(name=f"{a}->{b}", source=a, target=b, unit_cost=1e13) for a in depots for b in markets)
    return replace(case, arcs=(*case.arcs, *(lane for lane in lanes if lane.name not in taken)))


def with_plenty(case):
    suppliers = (node.name for node in case.nodes if node.kind == "supplier")
    supplies = tuple(Supply(name=f"sup_{name}", node=name, nominal=1e12) for name in suppliers)
    return replace(case, arcs=tuple(replace(arc, capacity=1e12) for arc in case.arcs), supplies=supplies)


def with_shortage_cost(case, cost):
    return replace(case, demands=tuple(replace(demand, shortage_cost=cost) for demand in case.demands))


@pytest.mark.parametrize("untidy", [with_barred_lanes, with_plenty, partial(with_shortage_cost, cost=1e13)])
def test_never_and_plenty_change_nothing_in_a_set_with_too_many_vertices_to_visit(untidy):
    case = with_shortage_cost(robustcap.generate(markets=14, capacity="loose", seed=3).case, None)
    plain, other = robustcap.worst_case(case), robustcap.worst_case(untidy(case))
    assert (plain.status, other.status) == ("optimal", "optimal")
    assert other.objective == pytest.approx(plain.objective, rel=2e-4)


def test_a_cent_too_little_is_a_shortfall_of_a_cent():
    case = case_of(
        nodes="node,kind,capacity; S,supplier,2000000; A,market,; B,market,; C,market,",
        arcs="from,to,unit_cost; S,A,1; S,B,1; S,C,1",
        demand="market,nominal; A,666666.67; B,666666.67; C,666666.67",
    )
    for command in (robustcap.flow, robustcap.worst_case):
        answer = command(case)
        assert (answer.status, answer.markets.unserved.sum()) == ("infeasible", pytest.approx(0.01))


def test_the_cheap_lanes_are_still_chosen_well_beside_a_shortage_that_costs_a_fortune():
    case = case_of(
        nodes="node,kind,capacity; S,supplier,10; T,supplier,10; A,market,; B,market,",
        arcs="from,to,unit_cost; S,A,2; S,B,1; T,A,1; T,B,2",
        demand="market,nominal,shortage_cost; A,11,1e11; B,10,1e11",
    )
    assert robustcap.flow(case).costs.set_index("part").cost["transport"] == pytest.approx(20)


@pytest.mark.parametrize(("demand", "named"), [(10, None), (15, "unit_cost 999999999 of T->A")])
def test_a_note_says_when_never_is_paid(demand, named):
    case = case_of(
        nodes="node,kind,capacity; S,supplier,10; T,supplier,; A,market,",
        arcs="from,to,unit_cost; S,A,2; T,A,999999999",
        demand=f"market,nominal,shortage_cost; A,{demand},",
    )
    said = [note for note in robustcap.flow(case).notes if '"never"' in note]
    assert [named in note for note in said] == ([True] if named else [])


def star(markets, capacity, demand, cost, budget):
    """One supplier, and a lane to each market i at cost(i)."""
    return case_of(
        nodes=f"node,kind,capacity; S,supplier,{capacity}" + "".join(f"; M{i},market," for i in range(markets)),
        arcs="from,to,unit_cost" + "".join(f"; S,M{i},{cost(i)}" for i in range(markets)),
        demand="market,min,max,shortage_cost" + "".join(f"; M{i},{demand}" for i in range(markets)),
        constraints=f"constraint; sum(dem_*) <= {budget}",
    )


@pytest.mark.parametrize(("capacity", "short"), [(1000, 0), (999.999, 0.001)])
def test_a_capacity_that_is_exactly_enough_is_told_from_one_that_is_not(capacity, short):
    answer = robustcap.worst_case(star(14, capacity, "10,110,1e12", lambda i: i + 1, 1000), time_limit=20)
    # Every market takes 10, the eight dearest 100 more, and the next the 60 that are left.
    assert_proves(answer, 10 * 105 + 100 * 84 + 60 * 6 + 1e12 * short)


def test_a_millionth_too_little_is_paid_for_and_the_cost_is_named():
    answer = robustcap.worst_case(star(14, 999.999999, "10,110,1e12", lambda i: i + 1, 1000), time_limit=2)
    assert answer.lower_bound <= 9810 + 1e6 <= answer.upper_bound
    assert any("shortage_cost 1e+12 of" in note for note in answer.notes)


@pytest.mark.parametrize("command", [robustcap.worst_case, robustcap.plan])
def test_an_optimum_of_zero_is_proven(command):
    answer = command(star(12, 2000, "0,110,", lambda i: -1.1, 800), time_limit=20)
    assert (answer.status, answer.objective, answer.gap) == ("optimal", pytest.approx(0, abs=1e-9), 0)


def test_both_steps_can_only_just_be_passed():
    case = case_of(
        nodes="node,kind; S,supplier; A,market; B,market",
        arcs="from,to,unit_cost; S,A,12; S,B,14",
        breakpoints="from,to,start,unit_cost,fixed_cost; S,A,69,12,400; S,B,39,14,400",
        demand="market,min,max; A,50,95; B,30,46",
        constraints="constraint; dem_A + dem_B <= 109",
    )
    for command in (robustcap.worst_case, robustcap.solve):
        assert command(case).objective == pytest.approx(69 * 12 + 40 * 14 + 800, rel=1e-4)


def test_a_load_is_not_called_proven_for_being_small_beside_a_supply():
    case = case_of(
        nodes="node,kind,capacity; S,supplier,; W,warehouse,100; A,market,; B,market,",
        arcs="from,to,unit_cost; S,W,1; W,A,1; W,B,1; S,A,5; S,B,50",
        demand="market,min,max; A,0,100; B,0,100",
        supply="supplier,nominal; S,1e12",
        constraints="constraint; dem_A - dem_B = 0",
    )
    load = robustcap.evaluate(case).ranges.set_index("element").loc["W->A"]
    assert (load.high, load.proof) == (pytest.approx(50), "observed")


def test_the_largest_numbers_that_a_case_may_hold():
    case = case_of(
        nodes="node,kind,capacity,fixed_cost,status; S,supplier,25,100,candidate; T,supplier,40,90,candidate; "
        "A,market,,,; B,market,,,",
        arcs="from,to,unit_cost; S,A,1; S,B,2; T,A,5; T,B,5",
        demand="market,min,max,shortage_cost; A,5,10,1e19; B,5,20,1e16",
        constraints="constraint; dem_A + dem_B <= 28; dem_A - dem_B <= 1e100",
    )
    assert_proves(robustcap.plan(case), 90 + 28 * 5)


def test_a_proof_that_is_withheld_names_the_cell():
    pytest.importorskip("pyscipopt")
    case = case_of(
        nodes="node,kind,capacity; S,supplier,12; T,supplier,; A,market,; B,market,",
        arcs="from,to,unit_cost; S,A,1; S,B,2; T,A,4; T,B,1e14",
        demand="market,min,max; A,0,10; B,0,20",
        constraints="constraint; dem_A + dem_B <= 15; dem_B - dem_A <= 7",
    )
    answer = robustcap.worst_case(case, method="bilinear", solver="scip", time_limit=5)
    assert answer.status == "feasible"
    assert any("row 5" in note and "unit_cost of T->B is 1e+14" in note for note in answer.notes)
