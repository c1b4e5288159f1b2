from pathlib import Path

import pytest

from robustcap.api.cases import check, load, new
from robustcap.errors import InputError
from robustcap.examples import example_names, example_path
from robustcap.report.text.wording import summarise
from tests.io.sample_tables import read_grids

DATA = Path(__file__).parents[1] / "data"


def test_every_example_has_a_workbook():
    assert example_names() == sorted(file.stem for file in DATA.glob("*.xlsx"))
    assert {"europe", "paper_40_nodes", "zeng_zhao"} <= set(example_names())


@pytest.mark.parametrize("name", example_names())
def test_the_shipped_workbook_matches_its_source(tmp_path, name):
    new(tmp_path / "fresh.xlsx", example=name)
    assert read_grids(DATA / f"{name}.xlsx") == read_grids(tmp_path / "fresh.xlsx"), "run python data/build.py"
    assert load(DATA / f"{name}.xlsx") == load(example_path(name))


@pytest.mark.parametrize("name", example_names())
def test_examples_have_no_warnings(name):
    checked = check(example_path(name))
    assert checked.notes == tuple(map(str, checked.case.shorthand))
    assert summarise(checked).headline == "The case has no errors."


def test_the_lifelike_example_is_labelled_and_can_be_mapped():
    case = load(example_path("europe"))
    assert "illustrative" in case.title
    assert all(35 < node.lat < 60 and -10 < node.lon < 25 for node in case.nodes)


def test_an_unknown_example_lists_the_known_ones(tmp_path):
    with pytest.raises(InputError, match="europe, paper_10_markets"):
        new(tmp_path / "x.xlsx", example="../io")
