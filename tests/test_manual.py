"""Runs each page's `sh` and `python` blocks in order, in an empty folder. Blocks marked `text` are only shown."""

import re
import shlex
from pathlib import Path
from types import SimpleNamespace

import pytest

from robustcap.cli import main
from robustcap.experiments import runner
from robustcap.experiments.processes import Processes

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page):
    return re.findall(r"^```(sh|python)\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


@pytest.fixture
def shared_workers(monkeypatch):
    """Starting a worker takes longer than any example's runs, so a page's commands hand theirs on."""
    processes = Processes()
    monkeypatch.setattr(runner, "Processes", lambda: SimpleNamespace(run=processes.run, close=lambda: None))
    yield
    processes.close()


@pytest.mark.usefixtures("shared_workers")
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, code in blocks(page):
        if language == "python":
            exec(code, names)
            continue
        for program, *words in filter(
            None, (shlex.split(line, comments=True) for line in code.replace("\\\n", "").splitlines())
        ):
            if program == "echo":
                text, _, path = words
                Path(path).write_text(text)
            else:
                assert (program, main(words)) == ("robustcap", 0), capfd.readouterr().err


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, heading in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if heading:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert heading in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]
