"""Why there is no answer: a demand that cannot be served, or a cycle that pays without limit."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from robustcap.algorithms.context import Context
from robustcap.algorithms.convex.servability import most_unserved
from robustcap.algorithms.convex.shortfall import Cause, explain_shortfall
from robustcap.algorithms.outcome import Outcome
from robustcap.algorithms.routing.known_demand import unbounded_cycle
from robustcap.case.model import Case
from robustcap.clock import OutOfTime
from robustcap.formulations.block import Keeps
from robustcap.formulations.blocks import kept_by
from robustcap.formulations.compiled import named
from robustcap.matrix.program import Array
from robustcap.network.derived import widened
from robustcap.uncertainty.region.region import Region

_MOST_SENTENCES = 8


def unservable(network: Case, point: Array, context: Context, *notes: str) -> Outcome:
    causes: list[Cause] = []
    with suppress(OutOfTime):
        causes = explain_shortfall(network, point, replace(context, clock=context.clock.for_first_answer()))
    notes = (*notes, *_sentences(causes, shared=len(network.demands) > 1))
    return Outcome(status="infeasible", unservable=named(network, point), causes=causes, notes=notes)


def most_unservable(network: Case, region: Region, point: Array, context: Context, *notes: str) -> Outcome:
    """The same for the demand nearby that falls shortest, which shows the cause best."""
    if not network.has_design or Keeps.PLAIN_DESIGN in kept_by(network):
        point = most_unserved(widened(network), region, context.step(0.3, at_most=5.0), point)
    return unservable(network, point, context, *notes)


def _sentences(causes: Sequence[Cause], shared: bool) -> list[str]:
    sentences = []
    for kind in dict.fromkeys(cause.cause for cause in causes):
        alike = [cause.sentence for cause in causes if cause.cause == kind]
        rest = len(alike) - _MOST_SENTENCES
        sentences += alike[:_MOST_SENTENCES] + ([f"And {rest} more of that kind."] if rest > 0 else [])
    if shared and any(cause.cause in ("capacity", "supply", "production") for cause in causes):
        sentences.append("Where markets share a limit, the shortfall could fall on others among them instead.")
    return sentences


def unbounded(network: Case, context: Context) -> Outcome | None:
    """None unless a cycle earns money without limit."""
    cycle = unbounded_cycle(network, context)
    if not cycle:
        return None
    arcs, gain = ", ".join(name for name, _ in cycle), -sum(cost for _, cost in cycle)
    note = f"Each unit sent round {arcs} earns {gain:,.6g}, without limit. Correct a cost there, or give a capacity."
    return Outcome(status="unbounded", causes=[Cause("cycle", name, cost) for name, cost in cycle], notes=(note,))
