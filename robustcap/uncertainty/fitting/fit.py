"""An uncertainty set from history: calibrate each shape, compare them, and state the chosen one."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import get_args

import numpy as np
import pandas as pd

from robustcap.clock import Clock, OutOfTime
from robustcap.uncertainty.fitting import caveats
from robustcap.uncertainty.fitting.bases import Backtest, Sample, about_forecast, about_level, latest
from robustcap.uncertainty.fitting.calibration import FittedSet
from robustcap.uncertainty.fitting.combinations import Catalogue
from robustcap.uncertainty.fitting.forecasts.rolling import roll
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
    volume: Estimate | None = None
    inside: np.ndarray = field(default_factory=lambda: np.empty(0, dtype=bool))
    """In a backtest: whether the set held each period."""


def fit_set(
    series: Series, kind: Kind, *, coverage: float, ahead: int | None, most_constraints: int, seed: int, clock: Clock
) -> Fit:
    """With `ahead`, the trend is removed and projected that far past the last period. At least one series varies."""
    sample, backtests = about_level(series.values[:, series.varies], series.times, ahead)
    recipe = Recipe(kind, coverage, series.catalogue.subset(series.varies), sample.floor, most_constraints, clock)
    result = _fit(series, sample, backtests, recipe, seed)
    advice = "Try --forecast, fit on fewer, more recent periods" if sample.trend else "Try --forecast or --trend"
    short = caveats.too_short(result.periods, coverage, "periods")
    return replace(result, notes=(*short, *caveats.failed_backtest(result, advice), *result.notes))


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
    sample, backtests = about_forecast(values, timeline, rolled)
    recipe = Recipe(kind, coverage, series.catalogue.subset(series.varies), sample.floor, most_constraints, clock)
    result = _fit(series, sample, backtests, recipe, seed)
    notes = (
        *caveats.too_short(timeline.errors, coverage, "past forecasts"),
        *caveats.failed_backtest(
            result, "Fit on fewer, more recent periods" if timeline.ahead == 1 else "Lower --ahead"
        ),
        *caveats.on_timeline(calendar, timeline, coverage),
        *caveats.on_series(series.demand["name"][series.varies], values, rolled.forecasts[-1]),
        *["The history is too short for a backtest, so the coverage is untested."] * (not backtests),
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


def _fit(series: Series, sample: Sample, backtests: list[Backtest], recipe: Recipe, seed: int) -> Fit:
    kind, varies, target, clock = recipe.kind, series.varies, sample.target, recipe.clock
    trials, earlier = {kind: _Trial(sample.fit(recipe))}, [dict[Kind, _Trial]()] if backtests else []
    kinds = [
        k
        for k in dict.fromkeys((kind, "box", *get_args(Kind)))
        if k != "ellipsoid" or varies.sum() <= LARGEST_ELLIPSOID
    ]
    # A forecast's backtest chooses between the constraints and the box by itself, without the periods that it counts.
    chooses = sample.about is not None and kind == "constraints"

    def backtested(backtest: Backtest, each: Kind, done: dict[Kind, _Trial]) -> None:
        fitted = backtest.earlier.fit(replace(recipe, kind=each))
        done[each] = _Trial(fitted, inside=backtest.inside(fitted))
        for before in done.values() if chooses and each == "box" else ():
            before.volume = _volume(before.fitted, target, seed, clock)

    with suppress(OutOfTime):
        for each in kinds:
            trial = trials.get(each) or trials.setdefault(each, _Trial(sample.fit(replace(recipe, kind=each))))
            if backtests:
                backtested(backtests[0], each, earlier[0])
            trial.volume = _volume(trial.fitted, target, seed, clock)
        # These come last, since without them the first backtest's sets still judge every period.
        for backtest in backtests[1:]:
            refitted = dict[Kind, _Trial]()
            for each in kinds:
                backtested(backtest, each, refitted)
            earlier.append(refitted)
    notes, kind = [], _kept(trials, kind)
    if kind != recipe.kind:
        notes.append("No constraints were kept: on held-out periods they cost more volume than they saved.")
    chosen, shapes = trials[kind], _shape_table(trials, earlier)
    later = _held(earlier, [_kept(done, recipe.kind) if chooses else kind for done in earlier])
    if len(earlier) < len(backtests):
        notes.append("The time limit left the backtest's sets fitted again less often. Raise --time-limit.")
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


def _held(earlier: list[dict[Kind, _Trial]], kinds: list[Kind]) -> np.ndarray | None:
    """Whether each period lay in the latest set made before it, given a shape for each backtest."""
    verdicts = [done[kind].inside for done, kind in zip(earlier, kinds, strict=True) if kind in done]
    return latest(verdicts) if verdicts else None


def _gain(trials: dict[Kind, _Trial], kind: Kind) -> Estimate | None:
    box, own = (trials[k].volume if k in trials else None for k in ("box", kind))
    return box - own if box and own and own.located else None


def _shape_table(trials: dict[Kind, _Trial], earlier: list[dict[Kind, _Trial]]) -> pd.DataFrame:
    rows = []
    for kind, trial in trials.items():
        fitted, gain = trial.fitted, _gain(trials, kind) or Estimate(math.nan)
        later = _held(earlier, [kind] * len(earlier))
        rows.append(
            {
                "shape": kind,
                "constraints": len(fitted.shape.combinations) + (fitted.shape.whitening is not None),
                "held_out_coverage": (fitted.held_out <= fitted.size).mean(),
                "backtest_coverage": math.nan if later is None else later.mean(),
                "bits": gain.value,
                "bits_low": gain.low,
                "bits_high": gain.high,
            }
        )
    return pd.DataFrame(rows)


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
