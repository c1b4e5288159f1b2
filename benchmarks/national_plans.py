"""The robust plan on planners' networks, and on their variants."""

from collections.abc import Sequence

from benchmarks.common import cases, header
from benchmarks.families import NATIONAL_PLANS
from benchmarks.national import measure

SECONDS = 120


def main(paths: Sequence[str] = ()) -> None:
    header("Case", "Variant", "Lower bound", "Guarantee", "Gap", "s", "Peak MB")
    measure("plan", cases(paths, NATIONAL_PLANS), SECONDS)
