"""Reads the network back out of a recourse problem's matrices, so that price limits hold for whatever was compiled."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from robustcap.formulations.block import Keeps
from robustcap.formulations.stages import Recourse
from robustcap.matrix.builder import diagonal, positive_part
from robustcap.matrix.program import Array
from robustcap.tolerances import PRICE, ROUNDING

_NOISE = PRICE / 10
"""Tolls come from duals, so a cycle that costs nothing may seem to pay this share of its prices."""


@dataclass(frozen=True)
class FlowGraph:
    """Equality rows are nodes and the other rows are resources, which flows use up.

    A column is a flow that brings one unit to its `head` row, and takes `inputs` from other rows: one unit from one
    row if it moves goods, none if it starts them, and any amounts if it makes them. Index `root`, one past the rows,
    is the outside world. A column with neither a head nor inputs may buy relief on resources, at its cost.
    """

    recourse: Recourse
    head: Array
    inputs: sparse.csr_array

    @classmethod
    def of(cls, recourse: Recourse) -> "FlowGraph | None":
        """None unless the blocks keep to a network's rows, and the model adds none of another shape."""
        if Keeps.NETWORK_ROWS not in recourse.keeps:
            return None
        entries, (root, width) = sparse.coo_array(recourse.matrix), recourse.matrix.shape
        at_node = recourse.equal[entries.row]
        brings, takes, head = at_node & (entries.data == 1), at_node & (entries.data < 0), np.full(width, root)
        head[entries.col[brings]] = entries.row[brings]
        inputs = sparse.csr_array((-entries.data[takes], (entries.col[takes], entries.row[takes])), (width, root + 1))
        is_flow = head < root
        shaped = (
            at_node.sum() == is_flow.sum() + takes.sum()
            and is_flow[entries.col[takes]].all()
            and (recourse.cost[~is_flow] >= 0).all()
            and (recourse.shift[np.flatnonzero(recourse.equal)].data >= 0).all()
            and (recourse.limit[recourse.equal] >= 0).all()
            and not recourse.limit[recourse.equal & (np.diff(recourse.shift.indptr) == 0)].any()
        )
        return cls(recourse, head, inputs) if shaped else None

    @property
    def root(self) -> int:
        return len(self.recourse.limit)

    @cached_property
    def tail(self) -> Array:
        """The row from which a column takes one unit and nothing else. The root for all others."""
        entries, tail = sparse.coo_array(self.inputs), np.full(len(self.head), self.root)
        plain = (np.diff(self.inputs.indptr) == 1)[entries.row] & (entries.data == 1)
        tail[entries.row[plain]] = entries.col[plain]
        return tail

    @cached_property
    def _resource_entries(self) -> sparse.coo_array:
        entries = sparse.coo_array(self.recourse.matrix)
        kept = ~self.recourse.equal[entries.row]
        return sparse.coo_array((entries.data[kept], (entries.row[kept], entries.col[kept])), shape=entries.shape)

    @cached_property
    def uses(self) -> sparse.csr_array:
        """How much of each resource row each flow takes."""
        return positive_part(self._resource_entries)

    @cached_property
    def relief(self) -> sparse.csr_array:
        """How much of each resource row each column adds, of those that do nothing else."""
        only_adds = (self.head == self.root) & (self.uses.sum(axis=0) == 0)
        return positive_part(-self._resource_entries @ diagonal(only_adds))

    @cached_property
    def credits(self) -> sparse.csr_array:
        """The same for the other columns, as when a flow counts towards a minimum load."""
        return positive_part(positive_part(-self._resource_entries) - self.relief)

    @cached_property
    def is_capacity(self) -> Array:
        """The rows that only hold flows back, and that hold when nothing flows."""
        recourse, rising = self.recourse, np.diff(positive_part(-self.recourse.shift).indptr) == 0
        return ~recourse.equal & rising & (recourse.limit >= 0) & (np.diff(self.credits.indptr) == 0)

    @cached_property
    def is_plain(self) -> bool:
        """Whether there is nothing but flows, their capacities, and relief on those."""
        idle = self.uses.sum(axis=0)[self.head == self.root]
        return bool((self.recourse.equal | self.is_capacity).all() and not idle.any())

    @cached_property
    def cheapest(self) -> Array:
        """The least that each column can cost, with each credit at its greatest."""
        return self.recourse.cost - self.credits.T @ self.relief_price

    @cached_property
    def relief_price(self) -> Array:
        """For each row, what a unit of relief costs: no toll is ever higher. Infinite for a hard limit."""
        entries, price = sparse.coo_array(self.relief), np.full(self.root, np.inf)
        np.minimum.at(price, entries.row, self.recourse.cost[entries.col] / entries.data)
        return np.where(self.recourse.equal, 0.0, price)

    @cached_property
    def is_demand(self) -> Array:
        return self.recourse.equal & (np.diff(self.recourse.shift.indptr) > 0)

    def tolled(self, tolls: Array) -> Array:
        """The cost of each column when a unit of each resource costs its toll."""
        return self.recourse.cost + self.uses.T @ tolls

    @np.errstate(invalid="ignore")
    def distances(self, lengths: Array, start: float = np.inf, *, or_less: bool = False) -> Array | None:
        """The least cost of bringing a unit to each row, and no more than `start`.

        None on a negative cycle, unless `or_less` asks for no more than the cost of any way that repeats no row.
        """
        flows = np.flatnonzero((self.head < self.root) & np.isfinite(lengths))
        inputs, target, lengths = self.inputs[flows], self.head[flows], lengths[flows]
        distance = np.r_[np.full(self.root, start), 0.0]
        for _ in range(len(np.unique(inputs.indices)) + 2):
            reached = inputs @ distance + lengths
            better = reached + _NOISE * (inputs @ np.abs(distance) + np.abs(lengths)) < distance[target]
            if not better.any():
                return distance
            np.minimum.at(distance, target[better], reached[better])
        return distance if or_less else None

    @np.errstate(invalid="ignore")
    def passed_upstream(self, ceiling: Array, least: Array) -> Array:
        """For each row, a price at which no use of it pays, with other inputs at `least` and sales at `ceiling`."""
        entries, price = sparse.coo_array(self.inputs), np.maximum(ceiling, least)
        others = (self.inputs @ least)[entries.row] - entries.data * least[entries.col]
        head, paid = self.head[entries.row], self.cheapest[entries.row] + others
        for _ in range(self.root + 2):
            borne = (price[head] - paid) / entries.data
            noise = np.where(np.isfinite(borne), _NOISE * (np.abs(price[head]) + np.abs(paid)) / entries.data, 0.0)
            if not (higher := borne - noise > price[entries.col]).any():
                return price
            np.maximum.at(price, entries.col[higher], borne[higher])
        return np.full(len(price), np.inf)

    def pruned(self) -> Recourse:
        """Without the flows and nodes that nothing can reach, whose prices would be arbitrary."""
        recourse = self.recourse
        empty = (recourse.limit == 0) & (np.diff(recourse.shift.indptr) == 0) & np.isinf(self.relief_price)
        empty &= self.is_capacity
        blocked = self.uses.T @ empty.astype(float) > 0
        distance = self.distances(np.where(blocked, np.inf, 0.0))
        assert distance is not None
        cut_off = np.isinf(self.inputs @ distance)
        looping = np.where(cut_off & ~blocked & (self.tail < self.root), self.cheapest.clip(min=-1e100), np.inf)
        if self.distances(looping, start=0.0) is None:  # A loop that no supplier feeds may still pay, or meet a limit.
            return recourse
        columns = np.flatnonzero(~blocked & ~cut_off)
        rows = np.flatnonzero(np.diff(recourse.matrix[:, columns].indptr))
        return recourse.part(rows, columns)

    @cached_property
    def gates(self) -> dict[int, list[int]] | None:
        """If the problem is one min-cost flow: for each node, the resources that its entering flows share. Else None.

        That is so when every other resource belongs to a single flow, as with one product.
        """
        converts = self.inputs.nnz > (self.tail < self.root).sum()
        if converts or not self.is_plain or (np.diff(self.relief.tocsc().indptr) > 1).any():
            return None
        gates: dict[int, list[int]] = {}
        shared: dict[int, Array] = {}
        uses = self.uses
        for row in np.flatnonzero(np.diff(uses.indptr) > 1):
            span = slice(uses.indptr[row], uses.indptr[row + 1])
            columns, amounts = np.sort(uses.indices[span]), uses.data[span]
            node = int(self.head[columns[0]])
            same = np.array_equal(shared.setdefault(node, columns), columns)
            if not same or (self.head[columns] != node).any() or np.ptp(amounts):
                return None
            gates.setdefault(node, []).append(int(row))
        return gates

    @cached_property
    def layer(self) -> Array:
        """The hard limits, if every way to a row takes the same amount of them, all told. Otherwise none.

        Then lower each hard toll by one, and each price by that amount. The prices stay feasible, and gain the spare
        capacity, which is not negative if the demand can be served. So some optimal prices leave one without a toll.
        """
        hard, flows = np.isinf(self.relief_price), self.head < self.root
        takes = self.uses.T @ hard.astype(float)
        least = self.distances(takes) if self.is_plain and hard.any() else None
        if least is None or not np.isfinite(brought := (self.inputs @ least + takes)[flows]).all():
            return np.zeros(0, dtype=int)
        return np.flatnonzero(hard & (brought <= least[self.head[flows]] * (1 + ROUNDING)).all())

    def with_ceilings(self, ceilings: Array) -> Recourse:
        """Let each demand go unmet at its row's price, where that is finite."""
        rows = np.flatnonzero(self.is_demand & np.isfinite(ceilings[: self.root]))
        return replace(self.recourse.with_last_resort(rows, 0.0), cost=np.r_[self.recourse.cost, ceilings[rows]])

    def with_shortage(self) -> Recourse:
        """For one min-cost flow: let any demand go unmet, at a price so high that it never does when it can be met.

        One more unit travels a simple path, which enters each node once and meets an end node only after another.
        """
        recourse = self.recourse
        dearest = self.tolled(np.where(np.isfinite(self.relief_price), self.relief_price, 0.0))
        forwards, backwards = np.zeros(self.root + 1), np.zeros(self.root + 1)
        np.maximum.at(forwards, self.head, dearest)
        np.maximum.at(backwards, self.head, -recourse.cost)
        step = (forwards + backwards)[:-1]
        sends = np.isin(np.arange(self.root), self.tail)
        visits = 2 * sends.sum() + 2
        price = step[sends].sum() + np.sort(step[~sends])[::-1][:visits].sum()
        outside = (self.tail == self.root) & (np.diff(self.uses.tocsc().indptr) == 0)
        rows = np.setdiff1d(np.flatnonzero(self.is_demand), self.head[outside])
        return recourse.with_last_resort(rows, price)
