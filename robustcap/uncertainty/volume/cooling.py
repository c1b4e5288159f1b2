"""The volume of any body, by annealing between a narrow Gaussian inside it and the uniform distribution.

Independent walks run in both directions. The outward ones err low and the inward ones high, so walks that mix too
slowly show as a gap between the two and widen the interval. Bennett's acceptance ratio joins them into one estimate.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy import linalg, optimize, sparse, special

from robustcap.clock import Clock
from robustcap.uncertainty.volume.body import Body, check_time, check_time_to_factorise, log_determinant
from robustcap.uncertainty.volume.estimate import CONFIDENCE, LN2, SPREADS, Estimate
from robustcap.uncertainty.volume.walk import Walk, fastest_walk, memory

START_INSIDE = 0.4
LEAST_OVERLAP = 12
"""How many walks must agree between the two directions before Bennett's standard error is trusted."""

Start = tuple[Walk, np.ndarray, float]


def annealed_estimates(body: Body, rng: np.random.Generator, clock: Clock) -> Iterator[Estimate]:
    """Estimates of log2 of the volume, each from twice the work of the last, until `OutOfTime` is raised."""
    size = body.dimension
    count = int(np.clip(32_000 // (len(body.faces) + size), 192, 512))
    walk, uniform, log_scale = _scaled(body, count, rng, clock) or _isotropic(body, count, rng, clock)
    body = walk.body
    stiffness = float(np.quantile(body.gauge(rng.standard_normal((size, 1000))), START_INSIDE)) ** 2
    # The energy's spread is sqrt(size / 2) / stiffness until the faces cap it. This schedule spends equal effort on
    # equal changes of the distribution.
    knee = math.sqrt(size / 2) / float(_energy(uniform).std())
    steps = 16
    while True:
        schedule = np.geomspace(stiffness + knee, knee, steps + 1) - knee
        starts, share, share_variance = _gaussian_inside(body, stiffness, count, 20 + steps // 2, rng, clock)
        outward = _log_weights(walk, starts, schedule)
        uniform = walk.run(uniform, steps // 3)
        inward = -_log_weights(walk, uniform, schedule[::-1])
        log_start = log_scale + size / 2 * math.log(2 * math.pi / stiffness) + math.log(share)
        yield _bennett(outward, inward) + Estimate(log_start / LN2, SPREADS * math.sqrt(share_variance) / LN2)
        steps *= 2


def _energy(points: np.ndarray) -> np.ndarray:
    return np.square(points).sum(axis=0) / 2


def _scaled(body: Body, count: int, rng: np.random.Generator, clock: Clock) -> Start | None:
    """As `_isotropic`, but only scaling the axes, which keeps the faces sparse. None if walks then mix slowly."""
    walk = Walk(body, None, rng, clock)
    before = walk.run(np.zeros((body.dimension, count)), 16)
    points = walk.run(before, 8)
    if memory(body, before, points) > 0.4:
        return None
    sample = np.hstack([before, points])
    centre, spread = sample.mean(axis=1), sample.std(axis=1)
    walk = Walk(body.mapped(centre, sparse.diags_array(spread, format="csr")), None, rng, clock)
    return walk, (points - centre[:, None]) / spread[:, None], float(np.log(spread).sum())


def _isotropic(body: Body, count: int, rng: np.random.Generator, clock: Clock) -> Start:
    """A walk in an image of the body with unit covariance, points spread over it, and the log volume taken out."""
    body, _, basis = body.rounded(clock)
    size, log_scale = body.dimension, log_determinant(basis)
    points = rng.standard_normal((size, count))
    points *= rng.random(count) ** (1 / size) * 0.99 / body.gauge(points)
    walk = fastest_walk(body, points, rng, clock)
    for _ in range(8):
        seen = []
        for _ in range(6 + size // 3):
            points = walk.sweep(points)
            seen.append(points)
        check_time_to_factorise(clock, len(body.faces) + count * len(seen) // 10, size)
        sample = np.hstack(seen[len(seen) // 3 :])
        centre, root = sample.mean(axis=1), np.linalg.cholesky(np.cov(sample))
        body, points = body.mapped(centre, root), linalg.solve_triangular(root, points - centre[:, None], lower=True)
        log_scale += log_determinant(root)
        walk = fastest_walk(body, points, rng, clock)
        if np.linalg.cond(root) < 2.5:
            break
    return walk, points, log_scale


def _gaussian_inside(
    body: Body, stiffness: float, count: int, batches: int, rng: np.random.Generator, clock: Clock
) -> tuple[np.ndarray, float, float]:
    """`count` exact draws from the Gaussian within the body, its share there, and the variance of that share's log."""
    kept, hits = [], 0
    for _ in range(batches):
        check_time(clock)
        draws = rng.standard_normal((body.dimension, count)) / math.sqrt(stiffness)
        inside = body.gauge(draws) < 1
        if hits < count:
            kept.append(draws[:, inside])
        hits += int(inside.sum())
    share = hits / (batches * count)
    return np.hstack(kept)[:, :count], share, (1 - share) / hits


def _log_weights(walk: Walk, points: np.ndarray, schedule: np.ndarray) -> np.ndarray:
    """Logs of weights whose mean is the ratio of the last distribution's mass to the first's."""
    weights = (schedule[0] - schedule[1]) * _energy(points)
    for index in range(1, len(schedule) - 1):
        points = walk.sweep(points, schedule[index])
        weights += (schedule[index] - schedule[index + 1]) * _energy(points)
    return weights


def _bennett(outward: np.ndarray, inward: np.ndarray) -> Estimate:
    def shares(ratio: float) -> tuple[np.ndarray, np.ndarray]:
        return special.expit(outward - ratio), special.expit(ratio - inward)

    def imbalance(ratio: float) -> float:
        return special.logsumexp(special.log_expit(outward - ratio)) - special.logsumexp(
            special.log_expit(ratio - inward)
        )

    both = np.concatenate([outward, inward])
    ratio = optimize.brentq(imbalance, both.min() - 1, both.max() + 1)
    if shares(ratio)[0].sum() >= LEAST_OVERLAP:
        variance = sum(share.var(ddof=1) / share.mean() ** 2 / len(share) for share in shares(ratio))
        return Estimate(ratio / LN2, SPREADS * math.sqrt(variance) / LN2)
    # Markov's inequality: a mean of weights seldom exceeds its expectation by a large factor.
    margin, log_count = math.log(2 / (1 - CONFIDENCE)), math.log(len(outward))
    low = special.logsumexp(outward) - log_count - margin
    high = log_count - special.logsumexp(-inward) + margin
    return Estimate(ratio / LN2, below=max(ratio - low, 0.0) / LN2, above=max(high - ratio, 0.0) / LN2)
