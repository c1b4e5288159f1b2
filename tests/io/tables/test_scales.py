"""Scales in headings, and percentages."""

import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from openpyxl.styles import NamedStyle

import robustcap
from robustcap.api.cases import convert, load
from tests.io.sample_tables import BASE, case, folder, frames, problem, workbook

NODES, ARCS, DEMAND = BASE.values()
SHARES = "market,nominal,min,max\nA,100,50%,150 %\nZürich,80,40,150%"


def site(heading, **changes):
    """The warehouse with 1.1 under this heading, and the warnings."""
    loaded = case(nodes=NODES.replace("capacity", f'"{heading}"').replace("1200", "1.1"), **changes)
    return loaded.nodes[1], " ".join(map(str, loaded.warnings))


@pytest.mark.parametrize(
    ("scale", "value"),
    [
        *((text, 1100) for text in ("($000)", "$000", "('000)", "[000s]", "(k)", "k", "€k", "(kEUR/year)", "(TEUR)")),
        *((text, 1100) for text in ("in thousands", "(x1000)", "(1,000 USD)", "(annual, US$ '000)", "(10³ €)")),
        *((text, 1.1e6) for text in ("(m)", "($M)", "€mn", "(MM)", "(Mio. €)", "in millions of EUR", "(000,000)")),
        ("(£bn)", 1.1e9),
        *((text, 1.1) for text in ("(€)", "(2000)", "(per year)", "(M&S)")),
    ],
)
def test_a_heading_scales_its_costs(scale, value):
    assert site(f"Fixed cost {scale}")[0].fixed_cost == value


@pytest.mark.parametrize(
    ("heading", "column", "value", "said"),
    [
        ("capacity (000 t)", "capacity", 1100, "multiplied by 1,000"),
        ("capacity_k", "capacity", 1100, "multiplied"),
        ("capacity (m units)", "capacity", 1.1e6, "multiplied by 1,000,000"),
        ("unit_cost ($ per 1,000 units)", "unit_cost", 0.0011, "divided by 1,000"),
        ("unit_cost (€/000)", "unit_cost", 0.0011, "divided"),
        *((f"capacity ({unit})", "capacity", 1.1, "") for unit in ("m³", "m2", "sq m", "kg", "MT", "km")),
        *((f"capacity ({unit})", "capacity", 1.1, "not scaled") for unit in ("max 1000", "1000 kg", "x100", "kt")),
        *((f"unit_cost ({unit})", "unit_cost", 1.1, "not scaled") for unit in ("€/m", "cents", "orders over $1,000")),
        ("unit_cost ($/mile)", "unit_cost", 1.1, "not times a distance"),
    ],
)
def test_what_is_a_scale_and_what_is_not(heading, column, value, said):
    node, warnings = site(heading)
    assert getattr(node, column) == value and (said in warnings if said else not warnings)


@pytest.mark.parametrize("heading", ["capacity (m)", "fixed_cost ($000) (m)", "unit_cost (000 t)", "capacity/1000"])
def test_an_ambiguous_scale_is_refused(tmp_path, heading):
    assert "nodes!C1: The scale of" in problem(folder(tmp_path, nodes=NODES.replace("capacity", heading)))


def test_a_case_that_is_all_in_thousands_stays_so():
    settings = "setting,value\ncurrency,kEUR\nunit,000 t"
    assert site("fixed_cost (€000)", settings=settings)[0].fixed_cost == 1.1
    assert site("fixed_cost (€m)", settings=settings)[0].fixed_cost == 1100
    assert site("capacity (000 t)", settings=settings) == (site("capacity")[0], "")


def formatted(path, code, cells, **changes):
    def edit(book):
        for address in cells.split():
            sheet, cell = address.split("!")
            book[sheet][cell].number_format = code

    return workbook(path, edit, **changes)


def test_a_format_that_shows_thousands_is_not_scaled_again(tmp_path):
    for heading in ("capacity", "capacity (000)"):
        assert load(formatted(tmp_path, "#,##0.0,", "nodes!C3", nodes=NODES.replace("capacity", heading))) == case()


def percent_cells(path):
    demand = "market,nominal,min,max\nA,100,0.5,1.5\nZürich,80,40,1.5"
    return formatted(path, "0.0%", "demand!C2 demand!D2 demand!D3", demand=demand)


def abridged_cells(path):
    """Thousands and millions by a cell's format, a column's, a named style, and a format with sections."""

    def edit(book):
        book["nodes"]["C3"].style = NamedStyle("thousands", number_format="#,##0.0,")
        book["arcs"].column_dimensions["C"].number_format = code = "[$$-409]0.00000,"
        for row in (2, 3, 4):
            book["arcs"][f"C{row}"].number_format = code
        for row in (2, 3):
            book["demand"][f"B{row}"].number_format = '0.00,;(0.00,);"-"'
            book["demand"][f"C{row}"].number_format = "0.00000,,"
            book["demand"][f"D{row}"].number_format = "0.00,"  # Under a plain heading, it changes nothing.

    demand = DEMAND.replace("nominal,min", "nominal (000),min (millions)")
    nodes, arcs = NODES.replace("capacity", "capacity (000)"), ARCS.replace("unit_cost", "unit_cost ($000)")
    return workbook(path, edit, nodes=nodes, arcs=arcs, demand=demand)


SPELLINGS = {
    "text": {"demand": SHARES},
    "heading": {"demand": "market,nominal,min %,max (% of nominal)\nA,100,50,150\nZürich,80,50%,150"},
    "thousands": {"demand": "market,nominal (000),min,max (000)\nA,0.1,50%,0.15\nZürich,0.08,40,150%"},
    "units row": {"demand": "market,nominal,min,max\n,'000,%,t\nA,0.1,50,150\nZürich,0.08,50,120"},
    "matrix": {"arcs": "from / to ($000),W,A,Zürich\nS,0.0015,,\nW,,0.002,0.00325"},
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_scales_and_shares_mean_the_same_after_converting(tmp_path, spelling):
    (tmp_path / "in").mkdir()
    convert(folder(tmp_path / "in", **SPELLINGS[spelling]), tmp_path / "book.xlsx")
    convert(tmp_path / "book.xlsx", tmp_path / "back")
    assert [load(tmp_path / name) for name in ("in", "book.xlsx", "back")] == [case()] * 3


@pytest.mark.parametrize("spelling", ["heading", "thousands", "units row"])
def test_a_fitted_copy_is_not_scaled_twice(tmp_path, spelling):
    past = pd.DataFrame(np.random.default_rng(0).normal(100, 5, (30, 2)), columns=["A", "Zürich"])
    (tmp_path / "in").mkdir()
    result = robustcap.fit(past, case=folder(tmp_path / "in", **SPELLINGS[spelling]), write=tmp_path / "copy")
    assert load(tmp_path / "copy") == result.case


def test_percentage_cells_are_shares_of_nominal(tmp_path):
    assert load(percent_cells(tmp_path)) == case()
    demand = DEMAND.replace("80,40", "80,50")
    assert load(formatted(tmp_path, '0"%"', "demand!C3", demand=demand)) == case()
    assert case(supply="supplier,nominal,min\nS,300,110%").supplies[0].min == 330


@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
@pytest.mark.parametrize("suffix", ["xls", "ods"])
@pytest.mark.parametrize("make", [percent_cells, abridged_cells])
def test_formatted_cells_in_other_workbooks(tmp_path, tmp_path_factory, suffix, make):
    profile = (tmp_path_factory.getbasetemp() / "libreoffice").as_uri()
    command = ["soffice", f"-env:UserInstallation={profile}", "--headless", "--convert-to", suffix]
    subprocess.run([*command, make(tmp_path)], cwd=tmp_path, check=True, capture_output=True, timeout=180)
    assert load(tmp_path / f"case.{suffix}") == case()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"demand": "market,max\nA,120%"}, "nominal is blank"),
        ({"demand": "market,nominal,min\nA,100,-20%"}, "write 80% for 20% below"),
        ({"demand": "market,nominal,min,max\nA,100,50,+20%"}, "write 120% for 20% above"),
        ({"demand": "market,nominal,max (%)\nA,100,1.2"}, "could be 1.2% or 120%"),
        ({"nodes": NODES.replace("1200", "80%")}, "capacity is 80%, and it is unclear of what"),
    ],
)
def test_percentages_that_are_refused(changes, message):
    assert message in problem(frames(**changes))


@pytest.mark.parametrize("save", [folder, workbook])
def test_very_large_numbers_are_read(tmp_path, save):
    changes = {"nodes": NODES.replace("1200", "1e15"), "arcs": ARCS.replace("1.5", "1000000000000000")}
    loaded = load(save(tmp_path, supply="supplier,nominal\nS,1E+15", **changes))
    assert (loaded.nodes[1].capacity, loaded.arcs[0].unit_cost, loaded.supplies[0].nominal) == (1e15, 1e15, 1e15)
