"""The command line around a Python function, which these tests replace with one that records its call."""

import json
import os
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

import robustcap
from robustcap.api.common.job import Job
from robustcap.cli import main
from robustcap.cli.app import PANELS
from robustcap.cli.running import time_left
from robustcap.errors import InputError, Problem, SolverError
from robustcap.results import Answer, Listing


@pytest.fixture
def replace(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)

    def install(name, outcome=None):
        calls = []

        def function(*arguments, **keywords):
            calls.append((arguments, keywords))
            if isinstance(outcome, BaseException):
                raise outcome
            return outcome or Listing(command=name, status="optimal")

        monkeypatch.setitem(vars(robustcap), name, function)
        return calls

    return install


def python(script, **settings):
    return subprocess.run([sys.executable, "-c", textwrap.dedent(script)], timeout=60, text=True, **settings)


def test_help_imports_neither_pyomo_nor_pandas():
    script = """
        import sys
        from robustcap.cli import main
        assert main([]) == main(["--help"]) == main(["solve", "--help"]) == main(["--version"]) == 0
        assert not {"pyomo", "pandas", "numpy"} & set(sys.modules)
    """
    run = python(script, capture_output=True)
    assert run.returncode == 0, run.stderr
    assert "worst-case" in run.stdout


def test_every_command_is_a_python_function_and_is_in_the_manual():
    manual = (Path(__file__).parents[2] / "docs" / "reference" / "commands.md").read_text("utf-8")
    names = [function.__name__ for commands in PANELS.values() for function in commands]
    assert set(names) <= set(robustcap.__all__)
    assert [name for name in names if f"`{name.replace('_', '-')}" not in manual] == []


def test_shared_options_reach_the_function(replace):
    calls = replace("worst_case")
    line = "worst-case c.xlsx --method anneal --start a=1,b=2 --solver cbc --gap 0.01 --seed 3 --time-limit 1000"
    options = [f"--solver-option={pair}" for pair in ("threads=1", "tol=1e-6", "log=False", "presolve=off")]
    assert main([*line.split(), *options]) == 0
    ((arguments, keywords),) = calls
    assert arguments == (Path("c.xlsx"),)
    assert 0 < keywords.pop("time_limit") < 1000
    assert keywords == {
        "method": "anneal", "start": "a=1,b=2", "plan": None, "rounds": None, "restarts": 1, "jobs": 1,
        "scheduler": None, "solver": "cbc", "gap": 0.01, "seed": 3, "progress": None,
        "solver_options": {"threads": 1, "tol": 1e-6, "log": False, "presolve": "off"},
    }  # fmt: skip


def test_time_is_kept_back_for_starting_and_writing():
    assert time_left(60, 2, [Path("a.html")]) < time_left(60, 2, []) < 58
    assert time_left(1, 3, []) == 0.25


def test_grace_leaves_the_time_kept_for_writing(example):
    limit = time_left(10, 2, [Path("a.xlsx")], rows=200_000)
    assert Job(example("paper_2_markets"), time_limit=limit).clock.with_grace().left < 10 - 200_000 * 20e-6


@pytest.mark.parametrize(
    "line",
    ["c --plan a b d", "c --plan a --plan b --plan d", "c --plan a b --plan d", "--plan a b d c", "c --plan=a b d"],
)
def test_plans_may_follow_one_option_or_several(replace, line):
    calls = replace("evaluate")
    assert main(["evaluate", *line.split(), "--metric", "x + y", "--metric", "z"]) == 0
    ((arguments, keywords),) = calls
    assert arguments == (Path("c"),)
    assert (keywords["plans"], keywords["metrics"]) == ([Path("a"), Path("b"), Path("d")], ("x + y", "z"))


@pytest.mark.parametrize(
    ("line", "written"),
    [
        ("new", "case.xlsx"),
        ("new --example europe", "europe.xlsx"),
        ("new mine.xlsx --example europe", "mine.xlsx"),
        ("generate --out g.xlsx", "g.xlsx"),
        ("convert c.xlsx folder", "folder"),
        ("convert c.xlsx --out folder", "folder"),
        ("export c.xlsx m.lp", "m.lp"),
        ("export c.xlsx --out m.lp", "m.lp"),
    ],
)
def test_destinations(replace, line, written):
    calls = replace(line.split()[0])
    assert main(line.split()) == 0
    assert calls[0][0][-1] == Path(written)


@pytest.mark.parametrize(
    ("outcome", "code", "status"),
    [
        (Answer(command="flow", status="feasible", objective=1.0), 0, "feasible"),
        (Answer(command="flow", status="infeasible"), 3, "infeasible"),
        (Answer(command="flow", status="unbounded"), 3, "unbounded"),
        (Answer(command="flow", status="no_solution"), 4, "no_solution"),
        (InputError("Wrong."), 2, "invalid"),
        (SolverError("It broke."), 4, "no_solution"),
        (ZeroDivisionError("oops"), 4, "no_solution"),
        (KeyboardInterrupt(), 130, "no_solution"),
    ],
)
def test_every_outcome_has_its_exit_code_and_one_json_object(replace, capsys, outcome, code, status):
    replace("flow", outcome)
    assert main(["flow", "c", "--json"]) == code
    record = json.loads(capsys.readouterr().out)
    assert (record["format"], record["command"], record["status"]) == (1, "flow", status)
    assert main(["flow", "c"]) == code
    said = "".join(capsys.readouterr())
    assert said and "Traceback" not in said


def test_debug_shows_the_traceback(replace, capsys):
    replace("flow", SolverError("It broke."))
    assert main(["flow", "c", "--debug"]) == 4
    assert "Traceback" in capsys.readouterr().err


def test_all_problems_are_listed_with_their_places(replace, capsys):
    replace("check", InputError([Problem("[b]one", "arcs", 14, "unit_cost", "C14"), Problem("two", "nodes")]))
    assert main(["check", "c", "--json"]) == 2
    out, err = capsys.readouterr()
    first = {"table": "arcs", "row": 14, "column": "unit_cost", "cell": "C14", "message": "[b]one"}
    assert json.loads(out)["problems"][0] == first
    assert "arcs!C14: [b]one" in err and "nodes: two" in err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("flw c", "flow"),
        ("flow", "CASE"),
        ("flow c --colour", "--colour"),
        ("flow c --linking loose", "strong"),
        ("flow c --time-limit nan", "above 0"),
        ("flow c --gap 5", "0.01 for 1%"),
        ("flow c --solver-option threads", "KEY=VALUE"),
        ("flow c --out r.pdf", ".xlsx, .json or .html"),
        ("flow c --out absent/r.json", "does not exist"),
        ("flow input.xlsx --out ./input.xlsx", "is an input"),
        ("evaluate c --plan a input.xlsx --out input.xlsx", "is an input"),
        ("evaluate c a.json", "put --plan before it"),
        ("export c", "Name the file"),
        ("export c a.lp --out b.lp", "two destinations"),
    ],
)
def test_bad_usage_is_refused_before_any_solving(replace, capsys, line, message):
    calls = [replace(name) for name in ("flow", "evaluate", "export")]
    Path("input.xlsx").write_text("precious")
    assert main([*line.split(), "--json"]) == 2
    record = json.loads(capsys.readouterr().out)
    assert record["status"] == "invalid" and message in record["problems"][0]["message"]
    assert not any(calls) and Path("input.xlsx").read_text() == "precious"


def test_out_may_be_repeated(replace, capsys, tmp_path):
    replace("flow", Answer(command="flow", status="feasible", objective=1.0))
    assert main(["flow", "c", "--out", "r.json", "--out", "r.XLSX", "--out", "r.html", "--json"]) == 0
    assert {path.name for path in tmp_path.iterdir()} == {"r.json", "r.XLSX", "r.html"}
    assert json.loads(capsys.readouterr().out) == json.loads(Path("r.json").read_text())


NOISY_FLOW = """
    import ctypes, os, sys, robustcap
    from robustcap.cli import main
    from robustcap.report.text import progress
    from robustcap.results import Answer

    def flow(case, progress, **keywords):
        print("python noise")
        os.write(1, b"descriptor noise")
        ctypes.CDLL(None).printf(b"buffered noise")
        if progress:
            progress(90.0, 100.0)
        return Answer(command="flow", status="feasible", objective=100.0)

    robustcap.flow, progress._QUIET_SECONDS = flow, 0
    sys.exit(main(["flow", "c", "--json"]))
"""


@pytest.mark.skipif(os.name == "nt", reason="calls the C library by its POSIX name")
def test_what_solvers_print_goes_to_standard_error_and_a_pipe_gets_no_progress():
    run = python(NOISY_FLOW, capture_output=True)
    assert json.loads(run.stdout)["objective"] == 100
    assert run.stderr.count("noise") == 3 and "s left" not in run.stderr


@pytest.mark.skipif(os.name == "nt", reason="calls the C library by its POSIX name")
def test_a_closed_pipe_does_not_lose_the_files(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    run = python(NOISY_FLOW.replace('"--json"', '"--out=r.json"'), stdout=writer, stderr=subprocess.PIPE, cwd=tmp_path)
    os.close(writer)
    assert json.loads((tmp_path / "r.json").read_text())["objective"] == 100
    assert "Traceback" not in run.stderr


@pytest.mark.skipif(os.name == "nt", reason="needs a pseudo-terminal")
def test_a_terminal_gets_live_bounds():
    screen, terminal = os.openpty()
    run = python(NOISY_FLOW, stdout=subprocess.PIPE, stderr=terminal, env=os.environ | {"TERM": "xterm"})
    os.write(terminal, b"END")
    shown = b""
    while not shown.endswith(b"END"):
        shown += os.read(screen, 65536)
    os.close(screen)
    os.close(terminal)
    assert json.loads(run.stdout)["objective"] == 100
    assert b"at least 90, at most 100, gap 10%" in shown
