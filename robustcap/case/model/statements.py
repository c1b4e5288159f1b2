"""What a planner states as text: constraints on the set, rules on the sites, and limits on the routing."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True)
class Deviation:
    """How far sum(linear[a] * a) is from `centre`, each unit weighted by `above` or `below`. Neither is negative.

    With `own`, each quantity counts without its drivers.
    """

    linear: Mapping[str, float]
    centre: float
    above: float
    below: float
    own: bool = False


@dataclass(frozen=True)
class Relation:
    """lower <= sum(linear[a] * a) + sum(quadratic[a, b] * a * b) + sum(deviations) <= upper.

    A relation with quadratic terms or deviations is convex, and its `lower` is minus infinity.
    """

    linear: Mapping[str, float]
    lower: float = -math.inf
    upper: float = math.inf
    quadratic: Mapping[tuple[str, str], float] = field(default_factory=dict)
    deviations: tuple[Deviation, ...] = ()

    @property
    def names(self) -> set[str]:
        parts = (self.linear, *self.quadratic, *(deviation.linear for deviation in self.deviations))
        return {name for part in parts for name in part}


@dataclass(frozen=True)
class Constraint:
    """A row of `constraints`, over quantity names, or of `rules`, over the names of candidate elements.

    `name` is the planner's, or empty. In a rule, elements that are not candidates are folded into the limits.
    """

    text: str
    relations: tuple[Relation, ...]
    name: str = ""
    row: int | None = field(default=None, compare=False)

    @property
    def label(self) -> str:
        return self.name or self.text

    @property
    def names(self) -> set[str]:
        """All that its relations mention."""
        return {name for relation in self.relations for name in relation.names}


Measure = tuple[Literal["flow", "load", "made", "unserved", "quantity", "open"], str, str]
"""What a name in a limit stands for: (flow, arc, product), (load, element, ""), (made, node, product) by any recipe,
(unserved, demand, ""), (quantity, demand, "") or (open, element, "").

In a case with periods, a limit names a demand by market and product: (unserved or quantity, market, product).
"""


@dataclass(frozen=True)
class Limit(Constraint):
    """A row of `limits`. Its relations are linear, and `measures` gives the meaning of each name in them."""

    measures: Mapping[str, Measure] = field(default_factory=dict)
