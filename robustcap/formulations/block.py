"""What a block of the models is, and what it can promise to the methods."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Flag, auto
from typing import Any

from robustcap.case.model import Case
from robustcap.formulations.data import Data


class Keeps(Flag):
    """The properties that shortcuts rest on. A shortcut applies only if every block in use keeps what it needs."""

    LESS_IS_EASIER = auto()
    """Its rows still hold when goods are taken off their routes and demand falls, goes unserved, or supply rises.

    Then a demand with a shortage cost can always be served, the hardest corner bounds the shortfall, and ample supply
    is never the worst case.
    """
    RISING_COST = auto()
    """Taking goods off their routes never costs more. With `LESS_IS_EASIER`, the hardest corner bounds the cost."""
    KNOWN_LOADS = auto()
    """It neither forces goods round a cycle nor limits them there, but for the capacities that `Topology` knows.

    Then big-Ms follow from the demand downstream, and a cycle that pays and has no capacity pays without limit.
    """
    PLAIN_DESIGN = auto()
    """It reads the design only as limits on the load, if at all. Then the widest design serves the most."""
    PLAIN_CAPACITY = auto()
    """The same for `bought` alone. Then capacity that is bought once demand is known just makes up the load."""
    NETWORK_ROWS = auto()
    """Each row is a balance or an inequality. Then prices may have limits, from the cheapest ways to supply a node."""


NOTHING = Keeps(0)
EVERYTHING = ~NOTHING
HARDEST_CORNER = Keeps.LESS_IS_EASIER | Keeps.RISING_COST


@dataclass(frozen=True, kw_only=True)
class Block:
    """One kind of constraint. Every default is the safe one: a block that says nothing is solved slowly, and rightly.

    `add` gives a model its linear rows, which are named in `rows`, and any continuous variables without a cost.
    `declare` gives a model the block's own parameters, and `data` their values for a case. The case may be a derived
    one, as with a design built in. `audited` says that `network.audit` and `Policy.fault` state the rule again.
    `name` is what a planner calls it.
    """

    add: Callable[..., None] = lambda model: None
    name: str = "a block of constraints"
    rows: tuple[str, ...] = ()
    keeps: Callable[[Case], Keeps] = lambda case: NOTHING
    in_use: Callable[[Case], bool] = lambda case: True
    declare: Callable[[Any], None] = lambda model: None
    data: Callable[[Case], Data] = lambda case: {}
    audited: bool = False


def plain_block(add: Callable[..., None] = lambda model: None, *rows: str, **fields: Any) -> Block:
    """One that is audited, and keeps everything unless it says otherwise."""
    return Block(add=add, rows=rows, audited=True, **{"keeps": lambda case: EVERYTHING, **fields})
