"""What version 0.1.0 promised, as `released_surface.txt` lists it. Anything may be added, and nothing changed.

Each line there is a subject and its parts. After a release, `python tests/test_released_surface.py` prints the new
listing. Only public names are used here, so that the modules behind them are free to move.
"""

import ast
import contextlib
import dataclasses
import importlib
import inspect
import io
import json
import os
import re
import runpy
import tempfile
import typing
from pathlib import Path
from unittest import mock

import pandas as pd
import pytest

import robustcap

HERE = Path(__file__).parent
SHARED_DEFAULTS = {"solver": "highs", "time_limit": 60.0, "gap": 1e-4, "seed": 0}
"""The defaults of the options that all functions share, as docs/reference/python.md gives them. The rest are None."""

RUNS = [
    "new case --example zeng_zhao",
    "new small --example paper_2_markets",
    "generate random --markets 2",
    "convert small copy",
    "export small model.lp",
    "check case",
    "check absent",
    "solvers",
    "solve case",
    "plan case --recourse static --out plan.json",
    "worst-case small --method dv",
    "evaluate case --plan plan.json --history past.csv --metric dem_C0",
    "flow case",
    "flow case --at 1000,1000,1000",
    "link small",
    "bounds small",
    "worth small",
    "fit past.csv --shape box",
    "info small",
    "compare small small",
    "equivalent small turned --count 1 --angle 1 --csv",
    "bench small --no-memory",
    "sweep small --run flow --vary scale=1",
]
CASE = {
    "nodes": "node,kind,capacity,capacity_cost,status\nS,supplier\nW,warehouse,90,1,candidate\nA,market\nB,market",
    "arcs": "from,to,unit_cost,capacity\nS,W,1,80\nW,A,2\nA,B,1",
    "demand": "market,product,nominal,min,max,shortage_cost\nA,p,10,5,20,50\nB,p,10,5,20,50",
    "supply": "supplier,product,nominal\nS,p,70",
    "arc_products": "from,to,product,capacity\nW,A,p,35",
    "constraints": "constraint\ndem_A_p + dem_B_p <= 30",
    "rules": "rule\nopen_W <= 1",
    "breakpoints": "from,to,start,unit_cost\nS,W,15,3",
}
DISCOUNT = {"breakpoints": CASE["breakpoints"] + "\nW,A,12,1"}


def load(tables):
    return robustcap.load({name: pd.read_csv(io.StringIO(text)) for name, text in tables.items()})


def arguments(function):
    """`0:case` may be given first. `gap=0.0001` is a keyword with its default, and `case!` one that must be given."""
    for place, parameter in enumerate(inspect.signature(function, eval_str=False).parameters.values()):
        name, kind = parameter.name, parameter.kind
        if kind is parameter.VAR_KEYWORD and typing.get_origin(parameter.annotation) is typing.Unpack:
            [options] = typing.get_args(parameter.annotation)
            yield from (f"{option}={SHARED_DEFAULTS.get(option)!r}" for option in options.__annotations__)
        elif kind in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL):
            yield "**" if kind is parameter.VAR_KEYWORD else "*"
        else:
            yield from [f"{place}:{name}"] * (kind is not parameter.KEYWORD_ONLY)
            if kind is not parameter.POSITIONAL_ONLY:
                yield f"{name}!" if parameter.default is parameter.empty else f"{name}={parameter.default!r}"


def python_names():
    yield "names", robustcap.__all__
    for name in robustcap.__all__:
        if inspect.isfunction(member := getattr(robustcap, name)):
            yield f"function {name}", arguments(member)
        elif issubclass(member, Exception):
            yield f"error {name}", [base.__name__ for base in member.__mro__[1:-2]]
    for file in sorted((HERE.parent / "models").glob("*.py")):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("robustcap"):
                yield from (imported(f"{node.module}.{alias.name}") for alias in node.names)


def imported(path):
    module, _, name = path.rpartition(".")
    return f"import {path}", arguments(getattr(importlib.import_module(module), name))


def contents(subject, value):
    """The fields of a case or a result, those of what it holds, and the columns of its tables."""
    if isinstance(value, pd.DataFrame):
        yield f"columns {subject}", value.columns
    elif isinstance(value, tuple) and value:
        yield from contents(subject, value[0])
    elif dataclasses.is_dataclass(value):
        names = [field.name for field in dataclasses.fields(value)]
        yield f"fields {subject}", names
        for name in (name for name in names if name not in ("case", "nominal")):
            yield from contents(f"{subject}.{name}", getattr(value, name))


def run(words):
    """What `python -m robustcap` prints."""
    with (
        mock.patch("sys.argv", ["robustcap", *words]),
        mock.patch.dict(os.environ, COLUMNS="250"),
        contextlib.redirect_stdout(io.StringIO()) as printed,
        contextlib.suppress(SystemExit),
    ):
        runpy.run_module("robustcap", run_name="__main__")
    return re.sub(r"\x1b\[[\d;]*m", "", printed.getvalue())


def flags(command):
    """Each with its choices, and its default where it has one."""
    for line in run([command, "--help"]).splitlines():
        if found := re.match(r"[│|] [* ]*(--[\w-]+)(?: +(--[\w-]+))?(?: +<([\w|-]+\|[\w-]+)>)?", line):
            flag, opposite, choices = found.groups("")
            default = re.search(r"\[default: (\S+)\]", line)
            yield from filter(None, [f"{flag}={default[1]}" if default else flag, opposite])
            yield from (f"{flag}:{choice}" for choice in choices.split("|") if choice)


@contextlib.contextmanager
def results_of(name):
    function, results = getattr(robustcap, name), []

    def record(*given, **keywords):
        results.append(function(*given, **keywords))
        return results[-1]

    with mock.patch.dict(vars(robustcap), {name: record}):
        yield results


def commands():
    """Each command is run once: that shows its JSON, and the result of the function that it calls."""
    past = {"period": range(8), "C0": [210, 220] * 4, "C1": [280, 300, 290, 285] * 2, "C2": 230}
    pd.DataFrame(past).to_csv("past.csv", index=False)
    for command in dict.fromkeys(line.split()[0] for line in RUNS):
        yield f"flags {command}", flags(command)
    for command, *words in map(str.split, RUNS):
        name = command.replace("-", "_")
        with results_of(name) as results:
            record = json.loads(run([command, *words, "--json"]))
        yield f"json {command if results else 'failure'}", record
        if results:
            assert isinstance(results[0], robustcap.Result)
            yield from contents(name, results[0])
        else:
            yield "json failure.problems", record["problems"][0]


def models():
    """Each component's kind, and its indices in one small case."""
    yield from contents("Case", case := load(CASE))
    yield from contents("Case.arcs.breakpoints", case.arcs[0].breakpoints)
    yield from contents("InputError.problems", robustcap.InputError("Wrong.").problems)
    instances = {name: robustcap.build_model(case, name) for name in ("flow", "link", "max-min")}
    instances["location"] = robustcap.build_model(load(CASE | DISCOUNT), "location", at="free", linking="strong")
    for name, instance in instances.items():
        for part in instance.component_objects():
            indices = [
                "number" if isinstance(index, int) else repr(index).replace(" ", "")
                for index in (part if part.is_indexed() else [None])
            ]
            yield f"model {name}.{part.name}", [part.ctype.__name__, *indices]
    yield from contents("solve_model", robustcap.solve_model(instances["flow"], case))


def surface():
    found = {}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for source in (python_names, commands, models):
            for subject, parts in source():
                found[subject] = list(dict.fromkeys([*found.get(subject, ()), *parts]))
    return found


def read_listing():
    """Subjects with the same parts share a line."""
    lines = (line.partition(": ") for line in (HERE / "released_surface.txt").read_text(encoding="utf-8").splitlines())
    return {subject: parts.split() for subjects, _, parts in lines for subject in subjects.rstrip(":").split(", ")}


def breaks(released, now):
    for subject, parts in released.items():
        if subject not in now:
            yield f"{subject} is gone"
            continue
        # An argument or a flag that had no default may gain one.
        offered = {*now[subject], *(part.partition("=")[0] + end for part in now[subject] for end in ("", "!"))}
        yield from (f"{subject} has lost {part}" for part in parts if part not in offered)
        yield from (f"{subject} now needs {part}" for part in now[subject] if part.endswith("!") and part not in parts)


@pytest.mark.usefixtures("in_process")
def test_nothing_that_was_released_has_changed():
    released = read_listing()
    # A user's copy of a file in models/ keeps its imports, whatever ours do.
    imports = (imported(subject.split()[1]) for subject in released if subject.startswith("import "))
    assert list(breaks(released, surface() | {subject: list(parts) for subject, parts in imports})) == []


@pytest.mark.parametrize(
    ("function", "broken"),
    [
        (lambda case, plan=None, *, gap=0.1: None, False),
        (lambda case=None, plan=None, gap=0.1, *, seed=0: None, False),
        (lambda case, *, plan=None, gap=0.1: None, True),
        (lambda case, seed=0, plan=None, *, gap=0.1: None, True),
        (lambda case, plan=None, *, gap=0.2: None, True),
        (lambda case, plan=None, *, gap=0.1, seed: None, True),
        (lambda source, plan=None, *, gap=0.1: None, True),
        (lambda case, /, plan=None, *, gap=0.1: None, True),
    ],
)
def test_additions_pass_and_changes_fail(function, broken):
    released = {"f": ["0:case", "case!", "1:plan", "plan=None", "gap=0.1"]}
    assert any(breaks(released, {"f": list(arguments(function))})) == broken


if __name__ == "__main__":
    documented = set(re.findall(r"`(\w+)`", (HERE.parent / "docs" / "mathematics.md").read_text(encoding="utf-8")))
    lines = {}
    for subject, parts in surface().items():
        if not subject.startswith("model ") or subject.partition(".")[2] in documented:
            lines.setdefault(" ".join(parts), []).append(subject)
    print(*(f"{', '.join(subjects)}: {parts}".rstrip() for parts, subjects in lines.items()), sep="\n")
