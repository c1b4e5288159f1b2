import typing

import pytest

import robustcap
from benchmarks.families import must_serve, with_recipes
from robustcap.cli.files import Family
from robustcap.network.generator.families import FAMILIES


@pytest.mark.parametrize("uncertainty", ["general", "budget"])
@pytest.mark.parametrize(("markets", "products"), [(1, 1), (2, 3), (30, 1)])
def test_generated_cases_are_sound(markets, products, uncertainty):
    case = robustcap.generate(markets=markets, products=products, uncertainty=uncertainty, sites=markets > 1).case
    assert len(case.demands) == markets * products
    assert not [note for note in robustcap.check(case).notes if "outside" in note or "reach" in note]


def test_a_seed_gives_one_case_and_it_reads_back(tmp_path):
    made = robustcap.generate(tmp_path / "case.xlsx", markets=9, seed=3).case
    assert robustcap.load(tmp_path / "case.xlsx") == made == robustcap.generate(markets=9, seed=3).case
    assert made.demands != robustcap.generate(markets=9, seed=4).case.demands
    with pytest.raises(robustcap.InputError, match="--force"):
        robustcap.generate(tmp_path / "case.xlsx")


def test_the_families_differ_as_named():
    tight, loose, dense = (
        robustcap.generate(**family).case for family in ({}, {"capacity": "loose"}, {"arcs": "dense"})
    )
    assert (
        robustcap.flow(loose, at="max").markets.unserved.sum() < robustcap.flow(tight, at="max").markets.unserved.sum()
    )
    assert len(dense.arcs) > 2 * len(tight.arcs)


@pytest.mark.parametrize("family", typing.get_args(Family)[1:])
def test_each_family_is_seeded_and_can_be_served(family, tmp_path):
    case = robustcap.generate(tmp_path / "case", family=family, markets=4, seed=1).case
    assert robustcap.load(tmp_path / "case") == case == robustcap.generate(family=family, markets=4, seed=1).case
    assert case.nodes + case.arcs != (other := robustcap.generate(family=family, markets=4).case).nodes + other.arcs
    assert not case.warnings
    assert robustcap.flow(case, at="max").status == "optimal"


def test_the_command_offers_every_family():
    assert typing.get_args(Family) == tuple(FAMILIES)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"family": "moon"}, "Choose one of echelons, national"),
        ({"family": "hose", "products": 2}, "takes no --products"),
        ({"family": "hose", "markets": 2}, "from 3 to 1,000"),
        ({"family": "budget", "markets": 800}, "640,000 lanes"),
    ],
)
def test_what_a_family_cannot_make_is_refused(options, message):
    with pytest.raises(robustcap.InputError, match=message):
        robustcap.generate(**options)


def test_the_variants_of_a_national_case():
    case = robustcap.generate(family="national", markets=3, products=2).case
    served = must_serve(case)
    assert all(demand.shortage_cost is None for demand in served.demands)
    assert robustcap.worst_case(served, method="vertices").status == "optimal"
    flows = robustcap.flow(with_recipes(served)).flows.groupby("product").quantity.sum()
    nominal = sum(demand.nominal * case.weights[demand.product] for demand in case.demands)
    assert flows.filter(like="part").sum() == pytest.approx(3 * nominal)
