import dataclasses
import json
import re

import pandas as pd

from robustcap.report.page import rendering as page
from robustcap.report.page.charts import Chart, charts_for, line_figure
from robustcap.results import Answer
from tests.report.samples import Survey, study, wide_answer


def sections(result):
    return re.findall(r'<section id="(.*?)">', page.render_page(result))


def test_the_decision_leads_and_the_sections_follow_in_order():
    assert "<h1>Open Depot, and buy capacity there.</h1>" in page.render_page(study())
    front, appendix = page.render_page(study()).split('<details id="appendix">')
    front, appendix = (re.findall(r'<section id="(.*?)">', part) for part in (front, appendix))
    leading = ["network", "design", "cost", "unserved", "bottlenecks", "comparison"]
    assert [topic for topic in front if topic in leading] == leading
    assert appendix == ["range", "demand", "projection", "information", "progress", "all-tables"]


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


def test_tables_are_cut_until_the_page_fits_its_limit(monkeypatch):
    answer = wide_answer(300, on_map=False)
    whole = page.render_page(answer)
    monkeypatch.setattr(page, "MOST_BYTES", len(whole.encode()) - 1)
    cut = page.render_page(answer)
    assert len(cut.encode()) <= page.MOST_BYTES
    assert "first part of a table of 320 rows" in cut and "first part" not in whole
