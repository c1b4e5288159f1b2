"""One history, saved as the pivot tables that pandas and Excel make of it."""

import itertools

import numpy as np
import pandas as pd
import pytest

import robustcap
from robustcap.errors import InputError
from robustcap.io.histories.history import read_history

MONTHS = pd.date_range("2021-11-01", periods=15, freq="MS")
SALES = pd.DataFrame(
    itertools.product(["North", "South"], ["eggs", "milk"], MONTHS), columns=["market", "product", "date"]
)
SALES = SALES.assign(
    qty=np.random.default_rng(0).integers(50, 150, len(SALES)),
    price=2.5,
    year=SALES["date"].dt.year,
    quarter=SALES["date"].dt.quarter,
    month=SALES["date"].dt.month,
    period=SALES["date"].dt.strftime("%Y-%m"),
)
EXPECTED = {
    f"{market} / {product}": list(own["qty"]) for (market, product), own in SALES.groupby(["market", "product"])
}


def saved(table, form, folder):
    if form == "csv":
        table.to_csv(folder / "sales.csv")
    elif form == "xlsx":
        table.to_excel(folder / "sales.xlsx")
    return table if form == "frame" else folder / f"sales.{form}"


def read(folder, text, **options):
    (folder / "sales.csv").write_text(text.replace("|", "\n"), encoding="utf-8")
    return read_history(folder / "sales.csv", **options)


@pytest.mark.parametrize("form", ["csv", "xlsx", "frame"])
@pytest.mark.parametrize(
    ("index", "columns", "options"),
    [
        ("market product", "period", {"margins": True}),
        ("market product", "period", {"margins": True, "margins_name": "Everything"}),
        ("market product", "year month", {"margins": True}),
        ("market product", "year quarter month", {}),
        ("market product", "date", {"values": ["qty"], "aggfunc": ["sum"]}),
        ("market product year", "month", {"margins": True}),
        ("market product month", "year", {}),
        ("market", "product period", {"margins": True}),
        ("market", "period product", {}),
        ("period", "market product", {"margins": True, "aggfunc": "mean"}),
        ("date", "market product", {"values": ["qty", "price"]}),
        ("year month", "market product", {"margins": True}),
        ("period market", "product", {"margins": True}),
        ("market year", "product month", {}),
    ],
)
def test_a_pivot_table_gives_the_history_that_it_was_made_of(index, columns, options, form, tmp_path):
    options = {"values": "qty", "aggfunc": "sum"} | options
    table = SALES.pivot_table(index=index.split(), columns=columns.split(), **options)
    values = read_history(saved(table, form, tmp_path)).values
    assert list(values.index) == list(MONTHS)
    assert values.to_dict("list") == EXPECTED


@pytest.mark.parametrize("form", ["csv", "xlsx", "frame"])
def test_levels_need_no_names(form, tmp_path):
    table = SALES.pivot_table("qty", "date", ["market", "product"]).rename_axis(index=None, columns=[None, None])
    assert read_history(saved(table, form, tmp_path)).values.to_dict("list") == EXPECTED


def test_levels_are_markets_and_products_and_may_be_summed():
    table = SALES.pivot_table("qty", "date", ["product", "market"])
    ranges = robustcap.fit(table.reset_index(), shape="box").ranges
    assert list(ranges.loc[1, ["market", "product", "name"]]) == ["South", "eggs", "dem_South_eggs"]
    north = read_history(table, series=["market"]).values["North"]
    assert list(north) == list(np.add(EXPECTED["North / eggs"], EXPECTED["North / milk"]))


@pytest.mark.parametrize(
    "text",
    [
        "Sales||,N,,S,|month,e,m,e,m|2023-12,1,2,4,8|2024-01,10,20,40,80|2024-02,11,22,44,88",
        "month,N,,S,|,e,m,e,m|2023-12,1,2,4,8|2024-01,10,20,40,80|2024-02,11,22,44,88",
        "Sum of qty,Column Labels|,N,,N Total,S,,S Total,Grand Total|Row Labels,e,m,,e,m|2023-12,1,2,3,4,8,12,15|"
        "2024-01,10,20,30,40,80,120,150|2024-02,11,22,33,44,88,132,165|Grand Total,22,44,66,88,176,264,330",
        "Sum of qty,,Years,date|,,2023,2023 Total,2024,,2024 Total,Grand Total|market,product,Dec,,Jan,Feb|"
        "N,e,1,1,10,11,21,22|,m,2,2,20,22,42,44|N Total,,3,3,30,33,63,66|S,e,4,4,40,44,84,88|,m,8,8,80,88,168,176",
        "Sum of qty,Column Labels|Row Labels,2023-12,2024-01,2024-02,Grand Total|N,3,30,33,66|e,1,10,11,22|"
        "m,2,20,22,44|S,12,120,132,264|e,4,40,44,88|m,8,80,88,176|Grand Total,15,150,165,330",
        "market,product,2023-12,2024-01,2024-02|N,,3,30,33|,e,1,10,11|,m,2,20,22|S,,12,120,132|,e,4,40,44|,m,8,80,88",
        "product,2023-12,2024-01,2024-02|N|e,1,10,11|m,2,20,22|S|e,4,40,44|m,8,80,88",
        "Row Labels,N / e,N / m,S / e,S / m|2023,1,2,4,8|Dec,1,2,4,8|2024,21,42,84,168|Jan,10,20,40,80|Feb,11,22,44,88",
        "Years,date,market,e,m|2023,Dec,N,1,2|,,S,4,8|2024,Jan,N,10,20|,,S,40,80|,Feb,N,11,22|,,S,44,88",
        "market,product,year,Jan,Feb,Dec|N,e,2023,,,1|N,e,2024,10,11|N,m,2023,,,2|N,m,2024,20,22|"
        "S,e,2023,,,4|S,e,2024,40,44|S,m,2023,,,8|S,m,2024,80,88",
    ],
)
def test_tables_as_excel_and_people_lay_them_out(text, tmp_path):
    values = read(tmp_path, text, gaps="zero").values
    assert list(values.index) == list(pd.date_range("2023-12-01", periods=3, freq="MS"))
    scales = {"N / e": 1, "N / m": 2, "S / e": 4, "S / m": 8}
    assert values.to_dict("list") == {name: [k, 10 * k, 11 * k] for name, k in scales.items()}


def test_headings_over_groups_of_markets_are_no_part_of_their_names(tmp_path):
    text = ",Europe,,Asia|date,Paris,Lyon,Tokyo|2024-01,1,2,4|2024-02,2,3,9"
    assert list(read(tmp_path, text).values) == ["Paris", "Lyon", "Tokyo"]


def test_the_labels_of_a_level_may_be_numbers(tmp_path):
    values = read(tmp_path, "depot,7,7,9|code,10,20,10|week|1,5,2,3|2,1,2,4").values
    assert values.to_dict("list") == {"7 / 10": [5, 1], "7 / 20": [2, 2], "9 / 10": [3, 4]}


def test_a_product_that_a_market_never_sells_is_no_series(tmp_path):
    values = read(tmp_path, "period,market,e,m|1,N,1,|1,S,2,3|2,N,4,|2,S,5,6").values
    assert values.to_dict("list") == {"N / e": [1, 4], "S / e": [2, 5], "S / m": [3, 6]}


def test_numbers_across_are_parts_of_the_year_only_beside_named_series(tmp_path):
    assert list(read(tmp_path, "market,year,1,2,3,4|A,2023,1,2,4,8|A,2024,3,5,7,9").values["A"]) == [
        1,
        2,
        4,
        8,
        3,
        5,
        7,
        9,
    ]
    assert list(read(tmp_path, "year,1,2,3,4|2023,1,2,4,8|2024,3,5,7,9").values) == ["1", "2", "3", "4"]


def test_all_is_a_name_where_there_is_no_other(tmp_path):
    text = "period,market,product,qty|1,A,All,1|1,B,p,2|2,A,All,3|2,B,p,5"
    assert read(tmp_path, text).values.to_dict("list") == {"A / All": [1, 3], "B / p": [2, 5]}


def test_a_total_under_another_name_is_pointed_out(tmp_path):
    assert "France is the sum" in read(tmp_path, "period,Paris,Lyon,France|1,1,2,3|2,5,2,7|3,4,4,8").notes[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (",N,,S,|month,e,m,e,m|2024-01,1,2,3,4|2024-02,1,2,lots,4|2024-03,1,2,3,4", r"sales!D4: .*\"lots\""),
        ("year,2023,2023,2024|month,12,13,1|market|A,1,2,3|B,4,5,6", r"sales!C2: The period"),
        ("market,N,,S||product,e,m,e,m|date|2024-01,1,2,3,4|2024-02,1,2,3,4", r"sales!D3: Two columns"),
        ("market,Nov,Dec,Jan,Nov|A,1,2,3,4|B,1,2,3,9", r"sales!E1: Two columns"),
        ("Row Labels,2024-01,2024-02,2024-03|N,5,5,5|e,4,4,4|m,6,6,6|S,2,2,2|e,1,1,1|m,3,3,3", "Tabular Form"),
        ("market,product,2024-01,2024-02|N,e,1,2|N,m,1,2|,x,5,5|S,e,3,4|S,m,3,4", r"sales!A4: market is blank"),
    ],
)
def test_faults_are_located(text, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


@pytest.mark.parametrize("error", ["#REF!", "#N/A"])
def test_a_label_that_is_an_error_does_not_hide_its_column(tmp_path, error):
    with pytest.raises(InputError, match=f"D2: The heading holds the error {error}"):
        read(tmp_path, f"market,N,N,S|product,eggs,milk,{error}|period,,,|2024-01,1,2,3|2024-02,4,5,6")


def test_guide_is_a_remark_only_as_a_sheet(tmp_path):
    (tmp_path / "guide.csv").write_text("Sales by month")
    read(tmp_path, "period,Atlas,Guide|2024-01,1,2|2024-02,4,5")
    history = read_history(tmp_path)
    assert (history.values.to_dict("list"), history.notes) == ({"Atlas": [1, 4], "Guide": [2, 5]}, ())
