"""Saving a result to a file."""

import os
import warnings
from collections.abc import Iterable
from pathlib import Path

from robustcap.errors import InputError
from robustcap.io.atomic import atomic_path, check_output, keep_copy
from robustcap.io.results.result_json import write_json
from robustcap.io.results.result_workbook import holds_case, is_untouched_result, write_workbook
from robustcap.report.page.rendering import render_page
from robustcap.report.text.front_sheet import demands_described, summary_rows
from robustcap.results import Result


def _write_workbook(result: Result, path: Path) -> None:
    write_workbook(result, path, list(summary_rows(result)), demands_described(result))


def _write_page(result: Result, path: Path) -> None:
    path.write_text(render_page(result), encoding="utf-8", errors="replace")


_WRITERS = {".xlsx": _write_workbook, ".json": write_json, ".html": _write_page}


def check_destination(path: str | os.PathLike[str], inputs: Iterable[str | os.PathLike[str]] = ()) -> None:
    """Raise InputError unless `save` could write `path` and leave `inputs` as they are."""
    path = Path(os.path.expanduser(path))
    if path.suffix.lower() not in _WRITERS:
        raise InputError(f"Cannot write a result to {path}: end its name with .xlsx, .json or .html.")
    check_output(path, map(os.path.expanduser, inputs))
    if holds_case(path):
        raise InputError(f"{path} holds a case, which a result would overwrite. Choose another name.")


def save(result: Result, path: str | os.PathLike[str]) -> Path:
    """Write any result as a workbook (.xlsx), as JSON (.json) or as a self-contained report (.html).

    A file that is already there is replaced once the new one is complete, unless it holds a case. A workbook that
    robustcap did not write, or that was edited since, is first kept under another name, which a warning gives.
    """
    if note := write_result(result, path):
        warnings.warn(note, stacklevel=2)
    return Path(os.path.expanduser(path))


def write_result(result: Result, path: str | os.PathLike[str]) -> str | None:
    """As `save`. Returns a sentence if the file that was there has been kept."""
    path = Path(os.path.expanduser(path))
    check_destination(path)
    suffix = path.suffix.lower()
    with atomic_path(path) as temporary:
        _WRITERS[suffix](result, temporary)
        if suffix == ".xlsx" and path.exists() and path.stat().st_size and not is_untouched_result(path):
            return f"{path} was written or edited by another program, so it was kept as {keep_copy(path)}."
    return None
