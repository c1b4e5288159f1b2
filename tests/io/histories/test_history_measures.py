"""Telling demand from the figures beside it, and naming what was not read."""

import pandas as pd
import pytest

import robustcap
from robustcap.errors import InputError
from robustcap.io.histories.history import read_history

CASE = {
    "nodes": pd.DataFrame({"node": ["S", "A", "Price"], "kind": ["supplier", "market", "market"]}),
    "arcs": pd.DataFrame({"from": "S", "to": ["A", "Price"], "unit_cost": 1}),
    "demand": pd.DataFrame({"market": ["A", "Price"], "max": 100}),
}


def wide(*headings):
    return pd.DataFrame({"period": [1, 2, 3]} | {name: [k + 0.5, k * k + 2, 3] for k, name in enumerate(headings)})


def long(*headings):
    return pd.concat([wide(*headings).assign(market=market) for market in ("A", "Price")], ignore_index=True)


@pytest.mark.parametrize(
    "table",
    [
        long("Weekly_Sales", "Temperature", "Fuel_Price"),
        long("units sold", "x17"),
        wide("North", "South", "temp"),
        wide("North", "South", "Outside (°C)"),
        wide("sales_north", "sales_south", "avgPrice"),
        wide("units", "sales"),
    ],
)
def test_the_planner_is_asked_which_column_is_demand(table):
    with pytest.raises(InputError, match="--value") as caught:
        read_history(table)
    assert all(f'"{name}"' in str(caught.value) for name in table.columns.difference(["period", "market"]))


@pytest.mark.parametrize(
    "headings",
    [("Costa Rica", "Temple", "Windsor"), ("Retail", "Direct Sales"), ("revenue N", "revenue S"), ("M1", "M2")],
)
def test_a_column_for_each_market_needs_no_option(headings):
    past = read_history(wide(*headings).rename(columns={"period": "year"}))
    assert (tuple(past.values), past.notes) == (headings, ())


@pytest.mark.parametrize("value", [["sales N", "Sales_S"], "Sales*"])
def test_several_columns_may_be_demand(value):
    past = read_history(wide("sales N", "price", "sales S"), value=value)
    assert past.values.to_dict("list") == {"sales N": [0.5, 2, 3], "sales S": [2.5, 6, 3]}
    assert past.notes == ('Columns of the history that were not used: "price".',)
    with pytest.raises(InputError, match='Did you mean "price"'):
        read_history(wide("sales N", "price"), value="prize")


def test_a_case_settles_it_by_its_names_and_never_adds_up_unlike_figures():
    case = robustcap.load(CASE)
    assert list(read_history(wide("A", "Price", "temperature"), case=case).values) == ["dem_A", "dem_Price"]
    with pytest.raises(InputError, match="Which is the demand"):
        read_history(long("shipped", "temperature"), case=case)
    assert list(read_history(long("shipped", "temperature"), case=case, value="shipped").values["dem_A"]) == [0.5, 2, 3]


def test_measures_may_be_rows():
    past = read_history(long("sales", "price").melt(["period", "market"]))
    assert past.values.to_dict("list") == {"A": [0.5, 2, 3], "Price": [0.5, 2, 3]}
    assert '"price"' in past.notes[0]


def test_filled_sheets_and_columns_that_were_not_read_are_named(tmp_path):
    table = wide("A", "Price", "# temperature").assign(notes=["Total outage", None, None], owner="Kim")
    with pd.ExcelWriter(tmp_path / "past.xlsx") as book:
        table.to_excel(book, sheet_name="history", index=False)
        book.sheets["history"]["J3"] = 17
        for name in ("returns", "Notes", "# draft"):
            table.to_excel(book, sheet_name=name, index=False)
        book.book.create_sheet("empty")
    past = read_history(tmp_path / "past.xlsx", case=robustcap.load(CASE))
    assert past.values.to_dict("list") == {"dem_A": [0.5, 2, 3], "dem_Price": [1.5, 3, 3]}
    assert past.notes == (
        'The history was read from the sheet "history", and not from "returns". '
        "Any demand there belongs on that sheet too.",
        'Columns of the history that were not used: "owner", J (no heading).',
    )
    assert set(past.notes) <= set(robustcap.evaluate(CASE, history=tmp_path / "past.xlsx").notes)
