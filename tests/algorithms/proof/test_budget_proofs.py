"""Worst cases and plans under budgets, against every vertex."""

import math
from dataclasses import replace

import numpy as np
import pytest

import robustcap
from robustcap.algorithms.convex.plenty import hard_part
from robustcap.algorithms.proof.branching import split
from robustcap.algorithms.proof.polytope import Polytope
from robustcap.algorithms.proof.price_limits import dualise
from robustcap.algorithms.proof.product_lp import solve_product_lp
from robustcap.case.building.text.expressions import parse_constraint
from robustcap.case.model import Constraint, Supply
from robustcap.formulations.compiled import recourse_of
from robustcap.matrix.builder import identity
from robustcap.uncertainty.region.region import Region
from tests import oracle
from tests.algorithms.proof.test_proof import CONTEXT, assert_proves
from tests.budget_cases import SHAPES, absolute, budget, budget_case, corners, markets, total, under, written_out

SMALL = {"products": 1, "quantities": 3}
THREE = markets([(80, 100, 120), (10, 50, 90), (0, 7, 14)])


def worst_cost(case):
    return max(oracle.least_cost(case, point) for point in corners(case))


@pytest.mark.parametrize("seed", range(len(SHAPES)))
def test_branching_agrees_with_brute_force_on_the_set_and_on_its_hard_part(seed):
    unit, options = [1, 1e7, 1e-5][seed % 3], SMALL | {"must_serve": seed % 4 == 3}
    case, truth = budget_case(seed, unit, **options), unit * worst_cost(budget_case(seed, **options))
    for part in (case, hard_part(case, Region(case)).case):
        assert_proves(robustcap.worst_case(part, method="exact"), truth)


def test_the_halves_of_a_cut_hold_the_worst_case_between_them():
    case = budget_case(2, **SMALL)
    region = Region(case)
    dual = dualise(recourse_of(case, region.high), region, CONTEXT)

    def relaxed(prices, quantities):
        factors = prices.factor, quantities.factor
        return solve_product_lp(*factors, dual.objective(*factors), CONTEXT)

    root = dual.prices, Polytope.of(region)
    moments = relaxed(*root).moments
    moments[0, 1:4] = region.centre
    halves = split(*root, dual.recourse.pricing, moments, 0)
    low, high = sorted(relaxed(prices, quantities.tightened()).bound for prices, quantities in halves)
    assert low < 0.999 * high
    assert high == pytest.approx(worst_cost(case), rel=1e-7)


@pytest.mark.parametrize("method", ["kkt", "product-lp", "vertices", "bilinear"])
def test_the_other_proofs(method):
    if method == "bilinear":
        pytest.importorskip("pyscipopt")
    case = budget_case(4, **SMALL)
    solver = "scip" if method == "bilinear" else "highs"
    assert_proves(robustcap.worst_case(case, method=method, solver=solver), worst_cost(case))


def test_a_ball_beside_a_budget():
    text = "(d0 - 100)^2 + (d1 - 50)^2 <= 400"
    case = under(THREE, budget(THREE.demands, 1.5), Constraint(text, parse_constraint(text, ["d0", "d1"])))
    truth = robustcap.worst_case(written_out(case), gap=1e-6).objective
    assert_proves(robustcap.worst_case(case, method="exact"), truth)


@pytest.mark.parametrize("depth", [0, 8])
def test_helpers_are_never_cut(depth):
    quantities = Polytope.of(
        Region(under(THREE, absolute([({"d0": 1.0, "d1": -1.0}, 10.0), ({"d2": 1.0}, 7.0)], 99.0)))
    )
    prices = Polytope(identity(3), np.ones(3), np.full(3, -np.inf), np.ones(3), np.ones(3))
    for _, half in split(prices, quantities, identity(3), np.random.default_rng(0).random((4, 6)), depth):
        assert (half.upper[3:] == quantities.upper[3:]).all()
        assert not half.rows[len(quantities.limits) :, 3:].nnz
        assert len(half.limits) > len(quantities.limits) or (half.upper - half.lower)[1] == 40


@pytest.mark.parametrize("seed", [1, 5])
def test_plans_and_policies_are_those_of_the_faces_written_out(seed):
    case = budget_case(seed, sites=True, **SMALL)
    assert robustcap.plan(case).objective == pytest.approx(oracle.best_plan(case, corners(case)), rel=2e-4)
    for recourse in ("static", "affine"):
        plan, plain = (robustcap.plan(each, recourse=recourse) for each in (case, written_out(case)))
        assert plan.objective == pytest.approx(plain.objective, rel=2e-4)
        assert set(plan.policy.quantity.dropna()) <= {"", *(quantity.name for quantity in case.quantities)}


def test_the_hard_part_keeps_high_demand_and_low_supply():
    case = replace(THREE, supplies=(Supply(name="s", node="S", min=200, nominal=300, max=350),))
    part = hard_part(case := under(case, budget(case.quantities, 2)), Region(case))
    assert np.array([part.low, part.high]) == pytest.approx(np.array([[100, 50, 7, 200], [120, 90, 14, 300]]))
    assert len(part.program.cost) == 4


@pytest.mark.parametrize(
    ("other", "low"),
    [
        (total(THREE.demands[:2], -math.inf, 1.0), [80, 10, 7]),
        (total(THREE.demands[:2], 0.9, math.inf), [100, 50, 7]),
        (total(THREE.demands[:2], -math.inf, 2.0), [100, 50, 7]),
        (absolute([({"d0": 1.0, "d1": -1.0}, 50.0), ({"d2": 1.0}, 5.0)], 70.0), [80, 10, 5]),
    ],
)
def test_the_hard_part_keeps_a_low_demand_that_makes_room_for_others(other, low):
    case = under(THREE, budget(THREE.demands, 2), other)
    assert hard_part(case, Region(case)).low == pytest.approx(low)


def test_the_hard_part_is_the_whole_set_where_goods_earn_money():
    case = replace(THREE, arcs=(replace(THREE.arcs[0], unit_cost=-9.0), *THREE.arcs[1:]))
    region = Region(case := under(case, budget(case.demands, 1)))
    assert hard_part(case, region) is region
    assert robustcap.worst_case(case, method="exact").demand.tolist() == pytest.approx([80, 50, 7])
