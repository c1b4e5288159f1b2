"""Forecasts of more than one period overlap, so their errors come in runs and say less than their number suggests.

Every `errors` here is origins by series.
"""

import numpy as np
from scipy import special

_LEAST_DEGREES = 2.0
_MOST_APART = 1.5


def separate(errors: np.ndarray, ahead: int) -> float:
    """How many independent errors would measure the spread as well. Squares correlate as the correlation's square."""
    count, scaled = len(errors), errors / np.maximum(_spreads(errors), 1e-100)
    alike = ((1 - lag / count) * np.mean(scaled[lag:] * scaled[:-lag]) ** 2 for lag in range(1, min(ahead, count)))
    return count / (1 + 2 * sum(alike))


def widening(errors: np.ndarray, apart: float, coverage: float) -> float:
    """How much wider a set must be for errors that are worth `apart`: Student's quantile for that, over that for all.

    The series share the chance of a miss.
    """
    count, series = errors.shape
    level = 1 - (1 - coverage) / (2 * series)
    return float(np.divide(*special.stdtrit(np.maximum([apart, count], _LEAST_DEGREES), level)))


def with_changes(errors: np.ndarray, say: float) -> np.ndarray:
    """The errors, and then their changes from one origin to the next, which make up the share `say` of the squares.

    A few runs of errors show links between series that are chance. The changes do not come in runs, so they show the
    true ones. They are scaled up to the errors by one factor, which keeps a link exact, unless that is far out.
    """
    changes = np.diff(errors, axis=0)
    if not say or not (moves := _spreads(changes) > 0).any():
        return errors
    own = _spreads(errors)[moves] / _spreads(changes)[moves]
    changes[:, moves] *= np.clip(np.median(own), own / _MOST_APART, own * _MOST_APART)
    count = len(errors) + len(changes)
    return np.vstack([rows * (w * count / len(rows)) ** 0.5 for rows, w in ((errors, 1 - say), (changes, say))])


def _spreads(errors: np.ndarray) -> np.ndarray:
    return np.sqrt(np.mean(errors**2, axis=0))
