"""How large an input may be. Each limit is far above real use, and is there to refuse a wrong file quickly."""

import zipfile
from pathlib import Path

from robustcap.errors import InputError, Problem

MAX_FILE_BYTES = 200_000_000
MAX_INFLATED_BYTES = 1_000_000_000
MAX_INFLATION = 200
MAX_ROWS = 1_048_576
MAX_CELLS = 20_000_000

# Small parts compress freakishly well without doing harm.
_HARMLESS_BYTES = 20_000_000


def require_readable_size(path: Path) -> None:
    size = path.stat().st_size
    if size > MAX_FILE_BYTES:
        raise InputError(f"{path} is {size / 1e6:,.0f} MB, and the limit is {MAX_FILE_BYTES / 1e6:,.0f} MB.")
    if not zipfile.is_zipfile(path):
        return
    with zipfile.ZipFile(path) as archive:
        inflated = sum(part.file_size for part in archive.infolist())
    limit = min(MAX_INFLATED_BYTES, max(_HARMLESS_BYTES, MAX_INFLATION * size))
    if inflated > limit:
        raise InputError(
            f"{path} would inflate to {inflated / 1e6:,.0f} MB, and the limit for a file of its size is "
            f"{limit / 1e6:,.0f} MB. Copy the tables into a new workbook."
        )


def require_readable_shape(table: str, rows: int, cells: int) -> None:
    for count, limit, what in ((rows, MAX_ROWS, "rows"), (cells, MAX_CELLS, "cells")):
        if count > limit:
            raise InputError(Problem(f"The table spans more than {limit:,} {what}, the limit.", table))
