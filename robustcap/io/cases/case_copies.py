"""Writing a case whose set has changed, in the layout of the file that it came from."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from robustcap.case.model import Case, Constraint
from robustcap.case.rows import Row
from robustcap.case.schema import SCHEMAS
from robustcap.io.cases.case_files import write_case, write_tables
from robustcap.io.cases.conversion import notes_on_files_left, portable_case
from robustcap.io.sheets.grid import Cell, Grid
from robustcap.io.tables.headers import locate_header
from robustcap.io.tables.scales import mentions_scale

_RANGE = ("nominal", "min", "max")


class Original:
    """The sheets of the case at `path`. A case that came from no file (None) has none, and its copies are plain."""

    def __init__(self, path: Path | None) -> None:
        self._source = None if path is None else portable_case(path)
        self.tables = [*SCHEMAS, *(self._source.cells if self._source else ())]
        self.notes = [] if path is None else notes_on_files_left(path)

    def write_copy(self, case: Case, path: Path) -> None:
        """The original with the ranges and constraints of `case`. Constraints that it has dropped become comments."""
        if self._source is None:
            write_case(case, path)
            return
        cells = {name: [list(row) for row in rows] for name, rows in self._source.cells.items()}
        for table, quantities in (("demand", case.demands), ("supply", case.supplies)):
            if quantities:
                sheet = _Sheet(table, cells[self._source.sheets[table]])
                sheet.drop_scales(has_units=all(quantity.row != sheet.top + 2 for quantity in quantities))
                for quantity in quantities:
                    assert quantity.row is not None
                    sheet.put(quantity.row, {column: getattr(quantity, column) for column in _RANGE})
        rows = cells.setdefault(self._source.sheets.get("constraints", "constraints"), [])
        if not any(rows):
            rows[:] = [["constraint", "name"]]
        _restate(_Sheet("constraints", rows), self._source.rows.get("constraints", ()), case.constraints)
        write_tables(cells, path)


class _Sheet:
    """Edits a table's cells in place, by row number and column name."""

    def __init__(self, table: str, rows: list[list[Cell]]) -> None:
        header = locate_header(Grid(table, rows), SCHEMAS[table])
        assert header is not None
        self._rows, self.top = rows, header[0]
        self._places = {column: places[0] for column, places in header[1].items()}

    def put(self, number: int, values: Mapping[str, Cell]) -> None:
        for column, value in values.items():
            if column not in self._places and value is not None:
                self._add_column(column)
            if column in self._places:
                self._reaching(number - 1, self._places[column])[self._places[column]] = value

    def drop_scales(self, *, has_units: bool) -> None:
        """The ranges are about to be plain numbers, which a heading or a row of units must no longer scale."""
        for row in self._rows[self.top : self.top + 1 + has_units]:
            for name, place in self._places.items():
                if name in _RANGE and place < len(row) and mentions_scale(str(row[place])):
                    row[place] = name if row is self._rows[self.top] else None

    def append(self, values: Mapping[str, Cell]) -> None:
        self._rows.append([])
        self.put(len(self._rows), values)

    def comment_out(self, number: int) -> None:
        first = min(self._places.values())
        row = self._reaching(number - 1, first)
        row[first] = f"# {row[first] or 'replaced'}"

    def _add_column(self, column: str) -> None:
        place = self._places[column] = max(self._places.values()) + 1
        for row in self._rows[self.top :]:
            if len(row) > place:
                row.insert(place, None)
        self._reaching(self.top, place)[place] = column

    def _reaching(self, position: int, place: int) -> list[Cell]:
        row = self._rows[position]
        row.extend([None] * (place + 1 - len(row)))
        return row


def _restate(sheet: _Sheet, old: Iterable[Row], constraints: Iterable[Constraint]) -> None:
    new = list(constraints)
    wanted, kept = {(constraint.row, constraint.text) for constraint in new}, set()
    for row in old:
        if (key := (row.number, row["constraint"])) in wanted:
            kept.add(key)
        elif row.number is not None:
            sheet.comment_out(row.number)
    for constraint in new:
        if (constraint.row, constraint.text) not in kept:
            sheet.append({"constraint": constraint.text, "name": constraint.name or None})
