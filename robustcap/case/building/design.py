"""A plan's rows, checked against a case and turned into a design and a routing policy."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from robustcap.case.building.text.constraints import admits
from robustcap.case.building.text.vocabulary import without_period
from robustcap.case.model import Arc, Case, Design, Element, Node, PolicyTerm, Size, in_period
from robustcap.case.names import Names, first_few, quote
from robustcap.case.periods import broken_schedule, stated_name
from robustcap.case.rows import Findings, Row
from robustcap.case.schema import Column, Schema
from robustcap.errors import Problem

CAPACITY_SLACK = 1e-6
"""Solvers and spreadsheets both round, so a capacity may lie this far, relatively, outside its range."""
NO_SOURCE = "none"

_ANSWERS = {
    "yes": ("y", "1", "true", "x", "open", "opened", "✓", "✔"),
    "no": ("n", "0", "false", "closed", "close"),
}
PLAN = Schema(
    "plan",
    (
        Column("element", "name", synonyms=("name", "site", "node", "facility", "location"), required=True),
        Column("type", "name"),
        Column("open", "keyword", synonyms=("opened", "is_open", "status"), keywords=_ANSWERS),
        Column("capacity", "cost", synonyms=("capacity_bought", "bought", "size"), signed=True),
        Column("period", "name", synonyms=("year",)),
        Column("change", "name"),
        Column("source", "name", synonyms=("sourced_from", "served_by", "supplied_by")),
    ),
)
POLICY = Schema(
    "policy",
    (
        Column(
            "decision", "keyword", required=True, keywords=dict.fromkeys(("flow", "supply", "make", "shortage"), ())
        ),
        Column("name", "name", required=True),
        Column("product", "name"),
        Column("quantity", "name"),
        Column("coefficient", "number", required=True, signed=True, percent="fraction"),
    ),
)


def build_design(table: str, rows: Sequence[Row], case: Case, findings: Findings) -> Design:
    """A candidate that is not listed is closed, and has a capacity of 0 if it is sized. The case is unrolled."""
    names, rows = Names(case.elements), _in_each_period(rows, case, findings)
    listed: dict[str, Row] = {}
    for row in rows:
        name = row["element"]
        if name in names:
            findings.is_first(listed, name, row, "element", quote(name))
            _check_choice(row, case.elements[name], findings)
        elif name:
            findings.error(row, "element", f"{quote(name)} is not a node or arc of the case.{names.hint(name)}")
    opened = frozenset(name for name in case.candidates if name in listed and listed[name]["open"] == "yes")
    capacities, sources, told = dict.fromkeys(case.sized, 0.0), {}, set[Problem]()
    for name in dict.fromkeys([*case.sized, *case.sizes, *case.source_options, *listed]):
        element, row = case.elements[name], listed.get(name, Row(table, None, {}))
        is_open, found = element.status == "open" or name in opened, Findings()
        if row.damaged:
            continue
        if name in case.sizes:
            capacities |= _size(row, element, case.sizes[name], is_open, found)
        elif bought := _bought(row, element, is_open, found):
            capacities |= {name: bought} if name in capacities else {}
        if arc := _source(row, name, case, opened, found):
            sources[name] = arc
        findings.errors += _dated(found.errors, element.period, told)
        findings.warnings += _dated(found.warnings, element.period, told)
    # With a choice unread, the rules would be judged on a plan that nobody meant.
    if all(not row.damaged and row["element"] in names for row in rows):
        findings.errors.extend(Problem(message, table) for message in _broken_rules(case, opened))
    design = Design(opened, capacities, sources)
    for name, sentence in broken_schedule(case, design) if not findings.errors else ():
        findings.error(listed.get(name, Row(table, None, {})), "period", sentence)
    return design


def _in_each_period(rows: Sequence[Row], case: Case, findings: Findings) -> list[Row]:
    """A row holds from its period, or from the first, until another row is about the same element."""
    periods = Names(period.name for period in case.periods)
    known, starts = Names(case.stated.elements if case.stated else ()), defaultdict[str, dict[str, Row]](dict)
    for row in rows:
        name, period = row["element"], row["period"]
        if period and period not in periods:
            hint = periods.hint(period) if case.periods else " The case has none, so clear this column."
            findings.error(row, "period", f"{quote(period)} is not a period of the case.{hint}")
        elif case.stated and name in known:
            start = period or case.periods[0].name
            findings.is_first(starts[name], start, row, "element", f"{quote(name)} in {start}")
        elif case.stated and name:
            findings.error(row, "element", f"{quote(name)} is not a node or arc of the case.{known.hint(name)}")
    if case.stated is None:
        return list(rows)
    copies = []
    for name, own in starts.items():
        holding, element = None, case.stated.elements[name]
        if element.existing:  # It stays as it is until its first row.
            first = next(own[period] for period in periods if period in own)
            holding = first.derive(open="yes", capacity=None if element.capacity_cost is None else 0.0)
            holding = first.derive(open="yes") if name in case.stated.sizes else holding
        for period in periods:
            if holding := own.get(period, holding):
                source = holding["source"]
                changes = {"source": in_period(source, period)} if source in known else {}
                copies.append(holding.derive(element=in_period(name, period), **changes))
    return copies


def _dated(problems: Sequence[Problem], period: str, told: set[Problem]) -> list[Problem]:
    """A fault that lasts for several periods is told for the first. `told` gains the new ones."""
    new = [problem for problem in problems if problem not in told]
    told.update(new)
    return [replace(p, message=f"In {period}, {p.message[0].lower()}{p.message[1:]}") if period else p for p in new]


def _quoted(element: Element) -> str:
    return quote(stated_name(element))


def _check_choice(row: Row, element: Element, findings: Findings) -> None:
    kind, name = "arc" if isinstance(element, Arc) else "node", _quoted(element)
    if (row["type"] or "").casefold() in {"node", "arc"} - {kind}:
        findings.error(row, "type", f"type is {row['type']}, but in the case {name} is among the {kind}s.")
    if (element.status, row["open"]) in (("open", "no"), ("closed", "yes")):
        advice = "A plan decides only on candidates: change its status in the case."
        findings.error(row, "open", f"{name} is always {element.status}. {advice}")


def _bought(row: Row, element: Element, is_open: bool, findings: Findings) -> float:
    value, name, limit = row["capacity"], _quoted(element), element.buyable
    fault = None
    if value is None:
        if is_open and element.capacity_cost is not None:
            fault = f"{name} is open, but the plan gives it no capacity. Say how much to buy."
    elif value < -CAPACITY_SLACK:
        fault = f"The capacity of {name} is {value:g}, but it cannot be negative."
    elif element.capacity_cost is None:
        if value != limit and (is_open or value > CAPACITY_SLACK):
            fault = f"{name} has no capacity_cost in the case, so a plan cannot set its capacity. Leave it blank."
    elif not is_open and value > CAPACITY_SLACK:
        fault = f"{name} is closed, but has a capacity of {value:g}. Open it, or clear the capacity."
    elif value > limit + CAPACITY_SLACK * max(limit, 1.0):
        fault = f"The capacity of {name} is {value:.10g}, above its limit of {limit:.10g}."
        fault += f" A plan says what is bought beyond the {element.owned_capacity:.10g} owned." * bool(
            element.owned_capacity
        )
    if fault:
        findings.error(row, "capacity", fault)
    return min(max(value or 0.0, 0.0), limit) if is_open else 0.0


def _size(row: Row, node: Element, sizes: Sequence[Size], is_open: bool, findings: Findings) -> dict[str, float]:
    value, choices = row["capacity"], first_few([f"{size.capacity:.10g}" for size in sizes], 8)
    if not is_open:
        if value:
            advice = "Open it, or clear the capacity."
            findings.error(row, "capacity", f"{_quoted(node)} is closed, but has a capacity of {value:g}. {advice}")
        return {}
    if value is None and len(sizes) == 1:
        return {node.name: sizes[0].capacity}
    if value is not None:
        nearest = min((size.capacity for size in sizes), key=lambda capacity: abs(capacity - value))
        if abs(nearest - value) <= CAPACITY_SLACK * nearest:
            return {node.name: nearest}
    what = "is open, but the plan gives it no size" if value is None else f"has no size of {value:.10g}"
    findings.error(row, "capacity", f"{_quoted(node)} {what}. Give one of {choices} as its capacity.")
    return {}


def _source(row: Row, node: str, case: Case, opened: frozenset[str], findings: Findings) -> str | None:
    """The arc that the row names, by its own name or by that of the node which it leaves."""
    given, element, options = row["source"], case.elements[node], case.source_options.get(node, ())
    name = _quoted(element)
    if not (isinstance(element, Node) and element.single_source):
        if given:
            findings.error(row, "source", f"The sourcing of {name} is not single in the case. Leave this blank.")
        return None
    if given is None:
        if options and (element.status == "open" or node in opened):
            advice = f"Name the site or arc that feeds it, or write {NO_SOURCE}."
            findings.error(row, "source", f"{name} is single-sourced, but the plan gives it no source. {advice}")
        return None
    ways = [arc for arc in map(case.elements.get, options) if isinstance(arc, Arc)]
    ways = ways or [arc for arc in case.arcs if arc.target == node]
    found = [arc for arc in ways if arc.name == given] or [arc for arc in ways if arc.source == given]
    if len(found) > 1:
        choices = first_few([stated_name(arc) for arc in found])
        findings.error(row, "source", f"Several arcs lead to {name}. Name one of {choices}.")
    elif found and (
        closed := [n for n in (found[0].source, found[0].name) if n in case.candidates and n not in opened]
    ):
        findings.warn(row, "source", f"{_quoted(case.elements[closed[0]])} is closed, so nothing reaches {name}.")
    elif not found and (given.casefold() != NO_SOURCE or not options):
        choices = first_few([stated_name(case.elements[arc.source]) for arc in ways])
        typed = quote(without_period(given, element.period))
        findings.error(row, "source", f"{typed} is no source for {name}. Choose from {choices}.")
    return found[0].name if found and options else None


def _broken_rules(case: Case, opened: frozenset[str]) -> list[str]:
    return [
        f"The plan breaks the rule {quote(rule.label)}" + (f" ({rule.text})." if rule.name else ".")
        for rule in case.rules
        if not all(admits(r, sum(v for name, v in r.linear.items() if name in opened)) for r in rule.relations)
    ]


def build_policy(rows: Sequence[Row], case: Case, findings: Findings) -> dict[PolicyTerm, float] | None:
    subjects = {
        "flow": ("an arc", Names(arc.name for arc in case.arcs)),
        "supply": ("a supplier", Names(node.name for node in case.nodes if node.kind == "supplier")),
        "make": ("a place of production", Names(line.site for line in case.production)),
        "shortage": ("a demand", Names(demand.name for demand in case.demands)),
    }
    products, quantities = Names(case.weights), Names(quantity.name for quantity in case.quantities)
    lines = {(line.site, line.product) for line in case.production}
    seen: dict[PolicyTerm, Row] = {}
    for row in (row for row in rows if not row.damaged):
        decision, product = row["decision"], row["product"] or ""
        known = {"name": subjects[decision], "product": ("a product", products), "quantity": ("a quantity", quantities)}
        for column, (what, names) in known.items():
            if row[column] and row[column] not in names:
                findings.error(row, column, f"{quote(row[column])} is not {what} of the case.{names.hint(row[column])}")
        if not product and decision != "shortage":
            product = next(iter(products))
            if len(products) > 1:
                findings.error(row, "product", "product is blank, but the case has several products. Name one.")
        if decision == "make" and row["name"] in subjects["make"][1] and (row["name"], product) not in lines:
            findings.error(row, "product", f"{quote(row['name'])} does not make {quote(product)} in the case.")
        term = (decision, row["name"], product, row["quantity"] or "")
        findings.is_first(seen, term, row, "name", f"This term of {quote(row['name'])}")
    return {term: row["coefficient"] for term, row in seen.items()} or None
