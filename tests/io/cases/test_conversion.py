import datetime as dt

import pytest
from openpyxl import load_workbook

from robustcap.api.cases import convert, load
from robustcap.errors import InputError
from tests.io.sample_tables import BASE, case, folder, workbook


def contents(path):
    return {file.name: file.read_text("utf-8-sig").splitlines() for file in path.glob("*.csv")}


@pytest.fixture
def source(tmp_path):
    (tmp_path / "source").mkdir()
    return tmp_path / "source"


def test_there_and_back_keeps_every_cell(source, tmp_path):
    folder(
        source,
        nodes="Sites,,\nnode,kind,owner\n001,supplier,us\n1,warehouse,12.5\n'=1+1,market,0042",
        arcs="from,to,unit_cost\n001,1,0.30000000000000004\n1,'=1+1,-2",
        demand="market,max\n'=1+1,inf",
        notes='note\n"Rates, as of ""May"""',
    )
    convert(source, tmp_path / "book.xlsx")
    convert(tmp_path / "book.xlsx", tmp_path / "back")
    assert contents(tmp_path / "back") == contents(source)
    assert load(tmp_path / "book.xlsx") == load(source)
    book = load_workbook(tmp_path / "book.xlsx")
    assert [(cell.value, cell.data_type) for cell in book["arcs"][3]] == [("1", "s"), ("=1+1", "s"), (-2, "n")]


@pytest.mark.parametrize("arcs", [BASE["arcs"], ",W,A,Zürich\nS,1.5,,\nW,,2,3.25"])
def test_numbers_keep_their_meaning_in_another_convention(source, tmp_path, arcs):
    demand = "market;nominal;max\nA;1.200;1.500,5\nZürich;1,125;7"
    convert(folder(source, demand=demand, arcs=arcs.replace(",", ";").replace(".", ",")), tmp_path / "out")
    assert load(tmp_path / "out") == case(demand="market,nominal,max\nA,1200,1500.5\nZürich,1.125,7")


def test_an_ambiguous_cell_is_not_settled_by_converting(source, tmp_path):
    with pytest.raises(InputError, match="demand!B2"):
        convert(workbook(source, demand=[["market", "max"], ["A", "1.200"]]), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_sheet_and_file_names_are_made_legal(source, tmp_path):
    convert(workbook(source, **{"a<b": [[dt.date(2024, 5, 1)]], "a>b": [["second"]]}), tmp_path / "out")
    assert contents(tmp_path / "out").items() >= {"a_b.csv": ["2024-05-01"], "a_b 2.csv": ["second"]}.items()


def test_prose_is_copied_and_other_files_are_mentioned(source, tmp_path):
    (folder(source) / "README.txt").write_text('Say "hello", twice')
    (source / "map.png").write_bytes(b"")
    assert convert(source, tmp_path / "book.xlsx").notes == ("map.png is not a table, and was not copied.",)
    assert load_workbook(tmp_path / "book.xlsx")["README"]["A1"].value == 'Say "hello", twice'


@pytest.mark.parametrize("name", ["out.xlsx", "out"])
def test_nothing_is_replaced_without_force_and_the_input_never(source, tmp_path, name):
    target = tmp_path / name
    convert(folder(source, constraints="constraint\ndem_A <= 120"), target)
    (source / "constraints.csv").unlink()
    with pytest.raises(InputError, match="already exists"):
        convert(source, target)
    assert load(target).constraints
    assert convert(source, target, force=True).files == (str(target),)
    with pytest.raises(InputError, match="is the input"):
        convert(target, target, force=True)
    assert load(target) == case()


@pytest.mark.parametrize("name", ["out.xls", "out.csv", "missing/out.xlsx"])
def test_unusable_destinations(source, tmp_path, name):
    with pytest.raises(InputError, match=r"annot (be )?writ"):
        convert(folder(source), tmp_path / name)
