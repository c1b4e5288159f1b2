"""The summary of any result: tailored for the kinds that it knows, and made from the fields for the rest."""

from dataclasses import replace
from functools import singledispatch

import pandas as pd

from robustcap.case.unread import in_brief
from robustcap.errors import Problem
from robustcap.io.results.result_tables import is_share, result_figures, result_tables
from robustcap.report.text.evaluation_wording import busiest_first as busiest_first
from robustcap.report.text.evaluation_wording import evaluation_summary
from robustcap.report.text.findings import answer_findings, information_finding, much_unserved
from robustcap.report.text.numbers import counted, listed
from robustcap.report.text.savings import saving_figures, worth_sentence
from robustcap.report.text.set_wording import set_verdict
from robustcap.report.text.summary import Figure, Finding, Summary, label
from robustcap.report.text.verdicts import verdict
from robustcap.results import Answer, Evaluation, Result, Study

_FAILURES = {
    "infeasible": "There is no feasible answer.",
    "unbounded": "The answer is unbounded.",
    "no_solution": "The run ended without an answer.",
    "invalid": "The input is not valid.",
}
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
    worth, savings = (worth_sentence(answer), saving_figures(answer)) if isinstance(answer, Study) else ("", [])
    short = much_unserved(answer)
    short = f"Under the plan, {short[0].lower()}{short[1:]}" if worth and short else short
    headline = " ".join(filter(None, (summary.headline, worth, short)))
    return replace(summary, headline=headline, figures=[*savings, *summary.figures], findings=answer_findings(answer))


@describe.register
def _evaluation(evaluation: Evaluation) -> Summary:
    if evaluation.plans.empty:
        return Summary(_FAILURES.get(evaluation.status, "There is no plan to judge."))
    return evaluation_summary(evaluation)
