"""A convex body as plain arrays: the form in which volumes are measured."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import connected_components

from robustcap.clock import Clock, OutOfTime
from robustcap.matrix.builder import identity
from robustcap.uncertainty.region.budgets import FEW_TERMS, Budgets


def check_time(clock: Clock, needed: float = 0.0) -> None:
    if clock.left <= needed:
        raise OutOfTime


def check_time_to_factorise(clock: Clock, rows: int, columns: int) -> None:
    """A dense factorisation cannot be interrupted, so it starts only if a slow processor would finish it in time."""
    check_time(clock, rows * columns**2 / 1e9)


def log_determinant(triangular: np.ndarray) -> float:
    return float(np.log(np.abs(np.diag(triangular))).sum())


@dataclass(frozen=True, eq=False)
class Quadric:
    """x @ square @ x + slope @ x <= room, with `square` positive semidefinite."""

    square: np.ndarray
    slope: np.ndarray
    room: float

    def slack(self, points: np.ndarray) -> np.ndarray:
        """The room left at one point, or at each column of `points`."""
        return self.room - (points * (self.square @ points)).sum(axis=0) - self.slope @ points

    def gauge(self, points: np.ndarray) -> np.ndarray:
        return inverse_root((points * (self.square @ points)).sum(axis=0), self.slope @ points, self.room)

    def mapped(self, origin: np.ndarray, basis: np.ndarray | sparse.csr_array) -> "Quadric":
        """The same limit on y, where x = origin + basis @ y."""
        slope = basis.T @ (self.slope + 2 * self.square @ origin)
        return Quadric(basis.T @ (self.square @ basis), slope, float(self.slack(origin)))


def inverse_root(curve: np.ndarray | float, slope: np.ndarray, room: np.ndarray | float) -> np.ndarray:
    """1/t for the positive t with curve t^2 + slope t = room, and 0 where there is none."""
    return (slope + np.sqrt(slope * slope + 4 * np.maximum(curve, 0.0) * room)) / (2 * room)


@dataclass(frozen=True, eq=False)
class Body:
    """low <= x <= high, rows @ x <= limits, and every quadric. It is bounded, and the origin lies strictly inside.

    It may have `budgets` too. Then it has no `faces`, and cannot be walked in or rounded, until it is `spelt_out`.
    """

    low: np.ndarray
    high: np.ndarray
    rows: sparse.csr_array
    limits: np.ndarray
    quadrics: tuple[Quadric, ...] = ()
    budgets: Budgets | None = None

    @property
    def dimension(self) -> int:
        return len(self.low)

    @cached_property
    def faces(self) -> np.ndarray:
        """Every linear limit, the box included, as dense rows of `faces @ x <= 1`."""
        assert not self.budgets
        axes = np.eye(self.dimension)
        sides = [axes[np.isfinite(side)] / side[np.isfinite(side), None] for side in (self.low, self.high)]
        return np.vstack([*sides, self.rows.toarray() / self.limits[:, None]])

    @cached_property
    def _quick_faces(self) -> np.ndarray | sparse.csr_array:
        return sparse.csr_array(self.faces) if np.count_nonzero(self.faces) < self.faces.size / 20 else self.faces

    def slacks(self, points: np.ndarray) -> np.ndarray:
        """The share of its room at the origin that each face, then each quadric, has left at each column."""
        return np.vstack([1 - self._quick_faces @ points, *(q.slack(points) / q.room for q in self.quadrics)])

    def gauge(self, points: np.ndarray) -> np.ndarray:
        """For each column, the least factor by which the body must be scaled to hold it: at most 1 inside."""
        reach = (self._quick_faces @ points).max(axis=0, initial=0.0)
        for quadric in self.quadrics:
            reach = np.maximum(reach, quadric.gauge(points))
        return reach

    def mapped(self, origin: np.ndarray, basis: np.ndarray | sparse.csr_array) -> "Body":
        """The body in y, where x = origin + basis @ y and `origin` is strictly inside."""
        free = np.full(basis.shape[1], math.inf)
        quadrics = tuple(quadric.mapped(origin, basis) for quadric in self.quadrics)
        return Body(-free, free, sparse.csr_array(self.faces @ basis), 1 - self.faces @ origin, quadrics)

    def spelt_out(self) -> "Body | None":
        """The same body with its budgets as rows, unless those would be too many."""
        if not self.budgets:
            return self
        if self.budgets.sizes.max() > FEW_TERMS:
            return None
        faces, ends, _ = self.budgets.faces()
        rows = sparse.vstack([self.rows, faces], format="csr")
        return replace(self, rows=rows, limits=np.r_[self.limits, ends], budgets=None).tidied()

    def tidied(self) -> "Body":
        """The same body, with rows on one coordinate moved into the box, and without rows that the box implies."""
        rows = sparse.csr_array(self.rows, copy=True)
        rows.eliminate_zeros()
        low, high = self.low.copy(), self.high.copy()
        single = np.diff(rows.indptr) == 1
        first = rows.indptr[:-1][single]
        columns, ends = rows.indices[first], self.limits[single] / rows.data[first]
        np.maximum.at(low, columns[ends < 0], ends[ends < 0])
        np.minimum.at(high, columns[ends > 0], ends[ends > 0])
        reach = rows.maximum(0) @ high + rows.minimum(0) @ low
        cutting = ~single & (reach > self.limits * (1 + 1e-12))
        budgets = self.budgets.within(low, high) if self.budgets else None
        return Body(low, high, rows[cutting], self.limits[cutting], self.quadrics, budgets)

    def split(self) -> tuple[np.ndarray, Iterator["Body"]]:
        """The widths of the coordinates that only the box limits, and the independent bodies that the rest form."""
        named = [(q.square != 0).any(axis=0) | (q.slope != 0) for q in self.quadrics]
        masks = [sparse.csr_array(mask[None, :]) for mask in named]
        links = sparse.vstack([self.rows != 0, *masks, *([self.budgets.steepest != 0] if self.budgets else [])], "csr")
        _, labels = connected_components(sparse.block_array([[None, links.T], [links, None]]), directed=False)
        of_columns, of_rows, of_quadrics, of_budgets = np.split(
            labels, np.cumsum([self.dimension, len(self.limits), len(masks)])
        )
        tied = np.isin(of_columns, labels[self.dimension :])

        def part(label: int) -> Body:
            columns, rows = np.flatnonzero(of_columns == label), of_rows == label
            quadrics = tuple(
                Quadric(q.square[np.ix_(columns, columns)], q.slope[columns], q.room)
                for q, own in zip(self.quadrics, of_quadrics, strict=True)
                if own == label
            )
            body = Body(self.low[columns], self.high[columns], self.rows[rows][:, columns], self.limits[rows], quadrics)
            if not (self.budgets and label in of_budgets):
                return body
            picked = np.zeros(self.dimension), identity(self.dimension)[:, columns]
            return replace(body, budgets=self.budgets.part(of_budgets == label).mapped(*picked))

        return (self.high - self.low)[~tied], map(part, np.unique(of_columns[tied]))

    def rounded(self, clock: Clock) -> tuple["Body", np.ndarray, np.ndarray]:
        """An image that is about as wide in every direction, with the origin and triangular basis that map it back.

        Newton's method finds the analytic centre, and the barrier's curvature there gives the map.
        """
        centre = np.zeros(self.dimension)
        for _ in range(200):
            check_time_to_factorise(clock, len(self.limits) + 3 * self.dimension, self.dimension)
            factor, gradient = self._barrier(centre)
            scaled = linalg.solve_triangular(factor, gradient, trans="T")
            decrement = float(np.linalg.norm(scaled))
            if decrement < 0.05:
                break
            step = -linalg.solve_triangular(factor, scaled)
            lengths = np.geomspace(1 / (1 + decrement), 1.0, 8)
            trials = centre[:, None] + step[:, None] * lengths
            slacks = self.slacks(trials)
            merit = np.where((slacks > 0).all(axis=0), np.log(np.maximum(slacks, 1e-300)).sum(axis=0), -np.inf)
            centre = trials[:, merit.argmax()]
        basis = linalg.solve_triangular(factor, np.eye(self.dimension))
        return self.mapped(centre, basis), centre, basis

    def _barrier(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The triangular root of the log barrier's Hessian, and its gradient."""
        normals = self.faces / (1 - self.faces @ point)[:, None]
        stack, gradient = [normals], normals.sum(axis=0)
        for quadric in self.quadrics:
            slack = quadric.slack(point)
            normal = (quadric.slope + 2 * quadric.square @ point) / slack
            values, vectors = np.linalg.eigh(2 * quadric.square / slack)
            stack += [normal[None, :], (vectors * np.sqrt(np.maximum(values, 0.0))).T]
            gradient = gradient + normal
        # QR, because forming the Hessian would square the aspect ratio of a thin body.
        return np.asarray(np.linalg.qr(np.vstack(stack), mode="r")), gradient
