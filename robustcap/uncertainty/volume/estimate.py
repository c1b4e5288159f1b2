"""A figure in bits with its uncertainty."""

import math
from dataclasses import dataclass

CONFIDENCE = 0.95
SPREADS = 2.25
"""Standard errors in half an interval. The normal law asks for 1.96; the rest allows for the error of the error."""

LN2 = math.log(2)


@dataclass(frozen=True)
class Estimate:
    """A base-2 logarithm, such as that of a volume.

    `error` is the half-width due to sampling, which adds in squares. `below` and `above` are limits that add in full.
    Where `located` is false only the limits are known, and `value` is just a point between them.
    """

    value: float
    error: float = 0.0
    below: float = 0.0
    above: float = 0.0
    located: bool = True
    cut_short: bool = False

    @classmethod
    def between(cls, low: float, high: float) -> "Estimate":
        value = high if math.isfinite(high) else low
        return cls(value, below=value - low, above=high - value, located=False, cut_short=True)

    @property
    def low(self) -> float:
        return self.value - self.error - self.below

    @property
    def high(self) -> float:
        return self.value + self.error + self.above

    @property
    def half_width(self) -> float:
        return self.error + (self.below + self.above) / 2

    @property
    def exact(self) -> bool:
        return self.half_width == 0

    def __add__(self, other: "Estimate") -> "Estimate":
        return Estimate(
            self.value + other.value,
            math.hypot(self.error, other.error),
            self.below + other.below,
            self.above + other.above,
            self.located and other.located,
            self.cut_short or other.cut_short,
        )

    def __sub__(self, other: "Estimate") -> "Estimate":
        return self + Estimate(-other.value, other.error, other.above, other.below, other.located, other.cut_short)
