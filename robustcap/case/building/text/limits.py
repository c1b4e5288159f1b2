"""What limits and metrics may name: the measures of a routing."""

import re
from collections.abc import Iterable, Iterator
from typing import Literal

from robustcap.case.building.text.expressions import parse_linear
from robustcap.case.building.text.vocabulary import Vocabulary, Word, element_word, nodes_of, without_period
from robustcap.case.model import Case, Element, Measure, Supply, in_period
from robustcap.case.names import tidy

_OF_ELEMENTS: tuple[Literal["load", "open"], ...] = ("load", "open")
_MAY_NAME_FLOWS = re.compile(r"flow|->|[(,;] ?(?:` ?)?[flo]*[*?@]", re.IGNORECASE)
"""Flows far outnumber the other names, so they are listed only for a text that a name or pattern of one could be in."""


class Measures(Vocabulary):
    """`meanings` gives the measure that each key stands for."""

    def __init__(self, case: Case, entries: Iterable[tuple[Word, Measure]]) -> None:
        listed = list(entries)
        super().__init__((word for word, _ in listed), case)
        self.meanings = {key: measure for key, (_, measure) in zip(self.keys, listed, strict=True)}


def limit_vocabulary(case: Case, texts: Iterable[str]) -> Measures:
    """For reading these texts."""
    return Measures(case, _routing(case, texts))


def parse_metric(text: str, case: Case) -> tuple[dict[Measure, float], float]:
    """The coefficients and the constant of a linear expression over measures. Raises InputError.

    It may name what a limit may, and the supplies that have a limit.
    """
    measures = Measures(case, [*_routing(case, [text]), *_supplies(case)] if case.format > 1 else _format_1(case))
    terms, constant = parse_linear(text, measures)
    return {measures.meanings[key]: value for key, value in terms.items()}, constant


def _routing(case: Case, texts: Iterable[str]) -> Iterator[tuple[Word, Measure]]:
    """In an unrolled case each name ends in its period. In any other, one name stands for all periods."""

    def word(prefix: str, element: Element, product: str, *aliases: str) -> Word:
        short, period = f"{prefix}_{without_period(element.name, element.period)}", element.period
        if product and len(case.weights) == 1:
            aliases = (*aliases, in_period(short, period))
        if product and period:
            aliases = (*aliases, f"{prefix}_{element.name}_{product}")
        name = in_period(f"{short}_{product}" if product else short, period)
        return Word((name,), prefix, nodes_of(element), product or "", aliases, period)

    def node(name: str) -> Element:
        return case.elements.get(name) or Element(name=name)

    called: dict[tuple[str, str], tuple[Element, str, dict[str, None]]] = {}
    for demand in case.demands:
        market = node(demand.node)
        is_dated = bool(demand.period and not market.period)
        key = (demand.node, demand.product) if is_dated else (demand.name, "")
        name = without_period(demand.name, demand.period) if is_dated else demand.name
        called.setdefault(key, (market, demand.product, {}))[2][name] = None
    for key, (market, product, names) in called.items():
        usual = word("dem", market, product)
        yield usual._replace(names=(*usual.names, *names)), ("quantity", *key)
        yield word("unserved", market, product, *(f"unserved_{name}" for name in names)), ("unserved", *key)
    for kind in _OF_ELEMENTS:
        for name, element in case.elements.items():
            yield element_word(kind, element), (kind, name, "")
    for name, product in dict.fromkeys((made.node, made.product) for made in case.production):
        yield word("made", node(name), product), ("made", name, product)
    for arc in case.arcs if any(_MAY_NAME_FLOWS.search(tidy(text)) for text in texts) else ():
        for product in case.weights:
            if arc.products is None or product in arc.products:
                yield word("flow", arc, product), ("flow", arc.name, product)


def _supplies(case: Case) -> Iterator[tuple[Word, Measure]]:
    for supply in case.quantities:
        if isinstance(supply, Supply):
            word = Word((supply.name,), "sup", nodes_of(case.elements[supply.node]), supply.product, (), supply.period)
            yield word, ("quantity", supply.name, "")


def _format_1(case: Case) -> list[tuple[Word, Measure]]:
    """There a pattern fits nodes and arcs alike, and of two meanings of a name the later holds."""
    named: dict[str, Measure] = {quantity.name: ("quantity", quantity.name, "") for quantity in case.quantities}
    named |= {f"load_{name}": ("load", name, "") for name in case.elements}
    named |= {f"unserved_{demand.name}": ("unserved", demand.name, "") for demand in case.demands}
    for arc in case.arcs:
        named |= {"_".join(filter(None, ("flow", arc.name, p))): ("flow", arc.name, p) for p in case.weights}
    return [(Word((name,)), measure) for name, measure in named.items()]
