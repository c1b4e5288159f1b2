import json

import openpyxl
import pandas as pd
import pytest

import robustcap
from robustcap.api.output import save
from robustcap.case.model import Design, StoredPlan
from robustcap.errors import InputError
from robustcap.examples import example_path
from robustcap.io.results.plans import read_plan
from robustcap.results import Plan
from tests.io.sample_tables import case, workbook

CASE = case(
    nodes="node,kind,status,capacity,capacity_cost\nS,supplier,,,1\nW,warehouse,candidate,500,2\n"
    "7,warehouse,candidate,500,2\nX,plant,candidate,90,\nA,market,,,\nZürich,market,,,",
    rules="name,rule\none site,open_W + open_7 <= 1",
)
DESIGN = Design(frozenset({"W"}), {"S": 300, "W": 250.5, "7": 0})
GOOD = {"open": ["W"], "capacities": {"S": 300, "W": 250.5}}
TERM = {"decision": "flow", "name": "W->A", "product": None, "quantity": "dem_A", "coefficient": 1}


def refusal(source):
    with pytest.raises(InputError) as caught:
        read_plan(source, CASE)
    return str(caught.value)


def test_json(tmp_path):
    policy = [TERM, TERM | {"quantity": None, "coefficient": -2.5}]
    (tmp_path / "mine.json").write_text(json.dumps(GOOD | {"policy": policy, "status": "optimal"}), "utf-16")
    terms = {("flow", "W->A", "", "dem_A"): 1, ("flow", "W->A", "", ""): -2.5}
    assert read_plan(tmp_path / "mine.json", CASE) == StoredPlan("mine", DESIGN, terms)


@pytest.mark.parametrize(("yes", "no"), [("Yes", "no"), (1, 0), (True, False), ("x", None), ("open", "closed")])
def test_a_typed_workbook(tmp_path, yes, no):
    plan = [["My plan"], [], ["Element", "Open?", "Capacity"], ["S", None, "300"], ["W ", yes, "250,5"], [7, no, "-"]]
    path = workbook(tmp_path, plan=[*plan, ["Total", None, 550.5]], policy=[list(TERM), list(TERM.values())])
    assert read_plan(path, CASE) == StoredPlan("case", DESIGN, {("flow", "W->A", "", "dem_A"): 1})


def test_the_plan_sheet_saved_as_csv_or_given_as_a_dataframe(tmp_path):
    frame = pd.DataFrame({"element": ["S", "W"], "type": "node", "open": [None, "yes"], "capacity": [300, 250.5]})
    frame.to_csv(tmp_path / "edited.csv", sep=";", decimal=",", index=False)
    assert read_plan(tmp_path / "edited.csv", CASE) == StoredPlan("edited", DESIGN)
    assert read_plan(frame, CASE).design == DESIGN


def test_rounding_is_forgiven():
    design = read_plan({"open": ["W"], "capacities": {"S": -1e-9, "W": 500.0001, "7": 1e-9}}, CASE).design
    assert design.capacities == {"S": 0, "W": 500, "7": 0}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"open": None}, "holds no plan"),
        ({"format": 2}, "Upgrade"),
        ({"open": "W"}, "list of names"),
        ({"open": ["W", "x"]}, 'Did you mean "X"?'),
        ({"open": ["W", ["X"]]}, "not a node or arc"),
        ({"capacities": {"S": 1, "W": 501}}, "above its limit of 500"),
        ({"capacities": {"S": 1, "W": -1}}, "negative"),
        ({"capacities": {"S": 1, "W": "lots"}}, 'For "W", capacity is "lots"'),
        ({"capacities": {"S": 1, "W": 1, "7": 5}}, '"7" is closed, but has a capacity of 5'),
        ({"capacities": {"S": 1, "W": 1, "A": 5}}, "no capacity_cost"),
        ({"capacities": {"W": 1}}, '"S" is open, but the plan gives it no capacity'),
        ({"open": ["W", "7"], "capacities": {"S": 1, "W": 1, "7": 1}}, 'breaks the rule "one site"'),
        ({"policy": [TERM | {"name": "W"}]}, '"W" is not an arc'),
        ({"policy": [TERM | {"quantity": "dem_B"}]}, "not a quantity"),
        ({"policy": [TERM | {"coefficient": None}]}, "coefficient is blank"),
        ({"policy": [TERM, TERM]}, "already in row 1"),
    ],
)
def test_plans_that_do_not_fit(change, message):
    assert message in refusal(GOOD | change)


def test_every_fault_of_a_sheet_is_located(tmp_path):
    plan = "element,type,open,capacity\nS,arc,,5\nW,node,maybe,5\nA,node,no,\nX,node,yes,\nX,node,no,"
    cells = [line.split(":")[0] for line in refusal(workbook(tmp_path, plan=plan)).splitlines()]
    assert cells == ["plan!B2", "plan!C3", "plan!C4", "plan!A6"]


def test_workbooks_that_hold_no_usable_plan(tmp_path):
    assert "holds no plan" in refusal(workbook(tmp_path))
    assert "column open is missing" in refusal(workbook(tmp_path, plan="element,opne\nW,yes"))
    assert "Upgrade" in refusal(workbook(tmp_path, plan="element,open\nW,yes", settings="setting,value\nformat,2"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{\n"open": [W]}', "row 2: This is not valid JSON"),
        ("[]", "holds no plan"),
        ('{"open": [], "capacities": {"S": 1, "S": 2}}', "twice"),
        ('{"open": [], "capacities": {"S": NaN}}', "not a number"),
        pytest.param("[" * 100_000, "nested too deeply", id="deep"),
    ],
)
def test_bad_json(tmp_path, text, message):
    (tmp_path / "plan.json").write_text(text)
    assert message in refusal(tmp_path / "plan.json")


@pytest.mark.parametrize("name", ["saved.xlsx", "saved.json"])
def test_a_saved_result_reads_back(tmp_path, name):
    choices = {"open": ("W",), "capacities": pd.Series(DESIGN.capacities), "policy": pd.DataFrame([TERM])}
    save(Plan(command="plan", status="optimal", objective=1.0, case=CASE, **choices), tmp_path / name)
    assert read_plan(tmp_path / name, CASE) == StoredPlan("saved", DESIGN, {("flow", "W->A", "", "dem_A"): 1})


def test_a_site_opened_by_hand_in_a_written_plan_needs_a_capacity(tmp_path):
    sites = robustcap.load(example_path("zeng_zhao"))
    path = robustcap.save(robustcap.flow(sites, at="min"), tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(path)
    assert [cell.value for cell in book["plan"][3]] == ["F1", "node", "no", None]
    book["plan"]["C3"] = "yes"
    book.save(path)
    with pytest.raises(InputError, match=r"plan!D3.*capacity"):
        robustcap.evaluate(sites, plans=[path])
