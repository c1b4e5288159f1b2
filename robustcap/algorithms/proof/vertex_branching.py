"""Branching that uses the few values which a quantity can take at a vertex, as under a budget."""

import numpy as np
from scipy import sparse

from robustcap.algorithms.proof.polytope import Polytope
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


def split_between_values(
    quantities: Polytope, known: dict[int, Array], pricing: sparse.csr_array, moments: Array
) -> list[Polytope] | None:
    """Either side of the mean of the quantity that gains most by moving with its own price.

    The worst case is at a vertex, so all that lies between two of its `known` values may be left out.
    """
    count, mean = pricing.shape[0], moments[0, 1:]
    covariance = moments[1:, 1 : count + 1] - np.outer(moments[1:, 0], mean[:count])
    gains = np.abs(pricing.multiply(covariance.T).sum(axis=1))
    chosen = int(np.argmax(gains))
    if chosen not in known or not gains[chosen] > _LEAST_SHARE * gains.sum():
        return None
    values = known[chosen]
    lower, upper, near = quantities.lower[chosen], quantities.upper[chosen], POINT * np.ptp(values)
    # The gap nearest to the mean, of those that the branch reaches into.
    gaps = np.flatnonzero((values[1:] > lower + near) & (values[:-1] < upper - near))
    if not len(gaps):
        return None
    gap = np.clip(np.searchsorted(values, mean[chosen]) - 1, gaps[0], gaps[-1])
    along = (np.arange(len(mean)) == chosen).astype(float)
    return [quantities.cut(along, values[gap]), quantities.cut(-along, -values[gap + 1])]
