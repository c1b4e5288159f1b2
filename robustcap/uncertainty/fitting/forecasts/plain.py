"""The forecasts that need no extra: regressions on a trend and on seasonal waves, updated period by period."""

import math
from collections.abc import Iterator

import numpy as np

from robustcap.clock import Clock
from robustcap.uncertainty.fitting.forecasts.timeline import Timeline
from robustcap.uncertainty.volume.body import check_time

_DRIFTS = ((0.0, 0.0, 0.0), (0.03, 1e-5, 1e-4), (0.3, 1e-3, 1e-3), (10.0, 1e-3, 1e-2))
"""The variance of a step in the level, the slope and each wave, over that of the noise: from fixed to restless."""
_SMOOTH_WAVES, _SHARP_WAVES, _LONG_SEASON_WAVES = 2, 26, 10
_UNKNOWN = 1e6


def plain_forecasts(values: np.ndarray, timeline: Timeline, clock: Clock) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each model's forecasts (origins by series), and how much its unsure coefficients widen each origin's errors.

    The models have no season, a smooth one or a sharp one. Each is fitted to demand and to its logarithm, in which
    growth and seasons are percentages; that holds for a series only until its first zero.
    """
    positive, peak = np.minimum.accumulate(values) > 0, np.maximum.accumulate(values)
    both = np.hstack([values, np.log(np.where(positive, values, 1.0))])
    for cycles in dict.fromkeys(_cycles(timeline, waves) for waves in (0, _SMOOTH_WAVES, _SHARP_WAVES)):
        doubt = None
        for drift in _DRIFTS:
            forecasts, variances = _filtered(both, timeline, cycles, drift, clock)
            doubt = np.sqrt(1 + variances) if doubt is None else doubt
            direct, logarithm = np.hsplit(forecasts, 2)
            yield direct, doubt
            # A percentage from a few periods, compounded over many, has no bound of its own.
            yield np.where(positive, np.minimum(np.exp(np.minimum(logarithm, 700)), 100 * peak), direct), doubt
    for drift in _DRIFTS[:2]:
        forecasts, variances = _filtered(values, timeline, (), drift, clock, sloped=False)
        yield forecasts, np.sqrt(1 + variances)


def _cycles(timeline: Timeline, waves: int) -> tuple[float, ...]:
    """The length of each wave. A season within a longer one keeps the waves that they share."""
    lengths = (
        round(season / k, 9)
        for place, season in enumerate(timeline.seasons.values())
        for k in range(1, min(waves, int(season / 2), _LONG_SEASON_WAVES if place else waves) + 1)
    )
    return tuple(dict.fromkeys(lengths))


def _terms(times: np.ndarray, cycles: tuple[float, ...], lead: np.ndarray) -> np.ndarray:
    angles = 2 * math.pi * times[:, None] / np.array(cycles)
    return np.column_stack([np.ones(len(times)), lead, np.cos(angles), np.sin(angles)])


def _filtered(
    values: np.ndarray,
    timeline: Timeline,
    cycles: tuple[float, ...],
    drift: tuple[float, float, float],
    clock: Clock,
    *,
    sloped: bool = True,
) -> tuple[np.ndarray, np.ndarray]:
    """A Kalman filter, which without drift is least squares on all periods so far. Its gains suit every series."""
    times, aims = timeline.times, timeline.aims
    now, then = _terms(times, cycles, np.zeros(len(times))), _terms(aims, cycles, aims - times)
    present = np.array([1.0, sloped] + [1.0] * 2 * len(cycles))
    steps = np.diag(present * np.array([*drift[:2]] + [drift[2]] * 2 * len(cycles)))
    state, covariance = np.zeros((len(present), values.shape[1])), np.diag(_UNKNOWN * present)
    state[0] = values[0]
    forecasts, variances = np.empty_like(values), np.empty(len(times))
    for row, elapsed in enumerate(np.diff(times, prepend=times[0])):
        if row % 256 == 0:
            check_time(clock)
        state[0] += elapsed * state[1]
        covariance[0] += elapsed * covariance[1]
        covariance[:, 0] += elapsed * covariance[:, 1]
        covariance += elapsed * steps
        link = covariance @ now[row]
        variance = 1 + now[row] @ link
        state += (link / variance)[:, None] * (values[row] - now[row] @ state)
        covariance -= link[:, None] * link / variance
        forecasts[row], variances[row] = then[row] @ state, then[row] @ covariance @ then[row]
    return forecasts, np.maximum(variances, 0.0)
