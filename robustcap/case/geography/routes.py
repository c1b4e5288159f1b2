"""The pairs of nodes that a row of `arcs` stands for, and how far apart they are."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from robustcap.case.geography.distances import EARTH_RADIUS, Origins, Pairs, angles
from robustcap.case.model import Node

Route = tuple[str, str, float | None]
"""From, to, and the distance if it is known."""


@dataclass(frozen=True)
class Choice:
    """Each origin with each destination but itself. `distance` is the one that was typed for all of them."""

    origins: Sequence[str]
    destinations: Sequence[str]
    distance: float | None = None
    nearest: int | None = None
    max_distance: float = math.inf


class Atlas:
    """Distances are in the case's unit, and include its circuity."""

    def __init__(self, nodes: Mapping[str, Node], unit: str, circuity: float) -> None:
        self._names = np.array(list(nodes), dtype=object)
        self._index = {name: i for i, name in enumerate(nodes)}
        self._points = np.array([(node.lat, node.lon) for node in nodes.values()], dtype=float).reshape(-1, 2)
        self._radius = EARTH_RADIUS[unit] * circuity
        self.unplaced = {name for name, node in nodes.items() if node.lat is None or node.lon is None}

    def distances(self, sources: Sequence[str], targets: Sequence[str]) -> list[float | None]:
        return _listed(self._between(self._at(sources), self._at(targets)))

    def count(self, choice: Choice) -> int:
        """How many pairs `routes` would look at, found without listing them."""
        if choice.nearest and choice.nearest < len(choice.origins):
            return choice.nearest * len(choice.destinations)
        shared = len(set(choice.origins).intersection(choice.destinations))
        if self._has_radius(choice):
            origins, destinations = self._points[self._at(choice.origins)], self._points[self._at(choice.destinations)]
            return Origins(origins).count_within(destinations, choice.max_distance / self._radius) - shared
        return len(choice.origins) * len(choice.destinations) - shared

    def routes(self, choice: Choice) -> list[Route]:
        """Origin by origin, in the order of the nodes."""
        origins, destinations = self._at(choice.origins), self._at(choice.destinations)
        i, j = self._pairs(choice, origins, destinations)
        order = np.lexsort((j, i))
        sources, targets = origins[i[order]], destinations[j[order]]
        lengths = self._between(sources, targets) if choice.distance is None else np.full(len(i), choice.distance)
        kept = (sources != targets) & ~(lengths > choice.max_distance)
        return list(zip(self._names[sources[kept]], self._names[targets[kept]], _listed(lengths[kept]), strict=True))

    def _pairs(self, choice: Choice, origins: np.ndarray, destinations: np.ndarray) -> Pairs:
        if choice.nearest and choice.nearest < len(origins):
            own = np.full(len(self._names), -1)
            own[origins] = np.arange(len(origins))
            return Origins(self._points[origins]).nearest(self._points[destinations], choice.nearest, own[destinations])
        if self._has_radius(choice):
            return Origins(self._points[origins]).within(self._points[destinations], choice.max_distance / self._radius)
        return np.divmod(np.arange(len(origins) * len(destinations)), len(destinations))

    @staticmethod
    def _has_radius(choice: Choice) -> bool:
        return choice.distance is None and choice.max_distance < math.inf

    def _at(self, names: Sequence[str]) -> np.ndarray:
        return np.array([self._index[name] for name in names], dtype=int)

    def _between(self, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        return self._radius * angles(self._points[sources], self._points[targets])


def _listed(lengths: np.ndarray) -> list[float | None]:
    return [None if math.isnan(length) else length for length in lengths.tolist()]
