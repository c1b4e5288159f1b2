"""CBC on a file that Pyomo writes. Pyomo's own call of it keeps eight digits, no sure bound, and no way to stop it."""

import math
import re
import signal
import subprocess
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common import Executable
from pyomo.repn.plugins.lp_writer import LPWriter

from robustcap.backends.through_pyomo.driver import Driver, Report, Request, proven, rounded_down
from robustcap.errors import SolverError

_NUMBER = r"([-+]?\d[\d.]*(?:e[-+]?\d+)?)"
_COMPLAINT = r"(?:No|Short|Multiple) match.*|.* is illegal for .*|.* - valid range is .*|(?<=<)Possible options .*"
"""CBC says these of a bad option, and then carries on without it."""
_ENDINGS = {"Optimal": "optimal", "Stopped": "stopped"} | dict.fromkeys(
    ("Infeasible", "Integer infeasible", "Unbounded"), "undecided"
)
"""It says "infeasible" of some unbounded models too."""
_SECONDS_TO_END = 3.0


class Cbc(Driver):
    def attempt(self, instance: Any, request: Request) -> Report:
        with tempfile.TemporaryDirectory() as name:
            model, text, binary = (Path(name, file) for file in ("model.lp", "solution.txt", "solution.bin"))
            with model.open("w") as file:
                symbols = LPWriter().write(instance, file).symbol_map.bySymbol
            seconds, started = min(request.seconds, request.clock.left), time.monotonic()
            outputs = ["-printingOptions", "all", "-solution", str(text), "-saveSolution", str(binary)]
            log = _run([*_arguments(model, request, seconds), "-solve", *outputs], request)
            late = request.clock.expired or time.monotonic() - started >= seconds
            if complaint := re.search(_COMPLAINT, log):
                raise ValueError(complaint[0].rstrip(";"))
            if not binary.exists():
                raise ValueError(log.strip().rpartition("\n")[2] or "it wrote no solution")
            ending, *lines = text.read_text().splitlines()
            verdict = next((verdict for start, verdict in _ENDINGS.items() if ending.startswith(start)), None)
            if verdict is None:
                raise SolverError(f"cbc failed ({ending}). Check any --solver-option, or try another --solver.")
            # It takes a presolve, or a node's LP, that was cut short for a proof that there is nothing there.
            hasty = request.integer and "maxIterations was changed" in log
            if verdict == "undecided":
                return Report("stopped" if late or hasty else verdict)
            report = Report("stopped" if hasty else verdict)
            # A search that stops early may leave only a relaxation's values.
            if verdict == "optimal" or re.search(r"^Objective value:", log, re.MULTILINE):
                report.loaded, report.duals = True, _load(binary, lines, symbols)
        if request.integer:
            objective = pyo.value(next(instance.component_data_objects(pyo.Objective, active=True)), exception=False)
            searched = None if hasty else _search_bound(log, verdict, objective if report.loaded else math.inf)
            report.bound = _relaxation_bound(log) if searched is None else searched
            report.nodes = next(map(int, re.findall(r"Enumerated nodes:\s+(\d+)", log)), None)
        return report


def _arguments(model: Path, request: Request, seconds: float) -> list[str]:
    """The last word counts, so the user's options follow ours, except for the time. The log holds the bound."""
    given = [(key, value) for key, value in request.options.items() if not key.lower().startswith("log")]
    settings = [("ratio", request.gap), ("increment", 0), *((key, value) for key, value in given if value != "")]
    settings += [("timeMode", "elapsed"), ("seconds", min(seconds, 1e9))]
    words = [Executable("cbc").path()]
    for key, value in settings:
        words += [f"-{key}", ("off", "on")[value] if isinstance(value, bool) else str(value)]
    return [*words, "-import", str(model), *(f"-{key}" for key, value in given if value == "")]


def _run(command: list[str], request: Request) -> str:
    """Its log. Told to stop, it hands over its incumbent; only if it then overstays is it killed."""
    clock, deadline = request.clock, math.inf
    pipes: dict[str, Any] = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(command, text=True, errors="replace", **pipes) as process:

        def halt() -> None:
            nonlocal deadline
            if not clock.expired or time.monotonic() > deadline:
                process.kill()
            elif deadline == math.inf:
                deadline = time.monotonic() + _SECONDS_TO_END
                if clock.cut_short:
                    with suppress(ValueError):  # Windows has no such signal, but its console passes Ctrl-C on.
                        process.send_signal(signal.SIGINT)

        return clock.watch(process.communicate, halt)[0]


def _load(binary: Path, lines: list[str], symbols: dict[str, Any]) -> dict[Any, float]:
    """Set the variables, and return the duals. The text names the rows and columns; the binary file has every digit."""
    height, width = np.fromfile(binary, np.int32, 2).tolist()
    _, duals, values, _ = np.split(np.fromfile(binary, float, offset=16), np.cumsum([height, height, width]))
    members = [symbols.get(line.removeprefix("**").split()[1]) for line in lines]
    for variable, value in zip(members[height:], values.tolist(), strict=True):
        if variable is not None and not variable.fixed:
            variable.set_value(value, skip_validation=True)
    prices: dict[Any, float] = {}
    for row, dual in zip(members[:height], duals.tolist(), strict=True):
        prices[row] = prices.get(row, 0.0) + dual  # A row with two limits is written as two.
    return prices


def _relaxation_bound(log: str) -> float | None:
    printed = re.search(rf"Continuous objective value is {_NUMBER}", log)
    return proven(rounded_down(printed[1], 6)) if printed else None


def _search_bound(log: str, verdict: str, objective: float) -> float | None:
    """What the search proved. It calls itself optimal within any gap, and skips what is not better by `increment`."""
    increments = re.findall(rf"increment was changed from \S+ to {_NUMBER}", log)
    increment = max(float(increments[-1]), 0.0) if increments else math.inf
    searched = re.findall(rf"Cbc0001I Search completed - best objective {_NUMBER}", log)
    best = min([objective, *map(float, searched[-1:])])
    # A search that was restarted may end on its gap, and still be summed up as plainly optimal.
    gaps = [float(gap) for gap in re.findall(rf"Exiting as integer gap of {_NUMBER}", log)]
    bound = best - max([increment, *gaps]) * (1 + 1e-5)  # They are printed to six digits or more.
    if verdict == "optimal":
        return proven(bound) if gaps or "within gap tolerance" not in log else None
    partial = re.findall(rf"Cbc0005I Partial search .*best possible {_NUMBER}", log)
    return proven(min(bound, rounded_down(partial[-1], 8))) if partial else None
