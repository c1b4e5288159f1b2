"""The Pyomo models themselves: build one, solve it, write it out; and the solvers that can take them."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

import pyomo.environ as pyo
from pyomo.opt import ProblemFormat

from robustcap.algorithms.routing.exact_milp import solve_exactly
from robustcap.api.answers import Fields, out_of_time, routing_fields, table, unbounded_fields, verdict
from robustcap.api.cases import CaseSource, case_notes, load, region_of
from robustcap.api.job import Job, Options, running
from robustcap.api.points import Point, read_point
from robustcap.backends.registry import KNOWN, find, get_solver
from robustcap.backends.session import Solution
from robustcap.case.model import Case
from robustcap.case.names import first_few
from robustcap.errors import InputError
from robustcap.formulations.compiled import named
from robustcap.formulations.dat import dat_text
from robustcap.formulations.data import Data, instantiate, model_data
from robustcap.formulations.flow import flow_model
from robustcap.formulations.link import link_model
from robustcap.formulations.location import location_model
from robustcap.formulations.max_min import max_min_model
from robustcap.formulations.stages import by_name, read_routing
from robustcap.formulations.vetting import Vetted, own_program, vet
from robustcap.io.atomic import atomic_path, check_output
from robustcap.matrix.pyomo_bridge import compile_instance, label_of
from robustcap.network.audit import Routing
from robustcap.network.cost_curves import has_convex_costs
from robustcap.network.derived import widest
from robustcap.network.topology import Topology
from robustcap.results import Answer, Listing

MODELS = ("flow", "link", "max-min", "location")
_FORMATS = {".lp": ProblemFormat.cpxlp, ".mps": ProblemFormat.mps}


def _abstract(case: Case, model: str, free: bool, formulation: str | None, linking: str | None) -> Any:
    if model not in MODELS:
        raise InputError(f'There is no model "{model}". Choose from {", ".join(MODELS)}.')
    if model in ("flow", "max-min") and not has_convex_costs(case):
        raise InputError(f"The {model} model cannot hold discounts or fixed-cost breakpoints. Use the location model.")
    if model == "location":
        return location_model(formulation, linking, "free" if free else "known")
    if model == "flow":
        return flow_model("free" if free else "known")
    if model == "max-min":
        return max_min_model()
    if free:
        raise InputError("The link model is for one known demand. Give it with --at.")
    return link_model()


def _is_free(at: Point) -> bool:
    return isinstance(at, str) and at == "free"


def _data(case: Case, at: Point, whole_set: bool) -> Data:
    """With `whole_set`, big-Ms hold for all of the set, at the price of being looser for the known demand."""
    region = region_of(case)
    point = read_point("nominal" if _is_free(at) else at, region, "--at")[0]
    peak = point.clip(min=region.high) if whole_set else point
    return model_data(case, named(case, point), named(case, peak), region.program)


def build_model(
    case: CaseSource,
    model: str = "location",
    *,
    at: Point = "nominal",
    formulation: str | None = None,
    linking: str | None = None,
) -> Any:
    """A Pyomo instance of the flow, link, max-min or location model. With at="free", demand ranges over the set.

    Change it as you like, then pass it to `solve_model` or to any Pyomo solver.
    """
    case = load(case)
    abstract = _abstract(case, model, _is_free(at), formulation, linking)
    return instantiate(abstract, _data(case, at, _is_free(at) or model == "max-min"))


def solve_model(instance: Any, case: CaseSource, **options: Unpack[Options]) -> Answer:
    """Solve an instance made from `case`, and load the solution into it. Any routing is checked against the case."""
    with running(case, options) as job:
        vetted = vet(instance)
        _require_same_case(instance, job.case)
        if vetted.conflicts:
            note = f"The model has no solution. {' '.join(vetted.conflicts[:3])}"
            return job.finish(Answer(command="solve_model", status="infeasible", notes=(note,)))
        with vetted.open_rows_only():
            solution = _solve_nonlinear(job, instance, vetted) if vetted.nonlinear else _solve_linear(job, instance)
        return job.finish(Answer(command="solve_model", **_fields(job, instance, solution)))


def _solve_linear(job: Job, instance: Any) -> Solution:
    """With `objective` and `bound` in the instance's own sense."""
    compiled = compile_instance(instance)
    minimises_cost = instance.component("total_cost") is not None and compiled.sign > 0
    if minimises_cost and (endless := unbounded_fields(job, job.case)):
        job.notes += endless["notes"]
    solution = solve_exactly(own_program(compiled, job.region.high[: len(job.case.demands)]), job.context)
    if solution.found:
        compiled.load(solution.values)
    return replace(solution, objective=compiled.sign * solution.objective, bound=compiled.sign * solution.bound)


def _solve_nonlinear(job: Job, instance: Any, vetted: Vetted) -> Solution:
    if not job.context.solver.is_global:
        raise InputError(
            f'This model is not linear in {first_few(vetted.nonlinear, 3)}. Solve it with solver="scip" or "gurobi".'
        )
    return job.context.solver.solve_nonlinear(instance, job.clock, 0.9 * job.context.gap)


def _has_routing(instance: Any) -> bool:
    return all(isinstance(instance.component(name), pyo.Var) for name in ("flow", "quantity"))


def _require_same_case(instance: Any, case: Case) -> None:
    if _has_routing(instance):
        routes, names = Topology(case).routes, [quantity.name for quantity in case.quantities]
        strange = [f"flow{list(route)}" for route in instance.flow if route not in routes]
        if strange := strange + [f"quantity[{name}]" for name in names if name not in instance.quantity]:
            raise InputError(f"The model and the case differ in {first_few(strange, 3)}. Give the model's own case.")


def _routing(case: Case, instance: Any) -> Routing:
    """Read from the instance, so that variables which the user fixed count too, and those of other blocks do not."""
    variables = list(instance.component_data_objects(pyo.Var, descend_into=False))
    labels = list(map(label_of, variables))
    values: Any = [_value(variable) for variable in variables]
    routing = read_routing(labels, values, by_name(labels, values, "quantity"))
    if _chooses_sites(instance):
        return routing
    return replace(routing, design=replace(routing.design, open=widest(case).open))


def _value(variable: Any) -> float:
    """A solver that is handed the instance itself leaves a variable that no row uses without a value."""
    return (variable.lb if variable.value is None else variable.value) or 0.0


def _chooses_sites(instance: Any) -> bool:
    """The flow model does not: it opens every candidate, whatever the rules say."""
    return isinstance(instance.component("open"), pyo.Var)


def _fields(job: Job, instance: Any, solution: Solution) -> Fields:
    if not solution.found:
        return out_of_time() if solution.status == "no_solution" else {"status": solution.status}
    bounds = verdict(job.context, solution.objective, *sorted((solution.bound, solution.objective)))
    if _has_routing(instance):
        return routing_fields(job, _routing(job.case, instance), rules=_chooses_sites(instance)) | bounds
    if instance.component("flow") is not None:
        job.notes.append("The model is not laid out as build_model's are, so its flows are not checked or reported.")
    return bounds


def export(
    case: CaseSource,
    path: str | os.PathLike[str],
    *,
    model: str = "location",
    at: Point = "nominal",
    formulation: str | None = None,
    linking: str | None = None,
) -> Listing:
    """Write a model as .lp or .mps, or the case as a .dat file that suits every file in `models/`."""
    target = Path(os.path.expanduser(path))
    suffix = target.suffix.lower()
    if suffix not in (".lp", ".mps", ".dat"):
        raise InputError(f"Cannot export to {target}. Give a name that ends in .lp, .mps or .dat.")
    check_output(target, [case] if isinstance(case, str | os.PathLike) else [])
    case = load(case)
    if suffix == ".dat":
        _abstract(case, model, False, formulation, linking)
        text = dat_text(_data(case, at, whole_set=True))
        with atomic_path(target) as temporary:
            temporary.write_text(text, encoding="ascii")
    else:
        instance = build_model(case, model, at=at, formulation=formulation, linking=linking)
        with atomic_path(target) as temporary:
            instance.write(str(temporary), format=_FORMATS[suffix], io_options={"labeler": _Labeler()})
    notes = tuple(case_notes(case))
    return Listing(command="export", status="optimal", notes=notes, files=(str(target),), case=case)


class _Labeler:
    """Readable names in plain letters. A number sets apart those that differ only in signs that the formats forbid."""

    def __init__(self) -> None:
        self._given: dict[int, str] = {}
        self._taken: set[str] = set()

    def __call__(self, component: Any) -> str:
        if id(component) not in self._given:
            index = component.index() if hasattr(component, "index") else None
            parts = [component.parent_component().local_name, *(index if isinstance(index, tuple) else [index])]
            text = "_".join(str(part) for part in parts if part not in (None, "")).replace("->", "_")
            label = "".join(c if c.isascii() and c.isalnum() else "_" for c in text)[:80]
            label = f"{label}.{len(self._taken)}" if label in self._taken else label
            self._given[id(component)] = label
            self._taken.add(label)
        return self._given[id(component)]


def solvers() -> Listing:
    """The solvers that robustcap looks for, whether each is installed, and what it can do."""
    rows = []
    for name, source in KNOWN.items():
        found = find(name)
        abilities = "LP, MILP" + (", bilinear" if found and get_solver(name).is_global else "")
        rows.append(
            (name, bool(found), found[1] if found else None, abilities if found else None, None if found else source)
        )
    notes = (
        "Every command runs on any of these; only --method bilinear needs one that solves bilinear models.",
        "--solver also takes any other name that Pyomo finds. Gurobi from PyPI is limited to small models.",
    )
    listed = table(rows, "solver installed version solves to_install").astype({"installed": bool})
    return Listing(command="solvers", status="optimal", table=listed, notes=notes)
