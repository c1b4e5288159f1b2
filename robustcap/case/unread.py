"""What is filled in but was not read, and how warnings are cut down to the few lines that every command shows."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from robustcap.case.names import first_few, keyword, quote
from robustcap.errors import InputError, Problem

Part = Literal["sheet", "file", "column", "setting", "key", "row", "cell"]

_REMARKS = frozenset({"note", "notes", "comment", "comments", "remark", "remarks"})
_SHEET_REMARKS = _REMARKS | {"guide", "readme"}  # Over a column of a history, Guide may be a product.
_MARKED = re.compile(r"#(?![A-Z0-9/]+[!?]$|N/A$|NV$)")  # but not an error such as #REF!
_MOST_NAMES, _MOST_PLACES, _MOST_ALIKE = 12, 4, 3
_ADVICE = 'Rename or move what should count, and start the rest with "# ".'


@dataclass(frozen=True, kw_only=True)
class Unread(Problem):
    """A warning that a `part` of the input, which the reader knows as `name`, has no effect on the answer."""

    part: Part
    name: str
    remedy: str = ""


def unread(part: Part, name: str, place: Problem) -> Unread:
    """The message of `place` is the cause or the likely remedy, in a short sentence, or empty."""
    message = f"The {part} {name} is not read. {place.message}".strip()
    return Unread(message, place.table, place.row, place.column, place.cell, part=part, name=name, remedy=place.message)


class Guessed(Problem):
    """A warning that names may be garbled."""


def guessed_encoding(names: Mapping[str, str]) -> list[Guessed]:
    """One warning or none, given for each file a name that rests on a guess at its encoding, or empty text."""
    if not (files := sorted(file for file, name in names.items() if name)):
        return []
    remedy = "UTF-8" if files[0].lower().endswith(".json") else '"CSV UTF-8"'
    message = (
        f"The text of {first_few(files)} is not UTF-8, and was read as Windows-1252, which gives names such as "
        f"{quote(names[files[0]])}. If any is garbled, save as {remedy}."
    )
    return [Guessed(message)]


def is_remark(name: object, *, sheet: bool = False) -> bool:
    """Whether the name of a sheet, column or setting says that it is only for people."""
    words = _SHEET_REMARKS if sheet else _REMARKS
    return isinstance(name, str) and bool(_MARKED.match(name.strip()) or keyword(name) in words)


def in_brief(warnings: Iterable[Problem]) -> list[str]:
    """One note on all that was not read, then the first few of the other warnings about each column."""
    skipped, alike = _grouped(warnings)
    notes = [_unread_note(skipped)] if skipped else []
    for group in alike:
        notes += map(str, group[:_MOST_ALIKE])
        if len(group) > _MOST_ALIKE:
            notes[-1] += f" That column has {len(group) - _MOST_ALIKE:,} more warnings, which `check` lists."
    return notes


def left_out(warnings: Iterable[Problem]) -> list[Problem]:
    """Those that `in_brief` only counts."""
    skipped, alike = _grouped(warnings)
    return [*(w for group in skipped for w in group[_most(group) :]), *(w for g in alike for w in g[_MOST_ALIKE:])]


def with_unread(error: InputError, warnings: Sequence[Problem]) -> InputError:
    """The error with last lines on what was not read, or may be garbled, since that is often the cause."""
    faulty = {(problem.table, problem.cell) for problem in error.problems if problem.cell}
    skipped, _ = _grouped(warning for warning in warnings if (warning.table, warning.cell) not in faulty)
    notes = [_unread_note(skipped)] if skipped else []
    notes += [str(warning) for warning in warnings if isinstance(warning, Guessed)]
    return InputError(dict.fromkeys((*error.problems, *map(Problem, notes)))) if notes else error


def _grouped(warnings: Iterable[Problem]) -> tuple[list[list[Unread]], list[list[Problem]]]:
    skipped: dict[object, list[Unread]] = defaultdict(list)
    alike: dict[object, list[Problem]] = defaultdict(list)
    for warning in warnings:
        if isinstance(warning, Unread):
            skipped[warning.part, _within(warning)].append(warning)
        else:
            alike[warning.table, warning.column].append(warning)
    return list(skipped.values()), list(alike.values())


def _within(entry: Unread) -> str:
    return "" if entry.part in ("sheet", "file", "setting") else f"in {entry.table}, "


def _most(group: Sequence[Unread]) -> int:
    return _MOST_PLACES if group[0].part in ("row", "cell") else _MOST_NAMES


def _unread_note(groups: list[list[Unread]]) -> str:
    phrases = []
    for group in groups:
        by_remedy = defaultdict(list)
        for entry in group[: _most(group)]:
            by_remedy[entry.remedy].append(entry.name)
        # Those with a remedy come first, so that it is not taken to be for the others too.
        plain = by_remedy.pop("", [])
        names = [f"{', '.join(named)} ({remedy.rstrip('.')})" for remedy, named in by_remedy.items()]
        more = f" and {len(group) - _most(group):,} more" if len(group) > _most(group) else ""
        noun = group[0].part + "s" * (len(group) > 1)
        phrases.append(f"{_within(group[0])}{noun} {', '.join(names + plain)}{more}")
    return f"Not read: {'; '.join(phrases)}. {_ADVICE}"
