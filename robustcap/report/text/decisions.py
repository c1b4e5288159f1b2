"""A design in words."""

from collections.abc import Sequence

import pandas as pd

from robustcap.case.model import Arc
from robustcap.report.text.numbers import counted, listed, number
from robustcap.results import Answer

MOST_NAMED = 8
"""The most open candidates that a headline names."""


def decides(answer: Answer) -> bool:
    """Whether there are sites to open, capacities to buy, or sizes or sources to choose."""
    if answer.case is not None:
        return answer.case.has_design
    return bool(answer.open) or (answer.capacities is not None and len(answer.capacities) > 0)


def existing(answer: Answer) -> list[str]:
    """The candidates that are open today."""
    return [name for name in answer.case.candidates if answer.case.elements[name].existing] if answer.case else []


def decision(answer: Answer) -> str:
    steps = _at_once(answer) if answer.schedule is None else _in_turn(answer.schedule)
    if not steps:
        idle = "buy no capacity" if answer.schedule is None else "change nothing"
        steps = ["take the sources listed" if answer.sources is not None else idle]
    text = ", and ".join(filter(None, (", ".join(steps[:-1]), steps[-1])))
    return f"{text[0].upper()}{text[1:]}."


def _in_turn(schedule: pd.DataFrame) -> list[str]:
    steps = []
    for change, verb in (("opens", "open"), ("closes", "close")):
        rows = schedule[schedule["change"] == change]
        times = rows.groupby("period", sort=False)["element"].agg(list)
        parts = [f"{_few(names, 'site', 3)} in {period}" for period, names in times.items()]
        if len(parts) > 4:
            parts = [f"{counted(len(rows), 'site')} from {times.index[0]} to {times.index[-1]}"]
        steps += [f"{verb} {', then '.join(parts)}"] if parts else []
    if (schedule["capacity"] > 1e-9).any():
        steps.append("hold capacity as scheduled")
    return steps


def _at_once(answer: Answer) -> list[str]:
    case, opened = answer.case, answer.open or ()
    amounts = pd.Series(dtype=float) if answer.capacities is None else answer.capacities
    sizes = {name: size for name, size in amounts.items() if case and name in case.sizes}
    bought = [name for name in amounts.index[amounts > 1e-9] if name not in sizes]
    steps = _changes(answer) if existing(answer) else _openings(answer)
    if bought and set(bought) == set(opened) and not existing(answer):
        steps.append(f"buy capacity {'there' if len(bought) == 1 else 'at each'}")
    elif bought:
        arcs = case is not None and any(isinstance(case.elements.get(name), Arc) for name in bought)
        steps.append(f"buy capacity at {_few(bought, 'place' if arcs else 'site', 3)}")
    if sizes:
        named = listed([f"{name} at {number(size)}" for name, size in sizes.items()])
        steps.append(f"size {named}" if len(sizes) <= 3 else f"size {counted(len(sizes), 'site')} as listed")
    return steps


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


def _changes(answer: Answer) -> list[str]:
    today, opened = existing(answer), answer.open or ()
    groups = {
        "open": ([name for name in opened if name not in today], "candidate"),
        "close": ([name for name in today if name not in opened], "existing site"),
        "keep": ([name for name in today if name in opened], "existing site"),
    }
    return [f"{verb} {_few(names, noun)}" for verb, (names, noun) in groups.items() if names]
