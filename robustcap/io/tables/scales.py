"""What a heading says about the size of the numbers under it: $000, €m, per thousand, %."""

import re
import unicodedata
from dataclasses import dataclass

from robustcap.case.building.settings import DISTANCE_UNITS
from robustcap.case.names import keyword, quote, tidy
from robustcap.case.rows import Findings
from robustcap.case.schema import Column
from robustcap.io.sheets.grid import Grid

_WORDS = {
    **dict.fromkeys(("k", "thousand", "thou", "ths", "tsd", "tausend"), 3),
    **dict.fromkeys(("m", "mm", "mn", "mln", "mio", "million", "millionen"), 6),
    **dict.fromkeys(("bn", "billion", "mrd"), 9),
    "lakh": 5,
    "crore": 7,
}
_CURRENCY = (
    r"(?:(?:us|au?|ca?|nz|hk|s|r)?\$|[€£¥₹]|euros?|dollars?"
    r"|eur|usd|gbp|chf|inr|jpy|cny|rmb|aud|cad|nzd|sek|nok|dkk|pln|czk|huf|brl|mxn|zar)"
)
_UNITS = r"(?:units?|pcs|pieces?|cases?|pallets?|items?|t|tons?|tonnes?|litres?|liters?)"
_SCALE = re.compile(
    rf"(?P<per>(?:/|\bper\b) ?)?(?P<times>(?:\bx|[×*]) ?)?(?<![\w.,^])(?P<glued>x)?(?P<before>{_CURRENCY} ?)?['’`,]?"
    rf"(?:(?P<one>1[,. '’]?)?(?P<zeros>000(?:[,. '’]?000)*)(?:['’]?s)?|(?:10\^|1e)(?P<power>[369])"
    rf"|(?P<word>{'|'.join(_WORDS)})(?:(?<=\w\w\w)s)?|t(?=eur|€))"
    rf"(?P<after> ?{_CURRENCY})?(?![\w^&]|[.,]\d)(?P<unit> (?:of )?{_UNITS}\b)?"
)
_CLAUSE_START = re.compile(r"(?:[(\[,;:]|\bin) ?$")
_LENGTH = re.compile(r"\b(?:sq|square|cu|cubic)\.? ?m\b")
_DISTANCE = re.compile(r"(?:/|\bper\b) ?(?:\w+[ .*·-])?(?:t?km|mi|miles?|kilomet\w+)\b")
_DOUBT = re.compile(r"000|[x×*/] ?10|\bper 10|%|\b(?:k|m|kt|hundreds?|cents?|ct|pence)\b(?![\^&])|¢")
_PERCENT = re.compile(r"%|\b(?:per ?cent|pct)\b")
_FILLERS = re.compile(
    rf"\b(?:in|of nominal|of|{_UNITS}|{_CURRENCY})\b|(?:/|\bper\b) ?(?:year|yr|annum|month|week|day)\b"
)


@dataclass(frozen=True)
class Units:
    """The settings `currency` and `unit`. Where they are in thousands themselves, so is the case.

    `distance` is the setting `distance_unit`, or empty in a format that has no distances.
    """

    currency: str = ""
    unit: str = ""
    distance: str = ""


@dataclass(frozen=True)
class Scale:
    """Numbers count times ten to the `power`. Under a `stated` scale, an abridged cell is taken as it is shown."""

    power: int = 0
    stated: bool = False
    percent: bool = False


class _Ambiguous(ValueError):
    """The text says how to write the heading instead."""


def mentions_scale(text: str) -> bool:
    return bool(without_scale(text))


def without_scale(heading: str) -> list[str]:
    """What may be the column's name in a heading with a scale outside brackets, such as `fixed cost in $000`."""
    text = _plain(heading)
    bare = _PERCENT.sub(" ", _SCALE.sub(" ", text))
    return [bare, _FILLERS.sub(" ", bare)] if bare != text else []


def read_scale(grid: Grid, i: int, j: int, text: str, column: Column, units: Units, findings: Findings) -> Scale:
    """The scale that `text` gives a column whose heading is at (i, j). Whatever is made of it is reported."""

    def say(message: str) -> None:
        findings.warnings.append(grid.problem(f"The numbers under {quote(tidy(text))} {message}", i, j, column.name))

    plain = _LENGTH.sub("", _plain(text))
    if units.distance and (fault := _distance_fault(plain, column, units.distance)):
        findings.errors.append(grid.problem(f"{quote(tidy(text))} {fault}", i, j, column.name))
        return Scale()
    try:
        above, below, rest = _powers(plain, column.measure) if column.measure else (None, None, plain)
    except _Ambiguous as remedy:
        message = f"The scale of {quote(tidy(text))} is unclear. {remedy}"
        findings.errors.append(grid.problem(message, i, j, column.name))
        return Scale()
    if (column.percent == "of nominal" or column.type == "share") and _PERCENT.search(plain) and above is None:
        return Scale(percent=True)
    money, amount = _own_power(units.currency, "money"), _own_power(units.unit, "amount")
    power = 0 if above is None else above - (amount if column.measure == "amount" else money)
    power -= 0 if below is None else below - amount
    if power:
        caveat = " Numbers in constraints are not." if column.name in ("nominal", "min", "max") else ""
        say(f"are {'multiplied' if power > 0 else 'divided'} by {10 ** abs(power):,}.{caveat}")
    if _DISTANCE.search(rest) and not units.distance:
        say("are read as the whole cost of a unit, not times a distance. Multiply them by it in the sheet.")
    elif (doubt := _DOUBT.search(rest)) and doubt[0] not in _plain(f"{units.currency} {units.unit}"):
        say(f"are not scaled for {quote(doubt[0])}. Convert them, unless the whole case is in that unit.")
    return Scale(power, above is not None)


def _distance_fault(plain: str, column: Column, unit: str) -> str | None:
    """Where a heading disagrees with how its column counts distance."""
    if column.name != "distance_cost" and _DISTANCE.search(plain):
        return "is per unit of distance. Such a cost goes in arcs, under the heading distance_cost."
    if "distance" not in column.name:
        return None
    for other, spellings in DISTANCE_UNITS.items():
        if other != unit and (
            re.search(rf"\bt?(?:{spellings})\b", plain) or re.search(f"(?:{spellings})$", keyword(plain))
        ):
            return (
                f"is in {other}, but the case's distances are in {unit}. Set distance_unit to {other}, or convert it."
            )
    if re.search(r"\b100+ ?(?:t?km|mi)|\b(?:met(?:er|re)s?|nmi?|nautical)\b", plain) or (
        column.name != "distance_cost" and (mentions_scale(plain) or _DOUBT.search(plain))
    ):
        return f"does not count single {unit}, as the case's distances do. Convert it, and rename it {column.name}."
    return None


def _plain(text: str) -> str:
    return tidy(unicodedata.normalize("NFKC", text.replace("³", "^3").replace("⁶", "^6")).casefold().replace("_", " "))


def _own_power(setting: str, measure: str) -> int:
    try:
        return _powers(f"({_plain(setting)})", measure)[0] or 0
    except _Ambiguous:
        return 0


def _powers(text: str, measure: str) -> tuple[int | None, int | None, str]:
    """The power of ten of the numbers, that of the units that they are per, and the text that says neither."""
    found: dict[bool, set[int]] = {False: set(), True: set()}

    def take(match: re.Match[str]) -> str:
        if not _is_scale(match, measure):
            return match[0]
        if match["per"] and (measure != "rate" or (match["per"][0] == "/" and not _says_what_is_divided(match))):
            raise _Ambiguous('Write "(thousands)" if the numbers are in thousands, or "per thousand" for such a price.')
        if match["unit"] and not (match["per"] or match["before"] or match["after"]) and measure != "amount":
            raise _Ambiguous('Write "$000" for costs in thousands, or "per thousand" for the price of a thousand.')
        zeros = (match["zeros"] or "").count("0")
        found[bool(match["per"])].add(zeros or int(match["power"] or 0) or _WORDS[match["word"] or "k"])
        return " " if match["per"] or not match["unit"] else match["unit"]

    rest = _SCALE.sub(take, text)
    if any(len(powers) > 1 for powers in found.values()):
        raise _Ambiguous("It names two. Keep one.")
    return next(iter(found[False]), None), next(iter(found[True]), None), rest


def _says_what_is_divided(match: re.Match[str]) -> bool:
    """`$/1000` is a price for a thousand, but `cost/1000` may be a cost in thousands."""
    return bool(match["unit"] or re.search(rf"{_CURRENCY}\w? ?$", match.string[: match.start()]))


def _is_scale(match: re.Match[str], measure: str) -> bool:
    """A lone k, m or 1000 is one only where nothing else could be meant: not in `max 1000`, `1000 kg` or `€/m`."""
    head, tail = match.string[: match.start()], match.string[match.end() :]
    if not match["one"] and (match["before"] or match["after"] or match["word"] not in ("k", "m", "mm")):
        return True
    if match["one"] and re.match(r" ?(?:kg|g|l|km|mi|miles)\b", tail):
        return False
    is_bare_m = match["word"] in ("m", "mm") and not match["unit"]
    if match["per"]:
        return not is_bare_m
    ends_heading = not tail and not re.search(r"\b(?:from|to)\b", head)  # A matrix may be headed "W to M".
    if not (match["times"] or match["glued"] or ends_heading or _CLAUSE_START.search(head)):
        return False
    if is_bare_m and measure == "amount":
        raise _Ambiguous('Write "millions" or "metres" in full.')
    return True
