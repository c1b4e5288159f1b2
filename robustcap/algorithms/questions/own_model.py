"""A Pyomo instance that the user built or changed."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from robustcap.algorithms.context import Context
from robustcap.algorithms.outcome import Outcome, Routed, between, out_of_time
from robustcap.algorithms.questions.failures import unbounded
from robustcap.algorithms.routing.exact_milp import solve_exactly
from robustcap.backends.session import Solution
from robustcap.case.model import Case
from robustcap.case.names import first_few
from robustcap.errors import InputError
from robustcap.formulations.stages import by_name, read_routing
from robustcap.formulations.vetting import own_program, vet
from robustcap.matrix.pyomo_bridge import compile_instance, label_of
from robustcap.network.topology import Topology
from robustcap.uncertainty.region.region import Region


def solve_instance(instance: Any, case: Case, region: Region, context: Context) -> Outcome:
    """Solve it, and load the solution into it. Raises InputError for what cannot be solved as it is written."""
    vetted = vet(instance)
    _require_same_case(instance, case)
    if vetted.conflicts:
        return Outcome(status="infeasible", notes=(f"The model has no solution. {' '.join(vetted.conflicts[:3])}",))
    if vetted.nonlinear and not context.solver.is_global:
        parts = first_few(vetted.nonlinear, 3)
        raise InputError(f'This model is not linear in {parts}. Solve it with solver="scip" or "gurobi".')
    with vetted.open_rows_only():
        if vetted.nonlinear:
            solution = context.solver.solve_nonlinear(instance, context.clock, 0.9 * context.gap)
        else:
            solution = _solve_linear(instance, region, context)
    if solution.status == "no_solution":
        return out_of_time()
    if not solution.found:
        endless = solution.status == "unbounded" and unbounded(case, context)
        return Outcome(status=solution.status, notes=endless.notes if endless else ())
    lower, upper = sorted((solution.bound, solution.objective))
    found = between(context, solution.objective, lower, upper, _routed(case, instance))
    if found.routed is None and instance.component("flow") is not None:
        return found.noting("The model is not laid out as build_model's are, so its flows are not checked or reported.")
    return found


def _solve_linear(instance: Any, region: Region, context: Context) -> Solution:
    """With `objective` and `bound` in the instance's own sense."""
    compiled = compile_instance(instance)
    solution = solve_exactly(own_program(compiled, region.high[: len(region.case.demands)]), context)
    if solution.found:
        compiled.load(solution.values)
    return replace(solution, objective=compiled.sign * solution.objective, bound=compiled.sign * solution.bound)


def _has_routing(instance: Any) -> bool:
    return all(isinstance(instance.component(name), pyo.Var) for name in ("flow", "quantity"))


def _require_same_case(instance: Any, case: Case) -> None:
    if _has_routing(instance):
        routes, names = Topology(case).routes, [quantity.name for quantity in case.quantities]
        strange = [f"flow{list(route)}" for route in instance.flow if route not in routes]
        if strange := strange + [f"quantity[{name}]" for name in names if name not in instance.quantity]:
            raise InputError(f"The model and the case differ in {first_few(strange, 3)}. Give the model's own case.")


def _routed(case: Case, instance: Any) -> Routed | None:
    """Read from the instance, so that variables which the user fixed count too, and those of other blocks do not."""
    if not _has_routing(instance):
        return None
    variables = list(instance.component_data_objects(pyo.Var, descend_into=False))
    labels = list(map(label_of, variables))
    # A solver that is handed the instance itself leaves a variable that no row uses without a value.
    values = np.array([(v.lb if v.value is None else v.value) or 0.0 for v in variables])
    routing = read_routing(labels, values, by_name(labels, values, "quantity"))
    if isinstance(instance.component("open"), pyo.Var):
        return Routed.of(case, routing)
    # The flow model opens every candidate, whatever the rules say.
    return Routed.of(
        replace(case, rules=()), replace(routing, design=replace(routing.design, open=frozenset(case.candidates)))
    )
