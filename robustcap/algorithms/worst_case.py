"""The worst case of a whole case: picks the method that its costs and decisions allow."""

import math
from collections.abc import Sequence

import numpy as np

from robustcap.algorithms.context import Context
from robustcap.algorithms.convex.by_period import columns_of, each_period, joined
from robustcap.algorithms.convex.convex_search import ConvexSearch, Worst
from robustcap.algorithms.convex.convex_worst_case import convex_worst_case
from robustcap.algorithms.convex.plenty import hard_part, plentiful
from robustcap.algorithms.convex.variants import VARIANTS
from robustcap.algorithms.integer.integer_worst_case import integer_worst_case
from robustcap.case.model import Case
from robustcap.case.periods import apart
from robustcap.formulations.block import Keeps
from robustcap.formulations.blocks import kept_by
from robustcap.matrix.program import Array
from robustcap.network.derived import bought_on_demand, is_convex_case
from robustcap.uncertainty.region.region import Region

METHODS = ("auto", "exact", "dv", "anneal", *VARIANTS)


def worst_case(
    case: Case,
    region: Region,
    context: Context,
    method: str = "auto",
    starts: Sequence[Array] = (),
    *,
    rounds: int | None = None,
    enough: float = -math.inf,
    stop_above: float = math.inf,
    servable: bool = False,
) -> Worst:
    """Whatever is still to be decided is decided after demand."""
    if method in ("auto", "exact") and (periods := apart(case)):

        def alone(period: Case, own: Region, step: Context) -> Worst:
            points = [start[columns_of(case, period)] for start in starts]
            return worst_case(period, own, step, method, points, rounds=rounds, servable=servable)

        worst = joined(case, periods, each_period(case, periods, context, alone))
        context.report(worst.lower, worst.upper)
        return worst
    case = bought_on_demand(case) if Keeps.PLAIN_CAPACITY in kept_by(case) else case
    region = hard_part(case, region)
    if plentiful(case, region):
        context.solver.doubt()
    starts = [np.minimum(start, region.upper) for start in starts]
    if not is_convex_case(case):
        return integer_worst_case(case, region, context, method, starts, rounds=rounds, stop_above=stop_above)
    search = ConvexSearch.of(case, region, context)
    return convex_worst_case(
        search, case, method, starts, rounds=rounds, enough=enough, stop_above=stop_above, servable=servable
    )
