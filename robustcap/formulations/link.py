"""Model 2: the smallest possible largest link flow, the paper's (4)."""

import math
from typing import Any

import pyomo.environ as pyo

from robustcap.errors import InputError
from robustcap.formulations.location import decision_model
from robustcap.formulations.parts.costs import running_costs
from robustcap.formulations.parts.rows import add_rows, carries

MEASURES = ("cost", "load", "utilisation")


def link_model(measure: str = "cost") -> Any:
    """All demand is served. Utilisation counts only the arcs that have a capacity."""
    if measure not in MEASURES:
        raise InputError(f'There is no measure "{measure}". Choose from {", ".join(MEASURES)}.')

    def measured(m: Any) -> dict[str, Any]:
        arcs = [arc for arc in m.ARCS if carries(m, arc)]
        if measure == "cost":
            costs = running_costs(m)
            return {arc: pyo.quicksum(costs[arc]) for arc in arcs if costs[arc]}
        if measure == "load":
            return {arc: m.load_of[arc] for arc in arcs}
        return {arc: m.load_of[arc] / m.capacity[arc] for arc in arcs if 0 < m.capacity[arc] < math.inf}

    model = decision_model("link", "known", None, None)
    model.all_served = pyo.Constraint(model.OPTIONAL_DEMANDS, rule=lambda m, d: m.unserved[d] <= 0)
    model.largest = pyo.Var(within=pyo.NonNegativeReals, doc="the paper's z")
    add_rows(model, "below_largest", lambda m: {arc: value - m.largest <= 0 for arc, value in measured(m).items()})
    model.largest_link = pyo.Objective(rule=lambda m: m.largest)
    return model
