"""From a Pyomo instance to a Program, and back."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.core.expr import LinearExpression, MonomialTermExpression
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat
from scipy import sparse

from robustcap.matrix.program import Array, Program

Label = tuple[str, Any]
"""A component's name and an index in it, such as ("flow", ("A->B", "p0"))."""


@dataclass(frozen=True)
class Compiled:
    """An instance as matrices. `sign` is -1 where the instance maximises, and the program minimises its negative."""

    program: Program
    variables: list[Any]
    column_labels: list[Label]
    row_labels: list[Label]
    sign: float

    def load(self, values: Array) -> None:
        for variable, value in zip(self.variables, values.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)


def label_of(member: Any) -> Label:
    return member.parent_component().local_name, member.index()


def compile_instance(instance: Any) -> Compiled:
    """Every unfixed variable of an active block gets a column, in the order declared, whether or not a row uses it."""
    # The collector would walk the whole instance again and again, which doubles the time on a large one.
    with PauseGC():
        return _compile(instance)


def _compile(instance: Any) -> Compiled:
    form = LinearStandardFormCompiler().write(instance, format=StandardFormFormat.MIXED_STANDARD_FORM, set_sense=None)
    variables = [variable for variable in instance.component_data_objects(pyo.Var, active=True) if not variable.fixed]
    position = {id(variable): column for column, variable in enumerate(variables)}
    for variable in form.columns:
        if id(variable) not in position:  # A row may use one from a deactivated block.
            position[id(variable)] = len(variables)
            variables.append(variable)
    used = np.array([position[id(variable)] for variable in form.columns], dtype=int)
    entries = sparse.coo_array(form.A)
    shape = (len(form.rows), len(variables))
    matrix = sparse.csr_array((entries.data, (entries.row, used[entries.col])), shape=shape, dtype=float)
    matrix.eliminate_zeros()
    sign = float(form.objectives[0].sense)
    cost = np.zeros(len(variables))
    cost[used] = sign * form.c.toarray()[0]
    side, limit = np.array([int(row.bound_type) for row in form.rows]), np.array(form.rhs, dtype=float)
    bounds = np.array([variable.bounds for variable in variables], dtype=float).reshape(-1, 2)
    program = Program(
        cost,
        matrix,
        np.where(side <= 0, limit, -np.inf),
        np.where(side >= 0, limit, np.inf),
        np.where(np.isnan(bounds[:, 0]), -np.inf, bounds[:, 0]),
        np.where(np.isnan(bounds[:, 1]), np.inf, bounds[:, 1]),
        np.array([variable.is_integer() for variable in variables], dtype=bool),
        sign * float(form.c_offset[0]),
    )
    # Labels are read now: members hold only weak references to an instance that may soon be collected.
    return Compiled(
        program, variables, list(map(label_of, variables)), [label_of(row.constraint) for row in form.rows], sign
    )


def finite(value: Any) -> float | None:
    """A limit as Pyomo wants it."""
    return float(value) if np.isfinite(value) else None


def row_expressions(matrix: sparse.csr_array, variables: list[Any]) -> list[Any]:
    """matrix @ variables, as one Pyomo expression for each row."""
    values, columns, starts = matrix.data.tolist(), matrix.indices.tolist(), matrix.indptr.tolist()
    terms = [MonomialTermExpression((value, variables[column])) for value, column in zip(values, columns, strict=True)]
    return [LinearExpression(terms[starts[row] : starts[row + 1]]) for row in range(matrix.shape[0])]


def to_instance(program: Program) -> Any:
    """A ConcreteModel with variables `x` and constraints `row`. Rows that are empty or unlimited are left out."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(
        range(len(program.cost)),
        domain=lambda _, j: pyo.Integers if program.integer[j] else pyo.Reals,
        bounds=lambda _, j: (finite(program.lower[j]), finite(program.upper[j])),
    )
    variables = list(model.x.values())
    bodies = row_expressions(program.matrix, variables)

    def row(_: Any, i: int) -> Any:
        lower, upper = finite(program.row_lower[i]), finite(program.row_upper[i])
        if not bodies[i].nargs() or (lower is None and upper is None):
            return pyo.Constraint.Skip
        return bodies[i] == lower if lower == upper else (lower, bodies[i], upper)

    model.row = pyo.Constraint(range(len(bodies)), rule=row)
    (cost,) = row_expressions(sparse.csr_array(program.cost[None]), variables)
    model.cost = pyo.Objective(expr=cost + program.offset)
    return model
