"""What a comparison of scenarios says. It calls one dearer than another only where their bounds prove that."""

import math
from typing import Any

import pandas as pd

from robustcap.experiments.comparing import cost_order
from robustcap.experiments.run_results import Scenarios
from robustcap.report.text.experiment_wording import figure_title, tally, unanswered
from robustcap.report.text.numbers import counted, known, listed, number
from robustcap.report.text.summary import Finding, Summary
from robustcap.report.text.voice import Voice
from robustcap.report.text.wording import describe
from robustcap.tolerances import AUDIT

Run = dict[Any, Any]

WITHIN_GAPS = "within the gaps"
_ROWS, _MOST_COLUMNS = 40, 8
_SHARP = 0.01
"""A difference that is known to within this share of itself is told as one figure, to the digits that are known."""
_TIES = (
    "These are the plans that were found. Other sites or capacities may do as well, or better by no more than the gap."
)


@describe.register
def scenarios_summary(result: Scenarios) -> Summary:
    table, say = result.table, Voice(result.case)
    runs = table.to_dict("records")
    brief = table.assign(cost=table["objective"], against_base=[difference_text(run, say) for run in runs])
    brief = brief[["scenario", "cost", "against_base", "status", "gap", "changes"]]
    findings = [
        Finding("scenarios", "Side by side", _extremes(result, runs), say.table(brief), _ROWS),
        *_site_findings(result),
        *unanswered(table, ["scenario"]),
    ]
    costs, count = _costs(result, runs), f"{counted(len(table), 'run')} of {result.run}: {tally(table)}"
    if sites := _site_headline(result):
        return Summary(sites, f"{costs} {count}", findings=findings)
    return Summary(costs, count, findings=findings)


def difference_text(run: Run, say: Voice) -> str | None:
    """In the reader's terms, so a profit that is lower has a minus."""
    if run["against_base"] in ("same", "unproven"):
        return "the same" if run["against_base"] == "same" else WITHIN_GAPS
    if run["against_base"] not in ("higher", "lower"):
        return None
    low, high = proven_range(run, say)
    difference = say.value(run["difference"])
    if high - low <= AUDIT * abs(difference):
        return _signed(difference)
    if high - low <= _SHARP * abs(difference):
        return f"about {_signed(round(difference, -math.ceil(math.log10(high - low))))}"
    if not (known(low) and known(high)):
        return f"{_signed(_outwards(low, -1))} or more" if known(low) else f"{_signed(_outwards(high, 1))} or less"
    return f"{_signed(_outwards(low, -1))} to {_signed(_outwards(high, 1))}"


def proven_range(run: Run, say: Voice) -> tuple[float, float]:
    low, high = say.value(run["difference_low"]), say.value(run["difference_high"])
    return (high, low) if say.of_profit else (low, high)


def _outwards(value: float, direction: int) -> float:
    """To three digits, so that the range still holds all that it did."""
    unit = 10.0 ** (math.floor(math.log10(abs(value))) - 2)
    return direction * math.ceil(round(direction * value / unit, 6)) * unit


def _signed(value: float) -> str:
    return "+" * (value > 0) + number(value)


def _names(runs: list[Run]) -> str:
    return listed([f"“{run['scenario']}”" for run in runs]) if len(runs) <= 2 else counted(len(runs), "scenario")


def _costs(result: Scenarios, runs: list[Run]) -> str:
    say, (base, *others), title = Voice(result.case), runs, figure_title(result, "objective")
    if not any(known(run["objective"]) for run in runs):
        return "No run gave a figure."
    if not known(base["objective"]):
        return "The base has no answer to compare the scenarios with."
    words = {"higher": say("higher", "lower"), "lower": say("lower", "higher"), "same": "the same"}
    groups = {word: [run for run in others if run["against_base"] == word] for word in (*words, "unproven")}
    proven = [f"{word} in {_names(groups[order])}" for order, word in words.items() if groups[order]]
    sentences = [f"{title} is {say.money(base['objective'])} in the base."]
    sentences += [f"It is {_clauses(proven)}."] if proven else []
    sentences += [f"In {_names(groups['unproven'])} the difference lies {WITHIN_GAPS}."] if groups["unproven"] else []
    if impossible := [run for run in others if run["status"] == "infeasible"]:
        sentences.append(f"In {_names(impossible)} there is no feasible answer.")
    return " ".join(sentences)


def _extremes(result: Scenarios, runs: list[Run]) -> str:
    """The worst and the best, where each is proven to be that."""
    say, answered, sentences = Voice(result.case), [run for run in runs if known(run["objective"])], []
    among = "Of those with an answer, " if len(answered) < len(runs) else ""
    for pick, order, verb in (
        (max, "higher", say("costs most", "earns least")),
        (min, "lower", say("costs least", "earns most")),
    ):
        if len(answered) > 2:
            run = pick(answered, key=lambda run: run["objective"])
            if all(cost_order(run, other) == order for other in answered if other is not run):
                sentences.append(f"{_names([run])} {verb}")
    text = f"{among}{', and '.join(sentences)}." if sentences else ""
    if any(run["against_base"] == "unproven" for run in runs):
        text += " A smaller --gap or a longer --time-limit may settle a difference that lies within the gaps."
    return text.strip()


def site_counts(sites: pd.DataFrame) -> pd.DataFrame:
    """By site, the most often open first: how many plans have it `open`, have `chosen` it and have `refused` it."""
    states = sites.assign(refused=~sites["open"] & ~sites["forced"], chosen=sites["open"] & ~sites["forced"])
    counts = states.groupby("site", sort=False)[["open", "refused", "chosen"]].sum()
    counts["free"] = counts["chosen"] + counts["refused"] > 0
    return counts.sort_values("open", ascending=False, kind="stable")


def _are(names: list[str]) -> str:
    return f"{listed(names)} {'is' if len(names) == 1 else 'are'}"


def _site_headline(result: Scenarios) -> str:
    """What all the plans do alike."""
    if result.choices is None or result.choices["forced"].all() or (plans := result.choices["scenario"].nunique()) < 2:
        return ""
    counts = site_counts(result.choices)
    counts = counts[counts["free"]]
    elements = result.case.elements if result.case else {}
    runs_today = counts.index.isin([name for name, each in elements.items() if each.existing or each.status == "open"])
    always, never = counts["open"] == plans, counts["open"] == 0
    groups = {"open": always & ~runs_today, "keep": always & runs_today, "close": never & runs_today}
    steps = [f"{verb} {_few(counts.index[rows].tolist())}" for verb, rows in groups.items() if rows.any()]
    every = "both plans" if plans == 2 else f"all {plans:,} plans"
    every += " that were found" * (not result.table["status"].eq("optimal").all())
    if steps:
        return f"{every.capitalize()} {_clauses(steps)}."
    return f"No candidate is open in {every}." if counts["open"].any() else f"{every.capitalize()} open no candidate."


def _few(sites: list[str]) -> str:
    return listed(sites) if len(sites) <= 4 else f"the same {len(sites):,} sites"


def _clauses(parts: list[str]) -> str:
    return ", and ".join(filter(None, (", ".join(parts[:-1]), parts[-1])))


def _site_findings(result: Scenarios) -> list[Finding]:
    if (sites := result.choices) is None:
        return []
    counts, names = site_counts(sites), list(dict.fromkeys(sites["scenario"]))
    free = counts[counts["free"]]
    groups = {
        "open in every plan": free["open"] == len(names),
        "open wherever the scenario allows it": (free["open"] < len(names)) & (free["refused"] == 0),
        "chosen in some plans only": (free["refused"] > 0) & (free["chosen"] > 0),
        "chosen in none": (free["chosen"] == 0),
    }
    sentences = [f"{_are(free.index[rows].tolist())} {what}." for what, rows in groups.items() if rows.any()]
    sentences = [*sentences, _TIES] if sentences and len(names) > 1 else []
    if sites["capacity"].notna().any():
        sentences.append("A number is the capacity that is bought.")
    if result.case and result.case.periods:
        sentences.append(f"Sites are counted as they stand in {result.case.periods[-1].name}, the last period.")
    cells = {(row["site"], row["scenario"]): _state(row) for row in sites.to_dict("records")}
    rows = [[site, *(cells[site, name] for name in names)] for site in counts.index]
    matrix = pd.DataFrame(rows, columns=["site", *names])
    return [Finding("choices", "Sites", " ".join(sentences), matrix, _ROWS if len(names) <= _MOST_COLUMNS else 0)]


def _state(site: Run) -> str:
    opens, closes = (site[name] if isinstance(site[name], str) else "" for name in ("opens", "closes"))
    if not site["open"]:
        return f"closes in {closes}" if closes and not site["forced"] else "barred" if site["forced"] else "–"
    state = "fixed open" if site["forced"] else f"opens in {opens}" if opens else "open"
    return f"{state}, {number(site['capacity'], 3)}" if site["capacity"] > 1e-9 else state
