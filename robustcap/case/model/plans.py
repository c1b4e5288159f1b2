"""What is decided for a case."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Design:
    """What is decided before demand is known.

    `open` holds candidates. `capacities` holds what is bought for each sized element, and the size of each open node
    that has sizes. `sources` holds the arc that feeds each node with `source_options`, unless none does.
    """

    open: frozenset[str] = frozenset()
    capacities: Mapping[str, float] = field(default_factory=dict)
    sources: Mapping[str, str] = field(default_factory=dict)


PolicyTerm = tuple[str, str, str, str]
"""(decision, name, product, quantity).

The decision is `flow` (on the arc `name`), `supply` (originating at the node `name`), `make` (at a `Production.site`)
or `shortage` (of the demand `name`). The term's coefficient multiplies the named quantity; an empty quantity marks
the constant.
"""


@dataclass(frozen=True)
class StoredPlan:
    """A plan as a file holds it: a design, and perhaps the affine routing policy that goes with it."""

    name: str
    design: Design
    policy: Mapping[PolicyTerm, float] | None = None
    notes: tuple[str, ...] = field(default=(), compare=False)
    """What in the file was not read, or not as it stands."""
