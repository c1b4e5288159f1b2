"""A clock that runs out at the same step in every run."""

import math

from robustcap.clock import Clock


class Ticking(Clock):
    """Shows `seconds` until it has been read so many times, and then runs out."""

    def __init__(self, readings, seconds=math.inf):
        super().__init__()
        self.readings, self._seconds = readings, seconds

    @property
    def left(self):
        self.readings -= 1
        return self._seconds if self.readings > 0 else 0.0
