"""What a result says, in words that the terminal, the workbook and the page share."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from robustcap.io.results.result_json import plain
from robustcap.io.results.result_tables import is_share
from robustcap.report.text.numbers import column, known, listed, number, percent


@dataclass(frozen=True)
class Figure:
    label: str
    value: Any
    remark: str = ""
    unit: str = ""
    is_share: bool = False
    bounds: str = ""
    """The field of the result that this is a bound on, if it is one."""

    @property
    def text(self) -> str:
        return percent(self.value) if self.is_share and known(self.value) else cell_text(self.value)


@dataclass(frozen=True, eq=False)
class Finding:
    """One topic: a sentence or two, and perhaps a table with its most important rows first."""

    topic: str
    heading: str
    text: str = ""
    table: pd.DataFrame | None = None
    rows_in_brief: int = 5
    """How much of the table the terminal shows."""
    is_detail: bool = False
    """Whether it is for an appendix, and so left out of the terminal and of the workbook's summary."""


@dataclass(frozen=True)
class Summary:
    """`headline` is the decision or the answer, and `guarantee` says how far it is proven."""

    headline: str
    guarantee: str = ""
    figures: list[Figure] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    notes: tuple[str, ...] = ()
    title: str = ""


def label(name: object) -> str:
    """The name of a field or column, for reading."""
    text = str(name).replace("_", " ")
    return text[:1].upper() + text[1:]


def cell_text(value: Any, name: object = "") -> str:
    value = plain(value)
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return percent(value) if is_share(name) else number(value)
    if isinstance(value, list):
        items = [cell_text(item) or "none" for item in value]
        return ", ".join(items) if len(items) <= 12 else listed(items, most=12)
    if isinstance(value, dict):
        return listed([f"{key}={cell_text(item)}" for key, item in value.items()])
    return value


def table_text(table: pd.DataFrame, rows: int) -> tuple[list[tuple[str, bool]], list[list[str]]]:
    """Each column's name with whether it holds numbers, and the first rows as text. Empty columns are left out."""
    head = (table.dropna(axis=1, how="all") if len(table) else table).head(rows)
    header = [(column_title(str(name)), _holds_numbers(values)) for name, values in head.items()]
    columns = [_column_text(name, values) for name, values in head.items()]
    return header, [list(row) for row in zip(*columns, strict=True)]


def column_title(name: str) -> str:
    """A field's name as words. A column named after a quantity keeps its spelling."""
    return name.replace("_", " ") if name.islower() and not name.startswith(("dem_", "sup_")) else name


def _column_text(name: object, values: pd.Series) -> list[str]:
    if values.dtype.kind == "f" and not is_share(name):
        return column(values.astype(float).tolist())
    return [cell_text(value, name) for value in values.tolist()]


def _holds_numbers(values: pd.Series) -> bool:
    return any(known(value) and not isinstance(value, bool) for value in values.tolist())
