"""Compiled matrices against the instance's own expressions, as Pyomo evaluates them."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.common.errors import InfeasibleConstraintException, InvalidExpressionError

from robustcap.case.periods import unrolled
from robustcap.formulations.case_data import model_data
from robustcap.formulations.data import instantiate
from robustcap.formulations.location import location_model
from robustcap.matrix.pyomo_bridge import compile_instance, label_of
from tests.random_networks import random_future, random_network


def check(instance):
    compiled = compile_instance(instance)
    program = compiled.program
    values = np.random.default_rng(0).uniform(1, 9, len(program.cost))
    compiled.load(values)
    (objective,) = instance.component_data_objects(pyo.Objective, active=True)
    assert compiled.sign * (program.cost @ values + program.offset) == pytest.approx(pyo.value(objective))
    slacks = {label_of(row): [math.inf] * 2 for row in instance.component_data_objects(pyo.Constraint, active=True)}
    levels = program.matrix @ values
    for label, *sides in zip(compiled.row_labels, levels - program.row_lower, program.row_upper - levels, strict=True):
        slacks[label] = np.minimum(slacks[label], sides)
    for row in instance.component_data_objects(pyo.Constraint, active=True):
        if not pyo.is_fixed(row.body):
            assert slacks[label_of(row)] == pytest.approx([row.lslack(), row.uslack()])
    for j, variable in enumerate(compiled.variables):
        assert compiled.column_labels[j] == label_of(variable)
        assert program.lower[j] == (variable.lb if variable.has_lb() else -math.inf)
        assert program.upper[j] == (variable.ub if variable.has_ub() else math.inf)
        assert program.integer[j] == variable.is_integer()
    return compiled


def data_of(case):
    return model_data(case, {quantity.name: 7.0 for quantity in case.quantities})


@pytest.mark.parametrize("make", [random_network, random_future])
@pytest.mark.parametrize("seed", range(5))
def test_the_location_model(make, seed):
    check(instantiate(location_model(), data_of(unrolled(make(seed)))))


@pytest.fixture
def model():
    m = pyo.ConcreteModel()
    m.p = pyo.Param(initialize=3.0, mutable=True)
    m.x = pyo.Var(range(6), bounds=lambda m, j: (-1, m.p if j % 2 else None))
    m.cost = pyo.Objective(expr=2 * (m.x[0] - m.p * m.x[1] + 4), sense=pyo.maximize)
    return m


def test_every_way_of_writing_a_linear_row(model):
    m, x = model, model.x
    m.y, m.same = pyo.Var(within=pyo.Binary), pyo.Reference(x[:])
    m.off = pyo.Block()
    m.off.z = pyo.Var(within=pyo.NonPositiveIntegers)
    m.off.deactivate()
    m.twice = pyo.Block([0])
    m.twice[0].w = pyo.Var()
    m.again = pyo.Reference(m.twice[:])
    x[4].domain = pyo.Integers
    x[5].fix(2.5)
    m.named = pyo.Expression(range(2), rule=lambda m, k: x[k] - 2 * x[2] + k)
    deep = x[0]
    for k in range(60):
        deep = 1.01 * (x[k % 4] - deep)
    m.rows = pyo.ConstraintList()
    for body in (deep, -m.named[0] + 3 * m.named[1], x[5] * x[1] + 2 * x[5], (x[1] + m.y) / m.p, x[0] + m.off.z - x[0]):
        for row in (body <= m.p, body >= x[3], body == 4, (-2, body, 5)):
            m.rows.add(row)
    m.rows.add(x[5] <= 3)
    assert [name for name, _ in check(m).column_labels] == [*"xxxxx", "y", "w", "z"]


@pytest.mark.parametrize(
    ("body", "error"),
    [
        (lambda x: x[0] * x[1], InvalidExpressionError),
        (lambda x: math.nan * x[0] + x[1], InvalidExpressionError),
        (lambda x: x[0] - x[0] + 2, InfeasibleConstraintException),
    ],
)
def test_a_row_that_has_no_matrix(model, body, error):
    model.row = pyo.Constraint(expr=body(model.x) <= 1)
    with pytest.raises(error):
        compile_instance(model)


@pytest.mark.parametrize("weight", [{"nothing": 1.0}, {"bike": "heavy"}])
def test_data_that_does_not_fit_its_parameter(weight):
    data = data_of(random_network(0))
    with pytest.raises(RuntimeError, match="weight"):
        instantiate(location_model(), data | {"weight": data["weight"] | weight})
