"""How reading time grows with the size of a case: python -m benchmarks reading"""

import random
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

import robustcap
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


def seconds_to_read(path: Path, arcs: int) -> float:
    write_tables(network(arcs), path)
    times = []
    for _ in range(REPEATS):
        start = time.perf_counter()
        count = len(robustcap.load(path).arcs)
        times.append(time.perf_counter() - start)
        assert count == arcs
    return min(times)


def main(paths: Sequence[str] = ()) -> None:
    print(f"| Source | {SIZES[0]:,} arcs | {SIZES[1]:,} arcs | Ratio |\n| --- | ---: | ---: | ---: |")
    with tempfile.TemporaryDirectory() as scratch:
        for label, suffix in (("CSV folder", ""), ("Workbook", ".xlsx")):
            small, large = (seconds_to_read(Path(scratch) / f"case{arcs}{suffix}", arcs) for arcs in SIZES)
            print(f"| {label} | {small:.2f} s | {large:.2f} s | {large / small:.1f} |", flush=True)
