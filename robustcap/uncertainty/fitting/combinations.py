"""The combinations of series that a fitted set may limit, each with a meaning that a planner can check."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.cluster import hierarchy

PAIRS_PER_SERIES = 6
MOST_TRIPLES = 1000


@dataclass(frozen=True, eq=False)
class Combination:
    name: str
    kind: str
    weights: np.ndarray


@dataclass(frozen=True, eq=False)
class Catalogue:
    """What is known of the series besides their values: names, named groups (masks), and prices."""

    names: Sequence[str]
    groups: Mapping[str, np.ndarray] = field(default_factory=dict)
    prices: np.ndarray | None = None

    def subset(self, kept: np.ndarray) -> "Catalogue":
        names = [name for name, wanted in zip(self.names, kept, strict=True) if wanted]
        groups = {name: members[kept] for name, members in self.groups.items()}
        return Catalogue(names, groups, None if self.prices is None else self.prices[kept])

    def combinations(self, values: np.ndarray) -> list[Combination]:
        """The candidates for `values` (periods by series), the plainest first, none twice."""
        distinct: dict[bytes, Combination] = {}
        if len(self.names) > 1:
            covariance = np.cov(values.T)
            spread = np.sqrt(np.diag(covariance)) + 1e-300
            correlation = covariance / spread / spread[:, None]
            small = (*self._pairs(correlation, spread), *self._triples(correlation, spread))
            for found in (*self._sums(correlation), *small, *self._shares(covariance)):
                if np.count_nonzero(found.weights) > 1:
                    distinct.setdefault(found.weights.tobytes(), found)
        return list(distinct.values())

    def _sums(self, correlation: np.ndarray) -> Iterator[Combination]:
        size = len(self.names)
        yield Combination("total", "total", np.ones(size))
        if self.prices is not None:
            yield Combination("revenue", "revenue", self.prices)
        for name, members in self.groups.items():
            yield Combination(f"total of {name}", "group", members.astype(float))
        # Series that trade demand among themselves correlate negatively, and their sum is steady.
        tree = hierarchy.linkage(np.clip(1 + correlation[np.triu_indices(size, 1)], 0, 2), "average")
        for node in hierarchy.to_tree(tree, rd=True)[1]:
            if 2 < node.count <= 6:
                members = np.isin(np.arange(size), node.pre_order())
                name = ", ".join(self.names[index] for index in sorted(node.pre_order()))
                yield Combination(f"total of {name}", "group", members.astype(float))

    def _pairs(self, correlation: np.ndarray, spread: np.ndarray) -> Iterator[Combination]:
        size = len(self.names)
        firsts, seconds = np.triu_indices(size, 1)
        for pair in np.argsort(-np.abs(correlation[firsts, seconds]), kind="stable")[: PAIRS_PER_SERIES * size]:
            small, large = sorted((firsts[pair], seconds[pair]), key=lambda index: spread[index])
            link = correlation[small, large]
            kind, verb = ("substitutes", "offsets") if link < 0 else ("complements", "moves with")
            for ratio in (1.0, _two_digits(spread[small] / spread[large])):
                weights = np.zeros(size)
                weights[small], weights[large] = 1.0, ratio if link < 0 else -ratio
                yield Combination(f"{self.names[small]} {verb} {self.names[large]}", kind, weights)

    def _triples(self, correlation: np.ndarray, spread: np.ndarray) -> Iterator[Combination]:
        """The steadiest mix of a series with each two of those that it resembles most."""
        np.fill_diagonal(closeness := np.abs(correlation), -1.0)
        count = min(len(self.names) - 1, math.isqrt(2 * MOST_TRIPLES // len(self.names)))
        triples = {
            tuple(sorted((index, *pair)))
            for index, neighbours in enumerate(np.argsort(-closeness, kind="stable")[:, :count].tolist())
            for pair in itertools.combinations(neighbours, 2)
        }
        for members in map(list, sorted(triples)):
            mix = np.linalg.eigh(correlation[np.ix_(members, members)])[1][:, 0]
            # A member with a negligible part would only clutter what is really a pair.
            if np.abs(mix).min() > 0.1 and spread[members].min() > 1e-100:
                weights = np.zeros(len(self.names))
                weights[members] = mix / spread[members]
                lead = int(np.abs(weights).argmax())
                weights[members] = [_two_digits(weight) for weight in weights[members] / weights[lead]]
                others = " and ".join(self.names[index] for index in members if index != lead)
                verb = "offsets" if weights.min() >= 0 else "moves with" if (weights < 0).sum() == 2 else "is tied to"
                yield Combination(f"{self.names[lead]} {verb} {others}", "triple", weights)

    def _shares(self, covariance: np.ndarray) -> Iterator[Combination]:
        """Each series against the sum of the others, in the whole and in each of its groups."""
        groups = {"": np.ones(len(self.names), bool)} | {f" of {name}": mask for name, mask in self.groups.items()}
        for group, members in groups.items():
            across = covariance @ members
            for index in np.flatnonzero(members).tolist() if members.sum() > 2 else ():
                others_variance = across @ members - 2 * across[index] + covariance[index, index]
                if across[index] > covariance[index, index] and others_variance > 0:
                    weights = -_two_digits((covariance[index, index] / others_variance) ** 0.5) * members
                    weights[index] = 1.0
                    yield Combination(f"{self.names[index]} moves with the rest{group}", "share", weights)


def _two_digits(value: float) -> float:
    return float(f"{value:.2g}")
