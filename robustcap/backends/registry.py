"""Finds a solver by name."""

from collections.abc import Mapping
from functools import cache
from importlib import metadata
from typing import Any

from robustcap.backends.highs import Highs
from robustcap.backends.interface import Solver
from robustcap.backends.through_pyomo import external, in_process
from robustcap.backends.through_pyomo.cbc import Cbc
from robustcap.backends.through_pyomo.cplex import Cplex
from robustcap.backends.through_pyomo.glpk import Glpk
from robustcap.errors import InputError

KNOWN = {
    "highs": "installed with robustcap",
    "glpk": "apt install glpk-utils",
    "cbc": "apt install coinor-cbc",
    "scip": "pip install pyscipopt",
    "gurobi": "pip install gurobipy",
    "cplex": "pip install cplex",
    "xpress": "pip install xpress",
    "mosek": "pip install mosek",
}
"""The solvers that `robustcap solvers` looks for, and how to get each."""

_ALIASES = {"appsi_highs": "highs"} | {
    f"{name}_{suffix}": name for name in in_process.BINDINGS for suffix in ("direct", "persistent")
}


@cache
def find(name: str) -> tuple[type[Solver], str] | None:
    """The class that drives an installed solver, and the solver's version."""
    if name == "highs":
        return Highs, metadata.version("highspy")
    if name in in_process.BINDINGS and (version := in_process.version(name)):
        return in_process.BINDINGS[name], version
    if name in ("cplex", "cplex_direct") and (version := external.version("cplex_direct")):
        return Cplex, version
    version = external.version(name)
    return None if version is None else ({"cbc": Cbc, "glpk": Glpk}.get(name, external.External), version)


def get_solver(name: str = "highs", options: Mapping[str, Any] | None = None) -> Solver:
    name = name.strip().lower()
    name = _ALIASES.get(name, name)
    found = find(name)
    if found is None:
        remedy = f"To get it: {KNOWN[name]}." if name in KNOWN else "`robustcap solvers` lists the ones that are."
        raise InputError(f'The solver "{name}" is not installed. {remedy}')
    return found[0](name, options)
