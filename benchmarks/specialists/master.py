"""The least cost of a plan over some scenarios, each with its own routing."""

from dataclasses import dataclass

import highspy
import numpy as np
from scipy import sparse

from benchmarks.specialists.common import program, solve
from benchmarks.specialists.location import Location

_FIRST_LANES = 6


@dataclass(frozen=True)
class Proposal:
    opened: np.ndarray
    capacity: np.ndarray
    routing_cost: float
    bound: float
    binding: list[np.ndarray]


class Master:
    """Each market has its cheapest lanes. The rest are relaxed to one without a limit, and come in if it is used."""

    def __init__(self, problem: Location) -> None:
        self.problem, self.reach = problem, np.full(len(problem.demand), _FIRST_LANES)

    def propose(
        self,
        scenarios: list[np.ndarray],
        deadline: float,
        *,
        fixed: np.ndarray | None = None,
        start: np.ndarray | None = None,
        gap: float = 0.0,
        relaxed: bool = False,
    ) -> Proposal | None:
        """The open sites are `fixed`, or are chosen from a `start` on, or are `relaxed` to shares."""
        problem = self.problem
        (sites, markets), usable = problem.lanes.shape, np.ones(len(problem.capacity)) if fixed is None else fixed
        offered = np.where(usable[:, None] > 0, problem.lanes, np.inf)
        ranked = np.vstack([np.sort(offered, axis=0), np.full(markets, np.inf)])
        while True:
            beyond = np.minimum(ranked[np.minimum(self.reach, sites), np.arange(markets)], problem.shortage_cost)
            highs = self._program(scenarios, offered < beyond, beyond, fixed, relaxed)
            if start is not None:
                highs.setSolution(sites, np.arange(sites, dtype=np.int32), start)
            point, bound = solve(highs, deadline, mip_rel_gap=gap)
            if point is None:
                return None
            outside = point[-markets * len(scenarios) :].reshape(-1, markets).max(axis=0) > 1e-6
            short = outside & (beyond < problem.shortage_cost)
            self.reach[short] += 1 + self.reach[short] // 2
            if (fixed is None and not relaxed) or not short.any():
                break
        opened, duals = point[:sites].round(9 if relaxed else 0), highs.getSolution().row_dual[-len(scenarios) :]
        capacity = np.where(
            problem.capacity_cost > 0, point[sites : 2 * sites].clip(0) * (opened > 0), problem.capacity * opened
        )
        binding = [scenario for scenario, dual in zip(scenarios, duals, strict=True) if abs(dual) > 1e-9]
        return Proposal(opened, capacity, point[2 * sites], bound, binding)

    def _program(
        self,
        scenarios: list[np.ndarray],
        lanes: np.ndarray,
        beyond: np.ndarray,
        fixed: np.ndarray | None,
        relaxed: bool,
    ) -> highspy.Highs:
        """The columns are the sites, their capacities, the dearest routing's cost, the flows, and what goes beyond."""
        problem, count, (source, target) = self.problem, len(scenarios), np.nonzero(lanes)
        sites, markets = lanes.shape
        demand, keeps = (np.concatenate(part) for part in zip(*map(problem.at, scenarios), strict=True))
        each, site = sparse.eye_array(count), sparse.eye_array(sites, format="csr")
        out, into = site[source].T, sparse.eye_array(markets, format="csr")[target].T
        needed = problem.peak * problem.must_serve
        supplied = sparse.diags_array(keeps) @ sparse.vstack([site] * count)
        finite = np.isfinite(beyond)
        costs = sparse.kron(each, problem.lanes[lanes][None]), sparse.kron(each, np.where(finite, beyond, 0)[None])
        rows = [
            [-sparse.diags_array(np.minimum(problem.capacity, problem.peak)), site, None, None, None],
            [None, -np.ones((1, sites)), None, None, None],
            [None, -supplied, None, sparse.kron(each, out), None],
            [None, None, None, -sparse.kron(each, into), -sparse.eye_array(count * markets)],
            [None, None, None, sparse.kron(each, into), sparse.eye_array(count * markets)],
            [None, None, -np.ones((count, 1)), *costs],
        ]
        most = [np.zeros(sites), [-needed], np.zeros(count * sites), -demand, demand, np.zeros(count)]
        flows = count * len(source)
        if fixed is None and not problem.must_serve:
            carried = (demand.reshape(count, -1)[:, target] * (keeps.reshape(count, -1)[:, source] > 0)).ravel()
            links = sparse.diags_array(carried) @ sparse.vstack([out.T] * count)
            rows.insert(0, [-links, None, None, sparse.eye_array(flows), None])
            most.insert(0, np.zeros(flows))
        low, high = (problem.fixed_cost == 0, np.ones(sites)) if fixed is None else (fixed, fixed)
        return program(
            np.r_[problem.fixed_cost, problem.capacity_cost, 1, np.zeros(flows + len(demand))],
            sparse.block_array(rows),
            np.concatenate(most),
            np.r_[low, np.zeros(sites), -np.inf, np.zeros(flows + len(demand))],
            np.r_[high, np.full(sites + 1 + flows, np.inf), np.tile(np.where(finite, np.inf, 0), count)],
            (low < high) & (not relaxed),
        )
