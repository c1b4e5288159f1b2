"""The Pyomo models themselves: build one, solve it, write it out; and the solvers that can take them."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pyomo.opt import ProblemFormat

from robustcap.algorithms.questions.own_model import solve_instance
from robustcap.api.cases import CaseSource, case_notes, load, region_of
from robustcap.api.common.answers import answer
from robustcap.api.common.job import GAP, SOLVER, TIME_LIMIT, Progress, running
from robustcap.api.common.points import Point, read_point
from robustcap.api.common.tables import table
from robustcap.backends.registry import KNOWN, find, get_solver
from robustcap.case.model import Case
from robustcap.case.periods import unrolled
from robustcap.errors import InputError
from robustcap.formulations.case_data import model_data
from robustcap.formulations.compiled import named
from robustcap.formulations.dat import dat_text
from robustcap.formulations.data import Data, instantiate
from robustcap.formulations.flow import flow_model
from robustcap.formulations.link import link_model
from robustcap.formulations.location import location_model
from robustcap.formulations.max_min import max_min_model
from robustcap.io.atomic import atomic_path, check_output
from robustcap.network.cost_curves import has_convex_costs
from robustcap.results import Answer, Listing

MODELS = ("flow", "link", "max-min", "location")
_FORMATS = {".lp": ProblemFormat.cpxlp, ".mps": ProblemFormat.mps}


def _abstract(case: Case, model: str, free: bool, formulation: str | None, linking: str | None) -> Any:
    if model not in MODELS:
        raise InputError(f'There is no model "{model}". Choose from {", ".join(MODELS)}.')
    if model in ("flow", "max-min") and not has_convex_costs(case):
        raise InputError(f"The {model} model cannot hold discounts or fixed-cost breakpoints. Use the location model.")
    if model in ("flow", "max-min") and (case.sizes or case.source_options):
        what = "sizes" if case.sizes else "single sources"
        raise InputError(f"The {model} model cannot choose {what}. Use the location model.")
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
    case = unrolled(load(case))
    abstract = _abstract(case, model, _is_free(at), formulation, linking)
    return instantiate(abstract, _data(case, at, _is_free(at) or model == "max-min"))


def solve_model(
    instance: Any,
    case: CaseSource,
    *,
    solver: str = SOLVER,
    solver_options: Mapping[str, Any] | None = None,
    time_limit: float = TIME_LIMIT,
    gap: float = GAP,
    seed: int = 0,
    progress: Progress | None = None,
) -> Answer:
    """Solve an instance made from `case`, and load the solution into it. Any routing is checked against the case."""
    with running(case, solver, solver_options, time_limit, gap, seed, progress) as job:
        outcome = solve_instance(instance, job.case, job.region, job.context)
        return job.finish(answer(Answer, "solve_model", job, outcome))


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
    stated = load(case)
    case = unrolled(stated)
    if suffix == ".dat":
        _abstract(case, model, False, formulation, linking)
        text = dat_text(_data(case, at, whole_set=True))
        with atomic_path(target) as temporary:
            temporary.write_text(text, encoding="ascii")
    else:
        instance = build_model(case, model, at=at, formulation=formulation, linking=linking)
        with atomic_path(target) as temporary:
            instance.write(str(temporary), format=_FORMATS[suffix], io_options={"labeler": _Labeler()})
    notes = tuple(case_notes(stated))
    return Listing(command="export", status="optimal", notes=notes, files=(str(target),), case=stated)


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
