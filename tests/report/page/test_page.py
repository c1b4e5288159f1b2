import dataclasses
import html
import json
import os
import re
import shutil
import subprocess

import pandas as pd
import pytest

import robustcap
from robustcap.report.page import rendering as page
from robustcap.report.page.charts import Chart, charts_for, line_figure
from robustcap.results import Answer
from tests.report.samples import AWKWARD, Survey, evaluation, study, wide_answer

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
LISTEN = """<script>
const faults = [];
addEventListener("error", (event) => faults.push(event.message));
addEventListener("unhandledrejection", (event) => faults.push(String(event.reason)));
addEventListener("securitypolicyviolation", (event) => faults.push(event.blockedURI));
</script>"""
LOOK = """<script>
const all = (selector) => [...document.querySelectorAll(selector)];
const markers = () => all("#network .point").length;
addEventListener("load", () => setTimeout(() => {
  const labels = all(".chart text").map((text) => text.textContent);
  const before = markers();
  all(".views button:last-child").forEach((button) => button.click());
  all("#demand .filter").forEach((box) => { box.value = "m999"; box.dispatchEvent(new Event("input")); });
  setTimeout(() => {
    const found = {
      faults, labels, markers: [before, markers()],
      charts: all(".chart").length,
      drawn: all(".chart").filter((chart) => chart.querySelector(".trace path")).length,
      markup: all("main img, main b, header b, main a, .chart text [style*=bold]").length,
      rows: all("#demand tbody tr:not([hidden])").length,
      requests: performance.getEntriesByType("resource").length,
      overflow: document.documentElement.scrollWidth - innerWidth,
    };
    document.body.textContent = "FOUND" + JSON.stringify(found) + "END";
  }, 200);
}, 200));
</script>"""


@pytest.fixture
def browse(tmp_path):
    """Open a result's page in headless Chromium, press its buttons, and say what was there."""
    if not CHROMIUM:
        pytest.skip("Chromium is not installed")

    def look(result):
        path = robustcap.save(result, tmp_path / "report.html")
        start, end = path.read_text("utf-8").replace("<head>", f"<head>{LISTEN}", 1).rsplit("</body>", 1)
        path.write_text(f"{start}{LOOK}</body>{end}", "utf-8")
        flags = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update"
        flags += " disable-sync dump-dom virtual-time-budget=5000 window-size=1200,900"
        flags += " no-sandbox" if hasattr(os, "geteuid") and os.geteuid() == 0 else ""
        arguments = [*(f"--{flag}" for flag in flags.split()), f"--user-data-dir={tmp_path / 'profile'}", path.as_uri()]
        dom = subprocess.run([CHROMIUM, *arguments], capture_output=True, encoding="utf-8", timeout=120).stdout
        found = json.loads(html.unescape(re.search("<body>FOUND(.*)END", dom)[1]))
        assert (found["faults"], found["requests"], found["markup"]) == ([], 0, 0)
        assert found["drawn"] == found["charts"] and found["overflow"] <= 0
        return found

    return look


def test_a_study_draws_every_chart_with_its_names_as_text(browse):
    found = browse(study(**AWKWARD, on_map=True))
    assert found["charts"] == 8
    assert {*AWKWARD.values(), "total of <b>x</b>"} <= set(found["labels"])
    assert found["markers"][1] == found["markers"][0] - 1  # At nominal demand, the depot loses its ring.


def test_a_thousand_markets_draw_and_can_be_searched(browse):
    found = browse(wide_answer(1000, on_map=False))
    assert found["markers"][0] > 1000 and len(found["labels"]) < 200
    assert found["rows"] == 1


def test_an_evaluation_draws(browse):
    found = browse(evaluation(first="<b>x</b>"))
    assert found["charts"] == 3 and "<b>x</b>" in found["labels"]


def sections(result):
    return re.findall(r'<section id="(.*?)">', page.render_page(result))


def test_the_decision_leads_and_the_sections_follow_in_order():
    assert "<h1>Open Depot, and buy capacity there.</h1>" in page.render_page(study())
    assert sections(study()) == [
        "design", "network", "cost", "comparison", "bottlenecks", "unserved", "demand", "projection", "information",
        "progress", "all-tables",
    ]  # fmt: skip


def test_a_failure_explains_itself_and_a_page_without_charts_is_small():
    causes = pd.DataFrame({"cause": ["shortfall"], "name": ["<i>Leeds"], "amount": [30.0]})
    text = page.render_page(Answer(command="flow", status="infeasible", causes=causes))
    assert "This demand cannot be served." in text and "&lt;i&gt;Leeds" in text
    assert len(text) < 20_000


def test_another_kind_of_result_adds_its_own_charts():
    @dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
    class Trial(Survey):
        pass

    @charts_for.register
    def _(trial: Trial):
        lines, costs = line_figure(trial.table, "size", "cost", by="run"), line_figure(trial.table, "size", "cost")
        return [Chart("growth", "Growth", lines), Chart("table", "Costs", costs)]

    table = pd.DataFrame({"size": [1, 2], "cost": [5.0, None], "run": "<b>"})
    trial = Trial(command="trial", status="optimal", table=table, information=study().information)
    assert sections(trial) == ["growth", "table", "information"]
    figures = [json.loads(text) for text in re.findall('"application/json">(.*?)</script>', page.render_page(trial))]
    assert len(figures) == 3
    assert (figures[0][0]["data"][0]["name"], figures[0][0]["data"][0]["y"]) == ("&lt;b&gt;", [5, None])


def test_a_long_table_is_cut_and_says_so(monkeypatch):
    monkeypatch.setattr(page, "MOST_ROWS", 3)
    text = page.render_page(Survey(command="survey", status="optimal", table=pd.DataFrame({"a": range(10)})))
    assert text.count("<td") == 3 and "first part of a table of 10 rows" in text
