"""A central point of a convex set."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from robustcap.clock import Clock
from robustcap.matrix.builder import diagonal, identity
from robustcap.matrix.program import Array, Program
from robustcap.uncertainty.region.cones import Ball

_TOUCHING = 1e-6
"""In the unit box, a point this near a row is on it."""


def central_point(
    linear: Program, balls: Sequence[Ball], known: Sequence[Array], furthest: Callable[[Array], Array], clock: Clock
) -> Array:
    """The analytic centre: the point with the greatest product of slacks, over the limits that can have any.

    `furthest` gives the set's extreme point in a direction, and points that are `known` to lie in it spare some calls.
    When `clock` runs out, a less central point serves.
    """
    low, high, matrix = linear.lower, linear.upper, linear.matrix
    free = high - low > 1e-9 * high
    if not free.any():
        return high.copy()
    # In the unit box, with rows of length 1, one tolerance suits every case.
    stretch = diagonal(high - low)[:, np.flatnonzero(free)]
    count, scaled, base = int(free.sum()), matrix @ stretch, matrix @ low
    rows = sparse.vstack([scaled, -scaled, identity(count), -identity(count)], format="csr")
    limits = np.r_[linear.row_upper - base, base - linear.row_lower, np.ones(count), np.zeros(count)]
    lengths = np.sqrt(rows.multiply(rows).sum(axis=1))
    kept = np.flatnonzero(np.isfinite(limits) & (lengths > 0))
    rows, limits = diagonal(1 / lengths[kept]) @ rows[kept], limits[kept] / lengths[kept]
    cones = [
        Ball(b.factor @ stretch, b.factor @ low + b.shift, b.slope @ stretch, float(b.slope @ low + b.radius))
        for b in balls
    ]
    shrink = np.divide(1, high - low, out=np.zeros(len(low)), where=free)

    def extreme(direction: Array) -> Array:
        whole = np.zeros(len(low))
        whole[free] = direction
        return ((furthest(whole * shrink) - low) * shrink)[free]

    point = _mean_of_extremes(rows, limits, extreme, [((point - low) * shrink)[free] for point in known])
    if all(cone.slack(point) > 1e-9 * cone.size(point) for cone in cones):
        point = _newton(point, rows, limits, cones, clock)
    return np.clip(low + stretch @ point, low, high)


def _mean_of_extremes(
    rows: sparse.csr_array, limits: Array, extreme: Callable[[Array], Array], known: list[Array]
) -> Array:
    """A point with slack in every row that can have any: the mean of extreme points, away from the rows it touches."""
    random = np.random.default_rng(0)
    directions = random.standard_normal((2, rows.shape[1]))
    points = known + [extreme(sign * direction) for direction in directions for sign in (1, -1)]
    touched = np.min([limits - rows @ point <= _TOUCHING for point in points], axis=0)
    while touched.any():
        points.append(extreme(-rows.T @ (touched * random.uniform(1, 2, len(limits)))))
        opened = touched & (limits - rows @ points[-1] > _TOUCHING)
        if not opened.any():
            break
        touched &= ~opened
    return np.mean(points, axis=0)


def _newton(point: Array, rows: sparse.csr_array, limits: Array, cones: Sequence[Ball], clock: Clock) -> Array:
    """Damped Newton steps on the logarithmic barrier. Rows without slack act as equalities."""
    loose, steps = limits - rows @ point > 0.01 * _TOUCHING, _Steps(rows)
    barrier = partial(_barrier, rows=rows[loose], limits=limits[loose], cones=cones)
    for _ in range(60):
        slack = np.where(loose, limits - rows @ point, 0.0)
        gradient = rows.T @ np.divide(1, slack, out=np.zeros_like(slack), where=loose)
        curvatures = []
        for cone in cones:
            inner, outer = cone.factor @ point + cone.shift, cone.slope @ point + cone.radius
            room = outer**2 - inner @ inner
            pull = 2 * (cone.factor.T @ inner - outer * cone.slope) / room
            bend = 2 * (cone.factor.T @ cone.factor - np.outer(cone.slope, cone.slope)) / room
            gradient = gradient + pull
            curvatures.append(sparse.coo_array(bend + np.outer(pull, pull)))
        step = steps.step(curvatures, np.where(loose, slack**2, 1e-14), gradient)
        decrement = float(np.sqrt(max(-gradient @ step, 0.0)))
        length, here = 1.0, barrier(point)
        while length > 1e-9 and barrier(point + length * step) > here - 0.1 * length * decrement**2 + 1e-12:
            length /= 2
        # So near the centre a whole step always gains, unless rounding hides that.
        if length <= (1e-3 if decrement < 1e-4 else 1e-9):
            break
        point = point + length * step
        if decrement < 1e-7 or clock.expired:
            break
    return point


class _Steps:
    """Solves (sum(curvatures) + rows.T @ diag(1 / give) @ rows) @ step = -gradient, without filling that matrix in.

    Rows of one term join the diagonal, and short ones an augmented system. Long ones would fill its factors, so they
    are put right afterwards, by Woodbury's identity.
    """

    def __init__(self, rows: sparse.csr_array) -> None:
        terms = np.diff(rows.indptr)
        self._single, self._long = terms == 1, terms > 50 + np.sqrt(rows.shape[1])
        self._short = ~(self._single | self._long)
        self._squares, self._border, short = (
            rows[self._single].power(2).T,
            rows[self._long].toarray(),
            rows[self._short],
        )
        self._frame = sparse.block_array([[None, short.T], [short, None]], format="csc")
        self._order: Array | None = None

    def step(self, curvatures: Sequence[sparse.coo_array], give: Array, gradient: Array) -> Array:
        count, border, long = len(gradient), self._border, self._long
        system = self._frame + diagonal(np.r_[1e-9 + self._squares @ (1 / give[self._single]), -give[self._short]])
        for bend in curvatures:
            system += sparse.csc_array((bend.data, bend.coords), shape=system.shape)
        sides = np.pad(np.c_[-gradient, border.T], ((0, system.shape[0] - count), (0, 0)))
        step, moves = np.hsplit(self._solve(system, sides)[:count], [1])
        # The two sides of an equality are one row twice, which leaves this matrix singular but for rounding.
        coupling = border @ moves + np.diag(give[long])
        size = np.sqrt(np.maximum(np.diag(coupling), give[long]))[:, None]
        weights = np.linalg.lstsq(coupling / size / size.T, border @ step / size)[0] / size
        return (step - moves @ weights).ravel()

    def _solve(self, system: sparse.csc_array, sides: Array) -> Array:
        """Finding the order that keeps the factors sparse is most of the work, and is done once."""
        # Pivots stay on the diagonal, and so in that order, but for those of equalities.
        factor = partial(splu, diag_pivot_thresh=1e-6, options={"SymmetricMode": True})
        if (order := self._order) is None:
            factors = factor(system, "MMD_AT_PLUS_A")
            self._order = np.argsort(factors.perm_c)
            return factors.solve(sides)
        return factor(system[order][:, order], "NATURAL").solve(sides[order])[np.argsort(order)]


def _barrier(point: Array, rows: sparse.csr_array, limits: Array, cones: Sequence[Ball]) -> float:
    rooms = [cone.slack(point) * (2 * cone.size(point) - cone.slack(point)) for cone in cones]
    slack = np.r_[limits - rows @ point, rooms]
    inside = (slack > 0).all() and all(cone.slack(point) > 0 for cone in cones)
    return float(-np.log(slack).sum()) if inside else np.inf
