"""The dearest scenario for given capacities, from the dual of the routing: prices at the markets, then at the sites."""

import heapq
import itertools
import time

import highspy
import numpy as np
from scipy import sparse

from benchmarks.specialists.common import program, solve
from benchmarks.specialists.location import Location

Found = tuple[float, np.ndarray]
_MOST_SITES, _MARKETS_EACH = 10, 5
"""Up to so many sites, with at least so many markets each, branching on prices beats the MILP."""
_HEURISTICS = ("feasibility_jump", "rins", "rens", "root_reduced_cost")
_PROVING = {"mip_rel_gap": 0.0, "mip_allow_restart": False, "mip_pscost_minreliable": 0} | {
    f"mip_heuristic_run_{name}": False for name in _HEURISTICS
}


class Adversary:
    def __init__(self, problem: Location, capacity: np.ndarray) -> None:
        self.problem, lanes, markets = problem, problem.lanes, len(problem.demand)
        self.used = np.flatnonzero(capacity > 0)
        # Where all is served some site has room, so no market pays more than its dearest lane.
        top = lanes[self.used].max(axis=0, initial=lanes.min()) if problem.must_serve else problem.shortage_cost
        useful = (lanes < top) & (capacity > 0)[:, None]
        self.low = np.r_[np.minimum(top, lanes[self.used].min(axis=0, initial=np.inf)), np.zeros(len(capacity))]
        self.high = np.r_[top, np.where(useful, top - lanes, 0).max(axis=1)]
        self.base, self.slope = np.r_[problem.demand, -capacity], problem.swing * np.r_[np.ones(markets), capacity]
        (sites, served), each = np.nonzero(useful), sparse.eye_array(len(self.base), format="csr")
        self.rows, self.most = each[served] - each[markets + sites], lanes[useful]
        self.highs = program(-self.base, self.rows, self.most, self.low, self.high)

    def prices(self, scenario: np.ndarray) -> tuple[np.ndarray, float]:
        self.highs.changeColsCost(len(scenario), np.arange(len(scenario)), -self.base - self.slope * scenario)
        prices, value = solve(self.highs)
        return self._completed(prices[len(self.problem.demand) :]), -value

    def _completed(self, at_sites: np.ndarray) -> np.ndarray:
        """Each market pays what its cheapest site asks, also where it has no demand."""
        asked = (self.problem.lanes + at_sites[:, None])[self.used].min(axis=0, initial=np.inf)
        return np.r_[np.minimum(asked, self.high[: len(asked)]), at_sites]

    def climb(self, scenario: np.ndarray) -> Found:
        """Prices and scenario answer each other until the cost stops rising."""
        prices, cost = self.prices(scenario)
        while True:
            prices, more = self.prices(further := self.problem.furthest(self.slope * prices))
            if more <= cost + 1e-9 * abs(cost):
                return cost, scenario
            cost, scenario = more, further

    def prove(self, scenario: np.ndarray, slack: float, deadline: float) -> tuple[float, np.ndarray]:
        """A bound on every scenario's cost, which with time is within `slack`, and the dearest that was met.

        Where all is served, the prices' limits are found for each site that may be the one with room, and so no price.
        """
        problem, markets = self.problem, len(self.problem.demand)
        roomy = markets + self.used if problem.must_serve and len(self.used) else [None]
        limits, best = np.array([self._limits(site) for site in roomy]), (self.prices(scenario)[1], scenario)
        if len(self.used) <= min(_MOST_SITES, markets / _MARKETS_EACH) and not problem.swing[markets:].any():
            return self._bisect(limits[:, :, markets:], best, slack, deadline)
        options = _PROVING | {"objective_bound": -best[0] - slack, "mip_abs_gap": slack}
        point, least = solve(self._milp(limits.min(axis=(0, 1)), limits.max(axis=(0, 1)), True), deadline, **options)
        return max(-least, best[0] + slack), self._dearer(best, point)[1]

    def _bisect(self, boxes: np.ndarray, best: Found, slack: float, deadline: float) -> tuple[float, np.ndarray]:
        """Branching on the sites' prices, which fix the markets'. Each box is bounded by the MILP's relaxation."""
        markets, waiting, order = len(self.problem.demand), [], itertools.count()
        while True:
            for box in boxes:
                point, least = solve(self._milp(*map(self._completed, box), False), presolve="off")
                heapq.heappush(waiting, (least, next(order), box, point))
            least, _, box, point = heapq.heappop(waiting)
            best = self._dearer(best, point)
            if -least <= best[0] + slack or time.monotonic() > deadline:
                return max(-least, best[0]), best[1]
            site, boxes = np.argmax(-self.base[markets:] * (box[1] - box[0])), np.array([box, box])
            boxes[0, 1, site] = boxes[1, 0, site] = box[:, site].mean()

    def _dearer(self, best: Found, point: np.ndarray | None) -> Found:
        if point is None:
            return best
        found = self.climb(self.problem.furthest(self.slope * point[: len(self.slope)]))
        return found if found[0] > best[0] else best

    def _limits(self, roomy: int | None) -> tuple[np.ndarray, np.ndarray]:
        """Prices rise with demand and with losses, so some optimal ones lie between those of the two corners."""
        if roomy is not None:
            self.highs.changeColBounds(roomy, 0.0, 0.0)
        low, high = (self.prices(sign * self.slope > 0)[0] for sign in (-1, 1))
        if roomy is not None:
            self.highs.changeColBounds(roomy, 0.0, self.high[roomy])
        return np.minimum(low, high), high

    def _milp(self, low: np.ndarray, high: np.ndarray, whole: bool) -> highspy.Highs:
        """At a vertex each share is 0 or 1, but for one that takes the budget's fraction.

        Each of the two kinds has a binary for each share, and its product with the price's distance from the end at
        which the share costs least.
        """
        moves = np.flatnonzero(self.slope)
        slope, count, (full, fraction) = self.slope[moves], len(moves), divmod(self.problem.budget, 1)
        end, kinds = np.where(slope > 0, low[moves], high[moves]), np.array([1.0, fraction][: 1 + (fraction > 0)])
        away = sparse.diags_array(np.sign(slope)) @ sparse.eye_array(len(low), format="csr")[moves]
        either, width = sparse.kron(np.ones((1, len(kinds))), sparse.eye_array(count)), count * len(kinds)
        rows = [
            [self.rows, None, None],
            [-away, None, either],
            [None, -sparse.diags_array(np.tile((high - low)[moves], len(kinds))), sparse.eye_array(width)],
            [None, either, None],
            [None, sparse.kron(sparse.eye_array(len(kinds)), np.ones((1, count))), None],
        ]
        return program(
            -np.r_[self.base, np.kron(kinds, slope * end), np.kron(kinds, np.abs(slope))],
            sparse.block_array(rows),
            np.r_[self.most, -np.sign(slope) * end, np.zeros(width), np.ones(count), [full, 1][: len(kinds)]],
            np.r_[low, np.zeros(2 * width)],
            np.r_[high, np.ones(width), np.full(width, np.inf)],
            np.r_[np.zeros(len(low)), np.full(width, whole)],
        )
