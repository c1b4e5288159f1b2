"""What a set is centred on and sized by: the history's own level, or a forecast and its past errors."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from robustcap.uncertainty.fitting.calibration import (
    BACKTEST_SHARE,
    LEAST_PERIODS,
    FittedSet,
    calibrate,
    least_spreads,
    recent_size,
)
from robustcap.uncertainty.fitting.forecasts.rolling import Rolled
from robustcap.uncertainty.fitting.forecasts.timeline import Timeline
from robustcap.uncertainty.fitting.overlap import separate, widening
from robustcap.uncertainty.fitting.shapes import Recipe

_POWERS = np.array([0.0, 0.5, 1.0])
_LEAST_LEVEL = 0.25
"""A forecast below this share of its series' mean is no surer for being small."""
_INTERMITTENT = 0.25
_HALF_LIFE = 8
_LEAST_UNREST, _MOST_UNREST = 0.1, 10.0
_TO_TRUST_A_SKEW = 100
"""With this many separate errors, the two sides of a range differ by half as much as the errors' do."""
_RECENT = 5
"""The half-life, in separate errors, of an error's say in the size that recent ones call for."""
_REFITS = 4


@dataclass(frozen=True, eq=False)
class Sample:
    """Periods to fit a set to. The set is for the time `target`, and lies `about` a given point or their own level."""

    values: np.ndarray
    times: np.ndarray
    target: float
    floor: np.ndarray
    trend: bool = False
    about: np.ndarray | None = None
    ahead: int = 1

    def fit(self, recipe: Recipe) -> FittedSet:
        recipe = replace(recipe, floor=self.floor)
        if self.about is None:
            return calibrate(recipe, self.values, self.times, trend=self.trend)
        errors = self.values - self.about
        apart = separate(errors, self.ahead)
        # A run of errors on one side says little of the next: a trend that has turned may turn back.
        evenness = _TO_TRUST_A_SKEW / (_TO_TRUST_A_SKEW + apart)
        recipe = replace(recipe, evenness=evenness, say_of_changes=(1 - apart / len(errors)) / 2)
        fitted = calibrate(recipe, self.values, self.times, trend=False, about=self.about)
        size = fitted.size
        if self.ahead > 1:  # Word of a turn in the trend comes late, so the first few large errors must count.
            size = max(size, recent_size(fitted.held_out, recipe.coverage, _RECENT * len(errors) / apart))
        return replace(fitted, size=size * widening(errors, apart, recipe.coverage))

    def split(self, end: int, start: int) -> "Backtest":
        earlier = replace(self, values=self.values[:end], times=self.times[:end])
        return Backtest(earlier, self.values[start:], self.times[start:])


@dataclass(frozen=True, eq=False)
class Backtest:
    """The last periods, and the sample that was known before them."""

    earlier: Sample
    values: np.ndarray
    times: np.ndarray

    def inside(self, fitted: FittedSet) -> np.ndarray:
        return fitted.sizes(self.values, self.times) <= fitted.size


def about_level(values: np.ndarray, times: np.ndarray, ahead: int | None) -> tuple[Sample, list[Backtest]]:
    """About each series' mean or, with `ahead`, its straight line. A short history has no backtest."""
    trend = ahead is not None
    sample = Sample(values, times, times[-1] + (ahead or 0), least_spreads(values, times, trend=trend), trend)
    split = len(values) - int(BACKTEST_SHARE * len(values))
    return sample, [sample.split(split, split)] if split >= LEAST_PERIODS else []


def about_forecast(values: np.ndarray, timeline: Timeline, rolled: Rolled) -> tuple[Sample, list[Backtest]]:
    """About the forecast. Each backtest starts later than the one before, as a planner would fit again.

    Its set rests on the errors that were known when its first forecast was made.
    """
    count, tested = timeline.errors, int(BACKTEST_SHARE * len(values))
    whole, pending = _errors(values, timeline, rolled, count), timeline.ahead - 1
    if count - tested - pending < LEAST_PERIODS:
        return whole, []
    starts = dict.fromkeys(count - tested + tested * refit // _REFITS for refit in range(_REFITS))
    return whole, [_errors(values, timeline, rolled, start - pending).split(start - pending, start) for start in starts]


def latest(verdicts: Sequence[np.ndarray]) -> np.ndarray:
    """Given each backtest's figures for its periods: for every period, that of the last one to start by then."""
    ends = [len(own) - len(following) for own, following in pairwise(verdicts)]
    return np.concatenate([own[:end] for own, end in zip(verdicts, [*ends, None], strict=True)])


def _errors(values: np.ndarray, timeline: Timeline, rolled: Rolled, known: int) -> Sample:
    """Every error, restated at the scale of the forecast made once the first `known` were in, and added to that.

    An error's scale follows from what its origin knew: the length of the history, the forecast, and the latest errors.
    """
    first, ahead = timeline.first_origin, timeline.ahead
    past, now = slice(first, -ahead), first + ahead + known - 1
    forecasts = np.maximum(rolled.forecasts, 0.0)
    errors = (values[first + ahead :] - forecasts[past]) * rolled.doubts[now] / rolled.doubts[past]
    means = values.cumsum(axis=0) / np.arange(1, len(values) + 1)[:, None]
    levels = np.maximum(forecasts, _LEAST_LEVEL * means)
    # An intermittent series' orders are no smaller for having lately been rare.
    sold = (means[past] > 0) & ((values[: now + 1] == 0).mean(axis=0) < _INTERMITTENT)
    growth = np.divide(levels[now], levels[past], out=np.ones_like(errors), where=sold)
    errors *= growth ** _power(errors[:known] * sold[:known], growth[:known])
    least = np.maximum(1e-6 * means[now], 1e-12)
    unrest = _unrest(errors, np.maximum(np.abs(errors[:known]).mean(axis=0), least), ahead)
    errors *= unrest[known - 1 + ahead] / unrest[: len(errors), None]
    # Otherwise a series whose large errors all lie in one fold would have next to no range without them.
    floor = np.maximum(np.sqrt(np.mean(errors[:known] ** 2, axis=0)) / 2, least)
    times = timeline.times[first + ahead :]
    return Sample(forecasts[now] + errors, times, timeline.target, floor, about=forecasts[now], ahead=ahead)


def _unrest(errors: np.ndarray, usual: np.ndarray, ahead: int) -> np.ndarray:
    """For each origin, how large the errors that it knew had lately been, over all series, in multiples of `usual`."""
    sizes = np.minimum(np.abs(errors) / usual, _MOST_UNREST).mean(axis=1)
    recent = pd.Series(np.append(np.ones(ahead), sizes)).ewm(halflife=_HALF_LIFE, adjust=False).mean()
    return _LEAST_UNREST + (1 - _LEAST_UNREST) * recent.to_numpy()


def _power(errors: np.ndarray, growth: np.ndarray) -> np.ndarray:
    """For each series, the power of its level that its errors grow with: 0 if they are in units, 1 if in percent.

    It is the likeliest for Laplace errors, and the series' average has as much say as the series itself.
    """
    factors = (growth**power for power in _POWERS)
    misfit = np.array([np.log(np.abs(errors * f).mean(axis=0) + 1e-200) - np.log(f).mean(axis=0) for f in factors])
    return _POWERS[(misfit + misfit.mean(axis=1, keepdims=True)).argmin(axis=0)]
