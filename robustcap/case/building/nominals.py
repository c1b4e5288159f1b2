"""The quantities as a constraint sees them: their names, their nominal values and the room on each side."""

from collections.abc import Collection

from robustcap.case.building.vocabulary import Vocabulary, Word
from robustcap.case.model import Case, Deviation, Quantity, Supply
from robustcap.case.names import first_few, quote
from robustcap.errors import InputError


class Quantities(Vocabulary):
    """`named` are those that some constraint names, which frees any of them that has no range."""

    def __init__(self, case: Case, named: Collection[str] = ()) -> None:
        self._rows = {quantity.name: quantity for quantity in (*case.demands, *case.supplies)}
        self._named = named
        words = (
            Word((name,), "sup" if isinstance(row, Supply) else "dem", (row.node,), row.product or "")
            for name, row in self._rows.items()
        )
        super().__init__(words, case)

    def nominals(self, names: Collection[str], use: str) -> dict[str, float]:
        """Raises InputError if any is blank, which says that `use` needs it."""
        found = {name: value for name in names if (value := self._rows[name].nominal) is not None}
        _refuse([name for name in names if name not in found], f"{use} needs a nominal", "Give one to each.")
        return found

    def deviations(self, names: Collection[str]) -> dict[str, Deviation]:
        """Of those that are not fixed at nominal or unlimited. Raises InputError if one has no room to measure by."""
        rows = [row for name in names if not self._is_settled(row := self._rows[name])]
        centres = self.nominals([row.name for row in rows], "deviations()")
        freed = [row.name for row in rows if row.min is None and row.max is None]
        advice = "A nominal alone is fixed only while no constraint names it. Give a min and max, or a spread."
        _refuse(freed, "deviations() needs a range", advice)
        _refuse([row.name for row in rows if row.max is None], "deviations() needs a max", "Give a max or a spread.")
        deviations = {}
        for row in rows:
            centre, low, high = centres[row.name], row.min or 0.0, row.max or 0.0
            if not low <= centre <= high:
                raise InputError(
                    f"deviations() measures from nominal, but that of {quote(row.name)}, {centre:g}, lies outside "
                    f"its range, {low:g} to {high:g}. Correct one of them."
                )
            above, below = (1 / room if room else 0.0 for room in (high - centre, centre - low))
            deviations[row.name] = Deviation({row.name: 1.0}, centre, above, below)
        return deviations

    def _is_settled(self, row: Quantity) -> bool:
        untouched = row.min is None and row.max is None and row.name not in self._named
        return untouched and (row.nominal is not None or isinstance(row, Supply))


def _refuse(names: list[str], need: str, advice: str) -> None:
    if names:
        lack = "has" if len(names) == 1 else "have"
        raise InputError(f"{need}, and {first_few([quote(name) for name in names])} {lack} none. {advice}")
