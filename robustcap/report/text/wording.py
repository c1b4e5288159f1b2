"""The summary of any result: tailored for the kinds that it knows, and made from the fields for the rest."""

from collections.abc import Iterator
from dataclasses import replace
from functools import singledispatch

import pandas as pd

from robustcap.case.unread import in_brief
from robustcap.errors import Problem
from robustcap.io.results.result_tables import is_share, result_figures, result_tables
from robustcap.io.results.result_workbook import SummaryRow
from robustcap.report.text.findings import MUCH_UNSERVED, answer_findings, information_finding, much_unserved
from robustcap.report.text.futures import dated
from robustcap.report.text.numbers import amount, counted, known, listed
from robustcap.report.text.set_wording import set_verdict
from robustcap.report.text.summary import Figure, Finding, Summary, label
from robustcap.report.text.verdicts import verdict
from robustcap.report.text.voice import NET_OF_REVENUE, Voice
from robustcap.results import Answer, Evaluation, Result

_FAILURES = {
    "infeasible": "There is no feasible answer.",
    "unbounded": "The answer is unbounded.",
    "no_solution": "The run ended without an answer.",
    "invalid": "The input is not valid.",
}
_RANGES = "The closest to capacity come first. A range that was only observed may be wider in truth."
_BOOKKEEPING = ("command", "status", "seconds", "files", "solver", "out_of_time")
_HEADLINED = frozenset({"objective", "min_min", "max_max", "plans"})
_OUT_OF_TIME = "Time ran out before the bounds met."
_LOOSE_TABLE = "Time ran out, so the bounds here are loose or missing."


def summarise(result: Result) -> Summary:
    summary = describe(result)
    information = information_finding(result)
    findings = [f for f in summary.findings if not (information and f.topic == "information")]
    findings = [*findings, information] if information else findings
    loose = result.out_of_time or ()
    # What was not read comes first, also where a command has not put it in its notes.
    warnings = in_brief(result.case.warnings if result.case else ())
    first = [next((note for note in result.notes if text in note), text) for text in warnings]
    explained = set(map(str, _shorthand(result)))
    return replace(
        summary,
        title=result.case.title if result.case else "",
        guarantee=f"{summary.guarantee} {_OUT_OF_TIME}".strip()
        if _HEADLINED.intersection(loose)
        else summary.guarantee,
        figures=[_qualified(figure) if figure.bounds in loose else figure for figure in summary.figures],
        findings=[replace(f, text=f"{f.text} {_LOOSE_TABLE}".strip()) if f.topic in loose else f for f in findings],
        notes=tuple(dict.fromkeys((*first, *(note for note in result.notes if note not in explained), *summary.notes))),
    )


def _qualified(figure: Figure) -> Figure:
    return replace(figure, remark=f"{figure.remark}; loose, as time ran out")


@singledispatch
def describe(result: Result) -> Summary:
    """The wording for one kind of result. Register another with `@describe.register`."""
    files = getattr(result, "files", ())
    figures = [
        Figure(label(name), value, is_share=is_share(name))
        for name, value in result_figures(result).items()
        if name not in _BOOKKEEPING and not (isinstance(value, tuple | str) and not value)
    ]
    findings = [
        Finding(name, "" if name == "table" else label(name), table=_without_point_intervals(table), rows_in_brief=30)
        for name, table in result_tables(result).items()
    ]
    if shorthand := _shorthand(result):
        # There is a line for each place, so those come last.
        lines = pd.DataFrame(
            {"row": [str(line) for line in sorted(shorthand, key=lambda line: line.column == "place")]}
        )
        findings.append(Finding("shorthand", "What the shorthand became", table=lines, rows_in_brief=len(lines)))
    wrote = f"Wrote {listed(list(map(str, files)))}" if files else ""
    if about_set := set_verdict(result):
        return replace(about_set, findings=findings, notes=(wrote,) if wrote else ())
    headline = _FAILURES.get(result.status) or wrote or (_checked(result) if result.command == "check" else "")
    return Summary(headline, figures=figures, findings=findings)


def _without_point_intervals(table: pd.DataFrame) -> pd.DataFrame:
    """Exact bits need no interval beside them."""
    ends = ["bits_low", "bits_high"]
    is_exact = {"bits", *ends} <= set(table) and all(table[end].equals(table["bits"]) for end in ends)
    return table.drop(columns=ends) if is_exact else table


def _shorthand(result: Result) -> tuple[Problem, ...]:
    return result.case.shorthand if result.case and result.command == "check" else ()


def _checked(result: Result) -> str:
    count = len(set(result.notes) - set(map(str, _shorthand(result))))
    warnings = f", but see the {counted(count, 'warning')}" if count else ""
    return f"The case has no errors{warnings}."


@describe.register
def _answer(answer: Answer) -> Summary:
    summary = verdict(answer)
    return replace(
        summary, headline=f"{summary.headline} {much_unserved(answer)}".strip(), findings=answer_findings(answer)
    )


@describe.register
def _evaluation(evaluation: Evaluation) -> Summary:
    plans, case, say = evaluation.plans, evaluation.case, Voice(evaluation.case)
    if plans.empty:
        return Summary(_FAILURES.get(evaluation.status, "There is no plan to judge."))
    headline, guarantee = _best_plan(evaluation)
    headline = f"{headline} {_plans_short(evaluation)}".strip()
    failing = plans.loc[plans["status"] == "infeasible", "plan"].tolist()
    if failing and len(failing) < len(plans):
        guarantee += f" {_plan_names(failing)} cannot serve every demand in the set."
    figures = []
    if len(plans) > 1:
        currency = case.currency if case else ""
        ensemble = (
            ("Ensemble, worst found", evaluation.ensemble_worst, "picking the best plan for each demand", ""),
            (
                "Ensemble, guarantee",
                evaluation.ensemble_bound,
                f"with the best plan for it, no demand {say.worse}",
                "ensemble_bound",
            ),
        )
        figures = [
            Figure(name, say.value(cost), remark, currency, bounds=part)
            for name, cost, remark, part in ensemble
            if known(cost)
        ]
    tables = (
        (
            "plans",
            "Over the whole set",
            "The worst figures are the worst found; the bounds are limits.",
            say.table(plans),
            20,
        ),
        ("metrics", "Metrics", "", evaluation.metrics, 20),
        (
            "history",
            "On history",
            f"{label(say.noun)} per period, and the shares of units and periods served.",
            None if evaluation.history is None else say.table(evaluation.history),
            20,
        ),
        ("ranges", "Ranges of load", _RANGES, busiest_first(evaluation.ranges), 8),
    )
    findings = [Finding(*entry) for entry in tables if entry[3] is not None and len(entry[3])]
    return Summary(headline, guarantee.strip(), figures, findings)


def _best_plan(evaluation: Evaluation) -> tuple[str, str]:
    plans, say = evaluation.plans, Voice(evaluation.case)
    if (plans["status"] == "infeasible").all():
        return (
            f"{'This plan cannot' if len(plans) == 1 else 'None of the plans can'} serve every demand in the set.",
            "",
        )
    bounded = plans[(plans["status"] != "infeasible") & plans["worst_bound"].map(known)]
    if bounded.empty:
        return (
            f"Judged {counted(len(plans), 'plan')}.",
            f"The run gives no {say('upper', 'lower')} limit on the worst {say.noun}.",
        )
    least = bounded["worst_bound"].min()
    limit = say.money(least)
    if len(plans) == 1:
        return f"{say.whatever}, the {say('cost is at most', 'profit is at least')} {limit}.", ""
    best = bounded.loc[bounded["worst_bound"] <= least + 1e-7 * abs(least), "plan"].tolist()
    return (
        f"Of {len(plans)} plans, {_plan_names(best)} {'has' if len(best) == 1 else 'share'} the best guarantee.",
        f"{say.whatever}, {'it' if len(best) == 1 else 'each'} {say.at_worst} {limit}.",
    )


def _plans_short(evaluation: Evaluation) -> str:
    """A sentence on the plans that were seen to leave much demand unserved, beside the case's usual total."""
    plans, case = evaluation.plans, evaluation.case
    if case is None:
        return ""
    usual = sum(next((v for v in (d.nominal, d.max, d.min) if known(v)), 0.0) for d in case.demands)
    unserved = plans.filter(["worst_unserved", "observed_unserved"]).max(axis=1)
    short = plans.loc[unserved > MUCH_UNSERVED * usual, "plan"].tolist()
    if not short:
        return ""
    under = "" if len(plans) == 1 else f" under {_plan_names(short)}"
    if len(short) > 1 and unserved[unserved > MUCH_UNSERVED * usual].min() < 0.999 * unserved.max():
        return f"Much can go unserved{under}, and under one of them {amount(unserved.max(), case)}."
    return f"As much as {amount(unserved.max(), case)} can go unserved{under}."


def _plan_names(names: list[str]) -> str:
    """In quotes, since a plan is named after its file, and is often just "plan"."""
    return listed([f"“{name}”" for name in names])


def busiest_first(ranges: pd.DataFrame | None) -> pd.DataFrame | None:
    if ranges is None or ranges.empty:
        return None
    high, capacity = ranges["high"].astype(float), ranges["capacity"].astype(float)
    keys = pd.DataFrame({"share": (high / capacity.where(capacity > 0)).fillna(-1.0).round(6), "high": high})
    return dated(ranges.loc[keys.sort_values(["share", "high"], ascending=False).index])


def summary_rows(result: Result) -> Iterator[SummaryRow]:
    """The summary, laid out for the first sheet of a workbook."""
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
    for finding in summary.findings:
        if finding.text:
            yield from (SummaryRow("heading", finding.heading), SummaryRow("text", finding.text))
    yield SummaryRow("heading", "The other sheets")
    yield SummaryRow("text", "Each holds one table in full, and settings holds the figures of the run.")
    if Voice(result.case).of_profit:
        yield SummaryRow("text", NET_OF_REVENUE)
    if isinstance(result, Answer) and result.open is not None and (result.case is None or result.case.has_design):
        advice = "To try another plan, edit the sheet plan and run: robustcap evaluate CASE --plan THIS_FILE"
        yield SummaryRow("text", advice)
