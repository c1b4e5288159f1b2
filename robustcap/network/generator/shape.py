"""What is asked of a generated case."""

from dataclasses import dataclass
from typing import Any

from robustcap.errors import InputError

Rows = list[dict[str, Any]]
Tables = dict[str, Rows]
_CHOICES = {"capacity": ("tight", "loose"), "arcs": ("sparse", "dense"), "uncertainty": ("general", "budget")}
_MOST_LANES = 500_000


@dataclass(frozen=True)
class Shape:
    markets: int = 25
    products: int = 1
    capacity: str = "tight"
    arcs: str = "sparse"
    uncertainty: str = "general"
    sites: bool = False

    def __post_init__(self) -> None:
        for option, choices in _CHOICES.items():
            if getattr(self, option) not in choices:
                raise InputError(f'--{option} is "{getattr(self, option)}". Choose {" or ".join(choices)}.')
        if self.markets < 1 or self.products < 1 or self.markets * self.products > 100_000:
            raise InputError("Give at least 1 market and 1 product, and at most 100,000 pairs of them.")


def check_lanes(sites: int, markets: int) -> None:
    """For the families in which every site may serve every market."""
    if sites * markets > _MOST_LANES:
        raise InputError(
            f"{markets:,} markets make {sites * markets:,} lanes in this family, and the most is {_MOST_LANES:,}. "
            "Give fewer markets."
        )
