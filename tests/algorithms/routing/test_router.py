from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from robustcap.algorithms.context import Context
from robustcap.algorithms.routing.known_demand import priced_routing
from robustcap.algorithms.routing.router import Router
from robustcap.backends.highs import Highs
from robustcap.clock import Clock, OutOfTime
from robustcap.formulations.compiled import recourse_of
from robustcap.uncertainty.region.region import Region
from tests.random_cases import case_of


def test_prices_are_read_inside_the_set_where_capacity_is_exactly_enough():
    names = [f"M{j}" for j in range(8)]
    case = case_of(
        nodes="node,kind,capacity; Near,supplier,15; Far,supplier,5; " + "; ".join(f"{m},market," for m in names),
        arcs="from,to,unit_cost; " + "; ".join(f"Near,{m},1; Far,{m},4" for m in names),
        demand="market,min,max; " + "; ".join(f"{m},0,20" for m in names),
        constraints="constraint; sum(dem_*) <= 20",
    )
    region, asked = Region(case), []
    router = Router(recourse_of(case, region.high), Highs(), region.centre)
    estimate = router.estimate
    router.estimate = lambda point, *rest, **options: asked.append(point.sum()) or estimate(point, *rest, **options)
    cost, prices = router.prices(np.r_[20.0, np.zeros(7)], Clock())
    assert cost == pytest.approx(15 + 4 * 5)
    assert prices == pytest.approx(np.full(8, 4.0))
    assert max(asked) < 20


def test_a_capacity_is_put_back_when_time_runs_out_while_it_is_priced():
    case = case_of(
        nodes="node,kind,capacity; Near,supplier,20; Far,supplier,; Town,market,",
        arcs="from,to,unit_cost; Near,Town,1; Far,Town,4",
        demand="market,nominal; Town,20",
    )
    point = np.array([20.0])
    router = Router(recourse_of(case, point), Highs(), point)
    estimate, limits, tried = router.estimate, router.session.program.row_upper, []

    def late(*arguments):
        if limits[~router.recourse.equal].max() > 20:
            tried.append(True)
            raise OutOfTime
        return estimate(*arguments)

    router.estimate = late
    router.solve = partial(dearly, router.solve, router.recourse.equal)
    priced_routing(case, router, point, Context(Highs()))
    assert tried
    assert limits[~router.recourse.equal].tolist() == [20]


def dearly(solve, equal, *arguments):
    """At the kink, the duals that go with a little more demand."""
    return replace(solve(*arguments), duals=np.where(equal, 4.0, -3.0))
