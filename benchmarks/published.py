"""The robust plan beside a specialist's method, on the published families."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.common import bounds, cases, command, header, row, run
from benchmarks.families import PUBLISHED
from robustcap.results import relative_gap

SECONDS = 60


def main(paths: Sequence[str] = ()) -> None:
    header("Case", "Method", "Lower bound", "Guarantee", "Gap", "s")
    for name, path in cases(paths, PUBLISHED):
        with ThreadPoolExecutor() as beside:
            # The process has longer, to start and to read the case. The method keeps to its own limit.
            running = beside.submit(run, "benchmarks.specialists", Path(path).resolve(), SECONDS, seconds=SECONDS + 10)
            ours, peer = command("plan", path, seconds=SECONDS), running.result()
        row(name, "robustcap", *bounds(ours), f"{ours['wall']:.1f}")
        row("", "Specialist", *bounds(peer), f"{peer['seconds']:.1f}" if "seconds" in peer else "")
        for one, other in ((ours, peer), (peer, ours)):
            lower, upper = one.get("lower_bound"), other.get("upper_bound")
            if lower is not None and upper is not None and relative_gap(upper, lower) > 1e-6:
                row("", "**The two contradict each other**", "", "", "", "")
