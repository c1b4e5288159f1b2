"""Drivers, outages and periods: against brute force on mixtures, and against answers worked out by hand."""

import math
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import robustcap
from robustcap.experiments.user_models import UserModel
from robustcap.network.topology import Topology
from robustcap.report.page.rendering import render_page
from robustcap.report.text.wording import summarise
from tests import oracle_futures as brute
from tests.api.test_network_mixtures import assert_agrees
from tests.random_networks import FUTURES, random_future, random_tables


def case_of(**tables):
    tables = {"settings": [{"setting": "format", "value": 2}]} | tables
    tables["constraints"] = [{"constraint": text} for text in tables.get("constraints", ())]
    return robustcap.load({name: pd.DataFrame(rows) for name, rows in tables.items() if rows})


def depots(count, demand=(), **tables):
    """Depot k holds 100, may fail, and serves the one market at a cost of k."""
    names = [f"W{k}" for k in range(1, count + 1)]
    nodes = [{"node": name, "kind": "supplier", "capacity": 100, "outage": "100%"} for name in names]
    return case_of(
        nodes=[*nodes, {"node": "M", "kind": "market"}],
        arcs=[{"from": name, "to": "M", "unit_cost": k} for k, name in enumerate(names, 1)],
        demand=[{"market": "M", "nominal": 50, **dict(demand)}],
        **tables,
    )


def growing(weights=(1, 1, 1), **candidate):
    """Demand of 50, 100 and 150. The old plant holds 100, and the new one costs 200 a year and 30 to open."""
    new = {"node": "New", "kind": "supplier", "status": "candidate", "fixed_cost": 200, "opening_cost": 30}
    return case_of(
        nodes=[{"node": "Old", "kind": "supplier", "capacity": 100}, new | candidate, {"node": "M", "kind": "market"}],
        arcs=[{"from": "Old", "to": "M", "unit_cost": 1}, {"from": "New", "to": "M", "unit_cost": 2}],
        demand=[{"market": "M", "nominal": 50}],
        periods=[{"period": 2027 + k, "scale": k + 1, "weight": weight} for k, weight in enumerate(weights)],
    )


def said(result):
    summary = summarise(result)
    return " ".join([summary.headline, summary.guarantee, *(finding.text for finding in summary.findings)])


@pytest.mark.parametrize("seed", [*range(1, 7), 8, 9, 101, 102, 115])
def test_the_plan_and_its_worst_case_agree_with_brute_force(seed):
    case = random_future(seed)
    assert_agrees(robustcap.flow(case), brute.best_plan(case, [brute.nominal(case)]))
    plan, truth = robustcap.plan(case), brute.best_plan(case, brute.points(case))
    assert_agrees(plan, truth)
    if truth < math.inf:
        assert_agrees(robustcap.worst_case(case, plan=plan, method="vertices"), truth)
        tree = robustcap.worst_case(case, plan=plan, method="exact", time_limit=1)
        assert tree.objective <= truth + 2e-4 * abs(truth) and truth - 2e-4 * abs(truth) <= tree.upper_bound


def test_every_solver_takes_all_three(solver):
    case = random_future(2, futures=FUTURES, features=("sites", "owned"))
    assert_agrees(robustcap.plan(case, solver=solver), brute.best_plan(case, brute.points(case)))


@pytest.mark.parametrize("recourse", ["static", "affine"])
def test_a_policy_allows_for_outages_that_overlapping_counts_limit(recourse):
    case = random_future(0, features=["prices"])
    plan, free = robustcap.plan(case, recourse=recourse), brute.best_plan(case, brute.points(case))
    assert plan.objective >= free - 1e-6 * abs(free)
    assert robustcap.worst_case(case, plan=plan).objective == pytest.approx(plan.objective, rel=2e-4)


def test_a_policy_does_not_follow_a_later_period():
    case = random_future(4, futures=["periods"], features=["budget"])
    terms = robustcap.plan(case, recourse="affine").policy.dropna(subset="quantity")
    assert len(terms) and (terms["quantity"].str[-2:] <= terms["name"].str[-2:]).all()


def test_a_policy_may_cost_most_when_nothing_fails():
    """It takes 50 from W2 at 2 each, 20 of them with a surcharge of 10, and turns to W1 only if W3 fails."""
    case = depots(3, breakpoints=[{"node": "W2", "start": 30, "unit_cost": 10}], constraints=["out_W1 + out_W2 <= 0"])
    terms = []
    for decision, end in (("flow", "->M"), ("supply", "")):
        rows = [("W2", None, 50), ("W2", "out_W3", -50), ("W1", "out_W3", 50)]
        terms += [{"decision": decision, "name": n + end, "quantity": q, "coefficient": k} for n, q, k in rows]
    worst = robustcap.worst_case(case, plan={"open": [], "policy": terms})
    assert (worst.method, worst.objective, worst.upper_bound) == ("policy", pytest.approx(300), pytest.approx(300))


@pytest.mark.parametrize("seed", range(3))
def test_one_period_changes_no_answer(seed):
    tables = random_tables(seed, features=("sites", "kinks", "owned"), markets=2)
    plain, dated = (
        robustcap.load({name: pd.DataFrame(rows) for name, rows in each.items()})
        for each in (tables, tables | {"periods": [{"period": 2027}]})
    )
    for command in (robustcap.flow, robustcap.plan, robustcap.bounds):
        before, after = command(plain), command(dated)
        assert (after.status, after.open) == (before.status, before.open)
        assert after.objective == pytest.approx(before.objective, rel=1e-9)


@pytest.mark.parametrize("seed", [1, 5, 6, 9])
def test_an_exported_case_suits_the_model_files(seed, tmp_path):
    case = random_future(seed, futures=FUTURES)
    first = case.outages[0].name
    point = brute.nominal(case) | {first: 1}
    robustcap.export(case, tmp_path / "case.dat", at=point)
    for name in ("location", "textbook"):
        model = UserModel.read(Path(__file__).parents[2] / "models" / f"{name}.py").abstract()
        instance = model.create_instance(str(tmp_path / "case.dat"))
        assert_agrees(robustcap.solve_model(instance, case), brute.best_plan(case, [point]))


@pytest.mark.parametrize("tied", [False, True])
def test_twelve_depots_over_six_periods_are_not_three_million_patterns(tied):
    periods = range(2027, 2033)
    tables = {"periods": [{"period": p} for p in periods], "constraints": [f"sum(out_*_{p}) <= 1" for p in periods]}
    if tied:
        tables["drivers"] = [{"driver": "boom", "min": "0%", "max": "20%", "moves": "dem_*"}]
    worst = robustcap.worst_case(depots(12, {} if tied else {"max": 60, "min": 40}, **tables))
    assert (worst.status, worst.objective) == ("optimal", pytest.approx(6 * 60 * 2))
    assert worst.failed[["period", "element"]].values.tolist() == [[str(p), "W1"] for p in periods]
    assert worst.method == ("vertices" if tied else "period by period")


@pytest.fixture
def periods_in_models(monkeypatch):
    """How many periods each model that is built has."""
    counts, start = [], Topology.greatest_loads
    monkeypatch.setattr(
        Topology, "greatest_loads", lambda self, *given: counts.append(len(self.case.periods)) or start(self, *given)
    )
    return counts


@pytest.mark.parametrize("seed", range(6))
def test_a_known_demand_is_routed_period_by_period(seed, periods_in_models):
    futures = FUTURES if seed % 2 else ["periods"]
    case = random_future(seed, futures=futures, features=("recipes", "prices", "limits", "kinks")[seed % 3 :])
    point = brute.points(case)[-1]
    answer = robustcap.flow(case, at=point)
    assert_agrees(answer, brute.best_plan(case, [point]))
    assert set(periods_in_models) == {1} or answer.status == "infeasible"


def test_a_supply_that_only_a_constraint_across_periods_limits_stays_limited():
    case = depots(
        2,
        periods=[{"period": "a"}, {"period": "b"}],
        supply=[{"supplier": "W1"}],
        constraints=["sum(sup_*) <= 60"],
    )
    first, second = (supply.name for supply in case.supplies)
    assert robustcap.flow(case, at={first: 10, second: 40}).objective == pytest.approx(10 + 2 * 40 + 40 + 2 * 10)


def test_a_plan_is_judged_period_by_period(periods_in_models):
    """New opens for the second year, for 30 and 200 a year. It adds 20 to Old's 100, at 2 a unit in place of 1."""
    case = growing(capacity=20)
    ranged = (replace(d, min=d.nominal - 10, max=d.nominal + 10, shortage_cost=9) for d in case.demands)
    case = replace(case, demands=tuple(ranged))
    rows = [{"period": 2027 + k, "element": "New", "open": state} for k, state in enumerate(["no", "yes", "yes"])]
    judged = robustcap.evaluate(case, plans=pd.DataFrame(rows))
    figures = judged.plans.loc[0, ["best_cost", "worst_cost", "worst_unserved", "unserved_bound"]].tolist()
    assert figures == pytest.approx([430 + 40 + 90 + 140 + 9 * 20, 430 + 60 + 120 + 140 + 9 * 40, 40, 40])
    loads = judged.ranges.query("element == 'Old'")[["low", "high"]].to_numpy().ravel()
    assert loads == pytest.approx([40, 60, 90, 100, 100, 100])
    assert set(periods_in_models) == {1}


def test_a_period_that_cannot_be_served_is_named():
    counts = ["sum(out_*_a) <= 1", "sum(out_*_b) <= 1"]
    case = depots(2, periods=[{"period": "a"}, {"period": "b", "scale": 3}], constraints=counts)
    worst = robustcap.worst_case(case)
    assert worst.status == "infeasible"
    assert worst.markets.set_index("period")["unserved"].to_dict() == {"a": 0, "b": pytest.approx(50)}
    assert "M in b falls short by 50 of 150." in worst.notes and "_b" not in " ".join(worst.notes)


def test_an_outage_that_must_happen_is_not_at_nominal():
    (note,) = robustcap.flow(depots(2, constraints=["out_W1 >= 1", "sum(out_*) <= 1"])).notes
    assert note.endswith("it breaks out_W1 >= 1, since nothing fails.")


def test_the_worst_case_is_told_in_drivers():
    drivers = [("west", "25%", "dem_A"), ("east", "20%", "dem_B")]
    case = case_of(
        nodes=[{"node": "S", "kind": "supplier"}, *({"node": name, "kind": "market"} for name in "AB")],
        arcs=[{"from": "S", "to": "A", "unit_cost": 3}, {"from": "S", "to": "B", "unit_cost": 1}],
        demand=[{"market": name, "nominal": 100} for name in "AB"],
        drivers=[{"driver": name, "min": "-10%", "max": most, "moves": moves} for name, most, moves in drivers],
        constraints=["sum(dem_*) <= 110%"],
    )
    worst = robustcap.worst_case(case)
    assert worst.objective == pytest.approx(3 * 125 + 95)
    assert "west +25% and east -5%." in said(worst)
    # The drivers' box of 0.35 by 0.3 loses the corner beyond west + east = 0.2.
    measured = robustcap.info(case, region=(-0.5, 0.5))
    assert (measured.dimension, measured.bits) == (2, pytest.approx(-math.log2(0.35 * 0.3 - 0.25**2 / 2)))
    assert measured.ranges.set_index("name").loc["west"].tolist() == pytest.approx([-0.1, 0.25, -0.1, 0.25])
    with pytest.raises(robustcap.InputError, match=r"set: west runs from -0.1 to 0.25. Give at least --region -1 1"):
        robustcap.info(case, region=(0, 1))
    assert "it breaks the range of west" in robustcap.flow(case, at={"west": -0.2}).notes[0]
    history = pd.DataFrame({"A": [120, 120, 130], "B": [95, 105, 90]}, index=pd.Index([1, 2, 3], name="period"))
    assert robustcap.evaluate(case, history=history).replay["in_set"].tolist() == [True, False, False]


def test_each_loss_and_the_price_of_guarding():
    """A spare at a fixed cost of 40 is needed only if the main plant fails. It then costs 3 a unit in place of 1."""
    spare = {"node": "Spare", "kind": "supplier", "status": "candidate", "fixed_cost": 40}
    case = case_of(
        nodes=[{"node": "Main", "kind": "supplier", "outage": "100%"}, spare, {"node": "M", "kind": "market"}],
        arcs=[{"from": "Main", "to": "M", "unit_cost": 1}, {"from": "Spare", "to": "M", "unit_cost": 3}],
        demand=[{"market": "M", "nominal": 50}],
    )
    plan = robustcap.plan(case)
    assert (plan.objective, plan.outage_premium) == (pytest.approx(190), pytest.approx(40))
    assert plan.losses.values.tolist() == [["Main", pytest.approx(100), 0]]
    assert "Main fails." in said(plan) and "guarding against outages costs 40." in said(plan)


def test_a_site_that_is_shut_because_it_fails_is_said_to_fail():
    case = depots(2, constraints=["sum(out_*) <= 1"])
    case = replace(case, nodes=(replace(case.nodes[0], status="candidate", fixed_cost=5), *case.nodes[1:]))
    worst = robustcap.worst_case(case)
    assert (worst.objective, worst.open, worst.failed["element"].tolist()) == (pytest.approx(100), (), ["W1"])


def test_a_site_opens_when_it_is_needed():
    plan = robustcap.plan(growing((1, 0.9, 0.5), capacity_cost=1))
    assert plan.objective == pytest.approx(50 + 0.9 * 100 + 0.5 * (100 + 2 * 50 + 50 + 200 + 30))
    assert plan.schedule["open"].tolist() == ["no", "no", "yes"]
    assert (plan.open, plan.capacities.to_dict()) == (("New",), {"New": pytest.approx(50)})
    assert all("period" in table for table in (plan.flows, plan.loads, plan.markets, plan.costs))
    assert "Open New in 2029" in said(plan) and "Nothing is stored between periods" in said(plan)


@pytest.mark.parametrize("suffix", ["json", "xlsx"])
def test_a_schedule_is_stored_and_read_back(suffix, tmp_path):
    robustcap.save(robustcap.plan(case := growing()), path := tmp_path / f"plan.{suffix}")
    assert robustcap.worst_case(case, plan=path).objective == pytest.approx(50 + 100 + 200 + 230)


def test_a_schedule_is_edited():
    def priced(*rows):
        plan = pd.DataFrame([("New", *row) for row in rows], columns=["element", "period", "open"])
        return robustcap.worst_case(growing(), plan=plan).objective

    assert priced((2028, "yes")) == pytest.approx(50 + 100 + 200 + 230 + 200)
    with pytest.raises(robustcap.InputError, match='In 2029, "New" closes, but a candidate stays open'):
        priced((2027, "yes"), (2029, "no"))


def test_an_existing_site_is_open_until_the_row_that_closes_it():
    case = growing(status="existing", opening_cost=None)
    case = replace(case, demands=tuple(replace(demand, shortage_cost=10.0) for demand in case.demands))
    plan = pd.DataFrame({"element": ["New"], "period": [2029], "open": ["no"]})
    assert robustcap.worst_case(case, plan=plan).objective == pytest.approx(2 * 200 + 50 + 100 + 100 + 50 * 10)


def test_a_period_may_have_no_demand():
    case = depots(2, {"period": "b"}, periods=[{"period": "a"}, {"period": "b"}], constraints=["sum(out_*_b) <= 1"])
    assert_agrees(robustcap.plan(case), 50 * 2)


def test_an_affine_policy_turns_from_one_depot_to_the_other():
    plan = robustcap.plan(depots(2, {"shortage_cost": 100}, constraints=["sum(out_*) <= 1"]), recourse="affine")
    assert plan.objective == pytest.approx(50 * 2)


def test_a_discount_and_a_partial_outage_are_proven():
    """Half of 80 is left. All 40 get the discount, and 10 go short."""
    depot = {"node": "A", "kind": "supplier", "capacity": 80, "unit_cost": 5, "outage": "50%"}
    case = case_of(
        nodes=[depot, {"node": "M", "kind": "market"}],
        arcs=[{"from": "A", "to": "M", "unit_cost": 0}],
        demand=[{"market": "M", "min": 20, "max": 50, "shortage_cost": 15}],
        breakpoints=[{"node": "A", "start": 35, "unit_cost": 1, "pricing": "all_units"}],
    )
    assert_agrees(robustcap.worst_case(case), 40 + 10 * 15)


def test_a_name_that_could_end_in_a_period_is_pointed_out():
    case = case_of(
        nodes=[{"node": "S", "kind": "supplier"}, *({"node": name, "kind": "market"} for name in ("M", "M_1"))],
        arcs=[{"from": "S", "to": "market", "unit_cost": 1}],
        demand=[{"market": "market", "nominal": 5}],
        periods=[{"period": 1}, {"period": 2}],
    )
    assert any('M_1 means "M" in this period' in note for note in robustcap.check(case).notes)


def test_a_history_cannot_stand_for_periods():
    with pytest.raises(robustcap.InputError, match="without the table periods"):
        robustcap.evaluate(depots(1, periods=[{"period": "a"}]), history=pd.DataFrame({"M": [1, 2]}))


def test_the_report_draws_each_period():
    page = render_page(robustcap.solve(growing()))
    assert all(f'"period":"{year}"' in page for year in range(2027, 2030))
    assert "Period by period" in page and "Old in 2029" in page


def test_the_causes_of_a_shortfall_have_their_period():
    causes = robustcap.flow(growing(capacity=20)).causes
    assert set(causes["period"]) == {"2029"}
    assert set(causes.loc[causes["cause"] == "capacity", "name"]) == {"Old", "New"}
