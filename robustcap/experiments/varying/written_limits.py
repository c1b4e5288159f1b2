"""The number that is the limit of a constraint, a rule or a limit, where it stands in the text.

It is changed there, because the parsed limit also holds every other constant that was written.
"""

import re
from dataclasses import dataclass

from robustcap.case.model import Constraint, Limit
from robustcap.case.names import quote
from robustcap.errors import InputError

_NAME_OR_COMPARISON = re.compile(r"`[^`]*`|(<=|=<|[≤⩽≦])|(>=|=>|[≥⩾≧])|(==?)")
_NUMBER = r"\s*([-+]?(?>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?))\s*(%?)\s*"
_ALONE = re.compile(_NUMBER)
_FACTOR = re.compile(rf"{_NUMBER}[*×·⋅]?\s*(?:(?i:sum)?\s*\((?:`[^`]*`|[^()`])*\)|`[^`]*`|(?:[\w.@]|->)+)\s*")


@dataclass(frozen=True)
class WrittenLimit:
    before: str
    value: float
    after: str
    is_percentage: bool
    is_factor: bool

    def text_with(self, value: float) -> str:
        return f"{self.before}{value:.15g}{self.after}"


def written_limit(statement: Constraint, side: str) -> WrittenLimit:
    """The lower or upper limit. The side `limit` is the upper one, or else the only one.

    In a row of limits that has no number alone, it is the factor of a side with one term: 500 in a >= 500 open_A.
    """
    found = _limits(statement.text, _ALONE)
    if not found and isinstance(statement, Limit):
        found = _limits(statement.text, _FACTOR)
    if limit := found.get(side) if side != "limit" else found.get("upper") or found.get("lower"):
        return limit
    wanted = "limit" if side == "limit" else f"{side} limit"
    raise InputError(
        f"{quote(statement.label)} has no {wanted} to change. Write it with a number alone on that side, "
        "as in a - b <= 20."
    )


def _limits(text: str, form: re.Pattern[str]) -> dict[str, WrittenLimit]:
    signs = [found for found in _NAME_OR_COMPARISON.finditer(text) if found.lastindex]
    ends = ((0, signs[0].start(), signs[0], True), (signs[-1].end(), len(text), signs[-1], False))
    limits: dict[str, WrittenLimit] = {}
    for start, end, sign, leads in ends:
        if number := form.fullmatch(text, start, end):
            sides = ("lower", "upper") if sign[3] else ("lower" if bool(sign[1]) == leads else "upper",)
            before, after = text[: number.start(1)], text[number.end(1) :]
            limit = WrittenLimit(before, float(number[1]), after, bool(number[2]), form is _FACTOR)
            limits |= dict.fromkeys(sides, limit)
    return limits
