"""The commands from end to end, on shipped examples."""

import json
from pathlib import Path

import pytest
from openpyxl import load_workbook

import robustcap
from robustcap.cli import main
from robustcap.cli.running import time_left


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    """Run a command line in a folder that holds two.xlsx and sites.xlsx, and give what it printed."""
    monkeypatch.chdir(tmp_path)

    def run(line, code=0):
        assert main(line.split()) == code, capsys.readouterr()
        out, err = capsys.readouterr()
        return json.loads(out) if "--json" in line else out + err

    run("new two.xlsx --example paper_2_markets")
    run("new sites.xlsx --example zeng_zhao")
    return run


def test_a_template_is_valid_and_is_not_overwritten(run):
    assert "Wrote case.xlsx" in run("new")
    assert "--force" in run("new", code=2)
    run("convert case.xlsx tables")
    assert "The case has no errors." in run("check tables")


def test_a_bad_cell_is_named_and_no_output_is_touched(run):
    run("convert two.xlsx tables")
    Path("tables/constraints.csv").write_text("constraint\ndem_nowhere <= 5\n")
    Path("old.json").write_text("precious")
    (problem,) = run("check tables --json --out old.json", code=2)["problems"]
    assert (problem["table"], problem["row"], problem["column"]) == ("constraints", 2, "constraint")
    assert Path("old.json").read_text() == "precious"


def test_results_about_sets_have_headlines(run):
    assert "The set holds 5.32 bits of information." in run("info two.xlsx --region 0 400 --out i.html --out i.xlsx")
    assert dict(load_workbook("i.xlsx")["settings"].values)["volume"] == pytest.approx(4000)
    assert "The two sets are equal." in run("compare two.xlsx two.xlsx")
    rows = [f"{2000 + n // 12}-{n % 12 + 1:02}-01,{100 + n * 7 % 23},{200 + n * 11 % 31}" for n in range(60)]
    Path("history.csv").write_text("\n".join(["date,a,b", *rows]))
    said = run("fit history.csv --shape box --write set.xlsx")
    assert "Fitted 2 ranges and 0 constraints to 60 periods." in said and "Wrote set.xlsx" in said


def test_the_papers_heuristic_prints_its_steps(run):
    record = run("worst-case two.xlsx --method dv --start 110,90 --json --out dv.html")
    assert (record["status"], record["objective"], record["upper_bound"]) == ("feasible", pytest.approx(12800), None)
    assert record["trace"][0]["demand"] == {"dem_M0_p0": 110, "dem_M1_p0": 90}
    said = run("worst-case two.xlsx --method dv --start 110,90")
    assert "The worst demand found costs 12,800." in said and "Heuristic-DV's steps" in said and "proven" not in said


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("flow two.xlsx --at 110,90", "The least cost for this demand is"),
        ("link two.xlsx --worst-case", "the largest arc cost can be held to 1,333.3"),
        ("bounds two.xlsx", "at least 6,400 and at most 18,000"),
        ("worst-case two.xlsx", "The worst demand costs 12,800."),
        ("solvers", "highs"),
    ],
)
def test_each_answer_reaches_every_output(run, line, words):
    assert words in run(f"{line} --out r.html --out r.xlsx --out r.json")
    assert words in Path("r.html").read_text("utf-8")
    assert words in str([list(sheet.values) for sheet in load_workbook("r.xlsx")])
    assert json.loads(Path("r.json").read_text("utf-8"))["status"] == "optimal"


@pytest.mark.parametrize("recourse", ["full", "affine"])
def test_a_plan_that_is_read_back_has_the_same_worst_case(run, recourse):
    plan = run(f"plan sites.xlsx --recourse {recourse} --out p.xlsx --out p.json --json")
    assert ("policy" in load_workbook("p.xlsx").sheetnames) == (recourse == "affine")
    for name in ("p.xlsx", "p.json"):
        assert run(f"worst-case sites.xlsx --plan {name} --json")["objective"] == pytest.approx(plan["objective"])


def test_a_plan_edited_to_be_too_small_fails_with_its_cause(run):
    assert "this plan costs at most 33,680" in run("plan sites.xlsx --out p.xlsx")
    book = load_workbook("p.xlsx")
    book["plan"]["D2"] = 1
    book.save("p.xlsx")
    said = run("worst-case sites.xlsx --plan p.xlsx --out why.html", code=3)
    assert "cannot be served" in said and "falls short" in said
    assert "falls short" in Path("why.html").read_text("utf-8")


def test_export_writes_a_model(run):
    assert "Wrote m.lp" in run("export sites.xlsx --out m.lp")
    assert "binary" in Path("m.lp").read_text()


def test_the_whole_study_and_its_plan_judged_beside_another(run):
    said = run("solve sites.xlsx --out study.xlsx --out study.html")
    assert all(words in said for words in ("Open F0 and F2", "at most 33,680", "Best cost", "Nominal cost"))
    page = Path("study.html").read_text("utf-8")
    assert all(f'<section id="{topic}">' in page for topic in ("network", "comparison", "projection", "information"))
    run("flow sites.xlsx --at min --out small.json")
    said = run("evaluate sites.xlsx --plan study.xlsx small.json --out judged.html --out judged.xlsx")
    assert "Of 2 plans, “study” has the best guarantee." in said and "“small” cannot serve every demand" in said


def test_a_case_with_nothing_to_decide(run):
    assert "With the network as it is, the worst demand costs 12,800." in run(
        "solve two.xlsx --out s.xlsx --out s.html"
    )
    assert "the cost is at most 12,800." in run("evaluate two.xlsx")
    assert "falls most, by 640" in run("worth two.xlsx --plan s.xlsx --out w.html")


def test_a_generated_case_is_valid(run):
    run("generate g.xlsx --markets 6 --sites --seed 1")
    assert {"item": "markets", "count": 6} in run("check g.xlsx --json")["table"]


def test_a_result_replaces_an_older_one_but_never_a_case(run):
    for _ in range(2):
        assert "Wrote r.xlsx" in run("check two.xlsx --out r.xlsx")
    assert "holds a case" in run("check two.xlsx --out sites.xlsx", code=2)


@pytest.mark.parametrize(("words", "flag"), [("--help", "--version"), ("link --help", "--worst-case")])
def test_help_shows_no_value_beside_a_flag(words, flag, run):
    said = run(words)
    assert flag in said and "<bool>" not in said


def test_the_time_kept_for_writing_grows_with_the_case(run, monkeypatch):
    asked = []
    monkeypatch.setattr("robustcap.cli.running.time_left", lambda *given: asked.append(given[2:]) or time_left(*given))
    run("flow two.xlsx --out a.xlsx")
    run("solve two.xlsx --out a.xlsx")
    case = robustcap.load("two.xlsx")
    rows = len(case.nodes) + len(case.arcs) + 2 * len(case.demands)
    assert asked == [([Path("a.xlsx")], rows), ([Path("a.xlsx")], 2 * rows)]
    for name in ("a.xlsx", "a.html", "a.json"):
        assert time_left(60, 2, [Path(name)], 60_000) < time_left(60, 2, [Path(name)], 60) - 0.5
