"""Live bounds and time left, on standard error when that is a terminal."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.live import Live
from rich.text import Text

from robustcap.report.text.numbers import known, number, percent

_QUIET_SECONDS = 1.5


def status_line(lower: float | None, upper: float | None, spent: float, limit: float | None) -> str:
    from robustcap.results import relative_gap

    parts = [f"{name} {number(bound)}" for name, bound in (("at least", lower), ("at most", upper)) if known(bound)]
    if known(lower) and known(upper):
        parts.append(f"gap {percent(relative_gap(lower, upper))}")
    clock = f"{spent:.0f} s" if limit is None else f"{max(limit - spent, 0):.0f} s left"
    return " | ".join([", ".join(parts) or "Working", clock, *(["Ctrl-C stops"] if parts else [])])


@contextmanager
def live_bounds(started: float, limit: float | None) -> Iterator[Callable[[float | None, float | None], None] | None]:
    """Yield a `progress` callback that any thread may call, or None where nobody is watching."""
    if not sys.stderr.isatty():
        yield None
        return
    import robustcap.results  # noqa: F401  The drawing thread must not import pandas while the main one does.

    bounds: tuple[float | None, float | None] = (None, None)

    def update(lower: float | None, upper: float | None) -> None:
        nonlocal bounds
        bounds = (lower, upper)

    def draw() -> Text:
        spent = time.monotonic() - started
        return Text(status_line(*bounds, spent, limit) if spent > _QUIET_SECONDS else "", style="dim", no_wrap=True)

    # A descriptor of our own, because Pyomo redirects the standard ones while a solver runs.
    with os.fdopen(os.dup(sys.stderr.fileno()), "w") as terminal:
        console = Console(file=terminal)
        with Live(console=console, get_renderable=draw, transient=True, redirect_stdout=False, redirect_stderr=False):
            yield update
