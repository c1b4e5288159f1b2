"""Finding a table's header in a grid, and which column of the schema each heading means."""

import difflib
import itertools
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from robustcap.case.names import keyword, quote, tidy
from robustcap.case.rows import Findings
from robustcap.case.schema import Schema
from robustcap.case.unread import is_remark
from robustcap.errors import Problem
from robustcap.io.sheets.grid import Cell, Grid, Unreadable
from robustcap.io.tables.scales import without_scale

HEADER_SEARCH_ROWS = 50

_REMARK = re.compile(r"\([^()]*\)|\[[^\[\]]*\]|[$€£¥₹]|\b(?:in )?(?:EUR|USD|GBP|CHF|INR)\b")


@dataclass(frozen=True)
class Header:
    """The header's row and each known column's place, as positions from 0."""

    row: int
    positions: Mapping[str, int]


def locate_header(grid: Grid, schema: Schema) -> tuple[int, dict[str, list[int]]] | None:
    """The row that names the most columns, the required ones first, and the cells in it that claim each column."""
    required = {column.name for column in schema.columns if column.required}
    spellings = Spellings(schema)
    rows = [(i, spellings.claims(cells)) for i, cells in itertools.islice(grid.filled(), HEADER_SEARCH_ROWS)]
    complete = [(i, claims) for i, claims in rows if required <= claims.keys()]
    if not complete:
        return max((row for row in rows if row[1]), key=lambda row: len(row[1]), default=None)
    # A title can be a column's name too: "Constraints" above "name, constraint".
    return max(complete, key=lambda row: (len(row[1]), sum(cell in required for cell in grid.rows[row[0]])))


def has_columns(grid: Grid, schema: Schema) -> bool:
    found = locate_header(grid, schema)
    return found is not None and all(column.name in found[1] for column in schema.columns if column.required)


def find_header(grid: Grid, schema: Schema, findings: Findings) -> Header | None:
    """The header, or None after reporting what it lacks."""
    row, claims = locate_header(grid, schema) or (next(grid.filled())[0], {})
    cells = grid.rows[row]
    required = [column.name for column in schema.columns if column.required]
    missing = [name for name in required if name not in claims]
    for name in missing:
        found = ", ".join(quote(tidy(str(cell)), 30) for cell in cells[:12] if cell is not None)
        findings.errors.append(
            Problem(f"The column {name} is missing. The header has {found}.", grid.name, row + 1, name)
        )
    for name, (first, *others) in claims.items():
        for other in others:
            message = f"{quote(str(cells[first]))} and {quote(str(cells[other]))} both mean {name}. Rename one of them."
            findings.errors.append(grid.problem(message, row, other, name))
        if is_remark(cells[first]) and name not in required:
            message = f'{quote(str(cells[first]))} is read as {name}. To leave it out, call it "# old {name}".'
            findings.warnings.append(grid.problem(message, row, first, name))
    if missing:
        return None
    for position, cell in enumerate(cells):
        if isinstance(cell, Unreadable):
            message = f"The heading is {cell}, which has no value. Type it in."
            findings.errors.append(grid.problem(message, row, position))
    return Header(row, {name: places[0] for name, places in claims.items()})


class Spellings:
    """The headings that a schema's columns go by. Its own name wins over a synonym, and that over one with #."""

    def __init__(self, schema: Schema) -> None:
        self._own = {keyword(column.name): column.name for column in schema.columns}
        self._known = {keyword(word): column.name for column in schema.columns for word in column.synonyms} | self._own

    def claims(self, cells: Iterable[Cell]) -> dict[str, list[int]]:
        ranked: dict[str, list[tuple[int, int]]] = {}
        for position, cell in enumerate(cells):
            if isinstance(cell, str) and len(cell) < 100 and (claim := self._claim(cell)):
                ranked.setdefault(claim[0], []).append((claim[1], position))
        return {name: [place for rank, place in found if rank == min(found)[0]] for name, found in ranked.items()}

    def _claim(self, heading: str) -> tuple[str, int] | None:
        """The column that a heading means, and a rank that is lower the more plainly it does."""
        word, bare = keyword(heading), keyword(_REMARK.sub("", heading))
        if name := self._known.get(word) or self._known.get(bare):
            return name, (word not in self._own) + (bare not in self._own) + 4 * is_remark(heading)
        rests = () if is_remark(heading) else without_scale(heading)
        return next(((name, 3) for rest in rests if (name := self._known.get(keyword(_REMARK.sub("", rest))))), None)


def resembles(text: str, names: Iterable[str]) -> str | None:
    """The one of `names` that the text may be a misspelling or variation of."""
    word, known = keyword(text)[:100], {keyword(name): name for name in names}
    if is_remark(text):
        return None
    close = difflib.get_close_matches(word, known, n=1, cutoff=0.75)
    close = close or [name for name in known if min(len(word), len(name)) > 3 and (word in name or name in word)]
    close = close or [name for name in ("min", "max") if name in known and name in (word[:3], word[-3:])]
    return known[close[0]] if close else None
