"""Any solver behind Pyomo's classic SolverFactory."""

import logging
import math
from typing import Any

import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.opt import SolverStatus, TerminationCondition

from robustcap.backends.through_pyomo.driver import Driver, Report, Request, proven
from robustcap.errors import SolverError

_OPTION_NAMES = {
    "glpk": ("tmlim", "mipgap"),
    "cplex": ("timelimit", "mip_tolerances_mipgap"),
    "scip": ("limits/time", "limits/gap"),
    "gurobi": ("TimeLimit", "MIPGap"),
    "baron": ("MaxTime", "EpsR"),
    "mosek": ("dparam.optimizer_max_time", "dparam.mio_tol_rel_gap"),
}
"""Each solver's name for its time limit and its relative gap."""

_LOCAL_ONLY = ("ipopt", "conopt")
"""These would drop integrality without failing."""

_VERDICTS = {
    TerminationCondition.optimal: "optimal",
    TerminationCondition.globallyOptimal: "optimal",
    # Some solvers say "infeasible" of unbounded models too.
    TerminationCondition.infeasible: "undecided",
    TerminationCondition.unbounded: "undecided",
    TerminationCondition.infeasibleOrUnbounded: "undecided",
    TerminationCondition.feasible: "stopped",
    TerminationCondition.maxTimeLimit: "stopped",
    TerminationCondition.maxIterations: "stopped",
    TerminationCondition.maxEvaluations: "stopped",
    TerminationCondition.minFunctionValue: "stopped",
    TerminationCondition.intermediateNonInteger: "stopped",
    TerminationCondition.userInterrupt: "stopped",
    TerminationCondition.resourceInterrupt: "stopped",
}


def version(name: str) -> str | None:
    """The solver's version, or None if Pyomo does not find it."""
    with LoggingIntercept(module="pyomo", level=logging.CRITICAL):
        try:
            solver = pyo.SolverFactory(name)
            if not solver.available(exception_flag=False):
                return None
            return ".".join(map(str, (solver.version() or ())[:3]))
        except Exception:  # The look-up runs the solver's own code, which raises types of its own.
            return None


class External(Driver):
    @property
    def takes_integers(self) -> bool:
        return not any(local in self.name for local in _LOCAL_ONLY)

    def attempt(self, instance: Any, request: Request) -> Report:
        options, keywords = {}, {}
        time_option, gap_option = _OPTION_NAMES.get(self.name.removesuffix("_direct"), (None, None))
        if math.isfinite(request.seconds) and time_option:
            options[time_option] = request.seconds
        elif math.isfinite(request.seconds):
            keywords["timelimit"] = math.ceil(request.seconds)
        if request.integer and gap_option:
            options[gap_option] = request.gap
        if request.duals:
            instance.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        with LoggingIntercept(module="pyomo", level=logging.CRITICAL):
            solver, results = self.call(instance, request, options | request.options, load_solutions=False, **keywords)
            report = Report(self.verdict(solver, results))
            if report.verdict not in ("optimal", "stopped"):
                return report
            if len(results.solution) and results.solution(0).variable:
                results.solver.status = SolverStatus.ok
                instance.solutions.load_from(results)
                report.loaded, report.duals = True, instance.dual if request.duals else {}
        if request.integer:
            report.bound, report.nodes = self.search_figures(solver, results)
        return report

    def call(self, instance: Any, request: Request, options: dict[str, Any], **keywords: Any) -> tuple[Any, Any]:
        """Pyomo's solver object, and its results."""
        solver = pyo.SolverFactory(self.name)
        return solver, solver.solve(instance, options=options, **keywords)

    def verdict(self, solver: Any, results: Any) -> str:
        condition = results.solver.termination_condition
        if condition not in _VERDICTS:
            raise SolverError(f"{self.name} failed ({condition}). Check any --solver-option, or try another --solver.")
        return _VERDICTS[condition]

    def search_figures(self, solver: Any, results: Any) -> tuple[float | None, int | None]:
        """The proven bound and the node count, where they are known."""
        return proven(results.problem.lower_bound), None
