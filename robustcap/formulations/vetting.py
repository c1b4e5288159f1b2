"""Checks a Pyomo instance that a user wrote or changed, since `compile_instance` trusts what it is given."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentSet
from pyomo.common.log import LoggingIntercept
from pyomo.core.base.component import ActiveComponent
from pyomo.core.expr import identify_variables
from pyomo.repn import generate_standard_repn

from robustcap.case.names import first_few
from robustcap.errors import InputError
from robustcap.formulations.stages import in_units
from robustcap.matrix.program import Array, Program
from robustcap.matrix.pyomo_bridge import Compiled

_UNDERSTOOD = (pyo.Block, pyo.Constraint, pyo.Objective, pyo.Suffix)
_GDP = 'Apply TransformationFactory("gdp.bigm") first.'
_REMEDIES = {
    "SOSConstraint": 'Write it with binary variables; a Piecewise does so with pw_repn="INC".',
    "Disjunct": _GDP,
    "Disjunction": _GDP,
    "LogicalConstraint": 'Apply TransformationFactory("contrib.logical_to_disjunctive"), and then "gdp.bigm".',
}
_ROUNDING = 1e-7
"""How far fixed values, which often come from an earlier solve, may miss a limit: a share of the terms' size."""


@dataclass
class Vetted:
    """`nonlinear` names the rows and objective that are so. `conflicts` say why the model can have no solution."""

    nonlinear: list[str] = field(default_factory=list)
    conflicts: list[str] = field(default_factory=list)
    settled: list[Any] = field(default_factory=list)
    """Rows in which nothing is left to choose."""

    @contextmanager
    def open_rows_only(self) -> Iterator[None]:
        """Hide the settled rows, which Pyomo would judge again without any allowance for rounding."""
        for row in self.settled:
            row.deactivate()
        try:
            yield
        finally:
            for row in self.settled:
                row.activate()


def vet(instance: Any) -> Vetted:
    """Raises InputError, with names, for whatever cannot be solved as it is written."""
    if not isinstance(instance, pyo.Model) or not instance.is_constructed():
        raise InputError("This is no instance of a Pyomo model. Make one with build_model, or with create_instance.")
    _refuse_other_components(instance)
    vetted, used = Vetted(), ComponentSet()
    with LoggingIntercept(module="pyomo", level=logging.CRITICAL + 1):
        for member in (_objective(instance), *instance.component_data_objects(pyo.Constraint, active=True)):
            with _evaluating(member):
                variables = list(identify_variables(member.expr))
                for variable in variables:
                    if variable not in used:
                        _check_variable(variable, member, instance)
                used.update(variables)
                _read_row(member, variables, vetted)
        used.update(instance.component_data_objects(pyo.Var, active=True))
        for variable in used:
            if not variable.fixed:
                with _evaluating(variable):
                    vetted.conflicts += _range_conflicts(variable)
    return vetted


def own_program(compiled: Compiled, demands: Array) -> Program:
    """As `in_units`, where anything may be a whole number: those keep their unit, and get whole limits."""
    program = in_units(compiled, demands)
    whole = program.integer
    return replace(
        program,
        lower=np.where(whole, np.ceil(program.lower - 1e-9), program.lower),
        upper=np.where(whole, np.floor(program.upper + 1e-9), program.upper),
        units=None if program.units is None else np.where(whole, np.nan, program.units),
    )


def _refuse_other_components(instance: Any) -> None:
    for component in instance.component_objects(active=True):
        foreign = isinstance(component, ActiveComponent) and component.ctype not in _UNDERSTOOD
        if foreign and any(member.active for member in component.values()):
            kind = component.ctype.__name__
            remedy = _REMEDIES.get(kind, "Write it as ordinary constraints, or deactivate it.")
            raise InputError(f"{component.name} is a {kind}, which robustcap cannot solve. {remedy}")


def _objective(instance: Any) -> Any:
    objectives = list(instance.component_data_objects(pyo.Objective, active=True))
    if not objectives:
        raise InputError("The model has no active objective. Add or activate one.")
    if len(objectives) > 1:
        names = first_few([objective.name for objective in objectives], 5)
        raise InputError(f"The model has {len(objectives)} active objectives: {names}. Deactivate all but one.")
    return objectives[0]


@contextmanager
def _evaluating(member: Any) -> Iterator[None]:
    try:
        yield
    except (ValueError, ArithmeticError, TypeError) as error:
        reason = " ".join(str(error).split()).rstrip(".")
        raise InputError(
            f"{member.name} cannot be worked out: {reason}. Give each parameter in it a number."
        ) from error


def _check_variable(variable: Any, member: Any, instance: Any) -> None:
    if variable.parent_component() is None:  # Its own model has been collected, and its name with it.
        raise InputError(f"{member.name} uses a variable which is not in this model. Use this instance's own.")
    if variable.model() is not instance:
        raise InputError(f"{member.name} uses {variable.name}, which is not in this model. Use this instance's own.")
    if not variable.fixed:
        return
    value = variable.value
    if value is None or not math.isfinite(value):
        raise InputError(f"{variable.name} is fixed at {value}. Fix it at a number, or unfix it.")
    if value not in variable.domain and not (abs(value - round(value)) <= 1e-6 and round(value) in variable.domain):
        raise InputError(f"{variable.name} is fixed at {value:g}, which is not in {variable.domain}. Change either.")


def _read_row(member: Any, variables: list[Any], vetted: Vetted) -> None:
    is_row = member.ctype is pyo.Constraint
    lower, upper = _limits(member.lb, member.ub) if is_row else (-math.inf, math.inf)
    terms = generate_standard_repn(member.body if is_row else member.expr, quadratic=False)
    if not all(map(math.isfinite, (terms.constant, *terms.linear_coefs))):
        raise ValueError("it holds a number that is infinite or NaN")
    if not terms.is_linear():
        vetted.nonlinear.append(member.name)
    if lower > upper:
        vetted.conflicts.append(f"{member.name} must be at least {lower:g} and at most {upper:g}.")
    elif is_row and terms.is_constant():
        vetted.settled.append(member)
        size = max([1.0, abs(terms.constant), *(abs(variable.value) for variable in variables if variable.fixed)])
        if (miss := max(lower - terms.constant, terms.constant - upper)) > _ROUNDING * size:
            fixed = first_few([variable.name for variable in variables if variable.fixed], 3)
            cause = f"with {fixed} fixed" if fixed else "whatever its variables are"
            vetted.conflicts.append(f"{member.name} misses its limit by {miss:g} {cause}.")


def _limits(lower: float | None, upper: float | None) -> tuple[float, float]:
    limits = -math.inf if lower is None else lower, math.inf if upper is None else upper
    if any(map(math.isnan, limits)):
        raise ValueError("one of its limits is NaN")
    return limits


def _range_conflicts(variable: Any) -> list[str]:
    start, end, step = variable.domain.get_interval()
    if step != 0 and (step != 1 or any(limit % 1 for limit in (start, end) if limit is not None)):
        raise InputError(
            f"{variable.name} ranges over {variable.domain}, which is neither an interval nor a run of whole numbers. "
            "Write it as a multiple of an integer variable, or choose its value with binary variables."
        )
    lower, upper = _limits(*variable.bounds)
    if lower > upper or (step and np.ceil(lower - 1e-9) > upper + 1e-9):
        return [f"{variable.name} must be {'a whole number, ' * bool(step)}at least {lower:g} and at most {upper:g}."]
    return []
