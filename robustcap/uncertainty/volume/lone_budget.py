"""The volume of one budget over a box, in closed form and in any dimension."""

import math

import numpy as np

from robustcap.uncertainty.volume.body import Body

ALIKE = 1e-9


def lone_budget_log_volume(body: Body) -> float | None:
    """For a budget of one term for each coordinate, each of which can spend the same on either side. Otherwise None.

    Scaled by that amount, each orthant is the part of the unit cube below a given sum.
    """
    budget = body.budgets
    if not budget or len(budget) > 1 or len(body.limits) or body.quadrics or budget.linear.count_nonzero():
        return None
    entries = budget.directions.tocoo()
    if not entries.nnz == len(budget.centres) == len(set(entries.col)) == body.dimension:
        return None
    ends = np.sort([entries.data * side[entries.col] - budget.centres for side in (body.low, body.high)], axis=0)
    slopes = budget.weights.toarray() * [-budget.below, budget.above]
    spent = np.minimum(slopes * ends, budget.upper)
    if spent.min() <= (1 - ALIKE) * spent.max():
        return None
    widths = np.abs(spent / slopes / entries.data).sum(axis=0)
    return float(np.log(widths).sum()) + _log_share_below(body.dimension, float(budget.upper[0] / spent.max()))


def _log_share_below(count: int, total: float) -> float:
    """The Irwin-Hall distribution, by n F(n, x) = x F(n - 1, x) + (n - x) F(n - 1, x - 1), in which nothing cancels."""
    if total >= count:
        return 0.0
    sums = total - np.arange(math.ceil(total))
    shares = np.zeros(len(sums))
    for n in range(1, count + 1):
        open_ = sums < n
        x, one_less = sums[open_], np.r_[shares[1:], -np.inf][open_]
        shares[open_] = np.logaddexp(np.log(x / n) + shares[open_], np.log1p(-x / n) + one_less)
    return float(shares[0])
