"""How much each constraint says: the bits of the paper's equation (1), as constraints are added one by one."""

import itertools
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy import special

from robustcap.case.model import Case
from robustcap.clock import Clock, OutOfTime
from robustcap.uncertainty.region.region import Region
from robustcap.uncertainty.volume.body import Body
from robustcap.uncertainty.volume.estimate import CONFIDENCE, Estimate
from robustcap.uncertainty.volume.geometry import FRAME, Box, Geometry, default_frame
from robustcap.uncertainty.volume.measuring import exact_log2_volume, fits_in_memory, log2_volume
from robustcap.uncertainty.volume.squeezing import squeeze

WALKERS = 384
RUNS_TO_SETTLE = 5
MOST_RUNS = 40
EARLY_STOP_MARGIN = 1.3
"""Runs end once they agree, which understates their spread."""


def cumulative_bits(case: Case, *, seed: int, seconds: float) -> list[tuple[int, float]] | None:
    """(place in `case.constraints`, bits so far), the most telling constraint first; None if time does not allow it.

    Bits are against the min/max box, up to the greatest value in the set where there is no max. They are measured
    within the set's equalities, which come first and add none. Beyond the exact methods they are estimates.
    """
    clock = Clock(seconds * 0.95)
    try:
        region = Region(case)
        geometry, frame = Geometry(region, clock), default_frame(region)
        order = strongest_first(geometry, frame, range(len(case.constraints)), seed)
        added = added_bits(geometry, frame, order, seed=seed, clock=clock, precision=0.1, least_runs=1)
    except OutOfTime:
        return None
    return list(zip(order, itertools.accumulate(bits.value for bits in added), strict=True))


def strongest_first(geometry: Geometry, frame: Box, owners: Sequence[int], seed: int) -> list[int]:
    """Equalities, then the other owners by the share of the box that each cuts off alone."""
    body, of_limits = geometry.body(frame, set(owners))
    count = int(np.clip(2_000_000 // (body.dimension + len(of_limits) + 1), 16, 4000))
    points = np.random.default_rng(seed).uniform(body.low, body.high, (count, body.dimension)).T
    slacks = np.vstack([body.limits[:, None] - body.rows @ points, *(q.slack(points) for q in body.quadrics)])
    if body.budgets:
        slacks = np.vstack([slacks, body.budgets.slacks(points)])
    depths = slacks.mean(axis=1) / (slacks.std(axis=1) + 1e-300)

    def rank(owner: int) -> tuple[bool, float, float]:
        own = of_limits == owner
        # Among constraints that keep no point at all, the one that the box misses by more comes first.
        return (
            owner not in geometry.equalities,
            (slacks[own] >= 0).all(axis=0).mean(),
            depths[own].min(initial=math.inf),
        )

    return sorted(owners, key=rank)


def added_bits(
    geometry: Geometry,
    frame: Box,
    order: Sequence[int],
    *,
    seed: int,
    clock: Clock,
    precision: float,
    least_runs: int = 3,
    total: float = 0.0,
) -> list[Estimate]:
    """The bits that each owner adds to those before it. Raises OutOfTime if there is no time for `least_runs`.

    `total` is roughly their sum, where that is known. Squeezing takes time for each bit, and volumes for each owner.
    """
    if not order or not geometry.dimension:
        return [Estimate(0.0)] * len(order)
    body, owners = geometry.body(frame, set(order))
    if (exact := _exactly(geometry, frame, order, clock)) is not None:
        return exact
    if total > 20 + 5 * len(order) or body.budgets:
        return _by_volumes(geometry, frame, order, seed, clock, precision)
    if not fits_in_memory(body):
        raise OutOfTime
    stages = [np.flatnonzero(owners == owner) for owner in (FRAME, *order)]
    runs: list[np.ndarray] = []
    with suppress(OutOfTime):
        for number in range(MOST_RUNS):
            # A run that outlasts its share shows that the runs still needed will not fit either.
            share = clock.share(1 / max(least_runs - number, 1))
            runs.append(_run(body, stages, np.random.default_rng([seed, number]), share)[1:])
            if len(runs) >= RUNS_TO_SETTLE and max(bits.error for bits in _pooled(runs)) <= precision:
                break
        return _pooled(runs)
    if len(runs) < least_runs:
        raise OutOfTime
    return [replace(bits, cut_short=True) for bits in _pooled(runs)]


def _exactly(geometry: Geometry, frame: Box, order: Sequence[int], clock: Clock) -> list[Estimate] | None:
    """From the whole set backwards, since it is the likeliest to have no exact method."""
    volumes = []
    for count in range(len(order), -1, -1):
        if (volume := exact_log2_volume(geometry.body(frame, set(order[:count]))[0], clock)) is None:
            return None
        volumes.append(volume)
    return [Estimate(float(bits) if bits > 1e-9 else 0.0) for bits in np.diff(volumes)[::-1]]


def _by_volumes(
    geometry: Geometry, frame: Box, order: Sequence[int], seed: int, clock: Clock, precision: float
) -> list[Estimate]:
    volumes = []
    for count in range(len(order), -1, -1):
        body, share = geometry.body(frame, set(order[:count]))[0], clock.share(1 / (count + 1))
        volumes.append(log2_volume(body, seed=seed + count, clock=share, precision=precision))
        if not volumes[-1].located:
            raise OutOfTime
    return [before - after for before, after in itertools.pairwise(reversed(volumes))]


def _run(body: Body, stages: list[np.ndarray], rng: np.random.Generator, clock: Clock) -> np.ndarray:
    walkers = WALKERS * max(1, 16 // body.dimension)
    bits = squeeze(body, np.concatenate(stages).tolist(), walkers, rng, clock)
    return np.array([part.sum() for part in np.split(bits, np.cumsum([len(stage) for stage in stages])[:-1])])


def _pooled(runs: list[np.ndarray]) -> list[Estimate]:
    """Student's interval over independent runs, kept open by the least share that so many points could have missed."""
    count, table = len(runs), np.array(runs)
    errors = np.full(table.shape[1], math.inf)
    if count > 1:
        errors = special.stdtrit(count - 1, (1 + CONFIDENCE) / 2) * table.std(axis=0, ddof=1) / math.sqrt(count)
    errors = np.hypot(errors * EARLY_STOP_MARGIN, 6 / (count * WALKERS))
    return [Estimate(float(mean), float(error)) for mean, error in zip(table.mean(axis=0), errors, strict=True)]
