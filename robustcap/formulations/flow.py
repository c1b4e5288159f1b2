"""Model 1: the min-cost flow, the paper's (2) and (3)."""

from typing import Any

from robustcap.formulations import blocks
from robustcap.formulations.parts.costs import refuse_tiers
from robustcap.formulations.parts.sites import add_given_sites


def flow_model(demand: blocks.DemandMode = "known") -> Any:
    """With free demand its minimum is min-min and, where costs are linear, its maximum is max-max."""
    model = blocks.network_model("flow", demand)
    add_given_sites(model)
    blocks.CAPACITIES.add(model)
    blocks.CONVEX_COSTS.add(model)
    refuse_tiers(model)
    blocks.add_limits(model)
    blocks.TOTAL_COST.add(model)
    return model
