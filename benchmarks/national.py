"""The proven worst case on planners' networks, and on their variants."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

import robustcap
from benchmarks.common import bounds, cases, command, header, row
from benchmarks.families import NATIONAL, VARIANTS
from robustcap.io.cases.case_files import write_case

SECONDS = 60


def main(paths: Sequence[str] = ()) -> None:
    header("Case", "Variant", "Worst found", "Upper bound", "Gap", "s", "Peak MB")
    for name, path in cases(paths, NATIONAL):
        _measure(name, "", path)
        for variant, change in VARIANTS.items():
            with tempfile.TemporaryDirectory() as folder:
                write_case(change(robustcap.load(path)), changed := Path(folder) / name)
                _measure("", variant, str(changed))


def _measure(name: str, variant: str, path: str) -> None:
    ours = command("worst-case", path, seconds=SECONDS)
    row(name, variant, *bounds(ours), f"{ours['wall']:.1f}", f"{ours['megabytes']:.0f}")
