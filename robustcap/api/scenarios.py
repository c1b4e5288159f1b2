"""The command that runs a case's named scenarios beside it."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from robustcap.api.batches import DEFAULT_CHECKPOINT, Location, make_runner
from robustcap.api.cases import CaseSource
from robustcap.api.common.job import GAP, SOLVER, TIME_LIMIT, Job
from robustcap.api.common.points import Point
from robustcap.api.sweep_runs import NOMINAL_BREAKS, SITES, Row, centre_notes, nominal_notes, rows_of, tasks_for
from robustcap.case.model import Case, ScenarioFault
from robustcap.case.names import quote
from robustcap.case.unread import with_unread
from robustcap.clock import Clock
from robustcap.errors import InputError
from robustcap.experiments.comparing import SITE_COLUMNS, against_base, open_in_all
from robustcap.experiments.run_results import Scenarios, overall_status, time_notes
from robustcap.experiments.runner import Counter
from robustcap.experiments.varying.named import BASE, Step, read_scenarios
from robustcap.io.results.plans import PlanSource
from robustcap.report.page import scenario_charts  # noqa: F401  It registers how this result is shown.
from robustcap.results import Answer

RUNS = ("plan", "solve", "worst-case", "flow")
_BOUNDS = ["objective", "lower_bound", "upper_bound", "gap"]
_NONE = (
    "The case has no scenarios. Add a table named scenarios, with the columns scenario and change, and rows such as "
    '"Growth" and "demand = +10%".'
)


def scenarios(
    case: CaseSource,
    *,
    run: str = "plan",
    plan: PlanSource | Answer | None = None,
    recourse: str | None = None,
    at: Point | None = None,
    solver: str = SOLVER,
    solver_options: Mapping[str, Any] | None = None,
    time_limit: float = TIME_LIMIT,
    gap: float = GAP,
    seed: int = 0,
    jobs: int = 1,
    scheduler: str | None = None,
    checkpoint: Location | None = DEFAULT_CHECKPOINT,
    fresh: bool = False,
    progress: Counter | None = None,
) -> Scenarios:
    """Run one command on the case as it stands, and on each scenario in its table `scenarios`.

    `run` is plan, solve, worst-case or flow, and takes `plan`, `recourse` or `at` as it does alone. `time_limit` holds
    for each run. Raises InputError, before anything runs, with every fault in the table.
    """
    clock, run = Clock(), run.replace("_", "-")
    if run not in RUNS:
        raise InputError(f"--run is {quote(run)}. Choose from {', '.join(RUNS)}.")
    if plan is not None and run == "plan":
        raise InputError("To try a given plan in each scenario, add --run worst-case.")
    job = Job(case, time_limit=time_limit, gap=gap, seed=seed)
    named = {BASE: [], **_named(job.stated)}
    changes = [[step.change for step in steps] for steps in named.values()]
    shared = {"solver": solver, "solver_options": solver_options, "time_limit": time_limit, "gap": gap, "seed": seed}
    tasks = tasks_for(job, changes, run, {"plan": plan, "recourse": recourse, "at": at}, shared, scheduler)
    runner = make_runner(len(tasks), jobs, scheduler, checkpoint, fresh, progress)
    with clock.stopped_by_interrupt():
        rows = [rows_of(outcome)[0] for outcome in runner.run(tasks, clock)]
    table = _table(named, rows)
    # The sites of a worst case are given, or suit its one demand. Neither is a choice to compare.
    sites = _sites(job.stated, named, rows) if plan is None and run != "worst-case" else None
    if run == "worst-case" and plan is None and job.case.has_design:
        job.notes.append("Sites and capacities are chosen here after demand is seen. For a guarantee, give a --plan.")
    is_scaled = any(change.table == "set" for each in changes for change in each)
    notes = (
        *job.notes,
        *(centre_notes(job.region) if is_scaled else ()),
        *nominal_notes(table, ["scenario"]),
        *time_notes(table, ["scenario"], time_limit),
        *runner.notes,
    )
    return Scenarios(
        command="scenarios",
        status=overall_status(table["status"]),
        notes=notes,
        seconds=clock.elapsed,
        case=job.stated,
        run=run,
        table=table.drop(columns=NOMINAL_BREAKS, errors="ignore"),
        choices=sites,
        open_in_all=None if sites is None else open_in_all(sites),
    )


def _named(case: Case) -> dict[str, list[Step]]:
    try:
        if not (named := read_scenarios(case)):
            raise InputError(_NONE)
    except InputError as error:
        raise with_unread(error, [w for w in case.warnings if not isinstance(w, ScenarioFault)]) from None
    return named


def _table(named: Mapping[str, Sequence[Step]], rows: Sequence[Row]) -> pd.DataFrame:
    figures = pd.DataFrame(rows).drop(columns=SITES, errors="ignore")
    changes = ["; ".join(step.text for step in steps) or None for steps in named.values()]
    first = pd.DataFrame({"scenario": list(named), "changes": changes, "status": figures["status"]})
    bounds = figures.reindex(columns=_BOUNDS).astype(float)
    last = figures.reindex(columns=["seconds", "message"]).astype({"seconds": float, "message": object})
    rest = figures.drop(columns=["status", *bounds, *last], errors="ignore")
    return pd.concat([first, bounds, against_base(bounds), rest, last], axis=1)


def _sites(case: Case, named: Mapping[str, Sequence[Step]], rows: Sequence[Row]) -> pd.DataFrame | None:
    """Each site that any plan decides on, in each scenario that has a plan."""
    designs = {name: row[SITES] for name, row in zip(named, rows, strict=True) if row.get(SITES) is not None}
    decided = {site for design in designs.values() for site in design}
    elements = [element for site, element in case.elements.items() if site in decided]
    records = []
    for name, design in designs.items():
        changes = (step.change for step in named[name] if step.change.field == "status")
        forced = {site: change.value for change in changes for site in change.names}
        for element in elements:
            state = design.get(element.name) or {"open": forced.get(element.name, element.status) == "open"}
            is_forced = element.name in forced or element.status != "candidate"
            records.append({"scenario": name, "site": element.name, "forced": is_forced, **state})
    return pd.DataFrame(records, columns=list(SITE_COLUMNS)).astype({"capacity": float}) if records else None
