"""Any result as one HTML page that needs no network."""

import html
import json
from dataclasses import dataclass, field
from importlib.resources import files
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from robustcap import __version__
from robustcap.io.results.result_json import plain
from robustcap.io.results.result_tables import result_tables
from robustcap.report.page.answer_charts import answer_charts
from robustcap.report.page.charts import Chart, charts_for
from robustcap.report.page.detail_charts import information_charts
from robustcap.report.page.evaluation_charts import evaluation_charts
from robustcap.report.page.views import views_of
from robustcap.report.text.numbers import counted, number
from robustcap.report.text.summary import Summary, label, table_text
from robustcap.report.text.verdicts import verdict
from robustcap.report.text.voice import NET_OF_REVENUE, Voice
from robustcap.report.text.wording import summarise
from robustcap.results import RESULT_FORMAT, Answer, Evaluation, Result

MOST_ROWS, MOST_COLUMNS = 1500, 40
MOST_BYTES = 7_800_000
"""Tables are cut further until the page is this small, so that it can be sent by mail."""

_LEAST_ROWS = 20
_ORDER = (
    "causes", "today", "network", "design", "cost", "sites", "markets", "service", "periods", "sources", "production",
    "why", "happens", "unserved", "bottlenecks", "losses", "comparison", "safety",
)  # fmt: skip
"""The order of an answer's sections: the saving, the map, the costs and the risks."""
_APPENDIX = ("range", "demand", "projection", "steps", "information", "progress")
"""The sections of an answer that a modeller wants, and a decision does not need."""

charts_for.register(Answer, answer_charts)
charts_for.register(Evaluation, evaluation_charts)


@dataclass(frozen=True)
class _Table:
    header: list[tuple[str, bool]]
    rows: list[str]
    """As HTML, since a template takes several times as long over so many cells."""
    length: int
    narrowed: bool


@dataclass
class _Section:
    topic: str
    heading: str
    text: str = ""
    table: _Table | None = None
    charts: list[Chart] = field(default_factory=list)
    map: dict[str, Any] | None = None

    @property
    def frames(self) -> list[list[Chart]]:
        """The charts, with those that are views of one thing together."""
        views = [chart for chart in self.charts if chart.view]
        return ([views] if views else []) + [[chart] for chart in self.charts if not chart.view]


def render_page(result: Result) -> str:
    summary = summarise(result)
    sections = _sections(result, summary)
    # The sections of an answer or an evaluation have only extracts of its tables.
    shown = {s.topic for s in sections if s.table and not isinstance(result, Answer | Evaluation)}
    environment = Environment(
        loader=PackageLoader("robustcap.report.page", "assets"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"script_json": _script_json, "label": label, "counted": counted}
    plotly = files("plotly") / "package_data" / "plotly.min.js"
    parts = {
        "result": result,
        "summary": summary,
        "headline": _headline(result, summary),
        "sections": [section for section in sections if not _is_appended(section, result)],
        "appendix": [section for section in sections if _is_appended(section, result)],
        "tables": {label(name): _table(table) for name, table in result_tables(result).items() if name not in shown},
        "about_tables": Voice(result.case)("", NET_OF_REVENUE),
        "facts": _facts(result),
        "version": __version__,
        "format": RESULT_FORMAT,
        "has_map": any(section.map for section in sections),
        "plotly": plotly.read_text(encoding="utf-8") if any(section.charts for section in sections) else "",
    }
    rows = MOST_ROWS
    while True:
        page = environment.get_template("report.html").render(parts, most_rows=rows)
        if len(page.encode(errors="replace")) <= MOST_BYTES or rows <= _LEAST_ROWS:
            return page
        rows = rows * 2 // 3


def _headline(result: Result, summary: Summary) -> tuple[str, str]:
    """The decision, which is set large, and the sentences on its worth."""
    first = verdict(result).headline if isinstance(result, Answer) else summary.headline
    return first or label(result.command), summary.headline.removeprefix(first).strip()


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
        ordered += _map(result)
        order = {topic: place for place, topic in enumerate((*_ORDER, *_APPENDIX))}
        ordered.sort(key=lambda section: order.get(section.topic, len(_ORDER)))
    return ordered


def _map(answer: Answer) -> list[_Section]:
    if answer.case is None:
        return []
    # Imported here so that a command that draws no map does not wait for the geometry library.
    from robustcap.report.page.network_map.scenes import map_data

    return [_Section("network", "The network", map=map_data(answer.case, views_of(answer)))]


def _is_appended(section: _Section, result: Result) -> bool:
    """A failure is explained by its demand, so there that stays in sight."""
    explains = section.topic == "demand" and result.status not in ("optimal", "feasible")
    return isinstance(result, Answer) and section.topic in _APPENDIX and not explains


def _table(table: pd.DataFrame) -> _Table:
    header, rows = table_text(table.iloc[:, :MOST_COLUMNS], MOST_ROWS)
    tags = ['<td class="n">' if numeric else "<td>" for _, numeric in header]
    lines = ["".join(f"{tag}{html.escape(cell)}</td>" for tag, cell in zip(tags, row, strict=True)) for row in rows]
    return _Table(header, lines, len(table), table.shape[1] > MOST_COLUMNS)


def _script_json(value: Any) -> str:
    """JSON that is safe inside a script element, where only `<` can end it or open a comment."""
    return json.dumps(plain(value), allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")


def _facts(result: Result) -> list[str]:
    facts = []
    if case := result.case:
        sizes = {"node": case.nodes, "arc": case.arcs, "product": case.weights, "demand": case.demands}
        facts.append(", ".join(counted(len(items), noun) for noun, items in sizes.items()))
    facts += [f"{name} {value}" for name in ("method", "solver") if (value := getattr(result, name, None))]
    facts += [] if result.seconds is None else [f"{number(result.seconds, 2)} s"]
    return [*facts, f"status {result.status}"]
