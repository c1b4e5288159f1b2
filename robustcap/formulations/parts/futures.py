"""What a failure takes away, and what ties the design of one period to the next."""

import math
from typing import Any

import pyomo.environ as pyo

from robustcap.case.model import Case
from robustcap.formulations.block import Keeps, plain_block
from robustcap.formulations.data import Data
from robustcap.formulations.parts.rows import add_rows, carries, given


def _declare_outages(model: Any) -> None:
    model.OUTAGES = pyo.Set(doc="the quantities that are 0 or 1")
    model.failing = pyo.Param(model.OUTAGES, within=pyo.Any)
    model.outage_share = pyo.Param(model.OUTAGES, within=pyo.Reals)


def _outage_data(case: Case) -> Data:
    return {
        "OUTAGES": [outage.name for outage in case.outages],
        "failing": {outage.name: outage.node for outage in case.outages},
        "outage_share": {outage.name: case.elements[outage.node].outage for outage in case.outages},
    }


def _add_outages(model: Any) -> None:
    """load <= what is left + lost * (1 - outage), which is linear in the design too, and exact at 0 and at 1."""

    def left(m: Any, element: str, share: float, sizes: list[float]) -> Any:
        def part(capacity: float) -> float:
            return min((1 - share) * capacity, 2 * m.max_load[element])

        if sizes:
            return pyo.quicksum(part(capacity) * m.size[element, capacity] for capacity in sizes)
        held = part(m.owned_capacity[element] if element in m.SIZED else m.capacity[element])
        bought = (1 - share) * m.bought[element] if element in m.SIZED else 0
        return bought + (held * m.open[element] if element in m.CANDIDATES else held)

    def after_outage(m: Any) -> dict[str, Any]:
        rows = {}
        for name, element in given(m.failing).items():
            share = m.outage_share[name]
            if element not in m.ELEMENTS or not carries(m, element) or 1 - share == 1:
                continue
            if share < 1 and element not in m.SIZED and math.isinf(m.capacity[element]):
                continue
            # With room to spare, so that the row has no price while the element works.
            lost = share * min(m.capacity[element], m.max_load[element]) * 2
            kept = left(m, element, share, [size for node, size in m.SIZES if node == element]) if share < 1 else 0
            rows[element] = m.load_of[element] - kept + lost * m.quantity[name] <= lost
        return rows

    add_rows(model, "after_outage", after_outage)


def _declare_schedule(model: Any) -> None:
    model.LATER = pyo.Set(doc="the elements with something to decide, in each period but the first")
    model.before = pyo.Param(model.LATER, within=pyo.Any)
    model.EXISTING = pyo.Set(doc="those of them that are open today")


def _schedule_data(case: Case) -> Data:
    later = [
        e for name in dict.fromkeys([*case.candidates, *case.sized, *case.sizes]) if (e := case.elements[name]).follows
    ]
    return {
        "LATER": [element.name for element in later],
        "before": {element.name: element.follows for element in later},
        "EXISTING": [element.name for element in later if element.existing],
    }


def _add_schedule(model: Any) -> None:
    def closes(m: Any, element: str) -> Any:
        """1 if it was open in the period before and no longer is."""
        may = element in m.CANDIDATES and element in m.EXISTING
        return m.open[m.before[element]] - m.open[element] if may else 0

    def for_good(m: Any) -> dict[str, Any]:
        changes = {e: m.open[e] - m.open[m.before[e]] for e in m.LATER if e in m.CANDIDATES}
        return {e: change <= 0 if e in m.EXISTING else change >= 0 for e, change in changes.items()}

    def never_shrinks(m: Any) -> dict[str, Any]:
        falls = {e: m.bought[m.before[e]] - m.bought[e] for e in m.LATER if e in m.SIZED}
        return {e: fall - (m.max_bought[e] * closes(m, e) if e in m.EXISTING else 0) <= 0 for e, fall in falls.items()}

    def keeps_size(m: Any) -> dict[tuple[str, float], Any]:
        return {(n, c): m.size[m.before[n], c] - m.size[n, c] - closes(m, n) <= 0 for n, c in m.SIZES if n in m.LATER}

    add_rows(model, "for_good", lambda m: for_good(m) if isinstance(m.open, pyo.Var) else {})
    add_rows(model, "never_shrinks", never_shrinks)
    add_rows(model, "keeps_size", keeps_size)


OUTAGES = plain_block(
    _add_outages,
    "after_outage",
    name="outages",
    keeps=lambda case: ~Keeps.PLAIN_DESIGN,
    in_use=lambda case: bool(case.outages),
    declare=_declare_outages,
    data=_outage_data,
)
SCHEDULE = plain_block(
    _add_schedule,
    "for_good",
    "never_shrinks",
    "keeps_size",
    name="periods",
    keeps=lambda case: ~Keeps.PLAIN_DESIGN,
    in_use=lambda case: len(case.periods) > 1 and case.has_design,
    declare=_declare_schedule,
    data=_schedule_data,
)
