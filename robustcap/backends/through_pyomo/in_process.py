"""Solvers with a Python binding, through `pyomo.contrib.solver`: Gurobi, SCIP and Xpress among them."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition
from pyomo.contrib.solver.solvers.scip.scip_direct import ScipDirect

from robustcap.backends.session import Solution
from robustcap.backends.through_pyomo.driver import Driver, Report, Request, proven
from robustcap.clock import Clock
from robustcap.errors import SolverError

_IPOPT_FILE = "nlpi/ipopt/optfile"
_VERDICTS = {
    TerminationCondition.convergenceCriteriaSatisfied: "optimal",
    TerminationCondition.provenInfeasible: "infeasible",
    TerminationCondition.unbounded: "undecided",
    TerminationCondition.infeasibleOrUnbounded: "undecided",
    TerminationCondition.maxTimeLimit: "stopped",
    TerminationCondition.iterationLimit: "stopped",
    TerminationCondition.objectiveLimit: "stopped",
    TerminationCondition.interrupted: "stopped",
}


def version(name: str) -> str | None:
    """The version of the solver's binding, or None if it is not installed."""
    # Not the persistent interface: one that never gets a model gives back a Gurobi licence that it never took.
    interface = SolverFactory(f"{name}_direct")
    return ".".join(map(str, interface.version())) if interface.available() else None


class InProcess(Driver):
    gives_duals = True

    def interface(self) -> Any:
        return SolverFactory(f"{self.name}_direct")

    def halt(self, interface: Any) -> None:
        """Ask a solve in another thread to end with what it has."""

    def met_limit(self, interface: Any) -> bool:
        """Whether the solve ended on one of the limits that Pyomo has no name for."""
        return False

    def attempt(self, instance: Any, request: Request) -> Report:
        interface = self.interface()
        solve = partial(
            interface.solve,
            instance,
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
            time_limit=min(request.seconds, 1e9),
            rel_gap=request.gap if request.integer else 0.0,
            abs_gap=0.0,
            solver_options=request.options,
        )
        results = request.clock.watch(solve, partial(self.halt, interface))
        condition = results.termination_condition
        if condition not in _VERDICTS and not self.met_limit(interface):
            raise SolverError(f"{self.name} failed: {condition.name}. Try another --solver.")
        report = Report(_VERDICTS.get(condition, "stopped"))
        if report.verdict not in ("optimal", "stopped"):
            return report
        report.bound = proven(results.objective_bound)
        report.loaded = results.solution_status in (SolutionStatus.optimal, SolutionStatus.feasible)
        if report.loaded:
            results.solution_loader.load_vars()
        if request.duals and report.verdict == "optimal" and self.gives_duals:
            report.duals = results.solution_loader.get_duals()
        counts = {key.lower(): value for key, value in results.extra_info.items()}
        nodes = counts.get("nodecount", counts.get("nnodes"))
        report.nodes = int(nodes) if request.integer and nodes is not None else None
        return report

    def solve_nonlinear(self, instance: Any, clock: Clock, gap: float) -> Solution:
        report = self.report(instance, clock, gap, integer=True, duals=False)
        objective = _objective(instance)
        bound = -np.inf * objective.sense if report.bound is None else report.bound
        if report.verdict == "infeasible":
            return Solution("infeasible")
        if report.verdict == "undecided":
            return self._settled(instance, clock, bound)
        if not report.loaded:
            return Solution("no_solution", bound=bound)
        status: Any = "optimal" if report.verdict == "optimal" else "feasible"
        return Solution(status, pyo.value(objective), bound, nodes=report.nodes)

    def _settled(self, instance: Any, clock: Clock, bound: float) -> Solution:
        """Infeasible or unbounded: any feasible point tells which."""
        plain = instance.clone()
        _objective(plain).expr = 0
        report = self.report(plain, clock, 0.0, integer=True, duals=False)
        if report.verdict in ("infeasible", "undecided"):
            return Solution("infeasible")
        return Solution("unbounded" if report.loaded else "no_solution", bound=bound)


def _objective(instance: Any) -> Any:
    return next(instance.component_data_objects(pyo.Objective, active=True))


class Gurobi(InProcess):
    is_global = True
    _LIMITS = (10, 13, 16, 17)
    """Its statuses for the solution limit, a barrier solve that fell short, the work limit and the memory limit."""

    def __init__(self, name: str, options: Mapping[str, Any] | None = None) -> None:
        # Pyomo gives the licence back whenever no interface is left, and would take it anew for each solve.
        self._licence = SolverFactory("gurobi_direct")
        super().__init__(name, options)

    def interface(self) -> Any:
        return SolverFactory("gurobi_persistent")

    def halt(self, interface: Any) -> None:
        if interface._solver_model is not None:
            interface._solver_model.terminate()

    def met_limit(self, interface: Any) -> bool:
        return interface.get_model_attr("Status") in self._LIMITS


class Scip(InProcess):
    is_global = True
    gives_duals = False
    """It has none after its presolve."""

    def interface(self) -> Any:
        return _ScipInterface()

    def halt(self, interface: Any) -> None:
        if interface.loaded is not None:
            interface.loaded.interruptSolve()

    def met_limit(self, interface: Any) -> bool:
        return interface.loaded.getStatus().endswith("limit")

    def attempt(self, instance: Any, request: Request) -> Report:
        # Left to catch Ctrl-C, it would end this one solve and tell no one.
        options = {"display/verblevel": 0} | request.options | {"misc/catchctrlc": False}
        if _objective(instance).polynomial_degree() in (0, 1):
            # Its feasibility tolerance is relative, and too loose for costs that are compared to 1e-6.
            try:
                return super().attempt(instance, replace(request, options={"numerics/feastol": 1e-8} | options))
            except Exception:  # It raises a plain one when its LP cannot keep to that.
                request = replace(request, seconds=min(request.seconds, request.clock.left))
        elif _has_ipopt():
            options = {_IPOPT_FILE: str(Path(__file__).with_name("ipopt.opt"))} | options
        return super().attempt(instance, replace(request, options=options))


@cache
def _has_ipopt() -> bool:
    return _IPOPT_FILE in import_module("pyscipopt").Model().getParams()


class _ScipInterface(ScipDirect):
    """Pyomo's interface, except that SCIP lets go of Python's lock while it solves."""

    loaded: Any = None

    def _create_solver_model(self, model: Any, config: Any) -> tuple[Any, ...]:
        self.loaded, *rest = super()._create_solver_model(model, config)
        return _Unlocked(self.loaded), *rest


class _Unlocked:
    def __init__(self, model: Any) -> None:
        self._model, self.optimize = model, model.optimizeNogil

    def __getattr__(self, name: str) -> Any:
        return getattr(self._model, name)


BINDINGS: dict[str, type[InProcess]] = {"gurobi": Gurobi, "scip": Scip, "xpress": InProcess}
