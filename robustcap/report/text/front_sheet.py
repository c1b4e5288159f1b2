"""The summary laid out for a workbook's first sheet, and the demand that each other sheet describes."""

from collections.abc import Iterator

import pandas as pd

from robustcap.io.results.result_workbook import sheets_of
from robustcap.io.results.summary_sheet import SummaryChart, SummaryRow
from robustcap.report.text.summary import Finding, column_title
from robustcap.report.text.verdicts import occasion
from robustcap.report.text.voice import NET_OF_REVENUE, Voice
from robustcap.report.text.wording import summarise
from robustcap.results import Answer, Result

_MOST_ROWS, _MOST_COLUMNS = 15, 8
_AT_ONE_DEMAND = {
    "demand": "Each demand and supply",
    "drivers": "Each driver's share",
    "failed": "What fails",
    "flows": "What moves on each lane, how far, and at what cost",
    "production": "What each line makes",
    "loads": "The load of each open node and arc",
    "markets": "Each market's demand, and its cost to serve",
    "costs": "Cost by kind of rate",
    "causes": "Why the demand cannot be served",
    "breakdown": "Cost by part",
    "sites": "Each site's load, spare capacity and cost",
    "service": "The share of demand within each distance",
    "": "The single figures",
}
_OTHERS = {
    "plan": "The design, which may be edited",
    "policy": "How goods are routed for any demand",
    "why_worst": "The worst demand against nominal",
    "scenarios": "The demands that shaped the plan",
    "losses": "Each outage alone, at nominal demand",
    "comparison": "This plan and the one for nominal demand, at nominal demand and at each one's worst",
    "price_of_safety": "Plans between the robust and the nominal, at nominal demand and at each one's worst",
    "information": "The worst case as the constraints are added",
    "trace": "The demands that Heuristic-DV stepped through",
    "progress": "The bounds over time",
    "plans": "Each plan at nominal demand, and at its best and worst",
    "differences": "Where the plans differ",
    "ranges": "Each load over the whole set",
    "metrics": "Each metric over the whole set",
    "history": "Each plan over the demands of history",
    "replay": "Each plan at each demand of history",
    "settings": "The figures of the run",
}
_NESTED = {
    "today_nominal": "today, nominal demand",
    "today": "today, worst demand",
    "nominal": "nominal demand",
}


def demands_described(result: Result) -> dict[str, str]:
    """For the sheets that hold one routing."""
    return {sheet: at for sheet in sheets_of(result) if (at := _place(result, sheet)[0]) and sheet not in _NESTED}


def _place(result: Result, sheet: str) -> tuple[str, str]:
    """The demand that a sheet describes, and what it holds."""
    if not isinstance(result, Answer):
        return "", _OTHERS.get(sheet, "")
    name = next((name for name in _NESTED if f"{sheet}_".startswith(f"{name}_")), "")
    table, answer = sheet.removeprefix(name).removeprefix("_"), getattr(result, name, result)
    if table not in _AT_ONE_DEMAND:
        return "", _OTHERS.get(sheet, "")
    at = _NESTED.get(name) or occasion(result).removeprefix("the ").replace("this", "given")
    if not name and at == "given demand" and answer.markets is not None:
        at = "nominal demand" if answer.markets["demand"].equals(answer.markets["nominal"]) else at
    return f"{at}, which cannot be served" if answer.status == "infeasible" else at, _AT_ONE_DEMAND[table]


def summary_rows(result: Result) -> Iterator[SummaryRow]:
    summary = summarise(result)
    yield SummaryRow("title", summary.title or f"robustcap {result.command}")
    if summary.headline:
        yield SummaryRow("heading", summary.headline)
    if summary.guarantee:
        yield SummaryRow("text", summary.guarantee)
    yield from (SummaryRow("text", note) for note in summary.notes)
    for figure in summary.figures:
        name = f"{figure.label} ({figure.unit})" if figure.unit else figure.label
        yield SummaryRow("figure", name, figure.value, figure.remark, figure.is_share)
    for finding in (finding for finding in summary.findings if not finding.is_detail):
        yield from _finding_rows(finding, result.case.currency if result.case else "")
    yield SummaryRow("heading", "The other sheets")
    if Voice(result.case).of_profit:
        yield SummaryRow("text", NET_OF_REVENUE)
    if isinstance(result, Answer) and result.open is not None and (result.case is None or result.case.has_design):
        yield SummaryRow(
            "text", "To try another plan, edit the sheet plan and run: robustcap solve CASE --plan THIS_FILE"
        )
    for sheet in sheets_of(result):
        at, holds = _place(result, sheet)
        yield SummaryRow("sheet", sheet, remark=f"{holds} ({at})" if at else holds)


def _finding_rows(finding: Finding, currency: str) -> Iterator[SummaryRow]:
    table = finding.table
    if table is not None:
        table = table.dropna(axis=1, how="all")
        table = table if len(table) and table.shape[1] <= _MOST_COLUMNS else None
    if finding.heading and (finding.text or table is not None):
        yield SummaryRow("heading", finding.heading)
        yield from [SummaryRow("text", finding.text)] * bool(finding.text)
    if finding.heading and table is not None:
        shown = table.head(_MOST_ROWS)
        titles = [column_title(str(name)).strip() for name in shown.columns]
        yield SummaryRow("table", "", table=shown, titles=titles, chart=_chart(finding.topic, shown, currency))
        yield from [SummaryRow("text", f"… and {len(table) - len(shown):,} more.")] * (len(table) > len(shown))


def _chart(topic: str, table: pd.DataFrame, currency: str) -> SummaryChart | None:
    def having(*names: str) -> list[str]:
        return [name for name in names if name in table]

    unit = f" ({currency})" if currency else ""
    nominal, worst = (
        having("nominal_cost", "nominal_profit"),
        having("guarantee", "guaranteed_profit", "worst_cost", "worst_profit")[:1],
    )
    if topic == "cost":
        return SummaryChart(f"By part{unit}", having("today", "plan", "amount", "nominal", "worst"), len(table) - 1)
    if topic == "sites" and "spare" in table:
        return SummaryChart("Load and spare capacity", ["load", "spare"], len(table), "stacked")
    if topic == "plans" and nominal + worst:
        return SummaryChart(f"At nominal demand and at the worst{unit}", nominal + worst, len(table))
    if topic == "safety":
        return SummaryChart(
            f"The guarantee against the {nominal[0].replace('_', ' ')}{unit}", nominal + worst, len(table), "curve"
        )
    return None
