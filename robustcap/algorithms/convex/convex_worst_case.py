"""The steps that each method takes on a network with given sites and convex costs."""

import math
from collections.abc import Sequence
from contextlib import suppress

from robustcap.algorithms.convex.convex_search import ConvexSearch, Worst, few_vertices
from robustcap.algorithms.convex.margins import bound_by_margins
from robustcap.algorithms.convex.patterns import bound_by_pattern
from robustcap.algorithms.convex.prohibitive import bound_without_prohibitive, can_bar
from robustcap.algorithms.convex.servability import prove_servable
from robustcap.algorithms.convex.variants import VARIANTS
from robustcap.algorithms.search.annealing import default_rounds
from robustcap.case.model import Case
from robustcap.clock import OutOfTime
from robustcap.formulations.block import HARDEST_CORNER
from robustcap.formulations.compiled import greatest_values
from robustcap.matrix.program import Array

UNPROVEN_SERVICE = "Time ran out before it was proven that every demand can be served, so there is no upper bound."


def convex_worst_case(
    search: ConvexSearch,
    case: Case,
    method: str = "auto",
    starts: Sequence[Array] = (),
    *,
    rounds: int | None = None,
    enough: float = -math.inf,
    stop_above: float = math.inf,
    servable: bool = False,
) -> Worst:
    """For a built network. Raises Unservable with a demand that cannot be met, and OutOfTime if none was priced.

    A proof stops early at an upper bound of `enough`, or at a demand that costs more than `stop_above`.
    `servable` says that it is already proven that every demand can be served.
    """
    region, context = search.region, search.context
    if method in ("dv", *VARIANTS):
        rounds = 0
    elif method == "anneal" and rounds is None:
        rounds = default_rounds(region) if context.solver.is_quick else 40 + region.dimension
    search.method = "dv" if method == "dv" else "anneal"
    by_corner = method in ("auto", "exact") and HARDEST_CORNER in search.recourse.keeps
    with suppress(OutOfTime):
        if by_corner and search.at_greatest_point():
            return search.result()
        first, *others = starts or [region.centre]
        search.begin(first)
        if by_corner:
            servable |= search.at_hardest_corner()
        elif method == "anneal":
            prove_servable(case, region, context.step(0.1), look_only=True)
        search.explore(others, rounds)
        if method in ("dv", "anneal") or search.annealer.cost > stop_above:
            return search.result()
        if method == "auto" and search.at_every_vertex(few_vertices(context)):
            return search.result()
        if search.has_outages:

            def prove(part: ConvexSearch, level: float) -> Worst:
                start = [part.annealer.best.demand] if part.annealer.best else []
                return convex_worst_case(part, case, method, start, enough=level, stop_above=stop_above, servable=True)

            if servable or prove_servable(case, region, context.step(0.5)):
                bound_by_pattern(search, prove, enough, stop_above)
            else:
                search.notes.append(UNPROVEN_SERVICE)
            return search.result()
        if method not in VARIANTS and not can_bar(search) and bound_by_margins(search, enough, stop_above):
            return search.result()
        if method != "vertices" and not servable and not prove_servable(case, region, context.step(0.7)):
            search.notes.append(UNPROVEN_SERVICE)
            search.explore(rounds=default_rounds(region))
        elif method in VARIANTS:
            VARIANTS[method](search, case)
        else:
            bound_without_prohibitive(search, case, enough, stop_above)
            if not search.closed and search.upper > enough and search.annealer.cost <= stop_above:
                search.branch(enough, stop_above)
            if math.isinf(search.upper):
                search.at_dearest_routing(greatest_values(case, region.high, search.recourse))
    return search.result()
