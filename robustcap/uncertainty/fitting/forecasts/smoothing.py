"""Holt-Winters exponential smoothing with a damped trend, by statsmodels, estimated for each series."""

import warnings
from contextlib import suppress

import numpy as np
import pandas as pd

from robustcap.clock import Clock
from robustcap.uncertainty.fitting.forecasts.timeline import Timeline
from robustcap.uncertainty.volume.body import check_time

_LEAST_PERIODS = 12
_SERIES_TO_TIME = 5
_WEIGHTS = ("smoothing_level", "smoothing_trend", "smoothing_seasonal", "damping_trend")


def smoothed_forecasts(values: np.ndarray, timeline: Timeline, clock: Clock) -> np.ndarray:
    """Origins by series, NaN until there are two seasons to estimate from. Raises ImportError without statsmodels.

    The model is estimated afresh each time that the history has doubled. It has the shortest season only.
    """
    try:
        from statsmodels.tsa.holtwinters import ExponentialSmoothing
    except (TypeError, ValueError, AttributeError) as error:  # An old release, beside a newer pandas or NumPy.
        raise ImportError(str(error)) from error
    length = round(next(iter(timeline.seasons.values()), 1))
    # Days and hours that the history never has are no part of its season.
    phases = np.unique(timeline.times % length)
    places, aims = (
        (times // length * len(phases) + np.searchsorted(phases, times % length)).astype(int)
        for times in (timeline.times, timeline.aims)
    )
    even, season = _without_holes(values, places, len(phases)), len(phases)
    forecasts, started = np.full(values.shape, np.nan), clock.elapsed
    for column in range(values.shape[1]):
        each = (clock.elapsed - started) / column if column >= _SERIES_TO_TIME else 0.0
        check_time(clock, each * (values.shape[1] - column))
        known = max(2 * season, _LEAST_PERIODS + season)
        while known <= len(even):
            check_time(clock)
            origins = (known <= places + 1) & (places + 1 < 2 * known)
            with suppress(np.linalg.LinAlgError):
                forecasts[origins, column] = _forecasts(
                    ExponentialSmoothing, even[: 2 * known, column], known, season, places[origins], aims[origins]
                )
            known *= 2
    return forecasts


def _without_holes(values: np.ndarray, places: np.ndarray, season: int) -> np.ndarray:
    """A period without a row repeats the one a season earlier. Interpolating would show an origin what came next."""
    table = pd.DataFrame(values, places)
    table = table[~table.index.duplicated()].reindex(range(places[-1] + 1))
    return table.groupby(table.index % season).ffill().ffill().to_numpy()


def _forecasts(
    smoother: type, series: np.ndarray, known: int, season: int, origins: np.ndarray, aims: np.ndarray
) -> np.ndarray:
    """From a model that is estimated on the first `known` periods, and then follows the rest."""
    if not (scale := series[:known].std()):
        return np.full(len(origins), np.nan)
    form: dict[str, object] = {"trend": "add", "damped_trend": True}
    if season > 1:
        form |= {"seasonal": "add", "seasonal_periods": season}
    with warnings.catch_warnings(action="ignore"):
        model = smoother(series[:known] / scale, initialization_method="heuristic", **form)
        found = model.fit(use_brute=False).params
        start = {"initial_level": found["initial_level"], "initial_trend": found["initial_trend"]}
        if season > 1:
            start["initial_seasonal"] = found["initial_seasons"]
        weights = {name: found[name] for name in _WEIGHTS if np.isfinite(found[name])}
        model = smoother(series / scale, initialization_method="known", **form, **start)
        run = model.fit(optimized=False, **weights)
    leads = aims - origins
    damped = np.append(0.0, np.cumsum(found["damping_trend"] ** np.arange(1, leads.max(initial=0) + 1)))
    seasonal = run.season[origins - -leads % season] if season > 1 else 0.0
    return scale * (run.level[origins] + damped[leads] * run.trend[origins] + seasonal)
