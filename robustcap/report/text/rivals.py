"""A study's plan beside others: the one for nominal demand, and those between the two."""

import pandas as pd

from robustcap.report.text.numbers import known, money
from robustcap.report.text.summary import Finding
from robustcap.report.text.voice import Voice
from robustcap.results import Answer, Study

_NEGLIGIBLE = 1e-6


def comparison_finding(answer: Answer) -> Finding | None:
    if not isinstance(answer, Study) or answer.comparison is None or answer.comparison.empty:
        return None
    extra, saving, say = answer.robustness_cost, answer.robustness_saving, Voice(answer.case)
    noise = _NEGLIGIBLE * abs(answer.objective or 1.0)
    sentences = []
    if known(extra):
        worse, better = say("more", "less"), say("less", "more")
        more = (
            f"{money(abs(extra), say.case)} {worse if extra > 0 else better}" if abs(extra) > noise else f"no {worse}"
        )
        verb = say("costs", "earns")
        sentences.append(f"At nominal demand, this plan {verb} {more} than one made for nominal demand alone.")
    if any(pd.notna(servable) and not servable for servable in answer.comparison["servable"].iloc[1:]):
        sentences.append("That plan cannot serve every demand in the set.")
    elif known(saving) and saving > noise:
        sentences.append(f"In the worst case it {say('saves', 'gains')} at least {money(saving, answer.case)}.")
    elif known(saving):
        sentences.append(f"No {say('saving', 'gain')} in the worst case was shown.")
    table = plans_table(answer.comparison.rename(columns={"servable": "always feasible"}), say)
    return Finding("comparison", "Beside the plan for nominal demand", " ".join(sentences), table, rows_in_brief=0)


def safety_finding(answer: Answer) -> Finding | None:
    if not isinstance(answer, Study) or (plans := answer.price_of_safety) is None or len(plans) < 2:
        return None
    say, robust, boldest = Voice(answer.case), plans.iloc[0], plans.iloc[-1]
    gain, loss = robust["nominal_cost"] - boldest["nominal_cost"], boldest["worst_bound"] - robust["worst_bound"]
    price = f"a guarantee that is {money(loss, say.case)} worse"
    price = price if loss > _NEGLIGIBLE * abs(robust["worst_bound"]) else "as good a guarantee"
    text = (
        f"The last of these plans {say('saves', 'gains')} {money(gain, say.case)} at nominal demand, with {price}. "
        "To make one of them, give its weight to plan --nominal-weight."
    )
    return Finding("safety", "The price of safety", text, plans_table(plans, say), rows_in_brief=7)


def plans_table(plans: pd.DataFrame, say: Voice) -> pd.DataFrame:
    """With one column where each worst cost and its guarantee agree, and last the open sites if they differ."""
    found, limit = plans["worst_cost"].astype(float), plans["worst_bound"].astype(float)
    table = plans.rename(columns={"worst_bound": "guarantee"})
    if (((limit - found).abs() <= 1e-7 * limit.abs()) | (found.isna() & limit.isna())).all():
        table = table.drop(columns="guarantee")
    elif ((limit - found).abs() <= 1e-4 * limit.abs()).all():
        table = table.drop(columns="worst_cost")
    sites = list(table.get("open", ()))
    table = table.drop(columns="open", errors="ignore")
    return say.table(
        table.assign(sites=[names or "none" for names in sites]) if len(set(map(str, sites))) > 1 else table
    )
