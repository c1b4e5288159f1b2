"""The uncertainty set, the paper's (CP)d <= e, with its ranges, its centre and optimisation over it."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, cached_property
from typing import Any

import numpy as np
from scipy import sparse

from robustcap.backends.highs import Highs
from robustcap.backends.interface import Solver
from robustcap.backends.session import FOREVER, Solution
from robustcap.case.model import Case, Supply
from robustcap.clock import Clock
from robustcap.errors import InputError, Problem
from robustcap.matrix.builder import Builder
from robustcap.matrix.program import Array, Program, smallest, unit_for
from robustcap.tolerances import BALANCE, CURVED_POINT, GIVEN_POINT, POINT
from robustcap.uncertainty.region.budgets import Budgets, matrix_of
from robustcap.uncertainty.region.centre import central_point
from robustcap.uncertainty.region.cones import Ball, add_ball, ball
from robustcap.uncertainty.region.conflicts import explain_empty_set
from robustcap.uncertainty.region.conic import ConicSet
from robustcap.uncertainty.region.probing import Probed, probe
from robustcap.uncertainty.region.ranges import find_ranges, implied_limits

Maximiser = Callable[[Array, Clock], Array]


class Region:
    """The set of one case, in the order of `case.quantities`. Raises InputError if it is empty or unbounded.

    It is lower <= u <= upper, row_lower <= matrix @ u <= row_upper, `budgets` and `balls`. `row_owners` and
    `ball_owners` give the place of each in `case.constraints`. A relation with deviations is among the rows, as its
    faces, if at most one of its terms can fall on either side. The set's own geometry is measured with HiGHS, or
    Clarabel if curved, within a part of the time that is left on `clock`.
    """

    def __init__(self, case: Case, clock: Clock = FOREVER) -> None:
        assert not (case.drivers or case.outages), "Use region_for."
        self.case, self.clock = case, clock
        self.ranges_are_exact = True
        """False once time has left some of `low` and `high` wider than the set."""
        self.names = tuple(quantity.name for quantity in case.quantities)
        self.lower, self.upper = np.array([case.limits(q) for q in case.quantities], dtype=float).reshape(-1, 2).T
        position = {name: j for j, name in enumerate(self.names)}
        relations = [(i, relation) for i, row in enumerate(case.constraints) for relation in row.relations]
        curved = [(i, relation) for i, relation in relations if any(relation.quadratic.values())]
        linear = [(i, r) for i, r in relations if not (r.deviations or any(r.quadratic.values()))]
        self.matrix = matrix_of([[(position[n], v) for n, v in r.linear.items()] for _, r in linear], len(position))
        self.row_lower = np.array([relation.lower for _, relation in linear], dtype=float)
        self.row_upper = np.array([relation.upper for _, relation in linear], dtype=float)
        self.row_owners = np.array([i for i, _ in linear], dtype=int)
        self.budgets = Budgets.of([(i, relation) for i, relation in relations if relation.deviations], position)
        self._deviating = self.budgets.owners
        if self.budgets:
            self._spell_out()
        self.balls: tuple[Ball, ...] = tuple(ball(relation, position) for _, relation in curved)
        self.ball_owners = np.array([i for i, _ in curved], dtype=int)
        sides: dict[str, Any] = {"row_lower": self.row_lower, "row_upper": self.row_upper}
        self._plain = Program.of(self.matrix, **sides, lower=self.lower, upper=self.upper)
        self._linear = self.budgets.added_to(self._plain)
        demands = implied_limits(self._linear)[1][: len(case.demands)]
        if (unit := unit_for(demands)) != 1:
            units = np.full(len(self._linear.cost), unit)
            units[: len(self.names)] = [unit if quantity.node else 1.0 for quantity in case.quantities]
            self._linear = replace(self._linear, units=units)
        self.accuracy = CURVED_POINT if self.balls else POINT
        """The share of each quantity by which the points that it gives may lie outside it."""
        self._check()

    def _spell_out(self) -> None:
        budgets = self.budgets.within(self.lower, self.upper)
        rows, limits, owners = budgets.part(budgets.sizes <= 1).faces()
        self.budgets = budgets.part(budgets.sizes > 1)
        self.matrix = sparse.vstack([self.matrix, rows], format="csr")
        self.row_lower = np.r_[self.row_lower, np.full(len(limits), -np.inf)]
        self.row_upper, self.row_owners = np.r_[self.row_upper, limits], np.r_[self.row_owners, owners]

    @cached_property
    def program(self) -> Program:
        """The set as linear rows, the quantities in its first columns. Around balls it is larger by about 1e-6."""
        program, helpers = self.outline[0], slice(len(self.names), len(self._linear.cost))
        if np.isinf(program.upper[helpers]).any():
            program = program.copy()
            program.upper[helpers] = self.lifted[0].upper[helpers]
        return program

    @cached_property
    def outline(self) -> tuple[Program, Array, Array]:
        """`program` without limits that rest on the constraints, the rows that state those, and the rows' owners."""
        builder, owners = Builder(), np.r_[self.row_owners, self.budgets.owners]
        point = builder.include(self._linear)[: len(self.names)]
        one = builder.columns(int(bool(self.balls)), lower=1.0, upper=1.0)
        ball_rows = np.array([add_ball(builder, cone, point, one)[0] for cone in self.balls], dtype=int)
        return builder.program(), np.r_[np.arange(len(owners)), ball_rows], np.r_[owners, self.ball_owners]

    @cached_property
    def lifted(self) -> tuple[Program, tuple[Ball, ...]]:
        """Exactly the set, over the quantities within their ranges and then the budgets' helpers. All are limited."""
        helpers = slice(len(self.names), None)
        lower, upper = np.r_[self.low, self._linear.lower[helpers]], np.r_[self.high, self._linear.upper[helpers]]
        if self.budgets:
            upper[helpers] = implied_limits(replace(self._linear, lower=lower, upper=upper))[1][helpers].clip(min=0.0)
        return replace(self._linear, lower=lower, upper=upper), self._wide_balls

    @cached_property
    def _wide_balls(self) -> tuple[Ball, ...]:
        return tuple(cone.widened(len(self.budgets.centres)) for cone in self.balls)

    def _explorer(self, solver: Solver, searching: bool = False) -> Callable[[Array, Clock], Solution]:
        """A function that minimises -direction @ u, for one thread. While `searching`, its bounds prove nothing.

        The direction may go on over the budgets' helpers.
        """
        columns, loaded = np.arange(len(self._linear.cost), dtype=np.int32), cache(lambda: solver.open(self.outline[0]))
        conic = ConicSet(self._linear, self._wide_balls) if self.balls else None

        def explore(direction: Array, clock: Clock) -> Solution:
            if len(direction) < len(columns):
                direction = np.concatenate([direction, np.zeros(len(columns) - len(direction))])
            if conic and not clock.expired and (solution := conic.minimise(-direction)).status != "no_solution":
                return solution
            if conic and clock.expired:
                return Solution("no_solution")
            session = loaded()
            session.set_costs(columns, -direction)
            return session.estimate(clock, values=True) if searching else session.solve(clock)

        return explore

    def _check(self) -> None:
        if not self.names:
            raise InputError(Problem("There is no demand. Add a row for each market.", "demand"))
        explore, columns = self._explorer(Highs()), np.arange(len(self.names))
        if explore(np.zeros(len(columns)), FOREVER).status == "infeasible":
            program, rows, owners = self.outline
            # The helpers' limits follow from the quantities', which may have no part in the contradiction.
            program.upper[len(columns) : len(self._linear.cost)] = np.inf
            raise InputError(explain_empty_set(self.case, program, rows, owners))

        def grows(chosen: Any) -> bool:
            return explore(np.isin(columns, chosen).astype(float), FOREVER).status == "unbounded"

        # Quantities are never negative, so their sum is bounded only if each is.
        open_ended = np.flatnonzero(np.isinf(self.upper))
        if len(open_ended) and grows(open_ended):
            raise InputError(self._unbounded(int(j)) for j in [j for j in open_ended if grows(j)] or open_ended)

    def _unbounded(self, column: int) -> Problem:
        quantity = self.case.quantities[column]
        message = (
            f"Nothing limits {quantity.name}, so the set is unbounded. Give it a max, or a constraint that caps it."
        )
        return Problem(message, "supply" if isinstance(quantity, Supply) else "demand", quantity.row, "max")

    def maximiser(self, solver: Solver) -> Maximiser:
        """A function from a direction to the point of the set that lies furthest that way, for one thread."""
        explore, count = self._explorer(solver, searching=True), len(self.names)
        return lambda direction, clock: self.pulled_inside(explore(direction, clock).optimum().values[:count])

    @cached_property
    def _explore(self) -> Callable[[Array, Clock], Solution]:
        return self._explorer(Highs())

    def support(self, direction: Array) -> tuple[Array, float]:
        """The furthest point, and a proven limit on direction @ u, which around balls is slightly beyond it."""
        solution = self._explore(np.asarray(direction, dtype=float), FOREVER).optimum()
        return self.pulled_inside(solution.values[: len(self.names)]), -solution.bound

    def maximise(self, direction: Array) -> Array:
        return self.support(direction)[0]

    def pulled_inside(self, point: Array) -> Array:
        """A point of `program` moved towards the centre until it lies in every ball and within every budget."""
        point = np.minimum(np.maximum(point, self.lower), self.upper)
        if self.budgets and (over := self.budgets.broken(point, POINT * point)).any():
            # A solver's tolerance on each helper adds up over a budget's terms.
            excess, room = -self.budgets.slacks(point)[over], self.budgets.slacks(self.centre)[over]
            point = point + (self.centre - point) * (excess / (excess + room))[room > 0].max(initial=0.0)
        for cone in self.balls:
            outside, inside = -cone.slack(point), cone.slack(self.centre)
            if outside > 0 and inside > 0:
                # The slack is concave along the segment, so this step is enough.
                point = point + (self.centre - point) * outside / (outside + inside)
        return point

    def _furthest(self, direction: Array) -> Array:
        return self._explore(direction, FOREVER).optimum().values[: len(direction)]

    @cached_property
    def _probed(self) -> Probed:
        count = len(self.names)
        if self.balls or not len(self._deviating):
            return Probed(np.zeros((2, count), dtype=bool))

        def starts() -> Iterator[Array]:
            """The point that deviates least. Then, for rows that are tight there, halfway to the least and the most."""
            spent = np.flatnonzero(np.isin(self.outline[2], self._deviating))
            yield (calm := self._furthest(-self._linear.matrix[spent].sum(axis=0))[:count])
            yield from ((calm + self._furthest(np.full(count, sign))) / 2 for sign in (-1.0, 1.0))

        return probe(self._plain, self.budgets, np.array(implied_limits(self._linear))[:, :count], starts())

    @cached_property
    def _ranges(self) -> tuple[Array, Array]:
        def explore(direction: Array) -> Solution:
            return self._explore(direction, FOREVER).optimum()

        reached, clock = self._probed.reached, self._geometry_clock()
        low, high, self.ranges_are_exact = find_ranges(self._linear, reached, explore, bool(self.balls), clock)
        # A quantity that the constraints pin down has no range, whatever rounding says.
        pinned = high - low <= (1.5 * CURVED_POINT if self.balls else BALANCE) * high
        middle = np.clip((low + high) / 2, self.lower, self.upper)
        return np.where(pinned, middle, low) + 0.0, np.where(pinned, middle, high) + 0.0

    @property
    def low(self) -> Array:
        """The least value that each quantity takes in the set."""
        return self._ranges[0]

    @property
    def high(self) -> Array:
        """The greatest value that each quantity takes in the set."""
        return self._ranges[1]

    @property
    def dimension(self) -> int:
        """How many coordinates can move, which is what the work of a search grows with."""
        return int((self.high > self.low).sum())

    @cached_property
    def corners(self) -> tuple[Array, Array]:
        """The easiest and the hardest corner of the ranges: the hardest has every demand high and every supply low."""
        is_demand = np.arange(len(self.names)) < len(self.case.demands)
        return np.where(is_demand, self.low, self.high), np.where(is_demand, self.high, self.low)

    @cached_property
    def centre(self) -> Array:
        """A point well inside the set: the analytic centre of its constraints and ranges."""
        (linear, balls), count = self.lifted, len(self.names)
        known = [self.budgets.lifted(point, linear.upper[count:]) for point in self._probed.points]
        return central_point(linear, balls, known, self._furthest, self._geometry_clock())[:count]

    def _geometry_clock(self) -> Clock:
        return Clock(max(0.1 * self.clock.left, 1.0))

    def broken(self, point: Array, tolerance: float = GIVEN_POINT) -> list[str]:
        """The constraints, and the quantities' limits, that a point breaks."""
        near = tolerance * (np.abs(point) + 1e-3 * smallest(np.r_[self.upper, np.abs(point).max()]))
        activity, slack = self.matrix @ point, abs(self.matrix) @ near
        rows = (activity < self.row_lower - slack) | (activity > self.row_upper + slack)
        balls = [cone.slack(point) < -tolerance * (cone.size(point) + 1e-3) for cone in self.balls]
        spent = self.budgets.owners[self.budgets.broken(point, near)] if self.budgets else ()
        owners = sorted({*self.row_owners[rows], *spent, *self.ball_owners[np.array(balls, dtype=bool)]})
        outside = np.flatnonzero((point < self.lower - near) | (point > self.upper + near))
        return [self.case.constraints[i].label for i in owners] + [f"the range of {self.names[j]}" for j in outside]

    def contains(self, point: Array, tolerance: float = GIVEN_POINT) -> bool:
        return not self.broken(np.asarray(point, dtype=float), tolerance)
