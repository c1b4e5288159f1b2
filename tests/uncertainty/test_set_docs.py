"""The manual's worked example, run as it is printed."""

import json
import re
import shlex
from pathlib import Path

import pytest

from robustcap.cli import main

MANUAL = (Path(__file__).parents[2] / "docs" / "reference" / "uncertainty-sets.md").read_text(encoding="utf-8")
FITTING, PLANNING = re.findall(r"```sh\n(.*?)```", MANUAL, re.DOTALL)


@pytest.fixture
def run(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    exec(re.findall(r"```python\n(.*?)```", MANUAL, re.DOTALL)[0], {})

    def run(lines):
        records = {}
        for _, command, *arguments in map(shlex.split, lines):
            assert main([command, *arguments, "--json"]) == 0
            records[command] = json.loads(capfd.readouterr().out)
        return records

    return run


def test_the_history_is_fitted_and_the_set_examined(run):
    records = run(FITTING.splitlines())
    assert records["fit"]["held_out_coverage"] >= 0.9
    assert records["fit"]["bits"] > 1
    assert (records["info"]["status"], records["info"]["dimension"]) == ("optimal", 3)
    assert records["compare"]["relation"] == "overlaps"
    assert [row["clipped"] for row in records["equivalent"]["sets"]] == [False] * 3


def test_the_plan_serves_the_history_within_its_guarantee(run):
    records = run([*FITTING.splitlines()[:2], *PLANNING.splitlines()])
    inside = [row for row in records["evaluate"]["replay"] if row["in_set"]]
    assert len(inside) >= 0.9 * 60
    assert max(row["unserved"] for row in inside) == pytest.approx(0, abs=1e-6)
    assert max(row["cost"] for row in inside) <= records["plan"]["objective"] * (1 + 1e-6)
