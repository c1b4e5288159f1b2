"""Mixed-integer solves whose integers are whole, whose rows hold, and whose bounds rest on sound numbers.

A solver's search is believed only on a tidy program, or on a tidy relaxation of one. Its incumbent is rounded and the
rest solved again as a checked LP. Where that leaves a gap, or nothing is tidy, the search is split here, and each
branch is bounded by a checked LP.
"""

import heapq
import itertools
import math
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from robustcap.algorithms.context import Context
from robustcap.backends.checked import CheckedSession
from robustcap.backends.session import NO_VALUES, Solution
from robustcap.errors import NumericalError
from robustcap.matrix.certificate import Checker
from robustcap.matrix.conditioning import is_tidy, tamed
from robustcap.matrix.program import Array, Program
from robustcap.tolerances import AUDIT, EXACT

_SMALL = 20_000
_MOST_SEARCHES = 25
"""Branches that are given to the solver's own search. Later ones get only their LP."""


def solve_exactly(program: Program, context: Context, start: Array | None = None, large: bool = False) -> Solution:
    if not program.integer.any():
        return context.solver.solve(program, context.clock, large=large)
    return _Search(program, context, large).run(start)


@dataclass(order=True)
class _Branch:
    bound: float
    order: int
    lower: Array = field(compare=False)
    upper: Array = field(compare=False)


class _Search:
    def __init__(self, program: Program, context: Context, large: bool) -> None:
        self._program, self._context, self._large = program, context, large
        self._whole, self._tidy = np.flatnonzero(program.integer).astype(np.int32), is_tidy(program)
        self._best, self._tried = Solution("no_solution"), set[bytes]()
        self._nodes: int | None = 0
        self._searches, self._order = 0, itertools.count(0, -1)
        self._unbounded = self._stopped = self._believed = False

    def run(self, start: Array | None) -> Solution:
        program, context, whole = self._program, self._context, self._whole
        waiting = [_Branch(-math.inf, next(self._order), np.ceil(program.lower[whole]), np.floor(program.upper[whole]))]
        settled = math.inf
        while waiting and not (self._closes(waiting[0].bound) or self._stopped or context.clock.expired):
            branch = heapq.heappop(waiting)
            children = self._work(branch, start)
            if self._unbounded:
                return Solution("unbounded")
            settled = settled if children else min(settled, branch.bound)
            for child in children:
                heapq.heappush(waiting, child)
        best = self._best
        bound = min([settled, best.objective, *(branch.bound for branch in waiting)])
        if best.found and best.objective - bound <= EXACT * float(np.abs(program.cost) @ np.abs(best.values)):
            bound = best.objective
        if bound == math.inf:
            return Solution("infeasible")
        closed = context.closed(bound, best.objective)
        if not (closed or self._believed or self._tidy):
            context.solver.doubt()
        status = "optimal" if closed else "feasible" if best.found else "no_solution"
        return replace(best, status=status, bound=bound, nodes=self._nodes, unconfirmed=False)  # type: ignore[arg-type]

    def _closes(self, bound: float) -> bool:
        return bound >= self._best.objective or self._context.closed(bound, self._best.objective)

    @cached_property
    def _relaxation(self) -> CheckedSession:
        """The branches' LPs are part of the check, and so run on HiGHS."""
        return CheckedSession(self._program.relaxed(), doubt=self._context.solver.doubt)

    def _work(self, branch: _Branch, start: Array | None) -> list[_Branch]:
        """Raise the branch's bound and look for an answer in it. Returns its parts, unless it is settled."""
        first, context = not branch.order, self._context
        relaxed = Solution("no_solution")
        # Strongly linked models often relax to whole numbers, and the LP is done before a search would have started.
        if not (first and self._tidy) or (context.solver.is_quick and self._program.matrix.nnz <= _SMALL):
            self._relaxation.set_columns(self._whole, branch.lower, branch.upper)
            with suppress(NumericalError):
                relaxed = self._relaxation.solve(context.clock)
            branch.bound = math.inf if relaxed.status == "infeasible" else max(branch.bound, relaxed.bound)
            if relaxed.found and not self._fractions(relaxed.values).any():
                self._best = min(self._best, relaxed, key=lambda solution: solution.objective)
                return []
            if self._closes(branch.bound):
                return []
        rough = self._ask_solver(branch, relaxed, start if first else None)
        if self._closes(branch.bound) or self._stopped or self._unbounded:
            return []
        if relaxed.found and not rough.found and branch.order % 8 == 0:
            self._try(np.ceil(relaxed.values))
        return self._split(branch, relaxed, rough)

    def _ask_solver(self, branch: _Branch, relaxed: Solution, start: Array | None) -> Solution:
        """Its bound counts where the numbers that it sees are tidy. Its answer is worth trying anyway."""
        if self._searches >= (_MOST_SEARCHES if self._believed else 1):
            return Solution("no_solution")
        self._searches += 1
        program, context = self._program.copy(), self._context
        program.lower[self._whole], program.upper[self._whole] = branch.lower, branch.upper
        if not self._tidy and relaxed.found:
            program = tamed(program, self._best.values if self._best.found else relaxed.values)
        believed = self._tidy or is_tidy(program)
        clock = context.clock if believed else context.clock.share(0.3)
        try:
            # Solvers measure their gaps in slightly different ways.
            rough = context.solver.solve(program, clock, gap=0.9 * context.gap, start=start, large=self._large)
        except NumericalError:
            return Solution("no_solution")
        self._nodes = None if rough.nodes is None or self._nodes is None else self._nodes + rough.nodes
        self._unbounded = rough.status == "unbounded" and (self._tidy or relaxed.status == "unbounded")
        found = self._try(rough.values) if rough.found else rough
        # An answer that costs less than the solver's bound refutes it.
        self._believed = believed and rough.bound <= found.objective + AUDIT * abs(found.objective)
        if self._believed:
            branch.bound = math.inf if rough.status == "infeasible" else max(branch.bound, rough.bound)
            # With an answer as good as the solver thought, what is left of the gap is its own choice, or its time.
            as_good = found.found and found.objective <= rough.objective + 0.05 * context.gap * abs(rough.objective)
            self._stopped = rough.status in ("feasible", "no_solution") or (as_good and not branch.order)
        return rough

    def _try(self, values: Array) -> Solution:
        """The best answer with the integers rounded from these. A solver takes 1e-6 of a big-M for nothing."""
        program, whole, context = self._program, self._whole, self._context
        rounded = np.clip(np.round(values[whole]), program.lower[whole], program.upper[whole]) + 0.0
        if rounded.tobytes() in self._tried:
            return Solution("no_solution")
        self._tried.add(rounded.tobytes())
        fixed, found = program.fixed(whole, rounded), Solution("no_solution")
        given = Checker(fixed).certify(values, np.zeros(len(fixed.row_lower)))
        if given.holds:
            found = Solution("feasible", given.objective, values=given.values)
        if not (found.found and self._tidy and (self._large or context.clock.expired)):
            with suppress(NumericalError):
                # The incumbent must survive the time limit, so this LP may run a little past it.
                clean = context.solver.solve(fixed, context.clock.with_grace(), large=self._large)
                found = clean if clean.found else found
        self._best = min(self._best, replace(found, duals=NO_VALUES), key=lambda solution: solution.objective)
        return found

    def _fractions(self, values: Array) -> Array:
        return np.abs(values[self._whole] - np.round(values[self._whole]))

    def _split(self, branch: _Branch, relaxed: Solution, rough: Solution) -> list[_Branch]:
        """On the integer that the solver's answer leans on, or else on the one furthest from whole in the LP."""
        free, program = branch.lower < branch.upper, self._program
        if not free.any():
            return []
        if not relaxed.found and not branch.order:
            return [replace(branch, order=next(self._order))]
        values = relaxed.values if relaxed.found else rough.values if rough.found else np.zeros(len(program.cost))
        score = self._fractions(values) * (1 + np.abs(program.cost[self._whole]))
        if rough.found and self._believed and (leak := self._fractions(rough.values) * self._reach * free).max() > 1e-9:
            values, score = rough.values, leak
        chosen = np.argmax(np.where(free, score, -1.0))
        value = values[self._whole[chosen]]
        cut = np.clip(np.floor(value), branch.lower[chosen], branch.upper[chosen] - 1)
        upper, lower = branch.upper.copy(), branch.lower.copy()
        upper[chosen], lower[chosen] = cut, cut + 1
        sides = [(branch.lower, upper), (lower, branch.upper)]
        return [_Branch(branch.bound, next(self._order), *side) for side in sides]

    @cached_property
    def _reach(self) -> Array:
        """For each integer, how far one unit of it moves the rows."""
        program = self._program
        unit = 1.0 if program.units is None else np.nanmax(program.units)
        return abs(program.matrix[:, self._whole]).sum(axis=0) / unit
