"""Great circles, and the pairs of points that are near each other. Points are rows of latitude and longitude."""

import itertools
import math
from typing import Any

import numpy as np

EARTH_RADIUS = {"km": 6371.0, "mi": 6371.0 / 1.609344}
_TIE = 1e-12

Pairs = tuple[np.ndarray, np.ndarray]
"""Positions among the origins, and among the destinations."""


def angles(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The great circle between each two points, on a sphere of radius 1."""
    a, b = np.radians(a), np.radians(b)
    north, east = np.sin((b[..., 0] - a[..., 0]) / 2), np.sin((b[..., 1] - a[..., 1]) / 2)
    return 2 * np.arcsin(np.sqrt(np.minimum(north**2 + np.cos(a[..., 0]) * np.cos(b[..., 0]) * east**2, 1.0)))


class Origins:
    """Points, indexed so that no search needs the distance of every pair."""

    def __init__(self, points: np.ndarray) -> None:
        # Imported here so that a case without groups does not wait for it.
        from scipy.spatial import KDTree

        self._vectors = _vectors(points)
        self._tree: Any = KDTree(self._vectors)

    def count_within(self, destinations: np.ndarray, angle: float) -> int:
        return int(self._tree.query_ball_point(_vectors(destinations), _chord(angle), return_length=True).sum())

    def within(self, destinations: np.ndarray, angle: float) -> Pairs:
        """Every pair up to `angle` apart, and perhaps some that are a rounding error farther."""
        found = self._tree.query_ball_point(_vectors(destinations), _chord(angle))
        origins = np.fromiter(itertools.chain.from_iterable(found), int)
        return origins, np.repeat(np.arange(len(found)), [len(near) for near in found])

    def nearest(self, destinations: np.ndarray, count: int, own: np.ndarray) -> Pairs:
        """For each destination, `count` origins other than its `own` (-1 for none). Of equals, the first is kept."""
        vectors = _vectors(destinations)
        chords, found = self._tree.query(vectors, k=count + 2)
        chords[found == own[:, None]] = np.inf
        order = np.argsort(chords, axis=1, kind="stable")
        chords, found = np.take_along_axis(chords, order, 1), np.take_along_axis(found, order, 1)
        last = chords[:, count - 1]
        for j in np.flatnonzero(np.isfinite(last) & (chords[:, count] <= last + _TIE)):
            nearer = found[j, chords[j] < last[j] - _TIE]
            around = self._tree.query_ball_point(vectors[j], last[j] + _TIE)
            found[j, :count] = [*nearer, *np.setdiff1d(around, [*nearer, own[j]])][:count]
        kept = np.isfinite(chords[:, :count])
        return found[:, :count][kept], np.nonzero(kept)[0]


def _vectors(points: np.ndarray) -> np.ndarray:
    lat, lon = np.radians(points).T
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def _chord(angle: float) -> float:
    return 2 * math.sin(min(angle, math.pi) / 2) + _TIE
