"""Demand at another size: each nominal and range times its factor, and the constraints with them.

A constraint whose amounts all grow alike holds for the grown demands exactly where it held for the old. Where they
grow unequally, a budget of deviations follows the ranges and a total keeps its share of nominal. Any other could mean
two things, and is refused.
"""

import math
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace

from robustcap.case.building.goods import with_scale
from robustcap.case.building.periods import rescaled
from robustcap.case.building.text.expressions import parse_constraint
from robustcap.case.building.text.nominals import Quantities
from robustcap.case.model import Case, Constraint, Demand, Deviation, Relation
from robustcap.case.names import quote
from robustcap.errors import InputError
from robustcap.experiments.varying.resizing import alike, relation_text

_TOKEN = re.compile(
    r"`[^`]*`|[^\W\d](?:[\w.@]|->)*|(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)|\*\*|\S",
)
_BESIDE_A_TERM = frozenset(["", *"+-−–,;<>=≤≥⩽⩾≦≧"])
_CALL = re.compile(r"`[^`]*`|\b(abs|deviations) ?\(", re.IGNORECASE)


def grown(case: Case, factors: Mapping[str, float], edited: Collection[object] = ()) -> Case:
    """The case with the named demands at these multiples of their size. Raises InputError.

    The constraints in `edited` are about to get another limit, so their text must keep its form.
    """
    factors = {name: factor for name, factor in factors.items() if factor != 1}
    after = replace(case, demands=tuple(_grown_demand(d, factors.get(d.name, 1.0)) for d in case.demands))
    growth = _Growth(case, after, factors)
    return replace(after, constraints=tuple(c for old in case.constraints for c in growth.of(old, old.label in edited)))


def _grown_demand(demand: Demand, factor: float) -> Demand:
    # Without a max, a constraint that names a lost demand would leave it free to come back.
    return with_scale(demand, factor) if factor else replace(with_scale(demand, 0.0), min=0.0, max=0.0)


class _Growth:
    def __init__(self, before: Case, after: Case, factors: Mapping[str, float]) -> None:
        self._factors, self._names = factors, Quantities(after)
        self._nominals = {demand.name: demand.nominal for demand in before.demands}
        self._drivers = {driver.name for driver in before.drivers}

    def of(self, old: Constraint, keeps_form: bool) -> Iterator[Constraint]:
        """With its own text and new numbers in it, if that reads as the right relations. Otherwise written anew."""
        calls = {call.lower() for call in _CALL.findall(old.text) if call}
        is_budget = calls == {"deviations"} and not any(relation.linear for relation in old.relations)
        if is_budget or old.names.isdisjoint(self._factors):
            yield replace(old, relations=parse_constraint(old.text, self._names)) if is_budget else old
            return
        if all(self._factors.get(name) == 0 for name in old.names):
            return
        factors = [self._factor(relation, old.label) for relation in old.relations]
        wanted = list(map(self._image, old.relations, factors))
        power = 2 if any(relation.quadratic for relation in wanted) else 1
        for text in (old.text, _with_constants(old.text, factors[0], power)):
            with suppress(InputError):
                if alike(list(map(_normal, reread := parse_constraint(text, self._names))), list(map(_normal, wanted))):
                    yield replace(old, text=text, relations=reread, name=old.name if text == old.text else old.label)
                    return
        # Written anew, it would no longer follow the changes that are made after this one.
        if keeps_form or "deviations" in calls or "%" in old.text:
            raise InputError(
                f"The constraint {quote(old.label)} cannot be grown as it is written. Work out the products of its "
                "numbers, as in a + b <= 200, and give deviations() a constraint of its own."
            )
        for number, relation in enumerate(wanted, 1):
            name = old.label + (f" ({number})" if number > 1 else "")
            yield Constraint(relation_text(relation, {}), (relation,), name, old.row)

    def _factor(self, relation: Relation, label: str) -> float:
        """By how much the amounts in it grow."""
        factors = {name: self._factors.get(name, 1.0) for name in sorted(relation.names - self._drivers)} or {"": 1.0}
        least, most = min(factors, key=factors.__getitem__), max(factors, key=factors.__getitem__)
        if math.isclose(factors[least], factors[most], rel_tol=1e-14):
            if factors[most]:
                return factors[most]
            raise InputError(f"The constraint {quote(label)} ties {most} to others, so it cannot go to 0. Remove it.")
        clash = (
            f"The constraint {quote(label)} holds {most}, at {100 * factors[most]:g}% of its size, and {least}, at "
            f"{100 * factors[least]:g}%."
        )
        weights = relation.linear
        is_total = weights.keys() <= self._nominals.keys() and len({weight > 0 for weight in weights.values()}) == 1
        if relation.quadratic or relation.deviations or not is_total:
            advice = "Grow all that it names alike, or restate it as totals of demand or with deviations()."
            raise InputError(f"{clash} It is not a total of demands, so its new limit is unclear. {advice}")
        parts = {name: abs(weight) * (self._nominals[name] or 0.0) for name, weight in weights.items()}
        total = sum(part * factors[name] for name, part in parts.items())
        if not total or any(self._nominals[name] is None for name in weights):
            advice = "Give each of its demands a nominal above 0, or grow them all alike."
            raise InputError(f"{clash} Its limit would follow its total at nominal, and it has none. {advice}")
        return total / sum(parts.values())

    def _image(self, relation: Relation, factor: float) -> Relation:
        """Put amount / factor for each amount, and multiply through. Drivers are shares, and stay."""
        whole = factor ** (2 if relation.quadratic else 1)

        def weighted(weight: float, *names: str) -> float:
            return weight * (whole / factor ** sum(name not in self._drivers for name in names))

        def moved(part: Deviation) -> Deviation:
            linear = {name: weighted(weight, name) for name, weight in part.linear.items()}
            return replace(part, linear=linear, centre=part.centre * factor)

        return Relation(
            {name: weighted(weight, name) for name, weight in relation.linear.items()},
            relation.lower * whole,
            relation.upper * whole,
            {pair: weighted(weight, *pair) for pair, weight in relation.quadratic.items()},
            tuple(map(moved, relation.deviations)),
        )


def _normal(relation: Relation) -> Relation:
    """Divided by its largest weight, so that relations that say the same have the same numbers."""
    slopes = (part.above + part.below for part in relation.deviations)
    size = max(map(abs, [*relation.quadratic.values()] or [*slopes] or relation.linear.values())) or 1.0
    return Relation(
        {name: weight / size for name, weight in relation.linear.items()},
        relation.lower / size,
        relation.upper / size,
        {pair: weight / size for pair, weight in relation.quadratic.items()},
        tuple(replace(part, above=part.above / size, below=part.below / size) for part in relation.deviations),
    )


def _with_constants(text: str, factor: float, power: int) -> str:
    """Each number that is a term by itself times the factor: outside all brackets, to that power."""
    tokens = list(_TOKEN.finditer(text))
    words, pieces, depth, done = ["", *(token[0] for token in tokens), ""], [], 0, 0
    for before, token, after in zip(words, tokens, words[2:], strict=False):
        depth += (token[0] == "(") - (token[0] == ")")
        if token["number"] and before in _BESIDE_A_TERM | {"("} and after in _BESIDE_A_TERM | {")"}:
            pieces += [
                text[done : token.start()],
                f"{rescaled(float(token[0]), factor ** (1 if depth else power)):.15g}",
            ]
            done = token.end()
    return "".join(pieces) + text[done:]
