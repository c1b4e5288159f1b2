"""Ranges without an LP for each quantity. Under a budget only a few reach their limits at once, but each can alone."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from robustcap.matrix.builder import diagonal
from robustcap.matrix.program import Array, Program
from robustcap.tolerances import BALANCE, ROUNDING
from robustcap.uncertainty.region.budgets import Budgets


@dataclass(frozen=True)
class Probed:
    """Whether each quantity is known to reach its lower and its upper limit, and some points of the set."""

    reached: Array
    points: tuple[Array, ...] = ()


def probe(plain: Program, budgets: Budgets, limits: Array, starts: Iterable[Array]) -> Probed:
    """From each start in the set, move each quantity alone to each of its two `limits`, and see if the rows hold."""
    reached, points = np.zeros(limits.shape, dtype=bool), []
    rows = sparse.vstack([plain.matrix, -plain.matrix], format="csr")
    ends = np.r_[plain.row_upper, -plain.row_lower]
    for start in starts:
        # The limits were moved outwards by the rounding of these sums.
        lost = 4 * ROUNDING * (abs(sparse.vstack([rows, budgets.linear])) @ start)
        room = np.r_[ends - rows @ start, budgets.slacks(start)] + lost
        points.append(start)
        for side, limit in enumerate(limits):
            steps = np.where(np.isfinite(limit), limit - start, 0.0)
            rises = sparse.coo_array(sparse.vstack([rows @ diagonal(steps), budgets.rises(start, steps)]))
            # A limit that is out by a share of its own size shows in a row as that share of the quantity's term.
            slope = np.abs(rises.data / np.where(steps == 0, 1.0, steps)[rises.col])
            over = rises.data > room[rises.row] + BALANCE * slope * np.maximum(start, start + steps)[rises.col]
            holds = np.isfinite(limit) & ~np.isin(np.arange(len(start)), rises.col[over])
            reached[side] |= holds
            points.append(start + holds * steps / max(np.count_nonzero(holds * steps), 1))
        if reached.all():
            break
    return Probed(reached, tuple(points))
