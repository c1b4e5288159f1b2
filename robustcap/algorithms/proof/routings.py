"""The routings that a branch holds for its clusters of demand. Each is a limit on its cluster's mean price."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from robustcap.algorithms.proof.polytope import Factor, Polytope
from robustcap.algorithms.proof.splitting import WarmStart
from robustcap.matrix.builder import reach
from robustcap.matrix.program import Array

_FIRST_NAME = 1_000_000
"""Above the names of a factor's other rows."""


@dataclass(frozen=True)
class Routings:
    """The price of cluster `owners[i]` is at most `cuts[i]` @ (1, the tolls). `names` rise, and last between passes."""

    cuts: Array
    owners: Array
    names: Array

    @classmethod
    def of(cls, cuts: Array) -> "Routings":
        return cls(cuts, np.arange(len(cuts)), _FIRST_NAME + np.arange(len(cuts)))

    @cached_property
    def by_cluster(self) -> sparse.csr_array:
        return sparse.csr_array((np.ones(len(self.owners)), (self.owners, np.arange(len(self.owners)))))

    def _least(self, values: Array) -> Array:
        least = np.full((self.owners.max() + 1, *values.shape[1:]), np.inf)
        np.minimum.at(least, self.owners, values)
        return least

    def with_cheaper(
        self, trials: Array, cuts: Array, weights: Array, most: int, claimed: Array | float = np.inf, least: float = 0.0
    ) -> "Routings":
        """With up to `most` more for each cluster, from `cuts`: one for each of the tolls `trials` and each cluster.

        They are those that lower its price furthest, and below what was `claimed`, by more than `least` when weighted.
        """
        points, routings = np.c_[np.ones(len(trials)), trials], self
        prices = np.einsum("sck,sk->sc", cuts, points)
        for _ in range(most):
            held = np.minimum(routings._least(routings.cuts @ points.T).T, claimed)
            gains = (held - prices - 1e-9 * np.abs(prices)) * weights
            owners = np.flatnonzero(gains.max(axis=0) > least)
            routings = Routings(
                np.r_[routings.cuts, cuts[gains.argmax(axis=0)[owners], owners]],
                np.r_[routings.owners, owners],
                np.r_[routings.names, routings.names[-1] + 1 + np.arange(len(owners))],
            )
        return routings

    def without(self, places: Array) -> "Routings":
        return Routings(*(np.delete(part, places, axis=0) for part in (self.cuts, self.owners, self.names)))

    def factor(self, tolls: Polytope) -> Factor:
        """The tolls and the clusters' prices. Each price may be taken to be the least that its routings ask."""
        ends = reach(sparse.csr_array(self.cuts), np.r_[1.0, tolls.lower], np.r_[1.0, tolls.upper])
        lower, upper = (self._least(end) for end in ends)
        upper += 0.01 * (upper - lower)  # Or a routing without tolls would count as implied by this limit.
        rows = sparse.block_array([[tolls.rows, None], [sparse.csr_array(-self.cuts[:, 1:]), self.by_cluster.T]])
        limits, size = np.r_[tolls.limits, self.cuts[:, 0]], np.r_[tolls.size, np.maximum(-lower, upper)]
        lower, upper, count = np.r_[tolls.lower, lower], np.r_[tolls.upper, upper], len(size)
        factor = Polytope(sparse.csr_array(rows), limits, lower, upper, size, sparing=False).factor
        names = np.r_[np.arange(2 * count + len(tolls.limits)), self.names, -1][factor.names]
        # The prices' upper limits add nothing to the routings. Their lower ones let a policy deliver too much.
        return replace(factor, names=names).only((names < count + len(tolls.lower)) | (names >= 2 * count))

    def multipliers(self, warm: WarmStart) -> Array:
        """Each routing's multiplier with each slack of the set."""
        (rows,) = np.nonzero(warm.names[0] >= _FIRST_NAME)
        places = np.searchsorted(self.names, warm.names[0][rows])
        spread = sparse.csr_array((warm.scales[0][rows], (places, rows)), (len(self.names), len(warm.multipliers)))
        return spread @ warm.multipliers
