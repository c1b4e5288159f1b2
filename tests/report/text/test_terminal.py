import dataclasses
import io
import re

import pandas as pd
import pytest
from rich.console import Console

from robustcap.case.unread import unread
from robustcap.errors import Problem
from robustcap.report.text.progress import status_line
from robustcap.report.text.terminal import show
from robustcap.report.text.wording import summarise
from robustcap.results import Answer, Bounds, Link, Listing
from tests.report.samples import AWKWARD, Survey, evaluation, study, wide_answer


def printed(result, width=120):
    console = Console(file=io.StringIO(), width=width)
    show(result, console)
    return re.sub(" +", " ", console.file.getvalue())


def test_a_study_says_what_a_planner_asks():
    text = printed(study(notes=("A caveat.",)))
    for expected in (
        "Open Depot, and buy capacity there.",
        "this plan costs at most 1,200 EUR. No plan can guarantee less (proven).",
        "Best cost 780 EUR",
        "Nominal cost 980 EUR",
        "Leave Spare closed.",
        "80 EUR more",
        "saves at least 200 EUR",
        "250 units, 25% above nominal",
        "East 150 100 50 150",
        "One more unit at Depot would save 7 EUR, before the cost of buying it.",
        "10 units (4%) in 1 market",
        "A caveat.",
    ):
        assert expected in text


@pytest.mark.parametrize("command", ["flow", "link", "worst-case", "solve"])
@pytest.mark.parametrize(
    ("status", "lower", "upper"),
    [("feasible", 1100, 1200), ("feasible", 1200, None), ("feasible", 1200, 1200), ("optimal", None, None)],
)
def test_nothing_is_called_proven_unless_status_and_bounds_say_so(command, status, lower, upper):
    fields = {"command": command, "status": status, "objective": 1200, "lower_bound": lower, "upper_bound": upper}
    make = study if command == "solve" else Answer
    assert not re.search("proven|optimal", printed(make(**fields)))
    assert "proven" in printed(make(**fields | {"status": "optimal", "lower_bound": 1200, "upper_bound": 1200}))


def test_an_unfinished_plan_keeps_its_guarantee_apart_from_the_worst_found():
    text = printed(study(status="feasible", objective=1250, lower_bound=1000, upper_bound=1250))
    assert "at most 1,250 EUR. A better one may exist, but no plan can guarantee less than 1,000 EUR." in text
    assert all(figure in text for figure in ("Worst cost 1,200 EUR", "Guarantee 1,250 EUR", "Gap 20%"))


def test_a_loose_gap_and_a_restricted_recourse_qualify_the_claim():
    text = printed(study(recourse="affine", lower_bound=1140))
    assert "No plan with affine routing can guarantee less (proven to within 5%)." in text


def test_a_nominal_plan_that_fails_is_said_to():
    comparison = study().comparison.assign(servable=[True, False])
    assert "cannot serve every demand" in printed(study(comparison=comparison, robustness_saving=None))
    assert "cannot serve" not in printed(study(comparison=comparison.assign(servable=[True, None])))


def test_a_failure_gives_its_causes():
    causes = pd.DataFrame(
        [("shortfall", "Leeds", 30.0), ("no_route", "York", None)], columns=["cause", "name", "amount"]
    )
    text = printed(Answer(command="flow", status="infeasible", causes=causes, demand=pd.Series({"dem_Leeds": 80.0})))
    assert all(words in text for words in ("cannot be served", "shortfall Leeds 30", "no route York", "dem_Leeds 80"))


def test_the_other_kinds_of_result():
    assert "at least 10 and at most 25" in printed(Bounds(command="bounds", status="optimal", min_min=10, max_max=25))
    assert "may be narrower" in printed(Bounds(command="bounds", status="feasible", min_min=10))
    assert "held to 85%" in printed(Link(command="link", status="feasible", measure="utilisation", objective=0.85))
    assert "Of 2 plans, “robust” has the best guarantee." in printed(evaluation())
    assert "Volume 12.5" in printed(Survey(command="survey", status="optimal"))


def test_a_wide_table_is_turned_on_its_side_in_a_narrow_terminal():
    assert "capacity 240 200" in printed(evaluation(), width=40)


def test_warnings_about_the_case_are_shown_once():
    warning = Problem("capcity looks like capacity.", "arcs")
    case = dataclasses.replace(study().case, warnings=(warning,))
    assert [printed(study(case=case, notes=notes)).count("capcity") for notes in ((), (str(warning),))] == [1, 1]


def test_names_are_neither_markup_nor_terminal_codes():
    text = printed(study(**AWKWARD | {"site": ":smile: \x1b[2J[/bold]"}))
    assert "[red]001[/]" in text and "Open :smile: [2J[/bold]" in text


def test_a_thousand_markets_fit_on_a_screen():
    lines = printed(wide_answer(1000, on_map=False), width=80).splitlines()
    assert len(lines) < 25
    assert " ... and 995 more" in lines


def test_the_live_line():
    assert status_line(None, None, 2.0, 60) == "Working | 58 s left"
    assert status_line(90, 100, 61.0, 60).startswith("at least 90, at most 100, gap 10% | 0 s left")
    assert status_line(90, float("inf"), 5.0, None).startswith("at least 90 | 5 s")


def test_a_headline_counts_the_candidates_that_it_cannot_name():
    text = printed(study(case=None, open=tuple(f"W{n}" for n in range(12)), capacities=None))
    assert "Open all 12 candidates." in text and "W10 and W11." in text


def test_sites_that_go_with_the_worst_demand_are_not_given_as_advice():
    worst = printed(Answer(command="worst-case", status="optimal", objective=5, open=("Lyon",)))
    assert "At the worst demand, Lyon is open." in worst and "Open Lyon" not in worst
    assert "Open Lyon." in printed(Answer(command="flow", status="optimal", objective=5, open=("Lyon",)))


def test_a_check_points_to_its_warnings():
    assert "no errors." in printed(Listing(command="check", status="optimal"))
    assert "but see the 2 warnings." in printed(Listing(command="check", status="optimal", notes=("a", "b")))


@pytest.mark.parametrize(("high", "shown"), [(1.5, False), (1.7, True)])
def test_exact_bits_are_shown_without_an_interval(high, shown):
    table = pd.DataFrame({"bits": [1.5], "bits_low": [1.5], "bits_high": [high]})
    assert ("bits high" in printed(Listing(command="info", status="optimal", table=table))) == shown


def test_figures_say_what_they_rest_on():
    assert "Sites and capacities stay as planned." in printed(study())
    assert "only observed may be wider" in printed(evaluation())


def test_what_was_not_read_stands_right_below_the_headline():
    skipped = unread("sheet", '"minutes"', Problem("", "minutes"))
    lines = printed(study(case=dataclasses.replace(study().case, warnings=(skipped,)), notes=("A caveat.",))).split(
        "\n"
    )
    assert lines[4].startswith('Not read: sheet "minutes".') and lines[5] == "A caveat."


def test_much_unserved_demand_is_in_the_headline():
    assert "goes unserved" not in summarise(study()).headline
    short = study(markets=study().markets.assign(unserved=[100.0, 0.0]))
    assert summarise(short).headline.endswith("there. 40% of the worst demand goes unserved.")
    judged = dataclasses.replace(evaluation(), case=study().case)
    assert summarise(judged).headline.endswith("As much as 50 units can go unserved under “today”.")
