"""Whatever fails to be written, the rest of the answer arrives, and nobody's workbook is lost."""

import errno
import json
import os
import subprocess
import sys
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import robustcap
from robustcap.api import output
from robustcap.cli import main
from robustcap.results import Answer

posix = pytest.mark.skipif(os.name == "nt", reason="needs POSIX limits and descriptors")

ANSWER = Answer(command="flow", status="feasible", objective=100.0)
PROGRAM = """
import resource, sys, pandas as pd, robustcap
from robustcap.cli import main
from robustcap.results import Answer

flows = pd.DataFrame({"arc": "a", "from": "S", "to": "M", "product": None, "quantity": range(1, 12)})
robustcap.flow = lambda *_, **__: Answer(command="flow", status="feasible", objective=100.0, flows=flows)
resource.setrlimit(resource.RLIMIT_FSIZE, (2500, 2500))
sys.exit(main(sys.argv[1:]))
"""


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(vars(robustcap), "flow", lambda *_, **__: ANSWER)


def on_a_small_disk(line, **settings):
    """Run a command in a process that can write no file beyond 2,500 bytes."""
    run = subprocess.run(
        [sys.executable, "-B", "-c", PROGRAM, *line.split()], text=True, timeout=60, capture_output=True, **settings
    )
    assert "Traceback" not in run.stderr and "Exception" not in run.stderr
    assert run.returncode == 2
    return run


def planners_workbook(path, text):
    book = openpyxl.Workbook()
    book.active["A1"] = text
    book.save(path)
    return Path(path).read_bytes()


@posix
def test_a_full_disk_loses_only_the_outputs_that_do_not_fit():
    before = planners_workbook("r.xlsx", "mine")
    run = on_a_small_disk("flow c --out r.xlsx --out r.html --out r.json --json")
    answer = json.loads(run.stdout)
    assert (answer["status"], answer["objective"]) == ("feasible", 100)
    assert json.loads(Path("r.json").read_text())["flows"] == answer["flows"]
    for name, note in zip(["r.xlsx", "r.html"], answer["notes"], strict=True):
        assert note.startswith(f"Cannot write {name}: file too large.") and note in run.stderr
    assert sorted(os.listdir()) == ["r.json", "r.xlsx"] and Path("r.xlsx").read_bytes() == before


@pytest.mark.parametrize(
    ("line", "lost", "files"),
    [
        ("fit past.csv --shape box --write set.xlsx", "set.xlsx", []),
        ("equivalent case turned --count 2 --angle 1", "equivalent_1.xlsx", ["equivalent_2.xlsx"]),
    ],
)
def test_a_command_that_cannot_write_its_own_file_still_answers(line, lost, files, monkeypatch, capsys):
    def fill_up_once(*_):
        monkeypatch.setattr(openpyxl.Workbook, "save", save)
        raise OSError(errno.ENOSPC, "No space left on device")

    robustcap.new("case", example="paper_2_markets")
    pd.DataFrame({"period": range(8), "A": np.arange(8) % 3}).to_csv("past.csv", index=False)
    save = openpyxl.Workbook.save
    monkeypatch.setattr(openpyxl.Workbook, "save", fill_up_once)
    assert main([*line.split(), "--json", "--out", "r.json"]) == 2
    answer = json.loads(capsys.readouterr().out)
    assert f"{lost}: no space left" in answer["notes"][-1]
    assert [Path(file).name for file in answer["files"] if Path(file).exists()] == files
    assert json.loads(Path("r.json").read_text())["status"] == answer["status"] != "invalid"


@posix
def test_a_closed_standard_output_is_reported_and_loses_no_file():
    run = on_a_small_disk("flow c --out r.json", preexec_fn=lambda: os.close(1))
    assert run.stderr.count("Cannot write to standard output: it is closed.") == 1
    assert json.loads(Path("r.json").read_text())["objective"] == 100


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
@pytest.mark.parametrize("options", [[], ["--json"]])
def test_a_full_standard_output_is_reported_and_loses_no_file(options, capsys):
    with open("/dev/full", "w") as full, redirect_stdout(full):
        assert main(["flow", "c", "--out", "r.json", *options]) == 2
    assert capsys.readouterr().err.count("Cannot write to standard output: no space left") == 1
    assert json.loads(Path("r.json").read_text())["objective"] == 100


def test_a_fault_in_one_writer_spares_the_others(monkeypatch, capsys):
    monkeypatch.setattr(output, "render_page", lambda result: 1 / 0)
    assert main(["flow", "c", "--out", "r.html", "--out", "r.json"]) == 4
    out, err = capsys.readouterr()
    assert "Wrote r.json" in out and "r.html" not in out and "Cannot write r.html" in err
    assert os.listdir() == ["r.json"]


def test_another_programs_workbook_is_kept_and_our_own_is_replaced(capsys):
    first = planners_workbook("r.xlsx", "first")
    assert main(["flow", "c", "--out", "r.xlsx", "--json"]) == 0
    assert "kept as r.old.xlsx" in json.loads(capsys.readouterr().out)["notes"][0]
    assert main(["flow", "c", "--out", "r.xlsx"]) == 0
    assert sorted(os.listdir()) == ["r.old.xlsx", "r.xlsx"]
    edited = openpyxl.load_workbook("r.xlsx")
    edited["summary"]["J1"] = "agreed with Kim"
    edited.save("r.xlsx")
    assert main(["flow", "c", "--out", "r.xlsx"]) == 0
    assert "kept as r.old2.xlsx" in capsys.readouterr().err
    assert Path("r.old.xlsx").read_bytes() == first
    assert [openpyxl.load_workbook(f"r{name}.xlsx")["summary"]["J1"].value for name in (".old2", "")] == [
        "agreed with Kim",
        None,
    ]


def test_save_keeps_what_it_cannot_read_on_a_disk_without_links(monkeypatch):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(Path, "hardlink_to", refuse)
    Path("r.xlsx").write_bytes(b"protected by a password")
    with pytest.warns(UserWarning, match=r"kept as r\.old\.xlsx"):
        assert robustcap.save(ANSWER, "r.xlsx") == Path("r.xlsx")
    assert Path("r.old.xlsx").read_bytes() == b"protected by a password"


def test_the_result_may_not_go_where_the_command_writes(capsys):
    assert main(["fit", "past.csv", "--write", "set.xlsx", "--out", "set.xlsx"]) == 2
    assert "would overwrite" in capsys.readouterr().err
