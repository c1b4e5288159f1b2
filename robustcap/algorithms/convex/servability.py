"""Whether every demand in the set can be served, and what is at fault when one cannot."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from robustcap.algorithms.context import Context
from robustcap.algorithms.convex.convex_search import ConvexSearch, few_vertices
from robustcap.algorithms.routing.exact_milp import solve_exactly
from robustcap.algorithms.routing.router import Router
from robustcap.case.model import Case
from robustcap.clock import OutOfTime
from robustcap.formulations.compiled import recourse_of
from robustcap.formulations.stages import by_name, read_design
from robustcap.matrix.program import Array
from robustcap.network.derived import built, counting_unserved, must_serve, widest
from robustcap.network.topology import Topology
from robustcap.tolerances import AUDIT, UNSERVED, UNSERVED_IN_ALL
from robustcap.uncertainty.region.region import Region


def unserved_search(case: Case, region: Region, context: Context, every_demand: bool = False) -> ConvexSearch:
    """A search for the most units that a built network must leave unserved."""
    return ConvexSearch.of(counting_unserved(case, every_demand), region, context)


def negligible(case: Case, region: Region) -> float:
    """The units by which a proof that all can be served may fall short."""
    peaks = region.high[: len(case.demands)]
    return float(min(UNSERVED_IN_ALL * peaks.sum(), UNSERVED * peaks[peaks > 0].min(initial=np.inf)))


def bound_unserved(search: ConvexSearch, enough: float, stop_above: float = np.inf) -> None:
    """Less demand and more supply never leave more unserved, so the hardest corner gives a first bound."""
    context = search.context
    with suppress(OutOfTime):
        search.at_hardest_corner()
        search.explore([search.region.centre], rounds=0 if search.upper <= enough else None)
        if search.upper <= enough or search.closed or search.annealer.cost > stop_above:
            return
        if not search.at_every_vertex(few_vertices(context)) and not context.clock.expired:
            search.branch(enough, stop_above)


def prove_servable(case: Case, region: Region, context: Context, look_only: bool = False) -> bool:
    """For a built network. True if proven, False if undecided; raises Unservable with a demand that fails."""
    if not must_serve(case):
        return True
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


@dataclass(frozen=True)
class Cause:
    """One finding: a `shortfall`, or a `capacity`, `supply`, `no_route` or `rule` behind it, or an arc of a `cycle`."""

    cause: str
    name: str
    amount: float | None
    sentence: str = ""


def explain_shortfall(case: Case, point: Array, context: Context) -> list[Cause]:
    """Serve as much of a demand as any design can. The limits with a price then are the ones at fault."""
    counting, causes, design = counting_unserved(case), [], widest(case)
    if case.rules:
        recourse = recourse_of(counting, point)
        best = solve_exactly(recourse.at(point), context)
        if best.status == "infeasible":
            labels = [rule.label for rule in case.rules]
            return [
                Cause("rule", label, None, f'No choice of sites obeys all rules, among them "{label}".')
                for label in labels
            ]
        if best.found:
            design = type(design)(read_design(recourse.column_labels, best.values).open, design.capacities)
            unruled = recourse_of(built(counting, widest(case)), point).at(point)
            if context.solver.solve(unruled, context.clock).objective < best.objective * (1 - AUDIT):
                sentence = 'Opening more would serve more, but the rules forbid it: "{}".'
                causes = [Cause("rule", rule.label, None, sentence.format(rule.label)) for rule in case.rules]
    network = built(counting, design)
    recourse = recourse_of(network, point)
    solution = context.solver.solve(recourse.at(point), context.clock).optimum()
    unserved = by_name(recourse.column_labels, solution.values, "unserved")
    topology, found = Topology(network), []
    fed = {p: topology.reached_from(p, [n for n, product in topology.sources if product == p]) for p in case.weights}
    for demand, wanted in zip(case.demands, point.tolist(), strict=False):
        short = unserved[demand.name]
        if demand.shortage_cost is None and short > 0:
            what = f"{demand.node} ({demand.product})" if demand.product else demand.node
            found.append(
                Cause("shortfall", demand.name, short, f"{what} falls short by {short:,.6g} of {wanted:,.10g}.")
            )
            if demand.node not in fed[demand.product]:
                sentence = f"No open route leads to {what} from a supplier. Add or open an arc."
                found.append(Cause("no_route", demand.node, short, sentence))
    limits = recourse.limit + recourse.shift @ point
    for row in np.flatnonzero(~recourse.equal & (solution.duals < -1e-9)):
        (block, index), limit = recourse.row_labels[row], float(limits[row])
        name = index if isinstance(index, str) else f"{index[0]} ({index[1]})" if index[1] else index[0]
        if block == "within_supply":
            found.append(Cause("supply", name, limit, f"The supply at {name} runs out at {limit:,.10g}."))
        else:
            sentence = f"{name} is full at its capacity of {limit:,.10g}." if limit else f"{name} has no capacity."
            found.append(Cause("capacity", name, limit, sentence))
    return found + causes
