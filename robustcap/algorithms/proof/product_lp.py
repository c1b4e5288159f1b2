"""The product relaxation as an explicit LP: exact, and valid without price limits, but slow beyond 50 markets."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from robustcap.algorithms.context import Context
from robustcap.algorithms.proof.polytope import Factor
from robustcap.backends.session import Solution
from robustcap.errors import SolverError
from robustcap.matrix.builder import Builder
from robustcap.matrix.program import Array, Program, typical
from robustcap.tolerances import EXACT, ROUNDING
from robustcap.uncertainty.region.cones import Ball, add_ball

LARGEST = 1_500_000
"""Products beyond which the LP is not attempted: it would take gigabytes, and not finish."""
_DUST = 1e-9


@dataclass(frozen=True)
class Relaxed:
    """An upper bound, and the mean of (1, prices)(1, quantities).T that attains it, where there is one."""

    bound: float
    moments: Array | None = None


def solve_product_lp(prices: Factor, quantities: Factor, objective: Array, context: Context) -> Relaxed:
    f, (g, balanced) = prices.slacks, linear_slacks(quantities)
    if f.shape[0] * g.shape[0] > LARGEST:
        return Relaxed(np.inf)
    cost = np.zeros((f.shape[1], g.shape[1]))
    cost[:, : objective.shape[1]] = -objective
    builder = Builder()
    corner = np.arange(cost.size) == 0
    moments = builder.columns(
        cost.size, cost=cost.ravel(), lower=np.where(corner, 1, -np.inf), upper=np.where(corner, 1, np.inf)
    )
    builder.rows((sparse.kron(f, g), moments), lower=0.0, upper=np.tile(np.where(balanced, 0, np.inf), f.shape[0]))
    program, solution = builder.program(), None
    if prices.bounded:
        # The columns that stand in for a cone hold lengths of parts of its vector.
        longest = max((abs(quantities.slacks[cone]).sum() for cone in quantities.cones), default=1.0)
        reach = np.where(np.arange(g.shape[1]) < quantities.slacks.shape[1], 1.0, 2 * longest)
        solution = _roughly(program, np.tile(reach, f.shape[1]), context)
    solution = solution or context.solver.solve(program, context.clock, large=True)
    if not solution.found:
        return Relaxed(-np.inf if solution.status == "infeasible" else np.inf)
    found = solution.values.reshape(cost.shape)[:, : objective.shape[1]]
    return Relaxed(-solution.bound, prices.expand @ found @ quantities.expand.T)


def _roughly(program: Program, reach: Array, context: Context) -> Solution | None:
    """The solver's own point, and the bound that its duals prove where no product is further than `reach` from zero.

    Refining so large an LP takes long. None if that is needed all the same.
    """
    matrix, unit = program.matrix.copy(), typical(program.cost) / 16
    matrix.data[np.abs(matrix.data) < _DUST] = 0.0
    matrix.eliminate_zeros()
    try:
        session = context.solver.load(replace(program, matrix=matrix, cost=program.cost / unit), large=True)
        solution = session.solve(context.clock, duals=True)
    except SolverError:
        return None
    if solution.status != "optimal" or not len(solution.duals):
        return None
    duals = unit * np.where(program.row_upper == 0, solution.duals, np.maximum(solution.duals, 0.0))
    left, terms = program.cost - program.matrix.T @ duals, np.abs(program.cost) + abs(program.matrix).T @ np.abs(duals)
    bound = float(left[0] - np.abs(left[1:]) @ reach[1:] - ROUNDING * terms @ reach)
    close = unit * solution.objective - bound <= 0.01 * max(context.gap, EXACT) * abs(bound)
    return replace(solution, bound=bound) if close else None


def linear_slacks(quantities: Factor) -> tuple[sparse.csr_array, Array]:
    """Slacks that are all linear, over more columns where there are cones; and which of them are equalities."""
    slacks = quantities.slacks
    builder = Builder()
    point = builder.columns(slacks.shape[1], lower=-np.inf)
    builder.rows((slacks[: quantities.plain], point), lower=0.0)
    for cone in quantities.cones:
        block = slacks[cone].toarray()
        add_ball(builder, Ball(block[1:, 1:], block[1:, 0], block[0, 1:], block[0, 0]), point[1:], point[:1])
    program = builder.program()
    return program.matrix, program.row_upper == 0
