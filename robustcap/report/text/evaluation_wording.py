"""Given plans in words: which is best, what each costs, and where they differ."""

import pandas as pd

from robustcap.report.text.futures import dated
from robustcap.report.text.numbers import amount, counted, known, listed
from robustcap.report.text.rivals import plans_table
from robustcap.report.text.savings import MUCH_UNSERVED, saving_words
from robustcap.report.text.summary import Finding, Summary, cell_text, label
from robustcap.report.text.voice import Voice
from robustcap.results import Evaluation

_RANGES = "The closest to capacity come first. A range that was only observed may be wider in truth."
_MOST_COMPARED = 4


def evaluation_summary(evaluation: Evaluation) -> Summary:
    plans, say = evaluation.plans, Voice(evaluation.case)
    headline, guarantee = _best_plan(evaluation)
    headline = f"{headline} {_plans_short(evaluation)}".strip()
    failing = plans.loc[plans["status"] == "infeasible", "plan"].tolist()
    if failing and len(failing) < len(plans):
        guarantee += f" {_plan_names(failing)} cannot serve every demand in the set."
    history = None if evaluation.history is None else say.table(evaluation.history)
    served = f"{label(say.noun)} per period, and the shares of units and periods served."
    tables = (
        ("metrics", "Metrics", "", evaluation.metrics, 20),
        ("history", "On history", served, history, 20),
        ("ranges", "Ranges of load", _RANGES, busiest_first(evaluation.ranges), 8),
    )
    findings = [_plans(plans, say), _differences(evaluation.differences), _ensemble(evaluation, say)]
    findings += [Finding(*entry) for entry in tables if entry[3] is not None and len(entry[3])]
    return Summary(headline, guarantee.strip(), findings=[finding for finding in findings if finding])


def _plans(plans: pd.DataFrame, say: Voice) -> Finding:
    first, *others = plans.to_dict("records")
    sentences = []
    for plan in others if len(others) <= _MOST_COMPARED else ():
        parts = []
        if known(base := first.get("nominal_cost")) and known(plan["nominal_cost"]):
            saving = base - plan["nominal_cost"]
            parts.append(f"{saving_words(saving, saving, base, say)} at nominal demand")
        if known(base := first["worst_cost"]) and known(plan["worst_cost"]):
            least, most = base - plan["worst_bound"], first["worst_bound"] - plan["worst_cost"]
            parts.append(f"{saving_words(least, most, base, say)} at the worst")
        sentences += [f"Against “{first['plan']}”, “{plan['plan']}” {', and '.join(parts)}."] * bool(parts)
    shown = ["plan", "nominal_cost", "best_cost", "worst_cost", "worst_bound", "worst_unserved"]
    for name in ("unserved_bound", "observed_unserved"):
        shown += [name] * (name in plans and not plans[name].round(6).equals(plans["worst_unserved"].round(6)))
    shown += [name for name in ("routing", "status") if (plans[name] != "optimal").any()]
    return Finding("plans", "The plans", " ".join(sentences), plans_table(plans.filter(shown), say), 20)


def _differences(rows: pd.DataFrame | None) -> Finding | None:
    """A row for each element, and a column for each plan."""
    if rows is None:
        return None
    rows = dated(rows)
    cells = (
        rows["capacity"]
        .astype(object)
        .where(rows["capacity"].notna(), rows["open"].map({"yes": "open", "no": "closed"}))
    )
    if "source" in rows:
        both = zip(cells, rows["source"], strict=True)
        cells = pd.Series(
            [c if pd.isna(s) else s if pd.isna(c) else f"{cell_text(c)}, {s}" for c, s in both],
            rows.index,
            dtype=object,
        )
    table = rows.assign(cell=cells).pivot(index="element", columns="plan", values="cell")
    table = table.reindex(index=rows["element"].unique(), columns=rows["plan"].unique())
    text = "A figure is the size, or the capacity bought." * bool(rows["capacity"].notna().any())
    # In quotes, no plan's name is taken for that of a column.
    table.columns = pd.Index([f"“{plan}”" for plan in table.columns])
    return Finding("differences", "Where they differ", text, table.rename_axis(index="element").reset_index(), 12)


def _ensemble(evaluation: Evaluation, say: Voice) -> Finding | None:
    found, limit = evaluation.ensemble_worst, evaluation.ensemble_bound
    parts = [f"no demand {say.worse} than {say.money(limit)}"] * known(limit)
    if known(found) and say.money(found) != say.money(limit):
        parts.append(f"the worst {say.noun} found is {say.money(found)}")
    text = f"With the best of the plans picked for each demand, {', and '.join(parts)}."
    return Finding("ensemble_bound", "Ensemble", text) if parts and len(evaluation.plans) > 1 else None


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
        f"{say.whatever}, {_plan_names(best) if len(best) == 1 else 'each'} {say.at_worst} {limit}.",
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
