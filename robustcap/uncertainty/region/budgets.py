"""Relations with deviations. One with k terms has 2^k faces, but needs only a helper column and two rows for each."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from robustcap.case.model import Relation
from robustcap.matrix.builder import Builder, diagonal, identity, reach
from robustcap.matrix.program import Array, Program

FEW_TERMS = 10
"""Up to this many, it is practical to go through every face of a row."""


def matrix_of(rows: Sequence[Iterable[tuple[int, float]]], width: int) -> sparse.csr_array:
    """From the (column, value) pairs of each row. Those in one place add up."""
    entries = [(value, i, j) for i, row in enumerate(rows) for j, value in row if value]
    values, i, j = np.array(entries, dtype=float).reshape(-1, 3).T
    return sparse.csr_array((values, (i.astype(int), j.astype(int))), shape=(len(rows), width))


@dataclass(frozen=True)
class Budgets:
    """linear @ u + weights @ terms(u) <= upper, with the place in `case.constraints` of each row in `owners`.

    A term is max(above * d, -below * d), where d = directions @ u - centres. The greatest entry of each direction, and
    the greater of `above` and `below`, are 1. So terms are amounts of goods, and rows can share them.
    """

    linear: sparse.csr_array
    weights: sparse.csr_array
    upper: Array
    owners: Array
    directions: sparse.csr_array
    centres: Array
    above: Array
    below: Array

    @classmethod
    def of(cls, relations: Sequence[tuple[int, Relation]], position: Mapping[str, int]) -> "Budgets":
        terms: dict[tuple[tuple[tuple[int, float], ...], float, float, float], int] = {}
        weights: list[list[tuple[int, float]]] = [[] for _ in relations]
        for row, (_, relation) in zip(weights, relations, strict=True):
            for term in relation.deviations:
                if steepest := max(term.above, term.below):
                    entries = sorted((position[name], value) for name, value in term.linear.items() if value)
                    scale = max((value for _, value in entries), key=abs, default=1.0)
                    above, below = (term.above, term.below) if scale > 0 else (term.below, term.above)
                    direction = tuple((j, value / scale) for j, value in entries)
                    key = direction, term.centre / scale, above / steepest, below / steepest
                    row.append((terms.setdefault(key, len(terms)), abs(scale) * steepest))
        return cls(
            matrix_of([[(position[n], v) for n, v in r.linear.items()] for _, r in relations], len(position)),
            matrix_of(weights, len(terms)),
            np.array([relation.upper for _, relation in relations], dtype=float),
            np.array([owner for owner, _ in relations], dtype=int),
            matrix_of([key[0] for key in terms], len(position)),
            *np.array([key[1:] for key in terms], dtype=float).reshape(-1, 3).T,
        )

    def __len__(self) -> int:
        return len(self.upper)

    @property
    def sizes(self) -> Array:
        """The number of terms in each row."""
        return np.diff(self.weights.indptr)

    @property
    def steepest(self) -> sparse.csr_array:
        """A limit on how fast each row changes with each quantity."""
        return abs(self.linear) + self.weights @ abs(self.directions)

    def terms(self, point: Array, near: Array | float = 0.0) -> Array:
        """The value of each term, with its d first moved towards zero by up to `near`."""
        away = (self.directions @ point).T - self.centres
        return np.maximum(np.maximum(self.above * (away - near), -self.below * (away + near)), 0.0).T

    def slacks(self, point: Array) -> Array:
        """The room left in each row at one point, or at each column of a matrix."""
        return (self.upper - (self.linear @ point + self.weights @ self.terms(point)).T).T

    def broken(self, point: Array, near: Array) -> Array:
        """The rows that are broken even if each quantity may be out by `near`."""
        terms = self.terms(point, abs(self.directions) @ near)
        return self.linear @ point - abs(self.linear) @ near + self.weights @ terms > self.upper

    def rises(self, point: Array, steps: Array) -> sparse.csr_array:
        """What each row gains when each quantity alone takes its step from the point."""
        entries, before = sparse.coo_array(self.directions), self.terms(point)
        term, column = entries.row, entries.col
        away = (self.directions @ point - self.centres)[term] + entries.data * steps[column]
        gains = np.maximum(self.above[term] * away, -self.below[term] * away) - before[term]
        return self.linear @ diagonal(steps) + self.weights @ sparse.csr_array((gains, (term, column)), entries.shape)

    def greatest(self, lower: Array, upper: Array) -> Array:
        """The most that each term can be over a box."""
        least, most = reach(self.directions, lower, upper)
        rising = self.above * np.where(self.above > 0, most - self.centres, 0.0)
        return np.maximum(rising, self.below * np.where(self.below > 0, self.centres - least, 0.0))

    def within(self, lower: Array, upper: Array) -> "Budgets":
        """The same rows for the points of a box. A term that the box keeps on one side is linear there."""
        least, most = reach(self.directions, lower, upper)
        rising, falling = least >= self.centres, most <= self.centres
        slopes = self.weights @ diagonal(np.where(rising, self.above, np.where(falling, -self.below, 0.0)))
        linear, limits = self.linear + slopes @ self.directions, self.upper + slopes @ self.centres
        return self._with_terms(np.flatnonzero(~(rising | falling)), linear, self.weights, limits, self.owners)

    def mapped(self, origin: Array, basis: sparse.csr_array) -> "Budgets":
        """The same rows on y, where u = origin + basis @ y. The directions lose their scale."""
        moved = replace(self, upper=self.upper - self.linear @ origin, centres=self.centres - self.directions @ origin)
        return replace(moved, linear=self.linear @ basis, directions=self.directions @ basis)

    def part(self, chosen: Array) -> "Budgets":
        rows = np.flatnonzero(chosen)
        weights = self.weights[rows]
        terms = np.unique(weights.indices)
        return self._with_terms(terms, self.linear[rows], weights, self.upper[rows], self.owners[rows])

    def _with_terms(
        self, kept: Array, linear: sparse.csr_array, weights: sparse.csr_array, upper: Array, owners: Array
    ) -> "Budgets":
        terms = self.directions[kept], self.centres[kept], self.above[kept], self.below[kept]
        return Budgets(linear, weights[:, kept], upper, owners, *terms)

    def face(self, rising: Array) -> tuple[sparse.csr_array, Array]:
        """For each row, the face normal @ u <= limit on which these terms are above their centres, and no others."""
        slopes = self.weights @ diagonal(np.where(rising, self.above, -self.below))
        return self.linear + slopes @ self.directions, self.upper + slopes @ self.centres

    def faces(self) -> tuple[sparse.csr_array, Array, Array]:
        """The same as rows @ u <= limits, with their owners: one row for each choice of a side for each term."""
        slopes = [sparse.csr_array((0, len(self.centres)))]
        for row, size in enumerate(self.sizes):
            own = self.weights[[row]]
            rises = np.arange(2**size)[:, None] >> np.arange(size) & 1
            sides = np.where(rises, self.above[own.indices], -self.below[own.indices])
            slopes.append(sparse.csr_array(sides * own.data) @ identity(len(self.centres))[own.indices])
        slope, of = sparse.vstack(slopes, format="csr"), np.repeat(np.arange(len(self)), 2**self.sizes)
        return self.linear[of] + slope @ self.directions, self.upper[of] + slope @ self.centres, self.owners[of]

    def planes_above(self, known: "Budgets", lower: Array, upper: Array) -> Iterator[tuple[Array, float]]:
        """Limits normal @ (u, the helpers of `known`) <= limit, each of which implies the first row.

        Each term must fall on both sides within the box. It is then at most its chord, and at most a multiple of a
        known term with the same direction and centre.
        """
        places = {key: place for place, key in enumerate(known._kinks())}
        twins = np.array([places.get(key, -1) for key in self._kinks()], dtype=int)
        least, most = (end - self.centres for end in reach(self.directions, lower, upper))
        with np.errstate(divide="ignore", invalid="ignore"):
            times = np.fmax(self.above / np.r_[known.above, 0][twins], self.below / np.r_[known.below, 0][twins])
            slopes = (self.above * most + self.below * least) / (most - least)
            heights = (self.above - slopes) * most - slopes * self.centres
        weights = self.weights[[0]].toarray()[0]
        for paired in (np.isfinite(times), np.zeros(len(twins), dtype=bool)):
            if np.isfinite(heights[~paired]).all():
                normal = self.linear[[0]].toarray()[0] + self.directions.T @ np.where(paired, 0.0, weights * slopes)
                helpers = np.bincount(twins[paired], (weights * times)[paired], len(known.centres))
                yield np.r_[normal, helpers], float(self.upper[0] - weights[~paired] @ heights[~paired])

    def _kinks(self) -> list[tuple[object, ...]]:
        rows = self.directions.tolil()
        return [(centre, *j, *values) for centre, j, values in zip(self.centres, rows.rows, rows.data, strict=True)]

    def added_to(self, plain: Program) -> Program:
        """The program with a helper column that is at least each term. These rows come next, then the helpers' own."""
        if not len(self):
            return plain
        builder, count = Builder(), len(self.centres)
        point = builder.include(plain)
        helpers = builder.columns(count, upper=self.greatest(plain.lower, plain.upper))
        builder.rows((self.linear, point), (self.weights, helpers), upper=self.upper)
        for slopes in (self.above, -self.below):
            used = np.flatnonzero(slopes)
            sides = (diagonal(slopes) @ self.directions)[used], point
            builder.rows(sides, (-identity(count)[used], helpers), upper=(slopes * self.centres)[used])
        return builder.program()

    def lifted(self, point: Array, limits: Array) -> Array:
        """The point with its helpers, which share half of each row's slack and stay below their `limits`."""
        terms, entries = self.terms(point), sparse.coo_array(self.weights)
        room, share = np.maximum(limits - terms, 0.0), np.ones(len(terms))
        spare = np.maximum(self.slacks(point), 0.0) / np.maximum(self.weights @ room, 1e-300)
        np.minimum.at(share, entries.col, spare[entries.row])
        return np.r_[point, terms + share * room / 2]
