"""Whether every demand in the set can be served, and what is at fault when one cannot."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from robustcap.algorithms.context import Context
from robustcap.algorithms.convex.by_period import each_period
from robustcap.algorithms.convex.convex_search import ConvexSearch, few_vertices
from robustcap.algorithms.convex.pooling import hardest_totals, pooled
from robustcap.algorithms.routing.router import Router
from robustcap.case.model import Case
from robustcap.case.periods import apart
from robustcap.clock import OutOfTime
from robustcap.formulations.block import Keeps
from robustcap.formulations.blocks import kept_by, rows_of
from robustcap.formulations.compiled import recourse_of, without_ample
from robustcap.formulations.stages import Recourse
from robustcap.matrix.builder import diagonal
from robustcap.matrix.program import Array
from robustcap.network.derived import counting_unserved, must_serve
from robustcap.tolerances import UNSERVED, UNSERVED_IN_ALL
from robustcap.uncertainty.region.region import Region


def unserved_search(case: Case, region: Region, context: Context, every_demand: bool = False) -> ConvexSearch:
    """A search for the most units that a built network must leave unserved.

    Unless `every_demand` counts, what it misses of any other row counts too, so that zero means servable.
    """
    counting = counting_unserved(case, every_demand)
    recourse = recourse_of(counting, region.high)
    recourse = recourse if every_demand else yielding(recourse, counting)
    return ConvexSearch(pooled(without_ample(counting, recourse, region.low, region.high)), region, context)


def yielding(recourse: Recourse, case: Case) -> Recourse:
    """With a way to miss each row that leaving demand unserved may not satisfy, at a cost of 1."""
    if Keeps.LESS_IS_EASIER in recourse.keeps:
        return recourse
    easy = rows_of(lambda block: Keeps.LESS_IS_EASIER in block.keeps(case))
    hard = np.array([name not in easy for name, _ in recourse.row_labels], dtype=bool)
    rows, both = np.flatnonzero(hard), np.flatnonzero(hard & recourse.equal)
    # A miss counts in units of goods, whatever the row itself counts in.
    size = abs(recourse.matrix @ diagonal(~recourse.integer)).max(axis=1).toarray()
    size[size == 0] = 1.0
    return recourse.with_last_resort(rows, 1.0, sign=-size[rows]).with_last_resort(both, 1.0, sign=size[both])


def without_floors(case: Case) -> Case:
    """Without the limits that leaving demand unserved may not satisfy."""
    kept = (c for c in case.routing_limits if Keeps.LESS_IS_EASIER in kept_by(replace(case, routing_limits=(c,))))
    return replace(case, routing_limits=tuple(kept))


def may_be_unservable(case: Case) -> bool:
    return must_serve(case) or Keeps.LESS_IS_EASIER not in kept_by(case)


def negligible(case: Case, region: Region) -> float:
    """The units by which a proof that all can be served may fall short."""
    peaks = region.high[: len(case.demands)]
    return float(min(UNSERVED_IN_ALL * peaks.sum(), UNSERVED * peaks[peaks > 0].min(initial=np.inf)))


def bound_unserved(search: ConvexSearch, enough: float, stop_above: float = np.inf) -> None:
    """Where less demand and more supply never leave more unserved, the hardest totals give a first bound."""
    context = search.context
    with suppress(OutOfTime):
        if Keeps.LESS_IS_EASIER in search.recourse.keeps:
            search.at_hardest_corner(hardest_totals(search.recourse, search.region, context.clock))
        search.explore([search.region.centre], rounds=0 if search.upper <= enough else None)
        if search.upper <= enough or search.closed or search.annealer.cost > stop_above:
            return
        if not search.at_every_vertex(few_vertices(context)) and not context.clock.expired:
            search.branch(enough, stop_above)


def prove_servable(case: Case, region: Region, context: Context, look_only: bool = False) -> bool:
    """For a built network. True if proven, False if undecided; raises Unservable with a demand that fails."""
    if not may_be_unservable(case):
        return True
    if not look_only and (periods := apart(case)):
        return all(each_period(case, periods, context, prove_servable))
    search, tolerance = unserved_search(case, region, context), negligible(case, region)
    if look_only:
        search.explore()
    else:
        bound_unserved(search, tolerance, stop_above=tolerance)
    if search.annealer.cost > 0:
        # However small the shortfall, it counts if routing the demand confirms it.
        router = Router(recourse_of(case, region.high), context.solver, region.centre, region.accuracy)
        router.solve(search.result().point, context.clock.for_first_answer())
    return search.upper <= tolerance


def most_unserved(case: Case, region: Region, context: Context, start: Array) -> Array:
    """From a demand that a built network fails on, the one nearby that it fails on worst."""
    search = unserved_search(case, region, context)
    search.explore([start])
    return search.result().point if search.annealer.cost > negligible(case, region) else start
