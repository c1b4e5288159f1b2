"""The commands that make many runs."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import robustcap
from robustcap.cli import options
from robustcap.cli.options import At, CaseArgument, Formulation, Gap, Jobs, Linking, Scheduler, Seed, SolverOptions
from robustcap.cli.running import command
from robustcap.errors import InputError

if TYPE_CHECKING:
    from robustcap.results import Result

_VARIANTS, _COMMAND = "Variants (each takes a list with commas, or all)", "For the command that is run"
_RUNS = Path(".robustcap-runs")


def _option(metavar: str, text: str, panel: str | None = None) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel=panel)


RunLimit = Annotated[float, _option("SECONDS", "For each run.", "Solving")]
Checkpoint = Annotated[Path, _option("FOLDER", "Where finished runs are saved, so that a killed command resumes.")]
Fresh = Annotated[bool, typer.Option("--fresh", help="Run everything again, whatever is saved.")]


@command()
def bench(
    cases: Annotated[list[Path], typer.Argument(metavar="CASE...", help="Workbooks, or folders of CSV files.")],
    formulation: Annotated[
        list[str] | None, _option("NAMES", "incremental, multiple-choice, convex-combination.", _VARIANTS)
    ] = None,
    linking: Annotated[list[str] | None, _option("NAMES", "strong, weak.", _VARIANTS)] = None,
    problem: Annotated[list[str] | None, _option("NAMES", "flow (the default), min-min, max-max.", _VARIANTS)] = None,
    method: Annotated[
        list[str] | None,
        _option("NAMES", "For the worst case: auto, dv, anneal, bilinear, kkt, product-lp, vertices.", _VARIANTS),
    ] = None,
    model: Annotated[list[Path] | None, _option("FILE", "Your own Pyomo model; may be repeated.")] = None,
    at: At = "nominal",
    plan: Annotated[Path | None, _option("FILE", "Keep the sites and capacities of this plan.")] = None,
    memory: Annotated[bool, typer.Option(help="Measure peak memory, which takes a new process for each run.")] = True,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    checkpoint: Checkpoint = _RUNS,
    fresh: Fresh = False,
    solver: Annotated[list[str] | None, _option("NAMES", "A list with commas; highs if absent.", "Solving")] = None,
    solver_options: SolverOptions = None,
    time_limit: RunLimit = 60.0,
    gap: Gap = 1e-4,
    seed: Annotated[list[str] | None, _option("NUMBERS", "A list with commas; 0 if absent.", "Solving")] = None,
) -> "Result":
    """Compare formulations, methods and solvers: size, LP bound, time, nodes, gap and memory."""
    seeds = _split(seed) or ["0"]
    if not all(text.isdecimal() for text in seeds):
        raise InputError(f'--seed is "{",".join(seeds)}". Give whole numbers of 0 or more, such as 0,1,2.')
    with _counting() as progress:
        return robustcap.bench(
            cases,
            formulations=_split(formulation),
            linkings=_split(linking),
            problems=_split(problem),
            methods=_split(method),
            models=model or (),
            solvers=_split(solver) or "highs",
            seeds=list(map(int, seeds)),
            at=at or "nominal",
            plan=plan,
            memory=memory,
            solver_options=options.parse_solver_options(solver_options or ()),
            time_limit=time_limit,
            gap=gap,
            jobs=jobs,
            scheduler=scheduler,
            checkpoint=checkpoint,
            fresh=fresh,
            progress=progress,
        )


@command()
def sweep(
    case: CaseArgument,
    vary: Annotated[
        list[str],
        _option(
            "CHANGE",
            'Such as "scale = 0 to 1.5 by 0.5", "capacity of DC* = 80%, 120%", "demand = +10%, +20%" '
            'or "close = warehouses". Repeat it for a grid.',
        ),
    ],
    run: Annotated[str, _option("COMMAND", "solve, plan, worst-case, evaluate, flow, link, bounds or worth.")] = "plan",
    plan: Annotated[
        list[Path] | None, _option("FILE", "For worst-case, solve, flow, worth or evaluate.", _COMMAND)
    ] = None,
    history: Annotated[Path | None, _option("FILE", "For evaluate.", _COMMAND)] = None,
    recourse: Annotated[str | None, _option("NAME", "For plan.", _COMMAND)] = None,
    method: Annotated[str | None, _option("NAME", "For worst-case.", _COMMAND)] = None,
    at: Annotated[str | None, _option("POINT", "For flow or link.", _COMMAND)] = None,
    measure: Annotated[str | None, _option("NAME", "For link.", _COMMAND)] = None,
    worst_case: Annotated[bool, typer.Option("--worst-case", help="For link.", rich_help_panel=_COMMAND)] = False,
    formulation: Formulation = None,
    linking: Linking = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    checkpoint: Checkpoint = _RUNS,
    fresh: Fresh = False,
    solver: options.Solver = "highs",
    solver_options: SolverOptions = None,
    time_limit: RunLimit = 60.0,
    gap: Gap = 1e-4,
    seed: Seed = 0,
) -> "Result":
    """Run a command over a grid of changes: the size of the set, limits, capacities, costs, closed sites."""
    if plan and len(plan) > 1 and run != "evaluate":
        raise InputError("Only evaluate takes several plans. Give one --plan, or add --run evaluate.")
    with _counting() as progress:
        return robustcap.sweep(
            case,
            vary,
            run=run,
            solver=solver,
            solver_options=options.parse_solver_options(solver_options or ()),
            time_limit=time_limit,
            gap=gap,
            seed=seed,
            jobs=jobs,
            scheduler=scheduler,
            checkpoint=checkpoint,
            fresh=fresh,
            progress=progress,
            plan=plan[0] if plan and len(plan) == 1 else plan or None,
            history=history,
            recourse=recourse,
            method=method,
            at=at,
            measure=measure,
            worst_case=worst_case or None,
            formulation=formulation,
            linking=linking,
        )


@command()
def scenarios(
    case: CaseArgument,
    run: Annotated[str, _option("COMMAND", "plan, solve, worst-case or flow.")] = "plan",
    plan: Annotated[Path | None, _option("FILE", "For worst-case, solve or flow: try it in each.", _COMMAND)] = None,
    recourse: Annotated[str | None, _option("NAME", "For plan.", _COMMAND)] = None,
    at: Annotated[str | None, _option("POINT", "For flow.", _COMMAND)] = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    checkpoint: Checkpoint = _RUNS,
    fresh: Fresh = False,
    solver: options.Solver = "highs",
    solver_options: SolverOptions = None,
    time_limit: RunLimit = 60.0,
    gap: Gap = 1e-4,
    seed: Seed = 0,
) -> "Result":
    """Plan the case and each scenario in its table scenarios, and set them side by side."""
    with _counting() as progress:
        return robustcap.scenarios(
            case,
            run=run,
            plan=plan,
            recourse=recourse,
            at=at,
            solver=solver,
            solver_options=options.parse_solver_options(solver_options or ()),
            time_limit=time_limit,
            gap=gap,
            seed=seed,
            jobs=jobs,
            scheduler=scheduler,
            checkpoint=checkpoint,
            fresh=fresh,
            progress=progress,
        )


def _split(lists: list[str] | None) -> list[str]:
    return [name.strip() for text in lists or () for name in text.split(",") if name.strip()]


@contextmanager
def _counting() -> Iterator[Callable[[int, int], None] | None]:
    """A line on a terminal that counts the runs."""
    if not sys.stderr.isatty():
        yield None
        return

    def show(text: str) -> None:
        print(f"\r{text:50}\r", end="", file=sys.stderr, flush=True)

    try:
        yield lambda ended, total: show(f"{ended} of {total} runs | Ctrl-C stops")
    finally:
        show("")


COMMANDS = (scenarios, sweep, bench)
