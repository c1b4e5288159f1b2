"""The notes that say how far a fitted set can be trusted, and what to do about it."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import special

from robustcap.case.names import first_few
from robustcap.uncertainty.fitting.calibration import LEAST_PERIODS, periods_needed
from robustcap.uncertainty.fitting.forecasts.timeline import Timeline
from robustcap.uncertainty.set_results import Fit

_SPIKE = 10


def too_short(count: int, coverage: float, what: str) -> Iterator[str]:
    if count < periods_needed(coverage):
        yield (
            f"The history is too short for a coverage of {coverage:.1%}, which needs {periods_needed(coverage)} "
            f"{what}. Its {count} support about {count / (count + 1):.0%}."
        )


def failed_backtest(result: Fit, advice: str) -> Iterator[str]:
    count = result.backtest_periods
    inside = round((result.backtest_coverage or 0.0) * count)
    if count and special.bdtr(inside, count, result.coverage) < 0.02:
        yield (
            f"Only {inside} of the last {count} periods lay in a set fitted to the ones before, so demand is "
            f"shifting and this set may cover less than {result.coverage:.0%}. {advice}, or raise --coverage."
        )


def on_timeline(calendar: Timeline, used: Timeline, coverage: float) -> Iterator[str]:
    """`used` is the `calendar` without the seasons that the history is too short for."""
    if used.errors >= periods_needed(coverage) > (apart := math.ceil(used.errors / used.ahead)):
        yield (
            f"Forecasts {used.ahead} periods ahead overlap, so the {used.errors} past errors may say no more than "
            f"{apart} separate ones would. The set is wider for that, but its coverage is unsure: give a longer "
            "history, or raise --coverage."
        )
    if not calendar.seasons:
        yield "The forecast has no season. That needs dates, at least two to a year, as the history's periods."
    if name := next((name for name in calendar.seasons if name not in used.seasons), None):
        yield (
            f"The forecast has no season over the {name}: that needs two {name}s of history, "
            f"or one {name} and {used.ahead + LEAST_PERIODS + 1} periods if that is more."
        )


def on_series(names: pd.Series, values: np.ndarray, forecast: np.ndarray) -> Iterator[str]:
    """The series that a trend and a season describe badly. Each has some demand."""
    before, since = np.vsplit(values > 0, [len(values) // 2])
    usual = np.nanquantile(np.where(values > 0, values, np.nan), 0.9, axis=0, method="lower")
    for marked, words in (
        (forecast < 0, "The forecast falls below zero, and stops there, for {}."),
        (
            ~before.any(axis=0),
            "There is no demand in the first half of the history for {}, so the range is unsure. "
            "If demand began later, fit on the periods since.",
        ),
        (
            before.any(axis=0) & (since.mean(axis=0) < 0.5),
            "Most recent periods have no demand for {}, so the nominal is an average that seldom occurs. "
            "--per sums a history to longer periods.",
        ),
        (
            values.max(axis=0) > _SPIKE * usual,
            f"A value over {_SPIKE} times the usual highs sways the forecast for {{}}. "
            "If it is mistyped or will not recur, correct it or leave it blank.",
        ),
    ):
        if marked.any():
            yield words.format(first_few(list(names[marked])))
