"""An uncertainty set from history: calibrate each shape, compare them, and state the chosen one."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np
import pandas as pd
from scipy import special

from robustcap.clock import Clock, OutOfTime
from robustcap.uncertainty.fitting.calibration import FittedSet, backtest, calibrate, least_spreads, periods_needed
from robustcap.uncertainty.fitting.combinations import Catalogue
from robustcap.uncertainty.fitting.shapes import LARGEST_ELLIPSOID, Kind, Recipe
from robustcap.uncertainty.region.restating import number, range_text, rounded_outwards, squares_text
from robustcap.uncertainty.set_results import Fit
from robustcap.uncertainty.volume.estimate import Estimate
from robustcap.uncertainty.volume.measuring import log2_volume


@dataclass(frozen=True, eq=False)
class Series:
    """The history to fit: `values` is periods by series, and `demand` has each series' market, product and name."""

    values: np.ndarray
    times: np.ndarray
    demand: pd.DataFrame
    catalogue: Catalogue


@dataclass(eq=False)
class _Trial:
    fitted: FittedSet
    later: np.ndarray | None = None
    volume: Estimate | None = None


def fit_set(
    series: Series, kind: Kind, *, coverage: float, ahead: int | None, most_constraints: int, seed: int, clock: Clock
) -> Fit:
    """With `ahead`, the trend is removed and projected that far past the last period. At least one series varies."""
    varies = np.ptp(series.values, axis=0) > 0
    values, times, trend = series.values[:, varies], series.times, ahead is not None
    floor, target = least_spreads(values, times, trend=trend), times[-1] + (ahead or 0)
    recipe = Recipe(kind, coverage, series.catalogue.subset(varies), floor, most_constraints, clock)
    trials = {kind: _Trial(calibrate(recipe, values, times, trend=trend))}
    kinds = [
        k
        for k in dict.fromkeys((kind, "box", *get_args(Kind)))
        if k != "ellipsoid" or varies.sum() <= LARGEST_ELLIPSOID
    ]
    with suppress(OutOfTime):
        for each in kinds:
            own = replace(recipe, kind=each)
            trial = trials.get(each) or trials.setdefault(each, _Trial(calibrate(own, values, times, trend=trend)))
            trial.later = backtest(own, values, times, trend=trend)
            trial.volume = log2_volume(trial.fitted.body(target), seed=seed, clock=clock.share(0.4), precision=0.1)
    notes = []
    if kind == "constraints" and (gain := _gain(trials, kind)) is not None and gain.value < 0:
        kind = "box"
        notes.append("No constraints were kept: on held-out periods they cost more volume than they saved.")
    chosen, shapes = trials[kind], _shape_table(trials)
    if len(trials) < len(kinds) or any(t.volume is None or t.volume.cut_short for t in trials.values()):
        notes.append("The time limit cut the comparison of shapes short. Raise --time-limit to complete it.")
    if not varies.all():
        notes.append(f"Series that never change are fixed: {', '.join(series.demand['name'][~varies][:10])}.")
    if (falling := chosen.fitted.level.at(np.array([target]))[0] < 0).any():
        notes.append(
            f"The trend falls below zero, and stops there, for {', '.join(series.demand['name'][varies][falling])}."
        )
    row = shapes.set_index("shape").loc[kind]
    return Fit(
        command="fit",
        status="feasible",
        notes=(*_coverage_notes(chosen, coverage, trend), *notes),
        shape=kind,
        periods=len(values),
        coverage=coverage,
        held_out_coverage=float(row["held_out_coverage"]),
        backtest_coverage=None if math.isnan(row["backtest_coverage"]) else float(row["backtest_coverage"]),
        backtest_periods=0 if chosen.later is None else len(chosen.later),
        bits=None if math.isnan(row["bits"]) else float(row["bits"]),
        ranges=_ranges(series, varies, chosen.fitted, target),
        constraints=pd.DataFrame(
            _constraints(chosen.fitted, target, list(series.demand["name"][varies])),
            columns=["name", "kind", "constraint"],
        ),
        shapes=shapes,
    )


def _gain(trials: dict[Kind, _Trial], kind: Kind) -> Estimate | None:
    box, own = (trials[k].volume if k in trials else None for k in ("box", kind))
    return box - own if box and own and own.located else None


def _shape_table(trials: dict[Kind, _Trial]) -> pd.DataFrame:
    rows = []
    for kind, trial in trials.items():
        fitted, gain = trial.fitted, _gain(trials, kind) or Estimate(math.nan)
        rows.append(
            {
                "shape": kind,
                "constraints": len(fitted.shape.combinations) + (fitted.shape.whitening is not None),
                "held_out_coverage": (fitted.held_out <= fitted.size).mean(),
                "backtest_coverage": trial.later.mean() if trial.later is not None and len(trial.later) else math.nan,
                "bits": gain.value,
                "bits_low": gain.low,
                "bits_high": gain.high,
            }
        )
    return pd.DataFrame(rows)


def _coverage_notes(trial: _Trial, coverage: float, trend: bool) -> Iterator[str]:
    count, later = len(trial.fitted.held_out), trial.later
    if count < periods_needed(coverage):
        yield (
            f"The history is too short for a coverage of {coverage:.1%}, which needs {periods_needed(coverage)} "
            f"periods. Its {count} support about {count / (count + 1):.0%}."
        )
    if later is not None and len(later) and special.bdtr(int(later.sum()), len(later), coverage) < 0.02:
        advice = "Fit on fewer, more recent periods" if trend else "Try --trend"
        yield (
            f"Only {later.sum()} of the last {len(later)} periods lay in a set fitted to the ones before, so demand is "
            f"shifting and this set may cover less than {coverage:.0%}. {advice}, or raise --coverage."
        )


def _ranges(series: Series, varies: np.ndarray, fitted: FittedSet, time: float) -> pd.DataFrame:
    centre, body = fitted.centre(time), fitted.body(time)
    limits = np.repeat(series.values[:1].T, 3, axis=1)
    for j, middle, low, high in zip(np.flatnonzero(varies), centre, centre + body.low, centre + body.high, strict=True):
        # Finer than the limits, so that the nominal point stays inside a thin constraint.
        limits[j] = round(middle, 5 - math.floor(math.log10(high - low))), *rounded_outwards(max(low, 0.0), high)
    return series.demand.assign(nominal=limits[:, 0], min=limits[:, 1], max=limits[:, 2])


def _constraints(fitted: FittedSet, time: float, names: Sequence[str]) -> Iterator[tuple[str, str, str]]:
    shape, centre, size = fitted.shape, fitted.centre(time), fitted.size_at(time)
    if shape.whitening is not None:
        squares = squares_text(shape.whitening, -shape.whitening @ centre, names)
        yield "ellipsoid", "ellipsoid", f"{squares} <= {number(rounded_outwards(0, size**2)[1])}"
    taken: list[str] = []
    reaches = zip(shape.combinations, shape.below[len(names) :], shape.above[len(names) :], strict=True)
    for combination, below, above in reaches:
        middle = combination.weights @ centre
        low, high = rounded_outwards(middle - size * below, middle + size * above)
        taken.append(combination.name)
        name = combination.name + f" ({taken.count(combination.name)})" * (taken.count(combination.name) > 1)
        yield name, combination.kind, range_text(combination.weights, names, low, high)
