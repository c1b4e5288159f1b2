"""Where to split a branch.

The relaxation overestimates by the covariance that it allows between each quantity and its own price. Most of that
lies in a few patterns, such as "the north is dear and the south cheap", so cutting across the strongest pattern gains
far more than cutting one price.
"""

import numpy as np
from scipy import linalg, sparse

from robustcap.algorithms.proof.polytope import Polytope
from robustcap.matrix.program import Array

Halves = list[tuple[Polytope, Polytope]]


def split(
    prices: Polytope, quantities: Polytope, pricing: sparse.csr_array, moments: Array | None, depth: int
) -> Halves:
    """Two (prices, quantities) pairs that cover the branch.

    Patterns in quantities and in prices take turns. Deep down, single ranges are halved too, because only shrinking
    ranges guarantee that the gap closes; where prices have no limits, it is the quantities' ranges that must shrink.
    The helpers that follow the quantities have no price, and are never cut.
    """
    count, widths = pricing.shape[0], quantities.upper - quantities.lower
    widths[count:] = 0.0
    halving = depth >= 6 and depth % 3 == 2
    if moments is None or (halving and not prices.bounded):
        return [(prices, half) for half in _halved(quantities, widths)]
    mean_price, mean_quantity = moments[1:, 0], moments[0, 1:]
    covariance = (moments[1:, 1:] - np.outer(mean_price, mean_quantity))[:, :count]
    if halving:
        score = np.abs(covariance).sum(axis=1) * (prices.upper > prices.lower)
        return [(half, quantities) for half in _halved(prices, score)]
    root = np.sqrt(widths[:count])
    inverse = np.divide(1, root, out=np.zeros_like(root), where=root > 0)
    market = (pricing @ covariance) * np.outer(root, inverse)
    pattern = linalg.eigh(market + market.T, subset_by_index=[len(root) - 1] * 2)[1][:, 0]
    direction = pricing.T @ (pattern * root)
    if depth % 2 and direction.any():
        return [(half, quantities) for half in _cut(prices, direction, mean_price)]
    if (pattern * inverse).any():
        across = np.pad(pattern * inverse, (0, len(widths) - count))
        return [(prices, half) for half in _cut(quantities, across, mean_quantity)]
    return split(prices, quantities, pricing, None, depth)


def split_tolls(tolls: Polytope, covariance: Array, mean: Array, depth: int) -> list[Polytope]:
    """Across the strongest pattern in the covariance of loads with tolls. Deep down, the widest range is halved too."""
    widths = tolls.upper - tolls.lower
    pattern = linalg.eigh(covariance + covariance.T)[1][:, -1] * (widths > 0)
    if (depth >= 12 and depth % 3 == 2) or not pattern.any():
        return _halved(tolls, widths * (np.abs(covariance).sum(axis=0) + 1e-300))
    return _cut(tolls, pattern * (np.abs(pattern) > 0.05 * np.abs(pattern).max()), mean)


def _cut(polytope: Polytope, direction: Array, through: Array) -> list[Polytope]:
    direction = direction / np.abs(direction).max()
    direction = np.where(np.abs(direction) < 1e-4, 0.0, direction)
    limit = float(direction @ through)
    return [polytope.cut(direction, limit), polytope.cut(-direction, -limit)]


def _halved(polytope: Polytope, score: Array) -> list[Polytope]:
    chosen = np.arange(len(score)) == np.argmax(score)
    return _cut(polytope, chosen.astype(float), np.where(chosen, (polytope.lower + polytope.upper) / 2, 0.0))
