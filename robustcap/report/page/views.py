"""The routings that an answer holds, under the names that the map and the charts give them."""

from dataclasses import dataclass

from robustcap.report.text.decisions import decides, existing
from robustcap.report.text.verdicts import occasion
from robustcap.results import Answer, Study

PLAN, TODAY, NOMINAL = "The plan", "Today", "Nominal demand"


@dataclass(frozen=True)
class View:
    """One network at one demand. `design` says what is open and what changes, where the routing does not."""

    network: str
    demand: str
    routing: Answer
    design: Answer | None = None

    @property
    def title(self) -> str:
        return f"{self.network}, {self.demand.lower()}" if self.network else self.demand


def views_of(answer: Answer) -> list[View]:
    """The plan before today, and an ordinary year before the worst."""
    own = occasion(answer).removeprefix("the ").capitalize()
    if not isinstance(answer, Study):
        return [View("", own, answer)]
    plan = PLAN if decides(answer) and answer.open is not None else ""
    # Where today's network cannot serve a demand, that answer does not say what is open.
    today = Answer(command=answer.command, status=answer.status, open=tuple(existing(answer)))
    routings = (
        (plan, NOMINAL, answer.nominal, answer),
        (plan, own, answer, answer),
        (TODAY, NOMINAL, answer.today_nominal, today),
        (TODAY, "Worst demand", answer.today, today),
    )
    return [View(network, demand, routing, design) for network, demand, routing, design in routings if routing]
