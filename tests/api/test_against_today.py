"""Today's network beside the plan, and studies of a given plan. The figures are worked out by hand."""

import json
from dataclasses import replace

import pandas as pd
import pytest

import robustcap
from robustcap.algorithms.outcome import between
from robustcap.algorithms.questions import study as studies
from robustcap.algorithms.questions.robust_plan import Planned
from robustcap.algorithms.questions.worst_demand import worst_demand
from robustcap.case.model import Design
from robustcap.report.text.wording import summarise
from tests.api.test_accounts import assert_balanced
from tests.random_cases import case_of
from tests.random_networks import random_future, random_network


def depots(shortage=20, **tables):
    """Today Old serves A at 2 a unit, up to its 100, and Far serves B at 9. New would serve B at 1."""
    return case_of(
        **{
            "settings": "setting,value; format,2; currency,EUR",
            "nodes": "node,kind,status,fixed_cost,opening_cost,closing_cost,owned_capacity,capacity_cost,groups; "
            "S,supplier,,,,,,,; Old,warehouse,existing,50,,,100,3,; Far,warehouse,existing,200,,30,,,; "
            "New,warehouse,candidate,100,40,,,,; A,market,,,,,,,North; B,market,,,,,,,South",
            "arcs": "from,to,unit_cost; S,Old,0; S,Far,0; S,New,0; Old,A,2; Far,B,9; New,B,1",
            "demand": f"market,nominal,min,max,shortage_cost; A,90,80,130,{shortage}; B,50,40,60,{shortage}",
        }
        | tables
    )


TODAY_NOMINAL, TODAY_WORST = 250 + 180 + 450, 250 + 200 + 30 * 20 + 540
PLAN_NOMINAL, PLAN_WORST = 220 + 90 + 180 + 50, 220 + 90 + 260 + 60


@pytest.fixture(scope="module")
def study():
    return robustcap.solve(depots())


def test_the_saving_is_todays_cost_less_the_plans(study):
    assert (study.today_nominal.objective, study.today.objective) == pytest.approx((TODAY_NOMINAL, TODAY_WORST))
    assert study.nominal_saving == pytest.approx(TODAY_NOMINAL - PLAN_NOMINAL)
    assert (study.worst_saving, study.worst_saving_bound) == pytest.approx([TODAY_WORST - PLAN_WORST] * 2)
    assert study.today.open == ("Old", "Far")
    assert dict(study.sites.dropna(subset="change")[["site", "change"]].to_numpy()) == {
        "Old": "enlarge",
        "Far": "close",
        "New": "open",
    }


def test_the_headline_is_the_change_and_its_worth(study):
    summary = summarise(study)
    assert summary.headline == (
        "Open New, close Far, and enlarge Old. Against today's network, this saves 340 EUR (38.6%) at nominal demand, "
        "and saves 960 EUR (60.4%) at the worst."
    )
    topics = [finding.topic for finding in summary.findings]
    assert topics.index("today") < topics.index("cost") < topics.index("why") < topics.index("bottlenecks")


@pytest.mark.parametrize(
    ("least", "most", "words"),
    [
        (900, 1000, "saves at least 900 EUR"),
        (900, None, "saves at least 900 EUR"),
        (-50, 1000, "has no proven saving"),
        (-50, -20, "costs at least 20 EUR more"),
    ],
)
def test_a_saving_at_the_worst_is_claimed_only_as_far_as_it_is_proven(study, least, most, words):
    assert (
        f"nominal demand, and {words}"
        in summarise(replace(study, worst_saving=least, worst_saving_bound=most)).headline
    )


def test_the_worst_case_is_explained_by_group(study):
    rows = study.why_worst.set_index("name")
    assert rows["extra_cost"].to_dict() == pytest.approx({"all demand": 90, "North": 80, "South": 10})
    assert rows.loc["North", ["nominal", "worst", "growth"]].tolist() == pytest.approx([90, 130, 4 / 9])


def test_a_network_that_cannot_serve_has_no_saving_at_the_worst():
    study = robustcap.solve(depots(shortage=""))
    assert (study.today.status, study.worst_saving, study.worst_saving_bound) == ("infeasible", None, None)
    assert study.nominal_saving == pytest.approx(TODAY_NOMINAL - PLAN_NOMINAL)
    assert summarise(study).headline.endswith("cannot serve every demand in the set: at one, it falls 30 units short.")


def test_today_may_break_a_rule():
    study = robustcap.solve(depots(rules="rule,name; open_Far = 0,lease ends"))
    assert study.today.objective == pytest.approx(TODAY_WORST)
    assert any('breaks "lease ends"' in note for note in study.notes)


def test_a_size_that_the_case_does_not_give_is_taken_at_its_best():
    study = robustcap.solve(depots(sizes="node,capacity,fixed_cost; Far,50,10; Far,60,25"))
    assert (study.today_nominal.objective, study.today.objective) == pytest.approx(
        (TODAY_NOMINAL + 10, TODAY_WORST + 25)
    )
    assert any("does not say which sizes" in note for note in study.notes)


def test_a_given_plan_gets_the_same_study_and_no_claim_to_be_best(tmp_path):
    (path := tmp_path / "mine.json").write_text(json.dumps({"open": ["Old", "New"], "capacities": {"Old": 10}}))
    study, summary = (found := robustcap.solve(depots(), plan=path)), summarise(found)
    worst = 220 + 30 + 220 + 20 * 20 + 60
    assert (study.objective, study.nominal_cost, study.worst_saving) == pytest.approx((worst, 480, TODAY_WORST - worst))
    assert summary.headline.startswith("As “mine” has it: open New") and "No plan" not in summary.guarantee
    assert study.comparison["plan"].tolist() == ["given", "nominal"]
    assert robustcap.flow(depots(), plan=path, at="max").objective == pytest.approx(worst)
    assert summarise(robustcap.solve(depots(shortage=""), plan=path)).headline.startswith("The plan “mine” cannot")


def test_a_plan_that_changes_nothing_saves_nothing():
    study = robustcap.solve(depots(), plan={"open": ["Old", "Far"], "capacities": {"Old": 0}})
    assert (study.nominal_saving, study.worst_saving, study.today.objective) == (0, 0, pytest.approx(TODAY_WORST))
    assert "keep today's sites as they are." in summarise(study).headline


def test_evaluate_gives_nominal_costs_and_where_the_plans_differ(study):
    judged = robustcap.evaluate(depots(), plans=[{"open": ["Old", "Far"], "capacities": {"Old": 0}}, study])
    assert judged.plans["nominal_cost"].tolist() == pytest.approx([TODAY_NOMINAL, PLAN_NOMINAL])
    plans, differences, *_ = summarise(judged).findings
    assert "“plan 2” saves 340 EUR (38.6%) at nominal demand, and saves 960 EUR (60.4%) at the worst" in plans.text
    assert differences.table.to_numpy().tolist() == [
        ["Old", 0, pytest.approx(30)],
        ["Far", "open", "closed"],
        ["New", "closed", "open"],
    ]


@pytest.mark.parametrize(("make", "seed"), [(random_network, 2), (random_future, 8), (random_future, 9)])
def test_today_is_the_plan_that_keeps_the_existing_sites_and_buys_nothing(make, seed):
    case = make(seed, features=("sites", "owned", "prices", "recipes"))
    study = robustcap.solve(case)
    kept = [name for name in case.candidates if case.elements[name].existing]
    plan = pd.DataFrame({"element": list(dict.fromkeys([*case.candidates, *case.sized]))})
    plan["open"] = [
        None if name not in case.candidates else "yes" if name in kept else "no" for name in plan["element"]
    ]
    plan["capacity"] = [0 if name in case.sized else None for name in plan["element"]]
    for today, same in ((study.today, robustcap.worst_case), (study.today_nominal, robustcap.flow)):
        assert today.objective == pytest.approx(same(case, plan=plan).objective, rel=2e-4)
        assert_balanced(today)
    assert study.why_worst["extra_cost"][0] == pytest.approx(study.worst_cost - study.nominal_cost)


def test_no_loss_is_claimed_against_sizes_that_today_may_not_have():
    nodes = "node,kind,status; S,supplier,; Far,warehouse,existing; B,market,"
    tables = {"arcs": "from,to,unit_cost; S,Far,0; Far,B,1", "demand": "market,nominal,max,shortage_cost; B,50,60,20"}
    study = robustcap.solve(depots(nodes=nodes, sizes="node,capacity,fixed_cost; Far,50,10; Far,60,25", **tables))
    assert (study.nominal_saving, study.nominal_saving_bound) == (pytest.approx(-15), None)
    assert "has no proven saving at nominal demand" in summarise(study).headline


def test_the_price_of_safety_runs_from_the_robust_plan_to_the_nominal_one(study):
    """Each unit bought at Old costs 3, and saves 18 at the worst."""
    plans = study.price_of_safety[["nominal_weight", "nominal_cost", "worst_bound"]].to_numpy().ravel()
    assert plans == pytest.approx([0, PLAN_NOMINAL, PLAN_WORST, 1, PLAN_NOMINAL - 90, PLAN_WORST + 450], rel=1e-4)
    text = next(finding.text for finding in summarise(study).findings if finding.topic == "safety")
    assert "saves 90 EUR at nominal demand, with a guarantee that is 450 EUR worse" in text


@pytest.mark.parametrize(("weight", "bought"), [(0, 30), (0.8, 30), (0.9, 0)])
def test_a_weighted_plan_keeps_its_guarantee_apart_from_its_blend(weight, bought):
    plan = robustcap.plan(depots(), nominal_weight=weight)
    nominal, worst = 450 + 3 * bought, 1080 - 15 * bought
    assert (plan.nominal_cost, plan.guarantee) == pytest.approx((nominal, worst), rel=1e-4)
    assert plan.objective == pytest.approx(weight * nominal + (1 - weight) * worst, rel=1e-4)
    summary = summarise(plan)
    assert f"costs at most {worst:,} EUR." in summary.guarantee
    assert [figure.value for figure in summary.figures] == pytest.approx([nominal, worst], rel=1e-4)


def test_an_existing_site_that_owns_no_capacity_is_pointed_out():
    case = depots()
    case = replace(case, nodes=tuple(replace(node, owned_capacity=0.0) for node in case.nodes))
    study = robustcap.solve(case, plan={"open": ["Old", "New"], "capacities": {"Old": 130}})
    assert study.today_nominal.objective == pytest.approx(250 + 90 * 20 + 450)
    assert any('no capacity at "Old"' in note for note in study.notes)
    assert summarise(study).headline.endswith("Today, 64.3% of nominal demand goes unserved.")


def test_of_two_plans_with_one_guarantee_the_cheaper_at_nominal_demand_is_chosen(monkeypatch):
    """Either depot costs 300 at the worst demand of 100. At the nominal 20, Owned costs 220 and Hired 60."""
    case = case_of(
        nodes="node,kind,status,fixed_cost; Owned,supplier,candidate,200; Hired,supplier,candidate,; A,market,,",
        arcs="from,to,unit_cost; Owned,A,1; Hired,A,3",
        demand="market,nominal,min,max; A,20,0,100",
    )
    monkeypatch.setattr(studies, "robust_plan", stopped_at("Owned", 300))
    found = robustcap.solve(case)
    assert (found.status, found.open, found.objective) == ("optimal", ("Hired",), pytest.approx(300))
    assert (found.nominal_cost, found.costs["cost"].sum()) == pytest.approx((60, 300))
    assert found.price_of_safety is None


@pytest.mark.parametrize(("rule", "opened"), [("open_Old <= 1", ("Old",)), ("open_Old <= 0", ("Dear",))])
def test_a_search_that_is_cut_short_gives_way_to_todays_network_if_the_rules_allow(monkeypatch, rule, opened):
    case = case_of(
        settings="setting,value; format,2",
        nodes="node,kind,status,fixed_cost; Old,supplier,existing,100; Dear,supplier,candidate,900; A,market,,",
        arcs="from,to,unit_cost; Old,A,1; Dear,A,1",
        demand="market,nominal,min,max; A,20,0,100",
        rules=f"rule; {rule}",
    )
    monkeypatch.setattr(studies, "robust_plan", stopped_at("Dear", 50))
    monkeypatch.setattr(studies, "_plan_for", lambda *_: None)
    found = robustcap.solve(case)
    cost = 100 if opened == ("Old",) else 900
    assert (found.status, found.open, found.lower_bound) == ("feasible", opened, 50)
    assert (found.objective, found.nominal_cost) == pytest.approx((cost + 100, cost + 20))
    assert found.worst_saving == pytest.approx(100 - cost)


def old_and_new(**tables):
    """Old costs 1,000 at the worst demand and 920 at nominal. New costs 900 and 820."""
    nodes = "node,kind,status,fixed_cost,capacity; Old,supplier,existing,900,; New,supplier,candidate,800,; A,market,,,"
    usual = {"nodes": nodes, "arcs": "from,to,unit_cost; Old,A,1; New,A,1"}
    return case_of(settings="setting,value; format,2", demand="market,nominal,min,max; A,20,0,100", **usual | tables)


def test_a_search_that_ends_on_todays_network_still_gives_its_own_worst_cost(monkeypatch):
    monkeypatch.setattr(studies, "robust_plan", stopped_at("Old", 800))
    found = robustcap.solve(old_and_new())
    assert (found.open, found.worst_saving, found.nominal_saving) == (("New",), pytest.approx(100), pytest.approx(100))


def test_a_design_that_costs_less_than_the_lower_bound_refutes_it(monkeypatch):
    monkeypatch.setattr(studies, "robust_plan", stopped_at("Old", 950))
    found = robustcap.solve(old_and_new())
    assert (found.status, found.lower_bound, found.objective) == ("feasible", None, pytest.approx(900))


def test_a_given_plan_that_fails_at_the_worst_is_still_set_against_today(tmp_path):
    nodes = (
        "node,kind,status,fixed_cost,capacity; Old,supplier,existing,900,; New,supplier,candidate,800,50; A,market,,,"
    )
    case = old_and_new(nodes=nodes)
    found = robustcap.solve(case, plan=robustcap.flow(case))
    assert (found.status, found.nominal_cost, found.nominal_saving) == ("infeasible", 820, 100)
    assert (found.today.objective, found.worst_saving) == (pytest.approx(1000), None)
    assert "saves 100 (10.9%) at nominal demand" in summarise(found).headline
    for kind in ("html", "xlsx", "json"):
        assert robustcap.save(found, tmp_path / f"study.{kind}").stat().st_size


def test_an_open_site_whose_capacity_is_all_bought_is_said_to_have_none_today():
    nodes = "node,kind,status,fixed_cost,capacity_cost; Old,supplier,existing,900,; New,supplier,,,2; A,market,,,"
    assert any('no capacity at "New"' in note for note in robustcap.solve(old_and_new(nodes=nodes)).notes)


def test_a_scenario_that_closes_a_site_claims_no_saving_against_today():
    case = old_and_new(scenarios="scenario,change; Gone,close = Old")
    savings = robustcap.scenarios(case, run="solve", checkpoint=None).table["nominal_saving"]
    assert savings[0] == pytest.approx(100) and pd.isna(savings[1])


def stopped_at(site, lower):
    """A search for the plan that ends with this site open, and this lower bound."""

    def search(case, region, context):
        worst = worst_demand(case, region, context, Design(frozenset([site])))
        outcome = between(context, worst.upper, lower, worst.upper, worst.routed)
        return Planned(outcome, worst.objective, guarantee=worst.upper, worst_floor=worst.lower)

    return search
