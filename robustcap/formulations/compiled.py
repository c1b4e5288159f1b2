"""From a case to the matrices that the algorithms work on."""

from collections.abc import Collection
from functools import cache
from typing import Any

import numpy as np

from robustcap.case.model import Case
from robustcap.collector import without_collecting
from robustcap.formulations import blocks
from robustcap.formulations.block import Block, Keeps
from robustcap.formulations.blocks import kept_by
from robustcap.formulations.case_data import greatest_loads, model_data
from robustcap.formulations.data import instantiate
from robustcap.formulations.location import location_model
from robustcap.formulations.stages import DESIGN, Recourse, Stages, split
from robustcap.matrix.builder import positive_part, reach
from robustcap.matrix.program import Array, unit_for
from robustcap.matrix.pyomo_bridge import compile_instance
from robustcap.network.topology import Topology, converters

_AMPLE = 100


def named(case: Case, point: Array) -> dict[str, float]:
    return {quantity.name: value for quantity, value in zip(case.quantities, point.tolist(), strict=True)}


def seconds_to_build(case: Case) -> float:
    """About how long a model takes to build and compile. That cannot be cut short, so time is planned around it."""
    return 3e-5 * (len(case.arcs) + len(case.demands)) + 1e-5 * len(case.arcs) * len(case.weights)


@cache
def _usual_model(*_limits: Block) -> Any:
    """Declared once for these blocks, since on a small case that takes as long as filling it."""
    return location_model()


def stages_of(case: Case, peak: Array, model: Any = None, first: Collection[str] = DESIGN) -> Stages:
    """A model, by default the location model, for any quantities up to `peak`."""
    model = model or _usual_model(*blocks.LIMITS)
    with without_collecting():  # Until the instance is dropped, so that the collector walks it only once.
        compiled = compile_instance(instantiate(model, model_data(case, named(case, peak))))
        return split(compiled, first, unit_for(peak[: len(case.demands)]), kept_by(case))


def recourse_of(case: Case, peak: Array, model: Any = None) -> Recourse:
    """The same, with every decision taken after the quantities are known."""
    return stages_of(case, peak, model, first=()).recourse


def greatest_values(case: Case, peak: Array, recourse: Recourse) -> Array:
    """For each column of a convex recourse, a limit that some optimal routing keeps for all quantities up to `peak`."""
    quantities, topology = named(case, peak), Topology(case)
    (loads, flows), wanted = greatest_loads(topology, quantities), topology.downstream_demand(quantities)
    converting = converters(case)

    def started(node: str, product: str, *_: str) -> float:
        units = wanted[product][topology.position[node]]
        return units if node in converting else min(units, loads[node] / case.weights[product])

    limits = {
        "flow": lambda route: flows[route],
        "supplied": lambda source: started(*source),
        "made": lambda line: started(*line),
        "excess": lambda kink: loads[kink[0]],
        "unserved": lambda demand: quantities[demand],
        "delivered": lambda demand: quantities[demand],
        "last_resort": lambda _: peak.max() if Keeps.LESS_IS_EASIER in recourse.keeps else np.inf,
    }
    values = np.array([limits[name](index) if name in limits else np.inf for name, index in recourse.column_labels])
    # The link model's `largest` need only cover the rows that it stands in.
    for column in (j for j, (name, _) in enumerate(recourse.column_labels) if name == "largest"):
        rows = recourse.matrix[recourse.matrix[:, [column]].nonzero()[0]]
        values[column] = (positive_part(rows) @ values).max(initial=0.0)
    return values


def without_ample(case: Case, recourse: Recourse, low: Array, peak: Array) -> Recourse:
    """Without the limits that mean "plenty". A price's rounding error times one of those would swamp a bound."""
    limits = recourse.limit + reach(recourse.shift, low, peak)[0]
    ample = ~recourse.equal & (limits > _AMPLE * peak[: len(case.demands)].sum())
    if ample.any():
        ample &= limits > _AMPLE * (positive_part(recourse.matrix) @ greatest_values(case, peak, recourse))
    return recourse.part(np.flatnonzero(~ample), np.arange(len(recourse.cost))) if ample.any() else recourse
