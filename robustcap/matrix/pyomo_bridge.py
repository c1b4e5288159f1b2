"""From a Pyomo instance to a Program, and back."""

from collections.abc import Iterable
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.errors import InfeasibleConstraintException
from pyomo.core.expr import LinearExpression, MonomialTermExpression
from scipy import sparse

from robustcap.collector import without_collecting
from robustcap.matrix.linear_terms import LinearTerms
from robustcap.matrix.program import Array, Program

Label = tuple[str, Any]
"""A component's name and an index in it, such as ("flow", ("A->B", "p0"))."""
_BY_INDEX = pyo.SortComponents.ORDERED_INDICES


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


def members(variable: Any) -> Iterable[tuple[Any, Any]]:
    """`items()`, without looking each one up again."""
    return variable._data.items()


def compile_instance(instance: Any) -> Compiled:
    """Every unfixed variable of an active block gets a column, in the order declared, whether or not a row uses it."""
    # The collector would walk the whole instance again and again, which doubles the time on a large one.
    with without_collecting():
        return _compile(instance)


def _compile(instance: Any) -> Compiled:
    (objective,) = instance.component_data_objects(pyo.Objective, active=True)
    constraints = list(instance.component_data_objects(pyo.Constraint, active=True, sort=_BY_INDEX))
    bounded = [constraint.to_bounded_expression(evaluate_bounds=True) for constraint in constraints]
    terms = LinearTerms([objective.expr, *(body for _, body, _ in bounded)])
    # Labels are read now: members hold only weak references to an instance that may soon be collected.
    declared, labels = _declared(instance)
    # A row may also use a variable from a deactivated block. Those follow, in the order met.
    met = declared + terms.variables
    _, first, which = np.unique(_identities(met), return_index=True, return_inverse=True)
    others = [met[place] for place in np.sort(first)[len(declared) :]]
    variables, labels = declared + others, labels + list(map(label_of, others))
    columns = np.argsort(np.argsort(first))[which[len(declared) :]]
    matrix, constants = terms.matrix(columns, len(variables)), np.array(terms.constants, dtype=float)
    sign, cost, matrix = float(objective.sense), matrix[[0]].toarray()[0], matrix[1:]
    lower, upper = _limits([(low, high) for low, _, high in bounded]) - constants[1:]
    empty = np.diff(matrix.indptr) == 0
    if len(broken := np.flatnonzero(empty & ((lower > 0) | (upper < 0)))):
        raise InfeasibleConstraintException(f"{constraints[broken[0]].name} has no variable, and does not hold.")
    # A range becomes a row for its upper limit and then one for its lower.
    equal = lower == upper
    rows, is_lower = np.nonzero(np.c_[np.isfinite(upper), np.isfinite(lower) & ~equal] & ~empty[:, None])
    program = Program(
        sign * cost + 0.0,
        matrix[rows],
        np.where(is_lower | equal[rows], lower[rows], -np.inf),
        np.where(is_lower, np.inf, upper[rows]),
        *_domains(variables),
        sign * float(constants[0]),
    )
    return Compiled(program, variables, labels, [label_of(constraints[row]) for row in rows.tolist()], sign)


def _declared(instance: Any) -> tuple[list[Any], list[Label]]:
    variables, labels = [], []
    for component in instance.component_objects(pyo.Var, active=True):
        name = component.local_name
        for index, variable in () if component.is_reference() else members(component):
            if not variable.fixed:
                variables.append(variable)
                labels.append((name, index))
    return variables, labels


def _domains(variables: list[Any]) -> tuple[Array, Array, Array]:
    """Lower limits, upper limits and wholeness. Pyomo is slow to work them out, so it is asked once for a run alike."""
    stated = np.array([_identities(map(attrgetter(part), variables)) for part in ("_domain", "_lb", "_ub")])
    starts = np.flatnonzero(np.diff(stated, prepend=0).any(axis=0))
    firsts, lengths = [variables[start] for start in starts.tolist()], np.diff(starts, append=len(variables))
    lower, upper = _limits([variable.bounds for variable in firsts]).repeat(lengths, axis=1)
    return lower, upper, np.array([variable.is_integer() for variable in firsts], dtype=bool).repeat(lengths)


def _identities(objects: Iterable[Any]) -> Array:
    return np.fromiter(map(id, objects), np.intp)


def _limits(pairs: list[tuple[float | None, float | None]]) -> Array:
    """The lower ones and the upper ones, with infinities for None."""
    limits = np.array(pairs, dtype=float).reshape(-1, 2)
    return np.where(np.isnan(limits), [-np.inf, np.inf], limits).T.copy()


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
