"""Benders cuts: for one demand and one set of duals, a limit below the routing's cost that is linear in the design."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from robustcap.algorithms.context import Context
from robustcap.algorithms.planning.blend import Blend
from robustcap.backends.split_session import open_apart
from robustcap.clock import Clock
from robustcap.formulations.stages import Recourse, Stages
from robustcap.matrix.builder import positive_part
from robustcap.matrix.program import Array
from robustcap.tolerances import PRICE, ROUNDING
from robustcap.uncertainty.region.region import Maximiser, Region


@dataclass(frozen=True)
class Cut:
    """Row i of `planes` @ (1, a design with whole binaries) is at most the cost of part i of the routing at `point`.

    The last `nominal_parts` rows are for the nominal demand instead.
    """

    planes: Array
    point: Array
    nominal_parts: int = 0


class Cutter:
    """Routes demand over designs whose binaries may be fractions.

    A site that is open by a share may fill that share of each demand, which makes the cuts far stronger than its
    capacity alone does. `groups` gives each column its part of the cost. Demand that a design cannot serve is met from
    nowhere at `last_resort`, which only lowers the cost. The routing's own costs count `weight` times. The cuts are
    for the set, or for `only` one demand.
    """

    def __init__(
        self,
        stages: Stages,
        region: Region,
        context: Context,
        groups: Array,
        last_resort: float,
        weight: float = 1.0,
        only: Array | None = None,
    ) -> None:
        whole, peak = (
            replace(stages.recourse, cost=weight * stages.recourse.cost),
            region.high if only is None else only,
        )
        is_link = np.array([name == "flow_if_open" for name, _ in whole.row_labels], dtype=bool)
        recourse = whole.part(np.flatnonzero(~is_link), np.arange(len(whole.cost)))
        fills = positive_part(recourse.matrix)
        is_end = recourse.equal & (np.diff(positive_part(-recourse.matrix).indptr) == 0)
        ends, self._provides = sparse.csc_array(fills.multiply(is_end[:, None])), stages.provides[~is_link]
        ends.eliminate_zeros()
        links = np.flatnonzero(is_link & (np.diff(stages.provides.indptr) == 1))
        lanes, first = np.unique(whole.matrix.indices[whole.matrix.indptr[links]], return_index=True)
        into = np.diff(ends.indptr)[lanes] == 1
        self._lanes = lanes[into].astype(np.int32)
        self._sites = stages.provides.indices[stages.provides.indptr[links[first[into]]]]
        self._heads, self._fills = (part[ends.indptr[self._lanes]] for part in (ends.indices, ends.data))

        self._row_groups = np.zeros(len(recourse.limit), dtype=int)
        entries = sparse.coo_array(recourse.matrix)
        self._row_groups[entries.row] = groups[entries.col]
        self.parts, self._lane_groups = int(groups.max(initial=0)) + 1, groups[self._lanes]
        if last_resort:
            recourse = recourse.with_last_resort(
                np.flatnonzero(recourse.equal & (recourse.limit + recourse.shift @ peak > 0)), last_resort
            )
        self._recourse, self._session = recourse, open_apart(context.solver, recourse.at(region.centre))
        self._columns = sparse.csr_array(recourse.matrix.T)
        self._sizes, self._rows = abs(self._columns), np.arange(len(recourse.limit), dtype=np.int32)
        self._furthest: Maximiser = region.maximiser(context.solver) if only is None else lambda _prices, _clock: peak
        self.solves = self._made = 0
        self.solve_seconds = 2e-3 + 5e-7 * recourse.matrix.nnz
        """A model of one solve's time, by which work is shared out."""

    @property
    def is_failing(self) -> bool:
        """As where limits on the routing leave many designs with none at all."""
        return self.solves > 20 + 1.25 * self._made

    def built(self, design: Array) -> Recourse:
        """The routing for a design with whole binaries."""
        recourse = replace(self._recourse, limit=self._recourse.limit + self._provides @ design)
        closed = self._lanes[design[self._sites] < 0.5]
        return recourse.part(self._rows, np.delete(np.arange(len(recourse.cost)), closed))

    def cut(self, design: Array, point: Array, clock: Clock, rough: float) -> Cut | None:
        """At the demand that is dearest at this one's prices. None if this one cannot be routed."""
        recourse, session, self.solves = self._recourse, self._session, self.solves + 1
        wanted = recourse.limit + recourse.shift @ point
        limit, shares = wanted + self._provides @ design, np.clip(design[self._sites], 0.0, 1.0) / self._fills
        session.set_rows(self._rows, np.where(recourse.equal, limit, -np.inf), limit)
        # A limit that could only just bind would leave the duals a useless choice.
        most = np.where(design[self._sites] > 1 - 1e-9, np.inf, shares * np.maximum(wanted[self._heads], 0.0))
        session.set_columns(self._lanes, np.zeros(len(most)), most)
        solution = session.estimate(clock, duals=True, rough=rough).finished()
        if not solution.found:
            return None
        duals = np.where(recourse.equal, solution.duals, np.minimum(solution.duals, 0.0))
        reduced = recourse.cost - self._columns @ duals
        savings, reduced[self._lanes] = np.minimum(reduced[self._lanes], 0.0), 0.0
        if (reduced < -PRICE * (np.abs(recourse.cost) + self._sizes @ np.abs(duals))).any():
            return None
        self._made += 1
        mean = duals + np.bincount(self._heads, savings * shares, len(duals))
        dearest = self._furthest(recourse.pricing @ mean, clock)
        return Cut(self._planes(duals, savings, dearest), dearest)

    def _planes(self, duals: Array, savings: Array, point: Array) -> Array:
        recourse, shape = self._recourse, (self.parts, self._provides.shape[1])
        wanted = recourse.limit + recourse.shift @ point
        by_part = sparse.csr_array((duals, (self._row_groups, self._rows)), (self.parts, len(duals)))
        saved = savings * np.maximum(wanted[self._heads], 0.0) / self._fills
        slopes = np.bincount(self._lane_groups * shape[1] + self._sites, saved, shape[0] * shape[1]).reshape(shape)
        constant = by_part @ wanted - 8 * ROUNDING * (abs(by_part) @ np.abs(wanted))
        return np.c_[constant, slopes + (by_part @ self._provides).toarray()]


class BlendCutter(Cutter):
    """The nominal routing makes further parts of the cost. `last_resort` keeps its price whatever the weight, so the
    cuts ask that every demand be served even where the worst cost has no say.
    """

    def __init__(
        self, stages: Stages, region: Region, context: Context, groups: Array, last_resort: float, blend: Blend
    ) -> None:
        super().__init__(stages, region, context, groups, last_resort, 1 - blend.weight)
        self._nominal = Cutter(stages, region, context, groups, last_resort, blend.weight, only=blend.point)
        self._point, self.solve_seconds = blend.point, 1.5 * self.solve_seconds
        self._latest: tuple[tuple[bytes, float], Cut | None] | None = None

    @property
    def is_failing(self) -> bool:
        return super().is_failing or self._nominal.is_failing

    def cut(self, design: Array, point: Array, clock: Clock, rough: float) -> Cut | None:
        # A design is mostly cut at several demands in a row.
        if self._latest is None or self._latest[0] != (design.tobytes(), rough):
            self._latest = (design.tobytes(), rough), self._nominal.cut(design, self._point, clock, rough)
        if (nominal := self._latest[1]) and (worst := super().cut(design, point, clock, rough)):
            return Cut(np.r_[worst.planes, nominal.planes], worst.point, len(nominal.planes))
        return None
