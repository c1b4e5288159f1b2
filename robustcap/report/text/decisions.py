"""A design in words."""

from collections.abc import Sequence

import pandas as pd

from robustcap.case.model import Arc
from robustcap.report.text.numbers import counted, listed, number
from robustcap.results import Answer
from robustcap.tolerances import AUDIT

MOST_NAMED = 8
"""The most open candidates that a headline names."""
MOST_CHANGED = 4
"""The same for each of open, close, enlarge and keep."""


def decides(answer: Answer) -> bool:
    """Whether there are sites to open, capacities to buy, or sizes or sources to choose."""
    if answer.case is not None:
        return answer.case.has_design
    return bool(answer.open) or (answer.capacities is not None and len(answer.capacities) > 0)


def existing(answer: Answer) -> list[str]:
    """The candidates that are open today."""
    return [name for name in answer.case.candidates if answer.case.elements[name].existing] if answer.case else []


def changes_today(answer: Answer) -> dict[str, str]:
    """Open, close, enlarge or keep, by element. Empty unless the case, without periods, says what there is today."""
    case, opened = answer.case, set(answer.open or ())
    if not (case and (existing(answer) or any(case.elements[name].owned_capacity for name in case.sized))):
        return {}
    bought, changes = {} if answer.capacities is None else answer.capacities.to_dict(), {}
    for name in dict.fromkeys((*case.candidates, *case.sized)):
        element = case.elements[name]
        was, now = element.existing or element.status == "open", name in opened or element.status == "open"
        grows = element.capacity_cost is not None and bought.get(name, 0.0) > AUDIT * element.owned_capacity
        if was or now:
            changes[name] = "close" if not now else "open" if not was else "enlarge" if grows else "keep"
    return changes


def decision(answer: Answer) -> str:
    steps = _at_once(answer) if answer.schedule is None else _in_turn(answer.schedule)
    if not steps:
        idle = "buy no capacity" if answer.schedule is None else "change nothing"
        steps = ["take the sources listed" if answer.sources is not None else idle]
    text = ", and ".join(filter(None, (", ".join(steps[:-1]), steps[-1])))
    return f"{text[0].upper()}{text[1:]}." if answer.plan_name is None else f"As “{answer.plan_name}” has it: {text}."


def _in_turn(schedule: pd.DataFrame) -> list[str]:
    steps = []
    for change, verb in (("opens", "open"), ("closes", "close"), ("grows", "enlarge")):
        rows = schedule[schedule["change"] == change]
        times, noun = (
            rows.groupby("period", sort=False)["element"].agg(list),
            "place" if "arc" in set(rows["type"]) else "site",
        )
        parts = [f"{_few(names, noun, 3)} in {period}" for period, names in times.items()]
        if len(parts) > 3:
            parts = [
                f"{_few(rows['element'].unique().tolist(), noun, 3)} between {times.index[0]} and {times.index[-1]}"
            ]
        steps += [f"{verb} {', then '.join(parts)}"] if parts else []
    if not steps and (schedule["capacity"] > 1e-9).any():
        steps.append("hold capacity as scheduled")
    return steps


def _at_once(answer: Answer) -> list[str]:
    case, opened = answer.case, answer.open or ()
    amounts = pd.Series(dtype=float) if answer.capacities is None else answer.capacities
    sizes = {name: size for name, size in amounts.items() if case and name in case.sizes}
    bought = [name for name in amounts.index[amounts > 1e-9] if name not in sizes]
    if changes := changes_today(answer):
        steps = _changes(answer, changes)
    else:
        steps = _openings(answer)
        if bought and set(bought) == set(opened):
            steps.append(f"buy capacity {'there' if len(bought) == 1 else 'at each'}")
        elif bought:
            steps.append(f"buy capacity at {_few(bought, _noun(answer, bought), 3)}")
    if sizes:
        named = listed([f"{name} at {number(size)}" for name, size in sizes.items()])
        steps.append(f"size {named}" if len(sizes) <= 3 else f"size {counted(len(sizes), 'site')} as listed")
    return steps


def _changes(answer: Answer, changes: dict[str, str]) -> list[str]:
    if set(changes.values()) == {"keep"}:
        if answer.sources is not None:
            return ["keep today's sites", "take the sources listed"]
        return ["keep today's sites" if answer.case and answer.case.sizes else "keep today's sites as they are"]
    may_close = set(existing(answer))
    groups = {
        verb: [name for name in changes if changes[name] == verb] for verb in ("open", "close", "enlarge", "keep")
    }
    groups["keep"] = [name for name in groups["keep"] if name in may_close]
    return [f"{verb} {_few(names, _noun(answer, names), MOST_CHANGED)}" for verb, names in groups.items() if names]


def _noun(answer: Answer, names: Sequence[str]) -> str:
    elements = answer.case.elements if answer.case else {}
    return "place" if any(isinstance(elements.get(name), Arc) for name in names) else "site"


def _few(names: Sequence[str], noun: str, most: int = MOST_NAMED) -> str:
    return listed(names) if len(names) <= most else counted(len(names), noun)


def _openings(answer: Answer) -> list[str]:
    opened = answer.open or ()
    candidates = len(answer.case.candidates) if answer.case else len(opened)
    if not opened:
        return ["open no candidate"] if candidates else []
    share = "all" if len(opened) == candidates else f"{len(opened):,} of the"
    return [
        f"open {listed(opened)}" if len(opened) <= MOST_NAMED else f"open {share} {counted(candidates, 'candidate')}"
    ]
