import json
import os
import re
import subprocess
import sys
from pathlib import Path

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest

import robustcap
from robustcap.backends.registry import find
from robustcap.formulations.case_data import model_data
from robustcap.formulations.data import instantiate
from robustcap.formulations.flow import flow_model
from robustcap.formulations.link import link_model
from robustcap.formulations.location import location_model
from robustcap.formulations.max_min import max_min_model
from tests import oracle
from tests.random_cases import case_of, random_case

MODELS = Path(__file__).parents[2] / "models"
VARIANTS = [(f, link) for f in ("incremental", "multiple-choice", "convex-combination") for link in ("strong", "weak")]
AWKWARD = {
    "nodes": 'node,kind,capacity; 001,supplier,5; 1,supplier,; São Paulo,market,; "say ""hi"";:=",market,; x,plant,7',
    "arcs": 'from,to,unit_cost; 001,São Paulo,2; 1,São Paulo,5; 1,"say ""hi"";:=",7',
    "demand": 'market,nominal,min,max; São Paulo,8,0,9; "say ""hi"";:=",1,0,2',
}


def test_all_four_are_abstract_models():
    assert all(
        isinstance(make(), pyo.AbstractModel) for make in (flow_model, link_model, max_min_model, location_model)
    )


@pytest.mark.parametrize("seed", range(12))
def test_the_variants_agree_with_brute_force(seed):
    case = random_case(seed, must_serve=seed % 3 == 0, sites=seed % 2, tiers=True)
    point = oracle.vertices(case).mean(axis=0)
    answers = [robustcap.flow(case, at=point, formulation=f, linking=link, gap=1e-7) for f, link in VARIANTS]
    costs = [np.inf if answer.status == "infeasible" else answer.objective for answer in answers]
    assert costs == pytest.approx([oracle.least_cost(case, point)] * 6, rel=1e-6)


@pytest.mark.parametrize("seed", range(10))
def test_dual_equals_primal(seed):
    case = random_case(seed)
    point = oracle.vertices(case)[-1]
    dual = robustcap.build_model(case, "max-min")
    for variable, value in zip(dual.quantity.values(), point, strict=True):
        variable.fix(value)
    dual.in_set.deactivate()
    assert robustcap.solve_model(dual, case).objective == pytest.approx(oracle.least_cost(case, point))


def test_convex_costs_get_no_binaries():
    tables = {
        "nodes": "node,kind; S,supplier; M,market",
        "arcs": "from,to,unit_cost; S,M,2",
        "demand": "market,nominal; M,30",
    }
    for unit_cost, binaries in ((5, 0), (1, 1)):
        case = case_of(**tables, breakpoints=f"from,to,start,unit_cost; S,M,10,{unit_cost}")
        instance = instantiate(location_model(), model_data(case, {"dem_M": 30}))
        assert sum(variable.is_binary() for variable in instance.component_data_objects(pyo.Var)) == binaries


def test_strong_linking_tightens_the_relaxation():
    case = robustcap.generate(markets=12, sites=True).case
    relaxed = {}
    for linking in ("weak", "strong"):
        instance = robustcap.build_model(case, linking=linking)
        pyo.TransformationFactory("core.relax_integer_vars").apply_to(instance)
        pyo.SolverFactory("highs").solve(instance)
        relaxed[linking] = pyo.value(instance.total_cost)
    assert relaxed["weak"] < relaxed["strong"] - 1 < robustcap.flow(case).objective


def test_a_user_adds_a_constraint_and_solves(example, solver):
    case = example("paper_2_markets")
    instance = robustcap.build_model(case, "flow", at=[110, 90])
    instance.mine = pyo.Constraint(expr=instance.flow["W0->M0", "p0"] <= 100)
    answer = robustcap.solve_model(instance, case, solver=solver)
    assert answer.objective == pytest.approx(6400 + 10 * 5)
    assert instance.flow["W1->M0", "p0"].value == pytest.approx(10)
    assert answer.flows.set_index("arc").quantity["W1->M0"] == pytest.approx(10)


def test_the_flow_model_with_free_demand_gives_both_absolute_bounds(example):
    case = example("paper_2_markets")
    instance = robustcap.build_model(case, "flow", at="free")
    assert robustcap.solve_model(instance, case).objective == pytest.approx(6400)
    instance.total_cost.sense = pyo.maximize
    assert robustcap.solve_model(instance, case).objective == pytest.approx(18000)


def test_a_solution_that_breaks_the_case_is_not_reported():
    case = case_of(**AWKWARD)
    instance = robustcap.build_model(case, "flow")
    instance.within_capacity.deactivate()
    with pytest.raises(robustcap.SolverError, match="capacity of 001"):
        robustcap.solve_model(instance, case)


@pytest.mark.parametrize(
    ("model", "solver", "expected"),
    [("flow", "highs", 32), ("location", "highs", 32), ("link", "highs", 15), ("max_min", "scip_direct", 44)],
)
def test_pyomo_solve_runs_each_model_file(tmp_path, model, solver, expected):
    if not find(solver.removesuffix("_direct")):
        pytest.skip(f"{solver} is not installed")
    robustcap.export(case_of(**AWKWARD), tmp_path / "case.dat")
    command = [
        Path(sys.executable).with_name("pyomo"),
        "solve",
        f"--solver={solver}",
        MODELS / f"{model}.py",
        "case.dat",
    ]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    (results,) = tmp_path.glob("results.*")
    assert float(re.search(r"Upper bound\W+([\d.]+)", results.read_text())[1]) == pytest.approx(expected)


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_exported_models_have_the_same_optimum(tmp_path, suffix):
    case = random_case(1, sites=True, tiers=True)
    robustcap.export(case, path := tmp_path / f"case.{suffix}")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(path))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(robustcap.flow(case).objective, rel=2e-4)


def test_a_dat_file_loads_with_its_names_in_any_encoding(tmp_path):
    names = ["Łódź", "東京 🏭", "C:\\users\\u0141"]
    case = case_of(
        nodes=f"node,kind; {names[0]},supplier; {names[1]},market; {names[2]},market",
        arcs=f"from,to,unit_cost; {names[0]},{names[1]},2; {names[0]},{names[2]},3",
        demand=f"market,nominal; {names[1]},10; {names[2]},1",
    )
    robustcap.export(case, path := tmp_path / "case.dat")
    assert path.read_bytes().isascii()
    model = flow_model()
    for data in (str(path), pyo.DataPortal(model=model, filename=str(path))):
        instance = model.create_instance(data)
        assert list(instance.ELEMENTS)[:3] == names and instance.known[f"dem_{names[1]}"] == 10
        assert instance.target[f"{names[0]}->{names[2]}"] == names[2]
    c_locale = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    solver = "glpk" if find("glpk") else "highs"
    command = [Path(sys.executable).with_name("pyomo"), "solve", f"--solver={solver}", MODELS / "flow.py", path]
    subprocess.run(command, cwd=tmp_path, env=c_locale, check=True, capture_output=True)
    (results,) = tmp_path.glob("results.*")
    assert float(re.search(r"Upper bound\W+([\d.]+)", results.read_text())[1]) == pytest.approx(23)
    assert solver == "highs" or names[0] in str(json.loads(results.read_text()))


@pytest.mark.parametrize("suffix", ["lp", "dat"])
def test_export_says_what_it_did_not_read_and_nothing_else(tmp_path, caplog, suffix):
    case = case_of(**AWKWARD | {"arcs": AWKWARD["arcs"].replace("unit_cost", "unit_cots")})
    assert "unit_cots" in " ".join(robustcap.export(case, tmp_path / f"case.{suffix}").notes)
    assert not caplog.records


def test_linear_models_refuse_discounts():
    with pytest.raises(robustcap.InputError, match="location model"):
        robustcap.build_model(random_case(1, tiers=True), "flow")
