"""The network, written down once, as the blocks in `parts`.

The dual, the product relaxation and the scenario copies are all derived from the matrices that these compile to.
Each block says what it keeps true, which decides the shortcuts that the methods may take.
"""

from collections.abc import Callable
from functools import reduce
from operator import and_
from typing import Any, Literal

from robustcap.case.model import Case
from robustcap.formulations.block import Block, Keeps
from robustcap.formulations.dat import DatModel
from robustcap.formulations.data import Data, declare_data
from robustcap.formulations.parts.costs import CONVEX_COSTS, PRICES, TIERS, TOTAL_COST
from robustcap.formulations.parts.futures import OUTAGES, SCHEDULE
from robustcap.formulations.parts.goods import BALANCES, PRODUCT_LIMITS, PRODUCTION, add_flows
from robustcap.formulations.parts.limits import ROUTING_LIMITS
from robustcap.formulations.parts.quantities import add_free_quantities, add_known_quantities
from robustcap.formulations.parts.sites import CAPACITIES, OWNED_CAPACITY, SINGLE_SOURCING, SITE_CHOICE, SIZES

DemandMode = Literal["known", "free"]

LIMITS = [PRODUCT_LIMITS, ROUTING_LIMITS, OUTAGES, SCHEDULE]
"""The limits on the routing, which every model gets. A new kind of constraint joins these."""


def _blocks() -> tuple[Block, ...]:
    design = SITE_CHOICE, SIZES, SINGLE_SOURCING, CAPACITIES, OWNED_CAPACITY
    return PRODUCTION, BALANCES, *design, CONVEX_COSTS, TIERS, PRICES, TOTAL_COST, *LIMITS


def network_model(name: str, demand: DemandMode) -> Any:
    """What all models share: data, quantities, flows, production and balances."""
    model = DatModel(name)
    declare_parameters(model)
    (add_known_quantities if demand == "known" else add_free_quantities)(model)
    PRODUCTION.add(model)
    add_flows(model)
    BALANCES.add(model)
    return model


def declare_parameters(model: Any) -> None:
    """The sets and parameters of `declare_data`, and those of the blocks that only some cases use."""
    declare_data(model)
    for block in _blocks():
        block.declare(model)


def add_limits(model: Any) -> None:
    """Once a model has all of its variables."""
    for block in LIMITS:
        block.add(model)


def blocks_of(case: Case) -> list[Block]:
    return [block for block in _blocks() if block.in_use(case)]


def block_data(case: Case) -> Data:
    return {name: values for block in blocks_of(case) for name, values in block.data(case).items()}


def kept_by(case: Case) -> Keeps:
    """What every block that the case uses keeps true."""
    return reduce(and_, (block.keeps(case) for block in blocks_of(case)))


def is_audited(case: Case) -> bool:
    return all(block.audited or not block.in_use(case) for block in LIMITS)


def rows_of(chosen: Callable[[Block], bool]) -> set[str]:
    """The names of some blocks' rows. A row that no block names belongs to none of them."""
    return {name for block in _blocks() if chosen(block) for name in block.rows}
