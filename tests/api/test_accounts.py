"""Cost by part, by site and by market: against a hand calculation, and against the audit on every kind of case."""

import numpy as np
import pandas as pd
import pytest

import robustcap
from tests.random_cases import case_of
from tests.random_networks import random_future, random_network, random_tables


@pytest.fixture(scope="module")
def bakery():
    """A loaf takes two of flour. The depot's 300 is shared by 10 loaves for Near and the 20 that Far can get."""
    case = case_of(
        settings="setting,value; format,2",
        nodes="node,kind,unit_cost,fixed_cost,capacity; Mill,supplier,1,,; Oven,plant,3,60,; Depot,warehouse,2,300,50; "
        "Near,market,,,; Far,market,,,",
        arcs="from,to,unit_cost,distance,distance_cost,capacity; Mill,Oven,0.5,5,0,; Oven,Depot,1,80,0,; "
        "Depot,Near,0,40,0.1,; Depot,Far,0,120,0.1,20",
        supply="supplier,product,unit_cost; Mill,flour,4",
        recipes="product,input,quantity; loaf,flour,2",
        production="node,product,unit_cost; Oven,loaf,5",
        demand="market,product,nominal,price,shortage_cost; Near,loaf,10,50,; Far,loaf,30,40,7",
    )
    return robustcap.flow(case)


def test_cost_by_part_keeps_purchasing_production_and_each_leg_apart(bakery):
    assert dict(bakery.breakdown.to_numpy()) == pytest.approx(
        {
            **{"purchasing": 60 * 5, "production": 30 * 8, "handling": 60, "fixed": 360, "capacity": 0},
            **{"inbound freight": 30, "transfer freight": 30, "outbound freight": 10 * 4 + 20 * 12},
            **{"shortage": 70, "revenue": -1300},
        }
    )
    assert bakery.profit == pytest.approx(-70)


def test_each_market_bears_what_its_goods_cost_on_their_way(bakery):
    variable, fixed = 2 * 5.5 + 8 + 1 + 2, 360 / 30
    markets = bakery.markets.set_index("market")
    assert markets["unit_cost"].tolist() == pytest.approx([variable + fixed + 4, variable + fixed + 12])
    assert markets["variable_cost"].tolist() == pytest.approx([10 * (variable + 4), 20 * (variable + 12)])
    assert markets["profit"].tolist() == pytest.approx([500 - 380, 800 - 920 - 70])
    assert (markets["served_by"].tolist(), markets["distance"].tolist()) == (["Depot"] * 2, [40, 120])


def test_sites_flows_and_distances(bakery):
    depot = bakery.sites.set_index("site").loc["Depot"]
    assert depot[["load", "spare", "fixed_cost", "variable_cost", "cost"]].tolist() == [30, 20, 300, 60, 360]
    assert bakery.flows.set_index("to").loc["Far", ["distance", "cost"]].tolist() == pytest.approx([120, 240])
    assert bakery.service.to_numpy().tolist() == [[50, 10 / 40], [200, 30 / 40]]


def test_a_market_that_passes_goods_on_keeps_only_its_own_share():
    case = case_of(
        nodes="node,kind,lat,lon,capacity; S,supplier,0,0,10; T,supplier,0,3,; A,market,0,1,; B,market,0,1.1,",
        arcs="from,to,unit_cost; S,A,1; T,A,5; A,B,2",
        demand="market,nominal; A,20; B,20",
    )
    answer, degree = robustcap.flow(case), 6371 * np.pi / 180
    assert answer.markets["cost_to_serve"].tolist() == pytest.approx([20 * 4, 20 * 6])
    assert answer.markets["served_by"].tolist() == ["T", "A"]
    assert answer.markets["distance"].tolist() == pytest.approx([1.75 * degree, 0.1 * degree])
    assert answer.service.to_numpy() == pytest.approx(np.array([[25, 0.5], [200, 0.625], [300, 1]]))


@pytest.mark.parametrize(("way_out", "borne"), [("", 10), ("; W,A,0,", 0 - 2 * 5)])
def test_goods_that_circle_charge_a_market_only_if_some_reach_it(way_out, borne):
    case = case_of(
        nodes="node,kind; S,supplier; V,warehouse; W,warehouse; A,market",
        arcs=f"from,to,unit_cost,capacity; S,A,1,; S,W,0,; V,W,-3,5; W,V,1,{way_out}",
        demand="market,nominal; A,10",
    )
    assert robustcap.flow(case).markets["cost_to_serve"].tolist() == pytest.approx([borne])


def with_tiers(seed):
    """Discounts, fixed charges, products' own rates, and a lane with a fixed cost."""
    tables = random_tables(seed, without=("kinks", "loops"))
    tables["breakpoints"] = [
        {"node": "W0", "start": 25, "unit_cost": 0.5, "fixed_cost": 17},
        {"node": "S0", "start": 15, "unit_cost": 2, "fixed_cost": 9},
        {"from": "W0", "to": "M0", "start": 12, "unit_cost": 0.7, "pricing": "all_units"},
    ]
    tables["arcs"][-1] |= {"fixed_cost": 33}
    if "recipes" in tables:
        tables["arc_products"] = [{"from": "S0", "to": "P0", "product": "tube", "unit_cost": 0.3}]
    return robustcap.load({name: pd.DataFrame(rows) for name, rows in tables.items()})


def assert_balanced(answer):
    """Each way of laying the cost out comes to the audit's own total."""
    case, costs = answer.case, answer.costs.groupby("part")["cost"].sum()
    near = {"abs": 1e-7 * costs.abs().sum()}
    by = ["period"] if case.periods else (lambda _: 0)
    sums = [table.groupby(by)["cost"].sum().tolist() for table in (answer.breakdown, answer.costs)]
    assert sums[0] == pytest.approx(sums[1], **near)
    assert answer.flows["cost"].sum() == pytest.approx(costs["transport"], **near)
    assert answer.sites["variable_cost"].sum() == pytest.approx(
        costs.filter(["supply", "production", "handling"]).sum(), **near
    )
    standing = costs.filter(["fixed", "capacity", "opening", "closing"]).sum()
    if not any(arc.fixed_cost or arc.capacity_cost for arc in case.arcs):
        assert answer.sites["fixed_cost"].sum() == pytest.approx(standing, **near)
        if not case.routing_limits:  # A least load may send goods round in a circle.
            idle = answer.sites.loc[answer.sites["load"] == 0, "cost"].sum()
            borne = costs.drop(["shortage", "revenue"], errors="ignore").sum() - idle
            assert answer.markets["cost_to_serve"].sum() == pytest.approx(borne, **near)
    if not case.routing_limits:
        variable = costs.filter(["supply", "production", "handling", "transport"]).sum()
        assert answer.markets["variable_cost"].sum() == pytest.approx(variable, **near)
    if case.has_prices:
        assert (answer.profit, answer.markets["revenue"].sum()) == pytest.approx((-costs.sum(), -costs["revenue"]))


@pytest.mark.parametrize("make", [random_network, random_future, with_tiers])
def test_the_parts_come_to_the_audited_cost(make):
    balanced = 0
    for seed in range(12):
        case = make(seed)
        at = {case.outages[0].name: 1} if case.outages else "max"
        if (answer := robustcap.flow(case, at=at)).flows is not None:
            assert answer.breakdown["cost"].sum() == pytest.approx(answer.objective)
            assert_balanced(answer)
            balanced += 1
    assert balanced >= 8
