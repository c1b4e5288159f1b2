"""Named sets of changes to a case. They are kept as text, and only the command `scenarios` reads it."""

from dataclasses import dataclass

from robustcap.errors import Problem


@dataclass(frozen=True)
class ScenarioRow:
    """A row of `scenarios`. A cell that is blank, or could not be read, is empty."""

    scenario: str
    change: str


class ScenarioFault(Problem):
    """An error in the table of scenarios. To the commands that do not run them it is only a warning."""
