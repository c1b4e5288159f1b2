"""What limits and metrics may name: the measures of a routing."""

import re
from collections.abc import Iterable, Iterator
from typing import Literal

from robustcap.case.building.expressions import parse_linear
from robustcap.case.building.vocabulary import Vocabulary, Word, element_word
from robustcap.case.model import Case, Measure, Supply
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
    def word(prefix: str, owner: str, nodes: tuple[str, ...], product: str, *aliases: str) -> Word:
        short = f"{prefix}_{owner}"
        if product and len(case.weights) == 1:
            aliases = (*aliases, short)
        return Word((f"{short}_{product}" if product else short,), prefix, nodes, product or "", aliases)

    for demand in case.demands:
        place = (demand.node, (demand.node,), demand.product)
        usual = word("dem", *place)
        yield usual._replace(names=(*usual.names, demand.name)), ("quantity", demand.name, "")
        yield word("unserved", *place, f"unserved_{demand.name}"), ("unserved", demand.name, "")
    for kind in _OF_ELEMENTS:
        for name, element in case.elements.items():
            yield element_word(kind, element), (kind, name, "")
    for node, product in dict.fromkeys((made.node, made.product) for made in case.production):
        yield word("made", node, (node,), product), ("made", node, product)
    for arc in case.arcs if any(_MAY_NAME_FLOWS.search(tidy(text)) for text in texts) else ():
        for product in case.weights:
            if arc.products is None or product in arc.products:
                yield word("flow", arc.name, (arc.source, arc.target), product), ("flow", arc.name, product)


def _supplies(case: Case) -> Iterator[tuple[Word, Measure]]:
    for supply in case.quantities:
        if isinstance(supply, Supply):
            yield Word((supply.name,), "sup", (supply.node,), supply.product), ("quantity", supply.name, "")


def _format_1(case: Case) -> list[tuple[Word, Measure]]:
    """There a pattern fits nodes and arcs alike, and of two meanings of a name the later holds."""
    named: dict[str, Measure] = {quantity.name: ("quantity", quantity.name, "") for quantity in case.quantities}
    named |= {f"load_{name}": ("load", name, "") for name in case.elements}
    named |= {f"unserved_{demand.name}": ("unserved", demand.name, "") for demand in case.demands}
    for arc in case.arcs:
        named |= {"_".join(filter(None, ("flow", arc.name, p))): ("flow", arc.name, p) for p in case.weights}
    return [(Word((name,)), measure) for name, measure in named.items()]
