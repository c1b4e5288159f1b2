"""Which quantity of a case each series of a history belongs to."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator

from robustcap.case.model import ONLY_PRODUCT, Case, Demand, Quantity, Supply
from robustcap.case.names import Names, keyword, quote
from robustcap.errors import InputError, Problem
from robustcap.io.histories.records import MOST_PROBLEMS, Records
from robustcap.io.histories.words import PRODUCT_WORDS, heading_word


def known_names(case: Case) -> set[str]:
    """Every name, as a keyword, by which a heading may point to a quantity."""
    return {word for words in _index(case, keyword, need_product=False) for word in words}


def match_series(records: Records, case: Case) -> list[Quantity | None]:
    """A series belongs to the quantity that it names, or whose market and product it names. Every demand needs one."""
    if case.periods:
        message = "A history has one figure for each market at a time, so it cannot stand for this case's periods."
        raise InputError(f"{message} Use a copy of the case without the table periods.")
    products = {keyword(product) for product in case.weights if product != ONLY_PRODUCT}
    names_products = any(heading_word(heading) in PRODUCT_WORDS for heading in records.headings) or any(
        keyword(name) in products for series in records.series for name in series
    )
    indexes = [(spell, _index(case, spell, need_product=names_products)) for spell in (str, keyword)]
    matched: list[Quantity | None] = []
    for number, series in enumerate(records.series):
        found: list[Quantity] = []
        for spell, index in indexes:
            spelled = [*((spell(name),) for name in series), *itertools.permutations(map(spell, series), 2)]
            found = found or list(dict.fromkeys(q for words in spelled for q in index.get(words, ())))
        # A row of shipments names its supplier too, but it records demand.
        found = [quantity for quantity in found if isinstance(quantity, Demand)] or found
        if len(found) > 1:
            message = (
                f"{quote(' / '.join(series))} could be {found[0].name} or {found[1].name}. "
                "Name each series by one quantity, or by one market and product."
            )
            raise InputError(records.problem(message, int((records.table["series"] == number).idxmax())))
        matched.append(found[0] if found else None)
    if problems := list(itertools.islice(_missing(records, case, matched), MOST_PROBLEMS)):
        raise InputError(problems)
    return matched


def _index(case: Case, spell: Callable[[str], str], *, need_product: bool) -> dict[tuple[str, ...], list[Quantity]]:
    index: dict[tuple[str, ...], list[Quantity]] = defaultdict(list)
    for quantity in (quantity for quantity in case.quantities if isinstance(quantity, Demand | Supply)):
        node, product = quantity.node, quantity.product
        spellings: list[tuple[str, ...]] = [(quantity.name,)]
        if product != ONLY_PRODUCT:
            spellings += [(node, product), (f"{node} {product}",), (f"{product} {node}",)]
        if product == ONLY_PRODUCT or not need_product:
            spellings.append((node,))
        for words in spellings:
            index[tuple(map(spell, words))].append(quantity)
    return index


def _missing(records: Records, case: Case, matched: list[Quantity | None]) -> Iterator[Problem]:
    spare = Names(" / ".join(series) for series, found in zip(records.series, matched, strict=True) if found is None)
    given = set(matched)
    for demand in case.demands:
        if demand not in given:
            label = " / ".join(filter(None, (demand.node, demand.product)))
            hint = spare.hint(label) or spare.hint(demand.name)
            message = f"There is no series for {demand.name}. Add one named {quote(demand.name)} or {quote(label)}."
            yield Problem(message + hint, records.grid.name)
