"""The tables of text, checked: constraints on quantities, rules on what is open, and limits on the routing."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from robustcap.case.building.text.expressions import parse_constraint, parse_linear_constraint
from robustcap.case.building.text.limits import limit_vocabulary
from robustcap.case.building.text.nominals import Quantities
from robustcap.case.building.text.vocabulary import Vocabulary, element_word
from robustcap.case.model import Case, Constraint, Element, Limit, Relation
from robustcap.case.names import quote
from robustcap.case.rows import Findings, Row
from robustcap.errors import InputError

FIELDS = {"constraints": "constraints", "rules": "rules", "limits": "routing_limits"}
"""The field of a case that each table of text fills."""
_HOMES = {"quantity": "what is known of demand in constraints", "open": "what may be open in rules"}


def with_statements(case: Case, tables: Mapping[str, Sequence[Row]], findings: Findings) -> Case:
    """The case with what its tables of text say. Its other tables may have had errors."""
    # Without the tables that they refer to, every name in the text would be reported as unknown.
    readable = {
        "constraints": case.demands,
        "rules": case.nodes,
        "limits": case.format > 1 and case.demands and case.nodes and case.arcs,
    }
    tables = {table: tables.get(table, ()) if readable[table] else () for table in FIELDS}
    for table, rows in tables.items():
        _report_repeats(rows, table.removesuffix("s"), findings)
    return _read(case, tables, findings)


def restated(case: Case, tables: Sequence[str] = tuple(FIELDS)) -> Case:
    """The case with the text of these tables read again, as it must be once a cell has changed. Raises InputError."""
    rows = {
        table: [Row(table, s.row, {table.removesuffix("s"): s.text, "name": s.name}) for s in getattr(case, field)]
        for table, field in FIELDS.items()
        if table in tables
    }
    findings = Findings()
    case = _read(case, rows, findings)
    findings.raise_errors()
    return case


def _read(case: Case, tables: Mapping[str, Sequence[Row]], findings: Findings) -> Case:
    readers = {"constraints": _constraints, "rules": _rules, "limits": _limits}
    read: dict[str, Any] = {
        FIELDS[table]: readers[table](rows, case, findings) if rows else () for table, rows in tables.items()
    }
    return replace(case, **read)


def _constraints(rows: Sequence[Row], case: Case, findings: Findings) -> tuple[Constraint, ...]:
    parsed = list(_parse(rows, "constraint", parse_constraint, Quantities(case), findings))
    # A budget passes over a quantity without a range, which is right only if no constraint has freed it.
    named = {name for _, constraint in parsed for name in constraint.names}
    if any(q.min is None and q.max is None and q.name in named for q in (*case.demands, *case.supplies)):
        budgets = [row for row, constraint in parsed if "deviations" in constraint.text.lower()]
        list(_parse(budgets, "constraint", parse_constraint, Quantities(case, named), findings))
    for row, constraint in parsed:
        if not constraint.relations:
            advice = "Give its quantities a min and max, or a spread."
            findings.warn(row, "constraint", f"{quote(constraint.label)} measures nothing that varies. {advice}")
    return tuple(constraint for _, constraint in parsed)


def _limits(rows: Sequence[Row], case: Case, findings: Findings) -> tuple[Limit, ...]:
    limits, names = [], limit_vocabulary(case, (row["limit"] or "" for row in rows))
    for row, limit in _parse(rows, "limit", parse_linear_constraint, names, findings):
        measures = {name: names.meanings[name] for relation in limit.relations for name in relation.linear}
        for relation in limit.relations:
            kinds = {measures[name][0] for name in relation.linear}
            if kinds <= _HOMES.keys():
                what = f"{'Part of the' if len(limit.relations) > 1 else 'The'} limit {quote(limit.label)}"
                advice = f"Put {', and '.join(home for kind, home in _HOMES.items() if kind in kinds)}."
                findings.error(row, "limit", f"{what} names nothing of the routing. {advice}")
                break
        limits.append(Limit(limit.text, limit.relations, limit.name, limit.row, measures))
    return tuple(limits)


def _rules(rows: Sequence[Row], case: Case, findings: Findings) -> tuple[Constraint, ...]:
    rules, elements = [], case.elements
    names = Vocabulary((element_word("open", element) for element in elements.values()), case)
    for row, rule in _parse(rows, "rule", parse_linear_constraint, names, findings):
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


def _report_repeats(rows: Sequence[Row], column: str, findings: Findings) -> None:
    labels: dict[str, Row] = {}
    texts: dict[str, Row] = {}
    for row in rows:
        text, name = row[column], row["name"]
        if name:
            findings.is_first(labels, name, row, "name", f"The name {quote(name)}", "Give each its own name.")
        if text is not None and texts.setdefault(text, row) is not row:
            findings.warn(row, column, f"This {column} repeats row {texts[text].number}.")


def _parse(
    rows: Sequence[Row],
    column: str,
    parse: Callable[[str, Vocabulary], tuple[Relation, ...]],
    names: Vocabulary,
    findings: Findings,
) -> Iterator[tuple[Row, Constraint]]:
    for row in rows:
        text, name = row[column], row["name"] or ""
        try:
            if text is not None:
                yield row, Constraint(text, parse(text, names), name, row.number)
        except InputError as error:
            findings.error(row, column, f"In {quote(name)}: {error}" if name else str(error))


def _fold(relation: Relation, elements: Mapping[str, Element]) -> Relation:
    """The relation over candidates alone: an open element counts as 1 and a closed one as 0."""
    terms = [(elements[name.removeprefix("open_")], value) for name, value in relation.linear.items()]
    constant = sum(value for element, value in terms if element.status == "open")
    linear = {element.name: value for element, value in terms if element.status == "candidate"}
    return Relation(linear, relation.lower - constant, relation.upper - constant)
