"""What the tree asks of a branch."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

from robustcap.algorithms.context import Context
from robustcap.algorithms.proof.certificate import certified_bound
from robustcap.algorithms.proof.splitting import Splitting
from robustcap.clock import Clock
from robustcap.matrix.program import Array

STEPS = 130
"""The least steps that a branch gets at a time."""


@dataclass(eq=False, kw_only=True)
class Branch(ABC):
    """No demand whose prices lie in this branch costs more than `bound`."""

    bound: float
    depth: int = 0

    @property
    @abstractmethod
    def products(self) -> int:
        """About how large its relaxation is."""

    @abstractmethod
    def work(self, context: Context, cutoff: float, seconds: float) -> Sequence["Branch"]:
        """Tighten the bound for about so long, by the model of a step's time. Returns it, or its children."""

    @abstractmethod
    def hint(self) -> Array | None:
        """Prices of the region's quantities from which to look for a worse demand."""

    @abstractmethod
    def forget(self) -> None:
        """Free the memory that only saves time."""

    def _advance(self, splitting: Splitting, steps: int, context: Context, bounded: bool = True) -> bool:
        """Whether there was time. A certificate takes as long as ten to twenty steps, and must fit within the limit."""
        clock = Clock(context.clock.left - 25 * splitting.step_seconds, context.clock)
        if clock.expired:
            context.clock.stop()
            return False
        splitting.advance(steps, clock)
        self.bound = min(self.bound, certified_bound(splitting, context, bounded))
        return True
