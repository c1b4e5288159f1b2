"""What `info`, `compare`, `equivalent` and `fit` return."""

from dataclasses import dataclass

import pandas as pd

from robustcap.results import Result


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Information(Result):
    """How much a set says. Each `_low` and `_high` pair is an interval at `confidence`; it is a point where exact."""

    bits: float | None
    """The paper's I = log2(Vmax / V). None, like `log2_volume`, if time allowed only the interval."""
    bits_low: float
    bits_high: float
    volume: float | None
    """None where a float cannot hold it, and for a single point."""
    log2_volume: float | None
    log2_volume_low: float
    log2_volume_high: float
    log2_region_volume: float | None
    confidence: float
    dimension: int
    redundant: tuple[str, ...]
    constraints: pd.DataFrame
    """constraint, role, bits, bits_low, bits_high, cumulative_bits: the most telling first."""
    ranges: pd.DataFrame
    """name, min, max, low, high: as given, and as the whole set allows."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Comparison(Result):
    """Two sets side by side. A containment that was not settled is None."""

    relation: str
    """What the first set does to the second: equal, contains, within, overlaps or disjoint."""
    first_contains_second: bool | None
    second_contains_first: bool | None
    bits: float | None
    """How much more the second says: log2 of the first volume over the second. None for unequal dimensions."""
    bits_low: float | None
    bits_high: float | None
    sets: pd.DataFrame
    """set, dimension, log2_volume, bits (against the box around both), overlap (its share that is in the other)."""
    ranges: pd.DataFrame
    """name, first_low, first_high, second_low, second_high."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Equivalents(Result):
    """Turned copies of a set."""

    sets: pd.DataFrame
    """file, clipped, bits_gained (by clipping), bits_low, bits_high."""
    files: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Fit(Result):
    """A set from history. Where a case was given, `case` is its copy with this set."""

    shape: str
    periods: int
    coverage: float
    """The share that was asked for."""
    held_out_coverage: float
    """The share of periods inside when each is left out of the fitting. The set's size was chosen to reach it."""
    backtest_coverage: float | None
    """The share of the last `backtest_periods` inside a set fitted and sized without them."""
    backtest_periods: int
    bits: float | None
    """Information beyond the box with the same held-out coverage."""
    ranges: pd.DataFrame
    """market, product, name, nominal, min, max: the rows of `demand`."""
    constraints: pd.DataFrame
    """name, kind, constraint."""
    shapes: pd.DataFrame
    """shape, constraints, held_out_coverage, backtest_coverage, bits, bits_low, bits_high."""
    files: tuple[str, ...] = ()
    forecaster: str | None = None
    """What made the forecast: statsmodels or plain. None, like the fields below, for a set without one."""
    forecast_period: str | None = None
    """The period that the set is for, which is `ahead` periods past the history's last."""
    ahead: int | None = None
    seasons: tuple[str, ...] | None = None
    """The cycles that the forecast could follow: day, week or year."""
