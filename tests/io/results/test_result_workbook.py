import dataclasses

import pandas as pd
import pytest
from openpyxl import load_workbook

import robustcap
from robustcap.errors import InputError
from robustcap.io.results import result_workbook
from robustcap.results import RESULT_FORMAT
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
