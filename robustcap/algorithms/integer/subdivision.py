"""The exact worst case of the least of many convex costs, on a set with few vertices.

Each discrete choice has a convex cost, so on a cell of the set it lies below the interpolation of its values at the
vertices. A cell whose bound stays too high is cut where a good choice stops being good, and each part is tried.
"""

import heapq
import itertools
import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from robustcap.algorithms.context import Context
from robustcap.backends.checked import CheckedSession
from robustcap.backends.highs import Highs
from robustcap.clock import OutOfTime
from robustcap.formulations.stages import Recourse
from robustcap.matrix.builder import Builder, identity
from robustcap.matrix.program import Array, typical
from robustcap.tolerances import POINT
from robustcap.uncertainty.region.vertices import Cell

MOST_VERTICES = 1500


@dataclass(frozen=True)
class Plane:
    """value + slope @ (u - at) is nowhere above the choice's cost or, if not `feasible`, its infeasibility."""

    value: float
    slope: Array
    feasible: bool
    floor: float = -math.inf
    """A proven lower bound on the cost at the point."""


class Choice:
    """A convex cost that is nowhere below the true one. `floors` are least values for some of its <= rows."""

    def __init__(self, recourse: Recourse, context: Context, floors: Mapping[int, float] | None = None) -> None:
        self._recourse, self._context = recourse, context
        self._floors = np.full(len(recourse.limit), -np.inf)
        self._floors[list(floors or {})] = list((floors or {}).values())
        self._known: dict[bytes, Plane] = {}
        self._sessions: dict[bool, CheckedSession] = {}

    def at(self, point: Array) -> Plane:
        key = point.tobytes()
        if key not in self._known:
            self._known[key] = self._solve(point)
        return self._known[key]

    def cost(self, point: Array) -> float:
        plane = self.at(point)
        return plane.value if plane.feasible else math.inf

    def _session(self, elastic: bool, point: Array) -> CheckedSession:
        """The LP with a pair of slacks on each row: held at zero, or else the only things that cost."""
        recourse, rows = self._recourse, np.arange(len(self._floors))
        if elastic not in self._sessions:
            builder, size = Builder(), len(rows)
            columns = builder.columns(len(recourse.cost), cost=0.0 if elastic else recourse.cost, units=recourse.units)
            up, down = (builder.columns(size, cost=float(elastic), upper=np.inf if elastic else 0.0) for _ in range(2))
            builder.rows((recourse.matrix, columns), (identity(size), up), (-identity(size), down), upper=0.0)
            self._sessions[elastic] = self._context.solver.open(builder.program(0.0 if elastic else recourse.offset))
        limit = recourse.limit + recourse.shift @ point
        self._sessions[elastic].set_rows(rows, np.where(recourse.equal, limit, self._floors), limit)
        return self._sessions[elastic]

    def _solve(self, point: Array) -> Plane:
        clock, pricing = self._context.clock, self._recourse.pricing
        session = self._session(False, point)
        solution = session.solve(clock).finished()
        if not solution.found:
            missed = self._session(True, point).solve(clock).optimum()
            slope = pricing @ missed.duals
            if missed.objective > POINT * np.abs(slope) @ point:
                return Plane(missed.objective, slope, False)
            # A vertex made by cutting along the edge of feasibility misses it only by rounding.
            slacks = np.arange(len(self._recourse.cost), len(missed.values))
            session.set_columns(slacks, np.zeros(len(slacks)), 2 * np.maximum(missed.values[slacks], 0.0))
            solution = session.solve(clock).finished()
            session.set_columns(slacks, np.zeros(len(slacks)), np.zeros(len(slacks)))
            if not solution.found:
                return Plane(missed.objective, slope, False)
        return Plane(solution.objective, pricing @ solution.duals, True, solution.bound)


def best_mixture(costs: Array) -> tuple[float, Array, Array]:
    """For costs of choices (rows) at points (columns): the greatest least mean cost, and both sides' weights."""
    unit, builder = typical(costs), Builder()
    weights, least = builder.columns(costs.shape[1]), builder.columns(1, cost=-1.0, lower=-np.inf)
    rows = builder.rows((costs / unit, weights), (-np.ones((len(costs), 1)), least), lower=0.0)
    builder.rows((np.ones(costs.shape[1]), weights), lower=1.0, upper=1.0)
    solution = Highs().solve(builder.program()).optimum()
    points, choices = (np.maximum(values, 0.0) for values in (solution.values[weights], solution.duals[rows]))
    return float((choices @ costs).max() / choices.sum()), points / points.sum(), choices / choices.sum()


class CellSearch:
    """`respond` gives the best choice at a point, and `lower` the greatest least cost that it has proven so far."""

    def __init__(self, respond: Callable[[Array], Choice], lower: Callable[[], float], context: Context) -> None:
        self._respond, self._lower, self._context = respond, lower, context
        self._recent: list[Choice] = []

    def _level(self, share: float) -> float:
        return self._lower() + share * max(self._context.gap, 1e-8) * abs(self._lower())

    def run(self, roots: list[Cell], choices: list[Choice], upper: float, stop_above: float = math.inf) -> float:
        """An upper bound, as tight as the gap asks or as time allows. `respond` must have been called once."""
        order, settled = itertools.count(1), -math.inf
        waiting = [(-upper, place, root, choices) for place, root in enumerate(roots)]
        with suppress(OutOfTime):
            while waiting and -waiting[0][0] > self._level(0.999) and self._lower() <= stop_above:
                bound, _, cell, choices = waiting[0]
                bound, parts, choices = self._refine(cell, choices, -bound)
                heapq.heappop(waiting)
                if not parts:
                    settled = max(settled, bound)
                for part in parts:
                    heapq.heappush(waiting, (-bound, -next(order), part, choices))
                self._context.report(self._lower(), max(settled, self._lower(), -waiting[0][0] if waiting else settled))
        return max(settled, self._lower(), -waiting[0][0] if waiting else settled)

    def _refine(self, cell: Cell, choices: list[Choice], bound: float) -> tuple[float, list[Cell], list[Choice]]:
        """The cell's bound, its parts unless it is settled, and the choices worth trying on them."""
        if self._context.clock.expired:
            raise OutOfTime
        centre = peak = cell.points.mean(axis=0)
        whole = [choice for choice in choices if all(choice.at(point).feasible for point in cell.points)]
        if whole:
            value, weights, mixture = best_mixture(np.array([[c.cost(point) for point in cell.points] for c in whole]))
            bound, peak = min(bound, value), weights @ cell.points
            if bound <= self._level(0.999):
                return bound, [], []
            choices = [c for c in choices[-6:] if c not in whole] + list(itertools.compress(whole, mixture > 0))
        # At a breakpoint the cheaper side holds, so the cell's own cost shows only just inside it.
        for inwards in (0.0, 0.1 * max(self._context.gap, 1e-5), 1e-2, 1.0):
            choice = self._good_choice(peak + inwards * (centre - peak), choices)
            if choice is None:
                continue
            if bound <= self._level(0.999):
                return bound, [], []
            if choice not in whole and all(choice.at(point).feasible for point in cell.points):
                return bound, [cell], [*choices, choice]
            if parts := self._cut(cell, choice):
                return bound, parts, [*(c for c in choices if c is not choice), choice]
        return bound, [], []

    def _good_choice(self, point: Array, known: list[Choice]) -> Choice | None:
        """One that costs no more at the point than the worst case found. Asking for the best one is the last resort."""
        for choice in (*reversed(known), *reversed(self._recent[-20:])):
            if choice.cost(point) <= self._level(0.5):
                return choice
        choice = self._respond(point)
        self._recent.append(choice)
        return choice if choice.cost(point) <= self._level(0.9) else None

    def _cut(self, cell: Cell, choice: Choice) -> list[Cell]:
        """Separate the choice's worst vertex from where the choice is good enough."""
        point = max(cell.points, key=lambda point: (not choice.at(point).feasible, choice.at(point).value))
        plane = choice.at(point)
        excess = plane.value - (self._level(0.95) if plane.feasible else 0.0)
        limit, heights = float(plane.slope @ point) - excess, cell.points @ plane.slope
        # A part that is only a face of the cell is no progress.
        margin = 0.1 * POINT * (np.abs(cell.points) @ np.abs(plane.slope)).max()
        return list(cell.cut(plane.slope, limit)) if heights.min() + margin < limit < heights.max() - margin else []
