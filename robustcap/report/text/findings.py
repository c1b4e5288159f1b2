"""What an answer shows beyond its headline: the demand behind it, what is full, what goes unserved, and why."""

from collections import defaultdict
from dataclasses import replace

import pandas as pd

from robustcap.io.results.result_tables import result_tables
from robustcap.io.results.result_workbook import plan_table
from robustcap.report.text.costs import cost_findings
from robustcap.report.text.decisions import MOST_CHANGED, MOST_NAMED, changes_today, decides, decision, existing
from robustcap.report.text.futures import dated, losses_finding, periods_finding, schedule_finding, what_happens
from robustcap.report.text.numbers import amount, counted, known, listed, money, number, percent
from robustcap.report.text.rivals import comparison_finding, safety_finding
from robustcap.report.text.savings import MUCH_UNSERVED, today_finding
from robustcap.report.text.summary import Finding
from robustcap.report.text.verdicts import is_at_worst, occasion
from robustcap.report.text.voice import Voice
from robustcap.report.text.worst_demand import why_finding
from robustcap.results import Answer, Plan, Result, Study

_NEGLIGIBLE = 1e-6


def answer_findings(answer: Answer) -> list[Finding]:
    """In the order of reading: the saving, the decision's details, the costs, the risks."""
    if answer.status in ("optimal", "feasible"):
        why, demand = why_finding(answer), _demand(answer)
        happens = what_happens(answer, "The worst case" if is_at_worst(answer) else "What happens")
        findings = [
            today_finding(answer),
            _design(answer),
            *cost_findings(answer),
            periods_finding(answer, occasion(answer)),
        ]
        findings += [_sources(answer), _production(answer), *([why] if why else [happens, demand])]
        findings += [_unserved(answer), _bottlenecks(answer), losses_finding(answer)]
        findings += [comparison_finding(answer), safety_finding(answer)]
        findings += [replace(demand, is_detail=True) if why and demand else None, _steps(answer)]
    else:
        findings = [_causes(answer), what_happens(answer, "What happens"), _demand(answer)]
    return [finding for finding in findings if finding]


def has_rows(table: pd.DataFrame | pd.Series | None) -> bool:
    return table is not None and len(table) > 0


def _design(answer: Answer) -> Finding | None:
    if answer.open is None or not decides(answer):
        return None
    # A plan's decision is its headline. Sites that go with an extreme demand are no advice.
    is_advice = isinstance(answer, Plan) or occasion(answer) == "this demand"
    if schedule := schedule_finding(answer):
        lead = decision(answer) if is_advice and not isinstance(answer, Plan) else ""
        return replace(schedule, text=f"{lead} {schedule.text}".strip())
    rows = plan_table(answer)
    closed = rows.loc[(rows["open"] == "no") & ~rows["element"].isin(existing(answer)), "element"].tolist()
    capacity = "size or capacity bought" if answer.case and answer.case.sizes else "capacity bought"
    chosen = rows[(rows["open"] == "yes") | rows["capacity"].notna()].rename(columns={"capacity": capacity})
    sentences = [] if isinstance(answer, Plan) else [decision(answer) if is_advice else _sites_in_use(answer)]
    table = chosen[["element", "open", capacity]] if chosen[capacity].notna().any() else None
    if table is not None and (changes := changes_today(answer)):
        table = table.assign(open=table["element"].map(changes)).rename(columns={"open": "change"})
        buys = table[capacity] > 0
        table = table[buys | (table["change"] == "open")] if buys.any() else None
    if table is None and len(answer.open) > (MOST_CHANGED if changes_today(answer) else MOST_NAMED):
        sentences.append(f"The open ones are {listed(answer.open, most=40)}.")
    sentences += [f"Leave {listed(closed)} closed."] if closed and is_advice else []
    if not any(sentences) and table is None:
        return None
    return Finding("design", "Sites and capacities", " ".join(sentences), table, rows_in_brief=10)


def _sources(answer: Answer) -> Finding | None:
    if answer.sources is None or answer.case is None:
        return None
    origins, fed = {arc.name: arc.source for arc in answer.case.arcs}, defaultdict(list)
    for node, arc in answer.sources.items():
        fed[origins.get(arc, "nothing")].append(node)
    rows = [(source, listed(nodes, most=6)) for source, nodes in sorted(fed.items(), key=lambda item: -len(item[1]))]
    heading = f"Single sources in {answer.case.periods[-1].name}" if answer.case.periods else "Single sources"
    return Finding("sources", heading, table=pd.DataFrame(rows, columns=["source", "feeds"]), rows_in_brief=10)


def _production(answer: Answer) -> Finding | None:
    if answer.production is None:
        return None
    made = answer.production[answer.production["quantity"] > 0].rename(columns={"quantity": "made"})
    full = int((made["made"] >= made["capacity"] * (1 - _NEGLIGIBLE)).sum())
    text = f"At {occasion(answer)}, {len(made):,} of {counted(len(answer.production), 'line')} in use"
    return Finding("production", "What is made", f"{text}{f', and {full:,} full' * bool(full)}.", made, 10)


def _sites_in_use(answer: Answer) -> str:
    if answer.case and not answer.case.candidates:
        return ""
    opened = answer.open or ()
    which = listed(opened) if 0 < len(opened) <= MOST_NAMED else counted(len(opened), "candidate")
    state = f"{which} {'is' if len(opened) == 1 else 'are'} open" if opened else "no candidate is open"
    return f"At {occasion(answer)}, {state}."


def quantity_table(answer: Answer) -> pd.DataFrame:
    """name, label, supply, value, nominal, low, high for each quantity, the furthest from nominal first."""
    several = answer.case is None or len(answer.case.weights) > 1

    def place(node: str, product: object, period: object) -> str:
        return ", ".join(part for part in (node, several and product, period) if part and isinstance(part, str))

    rows = {}
    values = pd.Series(dtype=float) if answer.demand is None else answer.demand
    if answer.case is not None:
        supplies = {supply.name for supply in answer.case.supplies}
        moved = {name for driver in answer.case.drivers for name in driver.moves}
        for quantity in answer.case.quantities:
            title = place(quantity.node, quantity.product, quantity.period) + (
                " supply" if quantity.name in supplies else ""
            )
            own = (None, None) if quantity.name in moved else answer.case.limits(quantity)
            rows[quantity.name] = (title, quantity.name in supplies, quantity.nominal, *own)
    for row in [] if answer.markets is None else answer.markets.itertuples():
        *_, low, high = rows.get(row.name, (row.low, row.high))
        ends = (row.low if known(row.low) else low, row.high if known(row.high) else high)
        rows[row.name] = (place(row.market, row.product, getattr(row, "period", "")), False, row.nominal, *ends)
    table = pd.DataFrame(
        [(name, value, *rows.get(name, (name, False, None, None, None))) for name, value in values.dropna().items()],
        columns=["name", "value", "label", "supply", "nominal", "low", "high"],
    ).astype({"value": float, "supply": bool, "nominal": float, "low": float, "high": float})
    table["high"] = table["high"].where(table["high"].map(known))  # Without a max, the constraints cap it somewhere.
    table["label"] = table["label"].where(~table["label"].duplicated(keep=False), table["name"])
    distance = (table["value"] - table["nominal"]).abs().fillna(table["value"].abs())
    return table.loc[distance.sort_values(ascending=False, kind="stable").index].reset_index(drop=True)


def _demand(answer: Answer) -> Finding | None:
    quantities = quantity_table(answer)
    if quantities.empty:
        return None
    demands = quantities[~quantities["supply"]]
    total, nominal = demands["value"].sum(), demands["nominal"].sum(skipna=False)
    text = f"Demand totals {amount(total, answer.case)}"
    if known(nominal) and nominal > 0 and abs(total / nominal - 1) > 1e-4:
        text += f", {percent(abs(total / nominal - 1))} {'above' if total > nominal else 'below'} nominal"
    text += "."
    at_nominal = ((quantities["value"] - quantities["nominal"]).abs() <= _NEGLIGIBLE * (1 + quantities["value"])).all()
    if at_nominal:
        return Finding("demand", "The demand", f"{text} Every quantity is at its nominal value.")
    if len(quantities) > 5:
        text += " The furthest from nominal come first." if known(nominal) else " The largest come first."
    table = quantities[["label", "value", "nominal", "low", "high"]]
    heading = "The demand" if occasion(answer) == "this demand" else occasion(answer).capitalize()
    if answer.status == "infeasible":
        together = isinstance(answer, Plan) and answer.scenarios is not None
        heading = "The last of the scenarios" if together else "A demand that cannot be served"
    return Finding("demand", heading, text, table.rename(columns={"label": "quantity"}))


def _bottlenecks(answer: Answer) -> Finding | None:
    if answer.loads is None:
        return None
    limited = dated(answer.loads[answer.loads["utilisation"].notna()])
    if limited.empty:
        return None
    full = limited[limited["full"].astype(bool)]
    if full.empty:
        busiest = limited.sort_values("utilisation").iloc[-1]
        text = f"Nothing is full at {occasion(answer)}. {busiest['element']} is the busiest, at "
        return Finding("bottlenecks", "What is full", f"{text}{percent(busiest['utilisation'])} of its capacity.")
    full = full.astype({"capacity_value": float}).sort_values(["capacity_value", "load"], ascending=False)
    text = f"At {occasion(answer)}, {counted(len(full), 'capacity')} {'is' if len(full) == 1 else 'are'} full."
    best = full.iloc[0]
    if best["capacity_value"] > 0 and answer.command != "link":
        text += f" One more unit at {best['element']} would save {money(best['capacity_value'], answer.case)}"
        text += (
            ", before the cost of buying it."
            if answer.case and answer.loads["element"][best.name] in answer.case.sized
            else "."
        )
    table = full[["element", "capacity", "capacity_value"]].rename(columns={"capacity_value": "one more unit saves"})
    return Finding("bottlenecks", "What is full", text, table)


def _unserved(answer: Answer) -> Finding | None:
    if answer.markets is None or answer.markets.empty:
        return None
    short = answer.markets[answer.markets["unserved"] > _NEGLIGIBLE].sort_values("unserved", ascending=False)
    if short.empty and answer.why_worst is not None:
        return None  # The account of the worst case says so.
    if short.empty:
        return Finding("unserved", "What goes unserved", f"Nothing: all of {occasion(answer)} is served.")
    total = short["unserved"].sum()
    text = (
        f"At {occasion(answer)}, {amount(total, answer.case)} ({percent(total / answer.markets['demand'].sum())}) "
        f"in {counted(short['market'].nunique(), 'market')}."
    )
    table = short.filter(["period", "market", "product", "demand", "unserved"])
    return Finding("unserved", "What goes unserved", text, table)


def much_unserved(answer: Answer) -> str:
    """A sentence for the headline, since a low cost can be the cost of not delivering."""
    nominal = answer.nominal if isinstance(answer, Study) else None
    for routed, demand in ((answer, occasion(answer)), (nominal, "nominal demand")):
        if routed and routed.status in ("optimal", "feasible") and routed.markets is not None:
            unserved, total = routed.markets["unserved"].sum(), routed.markets["demand"].sum()
            if total > 0 and unserved >= MUCH_UNSERVED * total:
                return f"{percent(min(unserved / total, 1.0)).capitalize()} of {demand} goes unserved."
    return ""


def _steps(answer: Answer) -> Finding | None:
    """The paper's table, for a run of its heuristic alone."""
    if answer.method != "dv" or not has_rows(answer.trace):
        return None
    steps = result_tables(answer)["trace"]
    text = "The cost with the demand fixed, then with its prices fixed and the demand free."
    return Finding("steps", "Heuristic-DV's steps", text, steps if steps.shape[1] <= 8 else steps.iloc[:, :3], 12)


def _causes(answer: Answer) -> Finding | None:
    if answer.causes is None or answer.causes.empty:
        return None
    table = answer.causes.assign(cause=answer.causes["cause"].str.replace("_", " "))
    return Finding("causes", "Why", table=table, rows_in_brief=0 if answer.notes else 20)  # Notes say it in words.


def information_finding(result: Result) -> Finding | None:
    """What the constraints are worth, for any result that has an `information` table."""
    table = getattr(result, "information", None)
    if not isinstance(table, pd.DataFrame) or table.empty or "worst_cost" not in table:
        return None
    if isinstance(result, Study) and len(table) == 1:
        return None
    text, say = "Constraints on demand are added in turn. A bit halves the volume of the set.", Voice(result.case)
    if isinstance(result, Study) and decides(result):
        text += " Sites and capacities stay as planned."
    falls = -table["worst_cost"].astype(float).diff().dropna()
    if len(falls) and falls.max() > _NEGLIGIBLE * table["worst_cost"].abs().max():
        name, fall = table["constraint"][falls.idxmax()], falls.max()
        moves = say("cost found falls", "profit found rises")
        text = f"The worst {moves} most, by {money(fall, result.case)}, on adding “{name}”. {text}"
    brief = 0 if isinstance(result, Study) else 30
    return Finding("information", "What the forecasts are worth", text, say.table(table), rows_in_brief=brief)


def outer_range(study: Study) -> str:
    if not (known(study.min_min) and known(study.max_max)):
        return ""
    say = Voice(study.case)
    low, high = sorted(map(say.value, (study.min_min, study.max_max)))
    return (
        f"Over every demand and every decision, wasteful ones too, the {say.noun} lies between {number(low)} "
        f"and {money(high, study.case)}."
    )
