"""From the parsed sides of a comparison to relations whose set is convex."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import NamedTuple

from robustcap.case.building.text.nominals import Quantities
from robustcap.case.building.text.polynomial import Polynomial, coupled_names, is_convex
from robustcap.case.model import Deviation, Driver, Outage, Relation
from robustcap.case.names import first_few, quote
from robustcap.errors import InputError

MAX_COUPLED_NAMES = 2_000

_MIRRORED = {"<=": ">=", ">=": "<=", "=": "="}


class Percentage(NamedTuple):
    """One that is alone on its side."""

    value: float
    has_sign: bool


@dataclass(frozen=True)
class Comparison:
    """The sides hold each of `distances` as a name, by its key.

    `has_budget` says that deviations() was used, which comes to nothing where all that it measures is fixed.
    """

    text: str
    sides: Sequence[Polynomial | Percentage]
    senses: Sequence[str]
    distances: Mapping[str, Deviation]
    has_budget: bool
    quantities: Quantities | None
    must_be_linear: bool

    def relations(self) -> tuple[Relation, ...]:
        self._require_plain_count()
        relations: list[Relation] = []
        for (left, right), sense in zip(itertools.pairwise(self._amounts()), self.senses, strict=True):
            relation = self._relate(left, sense, right)
            if (
                relations
                and _is_plane(relation)
                and _is_plane(relations[-1])
                and relation.linear == relations[-1].linear
            ):
                other = relations.pop()
                relation = Relation(relation.linear, max(relation.lower, other.lower), min(relation.upper, other.upper))
                if relation.lower > relation.upper:
                    raise self._fault("can never hold: its lower limit is above its upper limit.")
            relations.append(relation)
        return tuple(relation for relation in relations if relation.names)

    def _fault(self, what: str) -> InputError:
        return InputError(f"{quote(self.text)} {what}")

    def _names(self, side: Polynomial) -> list[str]:
        used = dict.fromkeys(name for names in side.terms for name in names)
        parts = (self.distances[key].linear if key in self.distances else [key] for key in used)
        return list(dict.fromkeys(name for part in parts for name in part))

    def _require_plain_count(self) -> None:
        if not self.quantities:
            return
        sums = [side for side in self.sides if isinstance(side, Polynomial)]
        names = dict.fromkeys(name for side in sums for name in self._names(side))
        if not (outages := set(self.quantities.of_kind(Outage, names))):
            return
        if others := [quote(name) for name in names if name not in outages]:
            raise self._fault(f"mixes outages with {first_few(others, 3)}. Give each kind a constraint of its own.")
        advice = "Outages can only be counted, as in sum(out_*) <= 1."
        if len(sums) < len(self.sides):
            raise self._fault(f"takes a percentage of outages, which are 0 at nominal. {advice}")
        if self.distances or any(side.degree > 1 for side in sums):
            raise self._fault(f"is not linear: it has abs(), deviations() or a product of outages. {advice}")

    def _amounts(self) -> list[Polynomial]:
        amounts = []
        for place, side in enumerate(self.sides):
            if isinstance(side, Polynomial):
                amounts.append(side)
                continue
            if 0 < place < len(self.senses):
                raise self._fault("has a percentage between two sides. Put it at an end, as in 90% <= a + b <= 110%.")
            other = self.sides[place - 1 if place else 1]
            if not isinstance(other, Polynomial) or not other.degree:
                raise self._fault("compares a percentage with no quantity that varies. Write it as in a + b <= 110%.")
            amounts.append(Polynomial.number(self._amount(side, other)))
        return amounts

    def _amount(self, share: Percentage, side: Polynomial) -> float:
        """Drivers are shares themselves, so beside them alone 20% is 0.2."""
        assert self.quantities
        names = self._names(side)
        if self.quantities.of_kind(Driver, names) == names:
            return float(Decimal(repr(share.value)).scaleb(-2))
        if share.has_sign:
            raise self._fault(
                "has a percentage with a sign, which only drivers take. Write it alone on its side and without a sign, "
                "as in sum(dem_*) <= 115%."
            )
        return share.value * self._at_nominal(side) / 100

    def _at_nominal(self, side: Polynomial) -> float:
        assert self.quantities
        require_finite(side, self.text)
        distances = {key: self.distances[key] for term in side.terms for key in term if key in self.distances}
        point = self.quantities.nominals(self._names(side), "A percentage")
        for key, distance in distances.items():
            gap = _total([-distance.centre, *(weight * point[name] for name, weight in distance.linear.items())])
            point[key] = max(distance.above * gap, -distance.below * gap)
        value = _total([weight * math.prod(point[name] for name in term) for term, weight in side.terms.items()])
        if value <= 0:
            raise self._fault(
                f"takes a percentage of a side that is {value:g} at nominal. Only one above 0 can be shared out, "
                "so write the limit as a number."
            )
        return value

    def _relate(self, left: Polynomial, sense: str, right: Polynomial) -> Relation:
        difference = Polynomial(dict(left.terms))
        difference.add(right, -1.0)
        require_finite(difference, self.text)
        if difference.degree == 0 and not self.has_budget:
            raise self._fault("compares one number with another, so it limits nothing.")
        if difference.degree > 1 and self.must_be_linear:
            raise self._fault("multiplies names. Rules and limits must be linear.")
        kinked = any(name in self.distances for names in difference.terms for name in names)
        if sense == ">=" if kinked or difference.degree != 1 else left.degree == 0:
            difference, sense = difference.over(-1.0), _MIRRORED[sense]
        if kinked or difference.degree == 0:
            return self._budget(difference, sense)
        quadratic, limit = difference.quadratic, 0.0 - difference.constant
        if len(coupled_names(quadratic)) > MAX_COUPLED_NAMES:
            raise self._fault(f"multiplies more than {MAX_COUPLED_NAMES:,} names together, the limit.")
        if quadratic and (sense == "=" or not is_convex(quadratic)):
            raise self._fault(
                "is not convex. A quadratic constraint must keep a sum of squares below a limit, "
                "as in (a - 150)^2 + (b - 150)^2 <= 2500."
            )
        lower, upper = -math.inf if sense == "<=" else limit, math.inf if sense == ">=" else limit
        return Relation(difference.linear, lower, upper, quadratic)

    def _budget(self, difference: Polynomial, sense: str) -> Relation:
        if difference.quadratic:
            raise self._fault("mixes squares with abs() or deviations(). Give each a constraint of its own.")
        if sense == "=":
            raise self._fault("is not convex: abs() and deviations() cannot be held equal to a value. Write <=.")
        linear, limit = difference.linear, 0.0 - difference.constant
        weights = {key: linear.pop(key) for key in list(linear) if key in self.distances}
        if any(weight < 0 for weight in weights.values()):
            raise self._fault(
                "is not convex: it keeps a distance large. Add abs() and deviations() only on the smaller side, "
                "as in abs(a - b) + abs(b - c) <= 20."
            )
        if not linear and limit < 0:
            raise self._fault("can never hold: no distance is below 0. Correct its limit.")
        parts = tuple(
            replace(part := self.distances[key], above=weight * part.above, below=weight * part.below)
            for key, weight in weights.items()
        )
        if not all(math.isfinite(part.above + part.below) for part in parts):
            raise self._fault("holds a number that is too large.")
        if len(parts) == 1 and not (linear or self.has_budget):
            [part] = parts
            return Relation(part.linear, part.centre - limit / part.below, part.centre + limit / part.above)
        return Relation(linear, upper=limit, deviations=parts)


def require_finite(value: Polynomial, text: str) -> None:
    if not value.is_finite:
        raise InputError(f"{quote(text)} holds a number that is too large.")


def _is_plane(relation: Relation) -> bool:
    return not (relation.quadratic or relation.deviations)


def _total(terms: Sequence[float]) -> float:
    """The sum, or 0 if only rounding is left of it."""
    total = sum(terms)
    return 0.0 if abs(total) < 1e-12 * max(map(abs, terms)) else total
