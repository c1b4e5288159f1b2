"""The textbook ways to bound a convex worst case, for comparison with branch and bound."""

import numpy as np
import pyomo.environ as pyo
from scipy import sparse

from robustcap.algorithms.convex.convex_search import ConvexSearch
from robustcap.algorithms.proof.polytope import Polytope
from robustcap.algorithms.proof.product_lp import LARGEST, solve_product_lp
from robustcap.algorithms.routing.exact_milp import solve_exactly
from robustcap.case.model import Case
from robustcap.errors import InputError
from robustcap.formulations.case_data import model_data
from robustcap.formulations.compiled import greatest_values, named
from robustcap.formulations.data import instantiate
from robustcap.formulations.max_min import max_min_model
from robustcap.matrix.builder import Builder, diagonal, identity, reach
from robustcap.matrix.conditioning import is_tidy
from robustcap.matrix.program import Array, typical
from robustcap.matrix.pyomo_bridge import finite
from robustcap.tolerances import EXACT

MOST_VERTICES = 20_000


def vertices(search: ConvexSearch, case: Case) -> None:
    if not search.at_every_vertex(MOST_VERTICES) and not search.context.clock.expired:
        raise InputError(f"The set is curved or has over {MOST_VERTICES:,} vertices or faces. Use --method auto.")


def product_lp(search: ConvexSearch, case: Case) -> None:
    """The root of the tree, solved once by the LP solver."""
    dual = search.dual()
    prices, quantities = dual.prices.factor, Polytope.of(search.region).factor
    if prices.slacks.shape[0] * quantities.slacks.shape[0] > LARGEST:
        raise InputError(f"The product LP would have over {LARGEST:,} rows. Use --method auto.")
    relaxed = solve_product_lp(prices, quantities, dual.objective(prices, quantities), search.context)
    if relaxed.moments is not None:
        search.annealer.climb_from_prices(
            dual.recourse.pricing @ relaxed.moments[1:, 0], search.context.clock.with_grace()
        )
    search.bound(relaxed.bound, "product-lp")


def bilinear(search: ConvexSearch, case: Case) -> None:
    """Model 3 on a global solver. It gets the derived price limits, without which its relaxations are unbounded."""
    context, region, dual = search.context, search.region, search.dual()
    data = model_data(case, named(case, region.high), outline=region.program)
    instance = instantiate(max_min_model(dual.recourse), data)
    boxes = (instance.price, dual.prices.lower, dual.prices.upper), (instance.quantity, region.low, region.high)
    for variables, *box in boxes:
        for variable, lower, upper in zip(variables.values(), *box, strict=True):
            variable.bounds = finite(lower), finite(upper)
    solution = context.solver.solve_nonlinear(instance, context.clock, 0.9 * context.gap)
    if solution.found:
        point = np.array([pyo.value(variable, exception=False) or 0.0 for variable in instance.quantity.values()])
        _climb_from(search, point)
    if not is_tidy(dual.recourse.at(region.centre)):
        context.solver.doubt()
    elif solution.status != "infeasible":
        search.bound(solution.bound, "bilinear")


def kkt(search: ConvexSearch, case: Case) -> None:
    """Maximise the cost over flows and prices that are optimal for each other, with a binary for each pair."""
    context, region, dual = search.context, search.region, search.dual()
    recourse, limits = dual.recourse, dual.prices
    if not limits.bounded:
        raise InputError(
            "The KKT model needs limits on prices, and this case gives none: with several products, every demand "
            "needs a shortage_cost. Add them, or use --method auto."
        )
    unit, matrix, rows = typical(recourse.cost), recourse.matrix, np.flatnonzero(~recourse.equal)
    cost, low, high = recourse.cost / unit, limits.lower / unit, limits.upper / unit
    most_flow = greatest_values(case, region.high, recourse)
    if not np.isfinite(most_flow).all():
        raise InputError("The KKT model needs limits on flows, and this case gives none. Use --method auto.")
    most_loss, most_toll = _big_m(cost - reach(matrix.T, low, high)[0]), _big_m(-low[rows])
    most_slack = (recourse.limit + recourse.shift @ region.high - matrix.minimum(0) @ most_flow)[rows]

    builder = Builder()
    point = builder.include(region.program)[: len(region.names)]
    flow = builder.columns(len(cost), cost=-recourse.cost, upper=most_flow, units=recourse.units)
    price = builder.columns(len(low), lower=low, upper=high)
    used, full = (builder.columns(count, upper=1.0, integer=True) for count in (len(cost), len(rows)))
    lower = np.where(recourse.equal, recourse.limit, -np.inf)
    builder.rows((matrix, flow), (-recourse.shift, point), lower=lower, upper=recourse.limit)
    builder.rows((matrix.T, price), upper=cost)
    builder.rows((identity(len(cost)), flow), (-diagonal(most_flow), used), upper=0.0)
    builder.rows((-matrix.T, price), (diagonal(most_loss), used), upper=most_loss - cost)
    builder.rows((identity(len(rows)), price[rows]), (diagonal(most_toll), full), lower=0.0)
    slack = (-sparse.csr_array(matrix[rows]), flow), (recourse.shift[rows], point)
    builder.rows(*slack, (diagonal(most_slack), full), upper=most_slack - recourse.limit[rows])
    solution = solve_exactly(builder.program(-recourse.offset), context)
    if solution.found:
        _climb_from(search, solution.values[point])
    if solution.status != "infeasible":
        search.bound(-solution.bound, "kkt")


def _big_m(most: Array) -> Array:
    """Any larger one is as valid. Rounding must not make it too small, nor be all that there is of it."""
    return np.where(most > 0, np.maximum(most * (1 + EXACT), 1e-2), 0.0)


def _climb_from(search: ConvexSearch, point: Array) -> None:
    """A solver's point may miss the set by its tolerance, so only its prices are kept."""
    inside = point + 1e-5 * (search.region.centre - point)
    search.annealer.climb_from_prices(
        search.annealer.router.prices(inside, search.context.clock.with_grace())[1], search.context.clock.with_grace()
    )


VARIANTS = {"bilinear": bilinear, "kkt": kkt, "product-lp": product_lp, "vertices": vertices}
