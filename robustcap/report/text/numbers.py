"""Numbers as a planner reads them."""

import math
from collections.abc import Sequence
from typing import Any, TypeGuard

from robustcap.case.model import Case


def known(value: Any) -> TypeGuard[float]:
    """Whether the value is a finite number; None and NaN both mean that it is not known."""
    try:
        return math.isfinite(value)
    except TypeError:
        return False


def number(value: float, digits: int = 5) -> str:
    """About `digits` significant digits with thousands separators, never dropping a digit before the point."""
    if not math.isfinite(value):
        return "" if math.isnan(value) else "unlimited"
    if value == 0:
        return "0"
    if not 1e-6 <= abs(value) < 1e15:
        return f"{value:.3g}"
    decimals = max(digits - 1 - math.floor(math.log10(abs(value))), 0)
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def column(values: Sequence[float]) -> list[str]:
    """The numbers with one count of decimals, so that they line up and a solver's dust reads as 0."""
    largest = max((abs(value) for value in values if known(value)), default=0.0)
    if not 1e-4 <= largest < 1e15:
        return [number(value) for value in values]
    decimals = max(3 - math.floor(math.log10(largest)), 0)
    if any(1e-6 < abs(value) < 10.0**-decimals for value in values):
        decimals += 2
    while decimals and all(round(v, decimals) == round(v, decimals - 1) for v in values if known(v)):
        decimals -= 1
    return [f"{round(value, decimals) + 0.0:,.{decimals}f}" if known(value) else number(value) for value in values]


def money(value: float | None, case: Case | None) -> str:
    return f"{number(value)} {case.currency if case else ''}".strip() if known(value) else "an unknown amount"


def amount(value: float, case: Case | None) -> str:
    return f"{number(value)} {case.unit if case and case.unit else 'units'}"


def percent(share: float) -> str:
    """A share that is not quite none or all never reads as 0% or 100%."""
    if 1e-9 < abs(share) < 1e-4:
        return "under 0.01%"
    digits = 2 if abs(share) < 0.1 else 3
    text = number(round(100 * share, 7), digits)
    return "over 99.9%" if text == "100" and share < 1 - 1e-6 else f"{text}%"


def counted(count: int, noun: str) -> str:
    plural = noun[:-1] + "ies" if noun.endswith("y") else noun + "s"
    return f"{count:,} {noun if count == 1 else plural}"


def listed(names: Sequence[str], most: int = 8) -> str:
    """The names as a phrase, or the first few and how many more there are."""
    if len(names) > most:
        return f"{', '.join(names[: most - 1])} and {len(names) - most + 1:,} more"
    return f"{', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else "".join(names)
