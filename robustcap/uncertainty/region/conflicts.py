"""Why a set is empty: the smallest group of constraints that contradict each other."""

from collections.abc import Callable, Sequence

import numpy as np

from robustcap.backends.highs import Highs
from robustcap.case.building.drivers import span
from robustcap.case.model import Case, Quantity, Supply
from robustcap.case.names import first_few
from robustcap.errors import Problem
from robustcap.matrix.program import Array, Program
from robustcap.uncertainty.region.core import Factor

Group = frozenset[int]
_SEARCH_SOLVES = 3000
"""LPs spent on looking for a smaller group than the first irreducible one."""


def explain_empty_set(case: Case, program: Program, rows: Array, owners: Array) -> list[Problem]:
    """`rows` are the program's rows that constraints gave, and `owners` their places in `case.constraints`."""
    session, count = Highs().open(program), len(case.constraints)
    columns = np.arange(len(case.quantities))
    # Only its min keeps a driver from falling, so that is named wherever it takes part.
    floors = np.array([-np.inf if isinstance(quantity, Factor) else 0.0 for quantity in case.quantities])

    def contradicts(group: Group) -> bool:
        """Members below `count` are constraints; the others are the limits of quantities."""
        on, limited = np.isin(owners, list(group)), np.isin(columns + count, list(group))
        lower, upper = program.row_lower[rows], program.row_upper[rows]
        session.set_rows(rows, np.where(on, lower, -np.inf), np.where(on, upper, np.inf))
        lower, upper = program.lower[columns], program.upper[columns]
        session.set_columns(columns, np.where(limited, lower, floors), np.where(limited, upper, np.inf))
        return session.solve().status == "infeasible"

    limits = frozenset((columns + count).tolist())
    constraints = _smallest(count, lambda group: contradicts(group | limits))
    needed = _irreducible(sorted(limits), lambda group: contradicts(group | constraints))
    quantities = [case.quantities[j - count] for j in sorted(needed)]
    chosen = [case.constraints[i] for i in sorted(constraints)]
    parts = [f'"{c.name}" ({c.text})' if c.name else f'"{c.text}"' for c in chosen]
    parts += [_range_of(case, quantity) for quantity in quantities]
    shown = first_few(parts, 12)
    message = f"The set is empty: no demand of zero or more meets all of {shown}. Loosen or remove one of them."
    if not chosen:
        return [Problem(message, _table_of(quantity), quantity.row, "min") for quantity in quantities]
    first, *others = chosen
    return [Problem(message, "constraints", first.row, "constraint")] + [
        Problem(f'"{other.label}" is part of that contradiction.', "constraints", other.row, "constraint")
        for other in others
    ]


def _table_of(quantity: Quantity) -> str:
    return "drivers" if isinstance(quantity, Factor) else "supply" if isinstance(quantity, Supply) else "demand"


def _range_of(case: Case, quantity: Quantity) -> str:
    if isinstance(quantity, Factor):
        return f"the driver {quantity.driver.name} from {span(*case.limits(quantity.driver))}"
    lower, upper = case.limits(quantity)
    return f"{quantity.name} at least {lower:g}" if np.isinf(upper) else f"{quantity.name} from {lower:g} to {upper:g}"


def _irreducible(members: Sequence[int], contradicts: Callable[[Group], bool], held: Group = frozenset()) -> Group:
    """A contradicting group from which no member can go, found by halving."""
    if contradicts(held):
        return frozenset()
    if len(members) <= 1:
        return frozenset(members)
    first, second = members[: len(members) // 2], members[len(members) // 2 :]
    kept = _irreducible(second, contradicts, held.union(first))
    return kept | _irreducible(first, contradicts, held | kept)


def _smallest(count: int, contradicts: Callable[[Group], bool]) -> Group:
    """Every contradiction meets every group whose removal cures the set, so look for the smallest that meets all."""
    everything = frozenset(range(count))
    best = _irreducible(range(count), contradicts)
    cures: list[list[bool]] = []
    trial: Group = frozenset()
    solves = 0

    def cured_without(removed: Group) -> bool:
        nonlocal solves
        solves += 1
        return not contradicts(everything - removed)

    while len(trial) < len(best) and solves < _SEARCH_SOLVES and len(cures) < 100:
        if contradicts(trial):
            return trial
        cure = _irreducible(sorted(everything - trial), cured_without)
        cures.append([member in cure for member in range(count)])
        cover = Highs().solve(Program.of(np.array(cures), cost=1.0, row_lower=1.0, upper=1.0, integer=True))
        trial = frozenset(np.flatnonzero(cover.optimum().values > 0.5).tolist())
    return best
