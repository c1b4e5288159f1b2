"""LPs with thousands of demands and a few shared capacities, solved in the space of those capacities' tolls.

The simplex method moves one demand at each pivot, and a change of tolls moves thousands. Here cutting planes find the
tolls, and HiGHS sees only the lanes that are about as cheap as the best at those. Whatever fails goes to HiGHS whole.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy import sparse

from robustcap.backends.growing import GrowingSession
from robustcap.backends.highs_session import HighsSession
from robustcap.backends.session import FOREVER, Solution
from robustcap.clock import Clock
from robustcap.errors import NumericalError
from robustcap.matrix.paths import Paths
from robustcap.matrix.program import Array, Program

WIDE_FROM = 2500
"""With fewer rows, the simplex method is as quick."""
_MOST_TOLLS = 64
_MOST_STEPS = 120
_NEAR = 2e-6
"""The share of the cost by which the tolls may fall short of the best before the lanes are chosen."""


def wide_paths(program: Program) -> Paths | None:
    """The program's paths, if it has this shape."""
    (height, width), balances = program.matrix.shape, program.row_lower == program.row_upper
    if height < WIDE_FROM or width < 3 * height or height - balances.sum() > _MOST_TOLLS or program.integer.any():
        return None
    paths = Paths(program.cost, program.matrix, balances & (program.row_lower >= 0), _never(program))
    return paths if 0 < len(paths.kept) <= _MOST_TOLLS and (paths.heads >= 0).all() else None


def _never(program: Program) -> float:
    """A price that no path pays."""
    return 1e12 * float(np.abs(program.cost).max())


class WideSession(HighsSession):
    """An answer without values has feasible duals whose objective is within `gap` of the best. It heeds the
    upper limits of the lanes into demands, and no others.
    """

    def __init__(self, program: Program, large: bool, paths: Paths) -> None:
        super().__init__(program, large)
        self._paths: Paths | None = paths
        self._columns = sparse.csc_array(program.matrix)
        self._tolls, self._reach = np.zeros(len(paths.kept)), 0.0

    def set_costs(self, columns: Array, costs: Array) -> None:
        super().set_costs(columns, costs)
        self._paths = None

    def solve(
        self,
        clock: Clock = FOREVER,
        *,
        gap: float = 0.0,
        values: bool = True,
        duals: bool = False,
        start: Array | None = None,
    ) -> Solution:
        with suppress(NumericalError):
            found = self._paths and self._priced(self._paths, clock, gap or _NEAR)
            if found and found.found and values:
                found = self._routed(found.duals, clock)
            if found:
                return found
        return super().solve(clock, gap=gap, values=values, duals=duals, start=start)

    def _priced(self, paths: Paths, clock: Clock, gap: float) -> Solution | None:
        """The best tolls. Each step adds a plane for each cluster of demands, and stays near the best so far."""
        program, kept, count = self.program, paths.kept, len(paths.kept)
        below, above = np.isfinite(program.row_lower), np.isfinite(program.row_upper)
        limits = np.where(above, program.row_upper, np.where(below, program.row_lower, 0.0))
        limited = np.isfinite(program.upper).any()
        shares = paths.shares_of(program.upper, limits) if limited else None
        exact = program.row_lower == program.row_upper
        if program.lower.any() or (below & above & ~exact).any() or not (exact & (limits >= 0))[paths.priced].all():
            return None
        if shares is not None and shares.sum(axis=1).min() < 1 - 1e-9:
            return None
        lowest, highest = np.where(above[kept], -np.inf, 0.0), np.where(below[kept], np.inf, 0.0)
        best = tolls = np.clip(self._tolls, lowest, highest)
        duals, bounds = paths.at(tolls, shares)
        if (duals[limits != 0] >= _never(program) / 1e3).any():
            return None
        cluster = np.unique(np.sign(bounds[:, 1:]) @ np.sqrt(2.0 + np.arange(count)), return_inverse=True)[1]
        gross = float(np.abs(limits * duals)[paths.priced].sum()) or 1.0
        total = float(limits[paths.priced].sum()) or 1.0
        sums = sparse.csr_array((limits / total, (cluster % (4 * count), np.arange(len(limits)))))
        own, tolls_columns = np.eye(sums.shape[0]), np.arange(count, dtype=np.int32)
        empty = sparse.csr_array((0, count + len(own)))
        planes = GrowingSession(Program.of(empty, cost=np.r_[0 * tolls, -np.ones(len(own))], lower=-np.inf))
        reach, value, hoped, found = self._reach or 0.2 * gross / total, -np.inf, np.full(len(own), np.inf), duals
        start = best
        for _ in range(_MOST_STEPS):
            cuts = sums @ bounds
            worth = cuts @ np.r_[1.0, tolls]
            if worth.sum() > value:
                went_far = np.abs(tolls - best).max() > 0.99 * reach
                reach *= 2 if went_far and worth.sum() - value > 0.4 * (hoped.sum() - value) else 1
                best, value, found = tolls, float(worth.sum()), duals
            else:
                reach *= 0.8
            new = hoped > worth + 0.01 * gap * gross / total / len(own)
            planes.add_rows(np.c_[cuts[new, 1:], -own[new]], -cuts[new, 0])
            planes.set_columns(tolls_columns, np.maximum(best - reach, lowest), np.minimum(best + reach, highest))
            step = planes.solve(clock)
            if step.status != "optimal":
                return None
            if reach > 1e5 * gross / total:
                return self._unservable(best / np.abs(best).max()) if shares is None else None
            tolls, hoped = np.clip(step.values[:count], lowest, highest), step.values[count:]
            if hoped.sum() - value <= gap * gross / total:
                if np.abs(tolls - best).max() < 0.99 * reach or reach >= 0.05 * gross / total:
                    self._tolls, self._reach = best, max(np.abs(best - start).max() / 4, 0.01 * gross / total)
                    objective = value * total + program.offset
                    return Solution("optimal", objective, objective, duals=found)
                reach *= 4
            duals, bounds = paths.at(tolls, shares)
        return None

    def _unservable(self, tolls: Array) -> Solution | None:
        """Tolls that gain without end are the proof, along with the prices that they give where all else is free."""
        program = self.program
        balances = (program.row_lower == program.row_upper) & (program.row_lower >= 0)
        free = Paths(0 * program.cost, program.matrix, balances, 1e3 * float(abs(program.matrix).max()))
        return Solution("infeasible", duals=free.prices(tolls)) if len(free.kept) == len(tolls) else None

    def _routed(self, duals: Array, clock: Clock) -> Solution | None:
        """The optimum, from the lanes that are nearly the cheapest and then any that turn out cheaper."""
        program, height = self.program, len(duals)
        reduced = program.cost - duals @ self._columns
        taken = reduced <= max(np.partition(reduced, height + height // 8)[height + height // 8], 0.0) + 1e-9
        for _ in range(8):
            used = np.flatnonzero(taken)
            vectors = {name: getattr(program, name)[used] for name in ("cost", "lower", "upper", "integer")}
            part = replace(program, matrix=sparse.csr_array(self._columns[:, used]), units=None, **vectors)
            solution = HighsSession(part).solve(clock, duals=True)
            if solution.status == "infeasible":
                taken |= reduced <= np.quantile(reduced, min(1.5 * taken.mean(), 1.0))
                continue
            if solution.status != "optimal":
                return None
            cheaper = ~taken & (program.cost - solution.duals @ self._columns < -1e-7) & (program.upper > 0)
            if not cheaper.any():
                values = np.zeros(len(taken))
                values[used] = solution.values
                return replace(solution, values=values)
            taken |= cheaper
        return None
