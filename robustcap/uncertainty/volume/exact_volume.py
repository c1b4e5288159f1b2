"""Volumes that need no sampling: closed forms in any dimension, and any small polytope.

Every function takes a rounded body, and returns a natural logarithm, or None where its method does not apply.
"""

import math

import numpy as np
from scipy.spatial import HalfspaceIntersection, QhullError

from robustcap.clock import Clock
from robustcap.uncertainty.volume.body import Body, check_time

TOUCHING = 1e-9
MOST_DIMENSIONS = 8
MOST_POSSIBLE_VERTICES = 20_000
MOST_FLAGS = 60_000
"""A limit on vertices times 2^dimension, which bounds the faces to be visited: about a second's work."""


def exact_log_volume(body: Body, clock: Clock) -> float | None:
    if body.dimension == 1:
        return math.log((1 / body.gauge(np.array([[-1.0, 1.0]]))).sum())
    if body.quadrics:
        whole = _ellipsoid(body)
        return _area(body) if whole is None and body.dimension == 2 else whole
    sides = body.faces[_visible_faces(body.faces)]
    for closed_form in (_simplex, _parallelotope):
        if (value := closed_form(sides, body.faces)) is not None:
            return value
    corners = polytope_corners(body)
    if corners is None or len(corners) * 2**body.dimension > MOST_FLAGS:
        return None
    return _sum_of_pyramids(corners, body.faces, clock)


def log_unit_ball(dimension: int) -> float:
    return dimension / 2 * math.log(math.pi) - math.lgamma(dimension / 2 + 1)


def polytope_corners(body: Body) -> np.ndarray | None:
    """The vertices as rows, some perhaps repeated; None if there may be too many."""
    count, size = body.faces.shape
    # McMullen's bound is checked first, because Qhull cannot be interrupted.
    if not 2 <= size <= MOST_DIMENSIONS or 2 * math.comb(count - (size + 1) // 2, size // 2) > MOST_POSSIBLE_VERTICES:
        return None
    try:
        return HalfspaceIntersection(np.column_stack([body.faces, -np.ones(count)]), np.zeros(size)).intersections
    except QhullError:
        return None


def _ellipsoid(body: Body) -> float | None:
    """A single ellipsoid that no face cuts."""
    quadric, *others = body.quadrics
    values, vectors = np.linalg.eigh(quadric.square)
    if others or values[0] <= 1e-10 * values[-1]:
        return None
    centre = -vectors @ (vectors.T @ quadric.slope / values) / 2
    axes = np.sqrt(quadric.slack(centre) / values)
    reach = body.faces @ centre + np.linalg.norm(body.faces @ (vectors * axes), axis=1)
    if (reach > 1 + 1e-7).any():
        return None
    return log_unit_ball(body.dimension) + float(np.log(axes).sum())


def _area(body: Body) -> float:
    """The integral of radius^2 / 2 over the angle. On a rounded body this many steps leave an error near 1e-8."""
    arcs = np.split(np.linspace(0, 2 * math.pi, 2**16, endpoint=False), 16)
    squares = [np.mean(body.gauge(np.array([np.cos(arc), np.sin(arc)])) ** -2) for arc in arcs]
    return math.log(math.pi * np.mean(squares))


def _visible_faces(faces: np.ndarray) -> np.ndarray:
    """The faces that rays along the normals meet first. This only proposes a shape; each closed form verifies it."""
    batches = np.array_split(faces, len(faces) // 500 + 1)
    return np.unique(np.concatenate([(rays @ faces.T).round(10).argmax(axis=1) for rays in batches]))


def _simplex(sides: np.ndarray, faces: np.ndarray) -> float | None:
    size = sides.shape[1]
    if len(sides) != size + 1:
        return None
    slacks = np.column_stack([-sides, np.ones(size + 1)])
    if np.linalg.cond(slacks) > 1e7:
        return None
    # Column j of the inverse is the vertex opposite side j, in homogeneous coordinates.
    inverse = np.linalg.inv(slacks)
    if (inverse[-1] <= 0).any():
        return None
    corners = inverse[:-1] / inverse[-1]
    if (faces @ corners).max() > 1 + TOUCHING:
        return None
    return float(np.linalg.slogdet(corners[:, 1:] - corners[:, :1])[1]) - math.lgamma(size + 1)


def _parallelotope(sides: np.ndarray, faces: np.ndarray) -> float | None:
    size = sides.shape[1]
    if len(sides) != 2 * size:
        return None
    distances = 1 / np.linalg.norm(sides, axis=1)
    normals = sides * distances[:, None]
    opposite = (normals @ normals.T).argmin(axis=1)
    first = np.flatnonzero(np.arange(2 * size) < opposite)
    if len(first) != size or np.abs(normals + normals[opposite]).max() > TOUCHING:
        return None
    ahead, behind = distances[first], distances[opposite[first]]
    along = np.linalg.solve(normals[first].T, faces.T).T
    if np.maximum(along * ahead, -along * behind).sum(axis=1).max() > 1 + TOUCHING:
        return None
    return float(np.log(ahead + behind).sum() - np.linalg.slogdet(normals[first])[1])


def _sum_of_pyramids(corners: np.ndarray, faces: np.ndarray, clock: Clock) -> float | None:
    """A face is a union of pyramids from one of its vertices over its own facets; each face is measured once.

    A face is held as a bit mask of its vertices, which treats degenerate vertices like any other.
    """
    incidence, distinct = np.unique(corners @ faces.T > 1 - TOUCHING, axis=0, return_index=True)
    corners, size = corners[distinct], corners.shape[1]
    masks = {int.from_bytes(np.packbits(column, bitorder="little").tobytes(), "little") for column in incidence.T}
    known: dict[int, tuple[float, np.ndarray]] = {}

    def measure(face: int, cuts: set[int]) -> tuple[float, np.ndarray]:
        """The face's volume, and an orthonormal basis of its directions."""
        if face.bit_count() == 1:
            return 1.0, np.empty((0, size))
        if face not in known:
            check_time(clock)
            facets: list[int] = []
            for part in sorted({face & cut for cut in cuts} - {0, face}, key=int.bit_count, reverse=True):
                if all(part & facet != part for facet in facets):
                    facets.append(part)
            apex, pyramids = face.bit_length() - 1, []
            for facet in facets:
                if not facet >> apex & 1:
                    base, basis = measure(facet, set(facets))
                    rise = corners[apex] - corners[facet.bit_length() - 1]
                    rise -= basis @ rise @ basis
                    pyramids.append((math.sqrt(rise @ rise), base, basis, rise))
            if len({len(pyramid[2]) for pyramid in pyramids}) != 1:
                raise FloatingPointError
            height, _, basis, rise = max(pyramids, key=lambda pyramid: pyramid[0])
            known[face] = sum(p[0] * p[1] for p in pyramids) / (len(basis) + 1), np.vstack([basis, rise / height])
        return known[face]

    try:
        volume, basis = measure((1 << len(corners)) - 1, masks)
    except FloatingPointError:
        # Vertices closer than the tolerance gave facets of unequal dimension; sampling does not mind them.
        return None
    return math.log(volume) if len(basis) == size else None
