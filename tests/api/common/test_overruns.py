"""Time is blamed for a loose bound when it ran out, and only then."""

import time
from dataclasses import replace
from types import SimpleNamespace

import pytest

from robustcap import clock
from robustcap.api.common import overruns
from robustcap.api.common.job import Job
from robustcap.report.page.rendering import render_page
from robustcap.report.text.front_sheet import summary_rows
from robustcap.report.text.wording import summarise
from robustcap.results import Answer, Bounds
from tests.report.samples import evaluation, study

LOOSE = {"status": "feasible", "objective": 1250.0, "lower_bound": 1000.0, "upper_bound": 1250.0, "gap": 0.2}


@pytest.fixture
def finish(monkeypatch):
    """Finish a job of 100 s whose one step had `share` of the time, and took `seconds`."""
    now = [0.0]
    for module in (clock, overruns):
        monkeypatch.setattr(module, "time", SimpleNamespace(**vars(time) | {"monotonic": lambda: now[0]}))

    def finish(result, share, seconds, interrupt=False):
        job = Job(study().case, time_limit=100)
        assert job.context.step(share).clock.left > 0
        now[0] += seconds
        if interrupt:
            job.clock.stop()
        return job.finish(result)

    return finish


def test_a_step_that_ran_out_is_blamed_wherever_the_bound_is_shown(finish):
    result = finish(study(**LOOSE), 0.65, 66)
    summary = summarise(result)
    assert result.out_of_time == ("objective",) and "--time-limit" in result.notes[0]
    assert "Time ran out" in summary.guarantee
    assert [figure.label for figure in summary.figures if "time ran out" in figure.remark] == ["Guarantee", "Gap"]
    assert result.notes[0] in [row.text for row in summary_rows(result)][:4] and result.notes[0] in render_page(result)


@pytest.mark.parametrize(
    ("result", "share", "seconds"),
    [
        (study(**LOOSE), 0.65, 55),
        (study(**LOOSE), 0.1, 11),
        (study(), 1.0, 100),
        (Answer(command="worst-case", status="feasible", method="dv", objective=1.0), 1.0, 2),
    ],
)
def test_time_is_not_blamed_otherwise(finish, result, share, seconds):
    result = finish(result, share, seconds)
    assert (result.out_of_time, result.notes) == (None, ())


def test_a_heuristic_and_an_interrupt_are_told_apart(finish):
    heuristic = finish(Answer(command="worst-case", status="feasible", method="anneal", objective=1.0), 1.0, 100)
    assert heuristic.out_of_time is None and "before the search ended" in heuristic.notes[0]
    interrupted = finish(study(**LOOSE), 1.0, 60, interrupt=True)
    assert interrupted.out_of_time is None and "interrupted" in interrupted.notes[0]


def test_side_tables_of_a_proven_study(finish):
    proven = study()
    loose = {
        "comparison": proven.comparison.assign(worst_bound=[1200, None], servable=[True, None]).astype(
            {"worst_bound": float}
        ),
        "information": proven.information.assign(upper_bound=[1700.0, 1200.0]),
    }
    summary = summarise(finish(study(**loose), 0.1, 11))
    assert [f.topic for f in summary.findings if "Time ran out" in f.text] == ["comparison", "information"]
    assert "Time ran out" not in summary.guarantee
    near = proven.information.assign(upper_bound=[1601.0, 1200.0])
    assert finish(study(information=near), 0.1, 11).out_of_time is None


def test_evaluations_and_bounds(finish):
    judged = replace(evaluation(), status="feasible", ensemble_worst=1100.0)
    summary = summarise(finish(judged, 0.2, 21))
    assert "Time ran out" in summary.findings[0].text and "Time ran out" in summary.findings[1].text
    settled = {"lower_bound": 5.0, "upper_bound": 5.0, "gap": 0.0, "min_min": 5.0, "max_max": 9.0}
    assert finish(Bounds(command="bounds", status="feasible", **settled), 1.0, 100).out_of_time == ("max_max",)
