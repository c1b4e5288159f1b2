"""Why the worst case is the worst: where demand moves, what that costs, and what fails."""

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
    tops = (kinds[by].iloc[0] for by in ("group", "market", "product") if by in kinds)
    leaders = [
        f"of the {top['by']}s, {top['name']} {say('adds', 'loses')} most ({money(top['extra_cost'], answer.case)})"
        for top in tops
        if top["extra_cost"] > 0
    ]
    sentences += [f"O{'; '.join(leaders)[1:]}."] * bool(leaders)
    sentences += ["All of it is served."] * bool(
        answer.markets is not None and answer.markets["unserved"].max() <= _STILL
    )
    table = pd.concat(kinds.values()).drop(columns="size").rename(columns={"extra_cost": extra}) if kinds else None
    return Finding("why", "Why the worst case is the worst", " ".join(sentences), table, 10)


def _where_it_hurts(answer: Answer, say: Voice) -> list[str]:
    """Said only where the costs at the worst demand bear it out. Those of several periods are weighted unequally."""
    markets, case = answer.markets, answer.case
    if markets is None or case is None or case.periods or markets["nominal"].isna().any():
        return []
    penalties = markets["unserved"] * [demand.shortage_cost or 0.0 for demand in case.demands]
    costs = (markets["variable_cost"] + penalties - markets.get("revenue", 0.0)).to_numpy()
    units, usual = markets["demand"].to_numpy(), markets["nominal"].to_numpy()
    for sign, words in ((1, "It rises where a unit costs most"), (-1, "It falls where a unit earns most")):
        there = sign * (units - usual) > _STILL * usual
        if units[there].any() and units[~there].any():
            own, others = (float(sign * costs[part].sum() / units[part].sum()) for part in (there, ~there))
            if own > 1.01 * others > 0:
                return [f"{words}: {money(own, case)} before fixed costs, against {number(others)} elsewhere."]
    return []
