"""The rows that a sweep's names, patterns and groups stand for."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, get_args

from robustcap.case.building.text.nominals import Quantities
from robustcap.case.building.text.vocabulary import Vocabulary, Word
from robustcap.case.model import Case, Constraint, Kind, Line, Production
from robustcap.case.names import Names, quote
from robustcap.errors import InputError

STATEMENTS = {"constraints": "constraint", "rules": "rule", "routing_limits": "limit"}
"""The fields of a case that hold text, and what one of each is called."""
_NOUNS = STATEMENTS | {
    "elements": "node or arc",
    "arcs": "arc",
    "demands": "demand",
    "supplies": "supply",
    "production": "row of production",
    "drivers": "driver",
    "periods": "period",
}

RowName = str | Line


def name_of(row: Any) -> RowName:
    return row.line if isinstance(row, Production) else row.label if isinstance(row, Constraint) else row.name


def rows_of(case: Case, table: str) -> Iterable[Any]:
    return case.elements.values() if table == "elements" else getattr(case, table)


def find(target: str, tables: Sequence[str], case: Case) -> tuple[str, dict[str, Sequence[RowName]]]:
    """The first table in which every name, pattern or group of a list means something, and what each means there."""
    tables = [table for table in tables if case.format > 1 or table not in ("production", "routing_limits")]
    tables = [table for table in tables if table != "drivers" or case.drivers]
    catalogues = {table: _CATALOGUES[table](case, table) for table in tables}
    listed = [part.strip().strip("`") for part in re.findall(r"(?:`[^`]*`|[^,])+", target) if part.strip()]
    for parts in ([target], listed or [target]):
        # A driver is often called after the product or group that it moves, and has no other name.
        if "drivers" in catalogues and all(part in catalogues["drivers"].names for part in parts):
            return "drivers", {part: [part] for part in parts}
        for table, catalogue in catalogues.items():
            if all((found := {part: catalogue.meaning(part) for part in parts}).values()):
                return table, found
    unknown = [part for part in listed or [target] if not any(c.meaning(part) for c in catalogues.values())]
    if not unknown:
        raise InputError(f"These are not all in one table. Vary {' and '.join(tables).replace('routing_', '')} apart.")
    names = [name for catalogue in catalogues.values() for name in catalogue.names]
    sample = f"The first is {quote(names[0])}." if names else "The case has none."
    hint = Names([*names, *(case.groups if case.format > 1 else ())]).hint(unknown[0], sample)
    if "demands" not in tables and "periods" not in tables and period_named(unknown[0], case):
        hint = " Only demands and supplies differ from period to period, so leave the period out."
    raise InputError(f"{quote(unknown[0])} names no {' or '.join(_NOUNS[table] for table in tables)}.{hint}")


def period_named(text: str, case: Case) -> str | None:
    """The period that a name or pattern ends in."""
    names = (period.name for period in case.periods)
    return max((n for n in names if text == n or text.endswith((f"_{n}", f" in {n}"))), key=len, default=None)


class _Catalogue:
    """What can be named in one table: its rows, and groups of them."""

    def __init__(self, case: Case, names: Iterable[str], groups: Mapping[str, Iterable[str]]) -> None:
        self.case, self.names, self._groups = case, Names(names), groups

    def meaning(self, text: str) -> Sequence[RowName]:
        if text in self.names:
            return [text]
        return list(self._groups.get(text, ())) or self.matching(text)

    def matching(self, pattern: str) -> list[str]:
        return self.names.matching(pattern)


class _Statements(_Catalogue):
    def __init__(self, case: Case, table: str) -> None:
        labels, noun = [statement.label for statement in getattr(case, table)], STATEMENTS[table]
        numbered = {f"{noun} {number}": [label] for number, label in enumerate(labels, 1)}
        super().__init__(case, labels, numbered | {f"{noun}s": labels})


class _Rows(_Catalogue):
    def __init__(self, case: Case, table: str) -> None:
        names = [row.name for row in getattr(case, table)]
        super().__init__(case, names, {table: names})


class _Elements(_Catalogue):
    def __init__(self, case: Case, table: str) -> None:
        self._sites = _node_groups(case)
        self._nodes = Names(node.name for node in case.nodes if table == "elements")
        groups: dict[str, Sequence[str]] = {"arcs": [arc.name for arc in case.arcs]}
        if table == "elements":
            groups |= {"candidates": case.candidates, **self._sites}
        super().__init__(case, map(str, map(name_of, rows_of(case, table))), groups)

    def matching(self, pattern: str) -> list[str]:
        # As in rules, W* means the warehouses and not also every arc that leaves one.
        return self._nodes.matching(pattern) or super().matching(pattern) or self._between(pattern)

    def _between(self, text: str) -> list[str]:
        """The arcs of `plant->West`."""
        source, _, target = (part.strip() for part in text.partition("->"))
        nodes = Names(node.name for node in self.case.nodes)
        sources, targets = (
            {end} if end in nodes else set(self._sites.get(end) or nodes.matching(end)) for end in (source, target)
        )
        return [arc.name for arc in self.case.arcs if arc.source in sources and arc.target in targets]


class _Quantities(_Catalogue):
    def __init__(self, case: Case, table: str) -> None:
        rows = getattr(case, table)
        at_node, of_product, of_period = defaultdict(list), defaultdict(list), defaultdict(list)
        for quantity in rows:
            at_node[quantity.node].append(quantity.name)
            of_product[quantity.product].append(quantity.name)
            of_period[quantity.period].append(quantity.name)
        groups = {
            group: [name for node in nodes for name in at_node.get(node, ())]
            for group, nodes in _node_groups(case).items()
        }
        names = [quantity.name for quantity in rows]
        self._of_period = of_period
        super().__init__(case, names, {**of_period, **of_product, **groups, table: names, **at_node})

    def matching(self, pattern: str) -> list[str]:
        period = period_named(pattern, self.case)
        if period and pattern.endswith(f" in {period}"):
            named = set(self.meaning(pattern.removesuffix(f" in {period}").strip("`")))
            return [name for name in self._of_period[period] if name in named]
        if pattern.startswith("@") or not ("@" in pattern or self.case.periods):
            return super().matching(pattern)
        return [name for name in Quantities(self.case).goods.standing_for(pattern) if name in self.names]


class _Lines(_Catalogue):
    """made_<node>_<product> is the product by any recipe, as in a limit, and _<recipe> after it picks one."""

    def __init__(self, case: Case, table: str) -> None:
        words = [
            Word((_made(*made.line), _made(made.node, made.product)), "made", (made.node,), made.product)
            for made in case.production
        ]
        self._words = Vocabulary(words, case)
        self._lines = {key: made.line for key, made in zip(self._words.keys, case.production, strict=True)}
        super().__init__(case, (word.names[0] for word in words), {})

    def meaning(self, text: str) -> Sequence[RowName]:
        if text == "production":
            return list(self._lines.values())
        return [self._lines[key] for key in self._words.matching(text)] if text.startswith("made_") else []


_CATALOGUES: dict[str, Any] = {
    **dict.fromkeys(STATEMENTS, _Statements),
    **dict.fromkeys(("elements", "arcs"), _Elements),
    **dict.fromkeys(("demands", "supplies"), _Quantities),
    **dict.fromkeys(("drivers", "periods"), _Rows),
    "production": _Lines,
}


def _made(*parts: str) -> str:
    return "_".join(filter(None, ("made", *parts)))


def _node_groups(case: Case) -> dict[str, list[str]]:
    """The case's own groups come before those that every case has."""
    groups = {f"{kind}s": [node.name for node in case.nodes if node.kind == kind] for kind in get_args(Kind)}
    groups["nodes"] = [node.name for node in case.nodes]
    groups["sites"] = [node.name for node in case.nodes if node.kind != "market"]
    own = case.groups if case.format > 1 else {}
    return groups | {f"@{group}": nodes for group, nodes in own.items()} | dict(own)
