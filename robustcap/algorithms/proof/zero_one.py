"""The worst case as one mixed-integer program, where the vertices of the set or of the prices are choices of 0 or 1.

The cost is bilinear, so it is greatest at a vertex of each. A choice times anything that has limits is exact under
linear rows. Wider limits only slow the search, so they are rounded outwards until none is mere rounding.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from robustcap.algorithms.context import Context
from robustcap.algorithms.proof.flow_graph import FlowGraph
from robustcap.algorithms.proof.price_limits import Dual
from robustcap.algorithms.routing.exact_milp import solve_exactly
from robustcap.formulations.stages import Recourse
from robustcap.matrix.builder import Builder, diagonal, identity, reach
from robustcap.matrix.conditioning import is_tidy
from robustcap.matrix.program import Array, Program, typical
from robustcap.tolerances import EXACT, PRICE, ROUNDING
from robustcap.uncertainty.region.composed import Composed
from robustcap.uncertainty.region.lattice import Lattice
from robustcap.uncertainty.region.region import Region

_MOST_MOVES, _MOST_CUT = 40, 120
"""Beyond so many choices of each kind, the solver's search falls behind the product relaxation."""
_GRID = 2.0**-12

Box = tuple[Array, Array]


@dataclass(frozen=True)
class ZeroOne:
    """The least of `program` is at most minus the worst cost. Its first columns are the prices, in `unit`."""

    recourse: Recourse
    program: Program
    unit: float = 1.0

    @classmethod
    def over_vertices(cls, dual: Dual, region: Region) -> "ZeroOne | None":
        """The choices move the quantities. None unless they are few, and the numbers tidy."""
        recourse, unit, builder = dual.recourse, typical(dual.recourse.cost), Builder()
        if not dual.prices.bounded or (lattice := Lattice.of(region)) is None:
            return None
        worth = sparse.csr_array(unit * (recourse.shift @ lattice.moves).T)
        if not 0 < np.count_nonzero(abs(worth).sum(axis=1)) <= _MOST_MOVES:
            return None
        box = _outwards(dual.prices.lower / unit, dual.prices.upper / unit)
        amounts = unit * (recourse.limit + recourse.shift @ lattice.origin)
        price, lost = _add_prices(builder, recourse.matrix, recourse.cost / unit, amounts, box)
        bits = builder.columns(lattice.rows.shape[1], upper=1.0, integer=True)
        builder.rows((lattice.rows, bits), upper=lattice.limits)
        _add_products(builder, worth, price, box, lattice.levels, bits)
        program = builder.program(-recourse.offset - lost)
        return cls(recourse, program, unit) if is_tidy(program) else None

    @classmethod
    def over_cuts(cls, dual: Dual, region: Region) -> "ZeroOne | None":
        """In one min-cost flow with whole costs, some optimal prices are whole. The choices are those with two values.

        That is all of them where only unserved units cost anything: they mark a cut.
        """
        recourse, shift, builder = dual.recourse, dual.recourse.shift, Builder()
        curved = (region.inner if isinstance(region, Composed) else region).balls
        if curved or not dual.prices.bounded or (recourse.cost % 1).any() or (abs(recourse.matrix).data != 1).any():
            return None
        lower, upper = np.floor(dual.prices.lower + PRICE), np.ceil(dual.prices.upper - PRICE)
        varies = abs(shift) @ (region.high - region.low) > 0
        chosen = np.flatnonzero(varies & (upper > lower))
        if not 0 < len(chosen) <= _MOST_CUT or (upper - lower)[chosen].max() > 1:
            return None
        if (graph := FlowGraph.of(recourse)) is None or graph.gates is None:
            return None
        amounts = recourse.limit + ~varies * (shift @ region.low)
        price, lost = _add_prices(builder, recourse.matrix, recourse.cost, amounts, (lower, upper))
        count, outline = len(region.names), region.program.relaxed()
        cost = np.pad(-recourse.pricing @ (lower * varies), (0, len(outline.cost) - count))
        point = builder.include(replace(outline, cost=cost))[:count]
        bits, each = builder.columns(len(chosen), upper=1.0, integer=True), identity(len(chosen))
        builder.rows((each, price[chosen]), (-each, bits), lower=lower[chosen], upper=lower[chosen])
        _add_products(builder, shift[chosen], point, (region.low, region.high), each, bits, recourse.unit)
        program = builder.program(-recourse.offset - lost)
        return cls(recourse, program) if is_tidy(program) else None

    def solve(self, cost: float, level: float, context: Context) -> tuple[float, Array | None]:
        """A bound, and the quantities' prices at the worst demand found. If `cost` is the worst, `level` will do."""
        # A solver's gap is a share of its objective, so that is moved to where the share makes up the distance.
        size = max(abs(cost), float(np.abs(self.program.cost).max()))
        program = replace(self.program, offset=self.program.offset + cost - size)
        solution = solve_exactly(program, replace(context, gap=min((level - cost) / size, 0.5), nothing=0.0))
        if not solution.found:
            return np.inf, None
        prices = self.unit * solution.values[: len(self.recourse.limit)]
        return cost - size - solution.bound + ROUNDING * size, self.recourse.pricing @ prices


def _outwards(lower: Array, upper: Array) -> Box:
    grid = _GRID * typical(np.maximum(-lower, upper))
    return np.floor(lower / grid) * grid, np.ceil(upper / grid) * grid


def _add_prices(
    builder: Builder, matrix: sparse.csr_array, costs: Array, amounts: Array, box: Box
) -> tuple[Array, float]:
    """Feasible prices that earn `amounts`. Amounts that are mere rounding are left out: also the most they earn."""
    dust = np.abs(amounts) < EXACT * typical(amounts)
    price = builder.columns(len(amounts), cost=-amounts * ~dust, lower=box[0], upper=box[1], units=1.0)
    rows = sparse.csr_array(matrix.T)
    binding = np.flatnonzero(reach(rows, *box)[1] > costs)
    builder.rows((rows[binding], price), upper=costs[binding])
    return price, float(np.abs(amounts * dust) @ np.abs(box).max(axis=0))


def _add_products(
    builder: Builder,
    forms: sparse.csr_array,
    columns: Array,
    box: Box,
    levels: sparse.csr_array,
    bits: Array,
    unit: float = 1.0,
) -> None:
    """Earn (forms @ columns) @ (levels @ bits), where at most one bit in each row of `levels` is 1."""
    size = abs(forms).max(axis=1).toarray()
    used = np.flatnonzero(size)
    forms, entries = diagonal(1 / size[used]) @ forms[used], sparse.coo_array(levels[used])
    (least, most), form = _outwards(*reach(forms, *box)), entries.row
    ends = np.minimum(least, 0.0)[form], np.maximum(most, 0.0)[form]
    products = builder.columns(
        len(form), cost=-size[used][form] * entries.data, lower=ends[0], upper=ends[1], units=unit
    )
    chosen, own = identity(len(bits))[entries.col], identity(len(used))[:, form]
    builder.rows((identity(len(form)), products), (-diagonal(most[form]) @ chosen, bits), upper=0.0)
    if len(form) > len(used):  # Or a level that is not chosen could go below zero, and leave more for one that is.
        builder.rows((identity(len(form)), products), (-diagonal(least[form]) @ chosen, bits), lower=0.0)
    builder.rows((own, products), (-forms, columns), (-diagonal(least) @ own @ chosen, bits), upper=-least)
