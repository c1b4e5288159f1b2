"""A case's set in the coordinates in which it has volume: without its fixed quantities and its equalities."""

import math
from collections.abc import Collection
from functools import cached_property

import numpy as np
from scipy import linalg, sparse

from robustcap.clock import Clock
from robustcap.errors import SolverError
from robustcap.matrix.builder import diagonal, identity
from robustcap.uncertainty.region.budgets import FEW_TERMS
from robustcap.uncertainty.region.cones import Ball
from robustcap.uncertainty.region.region import Region
from robustcap.uncertainty.volume.body import Body, Quadric, check_time_to_factorise
from robustcap.uncertainty.volume.estimate import Estimate
from robustcap.uncertainty.volume.measuring import log2_volume

FLAT = 1e-8
"""A set counts as flat where it is thinner than this share of its quantities' ranges."""
FRAME, OWN_LIMITS = -2, -1
"""Owners of rows besides the constraints, which are numbered from 0: the reference box, and `min` and `max`."""

Box = tuple[np.ndarray, np.ndarray]


def quadric_about(ball: Ball, origin: np.ndarray) -> Quadric:
    """The ball as a limit on the distance from `origin`. Squaring only after the shift keeps its digits."""
    inner, outer = ball.factor @ origin + ball.shift, float(ball.slope @ origin + ball.radius)
    square = ball.factor.T @ ball.factor - np.outer(ball.slope, ball.slope)
    return Quadric(square, 2 * (ball.factor.T @ inner - outer * ball.slope), outer**2 - float(inner @ inner))


def default_frame(region: Region) -> Box:
    """The min/max box, with the greatest value in the set where there is no max."""
    return region.lower, np.where(np.isfinite(region.upper), region.upper, region.high)


class Geometry:
    """Each point of the set is `origin + basis @ y`, where y holds the deviations of the quantities in `free`.

    `equalities` are the constraints that hold with equality everywhere, at least in part. They are never dropped.
    """

    def __init__(self, region: Region, clock: Clock) -> None:
        self.region, self.origin = region, region.centre
        self.varies = region.high - region.low > 1e-9 * region.high
        self.widths = np.where(self.varies, region.high - region.low, 0.0)
        spent = self._is_flat(region.budgets.steepest, region.budgets.slacks(self.origin))
        rows, limits, owners = self._linear_limits(spent)
        room = limits - rows @ self.origin
        flat = self._is_flat(rows, room)
        pinched = [ball.slack(self.origin) <= FLAT * np.linalg.norm(ball.factor * self.widths) for ball in region.balls]
        self.equalities = {*owners[flat].tolist(), *region.ball_owners[np.array(pinched, dtype=bool)].tolist()}
        normals = [np.vstack([b.factor, b.slope]) for b, shut in zip(region.balls, pinched, strict=True) if shut]
        self.free, self.basis = self._span(sparse.vstack([rows[flat], *normals], format="csr"), clock)
        loose = ~flat & np.isfinite(room)
        self._rows, self._room, self._owners = rows[loose] @ self.basis, room[loose], owners[loose]
        self._quadrics = [
            (int(owner), quadric_about(ball, self.origin).mapped(np.zeros_like(self.origin), self.basis))
            for owner, ball, shut in zip(region.ball_owners, region.balls, pinched, strict=True)
            if not shut
        ]
        self._budgets = region.budgets.part(~spent).mapped(self.origin, self.basis)

    def _is_flat(self, rows: sparse.csr_array, room: np.ndarray) -> np.ndarray:
        return room <= FLAT * np.sqrt(rows.power(2) @ self.widths**2) + 1e-13 * (abs(rows) @ np.abs(self.origin))

    def _linear_limits(self, spent: np.ndarray) -> tuple[sparse.csr_array, np.ndarray, np.ndarray]:
        """rows @ u <= limits, and their owners.

        A budget that is `spent` at the centre is spent everywhere, so each of its terms stays on the side it is on.
        """
        region = self.region
        rows, limits = [region.matrix, -region.matrix], [region.row_upper, -region.row_lower]
        owners = [region.row_owners] * 2
        for row in np.flatnonzero(spent):
            budget = region.budgets.part(np.arange(len(spent)) == row)
            away = budget.directions @ self.origin - budget.centres
            normal, limit = budget.face(away > 0)
            for sign in (1, -1):
                kept = np.flatnonzero(self._is_flat(budget.directions, sign * away))
                normal = sparse.vstack([normal, sign * budget.directions[kept]], format="csr")
                limit = np.r_[limit, sign * budget.centres[kept]]
            rows, limits, owners = [*rows, normal], [*limits, limit], [*owners, np.repeat(budget.owners, len(limit))]
        return sparse.vstack(rows, format="csr"), np.concatenate(limits), np.concatenate(owners)

    @property
    def many_faced(self) -> list[str]:
        """The constraints with too many faces to list. Their volume may be out of reach however long one waits."""
        owners = np.unique(self._budgets.owners[self._budgets.sizes > FEW_TERMS])
        return [self.region.case.constraints[owner].label for owner in owners]

    @property
    def dimension(self) -> int:
        return len(self.free)

    @cached_property
    def log2_stretch(self) -> float:
        """How much larger a volume is within the set's own flat than in the coordinates y."""
        tied = self.basis[np.setdiff1d(np.flatnonzero(self.varies), self.free)].toarray()
        return float(np.linalg.slogdet(np.eye(len(tied)) + tied @ tied.T)[1]) / 2 / math.log(2)

    def log2_volume(self, *, seed: int, clock: Clock, precision: float) -> Estimate:
        """log2 of the set's volume, in its own dimension."""
        body = self.whole_body()[0]
        return log2_volume(body, seed=seed, clock=clock, precision=precision) + Estimate(self.log2_stretch)

    def log2_frame(self, frame: Box, *, seed: int, clock: Clock, precision: float) -> Estimate:
        """log2 of the volume of the box's slice along the set's own flat."""
        body = self.body(frame, ())[0]
        return log2_volume(body, seed=seed, clock=clock, precision=precision) + Estimate(self.log2_stretch)

    def whole_body(self) -> tuple[Body, np.ndarray]:
        # A margin keeps the ranges, which were found to within a tolerance, from acting as faces.
        snug = self.region.low - self.widths / 100, self.region.high + self.widths / 100
        return self.body(snug, {OWN_LIMITS, *range(len(self.region.case.constraints))})

    def body(self, frame: Box, kept: Collection[int]) -> tuple[Body, np.ndarray]:
        """The part of `frame` that the `kept` owners allow, and the owner of each row, quadric and budget."""
        low, high = frame[0] - self.origin, frame[1] - self.origin
        tied = self.varies.copy()
        tied[self.free] = False
        parts = [(self.basis[tied], high[tied], FRAME), (-self.basis[tied], -low[tied], FRAME)]
        if OWN_LIMITS in kept:
            for sign, own, outer in ((1, self.region.upper, frame[1]), (-1, self.region.lower, frame[0])):
                tighter = self.varies & (sign * own < sign * outer)
                parts.append((sign * self.basis[tighter], sign * (own - self.origin)[tighter], OWN_LIMITS))
        chosen = np.isin(self._owners, list(kept))
        quadrics = [(owner, quadric) for owner, quadric in self._quadrics if owner in kept]
        rows = sparse.vstack([*(part[0] for part in parts), self._rows[chosen]], format="csr")
        limits = np.concatenate([*(part[1] for part in parts), self._room[chosen]])
        owners = [np.full(len(part[1]), part[2]) for part in parts] + [self._owners[chosen], [o for o, _ in quadrics]]
        if min(limits.min(initial=1), high[self.free].min(initial=1), -low[self.free].max(initial=-1)) <= 0:
            raise SolverError("No point was found strictly inside the set. Write its thinnest range as an equality.")
        budgets = self._budgets.part(np.isin(self._budgets.owners, list(kept)))
        body = Body(low[self.free], high[self.free], rows, limits, tuple(quadric for _, quadric in quadrics), budgets)
        return body, np.concatenate([*owners, budgets.owners]).astype(int)

    def _span(self, normals: sparse.csr_array, clock: Clock) -> tuple[np.ndarray, sparse.csr_array]:
        """The quantities that stay free under `normals @ deviation = 0`, and the basis that they give."""
        size = len(self.origin)
        scaled = normals @ diagonal(self.widths)
        lengths = np.sqrt(scaled.power(2).sum(axis=1))
        if not lengths.any():
            free = np.flatnonzero(self.varies)
            return free, identity(size)[:, free]
        columns = np.flatnonzero(abs(scaled).sum(axis=0))
        check_time_to_factorise(clock, len(columns), min(len(lengths), len(columns)))
        dense = scaled[lengths > 0][:, columns].toarray() / lengths[lengths > 0, None]
        triangle, order = linalg.qr(dense, mode="r", pivoting=True)
        rank = int((np.abs(np.diag(triangle)) > 1e-9).sum())
        tied, others = columns[order[:rank]], columns[order[rank:]]
        links = -linalg.solve_triangular(triangle[:rank, :rank], triangle[:rank, rank:])
        links = np.where(np.abs(links) > 1e-11, links, 0.0) * self.widths[tied, None] / self.widths[others]
        at, of = np.nonzero(links)
        basis = identity(size) + sparse.csr_array((links[at, of], (tied[at], others[of])), shape=(size, size))
        free = np.setdiff1d(np.flatnonzero(self.varies), tied)
        return free, basis[:, free]
