"""What is said where a limit is the trouble, with figures worked out by hand."""

import pytest

import robustcap
from robustcap.report.text.wording import summarise
from tests.api.test_futures import case_of

MARKET = {"node": "M", "kind": "market"}


def direct(capacity, limits=(), **demand):
    return case_of(
        nodes=[{"node": "S", "kind": "supplier", "capacity": capacity}, MARKET],
        arcs=[{"from": "S", "to": "M", "unit_cost": 1}],
        demand=[{"market": "M", "nominal": 100, "spread": "20%", **demand}],
        limits=[{"limit": text} for text in limits],
    )


def with_depot(least, *lanes):
    depot = {"node": "W", "kind": "warehouse", "status": "candidate", "fixed_cost": 10}
    arcs = [("S", "W", None), ("W", "M", None), ("S", "M", 85), *lanes]
    return case_of(
        nodes=[{"node": "S", "kind": "supplier"}, depot, {"node": "V", "kind": "warehouse"}, MARKET],
        arcs=[{"from": a, "to": b, "unit_cost": 1, "capacity": capacity} for a, b, capacity in arcs],
        demand=[{"market": "M", "nominal": 100, "spread": "20%"}],
        limits=[{"limit": f"load_W >= {least} open_W"}],
    )


@pytest.mark.parametrize(("capacity", "limit"), [(90, "unserved_M <= 0.1 dem_M"), (110, "load_S >= 90")])
def test_unserved_demand_is_counted_past_a_broken_limit(capacity, limit):
    judged = robustcap.evaluate(direct(capacity, [limit], shortage_cost=9)).plans.iloc[0]
    assert judged["status"] == "infeasible"
    assert [judged["worst_unserved"], judged["unserved_bound"]] == pytest.approx([120 - capacity] * 2)


def test_a_limit_that_keeps_a_site_shut_is_named():
    causes = robustcap.flow(with_depot(90), at=[87.5]).causes
    assert causes.loc[causes["cause"] == "limit", "name"].tolist() == ["load_W >= 90 open_W"]


def test_worth_says_when_the_set_itself_cannot_be_served():
    assert robustcap.worth(direct(110)).status == "infeasible"


def test_check_refuses_what_no_command_could_bound():
    with pytest.raises(robustcap.InputError, match="no bound on what W may need"):
        robustcap.check(with_depot(50, ("W", "V", None), ("V", "W", None)))


@pytest.mark.usefixtures("in_process")
def test_a_sweep_shows_more_profit_as_a_gain():
    swept = robustcap.sweep(direct(200, price=10), vary="price of M = 10, 20")
    table = next(finding.table for finding in summarise(swept).findings if "difference" in finding.table)
    assert table["difference"].tolist() == pytest.approx([0, 800])
