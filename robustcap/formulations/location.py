"""Model 4: sites, capacities and breakpoints, the paper's (8) with the sites' costs and links put in."""

from typing import Any

from robustcap.errors import InputError
from robustcap.formulations import blocks
from robustcap.formulations.parts.tiers import FORMULATIONS

LINKINGS = ("strong", "weak")
DEFAULT_FORMULATION, DEFAULT_LINKING = "multiple-choice", "strong"


def decision_model(name: str, demand: blocks.DemandMode, formulation: str | None, linking: str | None) -> Any:
    """Every decision and constraint of the location model, without an objective."""
    formulation, linking = formulation or DEFAULT_FORMULATION, linking or DEFAULT_LINKING
    if formulation not in FORMULATIONS:
        raise InputError(f'There is no formulation "{formulation}". Choose from {", ".join(FORMULATIONS)}.')
    if linking not in LINKINGS:
        raise InputError(f'There is no linking "{linking}". Choose from {", ".join(LINKINGS)}.')
    model = blocks.network_model(name, demand)
    blocks.SITE_CHOICE.add(model, linking)
    blocks.SIZES.add(model)
    blocks.SINGLE_SOURCING.add(model)
    blocks.CAPACITIES.add(model)
    blocks.CONVEX_COSTS.add(model)
    blocks.TIERS.add(model, formulation)
    blocks.add_limits(model)
    return model


def location_model(
    formulation: str | None = None,
    linking: str | None = None,
    demand: blocks.DemandMode = "known",
    maximise: bool = False,
) -> Any:
    """On a case with nothing to choose, this is the flow model."""
    model = decision_model("location", demand, formulation, linking)
    blocks.TOTAL_COST.add(model, maximise)
    return model
