"""The least and the greatest value that each quantity takes in a set."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from robustcap.backends.session import Solution
from robustcap.clock import Clock
from robustcap.matrix.builder import reach
from robustcap.matrix.program import Array, Program
from robustcap.tolerances import BALANCE, ROUNDING


def implied_limits(program: Program) -> tuple[Array, Array]:
    """The columns' limits, narrowed by what each row allows on its own. None is ever narrower than the set."""
    limits = np.r_[program.row_upper, -program.row_lower]
    kept = np.flatnonzero(np.isfinite(limits))
    rows, limits = sparse.vstack([program.matrix, -program.matrix], format="csr")[kept], limits[kept]
    entries, lower, upper = sparse.coo_array(rows), program.lower.copy(), program.upper.copy()
    rising = entries.data > 0
    for _ in range(3):
        ends = np.where(rising, lower[entries.col], upper[entries.col])
        terms = np.bincount(entries.row, np.abs(entries.data * ends), len(limits)) + np.abs(limits)
        room = (limits - reach(rows, lower, upper)[0] + ROUNDING * terms)[entries.row]
        with np.errstate(invalid="ignore"):
            implied = ends + room / entries.data
        np.fmin.at(upper, entries.col[rising], implied[rising])
        np.fmax.at(lower, entries.col[~rising], implied[~rising])
    return lower, upper


def find_ranges(
    linear: Program, reached: Array, explore: Callable[[Array], Solution], curved: bool, clock: Clock
) -> tuple[Array, Array, bool]:
    """With whether they are exact. Those that there is no time to try stay at their implied limits.

    The quantities are the first columns. `reached` says for each whether it is known to reach each implied limit.
    """
    count, random = reached.shape[1], np.random.default_rng(0)
    lower, upper, limits = linear.lower[:count], linear.upper[:count], np.array(implied_limits(linear))[:, :count]
    least, most = np.where(lower == upper, lower, np.where(reached, limits, [[np.inf], [-np.inf]]))

    def visit(direction: Array) -> float:
        solution = explore(direction)
        np.minimum(least, solution.values[:count], out=least)
        np.maximum(most, solution.values[:count], out=most)
        return -solution.bound

    def unsettled(seen: Array, limit: Array) -> Array:
        return np.isinf(seen) | (np.abs(seen - limit) > BALANCE * np.abs(seen))

    def settle(sign: int, seen: Array, limit: Array) -> bool:
        # Most quantities reach their limits, and one LP can show that for many at once.
        for _ in range(0 if curved else min(int(unsettled(seen, limit).sum()) // 8, 30)):
            if (wanted := unsettled(seen, limit) & np.isfinite(limit)).any() and not clock.expired:
                visit(sign * wanted * random.random(count) ** 4)
        exact = True
        for column in (j for j in range(count) if unsettled(seen[j], limit[j])):
            if clock.expired and np.isfinite(limit[column]) and not curved:
                seen[column], exact = limit[column], False
            else:
                seen[column] = sign * visit(sign * (np.arange(count) == column).astype(float))
        return exact

    with np.errstate(invalid="ignore"):
        exact = settle(-1, least, limits[0]) & settle(1, most, limits[1])
    return np.maximum(least, lower), np.minimum(most, upper), exact
