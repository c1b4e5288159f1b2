"""Caps prohibitive routing costs where they would stand in a program's rows, beside costs a billion times smaller."""

from dataclasses import replace

import numpy as np

from robustcap.algorithms.context import Context
from robustcap.formulations.stages import Stages
from robustcap.matrix.builder import Builder, positive_part
from robustcap.matrix.conditioning import PROHIBITIVE, capped_costs, has_prohibitive
from robustcap.matrix.program import Array, Program


class Ceiling:
    """No cost in `stages` is above the true one, so a lower bound on them is a true one. `hidden` is what is missing.

    The cap starts above what one demand's routing pays. Lift it when an answer turns out to pay a capped cost.
    """

    def __init__(self, stages: Stages, point: Array, context: Context) -> None:
        self._true, self._program, self._factor = stages, stages.recourse.at(point), PROHIBITIVE
        self._paid = self._routing(context) if _may_be_capped(self._program) else None
        self._cap()

    def _routing(self, context: Context) -> Array | None:
        stages, program, builder = self._true, self._program, Builder()
        design = builder.include(stages.design.relaxed())
        routing = builder.columns(len(program.cost), cost=program.cost, upper=program.upper, units=program.units)
        terms = (program.matrix, routing), (-stages.provides, design)
        builder.rows(*terms, lower=program.row_lower, upper=program.row_upper)
        solution = context.solver.solve(builder.program(), context.clock)
        return solution.values[routing] if solution.found else None

    def _cap(self) -> None:
        recourse = self._true.recourse
        cost = recourse.cost if self._paid is None else capped_costs(self._program, self._paid, self._factor)
        self.stages = replace(self._true, recourse=replace(recourse, cost=cost))
        self.hidden: Array = recourse.cost - cost

    def lift(self) -> bool:
        """Whether anything was still capped."""
        if not np.any(self.hidden):
            return False
        self._factor *= PROHIBITIVE
        self._cap()
        return True


def _may_be_capped(program: Program) -> bool:
    """Each demand pays at least for its cheapest way in. One tiny cost need not bring on the LP, which can be slow."""
    if not has_prohibitive(program):
        return False
    ways = positive_part(program.matrix[np.flatnonzero(program.row_lower > 0)])
    least = np.minimum.reduceat(np.abs(program.cost)[ways.indices], ways.indptr[:-1][np.diff(ways.indptr) > 0])
    return bool(program.integer.any() or program.cost.max() > PROHIBITIVE * least.max(initial=0.0))
