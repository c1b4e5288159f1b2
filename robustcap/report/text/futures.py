"""Drivers, outages and periods in the planner's words."""

from dataclasses import fields, replace

import pandas as pd

from robustcap.io.results.result_tables import is_share
from robustcap.report.text.numbers import counted, known, listed, money, percent
from robustcap.report.text.summary import Finding
from robustcap.report.text.voice import Voice
from robustcap.results import Answer, Plan

_AT_REST = 5e-5
"""A driver below this share reads as 0%."""


def dated(table: pd.DataFrame, column: str = "element") -> pd.DataFrame:
    """With the period as part of the name, as in "Leeds in 2028", so that no name stands twice."""
    if "period" not in table:
        return table
    names = [f"{name} in {period}" for name, period in zip(table[column], table["period"], strict=True)]
    return table.assign(**{column: names}).drop(columns="period")


def one_period(answer: Answer, period: str) -> Answer:
    """The answer's tables and open sites in that period alone."""
    tables = {field.name: getattr(answer, field.name) for field in fields(answer)}
    parts = {
        name: table[table["period"] == period].drop(columns="period")
        for name, table in tables.items()
        if isinstance(table, pd.DataFrame) and "period" in table
    }
    schedule = parts.get("schedule")
    opened = answer.open if schedule is None else tuple(schedule.loc[schedule["open"] == "yes", "element"])
    return replace(answer, **parts, open=opened)


def what_happens(answer: Answer, heading: str) -> Finding | None:
    return Finding("happens", heading, " ".join(sentences)) if (sentences := happenings(answer)) else None


def happenings(answer: Answer) -> list[str]:
    """Where the drivers stand, and what fails."""
    sentences = []
    if answer.drivers is not None:
        shares = answer.drivers[answer.drivers.abs() >= _AT_REST].sort_values(key=abs, ascending=False, kind="stable")
        moves = [f"{name} {'+' if share > 0 else '-'}{percent(abs(share))}" for name, share in shares.items()]
        sentences.append(f"The drivers stand at {listed(moves, most=16)}." if moves else "No driver moves.")
    if answer.failed is not None:
        losses = []
        for (name, share), rows in answer.failed.groupby(["element", "outage"], sort=False):
            when = f" in {listed(rows['period'].tolist())}" if "period" in rows else ""
            losses.append(
                f"{name} fails{when}" if share == 1 else f"{name} loses {percent(share)} of its capacity{when}"
            )
        sentences += [f"{loss}." for loss in losses[:8]] or ["Nothing fails."]
        sentences += [f"In all, {len(losses):,} elements fail."] * (len(losses) > 8)
    return sentences


def schedule_finding(answer: Answer) -> Finding | None:
    """A row for each element that is ever in use, and a column for each period."""
    if answer.schedule is None:
        return None
    rows = answer.schedule[answer.schedule["open"].notna() | answer.schedule["capacity"].notna()]
    state = rows["open"].map({"yes": "open", "no": "closed"})
    cells = rows.assign(cell=rows["capacity"].astype(object).where(rows["capacity"].notna(), state))
    table = cells.pivot(index="element", columns="period", values="cell")
    table = table.reindex(index=rows["element"].unique(), columns=rows["period"].unique())
    idle = (table == "closed").all(axis=1) & ~table.index.isin(rows.loc[rows["change"].notna(), "element"])
    sentences = ["A figure is the size, or all the capacity bought so far."] * bool(rows["capacity"].notna().any())
    sentences += [f"Closed throughout: {listed(table.index[idle].tolist())}."] * bool(idle.any())
    sentences += ["The sheet plan has the single sources of each period."] * ("source" in answer.schedule)
    # A period may be called "element", or "growth" without holding shares.
    table.columns = pd.Index([f"{period} " if is_share(period) else period for period in table.columns])
    shown = table[~idle].rename_axis(index="element ", columns=None).reset_index() if not idle.all() else None
    return Finding("design", "The schedule", " ".join(sentences), shown, 12) if sentences or len(table) else None


def periods_finding(answer: Answer, at: str) -> Finding | None:
    if not (answer.case and answer.case.periods) or answer.costs is None or answer.markets is None:
        return None
    say, names = Voice(answer.case), [period.name for period in answer.case.periods]
    table = answer.markets.groupby("period")[["demand", "unserved"]].sum().reindex(names, fill_value=0.0)
    table["weight"] = [period.weight for period in answer.case.periods]
    table[f"weighted {say.noun}"] = say.value(answer.costs.groupby("period")["cost"].sum())
    text = f"At {at}. Nothing is stored between periods. The {say.noun} is their weighted sum."
    return Finding("periods", "Period by period", text, table.reset_index(), 12)


def losses_finding(answer: Answer) -> Finding | None:
    if not isinstance(answer, Plan) or answer.losses is None:
        return None
    losses = dated(answer.losses).sort_values("extra_cost", ascending=False, na_position="first", kind="stable")
    sentences, premium = [], answer.outage_premium
    if len(losses):
        sentences.append("Each row is one element failing alone at nominal demand, the dearest first.")
    if fatal := losses.loc[losses["extra_cost"].isna(), "element"].tolist():
        sentences.append(f"Without {listed(fatal)}{' (any one)' * (len(fatal) > 1)}, that demand cannot be served.")
    if known(premium):
        periods = len(answer.case.periods) if answer.case else 0
        price = money(abs(premium), answer.case) if abs(premium) > 1e-6 * abs(answer.objective or 1.0) else "nothing"
        verb = "saves" if premium < 0 and price != "nothing" else "costs"
        span = f" over the {counted(periods, 'period')}" * (periods > 1)
        sentences.append(f"With nominal demand and no failure, guarding against outages {verb} {price}{span}.")
    table = losses if len(losses) else None
    return Finding("losses", "What an outage would cost", " ".join(sentences), table, 8) if sentences else None
