"""What information is worth: the worst case as the constraints are added one by one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from robustcap.algorithms.context import Context
from robustcap.algorithms.convex.convex_search import Worst
from robustcap.algorithms.outcome import NO_ANSWER
from robustcap.algorithms.questions.failures import unbounded
from robustcap.algorithms.routing.router import Unservable
from robustcap.algorithms.worst_case import worst_case
from robustcap.case.model import Case, Design
from robustcap.clock import OutOfTime
from robustcap.errors import InputError
from robustcap.formulations.compiled import seconds_to_build
from robustcap.matrix.program import Array
from robustcap.network.derived import built, with_ranges
from robustcap.results import Status
from robustcap.uncertainty.information.bits import cumulative_bits
from robustcap.uncertainty.information.description import unmeasured
from robustcap.uncertainty.region.composed import Composed, region_for
from robustcap.uncertainty.region.region import Region

_MOST_ROWS = 12


@dataclass(frozen=True)
class Informed:
    """The set once `constraint` is added. `worst_cost` is None where some demand cannot be served, or time ran out.

    `bits` is NaN where the volume of a set with budgets was not found.
    """

    constraint: str
    bits: float
    worst_cost: float | None
    upper_bound: float


@dataclass(frozen=True)
class Valued:
    status: Status
    rows: Sequence[Informed] | None = None
    notes: tuple[str, ...] = ()


def worth_of_constraints(case: Case, region: Region, context: Context, design: Design | None) -> Valued:
    """The most telling constraints come first. Past the first few, they are added in growing groups."""
    network = case if design is None else built(case, design)
    if endless := unbounded(network, context):
        return Valued("unbounded", notes=endless.notes)
    # Outages have no volume, so their counts always hold.
    plain = region.inner if isinstance(region, Composed) else region
    counts_of_outages = set(region.failures.owners.tolist()) if isinstance(region, Composed) else set()
    seconds = 0.3 * context.clock.left
    order = cumulative_bits(plain.case, seed=context.seed, seconds=seconds) if case.constraints else []
    notes: tuple[str, ...] = ()
    if order is None:
        if not plain.budgets:
            return Valued("no_solution", notes=(NO_ANSWER,))
        order = [(index, math.nan) for index in range(len(case.constraints))]
        labels = [case.constraints[owner].label for owner in np.unique(plain.budgets.owners)]
        notes = (f"{unmeasured(labels)} So the bits are blank, and the constraints are added in their own order.",)
    order = [entry for entry in order if entry[0] not in counts_of_outages]
    counts = list(range(min(len(order), _MOST_ROWS - 4) + 1))
    groups = np.geomspace(max(counts[-1], 1), max(len(order), 1), 5).round().astype(int)[: 5 * bool(order)]
    counts = sorted({*counts, *groups})
    found: dict[int, Worst] = {}
    starts: list[Array] = []
    unservable = False
    # The sets are nested, so the worst demand of a smaller one is a start for every larger one.
    for left, count in reversed(list(enumerate(counts, 1))):
        loosened = _with_constraints(network, plain, [*counts_of_outages, *(index for index, _ in order[:count])])
        try:
            if context.clock.left > seconds_to_build(case):
                step = context.step(1 / left)
                found[count] = worst_case(loosened, region_for(loosened, step.clock), step, "auto", starts)
                starts = [found[count].point]
        except Unservable:
            if count == counts[-1]:
                note = "Some demand in the set cannot be served, even with every constraint. `worst-case` shows which."
                return Valued("infeasible", notes=(note,))
            unservable = True
        except (OutOfTime, InputError):  # Without its constraints, drivers may take a quantity below zero.
            continue
    if unservable:
        notes += ("Without some of its constraints, the set holds demand that cannot be served.",)
    rows, upper = [], math.inf
    for before, count in zip([0, *counts], counts, strict=False):
        added = [case.constraints[index].label for index, _ in order[before:count]]
        label = "ranges only" if not added else added[0] if len(added) == 1 else f"{len(added)} more constraints"
        upper = min(upper, worst.upper) if (worst := found.get(count)) else upper
        rows.append(Informed(label, order[count - 1][1] if count else 0.0, worst.lower if worst else None, upper))
    proven = all(row.worst_cost is not None and context.closed(row.worst_cost, row.upper_bound) for row in rows)
    return Valued("optimal" if proven else "feasible", rows, notes)


def _with_constraints(network: Case, region: Region, kept: list[int]) -> Case:
    """The case with only some constraints, in the box that bits are measured against."""
    tops = np.where(np.isfinite(region.upper), region.upper, region.high)
    limits = {name: (low, high) for name, low, high in zip(region.names, region.lower, tops, strict=True)}
    return replace(with_ranges(network, limits), constraints=tuple(network.constraints[index] for index in kept))
