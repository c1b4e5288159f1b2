"""Reading a plan that robustcap wrote, or that a planner typed or edited."""

import json
import math
import os
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from robustcap.case.building.design import NO_SOURCE, PLAN, POLICY, build_design, build_policy
from robustcap.case.building.settings import read_settings, require_format
from robustcap.case.model import Case, StoredPlan
from robustcap.case.names import Names, quote
from robustcap.case.periods import unrolled
from robustcap.case.rows import Findings, Row
from robustcap.case.schema import SETTINGS, Schema
from robustcap.case.unread import guessed_encoding, in_brief, is_remark, unread
from robustcap.errors import InputError, Problem
from robustcap.io.cases.case_reader import CASE_TABLES, match_sheets
from robustcap.io.sheets.csv_reader import decode
from robustcap.io.sheets.grid import Grid, Sheets, grid_from_frame, plain_cell
from robustcap.io.sheets.limits import require_readable_size
from robustcap.io.sheets.sources import existing_path, open_sheets, reading
from robustcap.io.tables.headers import has_columns, locate_header, resembles
from robustcap.io.tables.leftovers import report_sheets
from robustcap.io.tables.scales import Units
from robustcap.io.tables.table_reader import read_table
from robustcap.io.tables.values import read_into

PLAN_FORMAT = 1

PlanSource: TypeAlias = str | os.PathLike[str] | Mapping[str, Any] | pd.DataFrame
_Tables = tuple[str, list[Row], list[Row], object]
"""What messages call the plan's table, its rows, the policy's rows, and the solver if the plan is in a result."""


def read_plan(source: PlanSource, case: Case) -> StoredPlan:
    """The plan in a .json file, workbook or CSV file, or in a mapping or DataFrame of the same layout.

    It is named after its file. Raises InputError with everything in it that does not fit the case.
    """
    findings, name, case = Findings(), "plan", unrolled(case)
    if isinstance(source, pd.DataFrame):
        tables = _from_sheets({name: partial(grid_from_frame, name, source)}, "The DataFrame", case, findings)
    elif isinstance(source, Mapping):
        tables = _from_mapping(source, name, findings)
    elif isinstance(source, str | os.PathLike):
        path = existing_path(source)
        name = path.stem
        if path.suffix.lower() == ".json":
            tables = _from_mapping(_load_json(path, findings), path.name, findings)
        else:
            with open_sheets(path) as sheets:
                tables = _from_sheets(sheets, str(path), case, findings)
    else:
        raise InputError(f"A plan is a path, a mapping or a DataFrame, not a {type(source).__name__}.")
    table, choices, terms, solver = tables
    design, policy = build_design(table, choices, case, findings), build_policy(terms, case, findings)
    findings.raise_errors()
    if solver == "cbc":
        bought = {name: min(_unrounded(design.capacities[name]), case.elements[name].buyable) for name in case.sized}
        design = replace(design, capacities={**design.capacities, **bought})
    return StoredPlan(
        name, design, policy, tuple(f"Plan {quote(name)}: {note}" for note in in_brief(findings.warnings))
    )


def _unrounded(capacity: float) -> float:
    """The most that was meant by a capacity which CBC printed to eight digits. Any less may not be enough."""
    if float(f"{capacity:.8g}") != capacity or float(f"{capacity:.6g}") == capacity:
        return capacity
    return capacity + 5 * 10.0 ** (math.floor(math.log10(capacity)) - 8)


def _from_sheets(sheets: Sheets, label: str, case: Case, findings: Findings) -> _Tables:
    chosen = match_sheets(sheets, (PLAN, POLICY, SETTINGS), findings)
    if "plan" not in chosen and len(sheets) == 1:
        chosen = {"plan": next(iter(sheets))}
    if "plan" not in chosen or not has_columns(grid := sheets[chosen["plan"]](), PLAN):
        raise InputError(
            f"{label} holds no plan. It needs a sheet named plan with the columns element, open, capacity."
        )
    settings = (read_table(sheets[chosen["settings"]](), SETTINGS, Findings()) or []) if "settings" in chosen else []
    read_settings(settings, Findings(), PLAN_FORMAT)
    row, claims = locate_header(grid, PLAN) or (0, {})
    # Without this column, every candidate would quietly count as closed.
    if case.candidates and "open" not in claims:
        close = [quote(cell) for cell in grid.rows[row] if isinstance(cell, str) and resembles(cell, ["open"])]
        hint = f"Is it {close[0]}? Then rename it." if close else "It says yes or no for each candidate."
        raise InputError(Problem(f"The column open is missing. {hint}", grid.name, row + 1, "open"))
    policy = sheets[chosen["policy"]]() if "policy" in chosen else Grid(POLICY.name, [])
    findings.warnings += guessed_encoding({table.name: table.guessed for table in (grid, policy)})
    terms = read_table(policy, POLICY, findings)
    rows = read_table(grid, PLAN, findings, (case.stated or case).elements, Units(case.currency, case.unit))
    taken = {*chosen.values(), *match_sheets(sheets, CASE_TABLES.values(), Findings()).values()}
    is_result = {"summary", "settings"} <= sheets.keys()
    taken |= {"summary"} if is_result else set()  # It shows the plan once more.
    others = {name: read for name, read in sheets.items() if name not in taken}
    report_sheets(others, partial(_sheet_remedy, is_result), findings)
    solver = next((setting["value"] for setting in settings if setting["setting"] == "solver"), None)
    return grid.name, rows or [], terms or [], solver


def _sheet_remedy(is_result: bool, grid: Grid) -> str | None:
    """The other sheets of a result only describe it, but a second plan among them may be the one that was edited."""
    _, claims = locate_header(grid, PLAN) or (0, {})
    if {"element", "open"} <= claims.keys():
        return "Only the sheet named plan counts."
    if not is_result and resembles(grid.name, [POLICY.name]):
        return f"Did you mean {POLICY.name}?"
    return None if is_result else ""


def _from_mapping(data: Any, table: str, findings: Findings) -> _Tables:
    if isinstance(data, Mapping):
        require_format(Row(table, None, {"format": data.get("format")}), "format", PLAN_FORMAT)
    schedule = data.get("schedule") if isinstance(data, Mapping) else None
    schedule = (
        schedule.to_dict("records") if isinstance(schedule, pd.DataFrame) else [] if schedule is None else schedule
    )
    if not isinstance(data, Mapping) or (data.get("open") is None and not schedule):
        raise InputError(Problem('This holds no plan: it has no list "open". Use what plan or solve wrote.', table))
    opened, capacities, policy = (
        [] if data.get("open") is None else data["open"],
        data.get("capacities"),
        data.get("policy"),
    )
    capacities = capacities.to_dict() if isinstance(capacities, pd.Series) else {} if capacities is None else capacities
    sources = data.get("sources")
    sources = sources.to_dict() if isinstance(sources, pd.Series) else {} if sources is None else sources
    policy = policy.to_dict("records") if isinstance(policy, pd.DataFrame) else [] if policy is None else policy
    shapes = {
        "open": (isinstance(opened, Iterable) and not isinstance(opened, str | Mapping), "a list of names"),
        "capacities": (isinstance(capacities, Mapping), "a mapping from names to numbers"),
        "sources": (isinstance(sources, Mapping), "a mapping from nodes to the sites or arcs that feed them"),
        "policy": (_is_records(policy), "a list of terms"),
        "schedule": (_is_records(schedule), "a list of rows"),
    }
    if wrong := [
        Problem(f"{key} must be {shape}.", table, column=key) for key, (ok, shape) in shapes.items() if not ok
    ]:
        raise InputError(wrong)
    if "command" not in data:  # A result's other keys only describe it.
        _report_keys(table, [data], ("format", *shapes), findings)
    _report_keys("policy", policy, [column.name for column in POLICY.columns], findings)
    choices = {plain_cell(name): {"element": name, "open": "yes"} for name in opened}
    for name, value in capacities.items():
        choices.setdefault(plain_cell(name), {"element": name})["capacity"] = value
    for name, value in sources.items():
        choices.setdefault(plain_cell(name), {"element": name})["source"] = (
            NO_SOURCE if plain_cell(value) is None else value
        )
    rows = [_typed(Row(table, None, {}), record, PLAN, findings) for record in choices.values()]
    if schedule:
        _report_keys("schedule", schedule, [column.name for column in PLAN.columns], findings)
        last, rows = (
            rows,
            [_typed(Row("schedule", i, {}), record, PLAN, findings) for i, record in enumerate(schedule, 1)],
        )
        if data.get("open") is not None and _chosen(last) != _chosen(rows):
            message = (
                "open, capacities or sources differ from the end of the schedule. Make them agree, or keep only it."
            )
            findings.errors.append(Problem(message, table))
    return (
        table,
        rows,
        [_typed(Row("policy", i, {}), record, POLICY, findings) for i, record in enumerate(policy, 1)],
        data.get("solver"),
    )


def _is_records(value: Any) -> bool:
    return isinstance(value, list | tuple) and all(isinstance(record, Mapping) for record in value)


def _chosen(rows: Iterable[Row]) -> set[tuple[str, str, Any]]:
    """What the last row about each element says, apart from nothing and no."""
    last = {row["element"]: row.given("open", "capacity", "source") for row in rows}
    return {(name, *cell) for name, cells in last.items() for cell in cells.items() if cell[1] not in (0, "no")}


def _report_keys(table: str, records: Iterable[Mapping[str, Any]], known: Collection[str], findings: Findings) -> None:
    filled = dict.fromkeys(str(key) for record in records for key, value in record.items() if value is not None)
    for key in (key for key in filled if key not in known and not is_remark(key)):
        findings.warnings.append(unread("key", quote(key), Problem(Names(known).hint(key).strip(), table)))


def _typed(row: Row, record: Mapping[str, Any], schema: Schema, findings: Findings) -> Row:
    for column in schema.columns:
        cell = plain_cell(record.get(column.name))
        found = Findings()
        read_into(row, column, None if cell == "" else cell, None, found)
        # Such a row has no number, so the message says whose value it is.
        owner = f"For {quote(row['element'])}, " if row["element"] else ""
        findings.errors.extend(replace(error, message=owner + error.message) for error in found.errors)
    return row


def _load_json(path: Path, findings: Findings) -> Any:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if repeated := [key for key, count in Counter(key for key, _ in pairs).items() if count > 1]:
            raise InputError(Problem(f"The key {quote(repeated[0])} is there twice. Keep one.", path.name))
        return dict(pairs)

    with reading(path):
        require_readable_size(path)
        text, guessed = decode(path.read_bytes(), path)
    findings.warnings += guessed_encoding({path.name: guessed})
    try:
        return json.loads(text, object_pairs_hook=unique, parse_constant=str)
    except json.JSONDecodeError as error:
        message = f"This is not valid JSON at character {error.colno}: {error.msg}."
        raise InputError(Problem(message, path.name, error.lineno)) from error
    except (RecursionError, ValueError) as error:
        raise InputError(Problem("The JSON is nested too deeply, or has too long a number.", path.name)) from error
