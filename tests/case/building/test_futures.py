"""Drivers, outages and periods, from the planner's tables to the case."""

import datetime as dt
import math

import pandas as pd
import pytest

import robustcap
from robustcap.api.cases import check, convert, load
from robustcap.case.building.text.limits import parse_metric
from robustcap.case.model import Deviation, Relation
from robustcap.case.periods import unrolled
from robustcap.case.review import doubts, unreachable_demands
from robustcap.case.unread import in_brief
from robustcap.errors import InputError
from tests.io.sample_tables import case, frames, problems, workbook

NODES = (
    "node,kind,capacity,groups,outage\nS,supplier,,,\nV,warehouse,500,West,50%\nW,warehouse,,,100%\n"
    "A,market,,West,\nB,market,,,"
)
ARCS = "from,to,unit_cost,outage\nsupplier,warehouse,1,\nwarehouse,market,2,\nW,A,2,1"
ONE = "market,nominal,spread\nA,100,10%\nB,50,"
TWO = "market,product,nominal,spread\nmarket,tea,10,50%\nmarket,jam,20,50%"
PERIODS = "period,weight,scale\n2027,,\n2028,90%,1.1"
DRIVERS = "driver,min,max,moves\nwest,-10%,+30%,dem_@West\ndem_all,-0.2,0.2,dem_*"


def tables(**changes):
    return {"nodes": NODES, "arcs": ARCS, "demand": ONE, "settings": "setting,value\nformat,2"} | changes


def built(**changes):
    return case(**tables(**changes))


def stated(text, **changes):
    return {"constraints": f'constraint\n"{text}"', "drivers": DRIVERS} | changes


def driver(cells):
    return {"drivers": f"driver,min,max,moves\n{cells}"}


def dated(**changes):
    return {"periods": PERIODS} | changes


def ranges(loaded):
    return [(q.name, q.min, q.nominal, q.max) for q in (*loaded.demands, *loaded.supplies)]


def test_a_row_holds_in_each_period_that_has_none_of_its_own():
    demand = "market,period,nominal,min,max,spread,name\nA,,100,,,10%,\nB,,50,20,inf,,\nBig,2028,7,,,,"
    supply = "supplier,nominal,name\nS,900,ore"
    loaded = built(nodes=NODES.replace("B,market,,", "B,market,,Big"), demand=demand, supply=supply, periods=PERIODS)
    assert ranges(loaded) == [
        ("dem_A_2027", 90, 100, 110),
        ("dem_B_2027", 20, 50, math.inf),
        ("dem_A_2028", 99, 110, 121),
        ("dem_B_2028", None, 7, None),
        ("ore_2027", None, 900, None),
        ("ore_2028", None, 900, None),
    ]
    assert [(period.name, period.weight) for period in loaded.periods] == [("2027", 1), ("2028", 0.9)]
    assert [demand.period for demand in loaded.demands] == ["2027", "2027", "2028", "2028"]


def test_a_year_that_was_exported_with_a_point_is_that_year():
    loaded = built(demand="market,period,nominal\nA,2028.0,5\nB,2027,6", periods="period\n2027.0\n2028")
    assert [demand.name for demand in loaded.demands] == ["dem_B_2027", "dem_A_2028"]


def test_periods_may_head_the_columns():
    wide = built(demand="market,product,Demand 2028,2027 (000),max\nA,tea,30,2,150%\nA,jam,5,-,", periods=PERIODS)
    assert ranges(wide) == [
        ("dem_A_tea_2027", None, 2000, 3000),
        ("dem_A_tea_2028", None, 30, 45),
        ("dem_A_jam_2028", None, 5, None),
    ]
    assert "multiplies only demand that has no period" in in_brief(wide.warnings)[0]


@pytest.mark.parametrize(("cell", "name"), [(2027, "2027"), (dt.datetime(2027, 3, 1), "2027-03-01")])
def test_a_number_or_a_date_names_a_period(tmp_path, cell, name):
    for demand in ([["market", "period", "nominal"], ["A", cell, 5]], [["market", cell], ["A", 5]]):
        path = workbook(tmp_path, settings="setting,value\nformat,2", periods=[["period"], [cell]], demand=demand)
        assert ranges(load(path)) == [(f"dem_A_{name}", None, 5, None)]
        assert load(*convert(path, tmp_path / "folder", force=True).files) == load(path)


@pytest.mark.parametrize(
    ("pattern", "names"),
    [
        ("dem_@West_*", "dem_A_tea_2027 dem_A_jam_2027 dem_A_tea_2028 dem_A_jam_2028"),
        ("dem_@West", "dem_A_tea_2027 dem_A_jam_2027 dem_A_tea_2028 dem_A_jam_2028"),
        ("dem_@West_jam", "dem_A_jam_2027 dem_A_jam_2028"),
        ("dem_@West_2028", "dem_A_tea_2028 dem_A_jam_2028"),
        ("dem_@West_jam_2028", "dem_A_jam_2028"),
        ("dem_*_2027", "dem_A_tea_2027 dem_B_tea_2027 dem_A_jam_2027 dem_B_jam_2027"),
        ("dem_*_tea", "dem_A_tea_2027 dem_B_tea_2027 dem_A_tea_2028 dem_B_tea_2028"),
        ("dem_B_jam", "dem_B_jam_2027 dem_B_jam_2028"),
        ("out_*_2028", "out_V_2028 out_W_2028 out_W->A_2028"),
        ("out_W*", "out_W_2027 out_W_2028"),
        ("out_@warehouse_2027", "out_V_2027 out_W_2027"),
        ("out_@warehouse->@West", "out_W->A_2027 out_W->A_2028"),
        ("out_*->*", "out_W->A_2027 out_W->A_2028"),
        ("we*", "west"),
    ],
)
def test_a_pattern_takes_all_that_it_leaves_open(pattern, names):
    [constraint] = built(**stated(f"sum({pattern}) <= 1", demand=TWO, periods=PERIODS)).constraints
    assert constraint.names == set(names.split())


@pytest.mark.parametrize(
    ("text", "relation"),
    [
        ("sum(dem_*) <= 110%", Relation({"dem_A": 1, "dem_B": 1}, upper=165)),
        ("sum(*) <= 160", Relation({"dem_A": 1, "dem_B": 1}, upper=160)),
        ("-5% <= west + dem_all <= 20%", Relation({"west": 1, "dem_all": 1}, -0.05, 0.2)),
        ("dem_A + 10 west <= 120%", Relation({"dem_A": 1, "west": 10}, upper=120)),
        ("sum(out_*) <= 1", Relation({"out_V": 1, "out_W": 1, "out_W->A": 1}, upper=1)),
        ("deviations(dem_*) <= 1", Relation({}, upper=1, deviations=(Deviation({"dem_A": 1}, 100, 0.1, 0.1, True),))),
        ("deviations(dem_all) <= 0.5", Relation({}, upper=0.5, deviations=(Deviation({"dem_all": 1}, 0, 5, 5),))),
    ],
)
def test_what_a_constraint_says_of_drivers_and_outages(text, relation):
    assert built(**stated(text)).constraints[0].relations == (relation,)


def test_a_moved_quantity_without_a_range_stays_fixed_when_it_is_named():
    loaded = built(**stated("dem_B <= 55") | {"constraints": "constraint\ndem_B <= 55\ndeviations(dem_*) <= 1"})
    assert loaded.limits(loaded.demands[1]) == (50, 50) and loaded.constraints[1].names == {"dem_A"}


def test_a_driver_moves_each_quantity_once():
    loaded = built(**driver('all,-1,250%,"dem_A; `dem_*`, sup_S"'), supply="supplier,nominal\nS,900")
    [only] = loaded.drivers
    assert (only.min, only.max, only.moves, only.row) == (-1, 2.5, ("dem_A", "dem_B", "sup_S"), 2)
    assert loaded.problem(("drivers", "all"), "min", "").table == "drivers"


def test_rules_and_limits_carry_no_period():
    limits = "limit\nsum(unserved_@West) <= 0.1 dem_B_tea"
    [limit] = built(demand=TWO, periods=PERIODS, limits=limits).routing_limits
    assert set(limit.measures.values()) == {
        ("unserved", "A", "tea"),
        ("unserved", "A", "jam"),
        ("quantity", "B", "tea"),
    }


@pytest.mark.parametrize(
    ("text", "measures"),
    [
        ("load_V_2028", {("load", "V_2028", "")}),
        ("sum(load_@warehouse_2027)", {("load", "V_2027", ""), ("load", "W_2027", "")}),
        ("sum(unserved_A_tea)", {("unserved", "dem_A_tea_2027", ""), ("unserved", "dem_A_tea_2028", "")}),
        ("dem_B_jam_2027", {("quantity", "dem_B_jam_2027", "")}),
        ("flow_V->A_tea_2028", {("flow", "V->A_2028", "tea")}),
        ("sum(flow_V->@West_2028)", {("flow", "V->A_2028", "tea"), ("flow", "V->A_2028", "jam")}),
    ],
)
def test_the_names_in_a_metric_end_in_their_period(text, measures):
    assert parse_metric(text, unrolled(built(demand=TWO, periods=PERIODS))) == (dict.fromkeys(measures, 1), 0)


def test_rows_of_products_state_one_outage():
    arcs = "from,to,product,unit_cost,outage\nS,market,tea,1,100%\nS,market,jam,1,"
    assert [outage.node for outage in built(arcs=arcs, demand=TWO).outages] == ["V", "W", "S->A", "S->B"]


@pytest.mark.parametrize(
    ("changes", "place", "said"),
    [
        ({"demand": "market,nominal,period\nA,9,2027\nB,9,2028"}, "demand 2", "the case has no periods"),
        (dated(demand="market,nominal,period\nA,9,\nB,9,2029"), "demand 3", '"2029" is not in periods'),
        (dated(demand="market,nominal,period\nA,9,2027\nA,8,2027"), "demand 3", '"A" in "2027" is already'),
        (dated(demand="market,nominal,name\nA,9,x\nB,8,x"), "demand 3", 'The name "x_2027" is already'),
        (dated(demand="market,2027,2029\nA,9,8"), "demand 1", '"2029" is not in periods'),
        (dated(demand="market,2027,max\nA,9,12"), "demand 1", "as percentages"),
        (dated(demand="market,2027,tea\nA,9,8", products="product\ntea"), "demand 1", "periods head columns too"),
        ({"periods": "period,weight\n2027,0"}, "periods 2", "above 0"),
        ({"periods": "period,scale\n2027,-1"}, "periods 2", "cannot be negative"),
        ({"periods": "period\n2027\n2027"}, "periods 3", "already in row 2"),
        ({"periods": "period\n1_2\n2", "nodes": NODES + "\nA_1,market,,,"}, "periods 2", 'both be called "A_1_2"'),
        (dated(limits="limit\nload_V_2027 <= 5"), "limits 2", "leave the period out"),
        (stated("dem_A <= 5", periods=PERIODS), "constraints 2", "as in dem_A_2027"),
        (
            stated("sum(dem_@West_tea) <= 5", demand=TWO, periods="period\ntea\nlater"),
            "constraints 2",
            "a product or a period",
        ),
        (driver("x,0,30,dem_*"), "drivers 2", "Write 30%"),
        (driver("x,-30,0,dem_*"), "drivers 2", "Write -30%"),
        (driver("x,±10%,10%,dem_*"), "drivers 2", "two signs"),
        (driver("x,-,10%,dem_*"), "drivers 2", "min is blank"),
        (driver("x,20%,10%,dem_*"), "drivers 2", "is above max"),
        (driver("x,-120%,10%,dem_*"), "drivers 2", "-100% or more"),
        (driver("x,0,10%,dem_A; dem_Z*"), "drivers 2", 'No demand or supply fits "dem_Z*"'),
        (driver("x,0,10%,West"), "drivers 2", "write dem_@West"),
        (driver("x,0,10%,out_*"), "drivers 2", "No demand or supply fits"),
        (driver("x,0,10%,sup_*") | {"supply": "supplier,max\nS,9"}, "drivers 2", "needs a nominal"),
        (driver("x,0,10%,dem_*") | {"demand": "market,nominal\nA,n/a"}, "demand 2", "not a number"),
        (driver("dem_A,0,10%,dem_*"), "drivers 2", "Rename the driver"),
        (driver("out_V,0,10%,dem_*"), "drivers 2", "Rename the driver"),
        (driver("x,0,10%,dem_*\nx,0,5%,dem_A"), "drivers 3", "already in row 2"),
        (stated("west + dem_all <= 30"), "constraints 2", "Write 30%"),
        (stated("dem_A <= +10%"), "constraints 2", "only drivers take"),
        ({"nodes": NODES.replace("50%", "50")}, "nodes 3", "Write 50%"),
        ({"nodes": NODES.replace("50%", "150%")}, "nodes 3", "up to 100%"),
        ({"demand": "market,nominal,name\nA,5,out_V"}, "demand 2", 'is the outage of "V"'),
        (stated("out_V + west <= 1"), "constraints 2", 'mixes outages with "west"'),
        (stated("sum(out_*) <= 50%"), "constraints 2", "a percentage of outages"),
        (stated("abs(out_V - out_W) <= 0"), "constraints 2", "only be counted"),
        (stated("deviations(out_*) <= 1"), "constraints 2", "only be counted"),
        (stated("out_V^2 <= 1"), "constraints 2", "only be counted"),
        (stated("out_S <= 0"), "constraints 2", '"S" cannot fail'),
    ],
)
def test_one_fault_gives_one_located_error(changes, place, said):
    [error] = [problem for problem in problems(frames(**tables(**changes))) if problem.table]
    assert f"{error.table} {error.row}" == place and said in error.message


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        (driver("x,5%,10%,dem_*"), "+5% to +10% leaves nominal out"),
        ({"nodes": NODES.replace("500", "")}, '"V" has no capacity'),
        ({}, "No constraint counts out_V, out_W, out_W->A, so they may all fail at once"),
        (stated("out_V + out_W <= 1 + `out_W->A`"), "No constraint counts out_W->A, so it may"),
        (dated(demand="market,nominal,period\nA,9,2027"), 'No demand is for "2028"'),
        (dated(demand="market,nominal,period\nA,9,2027\nA,8,2028\nA,7,"), "row 4: Each period has a row"),
        ({"periods": PERIODS + "\ndraft,,"}, '"draft" is read as a period'),
        (dated(supply="supplier,period\nS,2028"), '"S" has no row for 2027'),
        (dated(supply="supplier,period\nS,2028"), 'can reach "A" in 2027'),
    ],
)
def test_what_is_probably_not_meant_is_said_once(changes, said):
    loaded = built(**changes)
    assert sum(said in str(note) for note in (*loaded.warnings, *doubts(loaded), *unreachable_demands(loaded))) == 1


def test_format_1_reads_none_of_it():
    plain = {"nodes": NODES, "demand": "market,nominal,period\nA,9,2027", "arcs": "from,to,unit_cost\nS,A,1"}
    loaded = case(**plain, periods=PERIODS, drivers=DRIVERS)
    assert [quantity.name for quantity in loaded.quantities] == ["dem_A"] and not loaded.periods
    assert sum("Format 2 would read it" in warning.message for warning in loaded.warnings) == 5


def test_check_counts_them_and_says_what_each_driver_moves():
    result = check(frames(**tables(**stated("sum(out_*) <= 1", periods=PERIODS))))
    counts = dict(result.table.to_numpy())
    assert (counts["periods"], counts["drivers"], counts["nodes and arcs that may fail"]) == (2, 2, 3)
    assert any(note.endswith("west moves dem_A_2027, dem_A_2028 by -10% to +30% of nominal.") for note in result.notes)


def test_fit_keeps_the_count_of_outages():
    history = pd.DataFrame({"week": range(40), "A": [90 + i * 7 % 20 for i in range(40)], "B": [45, 50, 58, 52] * 10})
    loaded = built(constraints="constraint\nsum(out_*) <= 1")
    result = robustcap.fit(history, case=loaded, shape="box")
    assert result.case.constraints[0] == loaded.constraints[0] and result.case.outages == loaded.outages
    assert not any("Supplies" in note for note in result.notes)


def test_fit_refuses_drivers_and_periods_by_name():
    with pytest.raises(InputError, match=r"drivers \(west, dem_all\) and periods \(2027, 2028\). Fit a copy"):
        robustcap.fit("unread.csv", case=built(drivers=DRIVERS, periods=PERIODS))
