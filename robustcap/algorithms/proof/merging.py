"""Fewer quantities with the same reach: those that differ only in what a unit of them costs become a few."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from robustcap.algorithms.proof.polytope import Polytope
from robustcap.algorithms.proof.splitting import WarmStart
from robustcap.backends.highs import Highs
from robustcap.clock import Clock
from robustcap.matrix.builder import diagonal, identity
from robustcap.matrix.program import Array, Program


@dataclass(frozen=True)
class Merged:
    """Each x of the set has a point `shares` @ (x - its lower limits) in `quantities`, with the same objective.

    A quantity whose cost lies between two of the few is shared between them, so that its cost is kept too.
    """

    quantities: Polytope
    objective: sparse.csr_array
    shares: sparse.csr_array

    @classmethod
    def of(cls, whole: Polytope, objective: sparse.csr_array, prices: Array, rents: Array) -> "Merged":
        """For the objective (1, any prices) @ `objective` @ (1, x), over a set without balls.

        The few of a kind are its cheapest, its dearest, and the one that breaks even at these prices and at these
        rents on the set's rows. So nothing is lost there.
        """
        count, width = len(whole.lower), whole.upper - whole.lower
        kind = _kinds(sparse.vstack([objective[1:, 1:], whole.rows], format="csc"))
        cost = objective[[0], 1:].toarray().ravel()
        least, most = np.full(count, np.inf), np.full(count, -np.inf)
        np.minimum.at(least, kind, cost)
        np.maximum.at(most, kind, cost)
        even = np.clip(rents @ whole.rows - prices @ objective[1:, 1:], least, most)[kind]
        below, above = np.where(cost < even, least[kind], even), np.where(cost < even, even, most[kind])
        upper_share = np.divide(cost - below, above - below, out=np.zeros(count), where=above > below)
        share, source = np.r_[1 - upper_share, upper_share], np.tile(np.arange(count), 2)
        used = (share > 0) & (width[source] > 0)
        few, target = np.unique(kind[source[used]] + 1j * np.r_[below, above][used], return_inverse=True)
        shares, model = sparse.csr_array((share[used], (target, source[used])), (len(few), count)), few.real.astype(int)
        upper, same = shares @ width, identity(len(few) + 1)
        rows, limits = whole.rows[:, model], whole.limits - whole.rows @ whole.lower
        varying = sparse.vstack([sparse.csr_array(few.imag[None]), objective[1:, 1 + model]])
        return cls(
            Polytope(rows, limits, 0 * upper, upper, upper, (), same, same, sparing=False),
            sparse.hstack([(objective @ np.r_[1.0, whole.lower])[:, None], varying], format="csr"),
            shares,
        )

    def rents(self, prices: Array, clock: Clock) -> Array:
        """What one more unit on each of the set's rows would add at these prices."""
        set_, worth = self.quantities, (np.r_[1.0, prices] @ self.objective)[1:]
        program = Program.of(set_.rows, cost=-worth, row_upper=set_.limits, lower=set_.lower, upper=set_.upper)
        solution = Highs().open(program).estimate(clock, duals=True)
        return -solution.duals if solution.found else np.zeros(len(set_.limits))

    def carried(self, warm: WarmStart, old: "Merged", width: Array) -> WarmStart:
        """An iterate for `old`, in this one's terms. A new quantity takes after those that its members were in."""
        overlap = self.shares @ diagonal(width) @ old.shares.T
        sizes, old_sizes = self.quantities.upper, old.quantities.upper
        moments = np.c_[warm.moments[:, 0], (overlap @ (warm.moments[:, 1:] / old_sizes).T).T]
        mean, rows = diagonal(1 / sizes) @ overlap, len(self.quantities.limits)
        # Names run over the lower limits, the upper limits and the rows. The last of all, -1, is the constant.
        names = sparse.block_diag([mean, mean, identity(rows + 1)], format="csc")[:, warm.names[1]]
        spans, old_spans = (np.r_[s, s, np.ones(rows + 1)] for s in (sizes, old_sizes))
        known = np.flatnonzero(names.sum(axis=1) > 0)
        names = sparse.csr_array(names)[known]
        scales = names @ (warm.scales[1] * old_spans[warm.names[1]]) / names.sum(axis=1) / spans[known]
        multipliers = (
            (diagonal(1 / scales) @ names @ diagonal(warm.scales[1])).astype(np.float32) @ warm.multipliers.T
        ).T
        known[-1] = -1
        return replace(
            warm,
            names=(warm.names[0], known),
            scales=(warm.scales[0], scales),
            moments=moments,
            multipliers=multipliers,
        )


def _kinds(columns: sparse.csc_array) -> Array:
    """For each column, the first one that equals it."""
    marks = np.random.default_rng(0).random(columns.shape[0]) @ columns
    _, first, place = np.unique(marks, return_index=True, return_inverse=True)
    kind = first[place]
    return np.where(abs(columns - columns[:, kind]).sum(axis=0) == 0, kind, np.arange(len(kind)))
