"""Loading, checking, converting and starting cases."""

import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import pandas as pd

from robustcap.case.model import Case
from robustcap.case.periods import unrolled
from robustcap.case.review import doubts, idle_markets, unreachable_demands
from robustcap.case.unread import in_brief, left_out
from robustcap.clock import Clock
from robustcap.errors import InputError, Problem
from robustcap.examples import example_path
from robustcap.io.cases.case_files import case_from_frames, case_path, check_destination, read_case, write_tables
from robustcap.io.cases.conversion import notes_on_files_left, portable_case
from robustcap.io.cases.long_form import expanded_sheets
from robustcap.io.cases.template import template_tables, write_template
from robustcap.results import Listing

if TYPE_CHECKING:
    from robustcap.uncertainty.region.region import Region

CaseSource: TypeAlias = Case | str | os.PathLike[str] | Mapping[str, pd.DataFrame]


def load(source: CaseSource) -> Case:
    """Read a case from a workbook, a folder of CSV files, or DataFrames by table name. A Case is returned as it is.

    Raises InputError, which lists every problem with its table, row and column.
    """
    if isinstance(source, Case):
        return source
    if isinstance(source, Mapping):
        return case_from_frames(source)
    if isinstance(source, str | os.PathLike):
        return read_case(source)
    raise InputError(f"A case is a path, or a mapping of table names to DataFrames, not a {type(source).__name__}.")


def case_notes(case: Case, region: "Region | None" = None) -> list[str]:
    """What every command that reads a case says about it, in a few lines: what was not read, and what looks unmeant.

    Pass the case's `region` if it is at hand. An empty or unbounded set is left for the command to refuse.
    """
    # Imported here so that loading a case does not load the solvers.
    from robustcap.api.common.points import nominal_outside

    notes = [*in_brief(case.warnings), *map(str, doubts(case))]
    if any(quantity.nominal is not None for quantity in case.quantities):
        with suppress(InputError):
            notes += nominal_outside(region or region_of(case))
    return notes


def region_of(case: Case, clock: Clock | None = None) -> "Region":
    """The case's set. An empty or unbounded one is refused with the warnings, as an unread column may be the cause."""
    from robustcap.uncertainty.region.composed import region_for

    try:
        return region_for(case, clock or Clock())
    except InputError as error:
        raise InputError((*error.problems, *map(Problem, in_brief(case.warnings)))) from None


def check(case: CaseSource) -> Listing:
    """Check a case without solving it. The table counts what it holds, and the notes are warnings,
    followed by what its groups, places and spreads became, and what each driver moves.

    Raises InputError with every problem in the tables or, once those are sound, with an empty or unbounded set.
    """
    case = load(case)
    details = (*left_out(case.warnings), *unreachable_demands(case), *idle_markets(case), *case.shorthand)
    region = region_of(unrolled(case))
    if case.routing_limits:
        from robustcap.formulations.case_data import model_data

        model_data(region.case, dict(zip(region.names, region.high.tolist(), strict=True)))  # It refuses endless loads.
    notes = (*case_notes(case, region), *map(str, details), *_scenario_faults(case))
    return Listing(command="check", status="optimal", table=_counts(case), notes=notes, case=case)


def _scenario_faults(case: Case) -> list[str]:
    """They are notes, since only `scenarios` needs that table to be sound."""
    from robustcap.experiments.varying.named import read_scenarios

    try:
        read_scenarios(case)
    except InputError as error:
        return [str(problem) for problem in error.problems if problem not in case.warnings]
    return []


def convert(
    source: str | os.PathLike[str], destination: str | os.PathLike[str], *, force: bool = False, expand: bool = False
) -> Listing:
    """Copy a case to a workbook (.xlsx) or a folder of CSV files, with its extra sheets, columns and notes.

    Formulas become their values. Existing files are replaced only with `force`, and the source never. With `expand`,
    groups, places, distances, spreads, wide demand and rows for all periods are written out, as an equal case.
    """
    origin, target = case_path(source), Path(os.path.expanduser(destination))
    case = portable_case(origin)
    cells, notes = expanded_sheets(case, read_case(origin)) if expand else (case.cells, [])
    check_destination(target, cells, force=force, source=origin)
    write_tables(cells, target)
    kept = "Sheets and columns of your own were copied." if expand else "All of it was copied."
    return _wrote(
        "convert",
        target,
        (*(f"{note} {kept}" for note in case.unread), *notes, *case.notes, *notes_on_files_left(origin)),
    )


def new(path: str | os.PathLike[str], *, example: str | None = None, force: bool = False) -> Listing:
    """Write a template to fill in, or the named example, as a workbook (.xlsx) or a folder of CSV files."""
    target = Path(os.path.expanduser(path))
    if example is not None:
        return _wrote("new", target, convert(example_path(example), target, force=force).notes)
    check_destination(target, template_tables(), force=force)
    write_template(target)
    return _wrote("new", target)


def _wrote(command: str, path: Path, notes: Iterable[str] = ()) -> Listing:
    return Listing(command=command, status="optimal", files=(str(path),), notes=tuple(notes))


def _counts(case: Case) -> pd.DataFrame:
    kinds = [node.kind for node in case.nodes]
    counts = {
        **{f"{kind}s": kinds.count(kind) for kind in ("supplier", "plant", "warehouse", "market")},
        "arcs": len(case.arcs),
        "products": len(case.weights),
        "demands": len(case.demands),
        "supplies": len(case.supplies),
        "periods": len(case.periods),
        "drivers": len(case.drivers),
        "nodes and arcs that may fail": sum(bool(element.outage) for element in case.elements.values()),
        "constraints": len(case.constraints),
        "candidates": len(case.candidates),
        "existing among them": sum(case.elements[name].existing for name in case.candidates),
        "capacities to buy": len(case.sized),
        "sizes": sum(map(len, case.sizes.values())),
        "single sources to pick": len(case.source_options),
        "groups": len({group for node in case.nodes for group in node.groups}),
        "recipes": len(case.recipes),
        "production lines": len(case.production),
        "prices": sum(bool(demand.price) for demand in case.demands),
        "breakpoints": sum(len(element.breakpoints) for element in case.elements.values()),
        "rules": len(case.rules),
        "limits": len(case.routing_limits),
        "scenarios": len({row.scenario for row in case.scenarios if row.scenario}),
    }
    return pd.DataFrame([item for item in counts.items() if item[1]], columns=["item", "count"])
