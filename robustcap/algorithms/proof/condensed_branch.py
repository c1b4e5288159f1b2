"""A branch of the tolls, which relaxes the condensed problem and fits that to itself as it goes.

Each pass reads the relaxation's solution as a mixture of tolls. It adds the routings that are cheaper at those, drops
the idle ones, and moves the pins towards the mean. As branches shrink, pins and routings become exact.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from robustcap.algorithms.context import Context
from robustcap.algorithms.proof.branch import STEPS, Branch
from robustcap.algorithms.proof.branching import split_tolls
from robustcap.algorithms.proof.condensing import Condensed
from robustcap.algorithms.proof.merging import Merged
from robustcap.algorithms.proof.polytope import Polytope, products
from robustcap.algorithms.proof.routings import Routings
from robustcap.algorithms.proof.splitting import Splitting, WarmStart
from robustcap.matrix.program import Array

_PASSES = (8, 2)
"""The least passes that the root gets before it is split, and that any other branch gets."""
_PATIENCE = 8
"""Further passes after which a branch is split however it stands."""
_RIPE = 0.25
_PIN_RATE = 0.25
_TRIALS = 24
_IDLE = 0.015
"""A routing with less than this share of its cluster's multipliers is dropped."""
_WORTH_ADDING = 0.015
"""What a new routing must gain, as a share of its cluster's part of the gap."""


@dataclass(eq=False)
class CondensedBranch(Branch):
    """Paths are pinned at the tolls `reference`. `mean` is the last solution's prices."""

    problem: Condensed = field(repr=False)
    tolls: Polytope
    routings: Routings
    reference: Array
    mean: Array
    merged: Merged
    warm: WarmStart | None = None
    passes: int = 0

    @classmethod
    def root(cls, problem: Condensed, bound: float) -> "CondensedBranch":
        start, whole = problem.start, problem.quantities
        routings, trials = Routings.of(problem.cuts(start)), np.r_[problem.around(1.0), problem.tolls.lower[None]]
        weights = 1 / (np.linalg.norm(trials - start, axis=1, keepdims=True) + 1e-300)
        routings = routings.with_cheaper(trials, np.array([problem.cuts(tolls) for tolls in trials]), weights, most=4)
        mean = np.r_[start, 0 * problem.amounts]
        merged = Merged.of(whole, problem.objective(start), mean, np.zeros(len(whole.limits)))
        return cls(problem, problem.tolls, routings, start, mean, merged, bound=bound)

    @property
    def products(self) -> int:
        quantities = self.merged.quantities
        return len(self.routings.owners) * (len(quantities.limits) + 2 * len(quantities.lower))

    def hint(self) -> Array:
        return self.problem.prices(self.mean[: len(self.reference)])

    def forget(self) -> None:
        self.warm = None

    def work(self, context: Context, cutoff: float, seconds: float) -> list["CondensedBranch"]:
        while True:
            splitting = self._splitting(context)
            if not self._advance(splitting, STEPS, context) or self.bound <= cutoff:
                return [self]
            self._learn(splitting, cutoff)
            # Branching pays once more passes have less left to gain than a cut has.
            nearly_solved = self.bound - splitting.estimate < _RIPE * (splitting.estimate - cutoff)
            if self.passes >= _PASSES[self.depth > 0] + (0 if nearly_solved else _PATIENCE):
                return self._children()
            if (seconds := seconds - STEPS * splitting.step_seconds) <= STEPS * splitting.step_seconds:
                return [self]

    def _splitting(self, context: Context) -> Splitting:
        whole, old = self.problem.quantities, self.merged
        prices = np.r_[self.reference, self.mean[len(self.reference) :]]
        self.merged = Merged.of(whole, self.problem.objective(self.reference), prices, old.rents(prices, context.clock))
        self.warm = self.warm and self.merged.carried(self.warm, old, whole.upper - whole.lower)
        factors = self.routings.factor(self.tolls), self.merged.quantities.factor
        return Splitting(*factors, products(self.merged.objective, *factors), self.warm)

    def _learn(self, splitting: Splitting, cutoff: float) -> None:
        problem, routings, count = self.problem, self.routings, len(self.reference)
        self.warm = warm = splitting.warm_start()
        self.mean, self.passes = warm.moments[1:, 0].copy(), self.passes + 1
        self.mean[:count] = np.clip(self.mean[:count], self.tolls.lower, self.tolls.upper)
        rate = _PIN_RATE if self.depth else 1.2 * _PIN_RATE / (1 + self.passes / 4)
        self.reference = self.reference + rate * (self.mean[:count] - self.reference)

        # Weighted by one slack of the set, the solution has other mean prices. Each cluster leans on a few of these.
        weighted = splitting.factors[0].expand @ splitting.weighted_prices()
        mass = weighted[0] / weighted[0].max()
        leaning = routings.multipliers(warm)
        pull = (routings.by_cluster @ leaning) * mass * (mass > 0.02)
        chance = problem.amounts @ (pull / np.maximum(pull.sum(axis=1, keepdims=True), 1e-300))
        drawn = np.argsort(-chance / np.random.default_rng(self.passes).exponential(size=len(chance)))[:_TRIALS]
        drawn = drawn[chance[drawn] > 0]
        points = np.r_[(weighted[1:, drawn] / weighted[0, drawn]).T, self.mean[None]]
        trials = np.clip(points[:, :count], self.tolls.lower, self.tolls.upper)
        cuts = np.array([problem.cuts(tolls) for tolls in trials])
        weights = np.r_[mass[drawn], 1.0][:, None] * problem.amounts
        least = _WORTH_ADDING * (self.bound - cutoff) / len(problem.amounts)
        grown = routings.with_cheaper(trials, cuts, weights, most=2, claimed=points[:, count:], least=least)
        use = leaning.sum(axis=1)
        idle = use < _IDLE * (routings.by_cluster @ use)[routings.owners]
        self.routings = grown.without(np.flatnonzero(idle & (self.depth + self.passes > 1)))

    def _children(self) -> list["CondensedBranch"]:
        assert self.warm is not None
        count = len(self.reference)
        moments = self.warm.moments[: 1 + count]
        loads = self.merged.objective[1 : 1 + count] @ moments.T
        covariance = loads[:, 1:] - np.outer(loads[:, 0], moments[1:, 0])
        halves = (half.tightened() for half in split_tolls(self.tolls, covariance, self.mean[:count], self.depth))
        child = replace(self, depth=self.depth + 1, passes=0)
        return [replace(child, tolls=h, reference=np.clip(self.reference, h.lower, h.upper)) for h in halves if h]
