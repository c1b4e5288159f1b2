"""What is legal in a case but probably not meant."""

import math
from collections import defaultdict
from collections.abc import Iterable
from graphlib import TopologicalSorter

from robustcap.case.model import Case, Node, RowKey, Supply
from robustcap.case.names import first_few, quote
from robustcap.errors import Problem


def doubts(case: Case) -> list[Problem]:
    """At most one of each kind, in time that is linear in the size of the case."""
    found = (
        no_supplier(case) or _sites_without_inflow(case) or _products_without_source(case),
        _nothing_uncertain(case),
        _freed_quantities(case),
        _uncounted_outages(case),
        _supplies_that_pause(case),
    )
    return [problem for problem in found if problem]


def no_supplier(case: Case) -> Problem | None:
    if _origins(case):
        return None
    fed = {arc.target for arc in case.arcs}
    first = [node.name for node in case.nodes if node.kind != "market" and node.name not in fed]
    advice = f"Change the kind of {_some(first)} to supplier." if first else "Add a node of the kind supplier."
    return _at(case, first, f"The case has no supplier, and only suppliers originate goods. {advice}")


def _origins(case: Case) -> set[str]:
    """The nodes at which goods can start without any coming in."""
    makers = {made.node for made in case.production if not case.inputs(made)}
    return makers | {node.name for node in case.nodes if node.kind == "supplier"}


def _products_without_source(case: Case) -> Problem | None:
    """Those that are demanded, or go into something that is made."""
    if case.format == 1:
        return None
    offered = {supply.product for supply in case.supplies} | {made.product for made in case.production}
    offered |= _bought_anywhere(case) if _open_handed(case) else set()
    needs: dict[str, tuple[RowKey, str]] = {d.product: (("demand", d.name), "product") for d in reversed(case.demands)}
    for made in case.production:
        needs |= {part: (("recipes", made.product, made.recipe, part), "input") for part in case.inputs(made)}
    if not (missing := [product for product in case.weights if product in needs and product not in offered]):
        return None
    advice = "Add a row to production or to supply, or correct the name."
    return case.problem(*needs[missing[0]], f"Nothing makes or supplies {_some(missing)}. {advice}")


def _open_handed(case: Case) -> set[str]:
    """The suppliers without rows in supply."""
    return {node.name for node in case.nodes if node.kind == "supplier"} - {supply.node for supply in case.supplies}


def _bought_anywhere(case: Case) -> set[str]:
    return set(case.weights) - {product for product, _ in case.recipes}


def _sites_without_inflow(case: Case) -> Problem | None:
    usable = {name for name, element in case.elements.items() if element.status != "closed"}
    # A site behind a closed one is idle on purpose, so closed nodes pass goods on here.
    reached = _reach(case, _origins(case), usable | {n.name for n in case.nodes})
    cut_off = [n for n in case.nodes if n.kind in ("plant", "warehouse") and n.name in usable and n.name not in reached]
    if not cut_off:
        return None
    names = [node.name for node in sorted(cut_off, key=lambda node: node.kind)]
    what = f"The {cut_off[0].kind} {_some(names)} has" if len(names) == 1 else f"{_some(names)} have"
    advice = "Add an arc from a supplier, or change the kind to supplier."
    advice += " A plant that needs no inputs may have a row in production instead." * (case.format > 1)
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
        # So does a deviation of one alone, if a fall counts against it and nothing else in the relation can offset it.
        for deviation in relation.deviations if not relation.linear else ():
            if len(deviation.linear) == 1:
                [(name, factor)] = deviation.linear.items()
                ranged.update([name] if (deviation.below if factor > 0 else deviation.above) else ())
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


def _uncounted_outages(case: Case) -> Problem | None:
    counted = {
        name
        for constraint in (case.constraints if case.outages else ())
        for relation in constraint.relations
        for name, factor in relation.linear.items()
        if math.isfinite(relation.upper if factor > 0 else relation.lower)
    }
    free = [o for o in case.outages if o.name not in counted and case.elements[o.node].status != "closed"]
    if not free:
        return None
    outcome = "it may fail whatever else does" if len(free) == 1 else "they may all fail at once"
    message = (
        f"No constraint counts {first_few([outage.name for outage in free])}, so {outcome}. "
        "To allow one failure at a time, add the constraint sum(out_*) <= 1."
    )
    table = "nodes" if isinstance(case.elements[free[0].node], Node) else "arcs"
    return case.problem((table, free[0].node), "outage", message)


def _supplies_that_pause(case: Case) -> Problem | None:
    """A supplier with rows in supply offers only what they say, also in a period that none of them is for."""
    stated = {(supply.node, supply.period) for supply in case.supplies}
    for supply in case.supplies:
        if idle := [period.name for period in case.periods if (supply.node, period.name) not in stated]:
            message = (
                f"{quote(supply.node)} has no row for {first_few(idle)}, and supplies nothing then. "
                "Add a row without a period, with a nominal of 0 if that is meant."
            )
            return case.problem(("supply", supply.name), "period", message)
    return None


def unreachable_demands(case: Case) -> list[Problem]:
    """The demands that no supplier can reach, even with every candidate open."""
    if no_supplier(case):
        return []
    offers: dict[str, set[tuple[str, str]]] = {demand.period: set() for demand in case.demands}
    for supply in case.supplies:
        if supply.period in offers and case.limits(supply)[1] > 0:
            offers[supply.period].add((supply.node, supply.product))
    by_offer = {offer: _reached(case, offer) for offer in set(map(frozenset, offers.values()))}
    reached = {period: by_offer[frozenset(offer)] for period, offer in offers.items()}
    problems = []
    for demand in case.demands:
        if demand.node not in reached[demand.period][demand.product] and case.limits(demand)[1] > 0:
            goods = f" with {quote(demand.product)}" if demand.product else ""
            goods += f" in {demand.period}" if len(by_offer) > 1 else ""
            outcome = "cannot be met" if demand.shortage_cost is None else "always goes unserved"
            source, tables = (
                ("Nothing", "arcs, production and its inputs") if case.production else ("No supplier", "arcs")
            )
            message = f"{source} can reach {quote(demand.node)}{goods}, so its demand {outcome}. Check the {tables}."
            problems.append(Problem(message, "demand", demand.row, "market"))
    return list(dict.fromkeys(problems))


def idle_markets(case: Case) -> list[Problem]:
    """The markets that neither demand goods nor pass them on."""
    used = {demand.node for demand in case.demands} | {arc.source for arc in case.arcs}
    idle = (node.name for node in case.nodes if node.kind == "market" and node.name not in used)
    return [Problem(f"The market {quote(name)} has no row here, so it demands nothing.", "demand") for name in idle]


def _reached(case: Case, offers: frozenset[tuple[str, str]]) -> dict[str, set[str]]:
    """Where each product can get to from (supplier, product). It is made only where all inputs of a recipe can."""
    in_use = {name for name, element in case.elements.items() if element.status != "closed" and element.capacity > 0}
    order = TopologicalSorter({demand.product: () for demand in case.demands})
    lines = defaultdict(list)
    for made in (made for made in case.production if made.capacity > 0):
        order.add(made.product, *case.inputs(made))
        lines[made.product].append(made)
    reached: dict[str, set[str]] = {}
    bought, open_handed = _bought_anywhere(case), _open_handed(case)
    for product in order.static_order():
        usable = in_use - {entry.arc for entry in case.arc_products if entry.product == product and entry.capacity == 0}
        usable -= {arc.name for arc in case.arcs if arc.products is not None and product not in arc.products}
        sources = {node for node, offered in offers if offered == product}
        sources |= {m.node for m in lines[product] if all(m.node in reached[part] for part in case.inputs(m))}
        reached[product] = _reach(case, sources | open_handed if product in bought else sources, usable)
    return reached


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
