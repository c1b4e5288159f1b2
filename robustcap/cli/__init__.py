"""The command line. No module here imports Pyomo or pandas until a command runs.

Start at `app`, which lists the commands of `solving`, `sets`, `experiments` and `files`. `running` gives each its
shared `options` and its time, and `delivery` shows and writes what it returns.
"""

import sys
import time
from collections.abc import Sequence


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit code."""
    started = time.monotonic()  # Before any import, because --time-limit covers the whole command.
    from robustcap.cli.app import run

    return run(sys.argv[1:] if arguments is None else list(arguments), started)
