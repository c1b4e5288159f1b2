from dataclasses import replace

import pytest

from robustcap.api.cases import check, convert, load, new
from robustcap.case.model import ScenarioRow
from robustcap.experiments.varying.named import read_scenarios
from robustcap.io.cases.case_files import write_case
from tests.io.sample_tables import case, folder, workbook

SHEET = 'scenario,change\n2030,demand = +10%\n=Lean,"max of A, Zürich = 110"\n2030,capacity of W = 900'
ROWS = (
    ScenarioRow("2030", "demand = +10%"),
    ScenarioRow("=Lean", "max of A, Zürich = 110"),
    ScenarioRow("2030", "capacity of W = 900"),
)
OWN = "scenario,probability\nhigh,0.2\nlow,0.8"


@pytest.mark.parametrize("settings", [None, "setting,value\nformat,2"])
def test_every_kind_of_source_and_format_reads_it_and_keeps_it(tmp_path, settings):
    tables = {"scenarios": SHEET, "settings": settings}
    loaded = case(**tables)
    assert loaded.scenarios == ROWS and replace(loaded, scenarios=()) == case(settings=settings)
    (source := tmp_path / "source").mkdir()
    convert(folder(source, **tables), tmp_path / "book.xlsx")
    convert(tmp_path / "book.xlsx", tmp_path / "long", expand=True)
    write_case(loaded, tmp_path / "saved.xlsx")
    write_case(loaded, tmp_path / "saved")
    for path in tmp_path.iterdir():
        assert load(path) == loaded and check(path).notes == ()


def test_a_sheet_of_the_planners_own_stays_theirs(tmp_path):
    loaded = load(folder(tmp_path, scenarios=OWN))
    assert loaded == case()
    assert "give it the columns scenario and change" in str(*loaded.warnings)
    write_case(loaded, tmp_path)
    assert (tmp_path / "scenarios.csv").read_text() == OWN


def test_writing_over_a_folder_removes_its_old_scenarios(tmp_path):
    write_case(case(), folder(tmp_path, scenarios=SHEET))
    assert load(tmp_path).scenarios == ()


def test_a_hash_switches_the_sheet_off():
    loaded = case(**{"# scenarios": SHEET})
    assert (loaded.scenarios, loaded.warnings) == ((), ())


def test_its_faults_do_not_keep_a_case_from_opening(tmp_path):
    rows = [["scenario", "change"], ["Prose", "We lose the Swiss contract"], [None, "scale = 2"], ["Blank", None]]
    path = workbook(tmp_path, scenarios=rows)
    convert(path, tmp_path / "copy")
    for loaded in (load(path), load(tmp_path / "copy")):
        assert replace(loaded, scenarios=()) == case()
        assert [warning.cell for warning in loaded.warnings] == ["A3", "B4"]


def test_a_change_that_a_comma_cuts_short_is_a_fault(tmp_path):
    loaded = load(folder(tmp_path, scenarios="scenario,change\nBoth,close = W, S\nWide,capacity of W = 1,500"))
    assert [(warning.cell, warning.message.split(" off")[0]) for warning in loaded.warnings] == [
        ("B2", 'A comma cuts "S"'),
        ("B3", 'A comma cuts "500"'),
    ]


def test_the_scenarios_that_are_shipped_are_sound(tmp_path, example):
    new(tmp_path)
    (sheet := tmp_path / "scenarios.csv").write_text(sheet.read_text().replace("\n# ", "\n"))
    assert list(read_scenarios(load(tmp_path))) == ["Growth", "No annex"]
    assert [len(steps) for steps in read_scenarios(example("us_distribution")).values()] == [1, 1, 1, 1, 2]
