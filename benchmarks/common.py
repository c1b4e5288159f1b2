"""Cases, fresh processes and tables."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

import robustcap
from robustcap.results import relative_gap


def cases(paths: Sequence[str], families: dict[str, dict[str, Any]]) -> Iterator[tuple[str, str]]:
    """Names and paths of the cases given, each by its path or its name in `families`. By default, all of those."""
    with tempfile.TemporaryDirectory() as folder:
        for name in paths or families:
            if name in families:
                yield name, robustcap.generate(Path(folder) / name, **families[name]).files[0]
            else:
                yield Path(name).stem, name


def run(module: str, *arguments: Any, seconds: float) -> dict[str, Any]:
    """The JSON that a module prints in a fresh process, with its `wall` time and peak `megabytes`.

    A process that overstays is stopped, and has only the last line that it printed.
    """
    with tempfile.TemporaryFile("w+") as output:
        started, peak = time.monotonic(), 0
        command = [sys.executable, "-m", module, *map(str, arguments)]
        process = psutil.Popen(command, stdout=output, stderr=subprocess.DEVNULL, cwd=Path(__file__).parents[1])
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, process.memory_info().rss)
            if time.monotonic() - started > seconds * (1.5 if module == "robustcap" else 1.05):
                process.kill()
            time.sleep(0.05)
        wall = time.monotonic() - started
        output.seek(0)
        text = output.read()
    answer = {}
    for candidate in (text, *text.splitlines()[-1:]):
        with suppress(ValueError):
            answer = json.loads(candidate)
    return answer | {"wall": wall, "megabytes": peak / 1e6}


def command(name: str, case: str, *options: Any, seconds: float) -> dict[str, Any]:
    return run("robustcap", name, Path(case).resolve(), *options, "--time-limit", seconds, "--json", seconds=seconds)


def seconds_to_reach(answer: dict[str, Any], bound: float) -> float | None:
    """When a run's upper bound first came within a millionth of a figure."""
    rows = (row for row in answer.get("progress") or () if row["upper_bound"] is not None)
    return next((row["seconds"] for row in rows if row["upper_bound"] <= bound * (1 + 1e-6)), None)


def percent(upper: float | None, lower: float) -> str:
    return "no bound" if upper is None else f"{relative_gap(lower, upper):.2%}"


def bounds(answer: dict[str, Any]) -> tuple[str, str, str]:
    """A run's lower bound, upper bound and gap."""
    lower, upper = answer.get("lower_bound"), answer.get("upper_bound")
    figures = ("" if bound is None else f"{bound:,.0f}" for bound in (lower, upper))
    if lower is None or upper is None:
        return *figures, "no bound"
    return *figures, "closed" if relative_gap(lower, upper) <= 1e-4 else percent(upper, lower)


def header(*columns: str) -> None:
    row(*columns)
    row("---", *["---:"] * (len(columns) - 1))


def row(*cells: Any) -> None:
    line = f"| {' | '.join(map(str, cells))} |"
    print(line, flush=True)
    if sys.stdout is not sys.__stdout__:
        print(line, file=sys.stderr, flush=True)
