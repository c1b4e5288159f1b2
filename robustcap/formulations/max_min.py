"""Model 3: the max-min problem with its inner minimum dualised, the paper's (7), with capacities."""

from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy import sparse

from robustcap.formulations import blocks
from robustcap.formulations.dat import DatModel
from robustcap.formulations.data import Data, instantiate
from robustcap.formulations.flow import flow_model
from robustcap.formulations.parts.quantities import add_free_quantities
from robustcap.formulations.parts.rows import add_rows
from robustcap.formulations.stages import Recourse, split
from robustcap.matrix.pyomo_bridge import compile_instance, row_expressions


def max_min_model(recourse: Recourse | None = None) -> Any:
    """Maximise price @ (limit + shift @ quantity) over the set and the dual of the flow model.

    Unless they are given, the flow model's matrices are compiled from the same data when the instance is built.
    `price` has a member for each of their rows, named in `row_name`: free for a balance, at most zero for a capacity.
    """
    model = DatModel("max-min")
    blocks.declare_parameters(model)
    add_free_quantities(model)
    model.compile_flow_model = pyo.BuildAction(rule=lambda m: setattr(m, "primal", recourse or _flow_recourse(m)))
    model.PRICED_ROWS = pyo.Set(initialize=lambda m: range(len(m.primal.limit)))
    model.row_name = pyo.Param(model.PRICED_ROWS, within=pyo.Any, initialize=lambda m, i: str(m.primal.row_labels[i]))
    model.price = pyo.Var(
        model.PRICED_ROWS, bounds=lambda m, i: (None, None if m.primal.equal[i] else 0), doc="the paper's v"
    )
    add_rows(model, "no_profitable_flow", _dual_rows)
    model.worst_cost = pyo.Objective(rule=_dual_objective, sense=pyo.maximize)
    return model


def _flow_recourse(instance: Any) -> Recourse:
    declared = pyo.AbstractModel()
    blocks.declare_parameters(declared)
    data: Data = {part.name: list(instance.component(part.name)) for part in declared.component_objects(pyo.Set)}
    for part in declared.component_objects(pyo.Param):
        data[part.name] = dict(instance.component(part.name).extract_values_sparse())
    return split(compile_instance(instantiate(flow_model(), data)), first=()).recourse


def _dual_rows(m: Any) -> dict[int, Any]:
    earnings = row_expressions(sparse.csr_array(m.primal.matrix.T), list(m.price.values()))
    return {j: earning <= float(m.primal.cost[j]) for j, earning in enumerate(earnings) if earning.nargs()}


def _dual_objective(m: Any) -> Any:
    primal, prices = m.primal, list(m.price.values())
    pairs = zip(row_expressions(primal.pricing, prices), m.quantity.values(), strict=True)
    return (
        primal.offset
        + pyo.quicksum(float(primal.limit[i]) * prices[i] for i in np.flatnonzero(primal.limit))
        + pyo.quicksum(price * quantity for price, quantity in pairs if price.nargs())
    )
