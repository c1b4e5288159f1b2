"""Linear optimisation over a set with quadratic constraints, by Clarabel's interior-point method.

The linear outline in `cones` gives the same answers, but takes a hundred times as long on a dense ellipsoid.
"""

from collections.abc import Sequence

import clarabel
import numpy as np
from scipy import sparse

from robustcap.backends.session import Solution
from robustcap.matrix.builder import diagonal, identity
from robustcap.matrix.program import Array, Program, typical
from robustcap.uncertainty.region.cones import Ball

_ACCURACY = 1e-9


class ConicSet:
    """The points of `linear` that lie in every ball."""

    def __init__(self, linear: Program, balls: Sequence[Ball]) -> None:
        sizes = np.array([_sizes(ball) for ball in balls]).min(axis=0)
        sizes = np.where(linear.upper > 0, np.minimum(sizes, linear.upper), 1.0)
        self._size = np.where(np.isfinite(sizes), sizes, typical(sizes))
        rows = sparse.vstack([linear.matrix, identity(len(sizes))], format="csr") @ diagonal(self._size)
        length = np.maximum(abs(rows).max(axis=1).toarray(), 1e-300)
        rows = diagonal(1 / length) @ rows
        lower, upper = np.r_[linear.row_lower, linear.lower] / length, np.r_[linear.row_upper, linear.upper] / length
        equal = np.flatnonzero(lower == upper)
        above, below = (np.flatnonzero((np.abs(limit) < 1e15) & (lower != upper)) for limit in (upper, lower))
        blocks, limits = [rows[equal], rows[above], -rows[below]], [upper[equal], upper[above], -lower[below]]
        self._cones = [clarabel.ZeroConeT(len(equal)), clarabel.NonnegativeConeT(len(above) + len(below))]
        for ball in balls:
            block = np.vstack([ball.slope, ball.factor]) * self._size
            unit = abs(ball.radius) if ball.radius and not ball.slope.any() else np.abs(block).max()
            blocks.append(sparse.csr_array(-block / unit))
            limits.append(np.r_[ball.radius, ball.shift] / unit)
            self._cones.append(clarabel.SecondOrderConeT(len(block)))
        self._matrix, self._limits = sparse.csc_matrix(sparse.vstack(blocks)), np.concatenate(limits)

    def minimise(self, cost: Array) -> Solution:
        """`no_solution` unless there is an optimum. That a set is empty or unbounded is left to its outline to show."""
        settings, count = clarabel.DefaultSettings(), len(cost)
        settings.verbose, settings.max_threads = False, 1
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = _ACCURACY
        settings.reduced_tol_gap_abs = settings.reduced_tol_gap_rel = settings.reduced_tol_feas = 30 * _ACCURACY
        unit = np.abs(cost * self._size).max() or 1.0
        problem = sparse.csc_matrix((count, count)), cost * self._size / unit, self._matrix, self._limits, self._cones
        found = clarabel.DefaultSolver(*problem, settings).solve()
        if str(found.status) not in ("Solved", "AlmostSolved"):
            return Solution("no_solution")
        bound = min(found.obj_val, found.obj_val_dual) - 10 * _ACCURACY * (1 + abs(found.obj_val))
        return Solution("optimal", unit * found.obj_val, unit * bound, np.array(found.x) * self._size)


def _sizes(ball: Ball) -> Array:
    """Roughly how large each quantity is in a ball; infinite for one that it does not name."""
    reach, length = np.linalg.norm(ball.shift) + abs(ball.radius), np.linalg.norm(ball.factor, axis=0)
    return np.divide(reach or 1.0, length, out=np.full(len(length), np.inf), where=length > 0)
