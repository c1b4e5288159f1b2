"""What is at fault when a demand cannot be served."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from robustcap.algorithms.context import Context
from robustcap.algorithms.convex.servability import yielding
from robustcap.algorithms.routing.exact_milp import solve_exactly
from robustcap.backends.session import Solution
from robustcap.case.model import Case, Demand, Limit
from robustcap.case.names import first_few, quote
from robustcap.formulations.block import Keeps
from robustcap.formulations.blocks import BALANCES, kept_by
from robustcap.formulations.compiled import recourse_of
from robustcap.formulations.stages import Recourse, by_name, read_design
from robustcap.matrix.program import Array
from robustcap.network.derived import built, counting_unserved, widened, widest
from robustcap.network.topology import Topology
from robustcap.tolerances import AUDIT


@dataclass(frozen=True)
class Cause:
    """One finding: a `shortfall`, an arc of a `cycle`, or what is behind a shortfall.

    That is a `capacity`, `supply`, `production`, `input`, `outage`, `no_route`, `sourcing`, `limit` or `rule`.
    """

    cause: str
    name: str
    amount: float | None
    sentence: str = ""


def explain_shortfall(case: Case, point: Array, context: Context) -> list[Cause]:
    """Serve as much of a demand as any design can. The limits with a price then are the ones at fault."""
    counting, causes = counting_unserved(case), []
    network = widened(counting)
    if case.rules or (case.has_choices and Keeps.PLAIN_DESIGN not in kept_by(case)):
        recourse, best = _most_served(counting, point, context)
        if best.status == "infeasible":
            sentence = 'No choice of sites obeys all rules, among them "{}".'
            return [Cause("rule", rule.label, None, sentence.format(rule.label)) for rule in case.rules]
        if best.found:
            design = read_design(recourse.column_labels, best.values)
            unruled = network if Keeps.PLAIN_DESIGN in kept_by(case) else replace(counting, rules=())
            if case.rules and _most_served(unruled, point, context)[1].objective < best.objective * (1 - AUDIT):
                sentence = 'Opening more would serve more, but the rules forbid it: "{}".'
                causes = [Cause("rule", rule.label, None, sentence.format(rule.label)) for rule in case.rules]
            network = built(counting, replace(design, capacities=widest(case).capacities))
    recourse, solution = _most_served(network, point, context)
    unserved = by_name(recourse.column_labels, solution.optimum().values, "unserved")
    topology = Topology(network)
    found: list[Cause] = []
    for demand, wanted in zip(case.demands, point.tolist(), strict=False):
        if demand.shortage_cost is None and (short := unserved[demand.name]) > 0:
            found += _shortfall(topology, demand, short, wanted)
    found += _binding(case, recourse, solution, point)
    if case.has_choices and all(cause.cause != "limit" for cause in found):
        found += _limits_on_design(counting, point, context, solution.objective)
    return list(dict.fromkeys([*found, *causes]))


def _limits_on_design(counting: Case, point: Array, context: Context, short: float) -> Iterator[Cause]:
    """A limit has no price where all that it does is to keep a site shut."""

    def serve_more_without(limits: Sequence[Limit]) -> bool:
        rest = tuple(limit for limit in counting.routing_limits if limit not in limits)
        return _most_served(replace(counting, routing_limits=rest), point, context)[1].objective < short * (1 - AUDIT)

    if (limits := counting.routing_limits) and serve_more_without(limits):
        for limit in [limit for limit in limits[:10] if serve_more_without([limit])] or limits:
            yield Cause("limit", limit.label, None, f"The limit {quote(limit.label, 120)} rules out a better design.")


def _most_served(counting: Case, point: Array, context: Context) -> tuple[Recourse, Solution]:
    recourse = yielding(recourse_of(counting, point), counting)
    return recourse, solve_exactly(recourse.at(point), context)


def _shortfall(topology: Topology, demand: Demand, short: float, wanted: float) -> Iterator[Cause]:
    what = f"{demand.node} ({demand.product})" if demand.product else demand.node
    yield Cause("shortfall", demand.name, short, f"{what} falls short by {short:,.6g} of {wanted:,.10g}.")
    if (node := topology.nodes.get(demand.node)) and node.single_source:
        yield Cause("sourcing", node.name, None, f"{node.name} may draw on only one source.")
    if demand.node not in topology.available[demand.product]:
        if missing := list(_missing_inputs(topology, demand.product)):
            yield from missing
        else:
            origin = "a supplier or a plant that makes it" if topology.case.production else "a supplier"
            yield Cause(
                "no_route", demand.node, short, f"No open route leads to {what} from {origin}. Add or open an arc."
            )


def _missing_inputs(topology: Topology, product: str) -> Iterator[Cause]:
    """The inputs that keep the product's lines idle, and those that keep the lines of these inputs idle."""
    waiting, seen = [product], {product}
    for made in waiting:
        for line in (line for line in topology.lines.values() if line.product == made):
            lacking = [part for part in topology.case.inputs(line) if line.node not in topology.available[part]]
            if lacking:
                parts = first_few(list(map(quote, lacking)))
                sentence = f"{line.site} cannot make {quote(made)}: no open route brings it {parts}."
                yield Cause("input", f"{lacking[0]} at {line.node}", None, sentence)
            waiting += [part for part in lacking if part not in seen]
            seen.update(lacking)


def _binding(case: Case, recourse: Recourse, solution: Solution, point: Array) -> Iterator[Cause]:
    limits = recourse.limit + recourse.shift @ point
    missed = by_name(recourse.column_labels, solution.values, "last_resort")
    for row in np.flatnonzero(solution.duals):
        (block, index), limit = recourse.row_labels[row], float(limits[row])
        if block in BALANCES.rows:
            continue
        first, *others = filter(None, map(str, index if isinstance(index, tuple) else [index]))
        name = f"{first} ({', '.join(others)})" if others else first
        if block == "within_limit":
            label = case.routing_limits[index[0]].label
            verdict = "cannot be met" if missed.get(row, 0.0) > 0 else "stands in the way"
            yield Cause("limit", label, None, f"The limit {quote(label, 120)} {verdict} at this demand.")
        elif block == "within_supply":
            yield Cause("supply", name, limit, f"The supply at {name} runs out at {limit:,.10g}.")
        elif block == "after_outage":
            yield Cause(
                "outage",
                name,
                limit,
                f"{name} has failed, and can carry {f'only {limit:,.10g}' if limit else 'nothing'}.",
            )
        elif block == "within_line":
            yield Cause("production", name, limit, f"Production at {name} is at its capacity of {limit:,.10g}.")
        elif block in ("within_capacity", "within_route"):
            sentence = f"{name} is full at its capacity of {limit:,.10g}." if limit else f"{name} has no capacity."
            yield Cause("capacity", name, limit, sentence)
        else:
            yield Cause("rule", name, None, f"{name} is held back by its {block.replace('_', ' ')}.")
