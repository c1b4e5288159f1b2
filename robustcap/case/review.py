"""What is legal in a case but probably not meant."""

import math
from collections import defaultdict
from collections.abc import Iterable

from robustcap.case.model import Case, Supply
from robustcap.case.names import first_few, quote
from robustcap.errors import Problem


def doubts(case: Case) -> list[Problem]:
    """At most one of each kind, in time that is linear in the size of the case."""
    found = (no_supplier(case) or _sites_without_inflow(case), _nothing_uncertain(case), _freed_quantities(case))
    return [problem for problem in found if problem]


def no_supplier(case: Case) -> Problem | None:
    if any(node.kind == "supplier" for node in case.nodes):
        return None
    fed = {arc.target for arc in case.arcs}
    first = [node.name for node in case.nodes if node.kind != "market" and node.name not in fed]
    advice = f"Change the kind of {_some(first)} to supplier." if first else "Add a node of the kind supplier."
    return _at(case, first, f"The case has no supplier, and only suppliers originate goods. {advice}")


def _sites_without_inflow(case: Case) -> Problem | None:
    usable = {name for name, element in case.elements.items() if element.status != "closed"}
    # A site behind a closed one is idle on purpose, so closed nodes pass goods on here.
    reached = _reach(case, {n.name for n in case.nodes if n.kind == "supplier"}, usable | {n.name for n in case.nodes})
    cut_off = [n for n in case.nodes if n.kind in ("plant", "warehouse") and n.name in usable and n.name not in reached]
    if not cut_off:
        return None
    names = [node.name for node in sorted(cut_off, key=lambda node: node.kind)]
    what = f"The {cut_off[0].kind} {_some(names)} has" if len(names) == 1 else f"{_some(names)} have"
    advice = "Add an arc from a supplier, or change the kind to supplier."
    return _at(case, names, f"{what} no way in and cannot be used: only suppliers originate goods. {advice}")


def _at(case: Case, nodes: list[str], message: str) -> Problem:
    return case.problem(("nodes", nodes[0]), "kind", message) if nodes else Problem(message)


def _some(names: Iterable[str]) -> str:
    return first_few([quote(name) for name in names])


def _nothing_uncertain(case: Case) -> Problem | None:
    if any(low < high for low, high in map(case.limits, case.quantities)):
        return None
    return Problem(
        "Nothing is uncertain: every demand is fixed, so the worst case is the only one. Give a min and max."
    )


def _freed_quantities(case: Case) -> Problem | None:
    """A nominal alone is fixed, until a constraint names it. Then nothing but the constraints holds it up."""
    relations = [relation for constraint in case.constraints for relation in constraint.relations]
    # A ball gives its quantities a range, and so does a floor under one alone.
    ranged = {name for relation in relations for pair in relation.quadratic for name in pair}
    for relation in relations:
        if len(relation.linear) == 1:
            [(name, factor)] = relation.linear.items()
            ranged.update([name] if math.isfinite(relation.lower if factor > 0 else relation.upper) else ())
    bare = (q for q in case.quantities if q.nominal is not None and q.min is None and q.max is None)
    freed = [q for q in bare if q.name not in ranged and case.limits(q)[1] == math.inf]
    if not freed:
        return None
    it, has = ("it", "has") if len(freed) == 1 else ("them", "have")
    message = (
        f"{first_few([q.name for q in freed])} {has} no min or max, so naming {it} in a constraint has freed {it} to "
        "take any value from 0 up that the constraints allow. Give a min and max, such as 80% and 120% of nominal."
    )
    return case.problem(("supply" if isinstance(freed[0], Supply) else "demand", freed[0].name), "nominal", message)


def unreachable_demands(case: Case) -> list[Problem]:
    """The demands that no supplier can reach, even with every candidate open."""
    if no_supplier(case):
        return []
    reached = {product: _reached(case, product) for product in {demand.product for demand in case.demands}}
    problems = []
    for demand in case.demands:
        if demand.node not in reached[demand.product] and case.limits(demand)[1] > 0:
            goods = f" with {quote(demand.product)}" if demand.product else ""
            outcome = "cannot be met" if demand.shortage_cost is None else "always goes unserved"
            message = f"No supplier can reach {quote(demand.node)}{goods}, so its demand {outcome}. Check the arcs."
            problems.append(Problem(message, "demand", demand.row, "market"))
    return problems


def idle_markets(case: Case) -> list[Problem]:
    """The markets that neither demand goods nor pass them on."""
    used = {demand.node for demand in case.demands} | {arc.source for arc in case.arcs}
    idle = (node.name for node in case.nodes if node.kind == "market" and node.name not in used)
    return [Problem(f"The market {quote(name)} has no row here, so it demands nothing.", "demand") for name in idle]


def _reached(case: Case, product: str) -> set[str]:
    usable = {name for name, element in case.elements.items() if element.status != "closed" and element.capacity > 0}
    usable -= {entry.arc for entry in case.arc_products if entry.product == product and entry.capacity == 0}
    listed = {supply.node for supply in case.supplies}
    offering = {supply.node for supply in case.supplies if supply.product == product and case.limits(supply)[1] > 0}
    return _reach(case, {node.name for node in case.nodes if node.kind == "supplier"} - listed | offering, usable)


def _reach(case: Case, sources: set[str], usable: set[str]) -> set[str]:
    onward = defaultdict(list)
    for arc in case.arcs:
        if arc.name in usable and arc.target in usable:
            onward[arc.source].append(arc.target)
    reached = sources & usable
    frontier = list(reached)
    while frontier:
        fresh = set(onward[frontier.pop()]) - reached
        reached |= fresh
        frontier.extend(fresh)
    return reached
