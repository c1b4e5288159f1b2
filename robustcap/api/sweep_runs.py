"""One run of a sweep or a scenario: a command on a changed case, with what it reads from files packed to travel."""

import inspect
import os
import tempfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from textwrap import shorten
from typing import Any

import pandas as pd

from robustcap.algorithms.questions.robust_plan import RECOURSES
from robustcap.algorithms.worst_case import METHODS
from robustcap.api.batches import solver_version
from robustcap.api.common.given_plans import stored_plan
from robustcap.api.common.job import SHARED_OPTIONS, Job
from robustcap.api.common.points import nominal_point, read_point
from robustcap.api.evaluation import evaluate
from robustcap.api.known_demand import bounds, flow, link
from robustcap.api.robust import plan, worst_case
from robustcap.api.study import solve
from robustcap.api.worth import Worth, worth
from robustcap.case.building.design import NO_SOURCE
from robustcap.case.model import Case, StoredPlan
from robustcap.case.names import first_few, quote
from robustcap.case.periods import stated_name, unrolled
from robustcap.errors import InputError
from robustcap.experiments.run_results import which_rows
from robustcap.experiments.tasks import Attempt, Task
from robustcap.experiments.varying.changes import Change, changed
from robustcap.formulations.compiled import named
from robustcap.formulations.link import MEASURES
from robustcap.formulations.location import LINKINGS
from robustcap.formulations.parts.tiers import FORMULATIONS
from robustcap.io.histories.history import history_for_case
from robustcap.io.results.result_json import plain, result_fields
from robustcap.network.derived import is_open
from robustcap.results import Answer, Evaluation, Result, Study
from robustcap.uncertainty.region.composed import region_for
from robustcap.uncertainty.region.region import Region

Row = dict[str, Any]

COMMANDS: dict[str, Callable[..., Result]] = {
    command.__name__.replace("_", "-"): command
    for command in (solve, plan, worst_case, evaluate, flow, link, bounds, worth)
}
_CHOICES = {
    "method": METHODS,
    "recourse": RECOURSES,
    "measure": MEASURES,
    "formulation": FORMULATIONS,
    "linking": LINKINGS,
}
_NOT_FIGURES = ("command", "solver", "method", "recourse", "seconds")
NOMINAL_BREAKS = "nominal_breaks"
"""What a row holds for the notes rather than for the table: the limits of the set that nominal demand breaks."""
SITES = "site_states"
"""Nor is this for the table: by site, what the run decided."""


@dataclass(frozen=True)
class Run:
    case: Case
    changes: tuple[Change, ...]
    command: str
    options: Mapping[str, Any]
    solver_version: str | None
    """Not used by the run. It is here so that an upgrade makes a saved result stale."""


@dataclass(frozen=True)
class _File:
    name: str
    content: bytes


def tasks_for(
    job: Job,
    changes: Iterable[Sequence[Change]],
    command: str,
    own: Mapping[str, Any],
    shared: Mapping[str, Any],
    scheduler: str | None,
) -> list[Task]:
    """A task for each set of changes, with the command's `own` options and the `shared` ones."""
    solver_options = dict(shared["solver_options"] or {})
    solver, version = solver_version(shared["solver"], solver_options, scheduler)
    options = {**_portable_options(command, own, job), **shared, "solver": solver, "solver_options": solver_options}
    # Without its scenarios, so that editing one leaves the saved runs of the others valid.
    case = replace(job.stated, scenarios=())
    return [Task(make_run, Run(case, tuple(each), command, options, version), shared["time_limit"]) for each in changes]


def rows_of(outcome: Attempt) -> list[Row]:
    return outcome.value or [{"status": outcome.ending, "message": outcome.message}]


def _portable_options(command: str, given: Mapping[str, Any], job: Job) -> dict[str, Any]:
    """A command's own options, checked against the unchanged case, with files replaced by what they hold."""
    if command not in COMMANDS:
        raise InputError(f"--run is {quote(command)}. Choose from {', '.join(COMMANDS)}.")
    options = {name: value for name, value in sorted(given.items()) if value is not None}
    if command == "evaluate":
        options["plans"] = _judged_plans(job, options.pop("plan", options.get("plans", ())))
    parameters = inspect.signature(COMMANDS[command]).parameters
    taken = [name for name in parameters if name not in ("case", *SHARED_OPTIONS, "jobs", "scheduler")]
    for name, value in options.items():
        if name not in taken:
            own = f"Its own options are {', '.join(taken)}." if taken else "It has none of its own."
            raise InputError(f"{command} has no option {name}. {own} Leave it out, or give another --run.")
        if name in _CHOICES and value not in _CHOICES[name]:
            raise InputError(f"There is no {name} {quote(str(value))}. Choose from {', '.join(_CHOICES[name])}.")
    for name in options.keys() & {"at", "start"}:
        if not isinstance(point := options[name], str):
            options[name] = dict(point.items()) if hasattr(point, "items") else list(point)
        read_point(options[name], job.region, f"--{name}")
    if "plan" in options:
        options["plan"] = stored_plan(options["plan"], job)
    if "history" in options:
        job.notes += history_for_case(options["history"], job.case).attrs["notes"]
        options["history"] = _packed(options["history"])
    return options


def _judged_plans(job: Job, given: Any) -> list[StoredPlan]:
    plans = [stored_plan(source, job) for source in (given if isinstance(given, list | tuple) else [given])]
    if not plans and job.case.has_design:
        raise InputError("--run evaluate needs a plan for this case. Give a --plan; `robustcap plan` writes one.")
    alike = len({stored.name for stored in plans}) < len(plans)
    return [replace(stored, name=f"{stored.name} {n}") for n, stored in enumerate(plans, 1)] if alike else plans


def _packed(history: Any) -> Any:
    if isinstance(history, pd.DataFrame):
        return history
    path = Path(os.path.expanduser(history))
    return _File(path.name, path.read_bytes())


def _centre(region: Region) -> dict[str, float]:
    point = nominal_point(region)[0]
    return named(region.case, point if region.contains(point) else region.centre)


def centre_notes(region: Region) -> list[str]:
    """What the set is scaled about, where that is not simply the nominal demand."""
    point, notes = nominal_point(region)
    if not region.contains(point):
        return ["The nominal demand lies outside the set, so the set is scaled about a central point instead."]
    return [f"{notes[0]} The set is scaled about that point."] if notes else []


def nominal_notes(table: pd.DataFrame, names: Sequence[str]) -> list[str]:
    if NOMINAL_BREAKS not in table or not (outside := table[NOMINAL_BREAKS].notna()).any():
        return []
    return [
        f"The nominal demand lies outside the uncertainty set in {which_rows(table, outside, names)}. "
        f"In the first it breaks {table[NOMINAL_BREAKS][outside].iloc[0]}."
    ]


def make_run(run: Run) -> list[Row]:
    case = changed(run.case, run.changes, lambda case: _centre(region_for(case)))
    options = dict(run.options)
    resited = any(change.field == "status" and change.names for change in run.changes)
    plans = options.get("plans", ())
    if plans:
        options["plans"] = [_fitted(stored, case, resited) for stored in plans]
    if "plan" in options:
        options["plan"] = _fitted(options["plan"], case, resited)
    with tempfile.TemporaryDirectory() as folder:
        if isinstance(history := options.get("history"), _File):
            options["history"] = Path(folder, history.name)
            options["history"].write_bytes(history.content)
        result = COMMANDS[run.command](case, **options)
    if resited and isinstance(result, Study):  # A site that is forced open or closed would count as that today too.
        result = replace(result, nominal_saving=None, nominal_saving_bound=None)
        result = replace(result, worst_saving=None, worst_saving_bound=None)
    # The notes of an answer would repeat on every row, but those of a failure are its explanation.
    explained = result.status in ("infeasible", "unbounded", "no_solution")
    ending = {"seconds": result.seconds, "message": " ".join(result.notes[:3]) if explained else None}
    ending[NOMINAL_BREAKS] = _nominal_breaks(case)
    return plain([{"status": result.status} | row | ending for row in _rows(result, [p.name for p in plans])])


def _nominal_breaks(case: Case) -> str | None:
    if all(quantity.nominal is None for quantity in case.quantities):
        return None
    region = region_for(case)
    return (
        first_few([shorten(text, 60, placeholder=" …") for text in region.broken(nominal_point(region)[0])], 3) or None
    )


def _fitted(stored: StoredPlan, case: Case, resited: bool) -> dict[str, Any]:
    """The plan without what a change has decided for it. A routing policy does not survive a change of sites."""
    columns, terms = ("decision", "name", "product", "quantity"), {} if resited else stored.policy or {}
    design, case = stored.design, unrolled(case)
    # A site that the change opens takes its least size, and a node whose source it closes is left without one.
    opened = (name for name in case.sizes if is_open(case.elements[name], design))
    sizes = {name: design.capacities.get(name, case.sizes[name][0].capacity) for name in opened}
    sources = {node: design.sources.get(node) for node in case.source_options}
    capacities = {name: design.capacities.get(name, 0.0) for name in case.sized} | sizes
    schedule = [
        {
            "element": stated_name(element),
            "period": element.period,
            "open": ("yes" if name in design.open else "no") if element.status == "candidate" else None,
            "capacity": capacities.get(name),
            "source": _source(case, name, sources[name]) if name in sources else None,
        }
        for name in dict.fromkeys([*case.candidates, *capacities, *sources])
        if (element := case.elements[name])
    ]
    policy = [dict(zip(columns, term, strict=True), coefficient=value) for term, value in terms.items()]
    return {"schedule": schedule, "policy": policy} if schedule else {"open": [], "policy": policy}


def _source(case: Case, node: str, arc: str | None) -> str:
    return stated_name(case.elements[arc]) if arc and arc in case.source_options[node] else NO_SOURCE


def _rows(result: Result, plans: list[str]) -> list[Row]:
    """One row, or one for each plan judged or constraint added."""
    if isinstance(result, Worth) and result.information is not None:
        return result.information.to_dict("records")
    figures = {name: value for name, value in result_fields(result).items() if name not in _NOT_FIGURES}
    row: Row = {name: value for name, value in figures.items() if isinstance(value, int | float)}
    if isinstance(result, Evaluation) and len(result.plans):
        judged = result.plans if result.history is None else result.plans.merge(result.history, on="plan", how="left")
        return [each | row for each in judged.assign(plan=plans or judged["plan"]).to_dict("records")]
    if not isinstance(result, Answer):
        return [row]
    row = {name: figures[name] for name in ("objective", "lower_bound", "upper_bound", "gap")} | row
    if not row.get("nominal_weight"):
        row.pop("guarantee", None)  # It is the upper bound again.
    if result.case and result.case.candidates and result.open is not None:
        row["open_sites"] = ", ".join(result.open)
    if result.capacities is not None and len(result.capacities):
        row["capacity_bought"] = result.capacities.sum()
    if result.markets is not None:
        row |= {"total_demand": result.markets["demand"].sum(), "unserved": result.markets["unserved"].sum()}
    if result.objective is not None and result.open is not None:
        row[SITES] = _site_states(result)
    return [row]


def _site_states(result: Answer) -> dict[str, Row]:
    """The candidates, and the sites whose capacity is chosen, as they stand in the last period."""
    assert result.case is not None
    case, opened = result.case, set(result.open or ())
    bought = {} if result.capacities is None else result.capacities.to_dict()
    states = {}
    for name in dict.fromkeys([*case.candidates, *case.sized, *case.sizes]):
        stands = name in opened or case.elements[name].status == "open"
        states[name] = {"open": stands, "capacity": bought.get(name) if stands else None}
    for step in () if result.schedule is None else result.schedule.to_dict("records"):
        if step["change"] in ("opens", "closes"):
            states[step["element"]][step["change"]] = step["period"]
    return states
