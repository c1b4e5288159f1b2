"""A compiled model split by when things are decided: the design, then the quantities, then the routing."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from robustcap.case.model import Case, Design
from robustcap.formulations.block import NOTHING, Keeps
from robustcap.matrix.builder import Builder, diagonal, identity
from robustcap.matrix.program import Array, Program, filled, unit_for
from robustcap.matrix.pyomo_bridge import Compiled, Label
from robustcap.network.routing import Routing

DESIGN = ("open", "bought", "size", "assigned")
_SET = ("in_set", "set_helper")
_AMOUNTS = ("quantity", "flow", "supplied", "made", "unserved", "delivered", "last_resort", "excess", "part", "bought")


def units_of(labels: list[Label], unit: float) -> Array | None:
    """`Program.units` for columns of the models, when amounts of goods are to be counted in `unit`."""
    return None if unit == 1 else np.array([unit if name in _AMOUNTS else np.nan for name, _ in labels])


def in_units(compiled: Compiled, demands: Array) -> Program:
    """A compiled model's program, to be solved in units that suit demands of this size."""
    return replace(compiled.program, units=units_of(compiled.column_labels, unit_for(demands)))


@dataclass(frozen=True)
class Recourse:
    """Q(u) = offset + min cost @ x over x >= 0, matrix @ x (= or <=) limit + shift @ u.

    Rows marked `equal` are equalities. Columns marked `integer` make it the paper's (9) rather than (5). `keeps` is
    what the blocks behind it all keep true.
    """

    cost: Array
    matrix: sparse.csr_array
    limit: Array
    shift: sparse.csr_array
    equal: Array
    integer: Array
    offset: float
    row_labels: list[Label] = field(repr=False)
    column_labels: list[Label] = field(repr=False)
    unit: float = 1.0
    keeps: Keeps = NOTHING

    @cached_property
    def units(self) -> Array | None:
        return units_of(self.column_labels, self.unit)

    def at(self, point: Array) -> Program:
        """The program for one value of the quantities."""
        limit = self.limit + self.shift @ point
        program = Program.of(
            self.matrix,
            cost=self.cost,
            row_lower=np.where(self.equal, limit, -np.inf),
            row_upper=limit,
            upper=np.where(self.integer, 1.0, np.inf),
            integer=self.integer,
            offset=self.offset,
        )
        return replace(program, units=self.units)

    def over(self, outline: Program) -> tuple[Program, Array]:
        """The LP relaxation with the quantities free in a set, and the positions of this problem's columns in it."""
        builder = Builder()
        point = builder.include(outline)[: self.shift.shape[1]]
        columns = builder.columns(
            len(self.cost), cost=self.cost, upper=np.where(self.integer, 1.0, np.inf), units=self.units
        )
        lower = np.where(self.equal, self.limit, -np.inf)
        builder.rows((self.matrix, columns), (-self.shift, point), lower=lower, upper=self.limit)
        return builder.program(self.offset), columns

    def part(self, rows: Array, columns: Array) -> "Recourse":
        return Recourse(
            self.cost[columns],
            self.matrix[rows][:, columns],
            self.limit[rows],
            self.shift[rows],
            self.equal[rows],
            self.integer[columns],
            self.offset,
            [self.row_labels[i] for i in rows],
            [self.column_labels[j] for j in columns],
            self.unit,
            self.keeps,
        )

    def with_last_resort(self, rows: Array, price: float, sign: Array | float = 1.0) -> "Recourse":
        """With a column that adds to each of these rows, and so meets its demand from nowhere; or takes from it."""
        added = sparse.csr_array(identity(len(self.limit))[:, rows] @ diagonal(filled(sign, len(rows))))
        return replace(
            self,
            cost=np.r_[self.cost, np.full(len(rows), price)],
            matrix=sparse.hstack([self.matrix, added], format="csr"),
            integer=np.r_[self.integer, np.zeros(len(rows), dtype=bool)],
            column_labels=self.column_labels + [("last_resort", row) for row in rows],
        )

    def column_groups(self, groups: Sequence[int]) -> Array | None:
        """From each quantity's group, that of each column that it can reach, or 0. None if two groups reach one."""
        links = sparse.hstack([self.shift != 0, self.matrix != 0], format="csr")
        count, parts = csgraph.connected_components(sparse.block_array([[None, links.T], [links, None]]))
        found, quantities = np.zeros(count, dtype=int), parts[: len(groups)]
        found[quantities] = groups
        return found[parts[len(groups) : links.shape[1]]] if (found[quantities] == groups).all() else None

    @cached_property
    def pricing(self) -> sparse.csr_array:
        """Turns row duals into the price of each quantity, the paper's v."""
        return sparse.csr_array(self.shift.T)


@dataclass(frozen=True)
class Stages:
    """`design` holds the first-stage costs and rules. A design y adds `provides @ y` to the recourse's limits."""

    design: Program
    design_labels: list[Label]
    recourse: Recourse
    provides: sparse.csr_array

    def as_built(self, network: Case) -> Recourse:
        """The routing LP of a built network, without building its model. Big-Ms give way to the true capacities.

        That takes `PLAIN_DESIGN` in the built network.
        """
        recourse, elements = self.recourse, network.elements
        opened = [variable == "open" and elements[name].status == "open" for variable, name in self.design_labels]
        limit, equal = recourse.limit + self.provides @ np.array(opened, dtype=float), recourse.equal.copy()
        unused = {arc.name for arc in network.arcs if arc.products == frozenset()}
        for row, (block, name) in enumerate(recourse.row_labels):
            if block == "within_capacity":
                element = elements[name]
                limit[row] = 0.0 if element.status == "closed" else element.capacity
            elif block == "flow_if_open":
                limit[row] = np.inf
            elif block == "flow_if_assigned":
                limit[row], equal[row] = 0.0 if name[0] in unused else np.inf, False
        kept = np.flatnonzero(np.isfinite(limit))
        return replace(recourse, limit=limit, equal=equal).part(kept, np.arange(len(recourse.cost)))


def split(compiled: Compiled, first: Collection[str] = DESIGN, unit: float = 1.0, keeps: Keeps = NOTHING) -> Stages:
    """`first` names the variables that are decided before the quantities are known."""
    program = compiled.program
    owner = np.array([name for name, _ in compiled.column_labels])
    early, quantity = np.flatnonzero(np.isin(owner, list(first))), np.flatnonzero(owner == "quantity")
    late = np.flatnonzero(~np.isin(owner, [*first, "quantity", *_SET]))
    capped = late[np.isfinite(program.upper[late]) & ~program.integer[late]]
    program = program.with_rows(identity(len(owner))[capped], upper=program.upper[capped])
    labels = compiled.row_labels + [("upper_bound", compiled.column_labels[j]) for j in capped]
    of_set = np.array([name in _SET for name, _ in labels], dtype=bool)
    depends = np.diff(program.matrix[:, np.r_[late, quantity]].indptr) > 0
    rules, rows = np.flatnonzero(~depends & ~of_set), np.flatnonzero(depends & ~of_set)
    # Compiled rows have one side or are equalities, so turning the >= rows round leaves two kinds.
    turned = np.isinf(program.row_upper[rows])
    matrix = diagonal(np.where(turned, -1.0, 1.0)) @ program.matrix[rows]
    recourse = Recourse(
        program.cost[late],
        matrix[:, late],
        np.where(turned, -program.row_lower[rows], program.row_upper[rows]),
        -matrix[:, quantity],
        program.row_lower[rows] == program.row_upper[rows],
        program.integer[late],
        program.offset,
        [labels[i] for i in rows],
        [compiled.column_labels[j] for j in late],
        unit,
        keeps,
    )
    design = Program.of(
        program.matrix[rules][:, early],
        cost=program.cost[early],
        row_lower=program.row_lower[rules],
        row_upper=program.row_upper[rules],
        lower=program.lower[early],
        upper=program.upper[early],
        integer=program.integer[early],
    )
    labels = [compiled.column_labels[j] for j in early]
    return Stages(replace(design, units=units_of(labels, unit)), labels, recourse, -matrix[:, early])


def by_name(labels: list[Label], values: Array, name: str) -> dict[Any, float]:
    """The values of one component, by index."""
    return {
        index: value for (owner, index), value in zip(labels, np.asarray(values).tolist(), strict=True) if owner == name
    }


def read_design(labels: list[Label], values: Array) -> Design:
    def chosen(variable: str) -> list[Any]:
        return [index for index, value in by_name(labels, values, variable).items() if value > 0.5]

    bought = {name: max(value, 0.0) for name, value in by_name(labels, values, "bought").items()}
    return Design(frozenset(chosen("open")), bought | dict(chosen("size")), dict(chosen("assigned")))


def read_routing(labels: list[Label], values: Array, quantities: Mapping[str, float]) -> Routing:
    flows, supplied, unserved, made = (by_name(labels, values, n) for n in ("flow", "supplied", "unserved", "made"))
    return Routing(quantities, read_design(labels, values), flows, supplied, unserved, made)
