"""What a plan is worth against today's network. A saving is stated only as far as it is proven."""

import pandas as pd

from robustcap.report.text.numbers import amount, known, money, number, percent
from robustcap.report.text.summary import Figure, Finding
from robustcap.report.text.voice import Voice
from robustcap.results import Answer, Study

MUCH_UNSERVED = 0.05
"""From this share of demand on, what goes unserved is part of the headline."""

_SAME = 1e-7


def saving_words(least: float | None, most: float | None, base: float, say: Voice) -> str:
    """For a saving that lies between these two, on a cost of `base`, as it reads after "it"."""
    noise, verb = _SAME * abs(base), say("costs", "earns")

    def sized(value: float, is_sure: bool = True) -> str:
        # A share of a loss, or of next to no profit, says nothing.
        share = f" ({percent(value / abs(base))})" if is_sure and 0 < say.value(base) > value / 10 else ""
        return f"{money(value, say.case)}{share}"

    exact = _is_exact(least, most, base)
    if known(least) and least > noise:
        floor = "" if exact else "at least "
        return say(f"saves {floor}{sized(least)}", f"earns {floor}{sized(least)} more")
    if known(most) and most < -noise:
        # The base is then only a floor, so a share of it could be too large.
        return f"{verb} {'' if exact else 'at least '}{sized(-most, exact)} {say('more', 'less')}"
    return f"{verb} the same" if exact else f"has no proven {say('saving', 'gain')}"


def _is_exact(least: float | None, most: float | None, base: float) -> bool:
    return known(least) and known(most) and (most - least <= _SAME * abs(base) or number(most) == number(least))


def _savings(study: Study) -> list[tuple[str, float, float | None, float, float]]:
    """The demand, the least and the most that is saved, and the two costs whose difference is the least."""
    sides = (
        ("nominal demand", study.nominal_saving, study.nominal_saving_bound, study.nominal_cost),
        ("the worst", study.worst_saving, study.worst_saving_bound, study.upper_bound),
    )
    return [(at, least, most, cost + least, cost) for at, least, most, cost in sides if known(least) and known(cost)]


def is_unchanged(study: Study) -> bool:
    """Whether the plan is today's network, and so is not to be set against it."""
    same_sites = study.today is not None and study.today.open == study.open
    return same_sites and study.worst_saving == study.worst_saving_bound == 0 and not study.nominal_saving


def worth_sentence(study: Study) -> str:
    if is_unchanged(study):
        return ""
    say, case = Voice(study.case), study.case
    parts = [f"{saving_words(least, most, base, say)} at {at}" for at, least, most, base, _ in _savings(study)]
    span = ""
    if case and len(case.periods) > 1:
        span = f", over the {len(case.periods)} periods"
    elif case and case.period_length:
        span = f", per {case.period_length}"
    sentences = [f"Against today's network{span}, this {', and '.join(parts)}."] if parts else []
    todays = [today.status for today in (study.today, study.today_nominal) if today]
    is_unproven = study.status == "feasible" and study.plan_name is None and (study.worst_saving or 0.0) <= 0
    if is_unproven and todays and "infeasible" not in todays:
        sentences.append("The search is unfinished, and has not shown this plan to be safer than today's network.")
    return " ".join([*sentences, *_failing(study)])


def _failing(study: Study) -> list[str]:
    for today, demand in ((study.today_nominal, "the nominal demand"), (study.today, "every demand in the set")):
        if today and today.status == "infeasible":
            words = "it falls" if today is study.today_nominal else "at one, it falls"
            by = f": {words} {amount(short, study.case)} short" if (short := _unserved(today)) else ""
            return [f"Today's network cannot serve {demand}{by}."]
    # Then much of the saving is the cost put on a shortage, which no invoice shows.
    if (today := study.today_nominal) and today.markets is not None and (short := _unserved(today)):
        share = short / today.markets["demand"].sum()
        return [f"Today, {percent(share)} of nominal demand goes unserved."] * bool(share >= MUCH_UNSERVED)
    return []


def _unserved(answer: Answer | None) -> float | None:
    return None if answer is None or answer.markets is None else float(answer.markets["unserved"].sum())


def saving_figures(study: Study) -> list[Figure]:
    say, figures = Voice(study.case), []
    for at, least, most, base, _ in () if is_unchanged(study) else _savings(study):
        exact = _is_exact(least, most, base)
        name = say("Saving", "Gain") if least >= 0 else say("Extra cost", "Profit given up")
        remark = f"on today's {say.money(base)}" if exact else "at least" if least >= 0 else "at most"
        figures.append(Figure(f"{name} at {at}", abs(least), remark, study.case.currency if study.case else ""))
    return figures


def today_finding(study: Answer) -> Finding | None:
    if not isinstance(study, Study) or not (study.today or study.today_nominal) or is_unchanged(study):
        return None
    say, proven = Voice(study.case), {at: rest for at, *rest in _savings(study)}
    sentences = ["Each network is taken at its own worst demand."]
    rows: dict[str, tuple[float | None, ...]] = {}
    for at, cost in (("nominal demand", study.nominal_cost), ("the worst", study.upper_bound)):
        least, most, base, _ = proven.get(at, (None, None, None, None))
        rows[f"{say.noun} at {at}"] = say.value(base), say.value(cost), least
        if base is not None and not _is_exact(least, most, base):
            low, high = say("floor", "ceiling"), say("ceiling", "floor")
            sentences.append(f"At {at}, today's figure is a proven {low}, and the plan's a {high}.")
    for at, today, plan in (("nominal demand", study.today_nominal, study.nominal), ("the worst", study.today, study)):
        if _unserved(today) or _unserved(plan):
            rows[f"units unserved at {at}"] = _unserved(today), _unserved(plan), None
    failing = [today for today in (study.today_nominal, study.today) if today and today.status == "infeasible"]
    if failing and failing[0].notes:
        sentences += ["Where today's fails:", *failing[0].notes[:3]]
    table = pd.DataFrame(list(rows.values()), columns=["today", "plan", say("saving", "gain")], dtype=float)
    table.insert(0, "figure", list(rows))
    return Finding("today", "Against today", " ".join(sentences), table, rows_in_brief=4)
