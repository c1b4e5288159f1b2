"""The names that a text may use, and those that a pattern with wildcards and groups stands for."""

import bisect
import fnmatch
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from robustcap.case.model import CASE_FORMAT, Arc, Case, Element
from robustcap.case.names import Names, quote
from robustcap.errors import InputError

# It takes the place of a group in a pattern, and of a member in a name. No tidy text holds it.
_MEMBER = "\n"


class Word(NamedTuple):
    """One thing that can be named: by `names`, or by `aliases`, which a pattern tries only if it fits no name.

    It is the `prefix` of a `product` at one node, or between two, whatever the planner has called it. With a
    `period`, each of its names ends in that.
    """

    names: tuple[str, ...]
    prefix: str = ""
    nodes: tuple[str, ...] = ()
    product: str = ""
    aliases: tuple[str, ...] = ()
    period: str = ""


def without_period(name: str, period: str) -> str:
    return name.removesuffix(f"_{period}") if period else name


def nodes_of(element: Element) -> tuple[str, ...]:
    """By the planner's names, also for a period's copy."""
    nodes = (element.source, element.target) if isinstance(element, Arc) else (element.name,)
    return tuple(without_period(node, element.period) for node in nodes) if element.period else nodes


def element_word(prefix: str, element: Element) -> Word:
    return Word((f"{prefix}_{element.name}",), prefix, nodes_of(element), period=element.period)


class _Index:
    """The places of the words that bear each label. Most labels have one, and a list for each would be slow."""

    def __init__(self, labels: Iterable[Iterable[str]]) -> None:
        self.first: dict[str, int] = {}
        self.later: dict[str, list[int]] = {}
        for place, own in enumerate(labels):
            for label in own:
                if self.first.setdefault(label, place) != place:
                    self.later.setdefault(label, []).append(place)

    def places(self, label: str) -> list[int]:
        return [self.first[label], *self.later.get(label, ())] if label in self.first else []

    def fitting(self, pattern: str) -> set[int]:
        """Only labels that start as the pattern does are tried, so that a row for each market stays linear."""
        lead = re.split(r"[*?]", pattern)[0]
        start = bisect.bisect_left(self._sorted, lead)
        end = bisect.bisect_right(self._sorted, lead, start, key=lambda label: label[: len(lead)])
        fitting = filter(_compiled(pattern).match, self._sorted[start:end])
        return {place for label in fitting for place in self.places(label)}

    @cached_property
    def _sorted(self) -> list[str]:
        return sorted(self.first)


class Vocabulary:
    """Each word has one of `keys`, which stands for it in a relation: its first name, numbered if that is taken."""

    def __init__(self, words: Iterable[Word], case: Case | None = None) -> None:
        self.format = case.format if case else CASE_FORMAT
        self._groups = (case.stated or case).groups if case and self.format > 1 else {}
        self._periods = [period.name for period in case.periods] if case else []
        self._words = list(words)
        self._names = _Index(word.names for word in self._words)
        self._aliases = _Index(word.aliases for word in self._words)
        self.keys = [word.names[0] for word in self._words]
        for name, places in self._names.later.items():
            for number, place in enumerate(places, 2):
                if self.keys[place] == name:
                    self.keys[place] = f"{name}{_MEMBER}{number}"

    def __contains__(self, name: str) -> bool:
        return name in self._names.first or name in self._aliases.first

    def key(self, name: str) -> str:
        """Of a known name. Raises InputError if it could mean two things."""
        first, *others = dict.fromkeys([*self._names.places(name), *self._aliases.places(name)])
        if others:
            meanings = " or ".join(_described(self._words[place]) for place in (first, others[0]))
            raise InputError(f"{quote(name)} could mean {meanings}. Rename one of them.")
        return self.keys[first]

    def nearest(self, name: str) -> str | None:
        return self._known.nearest(name)

    def advice(self, name: str) -> str:
        """On an unknown name, if there is more to say than which is nearest."""
        if places := self._undated.places(name):
            return f"Name its period, as in {self.keys[places[0]]}, or put it in sum() for all periods together."
        if not self._undated.first and any(name.endswith(f"_{period}") for period in self._periods):
            return "Rules and limits hold in each period, so leave the period out of their names."
        return ""

    def standing_for(self, pattern: str) -> list[str]:
        """The keys for one item inside sum(): a name, a name without its period, or a pattern."""
        if pattern in self:
            return [self.key(pattern)]
        if places := self._undated.places(pattern):
            return [self.keys[place] for place in places]
        return self.matching(pattern) if is_pattern(pattern) else []

    def matching(self, pattern: str) -> list[str]:
        """The keys of the words that fit, each once. Raises InputError for an unknown group."""
        places = self._names.fitting(pattern) or self._undated.fitting(pattern) or self._aliases.fitting(pattern)
        if not places and "@" in pattern and self.format > 1:
            places = self._in_groups(pattern)
        # sum(open_W*) means the warehouses, not also every arc W1->M1 that leaves one. out_* is all that can fail.
        words = {place: self._words[place] for place in sorted(places)}
        at_nodes = () if pattern.startswith("out_*") else {w.prefix for w in words.values() if len(w.nodes) == 1}
        return [self.keys[place] for place, word in words.items() if len(word.nodes) < 2 or word.prefix not in at_nodes]

    def _in_groups(self, pattern: str) -> set[int]:
        """A group fits only a word's own nodes, whole. A pattern without the product or the period takes them all."""
        shape, groups = self._without_groups(pattern)
        fits, members = _compiled(shape).match, [set(self._groups[group]) for group in groups]
        near = {place for node in min(members, key=len) for place in self._at_node.places(node)}

        def fitting(*, product: bool, period: bool) -> set[int]:
            return {place for place in near if any(map(fits, _shapes(self._words[place], members, product, period)))}

        if places := fitting(product=True, period=True):
            return places
        if self._undated.first:
            by_product, by_period = fitting(product=True, period=False), fitting(product=False, period=True)
            if by_product and by_period and by_product != by_period:
                raise InputError(f"{quote(pattern)} could end in a product or a period. Write both, with * for any.")
            places = by_product or by_period
        return places or fitting(product=False, period=False)

    def _without_groups(self, pattern: str) -> tuple[str, list[str]]:
        shape, groups = "", []
        while "@" in pattern:
            before, _, rest = pattern.partition("@")
            written = (text for group in self._groups for text in (group, f"`{group}`") if rest.startswith(text))
            group = max((text for text in written if not rest[len(text) :][:1].isalnum()), key=len, default=None)
            if group is None:
                raise InputError(self._unknown_group(rest))
            groups.append(group if group in self._groups else group[1:-1])
            shape, pattern = shape + before + _MEMBER, rest[len(group) :]
        return shape + pattern, groups

    def _unknown_group(self, text: str) -> str:
        known = Names(self._groups)
        name = re.split(r"[*?@`]|->", text.removeprefix("`"))[0].rstrip("_")
        # What follows an underscore may be the rest of the group's name, or a product.
        starts = (name.rsplit("_", cuts)[0] for cuts in range(min(name.count("_"), 5), -1, -1))
        name = next((start for start in starts if known.nearest(start)), name)
        return f"{quote(name)} is not a group.{known.hint(name, 'Give its nodes that name in the column groups.')}"

    @cached_property
    def _known(self) -> Names:
        return Names([*self._aliases.first, *self._names.first])

    @cached_property
    def _undated(self) -> _Index:
        return _Index({without_period(name, w.period) for name in w.names} if w.period else () for w in self._words)

    @cached_property
    def _at_node(self) -> _Index:
        return _Index(word.nodes for word in self._words)


def is_pattern(text: str) -> bool:
    return not {"*", "?", "@"}.isdisjoint(text)


def _compiled(pattern: str) -> re.Pattern[str]:
    return re.compile(fnmatch.translate(pattern.replace("[", "[[]")))


def _shapes(word: Word, members: Sequence[set[str]], product: bool, period: bool) -> Iterator[str]:
    """The ways to write a word with a mark for one of its nodes from each group in turn."""
    ending = f"_{word.product}" if word.product else ""
    when = f"_{word.period}" if word.period and period else ""
    for ends in itertools.combinations(range(len(word.nodes)), len(members)):
        if all(word.nodes[end] in group for end, group in zip(ends, members, strict=True)):
            route = "->".join(_MEMBER if end in ends else node for end, node in enumerate(word.nodes))
            yield f"{word.prefix}_{route}{ending * product}{when}"
            for name in (without_period(name, word.period) for name in (*word.names, *word.aliases)):
                if name.removesuffix(ending) != f"{word.prefix}_{'->'.join(word.nodes)}":
                    own = name if product else name.removesuffix(ending)
                    yield from (shape + when for shape in _marked(own, [word.nodes[end] for end in ends]))


def _marked(name: str, nodes: Sequence[str]) -> Iterator[str]:
    """A name of the planner's own, with a mark wherever it can be read as holding these nodes."""
    if not nodes:
        yield name
        return
    start = -1
    while (start := name.find(nodes[0], start + 1)) >= 0:
        before, after = name[:start], name[start + len(nodes[0]) :]
        if not (before[-1:].isalnum() or after[:1].isalnum()):
            yield from (before + _MEMBER + rest for rest in _marked(after, nodes[1:]))


def _described(word: Word) -> str:
    where = ("from " if len(word.nodes) > 1 else "at ") + " to ".join(map(quote, word.nodes))
    return f"{word.prefix} {f'of {quote(word.product)} ' if word.product else ''}{where}"
