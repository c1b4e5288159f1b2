"""Where the money goes: by part, by site and by market, and how far the goods travel."""

import pandas as pd

from robustcap.report.text.futures import dated
from robustcap.report.text.numbers import listed, money, number, percent
from robustcap.report.text.savings import is_unchanged
from robustcap.report.text.summary import Finding
from robustcap.report.text.verdicts import occasion
from robustcap.report.text.voice import Voice
from robustcap.results import Answer, Study

_NEGLIGIBLE = 1e-9
_MOST_DISTANCES = 7
_NOUNS = {"fixed": "fixed costs", "shortage": "shortages"}


def cost_findings(answer: Answer) -> list[Finding | None]:
    """A study's are those of nominal demand, since that is what a budget is made for."""
    shown, at, today = answer, occasion(answer), None
    if isinstance(answer, Study) and answer.nominal and answer.nominal.flows is not None:
        shown, at = answer.nominal, "nominal demand"
        today = None if is_unchanged(answer) else answer.today_nominal
    if shown.breakdown is None or answer.command == "link":
        return []
    today = today if today and today.flows is not None else None
    return [
        _parts(answer, shown, at, today),
        _sites(answer, shown, at),
        _markets(shown, at),
        _service(shown, at, today),
    ]


def _by_part(answer: Answer) -> pd.Series:
    assert answer.breakdown is not None
    return answer.breakdown.groupby("part", sort=False)["cost"].sum()


def _parts(answer: Answer, shown: Answer, at: str, today: Answer | None) -> Finding | None:
    say, costs = Voice(answer.case), _by_part(shown)
    saved = say("saving", "gain")
    columns = {"amount" if shown is answer else "nominal": costs}
    if today:
        columns = {"today": _by_part(today), "plan": costs, saved: _by_part(today) - costs}
    if shown is not answer:
        columns["plan at the worst" if today else "worst"] = _by_part(answer)
    table = pd.DataFrame(columns)
    noise = _NEGLIGIBLE * table.abs().sum().max()
    table = table.where(table.abs() > noise, 0.0)
    table = table[table.any(axis=1)]
    if table.empty:
        return None
    paid = costs.drop("revenue", errors="ignore")
    largest = paid[paid > noise].nlargest(3)
    shares = [
        f"{_NOUNS.get(str(part), part)} ({percent(cost / paid.clip(lower=0).sum())})" for part, cost in largest.items()
    ]
    text = f"At {at}, most is paid for {listed(shares)}." if shares else ""
    if today and (change := table[saved]).any():
        moves = [_move(part, change[part], say) for part in (change.idxmax(), change.idxmin()) if change[part]]
        text += f" Against today, {' and '.join(dict.fromkeys(moves))}."
    table.loc[say("total", "profit")] = table.sum()
    # Revenue and profit read above zero, as in any account.
    earned = [row for row in ("revenue", "profit") if row in table.index]
    levels = [name for name in table if name != saved]
    table.loc[earned, levels] = 0.0 - table.loc[earned, levels]
    table = table.loc[sorted(table.index, key=lambda row: row != "revenue")].rename_axis("part").reset_index()
    rows = len(table) if isinstance(answer, Study) or answer.command == "flow" else 0
    return Finding("cost", say("Cost by part", "Revenue and costs"), text.strip(), table, rows)


def _move(part: object, saving: float, say: Voice) -> str:
    name = {"revenue": "revenue", "fixed": "the fixed cost"}.get(str(part), f"the cost of {part}")
    return f"{name} {'falls' if (saving > 0) != (part == 'revenue') else 'rises'} by {money(abs(saving), say.case)}"


def _sites(answer: Answer, shown: Answer, at: str) -> Finding | None:
    if shown.sites is None or shown.sites.empty:
        return None
    sites = shown.sites.assign(changes=shown.sites["change"].isin(["open", "close", "enlarge"]))
    sites = sites.sort_values(["changes", "cost"], ascending=False, kind="stable")
    table = dated(sites, "site")[["site", "change", "load", "capacity", "spare", "utilisation", "cost"]]
    text = f"At {at}. A site's cost includes what it buys and makes, but no freight."
    return Finding("sites", "The sites", text, table, 12, is_detail=not isinstance(answer, Study))


def _markets(shown: Answer, at: str) -> Finding | None:
    rows, case = shown.markets, shown.case
    if rows is None or "cost_to_serve" not in rows:
        return None
    weights = {period.name: period.weight for period in case.periods} if case else {}
    served = (rows["demand"] - rows["unserved"]).where(rows["served_by"].notna(), 0.0)
    rows = rows.assign(served=served, weighted=served * (rows["period"].map(weights) if weights else 1.0))
    table = rows.filter(["market", "served", "weighted", "cost_to_serve", "revenue", "profit"])
    table = table.groupby("market", sort=False).sum()
    table.insert(3, "per_unit", table["cost_to_serve"] / table["weighted"].where(table["weighted"] > 0))
    if table["per_unit"].isna().all():
        return None
    table = table.sort_values("per_unit", ascending=False, kind="stable")
    each = table["per_unit"].dropna()
    text = f"At {at}, a unit delivered costs {money(table['cost_to_serve'].sum() / table['weighted'].sum(), case)}"
    if number(each.iloc[0]) != number(each.iloc[-1]):
        least, most = (f"{number(each.iloc[end])} in {each.index[end]}" for end in (-1, 0))
        text += f" on average: from {least} to {most}"
    text += ". Each site's fixed costs are shared by load."
    return Finding("markets", "Cost to serve", text, table.drop(columns="weighted").reset_index(), 0)


def _service(shown: Answer, at: str, today: Answer | None) -> Finding | None:
    if shown.service is None or shown.markets is None:
        return None
    unit = shown.case.distance_unit if shown.case else "km"
    sides = {"share": shown} if not today or today.service is None else {"today's share": today, "plan's share": shown}
    steps = {
        name: side.service.set_index("distance")["share"] for name, side in sides.items() if side.service is not None
    }
    table = pd.DataFrame(steps).sort_index().ffill().fillna(0.0).tail(_MOST_DISTANCES)
    own = table.iloc[:, -1]
    within = (own >= 0.75 * own.max()).idxmax()
    text = f"At {at}, {percent(own[within])} of demand is delivered from within {number(float(within))} {unit}"
    text += f", against {percent(table.iloc[:, 0][within])} today." if len(sides) > 1 else "."
    if (shown.markets["distance"].isna() & shown.markets["served_by"].notna()).any():
        text += " Lanes without a distance count as farther."
    table.index = pd.Index([f"{number(distance)} {unit}" for distance in table.index], name="within")
    return Finding("service", "Distance to market", text, table.reset_index(), 0)
