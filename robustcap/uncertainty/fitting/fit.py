"""An uncertainty set from history: calibrate each shape, compare them, and state the chosen one."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np
import pandas as pd
from scipy import special

from robustcap.case.names import first_few
from robustcap.clock import Clock, OutOfTime
from robustcap.uncertainty.fitting.bases import Backtest, Sample, about_forecast, about_level
from robustcap.uncertainty.fitting.calibration import LEAST_PERIODS, FittedSet, periods_needed
from robustcap.uncertainty.fitting.combinations import Catalogue
from robustcap.uncertainty.fitting.forecasts.rolling import Rolled, roll
from robustcap.uncertainty.fitting.forecasts.timeline import Timeline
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

    @property
    def varies(self) -> np.ndarray:
        return np.ptp(self.values, axis=0) > 0


@dataclass(eq=False)
class _Trial:
    fitted: FittedSet
    later: np.ndarray | None = None
    volume: Estimate | None = None


def fit_set(
    series: Series, kind: Kind, *, coverage: float, ahead: int | None, most_constraints: int, seed: int, clock: Clock
) -> Fit:
    """With `ahead`, the trend is removed and projected that far past the last period. At least one series varies."""
    sample, backtest = about_level(series.values[:, series.varies], series.times, ahead)
    recipe = Recipe(kind, coverage, series.catalogue.subset(series.varies), sample.floor, most_constraints, clock)
    result = _fit(series, sample, backtest, recipe, seed)
    advice = "Try --forecast, fit on fewer, more recent periods" if sample.trend else "Try --forecast or --trend"
    short = _too_short(result.periods, coverage, "periods")
    return replace(result, notes=(*short, *_failed_backtest(result, advice), *result.notes))


def fit_forecast(
    series: Series,
    kind: Kind,
    calendar: Timeline,
    *,
    coverage: float,
    most_constraints: int,
    seed: int,
    clock: Clock,
) -> Fit:
    """The set about the forecast for the calendar's target, sized on the errors of earlier forecasts as far ahead."""
    values, timeline = series.values[:, series.varies], calendar.with_known_seasons()
    rolled = roll(values, timeline, clock)
    sample, backtest = about_forecast(values, timeline, rolled)
    recipe = Recipe(kind, coverage, series.catalogue.subset(series.varies), sample.floor, most_constraints, clock)
    result = _fit(series, sample, backtest, recipe, seed)
    notes = (
        *_too_short(timeline.errors, coverage, "past forecasts"),
        *_failed_backtest(result, "Fit on fewer, more recent periods" if timeline.ahead == 1 else "Lower --ahead"),
        *_forecast_caveats(series, calendar, timeline, rolled, coverage),
        *["The history is too short for a backtest, so the coverage is untested."] * (backtest is None),
        *result.notes,
        *rolled.notes,
    )
    return replace(
        result,
        notes=notes,
        forecaster=rolled.forecaster,
        forecast_period=timeline.target_name,
        ahead=timeline.ahead,
        seasons=tuple(timeline.seasons),
    )


def _fit(series: Series, sample: Sample, backtest: Backtest | None, recipe: Recipe, seed: int) -> Fit:
    kind, varies, target, clock = recipe.kind, series.varies, sample.target, recipe.clock
    trials, earlier = {kind: _Trial(sample.fit(recipe))}, dict[Kind, _Trial]()
    kinds = [
        k
        for k in dict.fromkeys((kind, "box", *get_args(Kind)))
        if k != "ellipsoid" or varies.sum() <= LARGEST_ELLIPSOID
    ]
    # A forecast's backtest chooses between the constraints and the box by itself, without the periods that it counts.
    chooses = sample.about is not None and kind == "constraints"
    with suppress(OutOfTime):
        for each in kinds:
            own = replace(recipe, kind=each)
            trial = trials.get(each) or trials.setdefault(each, _Trial(sample.fit(own)))
            if backtest is not None:
                earlier[each] = before = _Trial(backtest.earlier.fit(own))
                trial.later = backtest.inside(before.fitted)
            trial.volume = _volume(trial.fitted, target, seed, clock)
            if chooses and each == "box":
                for before in earlier.values():
                    before.volume = _volume(before.fitted, target, seed, clock)
    notes, kind = [], _kept(trials, kind)
    if kind != recipe.kind:
        notes.append("No constraints were kept: on held-out periods they cost more volume than they saved.")
    chosen, shapes = trials[kind], _shape_table(trials)
    later = trials[_kept(earlier, recipe.kind) if chooses else kind].later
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
        notes=tuple(notes),
        shape=kind,
        periods=len(series.values),
        coverage=recipe.coverage,
        held_out_coverage=float(row["held_out_coverage"]),
        backtest_coverage=None if later is None else float(later.mean()),
        backtest_periods=0 if later is None else len(later),
        bits=None if math.isnan(row["bits"]) else float(row["bits"]),
        ranges=_ranges(series, varies, chosen.fitted, target),
        constraints=pd.DataFrame(
            _constraints(chosen.fitted, target, list(series.demand["name"][varies])),
            columns=["name", "kind", "constraint"],
        ),
        shapes=shapes,
    )


def _volume(fitted: FittedSet, time: float, seed: int, clock: Clock) -> Estimate:
    return log2_volume(fitted.body(time), seed=seed, clock=clock.share(0.4), precision=0.1)


def _kept(trials: dict[Kind, _Trial], kind: Kind) -> Kind:
    """The shape asked for, or the box where that is smaller than the constraints."""
    gain = _gain(trials, kind)
    return "box" if kind == "constraints" and gain is not None and gain.value < 0 else kind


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
                "backtest_coverage": math.nan if trial.later is None else trial.later.mean(),
                "bits": gain.value,
                "bits_low": gain.low,
                "bits_high": gain.high,
            }
        )
    return pd.DataFrame(rows)


def _too_short(count: int, coverage: float, what: str) -> Iterator[str]:
    if count < periods_needed(coverage):
        yield (
            f"The history is too short for a coverage of {coverage:.1%}, which needs {periods_needed(coverage)} "
            f"{what}. Its {count} support about {count / (count + 1):.0%}."
        )


def _failed_backtest(result: Fit, advice: str) -> Iterator[str]:
    count = result.backtest_periods
    inside = round((result.backtest_coverage or 0.0) * count)
    if count and special.bdtr(inside, count, result.coverage) < 0.02:
        yield (
            f"Only {inside} of the last {count} periods lay in a set fitted to the ones before, so demand is "
            f"shifting and this set may cover less than {result.coverage:.0%}. {advice}, or raise --coverage."
        )


def _forecast_caveats(
    series: Series, calendar: Timeline, timeline: Timeline, rolled: Rolled, coverage: float
) -> Iterator[str]:
    if timeline.errors >= periods_needed(coverage) > (apart := math.ceil(timeline.errors / timeline.ahead)):
        yield (
            f"Forecasts {timeline.ahead} periods ahead overlap, so the {timeline.errors} past errors may say no more "
            f"than {apart} separate ones would. The coverage is unsure: give a longer history, or raise --coverage."
        )
    if not calendar.seasons:
        yield "The forecast has no season. That needs dates, at least two to a year, as the history's periods."
    for name in [name for name in calendar.seasons if name not in timeline.seasons][:1]:
        yield (
            f"The forecast has no season over the {name}: that needs two {name}s of history, "
            f"and one {name} and {timeline.ahead + LEAST_PERIODS + 1} periods if that is more."
        )
    names, sold = series.demand["name"][series.varies], series.values[:, series.varies] > 0
    for marked, words in (
        (rolled.forecasts[-1] < 0, "The forecast falls below zero, and stops there, for {}."),
        (
            ~sold[: len(sold) // 2].any(axis=0),
            "There is no demand in the first half of the history for {}, so the range may be too narrow. "
            "If demand began later, fit on the periods since.",
        ),
        (
            sold[len(sold) // 2 :].mean(axis=0) < 0.5,
            "Most recent periods have no demand for {}, so the nominal is an average that seldom occurs. "
            "--per sums a history to longer periods.",
        ),
    ):
        if marked.any():
            yield words.format(first_few(list(names[marked])))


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
