"""The table of periods, checked, and the periods that each row of demand and supply holds in."""

import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import permutations

from robustcap.case.model import Case, Period, Quantity, RowKey, in_period
from robustcap.case.names import Names, first_few, quote
from robustcap.case.rows import Findings, Row

RANGE = ("nominal", "min", "max")


def rescaled(amount: float, scale: float, before: float = 1.0) -> float:
    if math.isinf(amount):
        return amount if scale else 0.0
    return float(Decimal(repr(amount)) * Decimal(repr(scale)) / Decimal(repr(before)))  # 1.1 times 100 is exactly 110.


def is_repeated(case: Case, demand: Quantity) -> bool:
    """Whether its row has no period, so that the scale of its period applies to it."""
    place = case.places.get(("demand", demand.name))
    return place is not None and place.repeated


class Periods:
    def __init__(self, rows: Sequence[Row], findings: Findings) -> None:
        self._findings, self._rows = findings, dict[str, Row]()
        self._is_faulty = any(error.table and "period" in error.table.lower() for error in findings.errors)
        for row in rows:
            if row["weight"] == 0:
                findings.error(row, "weight", "weight must be above 0. Leave it blank for 1, or remove the period.")
            if name := row["period"]:
                findings.is_first(self._rows, name, row, "period", f"The period {quote(name)}")
        self.by_name = {name: Period(name, **row.given("weight", "scale")) for name, row in self._rows.items()}
        self.rows: dict[RowKey, Row] = {("periods", name): row for name, row in self._rows.items()}
        self._names = Names(self.by_name)
        self._report_stray()

    def _report_stray(self) -> None:
        """Any text in the first column would add a period, and with it all its costs."""
        unnumbered = [name for name in self._rows if not any(map(str.isdigit, name))]
        if len(unnumbered) == 1 < len(self._rows) and len((row := self._rows[unnumbered[0]]).values) == 1:
            advice = 'If it is one, give it a weight. If not, start it with "# ".'
            self._findings.warn(row, "period", f"{quote(unnumbered[0])} is read as a period. {advice}")

    def is_known(self, row: Row) -> bool:
        """Whether the row's period is blank or listed. Otherwise that is reported."""
        name = row["period"]
        if name is None or name in self.by_name:
            return True
        if self.by_name:
            hint = self._names.hint(name, f"Add it there, or name one of {first_few(list(self.by_name))}.")
            self._findings.error(row, "period", f"{quote(name)} is not in periods.{hint}")
        elif not self._is_faulty:
            self._is_faulty = True
            advice = 'List them in order in a table named periods, or call this column "# old period".'
            self._findings.error(row, "period", f"The row is for {quote(name)}, but the case has no periods. {advice}")
        return False

    def holding(self, rows: Sequence[tuple[Hashable, Row]]) -> Iterator[tuple[int, Row]]:
        """Period by period, the rows that hold in it, with their positions. Of two with one key, the dated holds."""
        if not self.by_name:
            yield from enumerate(row for _, row in rows)
            return
        dated = {(key, row["period"]) for key, row in rows if row["period"]}
        idle = {row.number: row for _, row in rows}
        for name in self.by_name:
            for at, (key, row) in enumerate(rows):
                if row["period"] == name or (not row["period"] and (key, name) not in dated):
                    idle.pop(row.number, None)
                    yield at, row if row["period"] else replace(row.derive(period=name), repeated=True)
        for row in idle.values():
            self._findings.warn(row, None, "Each period has a row of its own, so this one has no effect. Remove it.")

    def scale(self, row: Row) -> float:
        return self.by_name[row["period"]].scale if row.repeated else 1.0

    def report_use(self, demand: Sequence[Row]) -> None:
        """Of the rows of `demand` that hold, one for each period."""
        used, scaled = {row["period"] for row in demand}, {row["period"] for row in demand if row.repeated}
        for name, row in self._rows.items() if demand else ():
            if name not in used:
                self._findings.warn(row, "period", f"No demand is for {quote(name)}. Add some, or remove the period.")
            if name not in scaled and self.by_name[name].scale != 1:
                self._findings.without_effect(row, "scale", "It multiplies only demand that has no period of its own.")

    def report_clashes(self, elements: Mapping[str, object]) -> None:
        """A in the period 1_2 and A_1 in the period 2 would both be A_1_2."""
        for name, row in self._rows.items():
            if twin := next((each for each in elements if f"{each}_{name}" in elements), None):
                message = f"In names, {in_period(twin, name)} means {quote(twin)} in this period, not the node or arc"
                self._findings.warn(row, "period", f"{message} {quote(in_period(twin, name))}. Rename one, to be sure.")
        for long, short in permutations(self.by_name, 2):
            if long.endswith(f"_{short}"):
                twins = ((name, f"{name}_{long.removesuffix(f'_{short}')}") for name in elements)
                if pair := next((pair for pair in twins if pair[1] in elements), None):
                    both = f"{quote(pair[0])} in this period and {quote(pair[1])} in {quote(short)}"
                    message = f"{both} would both be called {quote(in_period(pair[0], long))}. Rename one of the four."
                    self._findings.error(self._rows[long], "period", message)
