"""The master problem of column-and-constraint generation: one design, and a copy of the routing for each scenario."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from robustcap.algorithms.context import Context
from robustcap.algorithms.planning.blend import WORST_ONLY, Blend
from robustcap.algorithms.routing.exact_milp import solve_exactly
from robustcap.backends.session import SolveStatus
from robustcap.case.model import Case, Design
from robustcap.case.periods import ties
from robustcap.formulations.stages import Recourse, Stages, read_design
from robustcap.matrix.builder import Builder, identity
from robustcap.matrix.program import Array, typical


@dataclass(frozen=True)
class Proposal:
    """The best design for some scenarios, its cost or blend in the worst of them, and a bound on any design's.

    `binding` marks the scenarios that hold the design where it is; all of them where the solve gave no duals.
    `routing` is the last scenario's.
    """

    status: SolveStatus
    design: Design
    values: Array
    cost: float
    bound: float
    binding: Array
    routing: Array


@dataclass(frozen=True)
class Mixing:
    """Scenarios that agree in what is `shared` may swap periods and stay in the set. Each column has a period."""

    shared: Array
    periods: Array

    @classmethod
    def of(cls, case: Case, recourse: Recourse) -> "Mixing | None":
        tied, count = ties(case), len(case.quantities)
        shared = np.where(np.arange(count) < count - len(case.outages), tied.amounts, tied.outages)
        periods = None if shared.all() else recourse.column_groups(case.period_of_quantities)
        return None if periods is None else cls(shared, periods)


def propose(
    stages: Stages,
    scenarios: Sequence[Array],
    context: Context,
    sites: Array | None = None,
    start: Array | None = None,
    mixing: Mixing | None = None,
    blend: Blend = WORST_ONLY,
) -> Proposal:
    """With `sites`, the design's binaries are held at those values, and the bound holds for them alone."""
    recourse, unit, builder = stages.recourse, typical(stages.recourse.cost), Builder()
    design = builder.include(stages.design)
    worst = builder.columns(1, cost=(1 - blend.weight) * unit, lower=-np.inf)

    def copy_for(point: Array, weight: float = 0.0) -> tuple[Array, Array]:
        """Its columns and its rows."""
        copy = recourse.at(point)
        cost = weight * copy.cost if weight else 0.0
        routing = builder.columns(len(copy.cost), cost=cost, upper=copy.upper, integer=copy.integer, units=copy.units)
        terms = (copy.matrix, routing), (-stages.provides, design)
        return routing, builder.rows(*terms, lower=copy.row_lower, upper=copy.row_upper)

    if blend.weight:
        routing, _ = copy_for(blend.point, blend.weight)
    blocks, dearest = [], dict[bytes, Array]()
    for point in scenarios:
        routing, rows = copy_for(point)
        if mixing is None:
            blocks.append(np.r_[rows, builder.rows((recourse.cost / unit, routing), ([-1.0], worst), upper=0.0)])
            continue
        costs = sparse.csr_array((recourse.cost / unit, (mixing.periods, np.arange(len(routing)))))
        if (key := point[mixing.shared].tobytes()) not in dearest:
            dearest[key] = builder.columns(costs.shape[0], lower=-np.inf)
            builder.rows((np.ones(costs.shape[0]), dearest[key]), ([-1.0], worst), upper=0.0)
        blocks.append(np.r_[rows, builder.rows((costs, routing), (-identity(costs.shape[0]), dearest[key]), upper=0.0)])
    program, binaries = builder.program(recourse.offset), design[stages.design.integer]
    if sites is not None:
        program = program.fixed(binaries, np.round(sites[binaries]))
    binding = np.ones(len(scenarios), dtype=bool)
    if program.integer.any():
        hint = np.full(len(program.cost), np.nan)
        hint[binaries] = np.nan if start is None else np.round(start[binaries])
        solution = solve_exactly(program, context, None if start is None else hint)
    else:
        solution = context.solver.solve(program, context.clock)
        if solution.found:
            binding = np.array([np.abs(solution.duals[rows]).max() > 1e-7 * unit for rows in blocks])
    found = solution.values if solution.found else np.zeros(len(program.cost))
    values = found[design]
    chosen = read_design(stages.design_labels, values)
    return Proposal(solution.status, chosen, values, solution.objective, solution.bound, binding, found[routing])


class Scenarios:
    """Every demand found so far, and those that the master holds. Fewer make it faster, and its bound stays valid."""

    def __init__(self, first: Array) -> None:
        self._points, self._held = [first], [0]
        self._needed: set[int] = set()

    @property
    def held(self) -> list[Array]:
        return [self._points[i] for i in self._held]

    @property
    def latest_first(self) -> list[Array]:
        return self._points[::-1]

    def add(self, point: Array) -> bool:
        """Whether the master did not hold it."""
        alike = (i for i, known in enumerate(self._points) if np.allclose(known, point, rtol=1e-9, atol=0))
        index = next(alike, len(self._points))
        if index in self._held:
            return False
        if index == len(self._points):
            self._points.append(point)
        else:
            self._needed.add(index)  # Dropped once and wanted again, it now stays, so the search cannot cycle.
        self._held.append(index)
        return True

    def keep(self, binding: Array) -> None:
        """Drop those that have never bound a design. `binding` covers the first so many that are held."""
        self._needed.update(index for index, binds in zip(self._held, binding, strict=False) if binds)
        self._held = sorted(self._needed.union(self._held[len(binding) :])) or self._held
