"""Turns approximate multipliers into a bound that holds whatever their quality.

For any matrix W, the objective equals (1, p) (C + F.T W) (1, q) - sum over k of slack_k(p) * (W_k @ (1, q)).
Slacks are never negative, and every q, and every p with limits, lies in [-1, 1].
All arithmetic here is in double precision.
"""

import numpy as np

from robustcap.algorithms.context import Context
from robustcap.algorithms.proof.splitting import Splitting
from robustcap.matrix.program import Array, Program
from robustcap.tolerances import EXACT, ROUNDING

_ROWS = 512


def certified_bound(splitting: Splitting, context: Context, bounded: bool) -> float:
    """An upper bound on the bilinear objective over the branch. Unless the prices are `bounded`, it may be infinite."""
    (f, g), (f_inverse, g_inverse) = splitting.slacks, splitting.inverses
    quantities, multipliers = splitting.factors[1], splitting.multipliers()
    chunks = [slice(start, start + _ROWS) for start in range(0, f.shape[0], _ROWS)]

    def admissible(rows: Array) -> Array:
        """Multipliers that make `rows @ g` nonnegative on the whole set."""
        rows[:, : quantities.plain] = np.maximum(rows[:, : quantities.plain], 0.0)
        for cone in quantities.cones:
            length = np.linalg.norm(rows[:, cone.start + 1 : cone.stop], axis=1)
            rows[:, cone.start] = np.maximum(rows[:, cone.start], length)
        return rows

    def given(chunk: slice) -> Array:
        return admissible(splitting.penalty * multipliers[chunk].astype(float))

    # First: take W as the multipliers give it, and pay for all that is left of the objective.
    policy = np.vstack([given(chunk) @ g for chunk in chunks])
    left = splitting.objective + f.T @ policy
    plain = left[0, 0] + np.abs(left).sum() - abs(left[0, 0])

    # Second: bend W until nothing is left, and pay for how far below zero each of its rows can then fall.
    left[0, 0] = 0.0
    bend = f_inverse @ left
    policy -= f @ bend
    nudge = (g @ (g_inverse @ bend.T)).T
    floors = np.empty(f.shape[0])
    for chunk in chunks:
        rows = admissible(given(chunk) - f[chunk] @ nudge)
        rows[:, quantities.general : quantities.plain] = 0.0  # The best use of the ranges is in closed form.
        rest = policy[chunk] - rows @ g
        floors[chunk] = rest[:, 0] - np.abs(rest[:, 1:]).sum(axis=1)
    left = splitting.objective + f.T @ policy
    terms = np.abs(splitting.objective).sum(axis=1) + abs(f.T) @ np.abs(policy).sum(axis=1)
    if bounded:
        bent = _most(left[:, 0] - f.T @ floors, splitting, context) + np.abs(left[:, 1:]).sum()
        bound = float(np.nanmin([plain, bent, np.inf]))
    elif (np.abs(left[:, 1:]).sum(axis=1) <= EXACT * terms).all():
        # Nothing can be paid for here, so all that may be left of each price's row is rounding.
        bound = _most_without_limits(left[:, 0] - f.T @ floors, splitting, context)
    else:
        return np.inf
    return splitting.unit * (bound + ROUNDING * float(terms.sum()))


def _most(linear: Array, splitting: Splitting, context: Context) -> float:
    """A bound on linear @ (1, p) over the prices. The solver only suggests the multipliers."""
    prices = splitting.factors[0]
    rows = prices.slacks[: prices.general]
    if prices.general:
        floor = -rows[:, [0]].toarray().ravel()
        program = Program.of(rows[:, 1:], cost=-linear[1:], row_lower=floor, lower=-1.0, upper=1.0)
        solution = context.solver.solve(program, context.clock)
        if solution.status == "infeasible":
            return -np.inf
        if solution.found:
            linear = linear + rows.T @ np.maximum(solution.duals, 0.0)
    return float(linear[0] + np.abs(linear[1:]).sum())


def _most_without_limits(linear: Array, splitting: Splitting, context: Context) -> float:
    """The same where prices have no limits. It is finite once the multipliers describe a policy that serves all."""
    rows = splitting.factors[0].slacks
    program = Program.of(rows[:, 1:], cost=-linear[1:], row_lower=-rows[:, [0]].toarray().ravel(), lower=-np.inf)
    solution = context.solver.solve(program, context.clock)
    return -np.inf if solution.status == "infeasible" else float(linear[0] - solution.bound)
