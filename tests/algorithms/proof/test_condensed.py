"""The proof for many demands and few bottlenecks, made to run on cases small enough for brute force."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

import robustcap
from robustcap.algorithms.context import Context
from robustcap.algorithms.proof import condensing, tree
from robustcap.algorithms.proof.condensed_branch import CondensedBranch
from robustcap.algorithms.proof.condensing import Condensed
from robustcap.algorithms.proof.inverse import Inverse
from robustcap.algorithms.proof.merging import Merged
from robustcap.algorithms.proof.polytope import Polytope
from robustcap.algorithms.proof.price_limits import dualise
from robustcap.backends.highs import Highs
from robustcap.formulations.compiled import recourse_of
from robustcap.matrix.builder import identity
from robustcap.uncertainty.region.region import Region
from tests import oracle
from tests.budget_cases import budget_case
from tests.random_cases import in_other_units, random_case

CONTEXT = Context(Highs())


def root_of(case, monkeypatch, clusters):
    monkeypatch.setattr(condensing, "_DEMANDS_FOR_A_TOLL", 1e-9)
    monkeypatch.setattr(condensing, "_MOST_CLUSTERS", clusters)
    region = Region(case)
    problem = Condensed.of(dualise(recourse_of(case, region.high), region, CONTEXT), region, Polytope.of(region))
    return problem and CondensedBranch.root(problem, np.inf)


@pytest.mark.parametrize("seeds", np.arange(18).reshape(3, 6))
def test_the_bound_holds_however_early_it_is_read(seeds, monkeypatch):
    gaps = []
    for seed in map(int, seeds):
        case = in_other_units(random_case(seed, scale=[1, 1e6, 1e-5][seed % 3]), [1, 1e4][seed % 2])
        if root := root_of(case, monkeypatch, clusters=1 + seed % 3):
            truth, branches = oracle.worst_cost(case), [root]
            while len(branches) < 4 and (bound := max(b.bound for b in branches)) > truth + 1e-4 * abs(truth):
                branches.sort(key=lambda branch: branch.bound)
                branches += branches.pop().work(CONTEXT, truth, 0.0)
                assert max(branch.bound for branch in branches) >= truth - 1e-9 * abs(truth)
            gaps.append((bound - truth) / abs(truth))
    assert max(gaps) < 2


@pytest.mark.parametrize("seed", [0, 3, 5])
def test_the_bound_holds_under_budgets_of_deviations(seed, monkeypatch):
    case = budget_case(seed)
    (branch,) = root_of(case, monkeypatch, clusters=2).work(CONTEXT, -np.inf, 0.0)
    assert robustcap.worst_case(case, method="vertices").lower_bound <= branch.bound < np.inf


def test_demand_that_is_mostly_uncertain_is_not_condensed():
    case = robustcap.generate(family="national", markets=60, products=3).case
    for lowest, expected in ((0.7, True), (0.1, False)):
        demands = tuple(replace(demand, min=lowest * demand.nominal) for demand in case.demands)
        region = Region(replace(case, demands=demands))
        dual = dualise(recourse_of(region.case, region.high), region, CONTEXT)
        assert bool(Condensed.of(dual, region, Polytope.of(region), 0.4)) is expected


def test_it_closes_on_what_the_whole_relaxation_proves(monkeypatch):
    case = robustcap.generate(family="national", markets=30, products=3, seed=1).case
    whole = robustcap.worst_case(case, method="exact", gap=1e-3)
    monkeypatch.setattr(tree, "CONDENSED_FROM", 0)
    monkeypatch.setattr(tree, "WholeBranch", None)
    monkeypatch.setattr(condensing, "_DEMANDS_FOR_A_TOLL", 1)
    condensed = robustcap.worst_case(case, method="exact", gap=5e-3)
    assert condensed.status == whole.status == "optimal"
    assert whole.lower_bound <= condensed.upper_bound <= 1.006 * whole.upper_bound


@pytest.mark.parametrize("seed", range(5))
def test_merging_keeps_every_point_and_its_objective(seed):
    random, count = np.random.default_rng(seed), 60
    kind, lower = random.integers(4, size=count), random.uniform(-1, 5, count)
    upper, rows = lower + random.integers(0, 4, count), random.integers(0, 3, (3, 4))[:, kind]
    objective = np.c_[random.normal(size=3), np.r_[[random.normal(size=count)], random.normal(size=(2, 4))[:, kind]]]
    point, prices, same = random.uniform(lower, upper), np.r_[1.0, random.normal(size=2)], identity(count + 1)
    whole = Polytope(sparse.csr_array(rows), rows @ point, lower, upper, upper, (), same, same)
    merged = Merged.of(whole, sparse.csr_array(objective), random.normal(size=2), random.normal(size=3))
    image, few = merged.shares @ (point - lower), merged.quantities
    assert len(image) <= 12
    assert (image >= 0).all() and (image <= few.upper + 1e-12).all()
    assert few.rows @ image == pytest.approx(few.limits)
    assert prices @ merged.objective @ np.r_[1.0, image] == pytest.approx(prices @ objective @ np.r_[1.0, point])


def test_a_diagonal_and_a_few_columns_invert_a_factor():
    random, count = np.random.default_rng(0), 400
    ones, long = np.ones((count, 1)), random.random((5, count + 1))
    slacks = np.r_[np.c_[ones, np.eye(count)], np.c_[ones, -np.eye(count)], long]
    inverse, block = Inverse.of(sparse.csr_array(slacks)), random.normal(size=(count + 1, 3))
    assert inverse.work < count
    assert inverse @ block == pytest.approx(np.linalg.solve(slacks.T @ slacks, block))
