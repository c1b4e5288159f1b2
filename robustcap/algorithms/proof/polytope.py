"""The two factors of the bilinear problem, prices and quantities, in one form."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import sparse

from robustcap.matrix.builder import diagonal, identity, reach
from robustcap.matrix.program import Array
from robustcap.tolerances import PRICE, ROUNDING
from robustcap.uncertainty.region.composed import Composed
from robustcap.uncertainty.region.cones import Ball
from robustcap.uncertainty.region.region import Region


@dataclass(frozen=True)
class Polytope:
    """rows @ x <= limits, lower <= x <= upper, and any `balls`.

    `size` is the order of magnitude of what each variable's limits were worked out from, and so of their rounding.
    """

    rows: sparse.csr_array
    limits: Array
    lower: Array
    upper: Array
    size: Array
    balls: tuple[Ball, ...] = ()
    to_point: sparse.csr_array | None = field(default=None, repr=False)
    from_point: sparse.csr_array | None = field(default=None, repr=False)
    """For a set: between (1, the quantities) and (1, the variables before the helpers)."""
    outages: int = 0
    """So many come first. Their limits always stay, since a row implies them only to within rounding."""
    sparing: bool = True
    """Whether to look for limits that the rows imply, and leave them out of the factor."""

    @classmethod
    def of(cls, region: Region) -> "Polytope":
        """The quantities come first, or what they are made from. Then comes a helper for each term of the budgets."""
        if isinstance(region, Composed):
            return cls.of(region.inner)._composed(region)
        (linear, balls), budgets = region.lifted, region.budgets
        rows = sparse.vstack([linear.matrix, -linear.matrix], format="csr")
        limits = np.r_[linear.row_upper, -linear.row_lower]
        kept = np.flatnonzero(np.isfinite(limits))
        # A helper never needs to be more than its term.
        upper = np.minimum(linear.upper, np.r_[region.high, budgets.greatest(region.low, region.high)])
        size = np.r_[region.high, abs(budgets.directions) @ region.high + np.abs(budgets.centres)]
        same = identity(len(region.names) + 1)
        return cls(rows[kept], limits[kept], linear.lower, upper, size, balls, same, same)

    def _composed(self, region: Composed) -> "Polytope":
        """With the outages in front, each of which may be any share."""
        failures, core, count = region.failures, region.core, len(region.failures)
        one, outages = sparse.csr_array([[1.0]]), identity(count)
        back = core.backwards
        return Polytope(
            sparse.block_diag([sparse.csr_array(failures.rows), self.rows], format="csr"),
            np.r_[failures.stated, self.limits],
            np.r_[failures.lower, self.lower],
            np.r_[failures.upper, self.upper],
            np.r_[np.ones(count), self.size],
            tuple(ball.widened(0, count) for ball in self.balls),
            sparse.block_array(
                [[one, None, None], [core.base[:, None], None, core.spread], [None, outages, None]], format="csr"
            ),
            sparse.block_array(
                [[one, None, None], [None, None, outages], [back[:, :1], back[:, 1:], None]], format="csr"
            ),
            count,
        )

    @property
    def bounded(self) -> bool:
        return bool(np.isfinite(self.lower).all() and np.isfinite(self.upper).all())

    def cut(self, direction: Array, limit: float) -> "Polytope":
        """The part where direction @ x <= limit."""
        (used,) = np.nonzero(direction)
        if len(used) > 1:
            rows = sparse.vstack([self.rows, sparse.csr_array(direction[None])], format="csr")
            return replace(self, rows=rows, limits=np.r_[self.limits, limit])
        lower, upper = self.lower.copy(), self.upper.copy()
        (upper if direction[used] > 0 else lower)[used] = limit / direction[used]
        return replace(self, lower=np.maximum(lower, self.lower), upper=np.minimum(upper, self.upper))

    def tightened(self, wanted: Array | None = None, flows: int = 0) -> "Polytope | None":
        """With the limits that the rows imply, or None if it is empty.

        A `wanted` variable is the price of a demand. Something serves that demand, so one of the first `flows` rows
        in which it stands is tight, and the price is at least the least that these rows allow.
        """
        entries = sparse.coo_array(self.rows)
        row, column, value = entries.row, entries.col, entries.data
        lower, upper, rising = self.lower.copy(), self.upper.copy(), value > 0
        serving = rising & wanted[column] & (row < flows) if wanted is not None else np.zeros_like(rising)

        def room(ends: Array, outwards: float) -> Array:
            """For each entry, the limit less the row's other terms, with the rounding put on one side."""
            terms = value * ends
            endless = np.isinf(terms)
            plain = np.where(endless, 0.0, terms)
            others = np.bincount(row, plain, len(self.limits))[row] - plain
            blocked = np.bincount(row, endless, len(self.limits))[row] > endless
            lost = ROUNDING * np.bincount(row, np.abs(plain), len(self.limits))[row]
            return np.where(blocked, np.nan, self.limits[row] - others + outwards * lost) / value

        for _ in range(6):
            implied = room(np.where(rising, lower[column], upper[column]), 1.0)
            np.fmin.at(upper, column[rising], implied[rising])
            np.fmax.at(lower, column[~rising], implied[~rising])
            if wanted is not None:
                least = np.where(wanted, np.inf, -np.inf)
                tight = room(np.where(rising, upper[column], lower[column]), -1.0)[serving]
                np.minimum.at(least, column[serving], np.where(np.isnan(tight), -np.inf, tight))
                lower = np.maximum(lower, np.where(np.isposinf(least), -np.inf, least))
            if (lower > upper + 1e-7 * self.size).any():
                return None
            # Crossed limits are rounding. Left crossed, they would grow around a cycle of rows.
            lower, upper = np.minimum(lower, upper), np.maximum(lower, upper)
        return replace(self, lower=lower, upper=upper)

    @cached_property
    def factor(self) -> "Factor":
        return _factor(self, PRICE)

    def bare_factor(self) -> "Factor":
        """Without room for rounding. Where supply equals demand, no policy could serve the points in that room."""
        return _factor(self, 0.0)


@dataclass(frozen=True)
class Factor:
    """A polytope as slacks @ (1, t) >= 0, where t holds its free variables, each in [-1, 1] if its range is finite.

    The first `general` rows come from the polytope's rows. Those in a slice of `cones` form a second-order cone
    instead, its bound first. `names` identify rows from one branch to the next, and `unit` is the factor by which
    each was scaled.
    """

    slacks: sparse.csr_array
    general: int
    cones: tuple[slice, ...]
    names: Array
    unit: Array
    expand: sparse.csr_array = field(repr=False)
    """From (1, t) to (1, x)."""
    reduce: sparse.csr_array = field(repr=False)
    """From (1, x) to (1, t)."""
    blur: Array = field(repr=False)
    """How far each variable that counts as fixed may truly be from its value. The rows allow for that."""
    bounded: bool
    to_point: sparse.csr_array | None = field(default=None, repr=False)
    from_point: sparse.csr_array | None = field(default=None, repr=False)

    @property
    def plain(self) -> int:
        """How many rows come before the cones."""
        return self.cones[0].start if self.cones else self.slacks.shape[0]

    def only(self, kept: Array) -> "Factor":
        """With some of the rows of a factor that has no cones."""
        general = int(kept[: self.general].sum())
        return replace(self, slacks=self.slacks[kept], general=general, names=self.names[kept], unit=self.unit[kept])

    def at_quantities(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        """For a set: from (1, t) to (1, the quantities), and from those to the part of (1, t) without the helpers."""
        assert self.to_point is not None and self.from_point is not None
        expand = self.expand[: self.to_point.shape[1]]
        return self.to_point @ expand, self.reduce[: expand.indices.max() + 1, : expand.shape[0]] @ self.from_point


def products(objective: sparse.csr_array, prices: Factor, quantities: Factor) -> Array:
    """From O in (1, prices) @ O @ (1, the set's quantities), the same matrix in the factors' own variables."""
    by_price = objective @ quantities.at_quantities()[0]
    matrix = (prices.expand.T @ by_price).toarray()
    matrix[0, 0] += prices.blur @ abs(by_price[1:]).sum(axis=1)
    return matrix


def _factor(polytope: Polytope, room: float) -> Factor:
    lower, upper, count = polytope.lower, polytope.upper, len(polytope.lower)
    finite = np.isfinite(lower) & np.isfinite(upper)
    near, far = np.where(np.isfinite(lower), lower, 0.0), np.where(np.isfinite(upper), upper, 0.0)
    middle, radius = np.where(finite, (near + far) / 2, near + far), np.where(finite, (far - near) / 2, polytope.size)
    moving = radius > PRICE * np.maximum(polytope.size, np.abs(middle))
    free, blur = np.flatnonzero(moving), np.where(moving, 0.0, radius)
    pick = identity(count)[free]
    one = sparse.csr_array(np.ones((1, 1)))
    expand = sparse.block_array([[one, None], [middle[:, None], pick.T @ diagonal(radius[free])]], format="csr")
    shrink = diagonal(1 / radius[free]) @ pick
    reduce = sparse.block_array([[one, None], [-(shrink @ middle)[:, None], shrink]], format="csr")

    rows = polytope.rows
    # Rounding must not cut the true optimum off, which it could where the rows leave no room.
    limits = polytope.limits + abs(rows) @ (blur + room * np.abs(middle))
    greatest = reach(rows, lower, upper)[1]
    moves = np.diff(rows[:, free].indptr) > 0
    general = np.flatnonzero(moves & ~(greatest <= limits + PRICE * (abs(rows) @ polytope.size)))
    implied_lower, implied_upper = _implied_limits(polytope, general, free)
    implied_lower[: polytope.outages] = implied_upper[: polytope.outages] = False
    below, above = free[(np.isfinite(lower) & ~implied_lower)[free]], free[(np.isfinite(upper) & ~implied_upper)[free]]
    blocks = [
        [limits[general][:, None], -rows[general]],
        [-lower[below][:, None], identity(count)[below]],
        [upper[above][:, None], -identity(count)[above]],
        [one, sparse.csr_array((1, count))],
    ]
    blocks += [[np.r_[b.radius, b.shift][:, None], np.vstack([b.slope, b.factor])] for b in polytope.balls]
    slacks = sparse.block_array([[sparse.csr_array(part) for part in block] for block in blocks], format="csr") @ expand
    start = len(general) + len(below) + len(above) + 1
    edges = start + np.cumsum([0] + [len(ball.shift) + 1 for ball in polytope.balls])
    cones = tuple(slice(int(a), int(b)) for a, b in pairwise(edges))
    length = np.sqrt(slacks.multiply(slacks).sum(axis=1))
    for cone in cones:
        length[cone] = length[cone].max() or 1.0
    names = np.r_[general + 2 * count, below, above + count, -1 - np.arange(edges[-1] - start + 1)]
    slacks = sparse.csr_array(diagonal(1 / length) @ slacks)
    slacks.data[np.abs(slacks.data) < 1e-14] = 0.0
    slacks.eliminate_zeros()
    return Factor(
        slacks,
        len(general),
        cones,
        names,
        1 / length,
        expand,
        reduce,
        blur,
        polytope.bounded,
        polytope.to_point,
        polytope.from_point,
    )


def _implied_limits(polytope: Polytope, general: Array, free: Array) -> tuple[Array, Array]:
    """Limits that follow from one row and from limits that stay. Their products would add size and no strength."""
    count, rows = len(polytope.lower), polytope.rows[general]
    dropped, needed = np.zeros(2 * count, dtype=bool), np.zeros(2 * count, dtype=bool)
    if not (polytope.bounded and polytope.sparing):
        return dropped[:count], dropped[count:]
    least = reach(rows, polytope.lower, polytope.upper)[0]
    entries = sparse.coo_array(rows)
    swing = np.abs(entries.data) * (polytope.upper - polytope.lower)[entries.col]
    implies = (polytope.limits[general] - least)[entries.row] <= swing * (1 + 1e-9)
    is_free = np.isin(np.arange(count), free)
    # Entry k bounds its variable on one side, and rests on the opposite side of each other variable in its row.
    sides = entries.col + count * (entries.data > 0)
    rests_on = entries.col + count * (entries.data < 0)
    for k in sorted(np.flatnonzero(implies & is_free[entries.col]), key=lambda k: entries.data[k] < 0):
        span = np.arange(rows.indptr[entries.row[k]], rows.indptr[entries.row[k] + 1])
        support = rests_on[span[span != k]]
        if not (dropped[sides[k]] or needed[sides[k]] or dropped[support].any()):
            dropped[sides[k]], needed[support] = True, True
    return dropped[:count], dropped[count:]
