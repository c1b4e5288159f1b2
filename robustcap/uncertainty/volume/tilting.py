"""Volume by independent draws from the box, leaning towards the rows that cut it. Suits few rows in any dimension."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import optimize, sparse

from robustcap.clock import Clock
from robustcap.matrix.builder import diagonal, positive_part
from robustcap.uncertainty.volume.body import Body, check_time
from robustcap.uncertainty.volume.estimate import LN2, SPREADS, Estimate

PILOT_DRAWS = 4096
LEAST_YIELD = 1 / 150
"""The share of the draws that must count. Below it, annealing is quicker."""
LAST_RESORT_YIELD = 1 / 1500
"""The same for a body that cannot be annealed."""


class TiltedBox:
    """The density exp(-prices @ rows @ x) on the box, with the prices that put most of it in the body.

    `ceiling` is Chernoff's bound on log2 of the volume. It holds for any prices, so they need not be the best.

    Each coordinate runs up from `start` along one piece. One that is `split` at the centre of a budget's term has a
    second piece that runs down, and a draw takes one of the two. Over the pieces, that budget is a row like any other.
    """

    def __init__(self, body: Body, clock: Clock) -> None:
        self.body, self.clock, widths = body, clock, body.high - body.low
        self.start, kinked = _kinks(body)
        self.split = np.flatnonzero(self.start > body.low)
        down = diagonal(body.low - self.start)[:, self.split]
        self.pieces = sparse.hstack([diagonal(body.high - self.start), down], format="csr")
        self.log_shares = np.log(abs(self.pieces).sum(axis=0) / np.r_[widths, widths[self.split]])
        rows, limits = body.rows @ self.pieces, body.limits - body.rows @ self.start
        if budgets := body.budgets:
            # Its other terms are never negative, so the row holds without them.
            moves = diagonal(kinked) @ budgets.directions @ self.pieces
            terms = diagonal(budgets.above) @ positive_part(moves) + diagonal(budgets.below) @ positive_part(-moves)
            rows = sparse.vstack([rows, budgets.linear @ self.pieces + budgets.weights @ terms], format="csr")
            limits = np.r_[limits, budgets.upper - budgets.linear @ self.start]
        norms = np.sqrt(rows.power(2).sum(axis=1))
        norms[norms == 0] = 1.0
        self.rows, self.limits = rows.multiply(1 / norms[:, None]).tocsr(), limits / norms
        self.prices = np.zeros(len(norms))
        if len(norms):
            bounds = optimize.Bounds(0.0, math.inf)
            self.prices = optimize.minimize(
                self._bound, self.prices, jac=True, bounds=bounds, options={"maxiter": 100}
            ).x
        self.ceiling = (self._bound(self.prices)[0] + float(np.log(widths).sum())) / LN2

    def _masses(self, tilt: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The logarithm of each coordinate's mean density, and the chance of each piece."""
        rate, count = np.maximum(np.abs(tilt), 1e-12), self.body.dimension
        pieces = np.log(-np.expm1(-rate) / rate) + np.maximum(-tilt, 0.0) + self.log_shares
        whole = pieces[:count].copy()
        whole[self.split] = np.logaddexp(whole[self.split], pieces[count:])
        return whole, np.exp(pieces - np.r_[whole, whole[self.split]])

    def _bound(self, prices: np.ndarray) -> tuple[float, np.ndarray]:
        check_time(self.clock)
        tilt = self.rows.T @ prices
        rate, (log_mass, chances) = np.maximum(np.abs(tilt), 1e-12), self._masses(tilt)
        mean = np.where(rate < 1e-4, 0.5 - rate / 12, 1 / rate - np.exp(-rate) / -np.expm1(-rate))
        mean = chances * np.where(tilt < 0, 1 - mean, mean)
        return float(prices @ self.limits + log_mass.sum()), self.limits - self.rows @ mean

    def estimates(self, rng: np.random.Generator, least_yield: float) -> Iterator[Estimate]:
        """Ever finer estimates of log2 of the volume; none if too few draws count."""
        batch = int(np.clip(500_000 // (self.body.dimension + len(self.limits)), 16, PILOT_DRAWS))
        count, total, squares, goal = 0, 0.0, 0.0, PILOT_DRAWS
        while True:
            while count < goal:
                weights = self._weights(batch, rng)
                count, total, squares = count + batch, total + weights.sum(), squares + weights @ weights
            if goal == PILOT_DRAWS and total**2 <= least_yield * count * squares:
                return
            # The last term keeps the interval open when every draw so far fell inside.
            variance = max(squares / total**2 - 1 / count, 0.0) + 3 / count**2
            if goal > PILOT_DRAWS:
                yield Estimate(self.ceiling + math.log2(total / count), SPREADS * math.sqrt(variance) / LN2)
            goal *= 2

    def _weights(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Numbers between 0 and 1 whose mean is the volume over its ceiling."""
        check_time(self.clock)
        tilt = (self.rows.T @ self.prices)[:, None]
        rate = np.maximum(np.abs(tilt), 1e-12)
        shares = -np.log1p(rng.random((len(rate), count)) * np.expm1(-rate)) / rate
        shares = np.where(tilt < 0, 1 - shares, shares)
        if len(self.split):
            rises = rng.random((len(self.split), count)) < self._masses(tilt[:, 0])[1][self.split, None]
            shares[self.split] *= rises
            shares[self.body.dimension :] *= ~rises
        slack = self.limits[:, None] - self.rows @ shares
        inside = (slack >= 0).all(axis=0)
        if self.body.quadrics or self.body.budgets:
            points = self.start[:, None] + self.pieces @ shares
            for quadric in self.body.quadrics:
                inside &= quadric.slack(points) >= 0
            if self.body.budgets:
                inside &= (self.body.budgets.slacks(points) >= 0).all(axis=0)
        return np.exp(-np.where(inside, self.prices @ slack, math.inf))


def _kinks(body: Body) -> tuple[np.ndarray, np.ndarray]:
    """For each coordinate, the centre of a term that names it alone, or else its least value; and the terms so met."""
    start, budgets = body.low.copy(), body.budgets
    if not budgets:
        return start, np.zeros(0)
    entries, kinked = budgets.directions.tocoo(), np.zeros(len(budgets.centres))
    centres, alone = budgets.centres[entries.row] / entries.data, np.bincount(entries.row)[entries.row] == 1
    alone &= (body.low[entries.col] < centres) & (centres < body.high[entries.col])
    start[entries.col[alone]] = centres[alone]
    kinked[entries.row[alone & (start[entries.col] == centres)]] = 1.0
    return start, kinked
