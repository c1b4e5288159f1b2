"""Whether a job ran out of time, and which of its bounds are loose for that reason."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import pandas as pd

from robustcap.clock import Clock
from robustcap.results import Answer, Bounds, Evaluation, Result, Study

R = TypeVar("R", bound=Result)
Closed = Callable[[float, float], bool]

_SPENT = 0.9
"""A search stops a little early rather than start a step that it cannot finish."""
_MAIN_SEARCH = 0.5
"""Every command gives at least this share of its time to the search for its answer."""
_LONG_STEP = 0.02
"""Shorter steps than this share of the limit are tries, which are meant to run out."""
_SIDE_GAP = 1e-3
"""Figures beside the answer are only worked out to three digits."""
_PARTS = {
    "objective": "the answer",
    "min_min": "the least cost",
    "max_max": "the greatest cost",
    "nominal": "the nominal cost",
    "today": "today's network",
    "comparison": "the plan for nominal demand",
    "information": "what the forecasts are worth",
    "plans": "the plans",
    "ensemble_bound": "the ensemble",
}


class JobClock(Clock):
    """A clock that remembers whether it, or a share of it, was used up.

    A job keeps time back from each step, so it can end well within its limit with a search cut short. A solver reads
    the clock once and then runs, so a step also counts as used up if nobody looks again until it is over.
    """

    def __init__(self, seconds: float, parent: "JobClock | None" = None) -> None:
        super().__init__(seconds, parent)
        self._job: JobClock = parent._job if parent else self
        self.seconds, self._ran_out = seconds, False
        is_long = seconds >= min(_LONG_STEP * self._job.seconds, 1.0)
        self._spent_at = self._watched = time.monotonic() + _SPENT * seconds if is_long else math.inf

    @property
    def left(self) -> float:
        left, job, now = super().left, self._job, time.monotonic()
        job._ran_out |= now >= min(job._watched, self._spent_at)
        job._watched = self._spent_at
        return left

    def share(self, fraction: float = 1.0, at_most: float = math.inf) -> "JobClock":
        return JobClock(min(self.left * fraction, at_most), self)

    @property
    def ran_out(self) -> bool:
        return self.expired or self._job._ran_out


def with_overruns(result: R, clock: JobClock, closed: Closed) -> R:
    """The result, saying which bounds time left loose. Bounds that are loose for another reason are left alone."""
    loose = _loose(result, closed) if result.status in ("optimal", "feasible") and clock.ran_out else []
    if clock.stopped:
        notes = ["The search was interrupted before its bounds met."] if loose else []
        return replace(result, notes=(*result.notes, *notes))
    if clock.elapsed < _MAIN_SEARCH * clock.seconds and "objective" in loose:
        loose.remove("objective")
    if isinstance(result, Answer) and result.method in ("dv", "anneal") and "objective" in loose:
        # These find no upper bound however long they run.
        return replace(
            result, notes=("Time ran out before the search ended. Give a longer --time-limit.", *result.notes)
        )
    if not loose:
        return result
    *others, last = (_PARTS[part] for part in loose)
    parts = f"{', '.join(others)} and {last}" if others else last
    note = f"Time ran out, so the bounds on {parts} are loose or missing. Give a longer --time-limit to tighten them."
    return replace(result, out_of_time=tuple(loose), notes=(note, *result.notes))


def _loose(result: Result, closed: Closed) -> list[str]:
    loose = {}
    if isinstance(result, Bounds):
        unsettled = result.gap is None or not closed(result.lower_bound or 0.0, result.upper_bound or 0.0)
        loose["min_min" if unsettled else "max_max"] = result.status == "feasible"
    elif isinstance(result, Answer):
        loose["objective"] = result.status == "feasible"
    elif isinstance(result, Evaluation):
        shortfalls = result.plans.filter(["worst_unserved", "unserved_bound"]).dropna().to_numpy()
        loose["plans"] = result.status == "feasible" or any(low < (1 - _SIDE_GAP) * high for low, high in shortfalls)
        found, bound = result.ensemble_worst, result.ensemble_bound
        loose["ensemble_bound"] = found is not None and bound is not None and not closed(found, bound)
    if isinstance(result, Study) and result.nominal:
        loose["nominal"] = result.nominal.status == "feasible"
    if isinstance(result, Study):
        today = (answer for answer in (result.today, result.today_nominal) if answer)
        loose["today"] = any(answer.status in ("feasible", "no_solution") for answer in today)
    if (comparison := getattr(result, "comparison", None)) is not None:
        rivals = comparison.iloc[1:]
        rivals = rivals[rivals["servable"].ne(False)]
        loose["comparison"] = not all(map(closed, rivals["worst_cost"], rivals["worst_bound"]))
    if (information := getattr(result, "information", None)) is not None:
        loose["information"] = _has_loose_rows(information, result, closed)
    return [part for part, is_loose in loose.items() if is_loose]


def _has_loose_rows(information: pd.DataFrame, result: Result, closed: Closed) -> bool:
    """A row with no figures at all may be a set with demand that cannot be served, which no time would bound."""
    rows = information.dropna(subset="worst_cost")
    near = rows["worst_cost"] + _SIDE_GAP * rows["upper_bound"].abs() * isinstance(result, Answer)
    return not all(map(closed, near, rows["upper_bound"])) or information["worst_cost"].tail(1).isna().any()
