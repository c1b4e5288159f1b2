"""Sizing a shape so that it covers a given share of the periods that it was not fitted to."""

import math
from dataclasses import dataclass

import numpy as np

from robustcap.uncertainty.fitting.shapes import Recipe, Shape
from robustcap.uncertainty.volume.body import Body, check_time

FOLDS = 10
LEAST_PERIODS = 5
BACKTEST_SHARE = 0.25


@dataclass(frozen=True, eq=False)
class Level:
    """Where demand is expected: each series' mean, or its straight line through time."""

    mean: np.ndarray
    slope: np.ndarray
    middle: float
    span: float
    """The sum of the squared distances of the fitted times from `middle`; infinite without a trend."""

    @classmethod
    def fit(cls, values: np.ndarray, times: np.ndarray, trend: bool) -> "Level":
        offsets = times - times.mean()
        span = float(offsets @ offsets) if trend else math.inf
        return cls(values.mean(axis=0), offsets @ values / span, float(times.mean()), span)

    def at(self, times: np.ndarray) -> np.ndarray:
        return self.mean + np.outer(times - self.middle, self.slope)

    def doubt(self, times: np.ndarray) -> np.ndarray:
        """How much the uncertain slope widens the spread at each time, as in a regression's prediction interval."""
        return np.sqrt(1 + (times - self.middle) ** 2 / self.span)


@dataclass(frozen=True, eq=False)
class FittedSet:
    """`held_out` is the size that each period needed from a shape that was fitted without it."""

    level: Level
    shape: Shape
    size: float
    held_out: np.ndarray

    def sizes(self, values: np.ndarray, times: np.ndarray) -> np.ndarray:
        """For each period, the least `size` at which the set for that time holds it."""
        return self.shape.sizes(values - self.level.at(times)).max(axis=1) / self.level.doubt(times)

    def centre(self, time: float) -> np.ndarray:
        """A trend that runs below zero stops just above it."""
        return np.maximum(self.level.at(np.array([time]))[0], 1e-6 * self.shape.above[: len(self.level.mean)])

    def size_at(self, time: float) -> float:
        return self.size * float(self.level.doubt(np.array([time]))[0])

    def body(self, time: float) -> Body:
        return self.shape.body(self.size_at(time), self.centre(time))


def periods_needed(coverage: float) -> int:
    """The largest of n periods exceeds a new one with probability n / (n + 1), and nothing promises more."""
    return math.ceil(coverage / (1 - coverage) - 1e-9)


def calibrate(
    recipe: Recipe, values: np.ndarray, times: np.ndarray, *, trend: bool, about: np.ndarray | None = None
) -> FittedSet:
    """Cross-conformal calibration. The folds are runs of periods, since neighbours in time resemble each other.

    The set lies `about` a point that is given, or else about the values' own level.
    """
    count = len(values)
    folds = np.arange(count) * min(FOLDS, count) // count
    needs = np.empty((count, 2))
    for fold in np.unique(folds):
        out = folds == fold
        level, shape = _fit(recipe, values[~out], times[~out], trend, about)
        needs[out] = shape.sizes(values[out] - level.at(times[out])) / level.doubt(times[out])[:, None]
    level, shape = _fit(recipe, values, times, trend, about)
    # Combinations are chosen for having been steady, so they need more room in new periods than the ranges do.
    ranges, rest = recipe.typical_size(needs.T)
    factor = max(rest / ranges, 1.0) if shape.combinations else 1.0
    held_out = (needs / [1.0, factor]).max(axis=1)
    rank = min(math.ceil((count + 1) * recipe.coverage - 1e-9), count)
    return FittedSet(level, shape.loosened(factor), max(float(np.sort(held_out)[rank - 1]), 1e-6), held_out)


def recent_size(held_out: np.ndarray, coverage: float, half_life: float) -> float:
    """The size for the coverage if a period's weight halves with each `half_life` periods that have followed it."""
    count, order = len(held_out), np.argsort(held_out)
    reached = np.cumsum(0.5 ** ((count - 1 - order) / half_life))
    rank = np.searchsorted(reached / reached[-1], coverage * (count + 1) / count - 1e-9)
    return float(held_out[order[min(int(rank), count - 1)]])


def _fit(
    recipe: Recipe, values: np.ndarray, times: np.ndarray, trend: bool, about: np.ndarray | None
) -> tuple[Level, Shape]:
    check_time(recipe.clock)
    level = Level.fit(values, times, trend) if about is None else Level(about, np.zeros(len(about)), 0.0, math.inf)
    return level, recipe.fit(values - level.at(times))


def least_spreads(values: np.ndarray, times: np.ndarray, *, trend: bool) -> np.ndarray:
    """A tenth of each series' spread: the `floor` of a recipe."""
    deviations = values - Level.fit(values, times, trend).at(times)
    return np.maximum(deviations.std(axis=0) / 10, 1e-6 * values.mean(axis=0))
