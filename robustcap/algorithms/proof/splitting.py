"""The product relaxation, solved by Douglas-Rachford splitting.

With price slacks F @ (1, p) >= 0 and quantity slacks G @ (1, q) >= 0, the relaxation is

    maximise <C, M>  subject to  F @ M @ G.T >= 0  and  M[0, 0] = 1,

where M stands for the products (1, p)(1, q).T. As an LP it has a row for every pair of slacks. But its normal
equations are (F.T F) M (G.T G) = B, so a step needs only two small inverses and a few passes over F @ M @ G.T.
The steps are anchored and restarted as in Halpern's method. No step is trusted: `certificate` makes the bound.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, pairwise

import numpy as np
from scipy import sparse

from robustcap.algorithms.proof.inverse import Inverse
from robustcap.algorithms.proof.polytope import Factor
from robustcap.clock import Clock
from robustcap.matrix.builder import diagonal
from robustcap.matrix.program import Array

_BLOCK = 240_000
"""Entries handled at once, so that the passes over them stay in the processor's cache."""
_DOUBLE_UP_TO = 30_000
"""Small relaxations are the ones that close to many digits. Larger ones run twice as fast in single precision."""


@dataclass(frozen=True)
class WarmStart:
    """A branch's last iterate, in terms that its children share: row names, and the case's own units."""

    names: tuple[Array, Array]
    scales: tuple[Array, Array]
    moments: Array
    multipliers: Array
    penalty: float


class Splitting:
    """One branch's iteration. Its state is Z = slack products - multipliers / penalty, in blocks of columns."""

    def __init__(self, prices: Factor, quantities: Factor, objective: Array, warm: WarmStart | None) -> None:
        # Single precision suits any currency once the objective's varying part has length 1.
        self.unit = float(np.linalg.norm(objective.ravel()[1:])) or 1.0
        self.factors, self.objective = (prices, quantities), objective / self.unit
        self.iterations = 0
        height, width = prices.slacks.shape[0], quantities.slacks.shape[0]
        self._kind = np.float64 if height * width <= _DOUBLE_UP_TO else np.float32
        pieces = -(-quantities.plain // max(_BLOCK // height, 24))
        edges = np.linspace(0, quantities.plain, pieces + 1).astype(int)
        self._spans = [slice(a, b) for a, b in pairwise(edges)] + list(quantities.cones)
        self._plain = pieces
        if warm is None:
            self.weights = [np.ones(height), np.ones(width)]
            self._prepare()
            self._moments = np.zeros(objective.shape, self._kind)
            self._moments[0, 0] = 1
            self._state = list(self._products(self._moments))
            self.penalty = 0.4 / float(np.sqrt(sum(np.vdot(z, z) for z in self._state)))
        else:
            self._inherit(warm)

    def _inherit(self, warm: WarmStart) -> None:
        places, self.weights = [], []
        for factor, names, scales in zip(self.factors, warm.names, warm.scales, strict=True):
            known = dict(zip(names.tolist(), range(len(names)), strict=True))
            place = np.array([known.get(name, -1) for name in factor.names.tolist()])
            places.append(place)
            self.weights.append(np.where(place >= 0, scales[place] / factor.unit, 1.0))
        self._prepare()
        self.penalty = warm.penalty / self.unit
        self._moments = (self.factors[0].reduce @ warm.moments @ self.factors[1].reduce.T).astype(self._kind)
        rows, columns = places
        inherited = warm.multipliers[rows] * (rows >= 0)[:, None]
        self._state = []
        for index, (span, products) in enumerate(zip(self._spans, self._products(self._moments), strict=True)):
            held = inherited[:, columns[span]] * (columns[span] >= 0)
            slack = self._inside(index, products) * (held == 0 if index < self._plain else 1)
            self._state.append(np.ascontiguousarray(slack - held, self._kind))

    def _prepare(self) -> None:
        """Weigh the rows, and invert the two small matrices."""
        pairs = zip(self.weights, self.factors, strict=True)
        self.slacks = [sparse.csr_array(diagonal(weights) @ factor.slacks) for weights, factor in pairs]
        self.inverses = [Inverse.of(side) for side in self.slacks]
        self._f, self._g = (side.astype(self._kind) for side in self.slacks)
        self._f_back, self._g_back = sparse.csr_array(self._f.T), sparse.csr_array(self._g.T)
        self._f_inverse, self._g_inverse = (inverse.astype(self._kind) for inverse in self.inverses)
        self._corner = np.outer(self._f_inverse.first_row(), self._g_inverse.first_row())
        self._corner /= self._corner[0, 0]

    def _products(self, moments: Array) -> Iterator[Array]:
        half = self._g @ moments.T
        return (self._f @ half[span].T for span in self._spans)

    def _inside(self, index: int, block: Array) -> Array:
        """The nearest block that obeys its constraint: no negative entry, or every row in the cone."""
        if index < self._plain:
            return np.maximum(block, 0)
        length = np.linalg.norm(block[:, 1:], axis=1, keepdims=True)
        top = np.maximum((block[:, :1] + length) / 2, 0)
        moved = np.hstack([top, block[:, 1:] * (top / np.maximum(length, 1e-30))])
        return np.where(length <= block[:, :1], block, moved)

    def _reflect(self, index: int, block: Array) -> Array:
        """Across the nearest block that obeys. It may overwrite its argument."""
        return np.abs(block, out=block) if index < self._plain else 2 * self._inside(index, block) - block

    @property
    def step_seconds(self) -> float:
        """A model of one step's time. Work is shared out by this and not by the clock, so that runs repeat."""
        (height, n), (width, m) = self._f.shape, self._g.shape
        return 5e-5 + 2.3e-9 * height * width + 2e-11 * n * m * sum(inverse.work for inverse in self.inverses)

    def advance(self, steps: int, clock: Clock) -> None:
        """Take steps in epochs of growing length, each anchored at its own start."""
        goal = self.iterations + steps
        while self.iterations < goal and not clock.expired:
            if self.iterations:
                self._rebalance()
            epoch = min(30 + 0.4 * self.iterations, 200 + self.iterations / 8)
            epochs = max(round((goal - self.iterations) / epoch), 1)
            self._run_epoch((goal - self.iterations) // epochs, clock)

    def _run_epoch(self, steps: int, clock: Clock) -> None:
        """Step k works on k times its iterate, which turns Halpern's mean with the anchor into a plain sum.

        The last step adds the iterate in the anchor's place, and so is a plain Douglas-Rachford step. M is kept
        transposed, which suits the sparse products.
        """
        anchors = self._state
        reflected = [self._reflect(index, block.copy()) for index, block in enumerate(anchors)]
        # Solving for the change from the epoch's first iterate keeps the rounding of the inverses out of the answer.
        base, (f, g) = self._moments.T.copy(), self.slacks
        pull = (self.objective / self.penalty - f.T @ (f @ (g.T @ (g @ base.astype(float))).T)).astype(self._kind)
        pull, corner = pull.T.copy(), self._corner.T.copy()
        gathered = np.empty((self._g.shape[0], self._f.shape[1]), self._kind)
        for span, block in zip(self._spans, reflected, strict=True):
            gathered[span] = (self._f_back @ block).T
        for step in count(1):
            residual = self._g_back @ gathered
            residual /= step
            residual += pull
            residual[0, 0] = 0  # The constraint on M[0, 0] absorbs this entry, which dwarfs the others.
            moments = self._f_inverse.after(self._g_inverse @ residual)
            moments += (1 - base[0, 0] - moments[0, 0]) * corner
            moments += base
            self._moments, self.iterations = moments.T, self.iterations + 1
            steps = min(steps, step + 1) if clock.expired else steps
            for index, block in enumerate(self._products(2 * step * self._moments)):
                block -= reflected[index]
                block += anchors[index]
                if step >= steps - 1:
                    anchors[index] = block * (0.5 / step if step >= steps else 1.0)
                if step < steps:
                    reflected[index] = self._reflect(index, block)
                    gathered[self._spans[index]] = (self._f_back @ reflected[index]).T
            if step >= steps:
                return

    def _parts(self) -> Iterator[tuple[slice, Array, Array]]:
        """Each block's columns, slack products, and multipliers over the penalty."""
        for index, (span, block) in enumerate(zip(self._spans, self._state, strict=True)):
            slack = self._inside(index, block)
            yield span, slack, slack - block

    def _rebalance(self) -> None:
        """Give more weight to rows whose multipliers are large beside their slacks, and even out the two overall."""
        by_row, by_column = np.zeros((2, len(self.weights[0]))), np.zeros((2, len(self.weights[1])))
        for span, *pair in self._parts():
            for side, part in enumerate(pair):
                by_row[side] += np.einsum("ij,ij->i", part, part)
                by_column[side, span] = np.einsum("ij,ij->j", part, part)
        for cone in self.factors[1].cones:
            by_column[:, cone] = by_column[:, cone].mean(axis=1, keepdims=True)
        if not (by_row.any(axis=1).all() and np.isfinite(by_row).all() and by_column.any(axis=1).all()):
            return
        changes = []
        for weights, squares in zip(self.weights, (by_row, by_column), strict=True):
            slack, multiplier = np.sqrt(squares / squares.mean(axis=1, keepdims=True)) + 0.5
            wanted = np.clip(weights * (multiplier / slack) ** 0.25, 0.2, 5.0)
            changes.append((wanted / weights).astype(self._kind))
        parts = []
        for span, slack, multiplier in self._parts():
            scale = np.outer(changes[0], changes[1][span])
            parts.append((slack * scale, multiplier / scale))
        sizes = [float(np.sqrt(sum(np.vdot(part[side], part[side]) for part in parts))) for side in (0, 1)]
        change = float(np.clip(0.6 * sizes[1] / sizes[0], 0.1, 10) ** 0.5)
        self._state = [slack - multiplier / change for slack, multiplier in parts]
        self.penalty *= change
        self.weights = [weights * factor for weights, factor in zip(self.weights, changes, strict=True)]
        self._prepare()

    def multipliers(self) -> Array:
        """A multiplier for each product of weighted slacks, over the penalty."""
        return np.hstack([multiplier for _, _, multiplier in self._parts()])

    @property
    def estimate(self) -> float:
        """The objective at the last iterate. Near the relaxation's value, but no bound."""
        return self.unit * float(np.vdot(self.objective, self._moments))

    @property
    def moments(self) -> Array:
        """The last iterate in the case's units: the mean of (1, prices)(1, quantities).T."""
        return self.factors[0].expand @ self._moments.astype(float) @ self.factors[1].expand.T

    def weighted_prices(self) -> Array:
        """For each slack of the quantities, the last iterate's mean of (1, the price variables) times that slack."""
        return (self._g @ self._moments.T).T

    def idle(self, prices: Factor, margin: float) -> Array:
        """The names of the general rows, in this factor or left out of it, that the last iterate is well within."""
        weighted = self.weighted_prices()[:, : self.factors[1].plain]
        weighted = weighted[:, weighted[0] > 0.02 * weighted[0].max()]
        weighted, rows = weighted / weighted[0], prices.slacks[: prices.general].astype(self._kind)
        least = [(rows[start : start + 512] @ weighted).min(axis=1) for start in range(0, prices.general, 512)]
        return prices.names[: prices.general][np.concatenate([[], *least]) > margin]

    def warm_start(self) -> WarmStart:
        prices, quantities = self.factors
        scales = self.weights[0] * prices.unit, self.weights[1] * quantities.unit
        names = prices.names, quantities.names
        return WarmStart(names, scales, self.moments, self.multipliers(), self.penalty * self.unit)
