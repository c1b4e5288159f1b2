"""Which elements may fail together: the patterns of zeros and ones that the constraints on outages allow."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from robustcap.backends.highs import Highs
from robustcap.case.model import Case
from robustcap.case.names import first_few, quote
from robustcap.errors import InputError, Problem
from robustcap.matrix.program import Array, Program
from robustcap.tolerances import EXACT


@dataclass(frozen=True)
class Failures:
    """rows @ pattern <= limits, within `lower` and `upper`. `owners` gives each row's place in `case.constraints`."""

    rows: Array
    stated: Array
    owners: Array
    lower: Array
    upper: Array

    @classmethod
    def of(cls, case: Case) -> "Failures":
        """Raises InputError if the constraints allow no pattern."""
        names = [outage.name for outage in case.outages]
        sides = [
            ([sign * relation.linear.get(name, 0.0) for name in names], sign * end, owner)
            for owner, constraint in enumerate(case.constraints)
            for relation in constraint.relations
            if not relation.names.isdisjoint(names)
            for sign, end in ((1, relation.upper), (-1, relation.lower))
            if np.isfinite(end)
        ]
        rows = np.array([row for row, _, _ in sides], dtype=float).reshape(len(sides), len(names))
        limits = np.array([limit for _, limit, _ in sides], dtype=float)
        owners = np.array([owner for _, _, owner in sides], dtype=int)
        failures = cls(rows, limits, owners, np.zeros(len(names)), np.ones(len(names)))
        if len(owners) and failures._solved(np.zeros(len(names))) is None:
            counts = [case.constraints[owner] for owner in dict.fromkeys(owners.tolist())]
            message = f"No choice of outages meets all of {first_few([quote(c.label) for c in counts])}. Loosen one."
            raise InputError(Problem(message, "constraints", counts[0].row, "constraint"))
        return failures

    @cached_property
    def limits(self) -> Array:
        """A little above the `stated` ones: weights that add up to a limit meet it, whatever rounding says."""
        return self.stated + EXACT * np.abs(self.rows).max(axis=1, initial=0.0)

    def __len__(self) -> int:
        return len(self.lower)

    def fixed(self, pattern: Array) -> "Failures":
        """The one pattern, whether or not the constraints allow it."""
        return replace(
            self, rows=self.rows[:0], stated=self.stated[:0], owners=self.owners[:0], lower=pattern, upper=pattern
        )

    def allows(self, pattern: Array) -> bool:
        return bool((self.rows @ pattern <= self.limits).all())

    def furthest(self, direction: Array) -> Array:
        """The pattern that makes direction @ pattern greatest."""
        alone = np.where(direction > 0, self.upper, self.lower)
        found = alone if self.allows(alone) else self._solved(direction / (np.abs(direction).max() or 1.0))
        assert found is not None
        return found

    def _solved(self, direction: Array) -> Array | None:
        program = Program.of(self.rows, cost=-direction, row_upper=self.limits, lower=self.lower, upper=self.upper)
        # Counts that do not overlap have a whole answer without a search.
        for integer in (False, True):
            solution = Highs().solve(replace(program, integer=np.full(len(self), integer)))
            if not solution.found:
                return None
            pattern = np.round(solution.values) + 0.0
            if integer or (np.abs(pattern - solution.values).max() <= 10 * EXACT and self.allows(pattern)):
                break
        return pattern

    def hardest(self, matters: Array, most: int, maximal: bool = True) -> list[Array] | None:
        """Patterns among which, for each that is allowed, one fails all of it that `matters`. None past `most`.

        A failure only takes capacity away, so whatever else is in the case, no other pattern can be worse. A
        policy may respond as it likes, and then they are not only the `maximal` ones.
        """
        found: dict[bytes, Array] = {}
        for step, pattern in enumerate(self._search(matters, maximal)):
            if len(found) > most or step > 200 * most:
                return None
            if pattern is not None:
                could = matters & (pattern < self.upper) & maximal
                if not (could & (self.rows <= (self.limits - self.rows @ pattern)[:, None]).all(axis=0)).any():
                    found.setdefault(pattern[matters].tobytes(), pattern)
        return list(found.values())

    def _search(self, matters: Array, maximal: bool) -> Iterator[Array | None]:
        """Depth first, with None for each step that ends at no pattern."""
        only_counts = (self.rows >= 0).all(axis=0)
        waiting = [(self.lower, np.where(~matters & only_counts, self.lower, self.upper))]
        rising, falling = np.maximum(self.rows, 0.0), np.maximum(-self.rows, 0.0)
        while waiting:
            lower, upper = waiting.pop()
            room = self.limits - (rising @ lower - falling @ upper)
            if (room < 0).any():
                yield None
                continue
            upper = np.where((lower < upper) & (rising > room[:, None]).any(axis=0), lower, upper)
            at_risk = rising @ upper - falling @ lower > self.limits
            lower = np.where(~rising[at_risk].any(axis=0) & (maximal | ~matters), upper, lower)
            if not len(free := np.flatnonzero(lower < upper)):
                yield lower if self.allows(lower) else None
                continue
            spared, failed = upper.copy(), lower.copy()
            spared[free[0]], failed[free[0]] = 0.0, 1.0
            waiting += [(lower, spared), (failed, upper)]
            yield None
