"""The robust plan on planners' networks."""

from collections.abc import Sequence

from benchmarks.common import bounds, cases, command, header, row
from benchmarks.families import NATIONAL_PLANS

SECONDS = 120


def main(paths: Sequence[str] = ()) -> None:
    header("Case", "Lower bound", "Guarantee", "Gap", "s", "Peak MB")
    for name, path in cases(paths, NATIONAL_PLANS):
        ours = command("plan", path, seconds=SECONDS)
        row(name, *bounds(ours), f"{ours['wall']:.1f}", f"{ours['megabytes']:.0f}")
