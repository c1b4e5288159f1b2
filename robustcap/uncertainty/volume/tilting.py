"""Volume by independent draws from the box, leaning towards the rows that cut it. Suits few rows in any dimension."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import optimize

from robustcap.clock import Clock
from robustcap.uncertainty.volume.body import Body, check_time
from robustcap.uncertainty.volume.estimate import LN2, SPREADS, Estimate

PILOT_DRAWS = 4096
LEAST_YIELD = 1 / 150
"""The share of the draws that must count. Below it, annealing is quicker."""


class TiltedBox:
    """The density exp(-prices @ rows @ x) on the box, with the prices that put most of it in the body.

    `ceiling` is Chernoff's bound on log2 of the volume. It holds for any prices, so they need not be the best.
    """

    def __init__(self, body: Body, clock: Clock) -> None:
        self.body, self.clock, self.widths = body, clock, body.high - body.low
        rows = body.rows.multiply(self.widths).tocsr()
        norms = np.sqrt(rows.power(2).sum(axis=1))
        self.rows = rows.multiply(1 / norms[:, None]).tocsr()
        self.limits = (body.limits - body.rows @ body.low) / norms
        self.prices = np.zeros(len(norms))
        if len(norms):
            bounds = optimize.Bounds(0.0, math.inf)
            self.prices = optimize.minimize(
                self._bound, self.prices, jac=True, bounds=bounds, options={"maxiter": 100}
            ).x
        self.ceiling = (self._bound(self.prices)[0] + float(np.log(self.widths).sum())) / LN2

    def _bound(self, prices: np.ndarray) -> tuple[float, np.ndarray]:
        check_time(self.clock)
        tilt = self.rows.T @ prices
        rate = np.maximum(np.abs(tilt), 1e-12)
        log_mass = np.log(-np.expm1(-rate) / rate) + np.maximum(-tilt, 0.0)
        mean = np.where(rate < 1e-4, 0.5 - rate / 12, 1 / rate - np.exp(-rate) / -np.expm1(-rate))
        return float(prices @ self.limits + log_mass.sum()), self.limits - self.rows @ np.where(
            tilt < 0, 1 - mean, mean
        )

    def estimates(self, rng: np.random.Generator) -> Iterator[Estimate]:
        """Ever finer estimates of log2 of the volume; none if too few draws count."""
        batch = int(np.clip(500_000 // (self.body.dimension + len(self.limits)), 16, PILOT_DRAWS))
        count, total, squares, goal = 0, 0.0, 0.0, PILOT_DRAWS
        while True:
            while count < goal:
                weights = self._weights(batch, rng)
                count, total, squares = count + batch, total + weights.sum(), squares + weights @ weights
            if goal == PILOT_DRAWS and total**2 <= LEAST_YIELD * count * squares:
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
        slack = self.limits[:, None] - self.rows @ shares
        inside = (slack >= 0).all(axis=0)
        for quadric in self.body.quadrics:
            inside &= quadric.slack(self.body.low[:, None] + self.widths[:, None] * shares) >= 0
        return np.exp(-np.where(inside, self.prices @ slack, math.inf))
