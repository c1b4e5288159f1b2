"""Why the worst case is the worst: where demand moves, what that costs, and what fails."""

import numpy as np
import pandas as pd

from robustcap.report.text.futures import happenings
from robustcap.report.text.numbers import amount, known, money, number, percent
from robustcap.report.text.summary import Finding
from robustcap.report.text.voice import Voice
from robustcap.results import Answer

_STILL = 1e-6
_MOST_OF_A_KIND = 5


def why_finding(answer: Answer) -> Finding | None:
    if (rows := answer.why_worst) is None:
        return None
    say, whole = Voice(answer.case), rows.iloc[0]
    extra = say("extra cost", "lost profit")
    text = f"Demand totals {amount(whole['worst'], answer.case)}"
    if known(growth := whole["growth"]):
        side = "above" if growth > 0 else "below"
        text += f", {percent(abs(growth))} {side} nominal" if abs(growth) > _STILL else ", as at nominal"
    if known(cost := whole["extra_cost"]) and cost > _STILL * abs(answer.objective or 0.0):
        text += f", and {say('costs', 'earns')} {money(cost, answer.case)} {say('more', 'less')}"
    sentences = [f"{text}.", *happenings(answer), *_where_it_hurts(answer, say)]
    moved = (rows["worst"] - rows["nominal"]).abs()
    rows = rows.assign(size=rows["extra_cost"].fillna(moved))
    rows = rows[
        ~rows["by"].isin(["all", "period"]) & ((moved > _STILL * rows["nominal"]) | (rows["size"] > _STILL * abs(cost)))
    ]
    kinds = {by: kind.nlargest(_MOST_OF_A_KIND, "size") for by, kind in rows.groupby("by", sort=False)}
    tops = [kinds[by].iloc[0] for by in ("group", "market", "product") if by in kinds]
    if leaders := [
        f"by {t['by']} {t['name']} ({money(t['extra_cost'], answer.case)})" for t in tops if t["extra_cost"] > 0
    ]:
        sentences.append(f"The largest part of the {extra} is, {', and '.join(leaders)}.")
    table = pd.concat(kinds.values()).drop(columns="size").rename(columns={"extra_cost": extra}) if kinds else None
    return Finding("why", "Why the worst case is the worst", " ".join(sentences), table, 10)


def _where_it_hurts(answer: Answer, say: Voice) -> list[str]:
    """Said only where the prices at the worst demand bear it out. Those of several periods are weighted unequally."""
    markets = answer.markets
    if markets is None or "period" in markets or markets[["market_price", "nominal"]].isna().any(axis=None):
        return []
    prices, usual = markets["market_price"].to_numpy(), markets["nominal"].to_numpy()
    for sign, words in ((1, "It rises where a unit costs most"), (-1, "It falls where a unit earns most")):
        moved = sign * (markets["demand"].to_numpy() - usual)
        there = moved > _STILL * usual
        if there.any() and usual[~there].any():
            own = sign * np.average(prices[there], weights=moved[there])
            others = sign * np.average(prices[~there], weights=usual[~there])
            if own > 1.01 * others > 0:
                against = f"{money(float(own), say.case)} on average, against {number(float(others))} elsewhere"
                return [f"{words} at the margin: {against}."]
    return []
