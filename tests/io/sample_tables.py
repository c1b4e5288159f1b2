"""A small case, and ways to save it with changes."""

import io
import zipfile

import pandas as pd
import pytest
from openpyxl import Workbook

from robustcap.api.cases import load
from robustcap.errors import InputError
from robustcap.io.sheets.sources import open_sheets

BASE = {
    "nodes": "node,kind,capacity\nS,supplier,\nW,warehouse,1200\nA,market,\nZürich,market,",
    "arcs": "from,to,unit_cost\nS,W,1.5\nW,A,2\nW,Zürich,3.25",
    "demand": "market,nominal,min,max\nA,100,50,150\nZürich,80,40,120",
}


def frames(**changes):
    tables = {name: text for name, text in (BASE | changes).items() if text is not None}
    return {name: pd.read_csv(io.StringIO(text), dtype=str, keep_default_na=False) for name, text in tables.items()}


def case(**changes):
    return load(frames(**changes))


def folder(path, **changes):
    for name, text in (BASE | changes).items():
        if text is not None:
            (path / f"{name}.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
    return path


def workbook(path, edit=None, **changes):
    """A table is CSV text, whose numbers become numbers, or a list of rows, which are stored as given."""
    book = Workbook()
    book.remove(book.active)
    for name, table in (BASE | changes).items():
        if table is not None:
            sheet = book.create_sheet(name)
            for row in rows(table) if isinstance(table, str) else table:
                sheet.append(row)
    if edit:
        edit(book)
    book.save(path / "case.xlsx")
    return path / "case.xlsx"


def rows(text):
    return [[float(c) if c[:1].isdigit() else c or None for c in line.split(",")] for line in text.splitlines()]


def read_grids(path):
    with open_sheets(path) as sheets:
        return [read() for read in sheets.values()]


def patch_xml(path, part, old, new):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert old in parts[part]
    parts[part] = parts[part].replace(old, new)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, data in parts.items():
            archive.writestr(name, data)
    return path


def problems(source):
    with pytest.raises(InputError) as caught:
        load(source)
    return caught.value.problems


def problem(source):
    [only] = problems(source)
    return str(only)
