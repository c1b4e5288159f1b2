import dataclasses

import pandas as pd
import pytest
from openpyxl import load_workbook

import robustcap
from robustcap.errors import InputError
from robustcap.io.results import result_workbook
from robustcap.results import RESULT_FORMAT
from tests.api.test_against_today import depots
from tests.report.samples import AWKWARD, Survey, evaluation, study


def saved(result, folder):
    return load_workbook(robustcap.save(result, folder / "out.xlsx"))


def test_it_opens_on_the_decision_with_costs_as_numbers(tmp_path):
    book = saved(study(), tmp_path)
    assert book.active.title == "summary"
    lines = {row[0]: row[1] for row in book.active.values}
    assert "Open Depot, and buy capacity there." in lines
    assert (lines["Nominal cost (EUR)"], lines["Worst cost (EUR)"]) == (980, 1200)
    assert dict(book["settings"].values)["format"] == RESULT_FORMAT


def test_the_plan_has_every_candidate_and_the_only_copy_of_the_capacities(tmp_path):
    book = saved(study(capacities=pd.Series({"Depot": 1000 / 3})), tmp_path)
    assert list(book["plan"].values) == [
        ("element", "type", "open", "capacity"),
        ("Depot", "node", "yes", pytest.approx(1000 / 3, rel=1e-15)),
        ("Spare", "node", "no", None),
    ]
    assert "capacities" not in book.sheetnames


def test_a_sized_arc_that_is_no_candidate_has_a_blank_for_open():
    case = study().case
    case = dataclasses.replace(case, arcs=(dataclasses.replace(case.arcs[0], capacity_cost=1.0), *case.arcs[1:]))
    result = study(case=case, capacities=pd.Series({"Depot": 240.0, "Plant->Depot": 7.0}))
    element, kind, is_open, capacity = result_workbook.plan_table(result).iloc[-1]
    assert (element, kind, pd.isna(is_open), capacity) == ("Plant->Depot", "arc", True, 7)


def test_a_policy_keeps_all_its_columns(tmp_path):
    rows = [("flow", "Depot->East", None, None, 5.0), ("flow", "Depot->East", None, "dem_East", 0.9)]
    columns = ("decision", "name", "product", "quantity", "coefficient")
    book = saved(study(policy=pd.DataFrame(rows, columns=columns)), tmp_path)
    assert list(book["policy"].values) == [columns, *rows]


def test_tables_have_frozen_headers_formats_and_fitted_widths(tmp_path):
    book = saved(study(east="A market with a rather long name"), tmp_path)
    loads = book["loads"]
    assert loads.freeze_panes == "A2"
    assert (loads["E2"].value, loads["E2"].number_format, loads["C2"].number_format) == (0.6, "0.00%", "#,##0")
    assert loads.column_dimensions["A"].width > len("Depot->A market with a rather long name")
    assert list(book["trace"].values)[2] == (2, 1200, 1200, 150, 100)
    assert book["nominal_flows"]["D2"].value == 200


@pytest.mark.parametrize("name", ["=1+1", "#REF!", "001", "-A1", "@SUM(A1)"])
def test_names_stay_text(tmp_path, name):
    book = saved(study(**AWKWARD | {"site": name, "spare": "=A1"}, notes=("=2+2",)), tmp_path)
    assert (book["plan"]["A2"].value, book["plan"]["A2"].quotePrefix) == (name, True)
    assert {cell.data_type for sheet in book for row in sheet.iter_rows() for cell in row} == {"s", "n"}


@pytest.mark.parametrize("name", ["R&D </sheetData>", " Łódź ", "two\r\nlines"])
def test_names_come_back_as_they_were(tmp_path, name):
    assert saved(study(site=name), tmp_path)["plan"]["A2"].value == name


def test_a_character_that_a_workbook_cannot_hold_is_replaced(tmp_path):
    assert saved(study(site="a\x07b"), tmp_path)["plan"]["A2"].value == "a\ufffdb"


def test_results_without_a_design_have_no_plan(tmp_path):
    assert saved(evaluation(), tmp_path).sheetnames == ["summary", "plans", "ranges", "replay", "settings"]
    book = saved(Survey(command="survey", status="optimal", table=pd.DataFrame({"a": [1, None]})), tmp_path)
    assert book.sheetnames == ["summary", "table", "settings"]
    assert dict(book["settings"].values)["volume"] == 12.5


def test_a_table_that_no_sheet_can_hold_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(result_workbook, "MAX_ROWS", 2)
    with pytest.raises(InputError, match="too large for a workbook"):
        saved(study(), tmp_path)
    assert not list(tmp_path.iterdir())


@pytest.fixture(scope="module")
def against_today(tmp_path_factory):
    result = robustcap.solve(depots())
    return result, robustcap.save(result, tmp_path_factory.mktemp("study") / "study.xlsx")


def test_the_summary_has_the_saving_and_charts_of_its_own_tables(against_today):
    result, path = against_today
    sheet = load_workbook(path)["summary"]
    lines = {row[0]: row[1:4] for row in sheet.values}
    assert lines["Saving at nominal demand (EUR)"][0] == pytest.approx(result.nominal_saving)
    assert lines["total"] == pytest.approx((result.today_nominal.objective, result.nominal_cost, result.nominal_saving))
    by_part, _, safety = sheet._charts

    def drawn(values):
        return [cell.value for (cell,) in sheet[values.numRef.f.partition("!")[2]]]

    assert [sum(drawn(series.val)) for series in by_part.series] == pytest.approx(lines["total"][:2])
    assert drawn(safety.series[0].xVal) == pytest.approx(result.price_of_safety["nominal_cost"].tolist())


def test_each_sheet_of_a_routing_says_its_demand_in_a_last_column(against_today):
    sheets = pd.read_excel(against_today[1], sheet_name=None, engine="openpyxl")
    said = {name: set(sheets[name].iloc[:, -1]) for name in sheets if name.endswith("flows")}
    assert said == {
        "flows": {"worst demand"},
        "nominal_flows": {"nominal demand"},
        "today_flows": {"today, worst demand"},
        "today_nominal_flows": {"today, nominal demand"},
    }
    assert "at" not in sheets["plan"] and set(sheets) - {"summary"} <= set(sheets["summary"].iloc[:, 0])


def test_a_study_is_read_back_quietly_and_not_taken_for_a_case(against_today):
    result, path = against_today
    again = robustcap.flow(depots(), plan=path)
    assert (again.objective, again.notes) == (pytest.approx(result.nominal_cost), ())
    assert not result_workbook.holds_case(path)
