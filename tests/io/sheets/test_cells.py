import datetime as dt
import math

import pandas as pd
import pytest

from robustcap.io.sheets.cells import CellError, decimal_marks, read_number, read_text
from robustcap.io.sheets.grid import Grid, grid_from_frame
from tests.io.sample_tables import read_grids, workbook


@pytest.mark.parametrize(
    ("text", "value"),
    [
        (" 12 ", 12), ("'12", 12), ("+3", 3), ("−4.5", -4.5), (".5", 0.5), (",5", 0.5), ("1E+03", 1000),
        ("1,5e3", 1500), ("１．５", 1.5), ("2.5-", -2.5),
        ("12,5", 12.5), ("0,125", 0.125), ("1234,567", 1234.567), ("1,234.5", 1234.5), ("1.234,5", 1234.5),
        ("1,234,567", 1234567), ("1.234.567", 1234567), ("1\u202f234,5", 1234.5), ("1 234", 1234), ("1'234.5", 1234.5),
        ("12,34,567", 1234567), ("$1,200.50", 1200.5), ("12,50\u00a0€", 12.5), ("-£3", -3), ("$-3", -3),
        ("($7.25)", -7.25), ("inf", math.inf), ("Unlimited", math.inf), ("∞", math.inf),
    ],
)  # fmt: skip
def test_numbers_that_need_no_context(text, value):
    assert read_number(text, None) == value


@pytest.mark.parametrize(
    "cell",
    ["1,2,3", "1.2.3", "12 34", "1,23.5", "1_000", "nan", "n/a", "5%", "5k", "12 EUR", "10-20", "--5", ".", "$", "#N/A",
     True, dt.date(2024, 5, 1)],
)  # fmt: skip
def test_what_is_not_a_number(cell):
    with pytest.raises(CellError):
        read_number(cell)


def test_three_digits_after_a_mark_need_context():
    assert (read_number("1,234", "."), read_number("1,234", ",")) == (1234, 1.234)
    with pytest.raises(CellError, match=r"could be 1\.234 or 1234\. Write 1\.2340 or 1234"):
        read_number("1,234", None)


@pytest.mark.parametrize(
    ("delimiter", "columns", "marks"),
    [
        (",", [["1,234"]], ["."]),
        (";", [["1,234"]], [","]),
        (";", [["1.234"]], [None]),
        (";", [["1.234"], ["2,5"]], [",", ","]),
        (";", [["1.200"], ["48.85"]], [None, "."]),
        (",", [["1,234"], ["2,5"]], [None, ","]),
        (",", [["1.125", "2,5"]], [None]),
        ("\t", [["1,234", "2.5"]], ["."]),
        (None, [["1,234", 2.5]], [None]),
        (None, [["1,234", "2.5", "2,5"]], [None]),
    ],
)
def test_what_settles_the_decimal_mark(delimiter, columns, marks):
    assert decimal_marks(Grid("t", [], delimiter), columns) == marks


@pytest.mark.parametrize(
    ("cell", "name"),
    [(7.0, "7"), (7.5, "7.5"), ("001", "001"), ("NA", "NA"), (" New\u00a0 York\u200b", "New York"), ("e\u0301", "é")],
)
def test_names(cell, name):
    assert read_text(cell) == name


def test_dates_pass_through_grids_intact(tmp_path):
    moment = dt.datetime(2024, 3, 1, 6, 30)
    assert read_grids(workbook(tmp_path, history=[["date"], [moment]]))[-1].rows == [["date"], [moment]]
    frame = pd.DataFrame({"a": [1.5]}, index=pd.DatetimeIndex([moment]))
    assert grid_from_frame("history", frame).rows == [[None, "a"], [moment, 1.5]]
