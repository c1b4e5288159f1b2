import datetime as dt
import math
import re
import shutil
import subprocess
import zipfile
from pathlib import Path

import pytest

from robustcap.api.cases import load
from tests.io.sample_tables import BASE, case, patch_xml, problem, problems, workbook

NODES_XML = "xl/worksheets/sheet1.xml"
EUROPE = Path(__file__).parents[3] / "data" / "europe.xlsx"


def with_cell(path, value, sheet="nodes", cell="C3", **changes):
    return workbook(path, lambda book: book[sheet].__setitem__(cell, value), **changes)


def saved_as(path, xml):
    """The base case with other XML for nodes!C3, since openpyxl cannot save a formula with its value."""
    return patch_xml(workbook(path), NODES_XML, b'<c r="C3" t="n"><v>1200</v></c>', xml)


def test_a_formula_gives_its_saved_value(tmp_path):
    assert load(saved_as(tmp_path, b'<c r="C3"><f>1000+200</f><v>1200</v></c>')) == case()


def test_a_formula_that_gave_empty_text_is_blank(tmp_path):
    assert load(saved_as(tmp_path, b'<c r="C3" t="str"><f>""</f><v></v></c>')).nodes[1].capacity == math.inf


def test_a_formula_without_a_saved_value_is_never_a_blank(tmp_path):
    assert 'nodes!C3: capacity is the formula "=1000+200", which has no' in problem(with_cell(tmp_path, "=1000+200"))


def test_a_placeholder_zero_counts_only_once_the_workbook_was_calculated(tmp_path):
    path = saved_as(tmp_path, b'<c r="C3"><f>1000+200</f><v>0</v></c>')
    assert "no saved value" in problem(path)
    assert load(patch_xml(path, "xl/workbook.xml", b' fullCalcOnLoad="1"', b"")).nodes[1].capacity == 0


def test_an_error_value_matters_only_within_a_table(tmp_path):
    assert "nodes!C3: capacity holds the error #REF!" in problem(with_cell(tmp_path, "#REF!"))
    assert load(with_cell(tmp_path, "#REF!", cell="F3")) == case()


@pytest.mark.parametrize("value", ["=-dem_A+5<=3", "#NAME?", True])
def test_a_constraint_taken_for_a_formula_gets_a_hint(tmp_path, value):
    message = problem(workbook(tmp_path, constraints=[["constraint"], [value]]))
    assert message.startswith("constraints!A2") and "apostrophe" in message


def test_numbers_stored_as_text(tmp_path):
    assert load(with_cell(tmp_path, "1 200")) == case()
    assert "could be 1.2 or 1200" in problem(with_cell(tmp_path, "1,200"))


def test_what_excel_turned_into_a_date_is_refused(tmp_path):
    assert "arcs!C2: unit_cost is the date" in problem(with_cell(tmp_path, dt.date(2024, 5, 1), "arcs", "C2"))
    assert "arcs!B3: to is the date" in problem(with_cell(tmp_path, dt.date(2024, 3, 1), "arcs", "B3"))


def test_a_name_that_lost_its_zeros_is_not_guessed(tmp_path):
    nodes = [["node", "kind"], ["007", "supplier"], [12, "market"]]
    path = workbook(tmp_path, nodes=nodes, arcs=[["from", "to"], [7, "12"]], demand=[["market"], [12.0]])
    assert 'Did you mean "007"? Excel drops leading zeros' in problem(path)


def untidy(path):
    """The base case with merged cells, and with the supplier as the number 7 shown as 007."""

    def edit(book):
        book["arcs"].insert_rows(1)
        book["arcs"]["A1"] = "Lanes"
        book["arcs"].merge_cells("A1:C1")
        book["arcs"].merge_cells("A4:A5")
        book["nodes"].merge_cells("B4:B5")
        book["nodes"]["A2"] = 7
        book["nodes"]["A2"].number_format = "000"
        book["arcs"]["A3"] = "007"

    return workbook(path, edit)


TIDY = {name: text.replace("S,", "007,") for name, text in BASE.items()}


def test_merged_cells_and_padded_numbers(tmp_path):
    assert load(untidy(tmp_path)) == case(**TIDY)


def test_a_million_formatted_empty_rows(tmp_path):
    empty = b"".join(b'<row r="%d" ht="15"><c r="A%d" s="0"/></row>' % (i, i) for i in range(6, 1_048_577))
    assert load(patch_xml(workbook(tmp_path), NODES_XML, b"</sheetData>", empty + b"</sheetData>")) == case()


def test_a_macro_workbook(tmp_path):
    path = patch_xml(
        workbook(tmp_path),
        "[Content_Types].xml",
        b"vnd.openxmlformats-officedocument.spreadsheetml.sheet.main",
        b"vnd.ms-excel.sheet.macroEnabled.main",
    )
    assert load(path.rename(tmp_path / "case.XLSM")) == case()


@pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods"])
@pytest.mark.parametrize("start", [b"", b"node,kind", b"PK\x03\x04", bytes.fromhex("d0cf11e0")])
def test_damaged_files(tmp_path, suffix, start):
    (tmp_path / f"case.{suffix}").write_bytes(start)
    assert "damaged" in problem(tmp_path / f"case.{suffix}")


@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
@pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods"])
def test_saved_again_by_libreoffice(tmp_path, tmp_path_factory, suffix):
    sources = [
        EUROPE,
        untidy(tmp_path).rename(tmp_path / "untidy.xlsx"),
        with_cell(tmp_path, "=1000+200").rename(tmp_path / "formula.xlsx"),
        with_cell(tmp_path, "=1/0", constraints=[["constraint"], ["=dem_A<=3"]]).rename(tmp_path / "errors.xlsx"),
    ]
    profile = (tmp_path_factory.getbasetemp() / "libreoffice").as_uri()
    out = tmp_path / "saved"
    command = ["soffice", f"-env:UserInstallation={profile}", "--headless", "--convert-to", suffix, "--outdir", out]
    subprocess.run([*command, *sources], check=True, capture_output=True, timeout=180)
    assert load(out / f"europe.{suffix}") == load(EUROPE)
    assert load(out / f"untidy.{suffix}") == case(**TIDY)
    assert load(out / f"formula.{suffix}") == case()
    assert [(p.table, p.cell) for p in problems(out / f"errors.{suffix}")] == [("nodes", "C3"), ("constraints", "A2")]


def rewritten(path, *changes):
    """The workbook with each pattern replaced in all its parts."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    for old, new in changes:
        assert any(re.search(old, text) for text in parts.values()), old
        parts = {name: re.sub(old, new, text) for name, text in parts.items()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
    return path


MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
WRITERS = {
    "no addresses": [(r'<(c|row) r="\w+"', r"<\1")],
    "no row numbers": [(r'<row r="\w+"', "<row")],
    "rows out of order": [(r'(<row r="1".*?</row>)(.*)(</sheetData>)', r"\2\1\3")],
    "strict": [
        (MAIN, "http://purl.oclc.org/ooxml/spreadsheetml/main"),
        ("http://schemas.openxmlformats.org/officeDocument/2006/", "http://purl.oclc.org/ooxml/officeDocument/"),
    ],
    "prefixes": [(f'xmlns="{MAIN}"', f'xmlns="{MAIN}" xmlns:x="{MAIN}"'), (r"<(/?)(row|c|v|is|t)\b", r"<\1x:\2")],
    "odd styles": [("<fill>", "<fill/><fill>"), ('<family val="2"', '<family val="34"'), ("<left", "<start")],
    "unknown style": [('t="n"', 's="99"')],
    "no styles": [("styles.xml", "absent.xml")],
    "odd features": [("</sheetData>", '</sheetData><autoFilter ref="?"/><pageSetup scale="x" own="1"/>')],
    "runs of text": [("<t>Zürich</t>", "<r><t>Zü</t></r><r><rPr/><t>rich</t></r><rPh><t>tsu</t></rPh>")],
    "spaced numbers": [("<v>1200</v>", "<v> 1.2E3 </v>")],
    "other paths": [("/xl/worksheets/sheet", r"Worksheets\\Sheet")],
}


@pytest.mark.parametrize("writer", WRITERS)
def test_workbooks_as_other_programs_write_them(tmp_path, writer):
    assert load(rewritten(workbook(tmp_path), *WRITERS[writer])) == case()


def test_a_cell_without_an_address_follows_an_empty_one(tmp_path):
    path = workbook(tmp_path, arcs="from,to,capacity,unit_cost\nS,W,,1.5\nW,A,,2\nW,Zürich,,3.25")
    assert load(rewritten(path, (r'<c r="D(\d)" t="n">(?=<v>[123](\.\d+)?<)', r'<c r="C\1" s="0"/><c>'))) == case()
