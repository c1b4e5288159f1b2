"""Which cases are planned by Benders cuts, and how their routing is split for that."""

from dataclasses import replace

import numpy as np

from robustcap.algorithms.context import Context
from robustcap.algorithms.planning.benders import Benders
from robustcap.algorithms.planning.blend import WORST_ONLY, Blend
from robustcap.algorithms.planning.cuts import BlendCutter, Cutter
from robustcap.algorithms.planning.master import Mixing
from robustcap.formulations.stages import Stages
from robustcap.matrix.conditioning import is_tidy
from robustcap.matrix.program import Array
from robustcap.uncertainty.region.ranges import implied_limits
from robustcap.uncertainty.region.region import Region

CUTS_FROM = 10_000
"""The routing's columns times the design's binaries. Below that, copies are as quick and give rounder capacities."""
_MOST_BINARIES = 100
_LAST_RESORT = 10.0
"""What demand that cannot be served costs the cuts, in multiples of the dearest unit of routing and capacity."""


def decomposed(
    stages: Stages,
    region: Region,
    context: Context,
    start: Array,
    mixing: Mixing | None,
    must_serve: bool,
    blend: Blend = WORST_ONLY,
) -> Benders | None:
    """None where cuts do not suit. They take many small solves, a convex routing and tidy numbers."""
    recourse, design = stages.recourse, stages.design
    if len(recourse.cost) * max(design.integer.sum(), 1) < CUTS_FROM:
        return None
    if design.integer.sum() > _MOST_BINARIES or recourse.integer.any():
        return None
    if not context.solver.is_quick or not is_tidy(recourse.at(start)):
        return None
    upper = np.where(design.integer, design.upper, implied_limits(design)[1])
    if not np.isfinite(upper).all():
        return None
    groups = mixing.periods if mixing and not mixing.shared.any() else np.zeros(len(recourse.cost), dtype=int)
    dearest = np.abs(recourse.cost).max() + design.cost[~design.integer].max(initial=0.0) * recourse.matrix.max()
    routing = stages, region, context, groups, _LAST_RESORT * dearest * must_serve
    cutter = BlendCutter(*routing, blend) if blend.weight else Cutter(*routing)
    return Benders(replace(design, upper=upper, offset=design.offset + recourse.offset), cutter, region, context, start)
