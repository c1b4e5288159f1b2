"""Writing a case whose set has changed, in the layout of the file that it came from."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from robustcap.case.model import Case, Constraint, Quantity
from robustcap.case.rows import Row
from robustcap.case.schema import schemas
from robustcap.io.cases.case_files import write_case, write_tables
from robustcap.io.cases.conversion import notes_on_files_left, portable_case
from robustcap.io.cases.long_form import write_long
from robustcap.io.cases.sheet_edits import RANGE, EditedSheet


class Original:
    """The sheets of the case at `path`. A case that came from no file (None) has none, and its copies are plain."""

    def __init__(self, path: Path | None) -> None:
        self._source = None if path is None else portable_case(path)
        self.tables = [*schemas(1), *(self._source.cells if self._source else ())]
        self.notes = [] if path is None else notes_on_files_left(path)

    def write_copy(self, case: Case, path: Path) -> None:
        """The original with the ranges and constraints of `case`. Constraints that it has dropped become comments.

        Where one row stood for several quantities, the table gets a row for each.
        """
        if self._source is None:
            write_case(case, path)
            return
        cells, known = self._source.copied_cells(), schemas(case.format)
        for table, quantities in (("demand", case.demands), ("supply", case.supplies)):
            if (case.periods and quantities) or _share_rows(quantities, self._source.rows.get(table, ())):
                self.notes += [note for note in write_long(self._source, case, table, cells) if note not in self.notes]
            elif quantities:
                sheet = EditedSheet(known[table], cells[self._source.sheets[table]])
                sheet.drop_scales(has_units=all(row.number != sheet.top + 2 for row in self._source.rows[table]))
                for quantity in quantities:
                    assert quantity.row is not None
                    sheet.put(quantity.row, {column: getattr(quantity, column) for column in RANGE} | {"spread": None})
        stated = [(row["min"], row["max"]) for row in self._source.rows.get("drivers", ())]
        if stated != [(driver.min, driver.max) for driver in case.drivers]:
            self.notes += [note for note in write_long(self._source, case, "drivers", cells) if note not in self.notes]
        rows = cells.setdefault(self._source.sheets.get("constraints", "constraints"), [])
        if not any(rows):
            rows[:] = [["constraint", "name"]]
        _restate(EditedSheet(known["constraints"], rows), self._source.rows.get("constraints", ()), case.constraints)
        write_tables(cells, path)


def _share_rows(quantities: Sequence[Quantity], rows: Sequence[Row]) -> bool:
    return any(row.derived for row in rows) or sorted(q.row or 0 for q in quantities) != [row.number for row in rows]


def _restate(sheet: EditedSheet, old: Iterable[Row], constraints: Iterable[Constraint]) -> None:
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
