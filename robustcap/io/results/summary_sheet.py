"""The sheet that a result's workbook opens on: sentences, figures, short tables, and charts of those tables."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import pandas as pd
from openpyxl.chart import BarChart, Reference, ScatterChart
from openpyxl.chart.series_factory import SeriesFactory
from openpyxl.chart.shapes import GraphicalProperties
from openpyxl.drawing.line import LineProperties
from openpyxl.drawing.spreadsheet_drawing import AnchorMarker, TwoCellAnchor
from openpyxl.drawing.text import CharacterProperties
from openpyxl.styles import Alignment
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.hyperlink import Hyperlink
from openpyxl.worksheet.pagebreak import Break

from robustcap.io.results.cells import NAVY, PERCENT, cell_value, font, header_cells, number_format
from robustcap.io.results.result_json import plain, plain_column
from robustcap.io.results.result_tables import is_share
from robustcap.io.sheets.bulk_rows import make_cell

_WIDTHS = (32, *[17] * 7)
_LAST = get_column_letter(len(_WIDTHS))
_FONTS = {"title": font(bold=True, size=16, color=NAVY), "heading": font(bold=True, size=12, color=NAVY)}
_PAGE_HEIGHT = 980
"""In points, of a page that is shrunk to hold those widths."""
_COLOURS = (NAVY, "9DB4CE")


@dataclass(frozen=True)
class SummaryChart:
    """Of some `columns` in a table's first `rows`: bars for the names in its first column, or one column's curve."""

    title: str
    columns: Sequence[str]
    rows: int
    kind: Literal["bars", "stacked", "curve"] = "bars"


@dataclass(frozen=True, eq=False)
class SummaryRow:
    """A `figure` has a value and a remark, and a `sheet` a remark. A `table` has its columns' `titles`."""

    style: Literal["title", "heading", "text", "figure", "sheet", "table"]
    text: str
    value: float | str | None = None
    remark: str = ""
    is_share: bool = False
    table: pd.DataFrame | None = None
    titles: Sequence[str] = ()
    chart: SummaryChart | None = None


def write_summary(sheet: Any, rows: Iterable[SummaryRow]) -> None:
    sheet.sheet_view.showGridLines = False
    sheet.page_setup.fitToHeight = 0
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    for place, width in enumerate(_WIDTHS, 1):
        sheet.column_dimensions[get_column_letter(place)].width = width
    writer, previous = _Writer(sheet), None
    for row in rows:
        if previous and (row.style == "heading" or (row.style == "figure" and previous != "figure")):
            writer.end_section()
        previous = row.style
        {"figure": writer.figure, "sheet": writer.link, "table": writer.table}.get(row.style, writer.sentence)(row)
    writer.end_section()


class _Writer:
    def __init__(self, sheet: Any) -> None:
        self._sheet, self._next = sheet, 1
        self._page, self._section, self._section_row = 0.0, 0.0, 1

    def end_section(self) -> None:
        """One that would run over a printed page starts the next, so that no chart is cut in two."""
        if self._page and self._page + self._section > _PAGE_HEIGHT:
            self._sheet.row_breaks.append(Break(id=self._section_row - 1))
            self._page = 0.0
        self.append([])
        self._page, self._section, self._section_row = self._page + self._section, 0.0, self._next

    def append(self, cells: Sequence[Any], merged_from: str = "", lines: int = 1, size: float = 11) -> None:
        if merged_from and merged_from != _LAST:
            self._sheet.merged_cells.add(f"{merged_from}{self._next}:{_LAST}{self._next}")
        # Excel does not fit the height of merged cells by itself.
        height = self._sheet.row_dimensions[self._next].height = min(lines * size * 1.3 + 2, 400)
        self._section += height
        self._sheet.append(cells)
        self._next += 1

    def sentence(self, row: SummaryRow) -> None:
        cell, look = make_cell(self._sheet, row.text), _FONTS.get(row.style, font())
        cell.font, cell.alignment, size = look, Alignment(wrap_text=True, vertical="top"), look.size or 11
        self.append([cell], "A", 1 + int(len(row.text) * size / 11) // sum(_WIDTHS), size)

    def _remark(self, text: str) -> Any:
        cell = make_cell(self._sheet, text or None)
        cell.font, cell.alignment = font(color="666666"), Alignment(horizontal="left", indent=1)
        return cell

    def figure(self, row: SummaryRow) -> None:
        value = cell_value(plain(row.value))
        cell = make_cell(self._sheet, value, PERCENT if row.is_share else _rounded([value]))
        cell.font, cell.alignment = font(bold=True), Alignment(horizontal="right")
        self.append([make_cell(self._sheet, row.text), cell, self._remark(row.remark)], "C")

    def link(self, row: SummaryRow) -> None:
        cell = make_cell(self._sheet, row.text)
        cell.hyperlink = Hyperlink(ref="", location=f"'{row.text[:31]}'!A1")
        cell.font = font(color=NAVY, underline="single")
        self.append([cell, self._remark(row.remark)], "B")

    def table(self, row: SummaryRow) -> None:
        assert row.table is not None
        columns = [[cell_value(value) for value in plain_column(values)] for _, values in row.table.items()]
        formats = [PERCENT if is_share(name) else _rounded(c) for name, c in zip(row.table, columns, strict=True)]
        numeric = [place > 0 and any(isinstance(v, int | float) for v in c) for place, c in enumerate(columns)]
        # Text in the last column may run on to the sheet's edge.
        merged, top = "" if numeric[-1] else get_column_letter(len(columns)), self._next
        widths = [*_WIDTHS[: len(columns) - 1], sum(_WIDTHS[len(columns) - 1 :]) if merged else _WIDTHS[-1]]
        body = (
            [make_cell(self._sheet, *each) for each in zip(values, formats, strict=True)]
            for values in zip(*columns, strict=True)
        )
        for cells in (header_cells(self._sheet, row.titles), *body):
            for place, (cell, right) in enumerate(zip(cells, numeric, strict=True)):
                side = "right" if right else "left"
                cell.alignment = Alignment(side, "top", wrap_text=True, indent=int(place > 0 and not right))
            texts = ((c.value, width) for c, width in zip(cells, widths, strict=True) if isinstance(c.value, str))
            self.append(cells, merged, 1 + max(((len(text) - 1) // width for text, width in texts), default=0))
        if row.chart and row.chart.rows > 1:
            self._draw(row.chart, row.table, top, formats)

    def _draw(self, wanted: SummaryChart, table: pd.DataFrame, top: int, formats: Sequence[str]) -> None:
        columns = [list(table).index(name) + 1 for name in wanted.columns]

        def cells(column: int, first: int) -> Reference:
            return Reference(self._sheet, min_col=column, min_row=first, max_row=top + wanted.rows)

        chart: Any = ScatterChart(scatterStyle="lineMarker") if wanted.kind == "curve" else BarChart(barDir="bar")
        if wanted.kind == "curve":
            curve = SeriesFactory(cells(columns[1], top), cells(columns[0], top + 1), title_from_data=True)
            curve.marker.symbol, curve.marker.size, curve.smooth = "circle", 8, False
            curve.graphicalProperties.line.solidFill = curve.marker.graphicalProperties.solidFill = NAVY
            chart.series.append(curve)
            chart.x_axis.number_format, chart.x_axis.majorGridlines = formats[columns[0] - 1], None
        else:
            colours = _COLOURS if wanted.kind == "stacked" else _COLOURS[: len(columns)][::-1]
            for column, colour in zip(columns, colours, strict=True):
                chart.add_data(cells(column, top), titles_from_data=True)
                chart.series[-1].graphicalProperties.solidFill, chart.series[-1].invertIfNegative = colour, False
            chart.set_categories(cells(1, top + 1))
            chart.x_axis.scaling.orientation, chart.x_axis.tickLblPos, chart.gapWidth = "maxMin", "low", 60
            chart.y_axis.crosses = "max"
            # Left to itself, the axis starts near the shortest bar, which overstates every difference.
            chart.y_axis.scaling.min = None if (table[list(wanted.columns)] < 0).any(axis=None) else 0
            if wanted.kind == "stacked":
                chart.grouping, chart.overlap = "stacked", 100
        chart.title, chart.roundedCorners, chart.varyColors = wanted.title, False, False
        chart.title.overlay = False
        chart.title.tx.rich.p[0].r[0].rPr = CharacterProperties(sz=1100, b=True)
        chart.x_axis.delete = chart.y_axis.delete = False
        chart.y_axis.number_format = formats[columns[-1] - 1]
        chart.y_axis.majorGridlines.spPr = GraphicalProperties(ln=LineProperties(solidFill="DDDDDD"))
        chart.legend = chart.legend if len(chart.series) > 1 else None
        height = 16 if wanted.kind == "curve" else 7 + wanted.rows
        start, end = AnchorMarker(col=0, row=self._next), AnchorMarker(col=6, row=self._next + height)
        chart.anchor = TwoCellAnchor(_from=start, to=end)
        self._sheet.add_chart(chart)
        for _ in range(height + 1):
            self.append([])


def _rounded(values: Sequence[Any]) -> str:
    """A summary needs no cents beside thousands."""
    return "#,##0" if any(isinstance(v, float) and abs(v) >= 1000 for v in values) else number_format(values)
