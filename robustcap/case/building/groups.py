"""What a cell that names a node or a group stands for, and rows with groups written out for each member."""

import re
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import get_args

from robustcap.case.model import Kind, Node, groups_of
from robustcap.case.names import Names, counted, first_few, keyword, quote
from robustcap.case.rows import Findings, Row
from robustcap.case.schema import SWITCH

Members = list[dict[str, str]] | None
"""For each row that a row stands for, the cells that differ. None if it has no group."""

REPLACED = "Other rows replace all that this row says, so it has no effect. Remove it, or move it below them."


def group_names(cell: str | None) -> tuple[str, ...]:
    return tuple(dict.fromkeys(filter(None, map(str.strip, re.split("[;,]", cell or "")))))


class Groups:
    """A node's name comes before a group's. Format 1 has no groups."""

    def __init__(self, nodes: Mapping[str, Node], format: int, findings: Findings) -> None:
        self.nodes, self._format, self._findings = nodes, format, findings
        groups = groups_of(nodes.values()) if format > 1 and nodes else {}
        self._members = {name: members for name, members in groups.items() if name not in nodes}
        self._names = Names([*(name for name, members in self._members.items() if members), *nodes])

    def is_group(self, name: str | None) -> bool:
        return name in self._members

    def node(self, row: Row, column: str) -> Node | None:
        """The node that a cell names, or None. An unknown name is reported."""
        name = row[column]
        if name and name not in self.nodes and self.nodes:
            self._findings.error(row, column, self._unknown(name))
        return self.nodes.get(name)

    def named(self, row: Row, column: str) -> list[str]:
        """The node that a cell names, or the members of its group. If there are none, that is reported."""
        name = row[column]
        if name not in self._members:
            return [name] if self.node(row, column) else []
        if not self._members[name] and all(node.kind for node in self.nodes.values()):
            self._findings.error(row, column, f"No node is of the kind {name}. Add one to nodes, or remove the row.")
        return self._members[name]

    def members(self, row: Row, column: str, kind: str | None = None) -> Members:
        """With a `kind`, a group stands for its members of that kind."""
        if not self.is_group(row[column]):
            return None
        names = self.named(row, column)
        fitting = [name for name in names if kind is None or self.nodes[name].kind in (kind, None)]
        if names and not fitting:
            self._findings.error(row, column, f"The group {quote(row[column])} has no {kind}. Name one that has.")
        return [{column: name} for name in fitting]

    def for_each(self, rows: Sequence[Row], column: str, keys: Sequence[str], kind: str | None = None) -> list[Row]:
        """The rows with a node in `column`. `keys` are the other columns that tell them apart."""
        return expanded(
            rows,
            lambda row: self.members(row, column, kind),
            lambda row: tuple(row[key] for key in (column, *keys)),
            self._findings,
        )

    def _unknown(self, name: str) -> str:
        if self._format == 1:
            if keyword(name).removesuffix("s") in get_args(Kind) and self._names.nearest(name) is None:
                return f"{quote(name)} is not in nodes. For a kind to stand for all its nodes, {SWITCH}."
            return f"{quote(name)} is not in nodes.{self._names.hint(name, 'Add it there, or correct the name.')}"
        groups = first_few([group for group, members in self._members.items() if members], 8)
        hint = self._names.hint(name, f"Add it to nodes, or correct the name. The groups are {groups}.")
        return f"{quote(name)} is neither a node nor a group.{hint}"


def expanded(
    rows: Sequence[Row], members: Callable[[Row], Members], key: Callable[[Row], Hashable], findings: Findings
) -> list[Row]:
    """Among rows with one key, a row without a group holds, or else the last."""
    written = [(row, [row.derive(**cells) for cells in found]) for row in rows if (found := members(row)) is not None]
    if not written:
        return list(rows)
    copies = {id(row): found for row, found in written}
    holder = {key(copy): copy for _, found in written for copy in found}
    holder |= {key(row): row for row in rows if id(row) not in copies}
    kept = {at: [copy for copy in found if holder[key(copy)] is copy] for at, found in copies.items()}
    counts: dict[int | None, tuple[Row, int, int]] = {}
    for row, all_of_them in written:
        _, made, held = counts.get(row.number, (row, 0, 0))
        counts[row.number] = row, made + len(all_of_them), held + len(kept[id(row)])
    for row, made, held in counts.values():
        if held:
            rest = f" Other rows replace {made - held:,} more." if made > held else ""
            findings.explain(row, None, f"{counted(held, 'row')}, from a group.{rest}")
        elif made:
            findings.warn(row, None, REPLACED)
    return [each for row in rows for each in kept.get(id(row), [row])]
