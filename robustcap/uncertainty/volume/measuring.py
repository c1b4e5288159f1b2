"""The volume of a body: split into independent parts, each measured by the cheapest method that suits it."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from robustcap.clock import Clock, OutOfTime
from robustcap.uncertainty.volume.body import Body, check_time, log_determinant
from robustcap.uncertainty.volume.cooling import annealed_estimates
from robustcap.uncertainty.volume.estimate import LN2, Estimate
from robustcap.uncertainty.volume.exact_volume import exact_log_volume
from robustcap.uncertainty.volume.lone_budget import lone_budget_log_volume
from robustcap.uncertainty.volume.tilting import LAST_RESORT_YIELD, LEAST_YIELD, TiltedBox

LARGEST_EXACT = 120
LARGEST_DENSE = 12_000_000
"""The most entries in a dense matrix of faces, about 100 MB."""


def fits_in_memory(body: Body) -> bool:
    return (2 * body.dimension + len(body.limits)) * body.dimension <= LARGEST_DENSE


def log2_volume(body: Body, *, seed: int, clock: Clock, precision: float) -> Estimate:
    """log2 of the volume of a body with a finite box, to within `precision` bits unless time runs out.

    The work done depends on the seed alone, so an estimate that was not `cut_short` is reproducible.
    """
    body = body.tidied()
    widths, parts = body.split()
    known, estimates, sources = Estimate(float(np.log2(widths).sum())), [], []
    for number, part in enumerate(parts):
        if clock.expired:
            return _limits(body)
        if (value := _exact_part(part, clock)) is not None:
            known += Estimate(value)
        else:
            estimates.append(_limits(part))
            sources.append(_refinements(part, np.random.default_rng([seed, number]), clock))
    unfinished = set(range(len(sources)))
    while unfinished:
        total = sum(estimates, known)
        if total.located and total.half_width <= precision:
            return total
        widest = max(unfinished, key=lambda index: (not estimates[index].located, estimates[index].half_width))
        try:
            estimates[widest] = next(sources[widest])
        except (OutOfTime, StopIteration):
            unfinished.remove(widest)
    return replace(sum(estimates, known), cut_short=bool(sources))


def exact_log2_volume(body: Body, clock: Clock) -> float | None:
    """log2 of the volume, if every part of the body has an exact method."""
    widths, parts = body.tidied().split()
    total = float(np.log2(widths).sum())
    for part in parts:
        if (value := _exact_part(part, clock)) is None:
            return None
        total += value
    return total


def _exact_part(body: Body, clock: Clock) -> float | None:
    if (value := lone_budget_log_volume(body)) is not None:
        return value / LN2
    if (plain := body.spelt_out()) and plain.dimension <= LARGEST_EXACT and len(plain.limits) <= 3000:
        with suppress(OutOfTime):
            image, _, basis = plain.rounded(clock)
            if (value := exact_log_volume(image, clock)) is not None:
                return (value + log_determinant(basis)) / LN2
    return None


def _limits(body: Body) -> Estimate:
    """Between the body's box and a shrunken copy of it that fits inside."""
    reach = float(((body.rows.maximum(0) @ body.high + body.rows.minimum(0) @ body.low) / body.limits).max(initial=1.0))
    extent = np.maximum(-body.low, body.high)
    for quadric in body.quadrics:
        reach = max(reach, (extent @ np.abs(quadric.square) @ extent + np.abs(quadric.slope) @ extent) / quadric.room)
    if budgets := body.budgets:
        most = abs(budgets.linear) @ extent + budgets.weights @ budgets.greatest(body.low, body.high)
        reach = max(reach, 1 + ((most - budgets.upper) / budgets.slacks(np.zeros(body.dimension))).max())
    box = float(np.log2(body.high - body.low).sum())
    return Estimate.between(box - body.dimension * math.log2(reach), box)


def _refinements(body: Body, rng: np.random.Generator, clock: Clock) -> Iterator[Estimate]:
    check_time(clock)
    box, plain = TiltedBox(body, clock), body.spelt_out()
    yield from box.estimates(rng, LEAST_YIELD if plain else LAST_RESORT_YIELD)
    floor = _limits(body).low
    yield Estimate.between(floor, box.ceiling)
    if plain and fits_in_memory(plain):
        for estimate in annealed_estimates(plain, rng, clock):
            if estimate.below or estimate.above:
                # The walks have not met, so the proven limits may say more than they do.
                low, high = max(estimate.low, floor), min(estimate.high, box.ceiling)
                value = min(max(estimate.value, low), high)
                estimate = Estimate(value, below=value - low, above=high - value)
            yield estimate
