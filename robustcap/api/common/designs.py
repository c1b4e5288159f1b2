"""A design as names and tables: what is open, what changes and when, and where several designs differ."""

from collections import defaultdict
from collections.abc import Mapping

import pandas as pd

from robustcap.api.common.tables import table
from robustcap.case.building.design import NO_SOURCE
from robustcap.case.model import Case, Design, Element, Node
from robustcap.case.periods import stated_name
from robustcap.network.derived import is_open
from robustcap.tolerances import AUDIT


def opened(case: Case, design: Design) -> tuple[str, ...]:
    return tuple(name for name in case.candidates if name in design.open)


def open_in_words(case: Case, design: Design) -> str:
    """With periods, each site once: with the first period that it is open in, or the last if it closes."""
    spans: dict[str, list[str]] = defaultdict(list)
    for name in opened(case, design):
        spans[stated_name(case.elements[name])].append(case.elements[name].period)
    every = [period.name for period in case.periods] or [""]
    return ", ".join(
        name + f" from {periods[0]}" * (periods[0] != every[0]) + f" to {periods[-1]}" * (periods[-1] != every[-1])
        for name, periods in spans.items()
    )


def change_at(case: Case, element: Element, design: Design) -> str | None:
    """Against the period before, or against today: opens, closes or grows."""
    now, was = is_open(element, design), element.existing or element.status == "open"
    was = is_open(case.elements[element.follows], design) if element.follows else was
    if was != now:
        return "opens" if now else "closes"
    held, before = (design.capacities.get(name, 0.0) for name in (element.name, element.follows))
    grows = held > before * (1 + AUDIT) + AUDIT * element.owned_capacity
    return "grows" if now and element.capacity_cost is not None and grows else None


def _decided(case: Case) -> list[Element]:
    names = {*case.candidates, *case.sized, *case.sizes, *case.source_options}
    return [element for name, element in case.elements.items() if name in names]


def _choice(case: Case, element: Element, design: Design) -> tuple[str | None, str | None, float | None]:
    """Whether it is open, its source and its capacity, each None where that is not decided."""
    name, now = element.name, is_open(element, design)
    is_sized = element.capacity_cost is not None or name in case.sizes
    return (
        ("yes" if now else "no") if element.status == "candidate" else None,
        design.sources.get(name, NO_SOURCE) if name in case.source_options else None,
        design.capacities.get(name, 0.0) + 0.0 if now and is_sized else None,
    )


def schedule(case: Case, design: Design) -> pd.DataFrame:
    rows = [
        (e.name, "node" if isinstance(e, Node) else "arc", change_at(case, e, design), *_choice(case, e, design))
        for e in _decided(case)
    ]
    columns = ["element", "type", "open", "capacity", *["source"] * bool(case.source_options), "change"]
    return table(rows, "element type change open source", "capacity")[columns]


def differences(case: Case, designs: Mapping[str, Design]) -> pd.DataFrame | None:
    """Each plan's choice for the elements on which they do not all agree."""
    rows = []
    for element in _decided(case):
        choices = {plan: _choice(case, element, design) for plan, design in designs.items()}
        sizes = [size or 0.0 for *_, size in choices.values()]
        if len({choice[:2] for choice in choices.values()}) > 1 or min(sizes) < max(sizes) * (1 - AUDIT):
            rows += [(plan, element.name, *choice) for plan, choice in choices.items()]
    columns = ["plan", "element", "open", "capacity", *["source"] * bool(case.source_options)]
    return table(rows, "plan element open source", "capacity")[columns] if rows else None
