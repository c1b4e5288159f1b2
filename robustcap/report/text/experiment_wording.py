"""What a benchmark and a sweep say."""

import pandas as pd

from robustcap.experiments.run_results import Benchmark, Scenarios, Sweep
from robustcap.report.text.numbers import counted, known, listed, number
from robustcap.report.text.summary import Finding, Summary, cell_text, label
from robustcap.report.text.voice import Voice
from robustcap.report.text.wording import describe

_ROWS = 40
_ENDINGS = {
    "feasible": "not proven",
    "no_solution": "out of time",
    "not_run": "not run",
}
_KEYS = ("case", "problem", "variant", "solver", "seed")
_SIZES = ["variables", "integers", "constraints", "lp_bound", "lp_seconds"]
_SOLVES = ["status", "objective", "gap", "build_seconds", "solve_seconds", "nodes", "peak_memory_mb"]
_DETAIL = ["lower_bound", "upper_bound", "worst_found", "seconds", "message"]


def ending(status: str) -> str:
    return _ENDINGS.get(status, status)


def tally(table: pd.DataFrame) -> str:
    counts = table["status"].value_counts(sort=False)
    return listed([f"{count:,} {ending(str(status))}" for status, count in counts.items()]) + "."


def unanswered(table: pd.DataFrame, keys: list[str]) -> list[Finding]:
    rows = table.dropna(subset="message")[[*keys, "status", "message"]].drop_duplicates()
    return [Finding("unanswered", "Without an answer", table=rows, rows_in_brief=12)] if len(rows) else []


@describe.register
def bench_summary(bench: Benchmark) -> Summary:
    table = bench.table
    keys = [key for key in _KEYS if key == "variant" or table[key].nunique() > 1]
    models = [key for key in keys if key != "seed"]
    ran = table[table["message"].isna()]
    findings = []
    if disputed := len(bench.disagreements):
        headline = f"The runs disagree on the optimum of {counted(disputed, 'problem')}."
        text = "One run's lower bound lies above another's upper bound, so one of the two is wrong."
        findings.append(Finding("disagreements", "Disagreements", text, bench.disagreements, _ROWS))
    else:
        headline = "No two runs contradict each other." if len(ran) > 1 else "There is nothing to compare."
    if len(ran):
        findings.append(
            Finding("models", "Models", table=ran.drop_duplicates(models)[models + _SIZES], rows_in_brief=_ROWS)
        )
        findings.append(Finding("solves", "Solves", table=ran[keys + _SOLVES], rows_in_brief=_ROWS))
    if len(bench.ranking) > 1:
        text = "The mean is geometric, and counts a proof that failed at the time limit."
        findings.append(Finding("ranking", "Ranking", text, bench.ranking, _ROWS))
    findings += unanswered(table, models)
    return Summary(headline, f"{counted(len(table), 'run')}: {tally(table)}", findings=findings)


def main_figures(sweep: Sweep) -> list[str]:
    """The columns that answer the command, the most telling first."""
    wanted = {
        "solve": ["objective", "nominal_cost", "best_cost"],
        "bounds": ["max_max", "min_min"],
        "evaluate": ["worst_cost", "best_cost"],
        "worth": ["worst_cost"],
    }.get(sweep.run, ["objective"])
    return [name for name in wanted if name in sweep.table and sweep.table[name].map(known).any()]


def voice_of(sweep: Sweep | Scenarios) -> Voice:
    return Voice(None if sweep.run == "link" else sweep.case)


def figure_title(sweep: Sweep | Scenarios, name: str) -> str:
    say = voice_of(sweep)
    objectives = {"flow": say("Least cost", "Greatest profit"), "link": "Busiest link"}
    return objectives.get(sweep.run, f"Worst-case {say.noun}") if name == "objective" else label(say.column(name))


@describe.register
def sweep_summary(sweep: Sweep) -> Summary:
    table, headline = sweep.table, "No run gave a figure."
    for name in main_figures(sweep)[:1]:
        values = voice_of(sweep).value(table[name].astype(float))
        low, high = (f"{number(values[row])} ({_point(sweep, row)})" for row in (values.idxmin(), values.idxmax()))
        moves = number(values.min()) != number(values.max())
        span = f"runs from {low} to {high}" if moves else f"is {number(values.min())} wherever there is an answer"
        headline = f"{figure_title(sweep, name)} {span}."
    brief = table.drop(columns=_DETAIL if sweep.run != "worth" else ["seconds", "message"], errors="ignore")
    findings = [
        Finding("sweep", "Results", table=voice_of(sweep).table(brief), rows_in_brief=_ROWS),
        *unanswered(table, list(sweep.axes)),
    ]
    return Summary(headline, f"{counted(len(table), 'result')} of {sweep.run}: {tally(table)}", findings=findings)


def _point(sweep: Sweep, row: int) -> str:
    return ", ".join(f"{axis} {cell_text(sweep.table.at[row, axis])}" for axis in sweep.axes)
