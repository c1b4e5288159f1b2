import datetime as dt

import numpy as np
import openpyxl
import pandas as pd
import pytest

import robustcap
from robustcap.errors import InputError
from robustcap.io.histories.calendar import positions
from robustcap.io.histories.history import history_for_case, read_history
from robustcap.io.histories.periods import read_period

MONTHS = list(pd.date_range("2024-01-01", periods=3, freq="MS"))
EXPECTED = {"A": [1.5, 3, 5], "B": [2, 4, 1600]}


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        path = tmp_path / "sales.csv"
        path.write_text(text.replace("|", "\n"), encoding="utf-8")
        return read_history(path, **options)

    return read


def case_with(*demands):
    markets = list(dict.fromkeys(market for market, _ in demands))
    tables = {
        "nodes": pd.DataFrame({"node": ["S", *markets], "kind": ["supplier"] + ["market"] * len(markets)}),
        "arcs": pd.DataFrame({"from": "S", "to": markets}),
        "demand": pd.DataFrame(demands, columns=["market", "product"]).assign(max=100).dropna(axis=1),
    }
    return robustcap.load(tables)


@pytest.mark.parametrize(
    "text",
    [
        "date,A,B|2024-01-01,1.5,2|2024-02-01,3,4|2024-03-01,5,1600",
        "date,A,B|,t,kg|2024-01-01,1.5,2|2024-02-01,3,4|2024-03-01,5,1600",
        ",A,B|Mar-24,5,1600|Jan-24,1.5,2|Feb-24,3,4",
        "market,Jan 2024,Feb 2024,Mar 2024,Total|A,1.5,3,5,9.5|B,2,4,1600,1606",
        "market,202401,202402,202403|A,1.5,3,5|B,2,4,1600",
        "Sales by month||Month;A;B;Total;Notes|01.01.2024;1,5;2;3,5;|01.02.2024;3;4;7;strike|"
        "01.03.2024;5;1.600;1.605;|Total;9,5;1.606;1.615,5;||Source: the ledger",
        "id,when,trips|A,2024M01,1.5|A,2024M02,3|A,2024M03,5|B,2024M01,2|B,2024M02,4|B,2024M03,1600",
        "year,month,market,qty,price|2024,1,A,1.5,9|2024,2,A,3,9|2024,3,A,5,9|2024,1,B,2,7|2024,2,B,4,7|"
        "2024,3,B,1700,7|2024,3,B,-100,7",
        "date,A,B|45292,1.5,2|45323,3,4|45352,5,1600",
        "month,market,qty|2024-01,a.,1.5|2024-02,A,3|2024-03,A,5|2024-01,B,2|2024-02,B,4|2024-03,B,1600",
        "Report,Sales|date,A,B|Actuals|2024-01,1.5,2|2024-02,3,4|2024-03,5,1600",
        "date,A,B|,t,t|2024-01,1.5,2|2024-02,3,4|2024-03,5,1600",
        "market,A,B,All|date|2024-01,1.5,2,3.5|2024-02,3,4,7|2024-03,5,1600,1605",
        "yr,2024,2024,2024|mo,1,2,3|market|A,1.5,3,5|B,2,4,1600",
        "month,2024-01,2024-02,2024-03|A,1.5,3,5|B,2,4,1600",
        "Year,Month,A,B|2024,January,1.5,2|2024,February,3,4|2024,March,5,1600",
        "date,weekday,season,A,B|2024-01-01,Mon,winter,1.5,2|2024-02-01,Thu,winter,3,4|2024-03-01,Fri,spring,5,1600",
    ],
)
def test_every_layout_gives_the_same_table(read, text):
    values = read(text).values
    assert list(values.index) == MONTHS
    assert values.to_dict("list") == EXPECTED


def test_a_workbook_with_a_cover_sheet_and_real_dates(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Prepared for the planning round"])
    sheet = book.create_sheet("Sales")
    for row in [["Demand"], [], [None, "month", "A", "B"], *zip([None] * 3, MONTHS, *EXPECTED.values(), strict=True)]:
        sheet.append(list(row))
    book.save(tmp_path / "sales.xlsx")
    history = read_history(tmp_path / "sales.xlsx")
    assert history.values.to_dict("list") == EXPECTED
    assert "Sales" in history.notes[0]


@pytest.mark.parametrize("index", [None, MONTHS, pd.period_range("2024-01", periods=3, freq="M"), [2021, 2022, 2023]])
def test_a_wide_frame(index):
    assert read_history(pd.DataFrame(EXPECTED, index=index)).values.to_dict("list") == EXPECTED


@pytest.mark.parametrize(
    ("text", "moment"),
    [
        *((text, (2024, 4, 1)) for text in ["2024 Q2", "Q2 2024", "Q2-24", "2Q24", "2024-04", "04/2024", "Apr-24"]),
        *((text, (2024, 4, 1)) for text in ["2024-W14", "week 14 2024", "1 April 2024", "April 1st, 2024", "2024/4/1"]),
        *((text, (2024, 4, 1)) for text in ["Mon, 01 Apr 2024", "01-Apr-24", "1. April 2024", "avr. 2024", "1/4/24"]),
        ("2024-04-01T15:30:00+02:00", (2024, 4, 1, 13, 30)),
        ("1/4/2024 12:15 AM", (2024, 4, 1, 0, 15)),
    ],
)
def test_date_spellings(text, moment):
    assert read_period(text, "dmy") == dt.datetime(*moment)


def test_day_or_month_first_is_settled_by_the_column_or_asked(read):
    assert read("date,A|01/02/2024,1|01/13/2024,2").values.index[0] == pd.Timestamp("2024-01-02")
    monthly = "|".join(f"01/{month % 12 + 1:02}/{2023 + month // 12},5" for month in range(14))
    assert read(f"date,A|{monthly}").values.index[1] == pd.Timestamp("2023-02-01")
    with pytest.raises(InputError, match=r"sales!A2.*day or the month"):
        read("date,A|01/02/2024,1|01/03/2024,2")
    assert read("date,A|01/02/2024,1|01/03/2024,2", dates="mdy").values.index[1] == pd.Timestamp("2024-01-03")


def test_positions_count_months_and_skip_missing_ones():
    assert list(positions(pd.DatetimeIndex(["2024-01-31", "2024-02-29", "2024-03-31", "2024-06-30"]))) == [0, 1, 2, 5]


def test_series_are_summed_over_the_columns_not_chosen(read):
    text = (
        "period,state,purpose,trips|1,N,work,1|1,N,fun,2|1,S,work,4|1,S,fun,8|2,N,work,3|2,N,fun,3|2,S,work,5|2,S,fun,5"
    )
    assert list(read(text).values) == ["N / work", "N / fun", "S / work", "S / fun"]
    assert read(text, series=["State"]).values.to_dict("list") == {"N": [3, 6], "S": [12, 10]}


def test_numbers_as_names_stay_apart(read):
    values = read("week,store,sales|1,001,5|1,1,6|2,001,7|2,1,8").values
    assert values.to_dict("list") == {"001": [5, 7], "1": [6, 8]}
    values = read("week,store,sales|1,a,5|1,A,6|2,a,7|2,A,8").values
    assert values.to_dict("list") == {"a": [5, 7], "A": [6, 8]}
    values = read("week,depot,trips|1,10,5|1,20,6|2,10,7|2,20,8|3,10,9|3,20,9").values
    assert values.to_dict("list") == {"10": [5, 7, 9], "20": [6, 8, 9]}


@pytest.mark.parametrize(
    ("gaps", "column", "said"),
    [
        ("auto", [10, 20, 40, 50, 60], "left out"),
        ("zero", [10, 20, 0, 40, 50, 60], "no demand"),
        ("interpolate", [10, 20, 30, 40, 50, 60], "filled"),
    ],
)
def test_gaps_are_handled_and_reported(read, gaps, column, said):
    history = read("period,A,B|1,10,1|2,20,1|3,n/a,1|4,40,1|5,50,1|6,60,1", gaps=gaps)
    assert list(history.values["A"]) == column
    assert said in history.notes[-1] and "A in 3" in history.notes[-1]


def test_a_missing_part_makes_the_sum_a_gap(read):
    rows = "|".join(f"{period},A,{part}" for period in range(1, 7) for part in (1, "" if period == 2 else 2))
    assert read(f"period,market,demand|{rows}").values["A"].to_dict() == dict.fromkeys([1, 3, 4, 5, 6], 3)


def test_days_are_summed_to_whole_months():
    days = pd.DataFrame({"A": 1.0}, index=pd.date_range("2024-01-20", "2024-04-10"))
    history = read_history(days, per="month")
    assert list(history.values["A"]) == [29, 31]
    assert "2024-01, 2024-04" in history.notes[-1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,A|2024-01-01,1|2024-02-01,lots|2024-03-01,3", r"sales!B3: A is \"lots\""),
        ("date,A|2024-01-01,1|2024-02-01,#REF!|2024-03-01,3", r"sales!B3: A holds the error"),
        ("date,A|2024-01-01,1|2024-02-30,2|2024-03-01,3", r"sales!A3: The period is \"2024-02-30\""),
        ("date,A|2024-01-01,1|,2|2024-03-01,3", r"sales!A3: The period is blank"),
        ("date,A|2024-01-01,1|2024-02-01,-2|2024-03-01,3", r"sales!B3: .*negative"),
        ("date,A|2024-01-01,1|2024-02-01,2,5|2024-03-01,3", r"sales!C3: .*no heading"),
        ("date,A,A|2024-01-01,1,2|2024-02-01,2,5", r"sales!C1: Two columns"),
        ("date,market,units,sales|2024-01-01,A,1,2|2024-01-01,B,2,5", r"sales!D1: .*--value"),
        ("period,market,demand|1,A,1|2,B,2|3,C,3|4,D,4", r"12 of 16 values are missing"),
        ("A,B|5,3|2,8|4,4", "No column or header row holds periods"),
        ("2024-01-01,5|2024-02-01,6|2024-03-01,7", "no header"),
    ],
)
def test_faults_are_located(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_series_match_quantities_by_name_or_by_market_and_product():
    case = case_with(("A", "p"), ("A", "q"), ("B", "p"))
    wide = pd.DataFrame({"b/P": [5, 6], "dem_A_q": [3, 4], "A p": [1, 2], "C p": [9, np.nan]})
    long = pd.DataFrame(
        [
            (t, m, p, base + t)
            for m, p, base in [("B", "p", 5), ("A", "q", 3), ("A", "p", 1), ("B", "z", 9)]
            for t in (0, 1)
        ],
        columns=["period", "market", "product", "demand"],
    )
    for source in (wide, long):
        values = history_for_case(source, case)
        assert list(values.to_dict("list").items()) == [("dem_A_p", [1, 2]), ("dem_A_q", [3, 4]), ("dem_B_p", [5, 6])]
        assert "not in the case" in values.attrs["notes"][0]


def test_a_demand_without_a_series_is_named_with_the_nearest():
    with pytest.raises(InputError, match=r"no series for dem_Lyon.*Did you mean \"Lyons\""):
        history_for_case(pd.DataFrame({"Paris": [1, 2], "Lyons": [3, 4]}), case_with(("Paris", None), ("Lyon", None)))


def test_a_market_with_two_products_needs_the_product():
    with pytest.raises(InputError, match="could be dem_A_p or dem_A_q"):
        history_for_case(pd.DataFrame({"A": [1, 2]}), case_with(("A", "p"), ("A", "q")))
