"""Any result as one HTML page that needs no network."""

import json
from dataclasses import dataclass, field
from importlib.resources import files
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from robustcap import __version__
from robustcap.io.results.result_json import plain
from robustcap.io.results.result_tables import result_tables
from robustcap.report.page.answer_charts import answer_charts, information_charts
from robustcap.report.page.charts import Chart, charts_for
from robustcap.report.page.evaluation_charts import evaluation_charts
from robustcap.report.text.numbers import counted, number
from robustcap.report.text.summary import Summary, label, table_text
from robustcap.report.text.voice import NET_OF_REVENUE, Voice
from robustcap.report.text.wording import summarise
from robustcap.results import RESULT_FORMAT, Answer, Evaluation, Result

MOST_ROWS, MOST_COLUMNS = 1500, 40
_ORDER = (
    "causes", "design", "happens", "network", "sources", "cost", "periods", "comparison", "losses", "bottlenecks",
    "production", "unserved", "demand", "projection", "steps", "information", "progress",
)  # fmt: skip
"""The order of an answer's sections."""

charts_for.register(Answer, answer_charts)
charts_for.register(Evaluation, evaluation_charts)


@dataclass(frozen=True)
class _Table:
    header: list[tuple[str, bool]]
    rows: list[list[str]]
    size: str
    cut: bool


@dataclass
class _Section:
    topic: str
    heading: str
    text: str = ""
    table: _Table | None = None
    charts: list[Chart] = field(default_factory=list)

    @property
    def frames(self) -> list[list[Chart]]:
        """The charts, with those that are views of one thing together."""
        views = [chart for chart in self.charts if chart.view]
        return ([views] if views else []) + [[chart] for chart in self.charts if not chart.view]


def render_page(result: Result) -> str:
    summary = summarise(result)
    sections = _sections(result, summary)
    shown = {section.topic for section in sections if section.table} if not isinstance(result, Answer) else set()
    tables = {label(name): _table(table) for name, table in result_tables(result).items() if name not in shown}
    environment = Environment(
        loader=PackageLoader("robustcap.report.page", "assets"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"figures_json": _figures_json, "label": label}
    plotly = files("plotly") / "package_data" / "plotly.min.js"
    return environment.get_template("report.html").render(
        result=result,
        summary=summary,
        sections=sections,
        tables=tables,
        about_tables=Voice(result.case)("", NET_OF_REVENUE),
        facts=_facts(result),
        version=__version__,
        format=RESULT_FORMAT,
        plotly=plotly.read_text(encoding="utf-8") if any(section.charts for section in sections) else "",
    )


def _sections(result: Result, summary: Summary) -> list[_Section]:
    sections = {
        f.topic: _Section(
            f.topic, f.heading or label(result.command), f.text, None if f.table is None else _table(f.table)
        )
        for f in summary.findings
    }
    charted: dict[str, _Section] = {}
    for chart in (*charts_for(result), *information_charts(result)):
        (
            sections.get(chart.topic) or charted.setdefault(chart.topic, _Section(chart.topic, chart.title))
        ).charts.append(chart)
    ordered = [*charted.values(), *sections.values()]
    if isinstance(result, Answer):
        ordered.sort(key=lambda section: _ORDER.index(section.topic) if section.topic in _ORDER else len(_ORDER))
    return ordered


def _table(table: pd.DataFrame) -> _Table:
    header, rows = table_text(table.iloc[:, :MOST_COLUMNS], MOST_ROWS)
    return _Table(header, rows, counted(len(table), "row"), len(table) > MOST_ROWS or table.shape[1] > MOST_COLUMNS)


def _figures_json(charts: list[Chart]) -> str:
    """JSON that is safe inside a script element, where only `<` can end it or open a comment."""
    figures: Any = plain([chart.figure for chart in charts])
    return json.dumps(figures, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")


def _facts(result: Result) -> list[str]:
    facts = []
    if case := result.case:
        sizes = {"node": case.nodes, "arc": case.arcs, "product": case.weights, "demand": case.demands}
        facts.append(", ".join(counted(len(items), noun) for noun, items in sizes.items()))
    facts += [f"{name} {value}" for name in ("method", "solver") if (value := getattr(result, name, None))]
    facts += [] if result.seconds is None else [f"{number(result.seconds, 2)} s"]
    return [*facts, f"status {result.status}"]
