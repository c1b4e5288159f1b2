"""Files written in format 1. They stay as they are: every later release must open them whole."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

import robustcap
from tests.random_cases import case_of

STORED = Path(__file__).with_name("format_1")


@pytest.mark.parametrize("name", ["plan.json", "plan.xlsx"])
def test_a_stored_plan_keeps_its_sites_capacities_and_policy(example, name):
    stored = json.loads((STORED / "plan.json").read_text())
    answer = robustcap.worst_case(example("zeng_zhao"), plan=STORED / name)
    assert (answer.method, list(answer.open)) == ("policy", stored["open"])
    assert answer.capacities.to_dict() == pytest.approx(stored["capacities"])
    assert answer.objective == pytest.approx(stored["objective"])


def test_results_keep_every_key_that_they_had(example, tmp_path):
    stored = json.loads((STORED / "plan.json").read_text())
    robustcap.save(robustcap.plan(example("zeng_zhao"), recourse="static"), tmp_path / "plan.json")
    written = json.loads((tmp_path / "plan.json").read_text())
    assert stored.keys() <= written.keys()
    for table in ("flows", "loads", "markets", "costs", "policy"):
        assert stored[table][0].keys() <= written[table][0].keys()


@pytest.mark.parametrize("suffix", [".json", ".xlsx"])
def test_a_capacity_that_cbc_cut_to_eight_digits_is_still_enough(tmp_path, suffix):
    case = case_of(
        nodes="node,kind,capacity_cost; S,supplier,2; A,market,",
        arcs="from,to,unit_cost; S,A,1",
        demand="market,min,max; A,0,2000",
        constraints="constraint; 3 * dem_A <= 4000",
    )
    plan, path = robustcap.plan(case), tmp_path / f"plan{suffix}"
    plan = replace(plan, capacities=plan.capacities.round(4), loads=plan.loads.round(4))
    for solver, status in (("highs", "infeasible"), ("cbc", "optimal")):
        robustcap.save(replace(plan, solver=solver), path)
        answer = robustcap.worst_case(case, plan=path)
        assert answer.status == status
    assert answer.objective == pytest.approx(4000)
