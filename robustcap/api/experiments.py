"""The commands that make many runs: bench and sweep."""

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd

from robustcap.algorithms.worst_case import METHODS
from robustcap.api.batches import DEFAULT_CHECKPOINT, Location, make_runner, require_few, solver_version
from robustcap.api.cases import CaseSource, load
from robustcap.api.common.given_plans import stored_plan
from robustcap.api.common.job import Job
from robustcap.api.common.points import Point
from robustcap.api.sweep_runs import NOMINAL_BREAKS, SITES, centre_notes, nominal_notes, rows_of, tasks_for
from robustcap.case.model import Case
from robustcap.case.names import Names, quote
from robustcap.case.periods import unrolled
from robustcap.clock import Clock
from robustcap.errors import InputError
from robustcap.experiments import standings
from robustcap.experiments.measurement import COUNTS, FIGURES, PROBLEMS, Trial, Variant, measure
from robustcap.experiments.run_results import Benchmark, Sweep, overall_status, time_notes
from robustcap.experiments.runner import Counter
from robustcap.experiments.tasks import Attempt, Task
from robustcap.experiments.user_models import UserModel
from robustcap.experiments.varying.axes import read_axis
from robustcap.formulations.location import DEFAULT_FORMULATION, DEFAULT_LINKING, LINKINGS
from robustcap.formulations.parts.tiers import FORMULATIONS
from robustcap.io.results.plans import PlanSource
from robustcap.network.cost_curves import has_convex_costs
from robustcap.network.derived import built
from robustcap.report.page import experiment_charts  # noqa: F401  It registers how these results are shown.
from robustcap.results import Answer

_RUN_COLUMNS = ("case", "problem", "variant", "solver", "seed")
_METHODS = tuple(method for method in METHODS if method != "exact")


def bench(
    cases: CaseSource | Iterable[CaseSource] | Mapping[str, CaseSource],
    *,
    formulations: Iterable[str] = (),
    linkings: Iterable[str] = (),
    problems: Iterable[str] = (),
    methods: Iterable[str] = (),
    models: Location | Iterable[Location] = (),
    solvers: Iterable[str] = "highs",
    seeds: int | Iterable[int] = 0,
    at: Point = "nominal",
    plan: PlanSource | Answer | None = None,
    memory: bool = True,
    solver_options: Mapping[str, Any] | None = None,
    time_limit: float = 60.0,
    gap: float = 1e-4,
    jobs: int = 1,
    scheduler: str | None = None,
    checkpoint: Location | None = DEFAULT_CHECKPOINT,
    fresh: bool = False,
    progress: Counter | None = None,
) -> Benchmark:
    """Measure every variant on every case, with every solver and seed. `time_limit` holds for each run.

    The variants are the location model's `formulations` and `linkings` on its `problems` (flow, min-min, max-max),
    the files in `models`, and the worst-case `methods`; "all" stands for every choice. Measuring `memory` takes a new
    process for each run. Finished runs are saved in the folder `checkpoint`, and reused unless `fresh`.
    With a `plan`, its sites and capacities are given.
    """
    clock, seeds, options = Clock(), list(dict.fromkeys(_several(seeds))), dict(solver_options or {})
    if not seeds or not all(isinstance(seed, int) and seed >= 0 for seed in seeds):
        raise InputError(f"The seeds are {seeds}. Give one or more whole numbers of 0 or more.")
    versions = dict(solver_version(name, options, scheduler, may_lack=True) for name in _several(solvers))
    if not versions:
        raise InputError("There is no solver to measure. Give at least one.")
    loaded, points, notes = _named_cases(cases), {}, []
    for name, case in loaded.items():
        try:
            job = Job(case, time_limit=time_limit, gap=gap)
            points[name] = job.point(at)
            if plan is not None:
                loaded[name] = built(case, stored_plan(plan, job).design)
        except InputError as error:
            raise _about(name, error) from error
        notes += [f"{name}: {remark}" for remark in dict.fromkeys(job.notes)]
    variants = _variants(loaded.values(), formulations, linkings, problems, methods, models)
    grid = list(product(loaded, variants, versions, seeds))
    trials = [
        Trial(loaded[name], points[name], variant, solver, versions[solver], options, seed, time_limit, gap)
        for name, variant, solver, seed in grid
    ]
    runner = make_runner(len(trials), jobs, scheduler, checkpoint, fresh, progress)
    with clock.stopped_by_interrupt():
        outcomes = runner.run([Task(measure, trial, 2 * time_limit, alone=memory) for trial in trials], clock)
    labels = [(name, variant.problem, variant.name, solver, seed) for name, variant, solver, seed in grid]
    table, disagreements = _bench_tables(labels, outcomes, memory)
    return Benchmark(
        command="bench",
        status=overall_status(table["status"]),
        notes=(*notes, *time_notes(table, _RUN_COLUMNS, time_limit), *runner.notes),
        seconds=clock.elapsed,
        table=table,
        ranking=standings.ranking(table, time_limit, gap),
        profile=standings.profile(table),
        disagreements=disagreements,
    )


def _bench_tables(
    labels: Sequence[tuple[Any, ...]], outcomes: Sequence[Attempt], memory: bool
) -> tuple[pd.DataFrame, pd.DataFrame]:
    rows = [outcome.value or {"status": outcome.ending} for outcome in outcomes]
    types = dict.fromkeys(FIGURES, "float64") | dict.fromkeys(COUNTS, "Int64")
    figures = pd.DataFrame(rows, columns=["status", *FIGURES]).astype(types)
    table = pd.DataFrame(labels, columns=list(_RUN_COLUMNS)).join(figures)
    if not memory:
        table["peak_memory_mb"] = math.nan
    table["disagrees"], disagreements = standings.contradictions(table)
    return table.assign(
        message=[o.message or row.get("message") for o, row in zip(outcomes, rows, strict=True)]
    ), disagreements


def _several(given: Any) -> list[Any]:
    single = isinstance(given, str | os.PathLike | Mapping) or not isinstance(given, Iterable)
    return [given] if single else list(given)


def _chosen(given: Iterable[str], known: Iterable[str], noun: str) -> list[str]:
    names, choices = _several(given), Names(known)
    for name in names:
        if name != "all" and name not in choices:
            raise InputError(f"There is no {noun} {quote(str(name))}. Choose from {', '.join(choices)}, or all.")
    return list(choices if "all" in names else dict.fromkeys(names))


def _variants(
    cases: Iterable[Case],
    formulations: Iterable[str],
    linkings: Iterable[str],
    problems: Iterable[str],
    methods: Iterable[str],
    models: Location | Iterable[Location],
) -> list[Variant]:
    forms, links = _chosen(formulations, FORMULATIONS, "formulation"), _chosen(linkings, LINKINGS, "linking")
    asked = _chosen(problems, PROBLEMS, "problem")
    own = [Variant("flow", model=model) for model in dict.fromkeys(map(UserModel.read, _several(models)))]
    if len({variant.name for variant in own}) < len(own):
        raise InputError("Two --model files have the same name, so their rows could not be told apart. Rename one.")
    searches = [Variant("worst-case", method=method) for method in _chosen(methods, _METHODS, "method")]
    if searches and not (forms or links or asked or own):
        return searches
    # Left to itself, it compares only what can make a difference on these cases.
    tiered, sited = not all(map(has_convex_costs, cases)), any(case.candidates for case in cases)
    forms = forms or list(FORMULATIONS if tiered else [DEFAULT_FORMULATION])
    links = links or list(LINKINGS if sited else [DEFAULT_LINKING])
    return [*(Variant(*choice) for choice in product(asked or ["flow"], forms, links)), *own, *searches]


def _named_cases(cases: Any) -> dict[str, Case]:
    if isinstance(cases, Mapping) and not any(isinstance(value, pd.DataFrame) for value in cases.values()):
        sources = {str(name): source for name, source in cases.items()}
    else:
        given = _several(cases)
        names = [Path(os.path.abspath(c)).name if isinstance(c, str | os.PathLike) else "case" for c in given]
        names = [name.removesuffix(".xlsx") for name in names]
        numbered = (f"{name} {n}" if names.count(name) > 1 else name for n, name in enumerate(names, 1))
        sources = dict(zip(numbered, given, strict=True))
    if not sources:
        raise InputError("There is no case to measure. Give at least one.")
    loaded = {}
    for name, source in sources.items():
        try:
            loaded[name] = unrolled(load(source))
        except InputError as error:
            raise _about(name, error) from error
    return loaded


def _about(case: str, error: InputError) -> InputError:
    """The problems, with the case beside the table that each is in."""
    return InputError(replace(p, table=f"{case}/{p.table}") if p.table else p for p in error.problems)


def sweep(
    case: CaseSource,
    vary: str | Iterable[str] | Mapping[str, Any],
    *,
    run: str = "plan",
    solver: str = "highs",
    solver_options: Mapping[str, Any] | None = None,
    time_limit: float = 60.0,
    gap: float = 1e-4,
    seed: int = 0,
    jobs: int = 1,
    scheduler: str | None = None,
    checkpoint: Location | None = DEFAULT_CHECKPOINT,
    fresh: bool = False,
    progress: Counter | None = None,
    **options: Any,
) -> Sweep:
    """Run one command on every combination of some changes to a case. `time_limit` holds for each run.

    `vary` holds texts such as "capacity of DC* = 80%, 120%", or maps what is left of the = to its values, as in
    {"scale": [0, 0.5, 1], "close": "warehouses"}. Other `options` go to the command that `run` names.
    """
    clock, run = Clock(), run.replace("_", "-")
    job = Job(case, time_limit=time_limit, gap=gap, seed=seed)
    axes = [read_axis(text, job.stated) for text in _axis_texts(vary)]
    names = tuple(axis.name for axis in axes)
    if not axes or len(set(names)) < len(names):
        raise InputError('Give --vary once for each thing to vary, as in --vary "scale = 0, 0.5, 1".')
    shared = {"solver": solver, "solver_options": solver_options, "time_limit": time_limit, "gap": gap, "seed": seed}
    require_few(math.prod(len(axis.steps) for axis in axes))
    grid = list(product(*(axis.steps for axis in axes)))
    tasks = tasks_for(job, [[change for _, change in steps] for steps in grid], run, options, shared, scheduler)
    runner = make_runner(len(tasks), jobs, scheduler, checkpoint, fresh, progress)
    with clock.stopped_by_interrupt():
        outcomes = runner.run(tasks, clock)
    if all(outcome.ending == "invalid" for outcome in outcomes):
        raise InputError(f"No point of the grid can be run. At the first: {outcomes[0].message}")
    table = _sweep_table(names, [[label for label, _ in steps] for steps in grid], outcomes)
    notes = (
        *job.notes,
        *(centre_notes(job.region) if "scale" in names else ()),
        *nominal_notes(table, names),
        *time_notes(table, names, time_limit),
        *runner.notes,
    )
    status = overall_status(table["status"])
    return Sweep(
        command="sweep",
        status=status,
        notes=notes,
        seconds=clock.elapsed,
        case=job.stated,
        run=run,
        axes=names,
        table=table.drop(columns=[NOMINAL_BREAKS, SITES], errors="ignore"),
    )


def _axis_texts(vary: str | Iterable[str] | Mapping[str, Any]) -> list[str]:
    if isinstance(vary, Mapping):
        return [f"{subject} = {', '.join(map(str, _several(values)))}" for subject, values in vary.items()]
    return list(map(str, _several(vary)))


def _sweep_table(names: Sequence[str], labels: Sequence[Sequence[Any]], outcomes: Sequence[Attempt]) -> pd.DataFrame:
    points, rows = [], []
    for point, outcome in zip(labels, outcomes, strict=True):
        for row in rows_of(outcome):
            points.append(point)
            rows.append(row)
    figures = pd.DataFrame(rows)
    if "objective" in figures:
        figures["objective"] = objective = figures["objective"].astype(float)
        figures.insert(list(figures).index("objective") + 1, "difference", objective - objective.iloc[0])
    last = [name for name in ("seconds", "message") if name in figures]
    order = dict.fromkeys(("status", *figures.columns.drop(last), *last))
    return pd.DataFrame(points, columns=list(names)).join(figures[list(order)])
