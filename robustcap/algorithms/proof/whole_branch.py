"""A branch that relaxes the products of all prices with all quantities."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from robustcap.algorithms.context import Context
from robustcap.algorithms.proof.branch import STEPS, Branch
from robustcap.algorithms.proof.branching import split
from robustcap.algorithms.proof.polytope import Polytope
from robustcap.algorithms.proof.price_limits import Dual
from robustcap.algorithms.proof.product_lp import solve_product_lp
from robustcap.algorithms.proof.splitting import Splitting, WarmStart
from robustcap.algorithms.proof.vertex_branching import split_between_values, vertex_values
from robustcap.matrix.program import Array
from robustcap.uncertainty.region.region import Region

_EXACT_UP_TO = 25_000
"""Products up to which the LP solver takes over a branch on which splitting is slow.

Without price limits splitting is weaker, and the LP solver has the smallest branches from the start.
"""
_SIFT_FROM = 150_000
_IDLE = 0.01
"""In larger branches, a lane that was dearer than the best by this share of the prices' range is left out."""
_PATIENCE = 2500
"""Steps after which a branch is split, or handed to the LP solver, however it stands."""


@dataclass(eq=False)
class WholeBranch(Branch):
    """`pricing` turns the dual's prices into those of the set's own variables. `values` is from `vertex_values`.

    The prices' rows named in `idle` are left out of the splitting, until a solution comes near them again.
    """

    dual: Dual = field(repr=False)
    pricing: sparse.csr_array = field(repr=False)
    values: dict[int, Array] = field(repr=False)
    prices: Polytope
    quantities: Polytope
    idle: Array = field(default_factory=lambda: np.zeros(0), repr=False)
    warm: WarmStart | None = None
    splitting: Splitting | None = None
    moments: Array | None = field(default=None, repr=False)

    @classmethod
    def root(cls, dual: Dual, region: Region, quantities: Polytope, bound: float) -> "WholeBranch":
        assert quantities.to_point is not None
        pricing = sparse.csr_array(quantities.to_point[1:, 1:].T @ dual.recourse.pricing)
        return cls(dual, pricing, vertex_values(region), dual.prices, quantities, bound=bound)

    @property
    def products(self) -> int:
        return self.prices.factor.slacks.shape[0] * self.quantities.factor.slacks.shape[0]

    def hint(self) -> Array | None:
        return None if self.moments is None else self.dual.recourse.pricing @ self.moments[1:, 0]

    def forget(self) -> None:
        self.warm = self.splitting = self.moments = None

    def work(self, context: Context, cutoff: float, seconds: float) -> list["WholeBranch"]:
        prices, quantities, splitting = self.prices.factor, self.quantities.factor, self.splitting
        slow = splitting is not None and splitting.iterations >= _PATIENCE
        if self.products <= (_EXACT_UP_TO if slow else 0 if self.prices.bounded else _EXACT_UP_TO // 5):
            relaxed = solve_product_lp(prices, quantities, self.dual.objective(prices, quantities), context)
            self.bound, self.moments = min(self.bound, relaxed.bound), relaxed.moments
            return [self] if self.bound <= cutoff or context.clock.expired else self._children()
        if splitting is None:
            prices = prices.only(~np.isin(prices.names, self.idle))
            splitting = Splitting(prices, quantities, self.dual.objective(prices, quantities), self.warm)
            self.splitting, self.warm = splitting, None
        steps = max(STEPS, int(seconds / splitting.step_seconds))
        if not self._advance(splitting, steps, context, self.prices.bounded):
            return [self]
        self.moments = splitting.moments
        # Branching pays once more steps have less left to gain than a cut has.
        nearly_solved = self.bound - splitting.estimate < 0.4 * (splitting.estimate - cutoff)
        ripe = nearly_solved and (self.depth > 0 or splitting.iterations > STEPS)
        return self._children() if self.bound > cutoff and (ripe or slow) else [self]

    def _children(self) -> list["WholeBranch"]:
        warm = self.splitting.warm_start() if self.splitting else None
        child, children = replace(self, depth=self.depth + 1, warm=warm, splitting=None, moments=None), []
        if self.splitting and self.prices.bounded and self.products > _SIFT_FROM:
            child.idle = self.splitting.idle(self.prices.factor, _IDLE)
        known, moments = self.values, self.moments
        if (
            known
            and moments is not None
            and (ends := split_between_values(self.quantities, known, self.pricing, moments))
        ):
            return [replace(child, quantities=part) for half in ends if (part := half.tightened())]
        for halves in split(self.prices, self.quantities, self.pricing, self.moments, self.depth):
            prices = halves[0] if halves[0] is self.prices else self.dual.tightened(halves[0])
            quantities = halves[1] if halves[1] is self.quantities else halves[1].tightened()
            if prices and quantities:
                children.append(replace(child, prices=prices, quantities=quantities))
        return children
