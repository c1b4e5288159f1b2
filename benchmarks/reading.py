"""How reading time grows with the size of a case: python -m benchmarks reading"""

import random
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

import robustcap
from robustcap.case.tabulate import tabulate
from robustcap.io.cases.case_files import write_tables

SIZES = (10_000, 100_000)
ARCS_PER_MARKET = 10
REPEATS = 3


def network(arcs: int) -> dict[str, list[list]]:
    """Markets served from a pool of suppliers, with a constraint on every ten markets."""
    generator = random.Random(0)
    markets = [f"M{i}" for i in range(arcs // ARCS_PER_MARKET)]
    suppliers = [f"S{i}" for i in range(arcs // 100)]
    lanes = [(supplier, market) for market in markets for supplier in generator.sample(suppliers, ARCS_PER_MARKET)]
    groups = [markets[i : i + 10] for i in range(0, len(markets), 10)]
    return {
        "nodes": [["node", "kind"], *([s, "supplier"] for s in suppliers), *([m, "market"] for m in markets)],
        "arcs": [
            ["from", "to", "unit_cost", "capacity"],
            *([*lane, round(generator.uniform(1, 90), 2), generator.randrange(50, 500)] for lane in lanes),
        ],
        "demand": [["market", "nominal", "min", "max"], *([m, 100, 50, 150] for m in markets)],
        "constraints": [["constraint"], *([" + ".join(f"dem_{m}" for m in group) + " <= 1200"] for group in groups)],
    }


def by_groups(arcs: int, nearest: int | None) -> dict[str, list[list]]:
    """One row for all lanes: from 100 suppliers to every market, or from the nearest few of 1,000."""
    generator = random.Random(0)
    kinds = ["supplier"] * (1000 if nearest else 100) + ["market"] * (arcs // (nearest or 100))
    nodes = [[f"N{i}", kind, generator.uniform(30, 48), generator.uniform(-120, -75)] for i, kind in enumerate(kinds)]
    return {
        "nodes": [["node", "kind", "lat", "lon"], *nodes],
        "arcs": [["from", "to", "distance_cost", "nearest"], ["supplier", "market", 0.02, nearest]],
        "demand": [["market", "nominal", "spread"], ["market", 100, 0.2]],
        "settings": [["setting", "value"], ["format", 2]],
    }


def seconds_to_read(tables: dict[str, list[list]], path: Path, arcs: int) -> float:
    write_tables(tables, path)
    times = []
    for _ in range(REPEATS):
        start = time.perf_counter()
        count = len(robustcap.load(path).arcs)
        times.append(time.perf_counter() - start)
        assert count == arcs
    return min(times)


def typed_out(path: Path) -> dict[str, list[list]]:
    """The case as it is typed without shorthand: each lane with its whole cost."""
    case = robustcap.load(path)
    lanes = ([arc.source, arc.target, round(arc.unit_cost, 2)] for arc in case.arcs)
    return tabulate(case) | {"arcs": [["from", "to", "unit_cost"], *lanes]}


def main(paths: Sequence[str] = ()) -> None:
    print(f"| Source | {SIZES[0]:,} arcs | {SIZES[1]:,} arcs | Ratio |\n| --- | ---: | ---: | ---: |")
    with tempfile.TemporaryDirectory() as scratch:
        for label, suffix in (("CSV folder", ""), ("Workbook", ".xlsx")):
            small, large = (seconds_to_read(network(n), Path(scratch) / f"case{n}{suffix}", n) for n in SIZES)
            print(f"| {label} | {small:.2f} s | {large:.2f} s | {large / small:.1f} |", flush=True)
        lanes, short, long = SIZES[1], Path(scratch) / "short", Path(scratch) / "long"
        print(f"\n| {lanes:,} lanes | Generated | Typed out in CSV | Ratio |\n| --- | ---: | ---: | ---: |")
        for label, nearest in (("100 suppliers to 1,000 markets", None), ("The 20 nearest to 5,000 markets", 20)):
            generated = seconds_to_read(by_groups(lanes, nearest), short, lanes)
            typed = seconds_to_read(typed_out(short), long, lanes)
            print(f"| {label} | {generated:.2f} s | {typed:.2f} s | {generated / typed:.2f} |", flush=True)
