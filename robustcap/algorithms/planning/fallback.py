"""Designs that are quickly proven to serve every demand, for a guarantee while the search has none."""

import math
from contextlib import suppress

from robustcap.algorithms.context import Context
from robustcap.algorithms.convex.convex_search import Worst
from robustcap.algorithms.planning.master import propose
from robustcap.algorithms.planning.policy import Policy
from robustcap.algorithms.planning.policy_planning import plan_with_policy
from robustcap.algorithms.routing.router import Unservable
from robustcap.algorithms.worst_case import worst_case
from robustcap.case.model import Case, Design
from robustcap.clock import OutOfTime
from robustcap.errors import InputError, NumericalError
from robustcap.formulations.stages import Stages
from robustcap.network.derived import built
from robustcap.uncertainty.region.region import Region


def safe_design(case: Case, stages: Stages, region: Region, context: Context) -> tuple[Design, Worst] | None:
    """The design for the hardest corner, or else that of an affine or static policy, with a bound on its worst case."""
    with suppress(OutOfTime, Unservable, NumericalError):
        proposal = propose(stages, [region.corners[1]], context.step(0.5, gap=0.02))
        if proposal.status in ("optimal", "feasible"):
            worst = worst_case(built(case, proposal.design), region, context.step(gap=0.02), rounds=0)
            if math.isfinite(worst.upper):
                return proposal.design, worst
    with suppress(OutOfTime, Unservable, NumericalError, InputError):
        found = plan_with_policy(case, region, context.step(0.8, gap=0.02), static=False)
        if found.status in ("optimal", "feasible"):
            network = built(case, found.design)
            if not (policy := Policy(network, region, found.policy)).fault():
                # The best routing costs no more than the policy's.
                bound = policy.worst_case(context)
                worst = worst_case(network, region, context, "dv", [bound.point])
                worst.upper = max(bound.upper, worst.lower)
                return found.design, worst
    return None
