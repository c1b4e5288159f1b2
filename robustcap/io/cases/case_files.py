"""Reading and writing whole cases."""

import os
from collections.abc import Collection, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path

import pandas as pd

from robustcap.case.building.build import build_case
from robustcap.case.model import CASE_FORMAT, Case
from robustcap.case.names import quote
from robustcap.case.rows import Findings
from robustcap.case.schema import SCENARIOS
from robustcap.case.tabulate import tabulate
from robustcap.case.unread import is_remark, unread
from robustcap.collector import without_collecting
from robustcap.errors import InputError, Problem
from robustcap.io.cases.case_reader import case_tables, match_sheets, read_case_tables, settings_of
from robustcap.io.cases.cost_matrix import ARC_COSTS, merge_costs
from robustcap.io.cases.scenario_sheet import is_called_scenarios, scenario_sheet
from robustcap.io.sheets.grid import Grid, Sheets, grid_from_frame, trimmed
from robustcap.io.sheets.sources import (
    TEXT_SUFFIXES,
    WORKBOOK_SUFFIXES,
    existing_path,
    files_passed_over,
    open_sheets,
    reading,
)
from robustcap.io.sheets.table_writer import Tables, make_workbook, save_workbook, write_folder


def read_case(source: str | os.PathLike[str]) -> Case:
    """The case in a workbook or a folder of CSV files. Raises InputError with every problem in it."""
    path, findings = case_path(source), Findings()
    with open_sheets(path) as sheets:
        for file in files_passed_over(path):
            # Any other workbook beside the tables is more likely a result, or the case in its other form.
            is_text = file.suffix.lower() in TEXT_SUFFIXES and not is_remark(file.stem, sheet=True)
            if is_text or _is_table(file, settings_of(sheets).format):
                remedy = "A folder's tables are its CSV files, one for each."
                findings.warnings.append(unread("file", quote(file.name), Problem(remedy, file.name)))
        return case_from_sheets(sheets, findings)


def _is_table(file: Path, format: int) -> bool:
    if is_called_scenarios(file.stem):
        with suppress(InputError), open_sheets(file) as sheets:
            return any(scenario_sheet({file.stem: read}) for read in sheets.values())
    tables = (schema for schema in case_tables(format).values() if schema.name != SCENARIOS.name)
    return bool(match_sheets([file.stem], tables, Findings()))


def case_from_frames(frames: Mapping[str, pd.DataFrame]) -> Case:
    wrong = [str(name) for name, frame in frames.items() if not isinstance(frame, pd.DataFrame)]
    if wrong:
        raise InputError(Problem("The table must be a pandas DataFrame.", name) for name in wrong)
    sheets: Sheets = {str(name): partial(grid_from_frame, str(name), frame) for name, frame in frames.items()}
    return case_from_sheets(sheets, Findings())


def case_from_sheets(sheets: Sheets, findings: Findings) -> Case:
    with without_collecting():
        tables = read_case_tables(sheets, findings)
        if ARC_COSTS.name in tables:
            tables["arcs"] = merge_costs(tables.get("arcs", []), tables[ARC_COSTS.name], findings)
        return build_case(tables, findings)


def case_path(source: str | os.PathLike[str]) -> Path:
    path = existing_path(source)
    if path.is_file() and path.suffix.lower() in TEXT_SUFFIXES:
        raise InputError(f"{path} is one table, and a case has several. Give the folder that holds its CSV files.")
    return path


def write_case(case: Case, path: str | os.PathLike[str]) -> None:
    """Write a workbook (.xlsx) or a folder of CSV files that reads back as an equal case, replacing what is there."""
    write_tables(tabulate(case), Path(path))


def write_tables(tables: Tables, path: Path) -> None:
    if is_workbook_target(path):
        save_workbook(make_workbook(tables), path)
        return
    older = _case_files(path, _format_of(tables))
    leftovers = [file for file in older if file.name not in {f"{name}.csv" for name in tables}]
    written = write_folder(tables, path)
    for file in leftovers:
        # Where file names ignore case, Nodes.csv is the nodes.csv that was just written.
        if not any(map(file.samefile, written)):
            file.unlink()


def check_destination(path: Path, tables: Collection[str], *, force: bool, source: Path | None = None) -> None:
    """Raise InputError if writing the tables would overwrite `source` or, without `force`, anything else."""
    with reading(path):
        if source is not None and path.exists() and path.samefile(source):
            raise InputError(f"{path} is the input, and writing would overwrite it. Choose another name.")
        older = _case_files(path, CASE_FORMAT)
        files = [path] if is_workbook_target(path) else [*(path / f"{t}.csv" for t in tables), *older]
        existing = [file for file in files if file.exists()]
    if existing and not force:
        raise InputError(f"{existing[0]} already exists. Choose another name, or add --force to replace it.")


def _format_of(tables: Tables) -> int:
    def grid(name: str, most: int | None = None) -> Grid:
        return Grid(name, [trimmed(row) for row in tables[name]])

    return settings_of({name: partial(grid, name) for name in tables}).format


def _case_files(folder: Path, format: int) -> list[Path]:
    """The tables of an older case in the folder. Left there, they would become part of the new one."""
    with reading(folder):
        files = [f for f in folder.iterdir() if f.suffix.lower() in TEXT_SUFFIXES] if folder.is_dir() else []
    tables = [f for f in files if f.is_file() and _is_table(f, format)]
    stems = {f.stem for f in tables if f.suffix.lower() == ".csv"}
    return [f for f in tables if f.suffix.lower() != ".txt" or f.stem not in stems]


def is_workbook_target(path: Path) -> bool:
    """Whether `path` asks for a workbook rather than a folder. Raises InputError if it can be neither."""
    suffix = path.suffix.lower()
    if suffix != ".xlsx" and (path.is_file() or suffix in (*WORKBOOK_SUFFIXES, *TEXT_SUFFIXES, ".json", ".html")):
        raise InputError(f"A case cannot be written as {path}. Give a name that ends in .xlsx, or a folder.")
    return suffix == ".xlsx"
