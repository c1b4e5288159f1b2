"""What a workbook's number format adds to a number's meaning: 7 shown as 007, 0.8 as 80%, or 5000 as 5."""

import re
from collections.abc import Callable
from functools import lru_cache, partial

from robustcap.io.sheets.grid import Abridged, Percent, padded, shifted

_LITERAL = re.compile(r'"[^"]*"|\\.')
_PADDING = re.compile(r"[_*].|\[[^\]]*\]")


@lru_cache(maxsize=1000)
def as_shown(code: str) -> Callable[[float], float] | None:
    """A function that marks a number with how this format shows it, or None if that changes nothing."""
    if re.fullmatch("00+", code):
        return partial(padded, digits=len(code))
    first = _PADDING.sub("", code).split(";")[0]
    bare = _LITERAL.sub("", first)
    if "%" in bare:
        return Percent
    if "%" in first:  # The sign is only typed after the number, so 80 shows as 80%.
        return lambda value: Percent(shifted(value, -2))
    if commas := re.search(r"[0#?](,+)(?![0#?,])", bare):
        return partial(abridged, power=3 * len(commas[1]))
    return None


def abridged(value: float, power: int) -> Abridged:
    number = Abridged(value)
    number.power = power
    return number
