"""Which of a history's figures are demand, where prices, temperatures and the like stand beside it."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from robustcap.case.names import Names, first_few, keyword, quote, tidy
from robustcap.errors import InputError, Problem
from robustcap.io.histories.words import heading_word
from robustcap.io.sheets.cells import currency_sign

_DEMAND_WORDS = frozenset({"value", "demand", "quantity", "qty", "units", "volume", "sales", "sold", "amount"})
_OTHER_MEASURES = re.compile(
    r"°|%|\b(?:(?:min|max|avg|mean|air|a)?temp(?:eratur[ea]?|érature)?|t(?:min|max|avg)|celsius|fahrenheit|degree|[hc]dd"
    r"|weather|rain(?:fall)?|snow(?:fall)?|precip(?:itation)?|humidity|wind(?:speed)?|sunshine"
    r"|\w*price|\w*preis|prix|precio|cost|revenue|turnover|umsatz|profit|margin|spend|discount|markdown"
    r"|(?:on)?promo(?:tion)?|(?:is)?holiday|weekend|flag|cpi|gdp|inflation|unemployment|rate|index|percent|pct"
    r"|stock|inventory|forecast|budget|plan|target|footfall|mean|average|avg|count)(?=s?\b)"
)


class WhichIsDemand(InputError):
    """The table is a history, but only the planner can say which of its figures to take."""


@dataclass(frozen=True)
class Wanted:
    """`patterns` are the headings that the planner gave as demand. `known` are the names in the case, as keywords."""

    patterns: Sequence[str] = ()
    known: Collection[str] = ()

    def named(self, labels: Sequence[str]) -> list[str]:
        return [label for label in labels if any(_fits(label, pattern) for pattern in self.patterns)]

    def require_among(self, labels: Sequence[str], table: str, row: int) -> None:
        for pattern in self.patterns:
            if not any(_fits(label, pattern) for label in labels):
                hint = Names(labels).hint(pattern, f"The columns are {first_few(labels, 12)}.")
                raise InputError(
                    Problem(f"--value names {quote(tidy(pattern))}, which is no column.{hint}", table, row)
                )

    def rivals(self, labels: Sequence[str], *, long: bool) -> list[str]:
        """The labels that cast doubt on taking all as demand. In a `long` table, other columns name the series."""
        if any(keyword(label) in self.known for label in labels):
            return []
        if meant := [label for label in labels if heading_word(label) in _DEMAND_WORDS]:
            return meant[1:]
        kinds = [(_other_measure(label), long and _says_demand(label)) for label in labels]
        return [label for label, kind in zip(labels, kinds, strict=True) if kind != kinds[0]]

    def choose(self, labels: Sequence[str]) -> list[str]:
        """Of labels without rivals, the one that says demand, or else all."""
        meant = [label for label in labels if heading_word(label) in _DEMAND_WORDS]
        return list(labels) if any(keyword(label) in self.known for label in labels) or not meant else meant


def question(labels: Sequence[str]) -> str:
    return (
        f"Which is the demand: {first_few(list(map(quote, labels)), 20)}? They seem to measure different things. "
        "Name it with fit --value, once for each that counts, or put # before the others' names."
    )


def mixes_measures(labels: Sequence[str]) -> bool:
    """Whether the names in a column are those of measures, such as sales and price, and not of markets."""
    says_demand = any(heading_word(label) in _DEMAND_WORDS for label in labels)
    return says_demand and any(_other_measure(label) and not _says_demand(label) for label in labels)


def _fits(label: str, pattern: str) -> bool:
    if "*" in pattern:
        return bool(Names([label.casefold()]).matching(tidy(pattern).casefold()))
    return keyword(label) == keyword(pattern)


def _words(label: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])|[_\d]", " ", label).casefold()


def _says_demand(label: str) -> bool:
    return not _DEMAND_WORDS.isdisjoint(re.findall(r"\w+", _words(label)))


def _other_measure(label: str) -> str | None:
    found = _OTHER_MEASURES.search(_words(label))
    return found[0] if found else currency_sign(label)
