"""One forecast from each origin: a blend of models, weighted by the errors that they had made by then."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from robustcap.clock import Clock, OutOfTime
from robustcap.uncertainty.fitting.forecasts.plain import plain_forecasts
from robustcap.uncertainty.fitting.forecasts.smoothing import smoothed_forecasts
from robustcap.uncertainty.fitting.forecasts.timeline import Timeline

Forecaster = Literal["statsmodels", "plain"]
_SMOOTHING_SHARE = 0.4
_MOST_SAY = 3.0


@dataclass(frozen=True, eq=False)
class Rolled:
    """`forecasts` is origins by series, and may be below zero. Its last row is the forecast for the target."""

    forecasts: np.ndarray
    doubts: np.ndarray
    """How much wider each forecast's error is expected to be for the little history that it had."""
    forecaster: Forecaster
    notes: tuple[str, ...] = ()


def roll(values: np.ndarray, timeline: Timeline, clock: Clock, forecaster: Forecaster = "statsmodels") -> Rolled:
    """No row of the result depends on a later row of `values`. Where statsmodels cannot serve, the plain blend does."""
    models = ((forecasts, doubt[:, None]) for forecasts, doubt in plain_forecasts(values, timeline, clock))
    plain, doubts = _blend(models, values, timeline)
    if forecaster == "plain":
        return Rolled(plain, doubts, "plain")
    try:
        smoothed = smoothed_forecasts(values, timeline, clock.share(_SMOOTHING_SHARE))
    except ImportError:
        note = 'The plain forecast was used. To blend in exponential smoothing: pip install "robustcap[forecast]"'
        return Rolled(plain, doubts, "plain", (note,))
    except OutOfTime:
        note = "The plain forecast was used, since statsmodels would take too long. Raise --time-limit to use it."
        return Rolled(plain, doubts, "plain", (note,))
    if not (made := np.isfinite(smoothed)).any():
        return Rolled(plain, doubts, "plain")
    both = (plain, doubts), (np.where(made, smoothed, plain), doubts)
    return Rolled(*_blend(both, values, timeline), "statsmodels")


def _blend(
    models: Iterable[tuple[np.ndarray, np.ndarray]], values: np.ndarray, timeline: Timeline
) -> tuple[np.ndarray, np.ndarray]:
    """The mean forecast and doubt. A model's weight is a power of its squared errors that grows with their number.

    The series' average has as much say as the series itself, which keeps related series on similar models.
    """
    ahead, first = timeline.ahead, timeline.first_origin
    seen = np.maximum(np.arange(len(values)) - first - ahead + 1, 0)[:, None]
    total, mean, doubt = np.full(values.shape, -np.inf), np.zeros(values.shape), np.zeros(values.shape)
    reference = None
    for forecasts, doubts in models:
        losses = np.zeros(values.shape)
        losses[first + ahead :] = (values[first + ahead :] - np.maximum(forecasts[first:-ahead], 0)) ** 2
        misfit = np.log(losses.cumsum(axis=0) + 1e-200)
        reference = misfit if reference is None else reference
        # Clipped, so that one series which a model fits exactly does not decide for the rest.
        shared = np.clip(misfit - reference, -_MOST_SAY, _MOST_SAY).mean(axis=1, keepdims=True)
        log_weight = -np.sqrt(seen) * (misfit - reference + shared) / 2
        total = np.logaddexp(total, log_weight)
        share = np.exp(log_weight - total)
        mean += share * (forecasts - mean)
        doubt += share * (doubts - doubt)
    return mean, doubt
