"""What `bench`, `sweep` and `scenarios` return."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import pandas as pd

from robustcap.case.names import first_few
from robustcap.results import Result, Status

SETTLED = ("optimal", "infeasible", "unbounded")
"""The statuses of a run that proved its answer."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Benchmark(Result):
    """Variants and solvers side by side."""

    table: pd.DataFrame
    """A row for each run: case, problem, variant, solver, seed, status, its figures, disagrees, message."""
    ranking: pd.DataFrame
    """problem, variant, solver, runs, proven, best_found, mean_seconds: the best of each problem first."""
    profile: pd.DataFrame
    """problem, variant, solver, ratio, share: the share of runs proven within `ratio` times the fastest one's time."""
    disagreements: pd.DataFrame
    """case, problem, run, at_least, other_run, at_most: two claims about one optimum that cannot both be true."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Sweep(Result):
    """One command over a grid of changes."""

    run: str
    axes: tuple[str, ...]
    """The first columns of `table`, which say what was changed."""
    table: pd.DataFrame
    """The axes, status, the command's figures, seconds and message. `difference` is the objective less the first."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Scenarios(Result):
    """One command on a case and on each of its named scenarios."""

    run: str
    table: pd.DataFrame
    """The base, then each scenario: scenario, changes, status, objective and its bounds, other figures, message.

    `difference` is the objective less the base's. That of the optima lies from `difference_low` to `difference_high`,
    and `against_base` says what that proves of the cost: higher, lower, same or unproven.
    """
    choices: pd.DataFrame | None = None
    """scenario, site, open, forced (not the plan's choice), capacity (bought), and the period it opens or closes in."""
    open_in_all: tuple[str, ...] | None = None
    """The sites that are open in every scenario that has a plan."""


def overall_status(statuses: Iterable[str]) -> Status:
    """A run that was never possible does not count against the whole."""
    possible = [status for status in statuses if status not in ("unsupported", "invalid")]
    if not any(status in (*SETTLED, "feasible") for status in possible):
        return "no_solution"
    return "optimal" if all(status in SETTLED for status in possible) else "feasible"


def which_rows(table: pd.DataFrame, chosen: pd.Series, columns: Sequence[str]) -> str:
    """Some rows for a note: how many, and the first few by the columns that tell rows apart."""
    telling = [name for name in columns if table[name].nunique(dropna=False) > 1] or columns[:1]
    rows = table.loc[chosen, list(telling)].to_dict("records")
    names = ("(" + ", ".join(f"{name} = {value}" for name, value in row.items()) + ")" for row in rows)
    return f"{len(rows)} of {len(table)} rows: {first_few(list(dict.fromkeys(names)), 3)}"


def time_notes(table: pd.DataFrame, columns: Sequence[str], time_limit: float) -> list[str]:
    """A heuristic too leaves its bounds apart, but early. A search gives up with part of its time kept for the rest."""
    if "seconds" not in table:
        return []
    late = table["status"].isin(("feasible", "no_solution")) & (table["seconds"] >= time_limit / 2)
    if not late.any():
        return []
    return [f"Time ran out in {which_rows(table, late, columns)}. Their bounds are loose; give a longer --time-limit."]
