"""Supply-chain capacity planning under uncertain demand.

The names in `__all__` are the public interface; the modules behind them are not. They load on first use, so that
`robustcap --help` starts without Pyomo or pandas.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from robustcap.api.cases import check, convert, load, new
    from robustcap.api.evaluation import evaluate
    from robustcap.api.experiments import bench, sweep
    from robustcap.api.generation import generate
    from robustcap.api.known_demand import bounds, flow, link
    from robustcap.api.models import build_model, export, solve_model, solvers
    from robustcap.api.output import save
    from robustcap.api.robust import plan, worst_case
    from robustcap.api.scenarios import scenarios
    from robustcap.api.sets import compare, equivalent, fit, info
    from robustcap.api.study import solve
    from robustcap.api.worth import worth
    from robustcap.case.model import Case
    from robustcap.errors import InputError, RobustcapError, SolverError
    from robustcap.results import Result

__version__ = "0.1.0"

_MODULES = {
    "api.cases": ("check", "convert", "load", "new"),
    "api.evaluation": ("evaluate",),
    "api.experiments": ("bench", "sweep"),
    "api.generation": ("generate",),
    "api.known_demand": ("bounds", "flow", "link"),
    "api.models": ("build_model", "export", "solve_model", "solvers"),
    "api.output": ("save",),
    "api.robust": ("plan", "worst_case"),
    "api.scenarios": ("scenarios",),
    "api.sets": ("compare", "equivalent", "fit", "info"),
    "api.study": ("solve",),
    "api.worth": ("worth",),
    "case.model": ("Case",),
    "errors": ("InputError", "RobustcapError", "SolverError"),
    "results": ("Result",),
}

__all__ = [
    "Case", "InputError", "Result", "RobustcapError", "SolverError", "bench", "bounds", "build_model", "check",
    "compare", "convert", "equivalent", "evaluate", "export", "fit", "flow", "generate", "info", "link", "load", "new",
    "plan", "save", "scenarios", "solve", "solve_model", "solvers", "sweep", "worst_case", "worth",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
