"""When a history's periods were, which period is to be forecast, and which seasons there is enough history for."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from robustcap.errors import InputError
from robustcap.uncertainty.fitting.calibration import LEAST_PERIODS

_LEAST_TO_START = 4
_LEAST_CYCLES = 2


@dataclass(frozen=True, eq=False)
class Timeline:
    """`times` and `target` are in steps of the calendar, from 0. The target is `ahead` periods past the last."""

    times: np.ndarray
    ahead: int
    target: float
    target_name: str
    seasons: Mapping[str, float]
    """The length of each cycle in steps, by its name, the shortest first."""

    @property
    def aims(self) -> np.ndarray:
        """For each period as an origin, the time that is forecast from it. The last few are the target."""
        return np.append(self.times[self.ahead :], np.full(self.ahead, self.target))

    @property
    def first_origin(self) -> int:
        """The first period from which a forecast counts: it has seen every season once, and a little of the trend."""
        return max(int(np.searchsorted(self.times, max(self.seasons.values(), default=0))) + 1, _LEAST_TO_START - 1)

    @property
    def errors(self) -> int:
        """How many of the forecasts that count can be compared with what came."""
        return len(self.times) - self.ahead - self.first_origin

    def with_known_seasons(self) -> "Timeline":
        """Without the seasons that came less than twice, or that would leave too few errors to size a set on."""
        if not self.seasons or (
            self.times[-1] + 1 >= _LEAST_CYCLES * int(max(self.seasons.values())) and self.errors >= LEAST_PERIODS
        ):
            return self
        return replace(self, seasons=dict(list(self.seasons.items())[:-1])).with_known_seasons()


def check_length(periods: int, ahead: int) -> None:
    spare = periods - LEAST_PERIODS - _LEAST_TO_START + 1
    if ahead > spare:
        remedy = f"Give --ahead {spare} or less" if spare > 0 else "Give a longer history"
        raise InputError(
            f"A forecast with --ahead {ahead} needs at least {periods - spare + ahead} periods, to measure its errors "
            f"on, and the history has {periods}. {remedy}, or use --trend in place of --forecast."
        )
