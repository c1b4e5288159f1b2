"""Names: tidying them, matching them by wildcard, and suggesting the nearest to one that is unknown."""

import difflib
import fnmatch
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence

_INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u200b\u200e\u200f\u202a\u202c\u2060\ufeff"))
# One suggestion reads every name, so a table full of unknown names would otherwise take quadratic time.
_COMPARISONS = 200_000


def tidy(text: str) -> str:
    """The text as it looks: single plain spaces, no invisible marks, and accents in one spelling."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    return " ".join(text.split())


def keyword(text: str) -> str:
    """What is left of a sheet name, header or keyword without its case, spacing and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", text).casefold()))


def quote(text: str, length: int = 60) -> str:
    """A user's text for a message, cut short if it is long."""
    return f'"{text}"' if len(text) <= length else f'"{text[:length]}…"'


def first_few(names: Sequence[str], most: int = 5) -> str:
    """Some of the names for a message, and how many more there are."""
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


class Names:
    """An ordered set of known names."""

    def __init__(self, names: Iterable[str]) -> None:
        self._names = dict.fromkeys(names)
        self._loose: dict[str, str] = {}
        self._nearest: dict[str, str | None] = {}

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def matching(self, pattern: str) -> list[str]:
        """The names that fit a pattern, in which `*` is any text and `?` any one character."""
        return list(filter(re.compile(fnmatch.translate(pattern.replace("[", "[[]"))).match, self._names))

    def nearest(self, name: str) -> str | None:
        self._loose = self._loose or {_loosen(known): known for known in self._names}
        loose = _loosen(name)
        if loose in self._loose:
            return self._loose[loose]
        if loose not in self._nearest and len(self._nearest) * len(self._names) < _COMPARISONS:
            close = difflib.get_close_matches(loose[:100], self._loose, n=1, cutoff=0.65)
            self._nearest[loose] = self._loose[close[0]] if close else None
        return self._nearest.get(loose)

    def hint(self, name: str, otherwise: str = "") -> str:
        """A sentence to end a message with, led by a space; empty if there is nothing to say."""
        nearest = self.nearest(name)
        if nearest is None:
            return f" {otherwise}" if otherwise else ""
        if name.isdigit() and nearest.lstrip("0") == name:
            return f" Did you mean {quote(nearest)}? Excel drops leading zeros unless the cell is formatted as text."
        return f" Did you mean {quote(nearest)}?"


def _loosen(name: str) -> str:
    return keyword(unicodedata.normalize("NFKD", name)).lstrip("0") or name
