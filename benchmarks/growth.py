"""How time and memory grow with the size of a case, and how well the time limit holds on a large one."""

import json
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from statistics import median
from typing import Any

import highspy
import pandas as pd
import psutil

import robustcap
from benchmarks.common import header, percent, row, run
from benchmarks.reading import network

SIZES = {"arcs": 6_500, "markets": 1_000}
GROWING = (("arcs", "flow"), ("markets", "flow"), ("markets", "worst_case"), ("markets", "bounds"))
LIMITED = (
    ("arcs", "flow"),
    *(("markets", command) for command in ("worst_case", "solve", "evaluate", "bounds", "link")),
    *(("markets with sites", command) for command in ("flow", "plan", "solve")),
)
REPEATS = 5


def make(family: str, size: int) -> robustcap.Case:
    if family == "arcs":
        return robustcap.load({name: pd.DataFrame(rows[1:], columns=rows[0]) for name, rows in network(size).items()})
    return robustcap.generate(markets=size, sites="sites" in family).case


def measure(family: str, size: int, command: str, seconds: float) -> dict[str, Any]:
    """With a long limit the worst case is that of Heuristic-DV, which ends by itself."""
    case, solver_run, inside = make(family, size), highspy.Highs.run, []
    function, options = (
        getattr(robustcap, command),
        {"method": "dv"} if command == "worst_case" and seconds > 10 else {},
    )
    function(robustcap.generate(markets=2).case)

    def timed_run(highs: Any) -> Any:
        started = time.perf_counter()
        status = solver_run(highs)
        inside.append(time.perf_counter() - started)
        return status

    highspy.Highs.run, save = timed_run, robustcap.save
    before, started = psutil.Process().memory_info().rss / 1e6, time.perf_counter()
    result = function(case, time_limit=seconds, **options)
    with tempfile.TemporaryDirectory() as folder:
        save(result, Path(folder, "result.json"))
    bounds = {name: getattr(result, name, None) for name in ("lower_bound", "upper_bound")}
    outside = time.perf_counter() - started - sum(inside)
    return bounds | {"outside": outside, "seconds": result.seconds, "before": before, "status": result.status}


def main(paths: Sequence[str] = ()) -> None:
    header("Command", "Case", "Outside, s", "Ten times, s", "Ratio", "MB", "Ten times, MB", "Ratio")
    for family, command in GROWING:
        # By turns, and the median: the best of a few short runs would catch the machine at a quick moment.
        sizes = SIZES[family], 10 * SIZES[family]
        runs = [[run("benchmarks.growth", family, n, command, 300, seconds=400) for n in sizes] for _ in range(REPEATS)]
        short, long = (median(r["outside"] for r in alike) for alike in zip(*runs, strict=True))
        small, large = (max(r["megabytes"] - r["before"] for r in alike) for alike in zip(*runs, strict=True))
        times, memory = (f"{short:.2f}", f"{long:.2f}", f"{long / short:.1f}"), (f"{small:.0f}", f"{large:.0f}")
        row(f"`{command.replace('_', '-')}`", f"{SIZES[family]:,} {family}", *times, *memory, f"{large / small:.1f}")
    print()
    header("Command", "Case", "s", "÷ limit", "Status", "Gap")
    for family, command in LIMITED:
        size = 10 * SIZES[family.split()[0]]
        found = run("benchmarks.growth", family, size, command, 10, seconds=200)
        gap = "" if found["lower_bound"] is None else percent(found["upper_bound"], found["lower_bound"])
        took = f"{found['seconds']:.1f}", f"{found['seconds'] / 10:.2f}"
        row(f"`{command.replace('_', '-')}`", f"{size:,} {family}", *took, found["status"], gap)


if __name__ == "__main__":
    print(json.dumps(measure(sys.argv[1], int(sys.argv[2]), sys.argv[3], float(sys.argv[4]))))
