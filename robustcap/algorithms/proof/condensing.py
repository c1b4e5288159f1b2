"""A small problem that is nowhere below the true one, for networks with many demands and few bottlenecks.

The part of each demand that is certain belongs to a cluster, whose mean price is at most what any one routing of the
cluster asks. The rest of it is pinned to the path that is cheapest at some reference tolls. So the only prices left
are the tolls and one for each cluster, and quantities that are pinned alike can be merged.
"""

import numpy as np
from scipy import sparse
from scipy.cluster.vq import vq

from robustcap.algorithms.proof.polytope import Polytope
from robustcap.algorithms.proof.price_limits import Dual
from robustcap.matrix.builder import identity, reach
from robustcap.matrix.paths import Paths
from robustcap.matrix.program import Array
from robustcap.tolerances import PRICE
from robustcap.uncertainty.region.region import Region

_MOST_TOLLS = 64
_DEMANDS_FOR_A_TOLL = 12
"""With fewer, the whole relaxation is not much larger, and it is tighter."""
_CLUSTERS_FOR_A_TOLL, _MOST_CLUSTERS = 10, 180


class Condensed:
    """The prices are the `tolls`, and then the mean price of each cluster, which has `amounts` of certain demand."""

    @classmethod
    def of(cls, dual: Dual, region: Region, quantities: Polytope, share: float = 0.0) -> "Condensed | None":
        """None unless the network has that shape, and at least this share of the peak demand is certain."""
        recourse = dual.recourse
        if not dual.prices.bounded or quantities.balls:
            return None
        least, most = (recourse.limit + end for end in reach(recourse.shift, region.low, region.high))
        balances = recourse.equal & (least >= 0)
        # A price's own limit is one more lane.
        matrix = sparse.hstack([recourse.matrix, identity(len(least))[:, balances]], format="csr")
        paths = Paths(np.r_[recourse.cost, dual.prices.upper[balances]], matrix, balances)
        certain = np.where(np.isin(np.arange(len(least)), paths.priced), least, 0.0)
        count = len(paths.kept)
        suits = 0 < count <= _MOST_TOLLS and np.count_nonzero(certain) >= _DEMANDS_FOR_A_TOLL * count
        return (
            cls(dual, quantities, paths, certain)
            if suits and certain.sum() >= share * most[paths.priced].sum()
            else None
        )

    def __init__(self, dual: Dual, quantities: Polytope, paths: Paths, certain: Array) -> None:
        recourse, prices, kept = dual.recourse, dual.prices, paths.kept
        self.quantities, self._paths, self._pricing = quantities, paths, recourse.pricing
        own = abs(prices.rows[:, paths.priced]).sum(axis=1) == 0
        rows, limits = prices.rows[own][:, kept], prices.limits[own]
        self.tolls = Polytope(rows, limits, prices.lower[kept], prices.upper[kept], prices.size[kept])
        self.start = np.clip(0.0, self.tolls.lower, self.tolls.upper)
        self._offset, self._size = recourse.offset, prices.size
        rest = sparse.hstack([(recourse.limit - certain)[:, None], recourse.shift], format="csr")
        self._rest = sparse.csr_array(rest @ quantities.to_point)
        self._rest.resize(len(certain), 1 + len(quantities.lower))  # The budgets' helpers cost nothing.
        self._most = certain + abs(self._rest) @ np.r_[1.0, np.maximum(-quantities.lower, quantities.upper)]

        members, first = np.flatnonzero(certain), paths.at(self.start)[1]
        # A toll of this size makes a typical path about twice as dear.
        asks, uses = np.abs(first[members, 0]), np.abs(first[members, 1:]).max(axis=1)
        self._stride = float(np.median(asks[uses > 0] / uses[uses > 0])) if uses.any() else np.inf
        savings = [(paths.at(tolls)[1] - first)[members] @ np.r_[1.0, tolls] for tolls in self.around(2.0)]
        count = min(_CLUSTERS_FOR_A_TOLL * len(kept), _MOST_CLUSTERS)
        cluster = _clusters(np.square(savings).T, certain[members], count)
        self.amounts = np.bincount(cluster, certain[members])
        shares = certain[members] / self.amounts[cluster]
        self._means = sparse.csr_array((shares, (cluster, members)), (len(self.amounts), len(certain)))

    def around(self, strides: float) -> Array:
        """Tolls that differ from `start` in one place, or in all."""
        lower, upper = self.tolls.lower, self.tolls.upper
        directions = np.vstack([np.eye(len(lower)), np.ones(len(lower))])
        steps = directions * np.minimum(strides * self._stride, upper - lower)
        return np.unique(np.clip(self.start + np.r_[steps, -steps], lower, upper), axis=0)

    def cuts(self, tolls: Array) -> Array:
        """For each cluster, a row whose product with (1, any tolls) is at least its mean price, and exact at these."""
        return self._means @ self._paths.at(tolls)[1]

    def prices(self, tolls: Array) -> Array:
        """The price of each of the region's quantities."""
        return self._pricing @ self._paths.prices(tolls)

    def objective(self, reference: Array) -> sparse.csr_array:
        """The matrix O for which cost is at most (1, prices) @ O @ (1, x), with paths pinned at these tolls."""
        pinned = self._paths.at(reference)[1]
        largest = self._size + np.abs(pinned) @ np.r_[1.0, np.maximum(-self.tolls.lower, self.tolls.upper)]
        constant = np.r_[self._offset + PRICE * largest @ self._most, 0 * reference, self.amounts]
        varying = sparse.csr_array(pinned.T) @ self._rest
        varying.resize(len(constant), varying.shape[1])
        return sparse.csr_array(varying + sparse.csr_array(constant[:, None]) @ identity(varying.shape[1])[[0]])


def _clusters(features: Array, weights: Array, count: int) -> Array:
    """Lloyd's method on the features' directions. The clusters are numbered without gaps."""
    if len(features) <= count:
        return np.arange(len(features))
    features = features / np.maximum(np.linalg.norm(features, axis=1, keepdims=True), 1e-300)
    seeds = np.argsort(np.random.default_rng(0).exponential(size=len(weights)) / weights)
    distinct = np.sort(np.unique(features[seeds].round(3), axis=0, return_index=True)[1])
    centres = features[seeds[distinct[:count]]]
    for _ in range(6):
        cluster = np.unique(vq(features, centres)[0], return_inverse=True)[1]
        members = sparse.csr_array((weights, (cluster, np.arange(len(weights)))))
        centres = members @ features / members.sum(axis=1)[:, None]
    return cluster
