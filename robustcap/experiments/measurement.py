"""One run of a benchmark: a variant on a case with a solver, measured."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from robustcap.algorithms.context import Context
from robustcap.algorithms.routing.exact_milp import solve_exactly
from robustcap.algorithms.routing.known_demand import unbounded_cycle
from robustcap.algorithms.routing.router import Unservable
from robustcap.algorithms.worst_case import worst_case
from robustcap.backends.interface import Solver
from robustcap.backends.registry import get_solver
from robustcap.case.model import Case
from robustcap.case.names import first_few
from robustcap.clock import Clock, OutOfTime
from robustcap.errors import InputError, TooLarge
from robustcap.experiments.memory import peak_megabytes
from robustcap.experiments.tasks import Unsupported
from robustcap.experiments.user_models import UserModel
from robustcap.formulations.blocks import blocks_of
from robustcap.formulations.case_data import model_data
from robustcap.formulations.compiled import named
from robustcap.formulations.data import instantiate
from robustcap.formulations.location import location_model
from robustcap.formulations.vetting import Vetted, own_program, vet
from robustcap.io.results.result_json import plain
from robustcap.matrix.program import Array, Program
from robustcap.matrix.pyomo_bridge import compile_instance, to_instance
from robustcap.network.derived import can_buy_without_limit
from robustcap.results import Status, relative_gap
from robustcap.uncertainty.region.composed import region_for
from robustcap.uncertainty.region.region import Region

PROBLEMS = ("flow", "min-min", "max-max")
"""What the location model can be asked. The methods answer a fourth, worst-case."""
MAXIMISED = ("max-max", "worst-case")
COUNTS = ("variables", "integers", "constraints", "nonzeros", "nodes")


@dataclass(frozen=True)
class Figures:
    """What a run measured. None does not apply to the run, and is not saved. NaN applies, but is not known."""

    status: Status = "no_solution"
    message: str | None = None
    objective: float | None = None
    lower_bound: float | None = None
    upper_bound: float | None = None
    gap: float | None = None
    variables: int | None = None
    integers: int | None = None
    constraints: int | None = None
    nonzeros: int | None = None
    lp_bound: float | None = None
    lp_seconds: float | None = None
    build_seconds: float | None = None
    solve_seconds: float | None = None
    seconds: float | None = None
    nodes: float | None = None
    peak_memory_mb: float | None = None


FIGURES = tuple(field.name for field in fields(Figures) if field.name not in ("status", "message"))


@dataclass(frozen=True)
class Variant:
    """One way to answer a problem: the location model in some form, a user's model, or a worst-case method."""

    problem: str
    formulation: str | None = None
    linking: str | None = None
    model: UserModel | None = None
    method: str | None = None

    @property
    def name(self) -> str:
        return self.model.name if self.model else self.method or f"{self.formulation}/{self.linking}"


@dataclass(frozen=True)
class Trial:
    case: Case
    point: Array
    variant: Variant
    solver: str
    solver_version: str | None
    """Not used by the run. It is here so that an upgrade makes a saved result stale."""
    solver_options: Mapping[str, Any]
    seed: int
    time_limit: float
    gap: float


def measure(trial: Trial) -> dict[str, Any]:
    """The run's `Figures` as JSON. The memory is the run's own only in a process that has done nothing else."""
    try:
        solver = get_solver(trial.solver, trial.solver_options)
        region = _warmed_up(trial, solver)
        context = Context(solver, Clock(trial.time_limit), trial.gap, trial.seed)
        if unbounded_cycle(trial.case, context, -1.0 if trial.variant.problem == "max-max" else 1.0):
            figures = Figures("unbounded")
        else:
            figures = (_measure_method if trial.variant.method else _measure_model)(trial, region, context)
    except (InputError, NotImplementedError, TooLarge) as error:
        # The case is sound, so the variant or solver refuses it.
        raise Unsupported(str(error)) from error
    figures = replace(figures, peak_memory_mb=peak_megabytes() or math.nan)
    return plain({name: value for name, value in vars(figures).items() if value is not None})


def _warmed_up(trial: Trial, solver: Solver) -> Region:
    """Do off the clock what every variant would do alike: load the libraries, and find the set's ranges."""
    tiny = Program.of([[1.0]], cost=1.0, row_lower=1.0, upper=2.0, integer=True)
    solver.solve(compile_instance(to_instance(tiny)).program)
    region = region_for(trial.case)
    if trial.variant.problem != "flow":
        region.centre  # noqa: B018  It is kept once found, with the ranges.
    return region


def _with_answer(figures: Figures, context: Context, objective: float, lower: float, upper: float) -> Figures:
    status: Status = "optimal" if context.closed(lower, upper) else "feasible"
    gap = relative_gap(lower, upper) if math.isfinite(upper - lower) else math.nan
    return replace(figures, status=status, objective=objective, lower_bound=lower, upper_bound=upper, gap=gap)


def _size(program: Program) -> Figures:
    rows, columns = program.matrix.shape
    return Figures(variables=columns, integers=program.integer.sum(), constraints=rows, nonzeros=program.matrix.nnz)


def _timed(work: Callable[[], Any]) -> tuple[Any, float]:
    started = time.perf_counter()
    return work(), time.perf_counter() - started


def _measure_model(trial: Trial, region: Region, context: Context) -> Figures:
    if trial.variant.problem == "max-max" and can_buy_without_limit(trial.case):
        return Figures("unbounded")
    own = trial.variant.model.abstract() if trial.variant.model else None
    instance, instance_seconds = _timed(lambda: _instance(trial, region, own))
    vetted = Vetted() if own is None else vet(instance)  # No part of the build, which it would make look slower.
    if vetted.nonlinear:
        raise Unsupported(f"The model is not linear in {first_few(vetted.nonlinear, 3)}.")
    if vetted.conflicts:
        return Figures("infeasible", " ".join(vetted.conflicts[:3]))
    with vetted.open_rows_only():
        compiled, compile_seconds = _timed(lambda: compile_instance(instance))
    build_seconds = instance_seconds + compile_seconds
    program, sign = _shuffled(own_program(compiled, region.high[: len(trial.case.demands)]), trial.seed), compiled.sign
    solution, solve_seconds = _timed(lambda: solve_exactly(program, context))
    # The relaxation is no part of the answer, so it has a clock of its own.
    relaxed, lp_seconds = _timed(lambda: context.solver.solve(program.relaxed(), Clock(trial.time_limit)))
    figures = replace(
        _size(program),
        status=solution.status,
        lp_bound=sign * relaxed.objective if relaxed.status == "optimal" else math.nan,
        lp_seconds=lp_seconds,
        build_seconds=build_seconds,
        solve_seconds=solve_seconds,
        seconds=build_seconds + solve_seconds,
        nodes=math.nan if solution.nodes is None else solution.nodes,
    )
    objective, bound = sign * solution.objective, sign * solution.bound
    if solution.found:
        return _with_answer(figures, context, objective, *sorted((bound, objective)))
    return replace(figures, lower_bound=bound) if sign > 0 else replace(figures, upper_bound=bound)


def _instance(trial: Trial, region: Region, own: Any) -> Any:
    case, variant = trial.case, trial.variant
    if own is not None:
        if lacking := [b.name for b in blocks_of(case) if any(own.component(name) is None for name in b.data(case))]:
            raise Unsupported(f"The model declares no data for {first_few(lacking)}. See models/textbook.py.")
        data = model_data(case, named(case, trial.point), outline=region.program)
        return instantiate(own, {k: v for k, v in data.items() if own.component(k) is not None})
    if variant.problem == "flow":
        model, data = location_model(variant.formulation, variant.linking), model_data(case, named(case, trial.point))
    else:
        maximise = variant.problem == "max-max"
        model = location_model(variant.formulation, variant.linking, "free", maximise)
        data = model_data(case, named(case, region.high), outline=region.program, maximise=maximise)
    return instantiate(model, data)


def _shuffled(program: Program, seed: int) -> Program:
    """The order of rows and columns sways a search as a solver's own seed does, and means the same to all solvers."""
    if not seed:
        return program
    rows, columns = map(np.random.default_rng(seed).permutation, program.matrix.shape)
    by_row = {name: getattr(program, name)[rows] for name in ("row_lower", "row_upper")}
    by_column = {name: getattr(program, name)[columns] for name in ("cost", "lower", "upper", "integer")}
    units = None if program.units is None else program.units[columns]
    return replace(
        program, units=units, matrix=program.matrix[rows][:, columns].sorted_indices(), **by_row, **by_column
    )


def _measure_method(trial: Trial, region: Region, context: Context) -> Figures:
    method = str(trial.variant.method)
    if method == "bilinear" and not context.solver.is_global:
        raise Unsupported("The bilinear model needs a global solver, such as scip or gurobi.")
    tally = _Tally(context.solver)
    try:
        worst = worst_case(trial.case, region, context, method)
    except Unservable:
        return tally.figures("infeasible")
    except OutOfTime:
        return tally.figures("no_solution")
    figures = _with_answer(tally.figures("feasible"), context, worst.lower, worst.lower, worst.upper)
    return replace(figures, nodes=worst.branches) if worst.branches else figures


class _Tally:
    """Watches what a method hands to a solver, which may be many models: the largest, and the solver's nodes."""

    def __init__(self, solver: Any) -> None:
        self._started = time.perf_counter()
        self._building: float | None = None
        self._largest, self._nonzeros = Figures(), -1.0
        self._nodes: list[int] = []
        self._open, self._solve_nonlinear = solver.open, solver.solve_nonlinear
        solver.open, solver.solve_nonlinear = self.open, self.solve_nonlinear

    def open(self, program: Program, **settings: Any) -> Any:
        self._see(_size(program), program.matrix.nnz)
        session = self._open(program, **settings)
        if program.integer.any():
            solve = session.solve
            session.solve = lambda *arguments, **wanted: self._counted(solve(*arguments, **wanted))
        return session

    def solve_nonlinear(self, instance: Any, *arguments: Any) -> Any:
        variables, constraints = (
            len(list(instance.component_data_objects(kind, active=True))) for kind in (pyo.Var, pyo.Constraint)
        )
        # This model is the method's own, however large the LPs that prepared it.
        self._see(Figures(variables=variables, constraints=constraints), math.inf)
        return self._counted(self._solve_nonlinear(instance, *arguments))

    def figures(self, status: Status) -> Figures:
        seconds = time.perf_counter() - self._started
        building = seconds if self._building is None else self._building
        return replace(
            self._largest,
            status=status,
            build_seconds=building,
            solve_seconds=seconds - building,
            seconds=seconds,
            nodes=sum(self._nodes) if self._nodes else math.nan,
        )

    def _see(self, size: Figures, nonzeros: float) -> None:
        if self._building is None:
            self._building = time.perf_counter() - self._started
        if nonzeros > self._nonzeros or nonzeros == math.inf:
            self._largest, self._nonzeros = size, nonzeros

    def _counted(self, solution: Any) -> Any:
        self._nodes += [] if solution.nodes is None else [solution.nodes]
        return solution
