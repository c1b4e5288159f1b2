"""GLPK through Pyomo. Pyomo misreads several of its endings and bounds, so its log decides."""

import re
from typing import Any

import pyomo.environ as pyo
from pyomo.common.errors import ApplicationError

from robustcap.backends.through_pyomo.driver import Request, proven, rounded_down
from robustcap.backends.through_pyomo.external import External

_ENDINGS = {
    r"LIMIT EXCEEDED": "stopped",
    r"MIP GAP TOLERANCE REACHED": "optimal",
    r"HAS NO (PRIMAL |INTEGER )?FEASIBLE SOLUTION": "infeasible",
    r"HAS UNBOUNDED|NO DUAL FEASIBLE": "undecided",
}


class Glpk(External):
    def call(self, instance: Any, request: Request, options: dict[str, Any], **keywords: Any) -> tuple[Any, Any]:
        # Most of its options are switches, which take no value.
        options = {key: "" if value is True else value for key, value in options.items() if value is not False}
        if "tmlim" in options:
            options["tmlim"] = max(1, int(min(options["tmlim"], 1e6)))
        solver = pyo.SolverFactory("glpk")
        try:
            return solver, solver.solve(instance, options=options, **keywords)
        except ApplicationError as error:
            raise ApplicationError(_log(solver).strip().rpartition("\n")[2] or error) from error

    def verdict(self, solver: Any, results: Any) -> str:
        said = (verdict for ending, verdict in _ENDINGS.items() if re.search(ending, _log(solver)))
        return next(said, None) or super().verdict(solver, results)

    def search_figures(self, solver: Any, results: Any) -> tuple[float | None, int | None]:
        lines = re.findall(r">=\s+(\S+).*\(\d+; (\d+)\)", _log(solver))
        bound, nodes = lines[-1] if lines else ("", 0)
        if "INTEGER OPTIMAL SOLUTION FOUND" in _log(solver):  # Its tree is empty, or its presolve left none.
            return proven(results.problem.upper_bound), int(nodes)
        return rounded_down(bound, 10) if bound[-1:].isdigit() else None, int(nodes)


def _log(solver: Any) -> str:
    return getattr(solver, "_log", None) or ""
