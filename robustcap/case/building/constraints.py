"""The tables of text, checked: constraints on quantities, and rules on what is open."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from robustcap.case.building.expressions import parse_constraint
from robustcap.case.model import Case, Constraint, Element, Node, Relation
from robustcap.case.names import Names, quote
from robustcap.case.rows import Findings, Row
from robustcap.errors import InputError

_OPEN = "open_"


def with_statements(case: Case, tables: Mapping[str, Sequence[Row]], findings: Findings) -> Case:
    """The case with what its tables of text say. Its other tables may have had errors."""
    quantities = [quantity.name for quantity in (*case.demands, *case.supplies)]
    # Without the tables that they refer to, every name in a constraint or rule would be reported as unknown.
    constraints = build_constraints(tables.get("constraints", ()) if case.demands else (), quantities, findings)
    rules = build_rules(tables.get("rules", ()) if case.nodes else (), case.elements, findings)
    return replace(case, constraints=constraints, rules=rules)


def build_constraints(rows: Sequence[Row], quantities: Iterable[str], findings: Findings) -> tuple[Constraint, ...]:
    return tuple(constraint for _, constraint in _parse(rows, "constraint", Names(quantities), findings))


def build_rules(rows: Sequence[Row], elements: Mapping[str, Element], findings: Findings) -> tuple[Constraint, ...]:
    rules = []
    for row, rule in _parse(rows, "rule", _Switches(elements), findings) if rows else ():
        if any(relation.quadratic for relation in rule.relations):
            findings.error(row, "rule", f"The rule {quote(rule.label)} multiplies names. Rules must be linear.")
            continue
        folded = [_fold(relation, elements) for relation in rule.relations]
        settled = [relation for relation in folded if not relation.linear]
        advice = "Set status to candidate where the plan may decide."
        if not all(admits(relation, 0.0) for relation in settled):
            findings.error(
                row, "rule", f"The rule {quote(rule.label)} is broken by sites that are not candidates. {advice}"
            )
        elif len(settled) == len(folded):
            findings.warn(row, "rule", f"The rule {quote(rule.label)} names no candidate and has no effect. {advice}")
        rules.append(Constraint(rule.text, tuple(r for r in folded if r.linear), rule.name, rule.row))
    return tuple(rules)


def admits(relation: Relation, value: float) -> bool:
    """Whether `value` lies within the relation's limits, but for rounding."""
    slack = 1e-9 * max(1.0, abs(value))
    return relation.lower - slack <= value <= relation.upper + slack


def _parse(rows: Sequence[Row], column: str, names: Names, findings: Findings) -> Iterator[tuple[Row, Constraint]]:
    labels: dict[str, Row] = {}
    texts: dict[str, Row] = {}
    for row in rows:
        text, name = row[column], row["name"] or ""
        if name:
            findings.is_first(labels, name, row, "name", f"The name {quote(name)}", "Give each its own name.")
        if text is None:
            continue
        if texts.setdefault(text, row) is not row:
            findings.warn(row, column, f"This {column} repeats row {texts[text].number}.")
        try:
            yield row, Constraint(text, parse_constraint(text, names), name, row.number)
        except InputError as error:
            findings.error(row, column, f"In {quote(name)}: {error}" if name else str(error))


def _fold(relation: Relation, elements: Mapping[str, Element]) -> Relation:
    """The relation over candidates alone: an open element counts as 1 and a closed one as 0."""
    terms = [(elements[name.removeprefix(_OPEN)], value) for name, value in relation.linear.items()]
    constant = sum(value for element, value in terms if element.status == "open")
    linear = {element.name: value for element, value in terms if element.status == "candidate"}
    return Relation(linear, relation.lower - constant, relation.upper - constant)


class _Switches(Names):
    """The names that a rule may use."""

    def __init__(self, elements: Mapping[str, Element]) -> None:
        super().__init__(_OPEN + name for name in elements)
        self._nodes = Names(_OPEN + name for name, element in elements.items() if isinstance(element, Node))

    def matching(self, pattern: str) -> list[str]:
        # sum(open_W*) means the warehouses, not also every arc W1->M1 that leaves one.
        return self._nodes.matching(pattern) or super().matching(pattern)
