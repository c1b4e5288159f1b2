import pytest

import robustcap
from tests.random_cases import case_of

NETWORK = {
    "nodes": "node,kind,capacity; Mill,supplier,; Hub,warehouse,40; Bath,market,; Hull,market,",
    "arcs": "from,to,unit_cost; Mill,Hub,1; Hub,Bath,1",
    "demand": "market,nominal; Bath,55; Hull,7",
}


def test_shortfalls_name_their_capacities_and_missing_arcs(solver):
    answer = robustcap.flow(case_of(**NETWORK), solver=solver)
    assert answer.status == "infeasible"
    found = {(row.cause, row.name): row.amount for row in answer.causes.itertuples()}
    expected = {("shortfall", "dem_Bath"): 15, ("shortfall", "dem_Hull"): 7, ("no_route", "Hull"): 7}
    assert found == pytest.approx(expected | {("capacity", "Hub"): 40})


def test_a_supply_that_runs_out_is_named():
    answer = robustcap.flow(
        case_of(**NETWORK | {"demand": "market,nominal; Bath,30"}, supply="supplier,nominal; Mill,25")
    )
    assert answer.notes[:2] == ("Bath falls short by 5 of 30.", "The supply at Mill runs out at 25.")


def test_a_rule_that_stands_in_the_way_is_named():
    case = case_of(
        nodes="node,kind,capacity,status; A,supplier,5,candidate; B,supplier,5,candidate; M,market,,",
        arcs="from,to; A,M; B,M",
        demand="market,nominal; M,8",
        rules="name,rule; one site,open_A + open_B <= 1",
    )
    causes = robustcap.flow(case).causes
    assert list(causes[causes.cause == "rule"].name) == ["one site"]
    assert causes.amount[0] == pytest.approx(3)


@pytest.mark.parametrize("command", ["flow", "bounds", "worst_case", "plan", "solve"])
def test_a_negative_cycle_is_listed(command):
    case = case_of(
        nodes="node,kind; S,supplier; A,plant; B,plant; C,plant; M,market",
        arcs="from,to,unit_cost; S,A,1; A,B,2; B,C,-7; C,A,3; B,A,5; C,M,1",
        demand="market,nominal; M,1",
    )
    answer = getattr(robustcap, command)(case)
    assert (answer.status, set(answer.causes.name)) == ("unbounded", {"A->B", "B->C", "C->A"})
    assert "earns 2" in answer.notes[0]


def test_a_negative_cycle_that_the_rules_forbid_is_harmless():
    case = case_of(
        nodes="node,kind; S,supplier; A,plant; M,market",
        arcs="arc,from,to,unit_cost,status; out,S,A,-3,candidate; back,A,S,1,candidate; last,A,M,5,",
        demand="market,nominal; M,10",
        rules="rule; open_out + open_back <= 1",
    )
    assert robustcap.flow(case).objective == pytest.approx(20)


def test_the_smallest_group_of_contradicting_constraints_is_named():
    constraints = (
        "name,constraint; c1,dem_Bath <= 10; c2,dem_Hull <= 10; c3,dem_Bath + dem_Hull >= 30; "
        "c4,dem_Bath - dem_Hull >= 3; c5,dem_Hull - dem_Bath >= 1"
    )
    with pytest.raises(robustcap.InputError) as caught:
        robustcap.flow(case_of(**NETWORK, constraints=constraints))
    assert [problem.row for problem in caught.value.problems] == [5, 6]


def test_a_constraint_against_a_range_names_both():
    tables = NETWORK | {"demand": "market,min,max; Bath,0,9; Hull,0,9"}
    with pytest.raises(robustcap.InputError, match=r'"\(dem_Bath - 20\)\^2 <= 4", dem_Bath from 0 to 9\.'):
        robustcap.flow(case_of(**tables, constraints="constraint; (dem_Bath - 20)^2 <= 4"))


def test_only_the_unbounded_quantities_are_named():
    with pytest.raises(robustcap.InputError) as caught:
        robustcap.flow(case_of(**NETWORK, constraints="constraint; dem_Bath <= 10; dem_Hull >= dem_Bath"))
    assert [(p.table, p.row, "dem_Hull" in p.message) for p in caught.value.problems] == [("demand", 3, True)]
