"""Branching that uses the few values which a quantity can take at a vertex, as under a budget."""

import math

import numpy as np

from robustcap.algorithms.proof.polytope import Polytope
from robustcap.algorithms.proof.tree import Branch, Tree
from robustcap.matrix.program import Array
from robustcap.tolerances import POINT
from robustcap.uncertainty.region.composed import Composed
from robustcap.uncertainty.region.lattice import Lattice
from robustcap.uncertainty.region.region import Region

_LEAST_SHARE = 0.02
"""A quantity that accounts for less of the relaxation's gain is not worth a branch of its own."""


def vertex_values(region: Region) -> dict[int, Array]:
    """For the variables of the set's polytope, the values that each can take at a vertex. Empty if not known."""
    inner, first = (region.inner, len(region.failures)) if isinstance(region, Composed) else (region, 0)
    if (lattice := Lattice.of(inner)) is None:
        return {}
    steps = (lattice.moves @ lattice.levels).tolil().data
    return {first + j: np.unique(start + np.r_[0.0, steps[j]]) for j, start in enumerate(lattice.origin) if steps[j]}


class LatticeTree(Tree):
    """The worst case is at a vertex, so a split may leave out all that lies between two of a quantity's `values`.

    A run pauses once there are more than `most_branches`.
    """

    values: dict[int, Array]
    most_branches = math.inf

    @property
    def _useful(self) -> bool:
        return self.branches <= self.most_branches and super()._useful

    def _children(self, branch: Branch) -> list[Branch]:
        if (halves := self._halves(branch)) is None:
            return super()._children(branch)
        warm = branch.splitting.warm_start() if branch.splitting else None
        parts = (half.tightened() for half in halves)
        return [Branch(branch.prices, part, branch.bound, branch.depth + 1, warm) for part in parts if part]

    def _halves(self, branch: Branch) -> list[Polytope] | None:
        """Either side of the mean of the quantity that gains most by moving with its own price."""
        quantities, moments = branch.quantities, branch.moments
        if moments is None or not self.values:
            return None
        count, mean = self._pricing.shape[0], moments[0, 1:]
        covariance = moments[1:, 1 : count + 1] - np.outer(moments[1:, 0], mean[:count])
        gains = np.abs(self._pricing.multiply(covariance.T).sum(axis=1))
        chosen = int(np.argmax(gains))
        if chosen not in self.values or not gains[chosen] > _LEAST_SHARE * gains.sum():
            return None
        values = self.values[chosen]
        lower, upper, near = quantities.lower[chosen], quantities.upper[chosen], POINT * np.ptp(values)
        # The gap nearest to the mean, of those that the branch reaches into.
        gaps = np.flatnonzero((values[1:] > lower + near) & (values[:-1] < upper - near))
        if not len(gaps):
            return None
        gap = np.clip(np.searchsorted(values, mean[chosen]) - 1, gaps[0], gaps[-1])
        along = (np.arange(len(mean)) == chosen).astype(float)
        return [quantities.cut(along, values[gap]), quantities.cut(-along, -values[gap + 1])]
