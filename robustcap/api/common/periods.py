"""From the results of an unrolled case to the planner's own names, with a column for the period."""

import re
from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any, TypeVar

import pandas as pd

from robustcap.case.model import Case
from robustcap.case.periods import stated_name
from robustcap.results import Answer, Result

R = TypeVar("R", bound=Result)
_NAMING = ("arc", "element", "market", "node", "site", "from", "to", "served_by")


def spoken(sentences: Sequence[str], case: Case) -> list[str]:
    """With "Leeds in 2028" for the copy Leeds_2028. Longer names, such as dem_Leeds_2028, stay as they are typed."""
    text = "\n".join(sentences)
    copies = sorted((name for name, element in case.elements.items() if element.period and name in text), key=len)
    if not copies:
        return list(sentences)
    words = {name: f"{stated_name(case.elements[name])} in {case.elements[name].period}" for name in copies}
    whole = re.compile(rf"(?<![\w>])({'|'.join(map(re.escape, reversed(copies)))})(?!\w)")
    return [whole.sub(lambda found: words[found[0]], sentence) for sentence in sentences]


def folded(result: R, case: Case) -> R:
    """`open`, `capacities` and `sources` come to describe the last period."""
    if case.stated is None:
        return replace(result, case=case)
    names = {name: stated_name(element) for name, element in case.elements.items()}
    periods = {name: element.period for name, element in case.elements.items()}
    changes: dict[str, Any] = {"case": case.stated}
    for field in fields(result):
        value = getattr(result, field.name)
        if isinstance(value, Result):
            changes[field.name] = folded(replace(value, notes=tuple(spoken(value.notes, case))), case)
        elif field.name == "causes" and value is not None:
            dated = periods | {quantity.name: quantity.period for quantity in case.quantities}
            table = changes["causes"] = value.assign(name=[names.get(name, name) for name in value["name"]])
            table.insert(0, "period", value["name"].map(dated).astype(object))
        elif isinstance(value, pd.DataFrame) and (columns := [name for name in _NAMING if name in value]):
            table = value.assign(**{name: value[name].map(names).astype(object) for name in columns})
            table.insert(int("plan" in table), "period", value[columns[0]].map(periods).astype(object))
            order = {period.name: place for place, period in enumerate(case.periods)}
            changes[field.name] = table.sort_values(
                "period", key=lambda p: p.map(order), kind="stable", ignore_index=True
            )
    if isinstance(result, Answer) and result.open is not None:
        last = {name for name, period in periods.items() if period == case.periods[-1].name}
        changes["open"] = tuple(names[name] for name in result.open if name in last)
        for key, series in (("capacities", result.capacities), ("sources", result.sources)):
            if series is not None:
                changes[key] = series[series.index.isin(last)].rename(names)
        if "sources" in changes:
            changes["sources"] = changes["sources"].map(names.get).astype(object)
    for choices in (changes[key] for key in ("schedule", "differences") if "source" in changes.get(key, ())):
        choices["source"] = choices["source"].map(lambda arc: names.get(arc, arc))
    return replace(result, **changes)
