"""The proven worst case on planners' networks, and on their variants."""

import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path

import robustcap
from benchmarks.common import bounds, cases, command, header, row
from benchmarks.families import NATIONAL, VARIANTS
from robustcap.io.cases.case_files import write_case

SECONDS = 60


def main(paths: Sequence[str] = ()) -> None:
    header("Case", "Variant", "Worst found", "Upper bound", "Gap", "s", "Peak MB")
    measure("worst-case", cases(paths, NATIONAL), SECONDS)


def measure(question: str, named_paths: Iterable[tuple[str, str]], seconds: float) -> None:
    """A row for each case, and for each variant of one without periods."""

    def run(name: str, variant: str, path: str | Path) -> None:
        ours = command(question, str(path), seconds=seconds)
        row(name, variant, *bounds(ours), f"{ours['wall']:.1f}", f"{ours['megabytes']:.0f}")

    for name, path in named_paths:
        run(name, "", path)
        case = robustcap.load(path)
        for variant, change in () if case.periods else VARIANTS.items():
            with tempfile.TemporaryDirectory() as folder:
                write_case(change(case), changed := Path(folder) / name)
                run("", variant, changed)
