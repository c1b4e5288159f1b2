"""Follows each page from top to bottom, in an empty folder.

Blocks marked `sh` and `python` are run, and those marked `text` are only shown. In a `console` block, each `$` line is
run and must print the words below it, however they are wrapped; a line of `...` stands for any lines, such as timings.
What the reader types into a workbook is marked `<!-- sheet FILE SHEET -->` above a table, or
`<!-- cell FILE SHEET CELL VALUE -->`.
"""

import re
import runpy
import shlex
from pathlib import Path
from types import SimpleNamespace

import openpyxl
import pytest

from robustcap.cli import main
from robustcap.experiments import runner
from robustcap.experiments.processes import Processes

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
STEP = re.compile(
    r"^```(sh|python|console)\n((?s:.*?))^```|^<!-- (sheet|cell) (.*) -->\n((?:\|.*\n)*)",
    re.MULTILINE,
)
LINK = re.compile(r'(?:\]\(|src=")(?!https?:)([^)#"]*)#?([^)"]*)')


def steps(page):
    return STEP.findall(page.read_text(encoding="utf-8"))


def typed(text):
    return int(text) if text.isdigit() else text or None


def type_cell(path, sheet, cell, *words):
    workbook = openpyxl.load_workbook(path)
    workbook[sheet][cell] = typed(" ".join(words))
    workbook.save(path)


def type_table(path, name, table):
    """Replace a sheet's rows, keeping its headings and adding any that it lacks."""
    header, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines())
    workbook = openpyxl.load_workbook(path) if Path(path).exists() else openpyxl.Workbook()
    sheet = workbook[name] if name in workbook else workbook.create_sheet(name)
    headings = list(dict.fromkeys([*next(sheet.values, ()), *header]))
    sheet.delete_rows(2, sheet.max_row)
    for row, cells in enumerate([header, *rows], start=1):
        for heading, text in zip(header, cells, strict=True):
            sheet.cell(row, headings.index(heading) + 1, typed(text))
    workbook.save(path)


def run(command, capfd):
    capfd.readouterr()
    program, *words = shlex.split(command, comments=True)
    assert (program, main(words)) == ("robustcap", 0), capfd.readouterr().err
    return capfd.readouterr().out


def shows(shown, printed):
    parts = ("".join(f" {word}" for word in part.split()) for part in re.split(r"^\.\.\.$", shown, flags=re.MULTILINE))
    return bool(re.fullmatch("(?: .*)?".join(map(re.escape, parts)), "".join(f" {word}" for word in printed.split())))


@pytest.fixture
def shared_workers(monkeypatch):
    """Starting a worker takes longer than any example's runs, so a page's commands hand theirs on."""
    processes = Processes()
    monkeypatch.setattr(runner, "Processes", lambda: SimpleNamespace(run=processes.run, close=lambda: None))
    yield
    processes.close()


@pytest.mark.usefixtures("shared_workers")
@pytest.mark.parametrize("page", [page for page in PAGES if steps(page)], ids=lambda page: page.name)
def test_the_examples_run_and_print_what_is_shown(page, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, code, edit, place, table in steps(page):
        if edit == "sheet":
            type_table(*place.split(), table)
        elif edit == "cell":
            type_cell(*place.split())
        elif language == "python":
            exec(code, names)
        elif language == "sh":
            for command in filter(None, code.replace("\\\n", "").splitlines()):
                run(command, capfd)
        else:
            for exchange in re.split(r"^\$ ", code, flags=re.MULTILINE)[1:]:
                command, shown = exchange.split("\n", 1)
                printed = run(command, capfd)
                assert shows(shown, printed), f"{command} now prints:\n{printed}"


@pytest.mark.parametrize(
    ("shown", "matches"),
    [
        ("Open\nLeeds. It costs 420 GBP.", True),
        ("...\nIt costs 420\n...", True),
        ("...\nIt costs 42\n...", False),
        ("Open Leeds.", False),
        ("...\nIt costs\n...\nOpen\n...", False),
    ],
)
def test_only_marked_lines_may_be_left_out_of_the_output(shown, matches):
    assert shows(shown, "Open Leeds.\nIt costs  420 GBP.\n") is matches


def test_the_page_of_headings_is_current():
    script = runpy.run_path(str(ROOT / "docs" / "build_headings.py"))
    assert script["PAGE"].read_text(encoding="utf-8") == script["page"](), "Run: python docs/build_headings.py"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, heading in LINK.findall(page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if heading:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert heading in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]
