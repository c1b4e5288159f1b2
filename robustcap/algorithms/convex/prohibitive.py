"""The worst case where some costs only mean "never". Prices that may range up to those would swamp the proof."""

from dataclasses import replace

import numpy as np

from robustcap.algorithms.convex.convex_search import ConvexSearch
from robustcap.algorithms.convex.margins import bound_by_margins
from robustcap.algorithms.convex.servability import bound_unserved, negligible
from robustcap.algorithms.routing.router import Unservable
from robustcap.case.model import Case
from robustcap.formulations.block import Keeps
from robustcap.matrix.conditioning import capped_costs, has_prohibitive
from robustcap.matrix.program import Array
from robustcap.tolerances import BALANCE, POINT


def can_bar(search: ConvexSearch) -> bool:
    recourse = search.essential
    return Keeps.LESS_IS_EASIER in recourse.keeps and has_prohibitive(recourse.at(search.region.centre))


def bound_without_prohibitive(search: ConvexSearch, case: Case, enough: float, stop_above: float) -> None:
    """Bound it on the network without the prohibitive columns, once every demand is shown to be servable so."""
    recourse, region, context = search.essential, search.region, search.context
    program = recourse.at(region.centre)
    while can_bar(search) and search.annealer.best and not search.closed:
        before = search.annealer.cost
        paid = search.annealer.router.solve(search.annealer.best.demand, context.clock).values
        barred = capped_costs(program, paid) < recourse.cost
        if not barred.any():
            return
        try:
            if not _servable_without(search, case, barred):
                return
            kept = ConvexSearch(
                recourse.part(np.arange(len(recourse.limit)), np.flatnonzero(~barred)),
                region,
                replace(context, listener=lambda _, upper: search.bound(upper, "branch and bound")),
            )
            kept.explore([search.annealer.best.demand])
            if not bound_by_margins(kept, enough, stop_above):
                kept.branch(enough, stop_above)
        except Unservable as failure:
            # A demand that must pay such a cost is likely to be dearer than all that were found.
            search.explore([failure.point])
            if search.annealer.cost <= before:
                return
        else:
            worst = kept.result()
            search.explore([worst.point], 0, context.clock.with_grace())
            search.bound(worst.upper, worst.method)
            search.branches += worst.branches
            return


def _servable_without(search: ConvexSearch, case: Case, barred: Array) -> bool:
    """Raises Unservable with a demand that is not.

    At a prohibitive cost no shortfall is negligible. So each demand is raised by the tolerance: one that truly
    failed would then fail by more than that. A capacity that is exactly enough fails this test, and needs a proof that
    no more is missed than the set's own points may be out by.
    """
    recourse, region, context = search.essential, search.region, search.context
    kept, tolerance = recourse.part(np.arange(len(recourse.limit)), np.flatnonzero(~barred)), negligible(case, region)
    demanded = np.flatnonzero(recourse.equal & (recourse.shift @ region.high > 0))
    counting = replace(kept, cost=0 * kept.cost, offset=0.0).with_last_resort(demanded, 1.0)
    plain = ConvexSearch(counting, region, context.step(0.1))
    plain.at_hardest_corner()
    if plain.upper <= 0:
        return True
    plain.explore([region.centre])
    if plain.annealer.best and plain.annealer.cost > tolerance:
        raise Unservable(plain.annealer.best.demand)
    raised = replace(counting, limit=counting.limit + tolerance * np.isin(np.arange(len(counting.limit)), demanded))
    strict = ConvexSearch(raised, region, context.step(0.6))
    bound_unserved(strict, tolerance, stop_above=tolerance)
    if strict.annealer.cost <= tolerance:
        return strict.upper <= tolerance
    total = float(np.abs(recourse.shift @ strict.result().point)[demanded].sum())
    exact = ConvexSearch(counting, region, context.step(0.5))
    bound_unserved(exact, POINT * total, stop_above=BALANCE * total)
    if exact.annealer.best and exact.annealer.cost > BALANCE * total:
        raise Unservable(exact.annealer.best.demand)
    if exact.upper > POINT * total:
        context.solver.doubt()
    return exact.upper <= POINT * total
