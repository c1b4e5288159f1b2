"""A set with drivers or outages: the image of a small region, times the patterns of failure."""

import copy
from functools import cached_property

import numpy as np
from scipy import sparse

from robustcap.backends.highs import Highs
from robustcap.backends.interface import Solver
from robustcap.backends.session import FOREVER
from robustcap.case.model import Case
from robustcap.case.names import first_few
from robustcap.clock import Clock
from robustcap.errors import InputError
from robustcap.matrix.builder import Builder, identity, reach
from robustcap.matrix.program import Array, Program, smallest
from robustcap.tolerances import EXACT, GIVEN_POINT
from robustcap.uncertainty.region.core import Core
from robustcap.uncertainty.region.failures import Failures
from robustcap.uncertainty.region.region import Maximiser, Region

_MOST_DIRECTIONS = 400
"""Up to this many different ways in which quantities move, the range of each is found by LPs."""


def region_for(case: Case, clock: Clock = FOREVER) -> Region:
    """Raises InputError if the set is empty or unbounded, or holds a quantity below zero."""
    return Composed(case, clock) if case.drivers or case.outages else Region(case, clock)


class Composed(Region):
    """Its points have every quantity whole, and each outage 0 or 1. Only `inner` has rows, budgets and balls."""

    def __init__(self, case: Case, clock: Clock = FOREVER) -> None:
        self.case, self.clock, self.core, self.failures = case, clock, Core.of(case), Failures.of(case)
        self.inner = Region(self.core.case, clock)
        self.names, self.accuracy = tuple(quantity.name for quantity in case.quantities), self.inner.accuracy
        self._count, self.ranges_are_exact = len(self.core.base), True
        if case.drivers:
            self._refuse_negative()

    def failing(self, pattern: Array) -> "Composed":
        """The set with these outages and no others."""
        self._moving  # noqa: B018  Found once, for all copies.
        part = copy.copy(self)
        part.failures = self.failures.fixed(pattern)
        for name in ("_ranges", "corners", "centre", "program"):
            vars(part).pop(name, None)
        return part

    def around(self, inner: Region) -> "Composed":
        """The set with another inner region over the same coordinates."""
        other = object.__new__(Composed)
        kept = ("case", "clock", "core", "failures", "names", "accuracy", "_count", "ranges_are_exact")
        vars(other).update({name: getattr(self, name) for name in kept}, inner=inner)
        return other

    @property
    def stated(self) -> tuple[list[str], Array]:
        """For each coordinate of `inner`: the planner's name, and by how much it exceeds the planner's figure."""
        columns = self.core.columns
        return [self.names[j] for j in columns], (columns >= self._count - len(self.case.drivers)).astype(float)

    def point(self, inner: Array, pattern: Array) -> Array:
        whole = self.core.base + self.core.spread @ inner
        amounts = self._count - len(self.case.drivers)
        whole[:amounts] = np.maximum(whole[:amounts], 0.0)
        return np.r_[whole, pattern]

    def _within(self, lower: Array, upper: Array) -> Array:
        return np.array(reach(self.core.spread, lower, upper)) + self.core.base

    @property
    def lower(self) -> Array:
        return self.point(self.inner.lower, self.failures.lower)

    @property
    def upper(self) -> Array:
        return np.r_[self._within(self.inner.lower, self.inner.upper)[1], self.failures.upper]

    @property
    def dimension(self) -> int:
        return self.inner.dimension + int((self.failures.lower < self.failures.upper).sum())

    @cached_property
    def _moving(self) -> Array:
        """The least and the greatest of each quantity but the outages. Past many directions, they may be wider."""
        spread, ends = self.core.spread, self._within(self.inner.low, self.inner.high)
        alike: dict[tuple[bytes, bytes], list[int]] = {}
        sizes = spread.sum(axis=1)
        for j in np.flatnonzero(np.diff(spread.indptr) > 1).tolist() if self.case.constraints else ():
            span = slice(spread.indptr[j], spread.indptr[j + 1])
            alike.setdefault(
                (spread.indices[span].tobytes(), (spread.data[span] / sizes[j]).round(15).tobytes()), []
            ).append(j)
        for number, members in enumerate(sorted(alike.values(), key=lambda members: ends[0, members].min())):
            if len(alike) <= _MOST_DIRECTIONS or (ends[0, members].min() < 0 and number < 10 * _MOST_DIRECTIONS):
                direction = spread[[members[0]]].toarray()[0] / sizes[members[0]]
                least, most = (sign * self.inner.support(sign * direction)[1] for sign in (-1, 1))
                ends[0, members] = np.maximum(ends[0, members], self.core.base[members] + least * sizes[members])
                ends[1, members] = np.minimum(ends[1, members], self.core.base[members] + most * sizes[members])
        self.ranges_are_exact = self.inner.ranges_are_exact
        return np.sort(ends, axis=0)

    def _refuse_negative(self) -> None:
        amounts = self._count - len(self.case.drivers)
        if (self._within(self.inner.lower, self.inner.upper)[0][:amounts] >= 0).all():
            return
        low, high = self._moving[:, :amounts]
        if len(below := np.flatnonzero(low < -max(EXACT, 10 * self.accuracy) * (np.abs(high) - low))):
            name = self.names[below[0]]
            drivers = [driver.name for driver in self.case.drivers if name in driver.moves]
            others = f" So could {len(below) - 1:,} more." * (len(below) > 1)
            message = (
                f"With {first_few(drivers)}, {name} could fall to {low[below[0]]:,.6g}, below zero.{others} Raise the "
                "min of a driver or of the quantity, or add a constraint that keeps them from falling together."
            )
            raise InputError(self.case.problem(("drivers", drivers[0]), "min", message))

    @cached_property
    def _ranges(self) -> tuple[Array, Array]:
        low, high = self._moving.copy()
        amounts = slice(self._count - len(self.case.drivers))
        low[amounts], high[amounts] = np.maximum(low[amounts], 0.0), np.maximum(high[amounts], 0.0)
        return np.r_[low, self.failures.lower], np.r_[high, self.failures.upper]

    @cached_property
    def corners(self) -> tuple[Array, Array]:
        demands, drivers = len(self.case.demands), len(self.case.drivers)
        rises = np.arange(len(self.names)) < demands
        rises[self._count - drivers : self._count] = self.core.shares[:demands].sum(axis=0) > 0
        rises[self._count :] = True
        return np.where(rises, self.low, self.high), np.where(rises, self.high, self.low)

    @cached_property
    def centre(self) -> Array:
        """With as few outages as there can be."""
        return self.point(self.inner.centre, self.failures.furthest(-np.ones(len(self.failures))))

    @cached_property
    def program(self) -> Program:
        """Here an outage may be any share. A model that needs it whole must say so."""
        builder, failures = Builder(), self.failures
        point = builder.columns(len(self.names), lower=self.low, upper=self.high)
        inner = builder.include(self.inner.program)[: len(self.inner.names)]
        moves = np.flatnonzero(self.low[: self._count] < self.high[: self._count])
        terms = (identity(self._count)[moves], point[: self._count]), (-self.core.spread[moves], inner)
        builder.rows(*terms, lower=self.core.base[moves], upper=self.core.base[moves])
        builder.rows((sparse.csr_array(failures.rows), point[self._count :]), upper=failures.limits)
        return builder.program()

    def maximiser(self, solver: Solver) -> Maximiser:
        furthest = self.inner.maximiser(solver)

        def maximise(direction: Array, clock: Clock) -> Array:
            moving, failing = np.split(direction, [self._count])
            return self.point(furthest(self.core.spread.T @ moving, clock), self.failures.furthest(failing))

        return maximise

    def support(self, direction: Array) -> tuple[Array, float]:
        moving, failing = np.split(np.asarray(direction, dtype=float), [self._count])
        (inner, most), pattern = self.inner.support(self.core.spread.T @ moving), self.failures.furthest(failing)
        return self.point(inner, pattern), float(most + moving @ self.core.base + failing @ pattern)

    def explained(self, point: Array) -> Array:
        """The point with the drivers that come nearest to giving its demands and supplies."""
        amounts, builder = self._count - len(self.case.drivers), Builder()
        inner = builder.include(self.inner.program)[: len(self.inner.names)]
        weights = 1 / np.where(self.high[:amounts] > 0, self.high[:amounts], 1.0)
        over, under = (builder.columns(amounts, cost=weights) for _ in range(2))
        terms = (self.core.spread[:amounts], inner), (identity(amounts), over), (-identity(amounts), under)
        builder.rows(*terms, lower=(wanted := point[:amounts] - self.core.base[:amounts]), upper=wanted)
        nearest = self.point(Highs().solve(builder.program()).optimum().values[inner], point[self._count :])
        return np.r_[point[:amounts], nearest[amounts:]]

    def broken(self, point: Array, tolerance: float = GIVEN_POINT) -> list[str]:
        moving, pattern = np.split(point, [self._count])
        inner, failures = self.core.backwards @ np.r_[1.0, moving], self.failures
        near = tolerance * (np.abs(moving) + abs(self.core.spread) @ np.abs(inner) + 1e-3 * smallest(moving))
        astray = np.abs(self.core.base + self.core.spread @ inner - moving) > near
        stated = np.clip(np.round(pattern), failures.lower, failures.upper)
        outside = np.flatnonzero(np.r_[astray, np.abs(pattern - stated) > tolerance])
        counts = dict.fromkeys(failures.owners[failures.rows @ stated > failures.limits].tolist())
        cause = "" if stated.any() else ", since nothing fails"
        labels = [self.case.constraints[owner].label + cause for owner in counts]
        ranges = {
            f"the range of {a}": f"the range of {b}" for a, b in zip(self.inner.names, self.stated[0], strict=True)
        }
        own = (ranges.get(text, text) for text in self.inner.broken(inner, tolerance))
        return [*own, *labels, *(f"the range of {self.names[j]}" for j in outside)]
