"""What every algorithm is given, and the bounds that it keeps."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from robustcap.backends.interface import Solver
from robustcap.clock import Clock
from robustcap.tolerances import EXACT

Listener = Callable[[float, float], None]


@dataclass(frozen=True)
class Context:
    solver: Solver
    clock: Clock = field(default_factory=Clock)
    gap: float = 1e-4
    seed: int = 0
    listener: Listener | None = None
    nothing: float = 0.0
    """A cost or amount up to this is zero. No share of an optimum of zero would leave room for rounding."""

    def step(self, share: float = 1.0, *, at_most: float = math.inf, gap: float | None = None) -> "Context":
        """For a part of the work, whose bounds are not those of the whole."""
        clock = self.clock.share(share, at_most)
        return replace(self, clock=clock, gap=self.gap if gap is None else gap, listener=None)

    def within(self, share: float) -> "Context":
        """For the work itself, with some of the time kept back."""
        return replace(self, clock=self.clock.share(share))

    def report(self, lower: float, upper: float) -> None:
        if self.listener:
            self.listener(lower, upper)

    def closing(self, lower: float) -> float:
        """An upper bound that is just within the gap of this lower one."""
        return lower + 0.999 * max(self.gap, EXACT) * abs(lower)

    def closed(self, lower: float, upper: float) -> bool:
        """Whether two bounds are within the gap."""
        if not (math.isfinite(lower) and math.isfinite(upper)):
            return False
        size = max(abs(lower), abs(upper))
        return upper - lower <= max(self.gap, EXACT) * size or size <= self.nothing
