"""The paper's absolute bounds: min-min and max-max, over every demand in the set and every feasible decision."""

import math
from dataclasses import replace

from robustcap.algorithms.context import Context
from robustcap.algorithms.routing.known_demand import Solved, solve_once, unbounded_cycle
from robustcap.case.model import Case
from robustcap.formulations.block import Keeps
from robustcap.formulations.blocks import kept_by
from robustcap.formulations.case_data import model_data
from robustcap.formulations.compiled import named
from robustcap.formulations.data import Data
from robustcap.formulations.location import location_model
from robustcap.matrix.program import smallest
from robustcap.network.audit import audit
from robustcap.network.derived import can_buy_without_limit
from robustcap.uncertainty.region.region import Region


def _data(case: Case, region: Region, maximise: bool) -> Data:
    return model_data(case, named(case, region.high), outline=region.program, maximise=maximise)


def min_min(
    case: Case, region: Region, context: Context, formulation: str | None = None, linking: str | None = None
) -> Solved:
    return solve_once(location_model(formulation, linking, "free"), _data(case, region, False), context)


def max_max(
    case: Case, region: Region, context: Context, formulation: str | None = None, linking: str | None = None
) -> Solved:
    """Its `bound` is proven. Where a cost steps up at a breakpoint, that is approached and not reached."""
    if (can_buy_without_limit(case) and Keeps.PLAIN_CAPACITY in kept_by(case)) or unbounded_cycle(
        case, context, sign=-1.0
    ):
        return Solved("unbounded", math.inf, math.inf, None)
    data = _data(case, region, True)
    model = location_model(formulation, linking, "free", maximise=True)
    solved = solve_once(model, data, context.step(0.6 if data["SEGMENTS"] else 1.0, gap=context.gap / 2))
    if solved.routing is None:
        return solved
    reached = audit(case, solved.routing).total
    if not context.closed(reached, solved.bound) and data["SEGMENTS"]:
        # The solver may have taken the dearer side of a breakpoint at its very start. See what a load past it costs.
        inside = _off_the_breakpoints(data, 1e-8 * smallest(region.high))
        again = solve_once(
            location_model("multiple-choice", linking, "free", True), inside, context.step(gap=context.gap / 4)
        )
        reached = max(reached, audit(case, again.routing).total if again.routing else reached)
    if context.closed(reached, solved.bound):
        return replace(solved, status="optimal")
    return replace(solved, status="feasible", objective=reached)


def _off_the_breakpoints(data: Data, least: float) -> Data:
    """The data with the dearer side of each step drawn back a little from it."""
    start, end = dict(data["segment_start"]), dict(data["segment_end"])
    for element, k in data["SEGMENTS"]:
        if k:
            load, sides = start[element, k], [(element, k - 1), (element, k)]
            before, after = (data["segment_intercept"][side] + data["segment_slope"][side] * load for side in sides)
            if after > before:
                start[element, k] += max(2e-6 * load, least)
            else:
                end[element, k - 1] -= max(2e-6 * load, least)
    return data | {"segment_start": start, "segment_end": end}
