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
from robustcap.formulations.block import Keeps
from robustcap.formulations.blocks import BALANCES, kept_by, rows_of
from robustcap.formulations.compiled import recourse_of
from robustcap.formulations.stages import Recourse, by_name, read_design
from robustcap.matrix.program import Array
from robustcap.network.derived import built, counting_unserved, must_serve, widest
from robustcap.network.topology import Topology
from robustcap.tolerances import AUDIT, UNSERVED, UNSERVED_IN_ALL
from robustcap.uncertainty.region.region import Region


def unserved_search(case: Case, region: Region, context: Context, every_demand: bool = False) -> ConvexSearch:
    """A search for the most units that a built network must leave unserved.

    Unless `every_demand` counts, what it misses of any other row counts too, so that zero means servable.
    """
    counting = counting_unserved(case, every_demand)
    recourse = recourse_of(counting, region.high)
    return ConvexSearch.of(counting, region, context, recourse if every_demand else _yielding(recourse, case))


def _yielding(recourse: Recourse, case: Case) -> Recourse:
    """With a way to miss each row that leaving demand unserved may not satisfy, at a cost of 1."""
    if Keeps.LESS_IS_EASIER in recourse.keeps:
        return recourse
    easy = rows_of(lambda block: Keeps.LESS_IS_EASIER in block.keeps(case))
    hard = np.array([name not in easy for name, _ in recourse.row_labels], dtype=bool)
    eased = recourse.with_last_resort(np.flatnonzero(hard), 1.0, sign=-1.0)
    return eased.with_last_resort(np.flatnonzero(hard & recourse.equal), 1.0)


def may_be_unservable(case: Case) -> bool:
    return must_serve(case) or Keeps.LESS_IS_EASIER not in kept_by(case)


def negligible(case: Case, region: Region) -> float:
    """The units by which a proof that all can be served may fall short."""
    peaks = region.high[: len(case.demands)]
    return float(min(UNSERVED_IN_ALL * peaks.sum(), UNSERVED * peaks[peaks > 0].min(initial=np.inf)))


def bound_unserved(search: ConvexSearch, enough: float, stop_above: float = np.inf) -> None:
    """Where less demand and more supply never leave more unserved, the hardest corner gives a first bound."""
    context = search.context
    with suppress(OutOfTime):
        if Keeps.LESS_IS_EASIER in search.recourse.keeps:
            search.at_hardest_corner()
        search.explore([search.region.centre], rounds=0 if search.upper <= enough else None)
        if search.upper <= enough or search.closed or search.annealer.cost > stop_above:
            return
        if not search.at_every_vertex(few_vertices(context)) and not context.clock.expired:
            search.branch(enough, stop_above)


def prove_servable(case: Case, region: Region, context: Context, look_only: bool = False) -> bool:
    """For a built network. True if proven, False if undecided; raises Unservable with a demand that fails."""
    if not may_be_unservable(case):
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
    if case.rules or (case.candidates and Keeps.PLAIN_DESIGN not in kept_by(case)):
        recourse = _yielding(recourse_of(counting, point), case)
        best = solve_exactly(recourse.at(point), context)
        if best.status == "infeasible":
            labels = [rule.label for rule in case.rules]
            return [
                Cause("rule", label, None, f'No choice of sites obeys all rules, among them "{label}".')
                for label in labels
            ]
        if best.found:
            design = type(design)(read_design(recourse.column_labels, best.values).open, design.capacities)
            unruled = _yielding(recourse_of(built(counting, widest(case)), point), case).at(point)
            if context.solver.solve(unruled, context.clock).objective < best.objective * (1 - AUDIT):
                sentence = 'Opening more would serve more, but the rules forbid it: "{}".'
                causes = [Cause("rule", rule.label, None, sentence.format(rule.label)) for rule in case.rules]
    network = built(counting, design)
    recourse = _yielding(recourse_of(network, point), case)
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
    for row in np.flatnonzero(solution.duals):
        (block, index), limit = recourse.row_labels[row], float(limits[row])
        if block in BALANCES.rows:
            continue
        first, *others = filter(None, map(str, index if isinstance(index, tuple) else [index]))
        name = f"{first} ({', '.join(others)})" if others else first
        if block not in ("within_supply", "within_capacity", "within_route"):
            found.append(Cause("rule", name, None, f"{name} is held back by its {block.replace('_', ' ')}."))
        elif block == "within_supply":
            found.append(Cause("supply", name, limit, f"The supply at {name} runs out at {limit:,.10g}."))
        else:
            sentence = f"{name} is full at its capacity of {limit:,.10g}." if limit else f"{name} has no capacity."
            found.append(Cause("capacity", name, limit, sentence))
    return found + causes
