"""Changing a table's cells where they stand, so that all around them stays."""

from collections.abc import Mapping

from robustcap.case.schema import Schema
from robustcap.io.sheets.grid import Cell, Grid
from robustcap.io.tables.headers import locate_header
from robustcap.io.tables.scales import mentions_scale

RANGE = ("nominal", "min", "max")


class EditedSheet:
    """Edits a table's cells in place, by row number and column name."""

    def __init__(self, schema: Schema, rows: list[list[Cell]]) -> None:
        header = locate_header(Grid(schema.name, rows), schema)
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
                if name in RANGE and place < len(row) and mentions_scale(str(row[place])):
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
