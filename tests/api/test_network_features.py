"""Each feature of format 2 on a network small enough to work out by hand."""

import openpyxl
import pytest

import robustcap
from robustcap.report.text.wording import summarise
from tests.random_cases import case_of


def network(**tables):
    return case_of(settings="setting,value; format,2", **tables)


def parts(answer):
    return {part: cost for part, cost in answer.costs.itertuples(index=False) if cost}


SITES = network(
    nodes="node,kind,status,fixed_cost,opening_cost,closing_cost,capacity_cost,owned_capacity,capacity; S,supplier; "
    "Old,warehouse,existing,500,,70; Kept,warehouse,existing,10,,,2,30,50; New,warehouse,candidate,20,5; M,market",
    arcs="from,to,unit_cost; supplier,warehouse,0; Old,M,1; Kept,M,1; New,M,4",
    sizes="node,capacity,fixed_cost; New,20,10; New,45,30; New,200,100",
    demand="market,nominal,max; M,60,90",
)
SOURCING = network(
    nodes="node,kind,capacity,sourcing; A,supplier,50; B,supplier; M,market,,single; N,market,,single",
    arcs="from,to,unit_cost; A,M,1; A,N,1; B,M,3; B,N,2",
    demand="market,nominal,spread; M,40,25%; N,40,25%",
)
BIKES = {
    "nodes": "node,kind,capacity; Mill,supplier; P,plant,45; M,market",
    "arcs": "from,to,unit_cost; Mill,P,1; P,M,0",
    "products": "product,weight; tube,2; frame,1; bike,1.5",
    "recipes": "product,input,quantity; frame,tube,3; bike,frame,1",
    "production": "node,product,unit_cost,capacity; P,frame,4,; P,bike,5,",
    "demand": "market,product,nominal,min,max; M,bike,20,10,30",
}
SHOP = {
    "nodes": "node,kind,capacity; S,supplier,100; M,market",
    "arcs": "from,to,unit_cost; S,M,3",
    "demand": "market,nominal,min,max,price,shortage_cost; M,80,50,130,10,1",
}


def test_sites_are_kept_closed_enlarged_and_sized():
    plan = robustcap.plan(SITES)
    assert (plan.open, plan.capacities.to_dict()) == (("Kept", "New"), {"Kept": pytest.approx(20, rel=1e-4), "New": 45})
    expected = {"fixed": 10 + 20 + 30, "opening": 5, "closing": 70, "capacity": 40, "transport": 50 + 4 * 40}
    assert parts(plan) == pytest.approx(expected, rel=1e-4)
    assert plan.loads.set_index("element")["capacity"][["Kept", "New"]].tolist() == pytest.approx([50, 45])
    assert summarise(plan).headline == "Open New, close Old, enlarge Kept, and size New at 45."


def test_a_single_source_must_hold_for_every_demand():
    plan = robustcap.plan(SOURCING)
    assert (plan.objective, plan.sources.to_dict()) == (pytest.approx(50 + 2 * 50), {"M": "A->M", "N": "B->N"})
    assert robustcap.flow(SOURCING, at=[20, 30]).objective == 50


@pytest.mark.parametrize("case", [SITES, SOURCING], ids=["sites", "sourcing"])
@pytest.mark.parametrize("name", ["plan.json", "plan.xlsx"])
@pytest.mark.usefixtures("in_process")
def test_a_stored_plan_is_read_back_whole(case, name, tmp_path):
    plan = robustcap.plan(case)
    robustcap.save(plan, tmp_path / name)
    again = robustcap.worst_case(case, plan=tmp_path / name)
    assert (again.objective, again.notes) == (pytest.approx(plan.worst_found), plan.notes)
    swept = robustcap.sweep(case, vary=["scale = 1"], run="worst-case", plan=tmp_path / name)
    assert swept.table["objective"].tolist() == pytest.approx([plan.worst_found])


def test_a_source_is_edited_by_the_name_of_its_site(tmp_path):
    robustcap.save(robustcap.plan(SOURCING), path := tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(path)
    assert [cell.value for cell in book["plan"]["E"]] == ["source", "A->M", "B->N"]
    book["plan"]["E2"] = "B"
    book.save(path)
    assert robustcap.worst_case(SOURCING, plan=path).objective == pytest.approx(3 * 50 + 2 * 50)


@pytest.mark.parametrize(
    ("case", "plan", "message"),
    [
        (SITES, {"open": ["New"]}, "gives it no size. Give one of 20, 45, 200"),
        (SITES, {"open": ["New"], "capacities": {"New": 50}}, "has no size of 50"),
        (SITES, {"open": [], "capacities": {"New": 45}}, "is closed, but has a capacity"),
        (SITES, {"open": ["Kept"], "capacities": {"Kept": 50}}, "bought beyond the 30 owned"),
        (SITES, {"open": [], "sources": {"M": "Old"}}, "is not single in the case"),
        (SOURCING, {"open": [], "sources": {"M": "A"}}, '"N" is single-sourced, but the plan gives it no source'),
        (SOURCING, {"open": [], "sources": {"M": "A", "N": "C"}}, "Choose from A, B"),
    ],
)
def test_a_plan_that_does_not_fit_is_refused(case, plan, message):
    with pytest.raises(robustcap.InputError, match=message):
        robustcap.worst_case(case, plan=plan)


def test_a_plant_is_loaded_by_what_it_sends_out():
    worst = robustcap.worst_case(network(**BIKES))
    assert parts(worst) == pytest.approx({"production": 30 * 9, "transport": 30 * 3 * 2})
    assert worst.loads.set_index("element")["load"][["P", "Mill"]].tolist() == pytest.approx([45, 180])
    assert worst.production[["product", "quantity"]].values.tolist() == [["frame", 30], ["bike", 30]]


def test_a_plant_without_a_recipe_is_a_source():
    case = network(
        nodes="node,kind; P,plant; M,market",
        arcs="from,to,unit_cost; P,M,2",
        production="node,product,unit_cost,capacity; P,ore,5,25",
        demand="market,product,nominal,max,shortage_cost; M,ore,20,30,100",
    )
    assert robustcap.worst_case(case).objective == pytest.approx(25 * 7 + 5 * 100)


@pytest.mark.parametrize(
    ("change", "cause", "sentence"),
    [
        (
            {"production": "node,product,capacity; P,frame,25; P,bike,"},
            "production",
            "P (frame) is at its capacity of 25",
        ),
        ({"supply": "supplier,product,nominal; Mill,tube,70"}, "supply", "The supply at Mill (tube) runs out at 70"),
        (
            {"arcs": "from,to,status; Mill,P,closed; P,M,"},
            "input",
            'P cannot make "frame": no open route brings it "tube"',
        ),
        ({"limits": "limit,name; 2 made_P_frame + made_P_bike <= 80,hours"}, "limit", 'The limit "hours" stands in'),
        ({"limits": "limit,name; load_P >= 20,floor"}, "limit", 'The limit "floor" cannot be met'),
        ({"limits": "limit,name; load_Mill - load_Mill->P + dem_M_bike <= 25,odd"}, "limit", '"odd" cannot be met'),
    ],
)
def test_an_unservable_demand_names_what_is_at_fault(change, cause, sentence):
    answer = robustcap.worst_case(network(**BIKES | change))
    assert answer.status == "infeasible"
    assert cause in set(answer.causes["cause"])
    assert sentence in " ".join(answer.notes)


def test_sourcing_is_named_where_it_is_at_fault():
    case = network(
        nodes="node,kind,capacity,sourcing; A,supplier,50; B,supplier,50; M,market,,single",
        arcs="from,to; supplier,M",
        demand="market,nominal; M,60",
    )
    assert "M may draw on only one source." in robustcap.flow(case).notes


def test_with_a_minimum_load_it_is_low_demand_that_closes_a_site():
    case = network(
        nodes="node,kind,status; S,supplier; W,warehouse,candidate; M,market",
        arcs="from,to,unit_cost; S,W,0; W,M,1; S,M,5",
        demand="market,nominal,min,max,shortage_cost; M,50,30,70,99",
        limits="limit; load_W >= 40 open_W",
    )
    assert (robustcap.flow(case).open, robustcap.plan(case).open) == (("W",), ())
    failed = robustcap.worst_case(case, plan={"open": ["W"]})
    assert (failed.status, failed.demand["dem_M"]) == ("infeasible", pytest.approx(30))
    assert robustcap.evaluate(case, plans=[{"open": ["W"]}]).plans["status"].tolist() == ["infeasible"]


def test_a_limit_that_is_tight_only_at_low_demand_is_not_taken_for_plenty():
    case = network(
        nodes="node,kind; A,supplier; B,supplier; M,market; N,market",
        arcs="from,to,unit_cost; A,M,1; B,M,9; B,N,0",
        demand="market,min,max; M,10,10; N,0,5",
        limits="limit; load_A <= 100000 dem_N",
    )
    assert robustcap.worst_case(case, method="exact").objective == pytest.approx(90, rel=1e-4)


@pytest.mark.parametrize("method", ["auto", "exact", "kkt", "product-lp", "vertices"])
def test_with_prices_the_least_demand_is_the_worst(method):
    worst = robustcap.worst_case(network(**SHOP), method=method)
    assert (worst.status, worst.objective, worst.demand["dem_M"]) == ("optimal", pytest.approx(-350), pytest.approx(50))
    assert parts(worst) == pytest.approx({"transport": 150, "revenue": -500})


@pytest.mark.usefixtures("in_process")
def test_with_prices_the_words_are_of_profit():
    case = network(**SHOP)
    study = summarise(robustcap.solve(case))
    assert study.headline == "With the network as it is, the worst demand gives a profit of 350."
    assert {figure.label: figure.value for figure in study.figures} == pytest.approx(
        {"Best profit": 700, "Nominal profit": 560, "Worst profit": 350}
    )
    assert summarise(robustcap.flow(case)).headline == "The greatest profit for this demand is 560."
    assert summarise(robustcap.bounds(case)).headline == "The profit is at most 700 and at least -130."
    judged = summarise(robustcap.evaluate(case))
    assert judged.headline.startswith("Whatever demand in the set occurs, the profit is at least 350.")
    assert judged.findings[0].table[["best_profit", "worst_profit"]].values.tolist() == [pytest.approx([700, 350])]
    swept = summarise(robustcap.sweep(case, vary=["price of dem_M = 5, 20"], run="worst-case"))
    assert swept.headline.startswith("Worst-case profit runs from 100 (")


def test_a_metric_may_name_what_is_made():
    case = network(**BIKES)
    judged = robustcap.evaluate(case, plans=[robustcap.plan(case, recourse="static")], metrics=["2 made_P_frame"])
    assert judged.metrics[["low", "high"]].values.tolist() == [pytest.approx([20, 60])]


@pytest.mark.parametrize(("case", "what"), [(SITES, "sizes"), (SOURCING, "single sources")], ids=["sizes", "sourcing"])
@pytest.mark.usefixtures("in_process")
def test_a_model_that_cannot_take_a_feature_names_it(case, what, tmp_path):
    with pytest.raises(robustcap.InputError, match=f"cannot choose {what}"):
        robustcap.build_model(case, "flow")
    (own := tmp_path / "own.py").write_text(
        "import pyomo.environ as pyo\nfrom robustcap.formulations.data import declare_data\n"
        "model = pyo.AbstractModel()\ndeclare_data(model)\nmodel.x = pyo.Var(bounds=(0, 1))\n"
        "model.cost = pyo.Objective(rule=lambda m: m.x)\n"
    )
    runs = robustcap.bench([case], models=[own]).table
    assert "declares no data for" in runs.set_index("variant")["message"]["own.py"]
