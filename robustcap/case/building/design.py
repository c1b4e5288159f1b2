"""A plan's rows, checked against a case and turned into a design and a routing policy."""

from collections.abc import Sequence

from robustcap.case.building.constraints import admits
from robustcap.case.model import Arc, Case, Design, Element, PolicyTerm
from robustcap.case.names import Names, quote
from robustcap.case.rows import Findings, Row
from robustcap.case.schema import Column, Schema
from robustcap.errors import Problem

CAPACITY_SLACK = 1e-6
"""Solvers and spreadsheets both round, so a capacity may lie this far, relatively, outside its range."""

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
    ),
)
POLICY = Schema(
    "policy",
    (
        Column("decision", "keyword", required=True, keywords={"flow": (), "supply": (), "shortage": ()}),
        Column("name", "name", required=True),
        Column("product", "name"),
        Column("quantity", "name"),
        Column("coefficient", "number", required=True, signed=True, percent="fraction"),
    ),
)


def build_design(table: str, rows: Sequence[Row], case: Case, findings: Findings) -> Design:
    """A candidate that is not listed is closed, and has a capacity of 0 if it is sized."""
    names = Names(case.elements)
    listed: dict[str, Row] = {}
    for row in rows:
        name = row["element"]
        if name in names:
            findings.is_first(listed, name, row, "element", quote(name))
            _check_choice(row, case.elements[name], findings)
        elif name:
            findings.error(row, "element", f"{quote(name)} is not a node or arc of the case.{names.hint(name)}")
    opened = frozenset(name for name in case.candidates if name in listed and listed[name]["open"] == "yes")
    capacities = {}
    for name in dict.fromkeys([*case.sized, *listed]):
        element, row = case.elements[name], listed.get(name, Row(table, None, {}))
        if not row.damaged:
            capacities[name] = _bought(row, element, element.status == "open" or name in opened, findings)
    # With a choice unread, the rules would be judged on a plan that nobody meant.
    if all(not row.damaged and row["element"] in names for row in rows):
        findings.errors.extend(Problem(message, table) for message in _broken_rules(case, opened))
    return Design(opened, {name: capacities.get(name, 0.0) for name in case.sized})


def _check_choice(row: Row, element: Element, findings: Findings) -> None:
    kind, name = "arc" if isinstance(element, Arc) else "node", quote(element.name)
    if (row["type"] or "").casefold() in {"node", "arc"} - {kind}:
        findings.error(row, "type", f"type is {row['type']}, but in the case {name} is among the {kind}s.")
    if (element.status, row["open"]) in (("open", "no"), ("closed", "yes")):
        advice = "A plan decides only on candidates: change its status in the case."
        findings.error(row, "open", f"{name} is always {element.status}. {advice}")


def _bought(row: Row, element: Element, is_open: bool, findings: Findings) -> float:
    value, name, limit = row["capacity"], quote(element.name), element.capacity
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
    if fault:
        findings.error(row, "capacity", fault)
    return min(max(value or 0.0, 0.0), limit) if is_open else 0.0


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
        "shortage": ("a demand", Names(demand.name for demand in case.demands)),
    }
    products, quantities = Names(case.weights), Names(quantity.name for quantity in case.quantities)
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
        term = (decision, row["name"], product, row["quantity"] or "")
        findings.is_first(seen, term, row, "name", f"This term of {quote(row['name'])}")
    return {term: row["coefficient"] for term, row in seen.items()} or None
