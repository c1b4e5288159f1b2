"""An LP that falls into independent blocks, such as the periods of a routing, solved one block at a time.

A pivot costs more the larger the LP, and a block whose limits have not changed need not be solved again at all.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from robustcap.backends.checked import CheckedSession
from robustcap.backends.interface import Solver
from robustcap.backends.session import FOREVER, NO_VALUES, Session, Solution
from robustcap.clock import Clock
from robustcap.matrix.program import Array, Program

BLOCK_FROM = 2000
"""Entries. Smaller blocks are solved together, since each call of the solver has a cost of its own."""
_MOST_BLOCKS = 64


def open_apart(solver: Solver, program: Program) -> "CheckedSession | SplitSession":
    """A session for an LP whose limits will change. Only a solver that is quick to call gains by more calls."""
    if solver.is_quick and program.matrix.nnz >= 2 * BLOCK_FROM and not program.integer.any():
        rows, columns = independent_blocks(program.matrix, max(BLOCK_FROM, program.matrix.nnz // _MOST_BLOCKS))
        if rows.any():
            return SplitSession(program, solver, rows, columns)
    return solver.open(program)


def independent_blocks(matrix: sparse.csr_array, least: int) -> tuple[Array, Array]:
    """The block of each row and of each column. No entry joins two blocks, and each has at least so many entries."""
    count, parts = csgraph.connected_components(sparse.block_array([[None, matrix], [matrix.T, None]]), directed=False)
    rows, columns = np.split(parts, [matrix.shape[0]])
    blocks, block, filled = np.zeros(count, dtype=int), 0, 0.0
    for part, entries in enumerate(np.bincount(rows, np.diff(matrix.indptr), count)):
        blocks[part], filled = block, filled + entries
        if filled >= least:
            block, filled = block + 1, 0.0
    blocks = np.minimum(blocks, max(block - 1, 0))  # What is left over joins the last full block.
    return blocks[rows], blocks[columns]


@dataclass
class _Block:
    """`answer` is the last one while no limit has changed. It is an estimate for the arguments `asked`, if any."""

    rows: Array
    columns: Array
    session: CheckedSession
    answer: Solution | None = None
    asked: tuple[bool, bool, float] | None = None

    def solved(self, clock: Clock, asked: tuple[bool, bool, float] | None) -> Solution:
        if self.answer and self.asked in (None, asked):
            return self.answer
        if asked:
            answer = self.session.estimate(clock, values=asked[0], duals=asked[1], rough=asked[2])
        else:
            answer = self.session.solve(clock)
        self.answer, self.asked = None if answer.status in ("no_solution", "feasible") else answer, asked
        return answer


class SplitSession(Session):
    """Answers as a `CheckedSession` does. Each block is checked alone, and the blocks' bounds add up."""

    def __init__(self, program: Program, solver: Solver, rows: Array, columns: Array) -> None:
        super().__init__(program)
        self._row_blocks, self._column_blocks, self._blocks = rows, columns, list[_Block]()
        self._row_places, self._column_places = (np.zeros(len(each), dtype=np.int32) for each in (rows, columns))
        for number in range(rows.max() + 1):
            own_rows, own_columns = np.flatnonzero(rows == number), np.flatnonzero(columns == number)
            self._row_places[own_rows] = np.arange(len(own_rows))
            self._column_places[own_columns] = np.arange(len(own_columns))
            self._blocks.append(_Block(own_rows, own_columns, solver.open(_part(program, own_rows, own_columns))))

    @property
    def is_wide(self) -> bool:
        return all(block.session.is_wide for block in self._blocks)

    def set_costs(self, columns: Array, costs: Array) -> None:
        for block, own in self._changing(self._column_blocks[columns], costs != self.program.cost[columns]):
            block.session.set_costs(self._column_places[columns[own]], costs[own])
        super().set_costs(columns, costs)

    def set_rows(self, rows: Array, lower: Array, upper: Array) -> None:
        differs = (lower != self.program.row_lower[rows]) | (upper != self.program.row_upper[rows])
        for block, own in self._changing(self._row_blocks[rows], differs):
            block.session.set_rows(self._row_places[rows[own]], lower[own], upper[own])
        super().set_rows(rows, lower, upper)

    def set_columns(self, columns: Array, lower: Array, upper: Array) -> None:
        differs = (lower != self.program.lower[columns]) | (upper != self.program.upper[columns])
        for block, own in self._changing(self._column_blocks[columns], differs):
            block.session.set_columns(self._column_places[columns[own]], lower[own], upper[own])
        super().set_columns(columns, lower, upper)

    def _changing(self, owners: Array, differs: Array) -> Iterator[tuple[_Block, Array]]:
        """Each block that changes, with its share of the changes. It forgets its answer."""
        for number in np.flatnonzero(np.bincount(owners[differs])):
            self._blocks[number].answer = None
            yield self._blocks[number], np.flatnonzero(differs & (owners == number))

    def solve(self, clock: Clock = FOREVER) -> Solution:
        return self._whole(clock, None)

    def estimate(self, clock: Clock, *, values: bool = False, duals: bool = False, rough: float = 0.0) -> Solution:
        return self._whole(clock, (values, duals, rough))

    def _whole(self, clock: Clock, asked: tuple[bool, bool, float] | None) -> Solution:
        # A search that is only ever given old answers must still see that its time is up.
        if clock.expired:
            return Solution("no_solution")
        parts = []
        for block in self._blocks:
            parts.append(block.solved(clock, asked))
            if parts[-1].status in ("infeasible", "no_solution"):
                return Solution(parts[-1].status)
        if not all(part.found for part in parts):
            return Solution("unbounded")
        offset, (height, width) = self.program.offset, self.program.matrix.shape
        return Solution(
            "optimal" if all(part.status == "optimal" for part in parts) else "feasible",
            math.fsum([offset, *(part.objective for part in parts)]),
            math.fsum([offset, *(part.bound for part in parts)]),
            _joined([part.values for part in parts], [block.columns for block in self._blocks], width),
            _joined([part.duals for part in parts], [block.rows for block in self._blocks], height),
            unconfirmed=any(part.unconfirmed for part in parts),
        )


def _part(program: Program, rows: Array, columns: Array) -> Program:
    return Program(
        program.cost[columns],
        program.matrix[rows][:, columns],
        program.row_lower[rows],
        program.row_upper[rows],
        program.lower[columns],
        program.upper[columns],
        program.integer[columns],
        units=None if program.units is None else program.units[columns],
    )


def _joined(vectors: list[Array], places: list[Array], size: int) -> Array:
    """Empty unless every block gave its own."""
    if not all(map(len, vectors)):
        return NO_VALUES
    whole = np.empty(size)
    for vector, place in zip(vectors, places, strict=True):
        whole[place] = vector
    return whole
