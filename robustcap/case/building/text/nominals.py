"""The quantities as a constraint sees them: their names, their nominal values and the room on each side."""

from collections.abc import Collection, Iterable
from functools import cached_property

from robustcap.case.building.text.vocabulary import Vocabulary, Word, nodes_of, without_period
from robustcap.case.model import Case, Deviation, Driver, Outage, Quantity, Supply
from robustcap.case.names import first_few, quote
from robustcap.errors import InputError


class Quantities(Vocabulary):
    """`named` are those that some constraint names, which frees any of them that has no range."""

    def __init__(self, case: Case, named: Collection[str] = ()) -> None:
        self._rows = {row.name: row for row in (*case.demands, *case.supplies, *case.drivers, *case.outages)}
        self._case, self._named = case, named
        self._moved = {name for driver in case.drivers for name in driver.moves}
        super().__init__(map(self._word, self._rows.values()), case)

    def _word(self, row: Quantity) -> Word:
        if isinstance(row, Driver):
            return Word((row.name,))
        if isinstance(row, Outage):
            return Word((row.name,), "out", nodes_of(self._case.elements[row.node]), period=row.period)
        prefix = "sup" if isinstance(row, Supply) else "dem"
        return Word((row.name,), prefix, (row.node,), row.product or "", period=row.period)

    def _among(self, rows: Iterable[Quantity]) -> Vocabulary:
        return Vocabulary(map(self._word, rows), self._case)

    @cached_property
    def goods(self) -> Vocabulary:
        """The demands and supplies alone."""
        return self._among((*self._case.demands, *self._case.supplies))

    @cached_property
    def _outages(self) -> Vocabulary:
        return self._among(self._case.outages)

    @cached_property
    def _drivers(self) -> Vocabulary:
        return self._among(self._case.drivers)

    def matching(self, pattern: str) -> list[str]:
        """Only a pattern that starts with out_ fits outages, and only one that fits nothing else fits drivers."""
        if not (self._case.drivers or self._case.outages):
            return super().matching(pattern)
        outages = self._outages.matching(pattern) if pattern.startswith("out_") else []
        return [*self.goods.matching(pattern), *outages] or self._drivers.matching(pattern)

    def advice(self, name: str) -> str:
        if (advice := super().advice(name)) or self.format == 1 or not name.startswith("out_"):
            return advice
        owners = (without_period(name[4:], period) for period in ("", *(period.name for period in self._case.periods)))
        if owner := next((owner for owner in owners if owner in self._case.elements), None):
            return f"{quote(owner)} cannot fail. Give it an outage, such as 100%."
        return "" if self._case.outages else "Nothing can fail. Fill in the column outage in nodes or arcs."

    def of_kind(self, kind: type[Quantity], names: Iterable[str]) -> list[str]:
        return [name for name in names if isinstance(self._rows.get(name), kind)]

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
            deviations[row.name] = Deviation({row.name: 1.0}, centre, above, below, own=row.name in self._moved)
        return deviations

    def _is_settled(self, row: Quantity) -> bool:
        untouched = row.min is None and row.max is None and (row.name not in self._named or row.name in self._moved)
        return untouched and (row.nominal is not None or isinstance(row, Supply))


def _refuse(names: list[str], need: str, advice: str) -> None:
    if names:
        lack = "has" if len(names) == 1 else "have"
        raise InputError(f"{need}, and {first_few([quote(name) for name in names])} {lack} none. {advice}")
