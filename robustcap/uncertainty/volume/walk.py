"""Many random walks inside a body, stepped together."""

import numpy as np
from scipy import linalg, special
from scipy.linalg.blas import dger

from robustcap.clock import Clock
from robustcap.uncertainty.volume.body import Body, check_time, check_time_to_factorise, inverse_root

TINY = 1e-13


class Walk:
    """Gibbs sampling of the density exp(-stiffness |x|^2 / 2) on a body, along unit `directions` (rows) or the axes."""

    def __init__(self, body: Body, directions: np.ndarray | None, rng: np.random.Generator, clock: Clock) -> None:
        self.body, self.directions, self.rng, self.clock = body, directions, rng, clock
        along = (lambda matrix: matrix) if directions is None else directions.__matmul__
        self.rates = np.ascontiguousarray(along(body.faces.T))
        self.touched = [np.flatnonzero(rate) if 3 * np.count_nonzero(rate) < len(rate) else None for rate in self.rates]
        self.bends = [along(quadric.square) for quadric in body.quadrics]
        self.curves = [np.diagonal(along(bend.T)) for bend in self.bends]
        self.slopes = [along(quadric.slope) for quadric in body.quadrics]

    def run(self, points: np.ndarray, sweeps: int) -> np.ndarray:
        for _ in range(sweeps):
            points = self.sweep(points)
        return points

    def sweep(self, points: np.ndarray, stiffness: float = 0.0) -> np.ndarray:
        """The columns of `points` after one move along each direction."""
        points = np.array(points, order="C")
        slack, rooms = np.split(np.maximum(self.body.slacks(points), TINY, order="C"), [len(self.body.faces)])
        # Draws stay off the ends of the chord, so that rounding never leaves a walk outside.
        draws = self.rng.uniform(1e-9, 1 - 1e-9, points.shape)
        for index in self.rng.permutation(len(points)):
            check_time(self.clock)
            rows = self.touched[index]
            rate = self.rates[index] if rows is None else self.rates[index, rows]
            ratios = rate[:, None] / (slack if rows is None else slack[rows])
            ahead, behind = ratios.max(axis=0, initial=TINY), -ratios.min(axis=0, initial=-TINY)
            shapes = []
            for number, quadric in enumerate(self.body.quadrics):
                curve = self.curves[number][index] / quadric.room
                slope = (2 * self.bends[number][index] @ points + self.slopes[number][index]) / quadric.room
                ahead = np.maximum(ahead, inverse_root(curve, slope, rooms[number]))
                behind = np.maximum(behind, inverse_root(curve, -slope, rooms[number]))
                shapes.append((curve, slope))
            offset = points[index] if self.directions is None else self.directions[index] @ points
            step = _draw(-1 / behind, 1 / ahead, offset, stiffness, draws[index])
            if self.directions is None:
                points[index] += step
            else:
                dger(1.0, step, self.directions[index], a=points.T, overwrite_a=True)
            if rows is not None:
                slack[rows] -= rate[:, None] * step
            elif len(rate):
                dger(-1.0, step, rate, a=slack.T, overwrite_a=True)
            for room, (curve, slope) in zip(rooms, shapes, strict=True):
                np.maximum(room - step * (curve * step + slope), TINY, out=room)
        return points


def memory(body: Body, before: np.ndarray, after: np.ndarray) -> float:
    """How much the walks remember: the greatest correlation between a limit's slack before and after."""
    old, new = (slacks - slacks.mean(axis=1, keepdims=True) for slacks in map(body.slacks, (before, after)))
    return float(((old * new).sum(axis=1) / np.sqrt((old * old).sum(axis=1) * (new * new).sum(axis=1) + 1e-300)).max())


def _draw(back: np.ndarray, forth: np.ndarray, offset: np.ndarray, stiffness: float, draw: np.ndarray) -> np.ndarray:
    """A step between `back` and `forth`, with density exp(-stiffness (offset + step)^2 / 2)."""
    if stiffness < 1e-9:
        return back + draw * (forth - back)
    # Mirrored into the lower tail, where the normal distribution function keeps its digits.
    scale = np.copysign(stiffness**0.5, -(back + forth + 2 * offset))
    start, end = special.ndtr((back + offset) * scale), special.ndtr((forth + offset) * scale)
    step = special.ndtri(start + draw * (end - start)) / scale - offset
    return np.clip(step, back * (1 - 1e-9), forth * (1 - 1e-9))


def edge_directions(body: Body) -> np.ndarray | None:
    """As rows, the edges of the corner that a rounded body's nearest independent faces form, if they form one.

    A step along an edge keeps its distance from all but one of those faces, so that it is long even in a corner.
    """
    if len(body.faces) < body.dimension:
        return None
    nearest = body.faces[linalg.qr(body.faces.T, mode="r", pivoting=True)[1][: body.dimension]]
    if np.linalg.cond(nearest) > 1e6:
        return None
    edges = np.linalg.inv(nearest).T
    return edges / np.linalg.norm(edges, axis=1, keepdims=True)


def fastest_walk(body: Body, points: np.ndarray, rng: np.random.Generator, clock: Clock) -> Walk:
    """The walk along a rounded body's axes or the one along its edges, whichever moves `points` further."""
    check_time_to_factorise(clock, len(body.faces), body.dimension)
    walks = [Walk(body, None, rng, clock)]
    if (edges := edge_directions(body)) is not None:
        walks.append(Walk(body, edges, rng, clock))
    return max(walks, key=lambda walk: float(np.square(walk.run(points, 2) - points).sum()))
