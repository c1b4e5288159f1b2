"""The planner's own linear limits on the routing."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from robustcap.case.model import Arc, Case, Measure
from robustcap.formulations.block import Block, Keeps
from robustcap.formulations.data import Data
from robustcap.formulations.parts.rows import add_rows
from robustcap.network.cost_curves import carrying_never_pays
from robustcap.network.cycles import on_cycles

_CARRIED = ("flow", "load", "made")


@dataclass(frozen=True)
class _Row:
    """sum(terms) <= upper. `index` is the limit's place in the case, and then the row's among that limit's."""

    index: tuple[int, int]
    terms: dict[Measure, float]
    upper: float

    @property
    def is_capacity(self) -> bool:
        """Whether it only caps what is carried, and by more where more is open."""
        return self.upper >= 0 and all(
            factor > 0 if kind in _CARRIED else kind == "open" and factor < 0
            for (kind, _, _), factor in self.terms.items()
        )


def _rows(case: Case) -> Iterator[_Row]:
    """Without what is closed or always open, and without the rows that then hold anyway."""

    def status(name: str, *, with_ends: bool) -> str:
        element = case.elements[name]
        ends = (element.source, element.target) if with_ends and isinstance(element, Arc) else ()
        return "closed" if any(case.elements[end].status == "closed" for end in ends) else element.status

    for place, limit in enumerate(case.routing_limits):
        sides = [(r, sign, sign * end) for r in limit.relations for sign, end in ((1, r.upper), (-1, r.lower))]
        for number, (relation, sign, upper) in enumerate(side for side in sides if math.isfinite(side[2])):
            terms: dict[Measure, float] = defaultdict(float)
            for text, factor in relation.linear.items():
                kind, name, _ = measure = limit.measures[text]
                state = status(name, with_ends=kind != "open") if kind in (*_CARRIED, "open") else ""
                if kind == "open" and state == "open":
                    upper -= sign * factor
                elif state != "closed":
                    terms[measure] += sign * factor
            if upper < 0 or any(factor > 0 for factor in terms.values()):
                yield _Row((place, number), {measure: factor for measure, factor in terms.items() if factor}, upper)


def _keeps(case: Case) -> Keeps:
    rows, kept = list(_rows(case)), Keeps.RISING_COST | Keeps.PLAIN_CAPACITY | Keeps.NETWORK_ROWS
    if not any(kind == "open" for row in rows for kind, _, _ in row.terms):
        kept |= Keeps.PLAIN_DESIGN
    if all(row.is_capacity for row in rows):
        kept |= Keeps.LESS_IS_EASIER
    # Goods may circle to make up a least load, and a cycle that pays may be held back by a limit alone.
    wanted = {
        n for row in rows for (kind, n, _), factor in row.terms.items() if factor < 0 and kind in ("flow", "load")
    }
    if carrying_never_pays(case) and not (wanted and wanted & on_cycles(case)):
        kept |= Keeps.KNOWN_LOADS
    return kept


def _declare(model: Any) -> None:
    model.LIMIT_ROWS = pyo.Set(dimen=2, doc="(limit, side) pairs, each of which is an upper limit")
    model.LIMIT_TERMS = pyo.Set(dimen=5, doc="(limit, side, kind, name, product); see `Measure`")
    model.limit_coefficient = pyo.Param(model.LIMIT_TERMS, within=pyo.Reals)
    model.limit_upper = pyo.Param(model.LIMIT_ROWS, within=pyo.Reals)


def _data(case: Case) -> Data:
    rows = list(_rows(case))
    terms = {(*row.index, *measure): factor for row in rows for measure, factor in row.terms.items()}
    upper = {row.index: row.upper for row in rows}
    return {"LIMIT_ROWS": list(upper), "LIMIT_TERMS": list(terms), "limit_coefficient": terms, "limit_upper": upper}


def _add(model: Any) -> None:
    def rows(m: Any) -> dict[tuple[int, int], Any]:
        made, bodies = defaultdict(list), defaultdict(list)
        for (node, product, _), units in m.made.items():
            made[node, product].append(units)

        def value(kind: str, name: str, product: str) -> Any:
            if kind == "made":
                return pyo.quicksum(made[name, product])
            owner = m.load_of if kind == "load" else m.component(kind)
            index = (name, product) if kind == "flow" else name
            return owner[index] if index in owner else 0  # noqa: SIM401  A component has no `get`.

        for (place, number, *measure), factor in m.limit_coefficient.items():
            bodies[place, number].append(factor * value(*measure))
        return {row: _with_a_variable(m, row, pyo.quicksum(bodies[row])) <= m.limit_upper[row] for row in m.LIMIT_ROWS}

    model.limit_slack = pyo.Var(model.LIMIT_ROWS, within=pyo.NonNegativeReals, dense=False)
    add_rows(model, "within_limit", rows)


def _with_a_variable(m: Any, row: tuple[int, int], body: Any) -> Any:
    """A row in which nothing is routed may still fail, and solvers take no row without a variable."""
    variables = generate_standard_repn(body).linear_vars
    return body if any(v.parent_component() is not m.quantity for v in variables) else body + m.limit_slack[row]


ROUTING_LIMITS = Block(
    name="limits",
    add=_add,
    rows=("within_limit",),
    keeps=_keeps,
    in_use=lambda case: bool(case.routing_limits),
    declare=_declare,
    data=_data,
    audited=True,
)
