"""CPLEX through its Python binding, which is all that `pip install cplex` brings."""

import signal
from dataclasses import replace
from functools import partial
from typing import Any

from pyomo.solvers.plugins.solvers.cplex_direct import CPLEXDirect

from robustcap.backends.through_pyomo.driver import Report, Request
from robustcap.backends.through_pyomo.external import External
from robustcap.errors import TooLarge

_SIZE_LIMIT, _SUBPROBLEM_UNSOLVED = 1016, 3019


class _Stoppable(CPLEXDirect):
    def __init__(self) -> None:
        super().__init__()
        self.aborter = self._cplex.Aborter()

    def _apply_solver(self) -> Any:
        self._solver_model.use_aborter(self.aborter)
        for quieten in ("set_log_stream", "set_warning_stream", "set_error_stream"):
            getattr(self._solver_model, quieten)(None)
        return super()._apply_solver()


class Cplex(External):
    def attempt(self, instance: Any, request: Request) -> Report:
        try:
            report = super().attempt(instance, request)
        except Exception as error:
            if error.args[2:] == (_SIZE_LIMIT,):
                raise TooLarge(f"The model is too large for this {self.name} licence. Try another --solver.") from error
            if error.args[2:] == (_SUBPROBLEM_UNSOLVED,) and any("limits" in key for key in request.options):
                return Report("stopped")
            raise
        # Its bound leaves out whatever these tell it to skip.
        return replace(report, bound=None) if any("objdifference" in key for key in request.options) else report

    def call(self, instance: Any, request: Request, options: dict[str, Any], **keywords: Any) -> tuple[Any, Any]:
        solver = _Stoppable()
        solve = partial(solver.solve, instance, options={"mip_tolerances_absmipgap": 0} | options, **keywords)
        return solver, request.clock.watch(solve, solver.aborter.abort)

    def verdict(self, solver: Any, results: Any) -> str:
        # Pyomo takes most limits for errors.
        solution = solver._solver_model.solution
        status = solution.status[solution.get_status()]
        if status.startswith(("abort_user", "MIP_abort")) and not solver.aborter.is_aborted():
            signal.raise_signal(signal.SIGINT)  # It caught a Ctrl-C that was meant for the whole command.
        return "stopped" if "limit" in status or "abort" in status else super().verdict(solver, results)

    def search_figures(self, solver: Any, results: Any) -> tuple[float | None, int | None]:
        bound, _ = super().search_figures(solver, results)
        return bound, solver._solver_model.solution.progress.get_num_nodes_processed()
