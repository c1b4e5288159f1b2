"""One solve of a model, and the prices at one demand."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from robustcap.algorithms.context import Context
from robustcap.algorithms.routing.exact_milp import solve_exactly
from robustcap.algorithms.routing.router import Router, Unservable
from robustcap.backends.refinement import directions
from robustcap.backends.session import SolveStatus
from robustcap.case.model import Case
from robustcap.clock import Clock, OutOfTime
from robustcap.formulations.block import Keeps
from robustcap.formulations.blocks import kept_by
from robustcap.formulations.compiled import named, recourse_of
from robustcap.formulations.data import Data, instantiate
from robustcap.formulations.stages import by_name, in_units, read_routing
from robustcap.matrix.conditioning import Scaling
from robustcap.matrix.program import Array, Program, smallest
from robustcap.matrix.pyomo_bridge import Compiled, compile_instance
from robustcap.matrix.unique_duals import has_unique_dual
from robustcap.network.cycles import endless_cycle
from robustcap.network.derived import repaid
from robustcap.network.routing import Routing, merged
from robustcap.network.topology import Topology
from robustcap.tolerances import AUDIT, EXACT, POINT


@dataclass(frozen=True)
class Solved:
    """`objective` and `bound` are in the model's own sense."""

    status: SolveStatus
    objective: float
    bound: float
    routing: Routing | None
    nodes: int | None = None


def added_up(case: Case, periods: Sequence[Case], parts: Sequence[Solved]) -> Solved:
    """The least cost of a case, from those of its periods."""
    worst_first: list[SolveStatus] = ["infeasible", "unbounded", "no_solution", "feasible", "optimal"]
    routings, back = [part.routing for part in parts if part.routing], repaid(case, periods)
    return Solved(
        min((part.status for part in parts), key=worst_first.index),
        back + sum(part.objective for part in parts),
        back + sum(part.bound for part in parts),
        merged(routings) if len(routings) == len(periods) else None,
    )


def solve_compiled(compiled: Compiled, context: Context, peak: Array) -> Solved:
    solution, routing = solve_exactly(in_units(compiled, peak), context), None
    if solution.found:
        quantities = by_name(compiled.column_labels, solution.values, "quantity")
        routing = read_routing(compiled.column_labels, solution.values, quantities)
    sign = compiled.sign
    return Solved(solution.status, sign * solution.objective, sign * solution.bound, routing, solution.nodes)


def solve_once(model: Any, data: Data, context: Context) -> Solved:
    peak = np.array([data["known"][demand] for demand in data["DEMANDS"]])
    return solve_compiled(compile_instance(instantiate(model, data)), context, peak)


def priced_routing(case: Case, router: Router, point: Array, context: Context) -> Solved:
    """The least-cost routing of a convex recourse, with prices for one more unit of each demand and full capacity.

    Duals are not unique at a kink, so there each is read a little way past it. Those past the dearest few, or
    that have no answer because nothing more can be served, are left out.
    """
    recourse, solution = router.recourse, router.solve(point, context.clock.for_first_answer())
    routing = read_routing(recourse.column_labels, solution.values, named(case, point))
    clock = Clock(max(context.clock.left, min(context.clock.with_grace().left, 0.5)))
    least = smallest(point[: len(case.demands)])

    def a_little_more(amount: Array) -> Array:
        return amount + np.clip(1e-3 * least, 10 * POINT * amount, 1e-5 * (amount + least))

    prices: Mapping[str, float] = {}
    more = np.where(np.arange(len(point)) < len(case.demands), a_little_more(point), point)
    with suppress(Unservable, OutOfTime):
        prices = named(case, recourse.pricing @ router.estimate(more, clock).duals)
    rows = {name: row for row, (block, name) in enumerate(recourse.row_labels) if block == "within_capacity"}
    noise = max(1e-3 * least, AUDIT * solution.values.max(initial=0.0))
    settled = (solution.duals >= 0) | has_unique_dual(recourse.at(point), solution.values, noise)
    values = {name: max(0.0, -float(solution.duals[row])) for name, row in rows.items() if settled[row]}
    with suppress(OutOfTime):
        dearest = sorted(rows.keys() - values.keys(), key=lambda name: (solution.duals[rows[name]], name))
        for name in dearest[: 500 if context.solver.is_quick else 10]:
            row = np.array([rows[name]])
            limit, endless = recourse.limit[row], np.array([-np.inf])
            router.session.set_rows(row, endless, a_little_more(limit))
            try:
                values[name] = max(-float(router.estimate(point, clock).duals[row[0]]), 0.0)
            finally:  # The router may be used again after time has run out here.
                router.session.set_rows(row, endless, limit)
    priced = replace(routing, market_prices=prices, capacity_values=values)
    return Solved(solution.status, solution.objective, solution.bound, priced)


def unbounded_cycle(case: Case, context: Context, sign: float = 1.0) -> list[tuple[str, float]]:
    """A cycle on which sign * cost falls without end, and whose candidates the rules allow to be open together."""
    if sign > 0 and Keeps.RISING_COST in kept_by(case):
        return []
    topology, position = Topology(case), {name: j for j, name in enumerate(case.candidates)}
    relations = [relation for rule in case.rules for relation in rule.relations]
    rules = np.array([[r.linear.get(name, 0.0) for name in position] for r in relations]).reshape(
        len(relations), len(position)
    )

    def search(closed: frozenset[str]) -> list[tuple[str, float]]:
        cycle = endless_cycle(topology, sign, closed)
        needed = [name for arc, _ in cycle for name in (arc, topology.arcs[arc].target) if name in position]
        if not (needed and relations):
            return cycle
        limits: dict[str, Any] = {"row_lower": [r.lower for r in relations], "row_upper": [r.upper for r in relations]}
        allowed = Program.of(rules, **limits, lower=np.isin(list(position), needed), upper=1.0, integer=True)
        if context.solver.solve(allowed).found:
            return cycle
        return next(filter(None, (search(closed | {name}) for name in needed)), [])

    cycle = search(frozenset())
    return cycle if not cycle or Keeps.KNOWN_LOADS in kept_by(case) or _falls_for_ever(case, context, sign) else []


def _falls_for_ever(case: Case, context: Context, sign: float) -> bool:
    """Whether the model's own rows leave a way for sign * cost to fall without end."""
    program = recourse_of(case, np.zeros(len(case.quantities))).at(np.zeros(len(case.quantities))).relaxed()
    ways = directions(replace(program, cost=sign * program.cost), Scaling.none(program))
    return context.solver.solve(ways).optimum().objective < -EXACT * float(np.abs(program.cost).sum())
