"""Whether a set obeys a limit everywhere: for comparing two sets, and for finding redundant constraints.

A verdict is True or False where it is proven to within `TOLERANCE`, and None where it was not settled.
"""

import heapq
import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import optimize

from robustcap.backends.checked import CheckedSession
from robustcap.backends.highs import Highs
from robustcap.clock import Clock, OutOfTime
from robustcap.matrix.program import Program
from robustcap.uncertainty.region.budgets import FEW_TERMS, Budgets
from robustcap.uncertainty.region.cones import Ball
from robustcap.uncertainty.region.region import Region
from robustcap.uncertainty.volume.body import Quadric, check_time
from robustcap.uncertainty.volume.geometry import Box, Geometry, quadric_about

TOLERANCE = 1e-7
CURVED_TOLERANCE = 1e-5
"""As a share of the ranges. The linear outline of a quadratic is itself larger by about 1e-6."""
MOST_BRANCHES = 400
MOST_CLIMBS = 12

Verdict = bool | None
Furthest = Callable[[np.ndarray], np.ndarray | None]


def lies_within(inner: Region, outer: Region, clock: Clock) -> Verdict:
    """Whether every point of `inner` is in `outer`. Both have the same quantities in the same order."""
    margin = _margins(inner)
    if (inner.low < outer.lower - margin).any() or (inner.high > outer.upper + margin).any():
        return False
    rows = _rows_hold(inner.maximise, outer, range(len(outer.row_lower)), margin, clock)
    balls = (_ball_holds(ball, inner.program, inner.balls, inner, clock) for ball in outer.balls)
    budgets: Iterable[Verdict] = ()
    if outer.budgets:
        furthest = partial(_furthest, Highs().open(inner.program), clock=clock)
        budgets = _budgets_hold(furthest, outer.budgets, inner.budgets, (inner.low, inner.high), margin, clock)
    return _all(itertools.chain(rows, budgets, balls))


def redundant_constraints(geometry: Geometry, clock: Clock) -> list[Verdict]:
    """For each constraint, whether the others and the quantities' own limits imply it.

    They are tried from the last to the first, and each one found is dropped at once, so all can go together.
    """
    region = geometry.region
    program, places, owners = region.outline
    session, margin = Highs().open(program), _margins(region)
    verdicts: list[Verdict] = [None] * len(region.case.constraints)
    with suppress(OutOfTime):
        # Around a quadratic each LP is slow, and a look from inside spares most of them.
        for owner in _visible_owners(geometry, clock) if region.balls else ():
            verdicts[owner] = False
    for owner in reversed(range(len(verdicts))):
        if clock.expired or verdicts[owner] is False:
            continue
        own = places[owners == owner].astype(np.int32)
        session.set_rows(own, np.full(len(own), -math.inf), np.full(len(own), math.inf))
        balls = list(zip(region.balls, region.ball_owners, strict=True))
        others = [ball for ball, other in balls if other != owner and not verdicts[other]]
        furthest = partial(_furthest, session, clock=clock)
        linear = _rows_hold(furthest, region, np.flatnonzero(region.row_owners == owner), margin, clock)
        curved = (_ball_holds(ball, session.program, others, region, clock) for ball, of in balls if of == owner)
        spending = region.budgets.part(region.budgets.owners == owner)
        budgets = _budgets_hold(furthest, spending, region.budgets, (region.lower, region.upper), margin, clock)
        verdicts[owner] = _all(itertools.chain(linear, budgets, curved))
        if not verdicts[owner]:
            session.set_rows(own, program.row_lower[own], program.row_upper[own])
    return verdicts


def _visible_owners(geometry: Geometry, clock: Clock) -> set[int]:
    """Constraints that some ray from the centre meets clearly before any other, which proves that they are needed."""
    if geometry.region.budgets or not 0 < geometry.dimension <= 300:
        return set()
    body, owners = geometry.whole_body()
    owners = np.r_[np.full(2 * body.dimension, -1), owners]
    body = body.rounded(clock)[0]
    rays = np.hstack([body.faces[:2000].T, np.random.default_rng(0).standard_normal((body.dimension, 200))])
    reaches = np.vstack([body.faces @ rays, *(quadric.gauge(rays) for quadric in body.quadrics)])
    second, first = np.sort(reaches, axis=0)[-2:]
    return {owner for owner in owners[reaches.argmax(axis=0)[first > 1.001 * second]].tolist() if owner >= 0}


def _margins(region: Region) -> np.ndarray:
    return (CURVED_TOLERANCE if region.balls else TOLERANCE) * (region.high - region.low) + 1e-10 * region.high + 1e-12


def _all(verdicts: Iterable[Verdict]) -> Verdict:
    settled = True
    with suppress(OutOfTime):
        for verdict in verdicts:
            if verdict is False:
                return False
            settled = settled and verdict is not None
        return settled or None
    return None


def _furthest(session: CheckedSession, direction: np.ndarray, clock: Clock) -> np.ndarray | None:
    """None if the program goes on without end that way."""
    width = len(session.program.cost)
    session.set_costs(np.arange(width, dtype=np.int32), np.pad(-direction, (0, width - len(direction))))
    solution = session.solve(clock).finished()
    return None if solution.status == "unbounded" else solution.optimum().values[: len(direction)]


def _rows_hold(
    furthest: Furthest,
    of: Region,
    rows: Iterable[int],
    margin: np.ndarray,
    clock: Clock,
) -> Iterator[bool]:
    for row in rows:
        normal = of.matrix[[row]].toarray()[0]
        for direction, limit in ((normal, of.row_upper[row]), (-normal, -of.row_lower[row])):
            if math.isfinite(limit):
                check_time(clock)
                point = furthest(direction)
                yield point is not None and bool(direction @ point <= limit + np.abs(normal) @ margin)


def _budgets_hold(
    furthest: Furthest, budgets: Budgets, known: Budgets, box: Box, margin: np.ndarray, clock: Clock
) -> Iterator[Verdict]:
    """Whether each row holds on a set that lies in `box`, and whose helper columns are for the terms of `known`."""
    for row in range(len(budgets)):
        check_time(clock)
        budget = budgets.part(np.arange(len(budgets)) == row).within(*box)
        yield _budget_holds(furthest, replace(budget, upper=budget.upper + budget.steepest @ margin), known, box)


def _budget_holds(furthest: Furthest, budget: Budgets, known: Budgets, box: Box) -> Verdict:
    """A plane above the budget may prove it, and a climb from face to face refute it. Few faces are all tried."""

    def holds(normal: np.ndarray, limit: float) -> bool:
        point = furthest(normal)
        return point is not None and bool(normal @ point <= limit)

    if any(holds(*plane) for plane in budget.planes_above(known, *box)):
        return True
    count, random = len(budget.centres), np.random.default_rng(0)
    for share in np.linspace(0, 1, MOST_CLIMBS):
        rising, slack = random.random(count) < share, math.inf
        while (point := furthest(budget.face(rising)[0].toarray()[0])) is not None and (
            0 <= budget.slacks(point)[0] < slack
        ):
            rising, slack = budget.directions @ point > budget.centres, budget.slacks(point)[0]
        if point is None or budget.slacks(point)[0] < 0:
            return False
    if count > FEW_TERMS:
        return None
    normals, limits, _ = budget.faces()
    return all(holds(normals[[face]].toarray()[0], limit) for face, limit in enumerate(limits))


def _ball_holds(ball: Ball, program: Program, balls: Sequence[Ball], region: Region, clock: Clock) -> Verdict:
    """Whether `ball` holds on all of `program`, which includes `balls` and the set `region`."""
    quadric, widths = (
        quadric_about(ball, region.centre),
        np.maximum(region.high - region.low, 1e-9 * region.high + 1e-12),
    )
    tolerance = CURVED_TOLERANCE * max(abs(quadric.room), 1e-6 * ball.size(region.centre) ** 2, 1e-12)
    if quadric.room < -tolerance:
        return False
    if any(_implies(quadric_about(other, region.centre), quadric, widths, tolerance, clock) for other in balls):
        return True
    return _search(quadric, region.centre, widths, program, tolerance, clock)


def _implies(inner: Quadric, outer: Quadric, widths: np.ndarray, tolerance: float, clock: Clock) -> bool:
    """The S-lemma: one quadratic limit implies another if some multiple of it is nowhere the smaller."""

    def matrix(quadric: Quadric, room: float) -> np.ndarray:
        edge = quadric.slope[:, None] * widths[:, None] / 2
        full = np.block([[quadric.square * np.outer(widths, widths), edge], [edge.T, np.array([[-room]])]])
        return full / np.abs(full).max()

    first, second = matrix(inner, inner.room), matrix(outer, outer.room + tolerance)

    def deficit(share: float) -> float:
        check_time(clock)
        return -float(np.linalg.eigvalsh(share * first - (1 - share) * second)[0])

    best = optimize.minimize_scalar(deficit, bounds=(0.0, 1.0), options={"xatol": 1e-12})
    return bool(best.fun <= 1e-8 * (1 - best.x))


def _search(
    quadric: Quadric, origin: np.ndarray, widths: np.ndarray, program: Program, tolerance: float, clock: Clock
) -> Verdict:
    """Branch and bound along the quadric's axes, on each of which a chord lies above the square."""
    values, vectors = np.linalg.eigh(quadric.square * np.outer(widths, widths))
    kept = values > 1e-12 * values[-1]
    axes = (vectors[:, kept] * np.sqrt(values[kept])).T / widths
    session = Highs().open(program.with_rows(np.pad(axes, ((0, 0), (0, len(program.cost) - len(origin))))))
    places = np.arange(len(axes), dtype=np.int32) + len(program.row_lower)

    def escapes(point: np.ndarray) -> bool:
        return bool(quadric.slack(point - origin) < -tolerance)

    ends = []
    for direction in (*-axes, *axes):
        point = _furthest(session, direction, clock)
        if point is None or escapes(point):
            return False
        ends.append(direction @ (point - origin))
    waiting = [(0.0, 0, -np.array(ends[: len(axes)]), np.array(ends[len(axes) :]))]
    for number in range(1, MOST_BRANCHES):
        _, _, low, high = heapq.heappop(waiting)
        session.set_rows(places, low + axes @ origin, high + axes @ origin)
        direction = (low + high) @ axes + quadric.slope
        session.set_costs(np.arange(len(origin), dtype=np.int32), -direction)
        solution = session.solve(clock).finished()
        if solution.status == "unbounded" or (solution.found and escapes(solution.values[: len(origin)])):
            return False
        if solution.found:
            deviation = solution.values[: len(origin)] - origin
            if (excess := direction @ deviation - low @ high - quadric.room) > tolerance:
                along = axes @ deviation
                worst = np.arange(len(axes)) == ((along - low) * (high - along)).argmax()
                cut = (3 * along + (low + high) / 2) / 4
                heapq.heappush(waiting, (-excess, 2 * number, low, np.where(worst, cut, high)))
                heapq.heappush(waiting, (-excess, 2 * number + 1, np.where(worst, cut, low), high))
        if not waiting:
            return True
    return None
