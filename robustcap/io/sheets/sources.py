"""Any file or folder of tables, as grids. This is the one way in for cases, plans and histories."""

import os
import zipfile
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import partial
from pathlib import Path

from robustcap.case.names import Names
from robustcap.errors import InputError
from robustcap.io.sheets.calamine_reader import open_with_calamine
from robustcap.io.sheets.csv_reader import read_csv
from robustcap.io.sheets.grid import Grid, Sheet, Sheets
from robustcap.io.sheets.limits import require_readable_size
from robustcap.io.sheets.xlsx_reader import open_xlsx

TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
_XLS_SIGNATURE = bytes.fromhex("d0cf11e0")


@contextmanager
def open_sheets(source: str | os.PathLike[str]) -> Iterator[Sheets]:
    """For each sheet's or CSV file's name, a function that reads it, so that the others cost nothing."""
    path = existing_path(source)
    suffix = path.suffix.lower()
    if path.is_dir():
        yield {name: partial(_read_text_file, file) for name, file in _tables_in(path).items()}
    elif suffix in TEXT_SUFFIXES:
        yield {path.stem: partial(_read_text_file, path)}
    elif suffix in WORKBOOK_SUFFIXES:
        with _open_workbook(path) as sheets:
            yield sheets
    else:
        raise InputError(f"{path} is not a workbook ({', '.join(WORKBOOK_SUFFIXES)}), a CSV file or a folder of them.")


def existing_path(source: str | os.PathLike[str]) -> Path:
    path = Path(os.path.expanduser(source))
    with reading(path):
        if not path.exists():
            siblings = os.listdir(path.parent) if path.parent.is_dir() else []
            raise InputError(f"{path} does not exist.{Names(sorted(siblings)).hint(path.name)}")
        if not (path.is_dir() or path.is_file()):
            raise InputError(f"{path} is not an ordinary file or folder.")
    return path


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn the operating system's refusals into input errors."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror or error}.") from error


def files_passed_over(path: Path) -> list[Path]:
    """The workbooks and text files in a folder that are not among its sheets."""
    if not path.is_dir():
        return []
    taken = set(_tables_in(path).values())
    return [file for file in _files(path, (*TEXT_SUFFIXES, *WORKBOOK_SUFFIXES)) if file not in taken]


def _files(folder: Path, suffixes: tuple[str, ...]) -> list[Path]:
    with reading(folder):
        files = [f for f in sorted(folder.iterdir()) if f.is_file() and not f.name.startswith((".", "~$"))]
    return [file for suffix in suffixes for file in files if file.suffix.lower() == suffix]


def _tables_in(folder: Path) -> dict[str, Path]:
    """Of several files with one name, the .csv is the table."""
    tables: dict[str, Path] = {}
    for file in _files(folder, TEXT_SUFFIXES):
        tables.setdefault(file.stem, file)
    return tables


def _read_text_file(path: Path, most: int | None = None) -> Grid:
    with _parsing(path):
        require_readable_size(path)
        return read_csv(path, most)


@contextmanager
def _open_workbook(path: Path) -> Iterator[Sheets]:
    def guarded(read: Sheet, most: int | None = None) -> Grid:
        with _parsing(path):
            return read(most)

    with ExitStack() as stack:
        with _parsing(path):
            require_readable_size(path)
            sheets = stack.enter_context(_workbook_reader(path))
        yield {name: partial(guarded, read) for name, read in sheets.items()}


def _workbook_reader(path: Path) -> AbstractContextManager[Sheets]:
    """Chosen by content, since exports often carry the wrong suffix."""
    with path.open("rb") as file:
        if file.read(len(_XLS_SIGNATURE)) == _XLS_SIGNATURE:
            return open_with_calamine(path, "xls")
    with zipfile.ZipFile(path) as archive:
        is_ods = "content.xml" in archive.namelist()
    return open_with_calamine(path, "ods") if is_ods else open_xlsx(path)


@contextmanager
def _parsing(path: Path) -> Iterator[None]:
    try:
        with reading(path):
            yield
    except (InputError, MemoryError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except BaseException as error:
        # A damaged file fails inside the zip, XML or spreadsheet library with any type of error, or a Rust panic.
        raise InputError(
            f"{path} is damaged, protected by a password, or not a {path.suffix} file ({error}). "
            "Open it in a spreadsheet program and save it again."
        ) from error
