"""Programs on HiGHS, and the refusal of a case."""

import time

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

CLOSED = 1e-4
Status = highspy.HighsModelStatus


def require(holds: object, what: str) -> None:
    if not holds:
        raise SystemExit(f"This specialist needs {what}.")


def after(share: float, deadline: float) -> float:
    """The moment when that share of the time left has gone."""
    return (now := time.monotonic()) + share * (deadline - now)


def program(
    cost: np.ndarray, rows: sparse.sparray, most: ArrayLike, lower: ArrayLike, upper: ArrayLike, whole: ArrayLike = 0
) -> highspy.Highs:
    """Minimise cost @ x, where rows @ x <= most."""
    highs, rows = highspy.Highs(), sparse.csr_array(rows)
    highs.setOptionValue("output_flag", False)
    (height, width), integers = rows.shape, np.flatnonzero(whole)
    highs.addVars(width, np.zeros(width) + lower, np.zeros(width) + upper)
    highs.changeColsCost(width, np.arange(width), cost)
    highs.addRows(height, np.full(height, -np.inf), most, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)
    highs.changeColsIntegrality(len(integers), integers, np.ones(len(integers), np.uint8))
    return highs


def solve(highs: highspy.Highs, deadline: float = np.inf, **options: float) -> tuple[np.ndarray | None, float]:
    """The best point, if there is one, and a lower bound."""
    for name, value in {"time_limit": max(deadline - time.monotonic(), 0.0), **options}.items():
        highs.setOptionValue(name, value)
    highs.run()
    status, info = highs.getModelStatus(), highs.getInfo()
    point = np.array(highs.getSolution().col_value) if info.primal_solution_status == 2 else None
    if status == Status.kInfeasible:
        return None, np.inf
    if info.mip_node_count >= 0 and status in (Status.kOptimal, Status.kTimeLimit):
        return point, info.mip_dual_bound
    return (point, info.objective_function_value) if status == Status.kOptimal else (None, -np.inf)
