"""What may be uncertain, and the periods that it falls in."""

from dataclasses import dataclass, field

from robustcap.case.model.network import ONLY_PRODUCT


@dataclass(frozen=True, kw_only=True)
class Quantity:
    """A row of `demand` or `supply`. A blank cell is None; `row` is where the row stood in its sheet.

    A `spread` has already been turned into `min` and `max`, where those were blank; `spread_ends` names which.
    """

    name: str
    node: str
    product: str = ONLY_PRODUCT
    period: str = ""
    nominal: float | None = None
    min: float | None = None
    max: float | None = None
    spread: float | None = field(default=None, compare=False)
    spread_ends: tuple[str, ...] = field(default=(), compare=False)
    row: int | None = field(default=None, compare=False)


@dataclass(frozen=True, kw_only=True)
class Demand(Quantity):
    shortage_cost: float | None = None
    price: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Supply(Quantity):
    unit_cost: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Driver(Quantity):
    """A share from `min` to `max`, neither below -1. It adds that share of nominal to each quantity that it `moves`.

    Those all have a nominal, and `pattern` is the text that named them.
    """

    node: str = ""
    nominal: float | None = 0.0
    moves: tuple[str, ...] = ()
    pattern: str = ""


@dataclass(frozen=True, kw_only=True)
class Outage(Quantity):
    """1 if the element `node`, which may be an arc, fails, and otherwise 0."""

    nominal: float | None = 0.0
    min: float | None = 0.0
    max: float | None = 1.0


@dataclass(frozen=True)
class Period:
    """`weight` is above 0. `scale` has already been applied to the demands."""

    name: str
    weight: float = 1.0
    scale: float = field(default=1.0, compare=False)


def in_period(name: str, period: str) -> str:
    return f"{name}_{period}" if period else name
