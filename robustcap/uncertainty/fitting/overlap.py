"""Forecasts of more than one period overlap, so their errors come in runs and say less than their number suggests."""

import numpy as np
from scipy import special

_LEAST_DEGREES = 2.0


def widening(errors: np.ndarray, ahead: int, coverage: float) -> float:
    """How much wider a set must be for that: Student's quantile for the separate errors, over that for all.

    `errors` is origins by series. The series share the chance of a miss, and each side of a range has half the errors.
    """
    count, series = errors.shape
    level = 1 - (1 - coverage) / (2 * series)
    degrees = np.maximum([_separate(errors, ahead) / 2, count / 2], _LEAST_DEGREES)
    return float(np.divide(*special.stdtrit(degrees, level)))


def _separate(errors: np.ndarray, ahead: int) -> float:
    """How many independent errors would measure the spread as well. Squares correlate as the correlation's square."""
    count, scaled = len(errors), errors / np.maximum(np.sqrt(np.mean(errors**2, axis=0)), 1e-100)
    alike = ((1 - lag / count) * np.mean(scaled[lag:] * scaled[:-lag]) ** 2 for lag in range(1, min(ahead, count)))
    return count / (1 + 2 * sum(alike))
