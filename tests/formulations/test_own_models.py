"""Whatever a user does to a model, it is solved rightly or refused by name."""

import math
from pathlib import Path

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

import robustcap
from robustcap.backends.registry import find
from tests.random_cases import case_of

TEXTBOOK = Path(__file__).parents[2] / "models" / "textbook.py"


def mills(demand=70, **tables):
    """Cheap sends at 1 a unit, up to 6/7 of the demand, and Dear the rest at 3."""
    return case_of(
        nodes=f"node,kind,capacity; Cheap,supplier,{demand * 6 / 7}; Dear,supplier,; M,market,",
        arcs="from,to,unit_cost; Cheap,M,1; Dear,M,3",
        demand=f"market,nominal; M,{demand}",
        **tables,
    )


@pytest.fixture(scope="module")
def case():
    return mills()


def changed(case, statements):
    model = robustcap.build_model(case)
    names = {"m": model, "cheap": model.flow["Cheap->M", ""], "dear": model.flow["Dear->M", ""], "math": math}
    exec(statements, vars(pyo) | names | {"Disjunction": Disjunction, "other": robustcap.build_model(case)})
    return model


EITHER = "dear.setub(99); cheap.setub(99); m.either = Disjunction(expr=[[cheap <= 20], [dear >= 40]])"
BIG_M = "TransformationFactory('gdp.bigm').apply_to(m)"
LOGIC = "m.a = BooleanVar(); m.b = BooleanVar(); m.logic = LogicalConstraint(expr=m.a.xor(m.b))"


@pytest.mark.parametrize(
    ("statements", "message"),
    [
        ("cheap.domain = RangeSet(0, 100, 50)", r"flow\[.*Cheap->M.* ranges over \[0:100:50\]"),
        ("m.x = Var(within=RangeSet(0.5, 3.5))", "x ranges over"),
        ("m.sizes = Set(initialize=[0, 10, 35]); m.x = Var(within=m.sizes)", "x ranges over sizes"),
        ("m.x = Var(within=RangeSet(0, 1, 0) | RangeSet(5, 6, 0))", "x ranges over"),
        ("m.green = Objective(expr=cheap)", "2 active objectives: total_cost.* green"),
        ("m.total_cost.deactivate()", "no active objective"),
        ("m.one = SOSConstraint(var=m.flow, sos=1)", "one is a SOSConstraint.*binary"),
        (EITHER, "either.* is a Disjunct.*gdp.bigm"),
        (LOGIC, "logic is a LogicalConstraint"),
        ("m.curve = Constraint(expr=cheap * dear <= 5)", "not linear in curve"),
        ("m.p = Param(mutable=True); m.c = Constraint(expr=m.p * cheap <= 5)", "c cannot be worked out"),
        ("m.p = Param(mutable=True); m.c = Constraint(expr=cheap <= m.p)", "c cannot be worked out"),
        ("m.p = Param(mutable=True); m.x = Var(bounds=(0, m.p))", "x cannot be worked out"),
        ("m.p = Param(mutable=True, initialize=0); m.c = Constraint(expr=cheap / m.p <= 5)", "c cannot be worked out"),
        ("m.c = Constraint(expr=math.nan * cheap <= 5)", "c cannot be worked out"),
        ("m.c = Constraint(expr=cheap <= math.nan)", "c cannot be worked out"),
        ("m.c = Constraint(expr=other.flow['Dear->M', ''] >= 20)", "c uses .* not in this model"),
        ("cheap.fix()", "is fixed at None"),
        ("cheap.fix(-5, skip_validation=True)", "is fixed at -5, which is not in NonNegativeReals"),
    ],
)
def test_what_cannot_be_solved_is_refused_by_name(case, statements, message):
    with pytest.raises(robustcap.InputError, match=message):
        robustcap.solve_model(changed(case, statements), case)


@pytest.mark.parametrize(
    ("statements", "cost"),
    [
        ("m.trucks = Var(within=Integers, bounds=(-0.5, 2.5)); m.c = Constraint(expr=cheap == 25 * m.trucks)", 110),
        ("cheap.domain = RangeSet(0, 45)", 120),
        ("cheap.fix(0.1 * 3); dear.fix(69.7 + 1e-11)", 209.4),
        ("m.b = Block(); m.b.c = Constraint(expr=cheap <= 1); m.b.x = Var(bounds=(2, 1)); m.b.deactivate()", 90),
        ("m.b = Block(); m.b.x = Var(bounds=(0, 50)); m.c = Constraint(expr=cheap <= m.b.x); m.b.deactivate()", 110),
        ("m.b = Block(); m.b.flow = Var([('Dear->M', '')], bounds=(5, 5))", 90),
        ("m.one = SOSConstraint(var=m.flow, sos=1); m.one.deactivate()", 90),
        (f"{EITHER}; {BIG_M}", 150),
        (f"{EITHER}; TransformationFactory('gdp.hull').apply_to(m)", 150),
        (f"{LOGIC}; TransformationFactory('contrib.logical_to_disjunctive').apply_to(m); {BIG_M}", 90),
        ("m.y = Var(); dear.setub(70); m.steps = Piecewise(m.y, dear, pw_pts=[0, 30, 70], f_rule=[0, 0, 4], "
         "pw_constr_type='EQ', pw_repn='INC'); m.y.setlb(1)", 150),
        ("cheap.fix(60); dear.fix(10); m.quantity.fix(70); m.supplied['Cheap', ''].fix(60); "
         "m.supplied['Dear', ''].fix(10)", 90),
    ],
)  # fmt: skip
def test_what_can_be_solved_is(case, statements, cost):
    model = changed(case, statements)
    rows = len(list(model.component_data_objects(pyo.Constraint, active=True)))
    answer = robustcap.solve_model(model, case)
    assert (answer.status, answer.objective) == ("optimal", pytest.approx(cost))
    assert answer.costs["cost"].sum() == pytest.approx(cost)
    assert len(list(model.component_data_objects(pyo.Constraint, active=True))) == rows


@pytest.mark.parametrize(
    ("statements", "note"),
    [
        ("m.c = Constraint(expr=cheap <= 20); cheap.fix(25)", "c misses its limit by 5 with flow["),
        ("m.c = Constraint(expr=cheap - cheap >= 1)", "c misses its limit by 1 whatever"),
        ("cheap.bounds = 30, 20", "at least 30 and at most 20"),
        ("m.x = Var(within=Integers, bounds=(0.2, 0.8))", "x must be a whole number"),
    ],
)
def test_a_plain_contradiction_is_infeasible_and_named(case, statements, note):
    answer = robustcap.solve_model(changed(case, statements), case)
    assert answer.status == "infeasible" and note in answer.notes[0]


def test_whole_numbers_stay_whole_units_among_large_amounts(solver):
    case = mills(7_000_000)
    model = changed(case, "cheap.domain = NonNegativeIntegers; cheap.setub(5_000_001.5)")
    assert robustcap.solve_model(model, case, solver=solver, gap=0).objective == pytest.approx(10_999_998, abs=0.1)


@pytest.mark.parametrize("name", ["scip", "gurobi"])
@pytest.mark.parametrize(
    ("statements", "status", "cost"),
    [
        ("m.c = Constraint(expr=cheap * dear >= 1000)", "optimal", 110),
        ("m.total_cost.expr = (cheap - 70) ** 2", "optimal", 100),
        ("m.c = Constraint(expr=cheap * dear >= 2000)", "infeasible", None),
        ("m.x = Var(); m.total_cost.expr = m.x; m.c = Constraint(expr=cheap * dear >= 1000)", "unbounded", None),
    ],
)
def test_nonlinear_models_on_a_global_solver(case, name, statements, status, cost):
    if not find(name):
        pytest.skip(f"{name} is not installed")
    answer = robustcap.solve_model(changed(case, statements), case, solver=name, time_limit=20)
    assert (answer.status, answer.objective) == (status, cost and pytest.approx(cost, rel=1e-3))


def test_an_abstract_model_and_another_case_are_refused(case, example):
    with pytest.raises(robustcap.InputError, match="create_instance"):
        robustcap.solve_model(pyo.AbstractModel(), case)
    with pytest.raises(robustcap.InputError, match="The model and the case differ in flow"):
        robustcap.solve_model(robustcap.build_model(case), example("paper_2_markets"))


def test_rules_are_audited_unless_the_model_takes_every_site_as_open():
    case = case_of(
        nodes="node,kind,capacity,status; A,supplier,5,candidate; B,supplier,5,candidate; M,market,,",
        arcs="from,to,unit_cost; A,M,1; B,M,2",
        demand="market,nominal; M,8",
        rules="rule; open_A + open_B <= 1",
    )
    assert robustcap.solve_model(robustcap.build_model(case, "flow"), case).objective == pytest.approx(11)
    model = robustcap.build_model(case)
    model.obeys_rule.deactivate()
    with pytest.raises(robustcap.SolverError, match="breaks the rule"):
        robustcap.solve_model(model, case)


@pytest.mark.usefixtures("in_process")
def test_bench_holds_a_model_file_to_the_same(case, tmp_path):
    additions = {
        "steps.py": "model.x = pyo.Var(within=pyo.RangeSet(0, 100, 50))",
        "two.py": "model.green = pyo.Objective(expr=0)",
        "crossed.py": "model.x = pyo.Var(bounds=(2, 1))",
    }
    for name, line in additions.items():
        (tmp_path / name).write_text(f"{TEXTBOOK.read_text()}\n{line}\n")
    table = robustcap.bench(case, models=[tmp_path / name for name in additions], memory=False, checkpoint=None).table
    assert table["status"].tolist() == ["optimal", "unsupported", "unsupported", "infeasible"]
    for message, words in zip(table["message"][1:], ("x ranges over", "green", "x must be at least 2"), strict=True):
        assert words in message
