"""The other ways to get a guarantee. Each prints a line of JSON whenever it has a better one.

    python -m benchmarks.peers rsome|textbook CASE [SECONDS]

They take cases like the generated ones: linear costs and constraints, and a shortage cost on every demand.
"""

import json
import math
import sys
import time
from functools import partial

import numpy as np
from rsome import ro
from scipy import optimize

import robustcap
from robustcap.algorithms.context import Context
from robustcap.algorithms.planning.master import propose
from robustcap.algorithms.worst_case import worst_case
from robustcap.backends.highs import Highs
from robustcap.clock import Clock
from robustcap.formulations.compiled import stages_of
from robustcap.formulations.location import location_model
from robustcap.network.derived import built
from robustcap.uncertainty.region.region import Region


def rsome(case: robustcap.Case, seconds: float) -> None:
    """Affine decision rules on RSOME's default solver, which is SciPy's HiGHS."""
    # RSOME leaves the choice of LP method to SciPy. Its interior-point method is several times faster here.
    optimize.linprog = partial(optimize.linprog, method="highs-ipm")
    region = Region(case)
    if region.budgets or region.balls:
        raise SystemExit("The RSOME model takes linear constraints only.")
    stages = stages_of(case, region.high, location_model(linking="weak"))
    recourse, design, started = stages.recourse, stages.design, time.perf_counter()
    model = ro.Model()
    demand, routing = model.rvar(len(region.names)), model.ldr(len(recourse.cost))
    routing.adapt(demand)
    rows, above, below = region.matrix.toarray(), np.isfinite(region.row_upper), np.isfinite(region.row_lower)
    limits = [demand >= region.lower, demand <= region.upper, rows[above] @ demand <= region.row_upper[above]]
    limits += [rows[below] @ demand >= region.row_lower[below]] if below.any() else []
    cost, equal = recourse.cost @ routing + recourse.offset, recourse.equal
    matrix, shift, provided = recourse.matrix.toarray(), recourse.shift.toarray(), recourse.limit[~equal]
    if case.has_design:
        chosen = model.dvar(len(design.cost), "".join("B" if binary else "C" for binary in design.integer))
        model.st(chosen >= 0, chosen <= design.upper, design.matrix.toarray() @ chosen <= design.row_upper)
        cost, provided = cost + design.cost @ chosen, provided + stages.provides.toarray()[~equal] @ chosen
    model.minmax(cost, limits)
    model.st(routing >= 0, matrix[equal] @ routing == shift[equal] @ demand, matrix[~equal] @ routing <= provided)
    model.solve(display=False)
    print(json.dumps({"upper_bound": model.get(), "seconds": time.perf_counter() - started}))


def textbook(case: robustcap.Case, seconds: float) -> None:
    """Zeng and Zhao's algorithm with a KKT subproblem, each of which may take a quarter of the time."""
    region, context = Region(case), Context(Highs(), Clock(seconds - 2))
    stages, scenarios, best = stages_of(case, region.high, location_model(linking="weak")), [region.centre], math.inf
    while not context.clock.expired:
        proposal = propose(stages, scenarios, context)
        if proposal.status != "optimal" or context.closed(proposal.bound, best):
            return
        worst = worst_case(built(case, proposal.design), region, context.step(at_most=seconds / 4), "kkt")
        scenarios.append(worst.point)
        if worst.upper < best:
            best = worst.upper
            print(json.dumps({"upper_bound": best, "seconds": context.clock.elapsed}), flush=True)


if __name__ == "__main__":
    method, path, *limit = sys.argv[1:]
    {"rsome": rsome, "textbook": textbook}[method](robustcap.load(path), float(limit[0]) if limit else 60.0)
