"""The scenarios of a case's own table, each as the changes that it makes."""

import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from robustcap.case.model import Case, ScenarioFault
from robustcap.case.names import quote
from robustcap.errors import InputError, Problem
from robustcap.experiments.varying.axes import read_change
from robustcap.experiments.varying.changes import Change, with_changes

BASE = "base"
"""What the case as it stands is called among its scenarios."""


@dataclass(frozen=True)
class Step:
    """One row: its place in `Case.scenarios`, its text, and what that means."""

    place: int
    text: str
    change: Change


def read_scenarios(case: Case) -> dict[str, list[Step]]:
    """In the order of their first rows. Raises InputError with every fault that can be found without solving."""
    faults: list[Problem] = [warning for warning in case.warnings if isinstance(warning, ScenarioFault)]
    scenarios: dict[str, list[Step]] = {}
    spellings: dict[str, str] = {}
    reported, incomplete = {fault.row for fault in faults}, set()
    for place, row in enumerate(case.scenarios):
        name, known = row.scenario, len(faults)
        is_reported = _problem(case, place, "change", "").row in reported
        if _spelling(name) == BASE:
            message = (
                f"{quote(name)} is the case as it stands, which is always run. Rename this one, or remove the row."
            )
            faults.append(_problem(case, place, "scenario", message))
        elif (first := spellings.setdefault(_spelling(name), name)) != name:
            message = f"{quote(name)} is nearly {quote(first)}. Spell them alike, or rename one."
            faults.append(_problem(case, place, "scenario", message))
        if not (is_reported or (name and row.change)):
            faults.append(_problem(case, place, "change" if name else "scenario", "Fill it in, or remove the row."))
        elif row.change and not (name and is_reported):
            try:
                scenarios.setdefault(name, []).append(Step(place, row.change, read_change(row.change, case)))
            except InputError as error:
                faults.append(_problem(case, place, "change", f"{quote(row.change)}: {error}"))
        if is_reported or len(faults) > known:
            incomplete.add(name)
    for name, steps in scenarios.items():
        # The row that could not be read may be the one that sets the others right.
        faults += () if name in incomplete else [*_idle(case, steps), *_contradiction(case, name, steps)]
    if faults:
        raise InputError(sorted(faults, key=lambda fault: fault.row or 0))
    return scenarios


def _problem(case: Case, place: int, column: str, message: str) -> Problem:
    problem = case.problem(("scenarios", place), column, message)
    return problem if problem.table else replace(problem, table="scenarios", row=place + 2, column=column)


def _spelling(name: str) -> str:
    """Signs and digits count, since +10% and -10% are two scenarios."""
    return "".join(unicodedata.normalize("NFKC", name).casefold().rstrip(".,;:").split())


def _idle(case: Case, steps: Sequence[Step]) -> Iterator[Problem]:
    """Rows that a later one repeats, or replaces whole."""
    for at, step in enumerate(steps):
        if later := next((later for later in steps[at + 1 :] if _undoes(later.change, step.change)), None):
            row = _problem(case, later.place, "change", "").row
            what = "repeats" if later.change == step.change else "replaces"
            yield _problem(case, step.place, "change", f"Row {row} {what} this change. Keep one of the two.")


def _undoes(second: Change, first: Change) -> bool:
    same_column = (first.table, first.field) == (second.table, second.field)
    return first == second or (same_column and not second.relative and set(first.names) <= set(second.names))


def _contradiction(case: Case, name: str, steps: Sequence[Step]) -> Iterator[Problem]:
    """At the row that gives it alone or, if it takes several, at the last."""

    def fault(some: Sequence[Step]) -> str:
        try:
            with_changes(case, [step.change for step in some])
        except InputError as error:
            return " ".join(problem.message for problem in error.problems[:3])
        return ""

    if message := fault(steps):
        blamed = next((step for step in steps[:-1] if fault([step]) == message), steps[-1])
        yield _problem(case, blamed.place, "change", f"In the scenario {quote(name)}: {message}")
