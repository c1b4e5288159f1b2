"""Tables whose columns keep their types, however few rows they have."""

from collections.abc import Sequence
from typing import Any

import pandas as pd


def table(rows: Sequence[Sequence[Any]], text: str, numbers: str = "") -> pd.DataFrame:
    """Text columns, then columns of numbers in which None becomes NaN."""
    return from_columns(list(zip(*rows, strict=True)) or [()] * len(f"{text} {numbers}".split()), text, numbers)


def from_columns(columns: Sequence[Any], text: str, numbers: str = "") -> pd.DataFrame:
    kinds = dict.fromkeys(text.split(), object) | dict.fromkeys(numbers.split(), float)
    return pd.DataFrame(
        {name: pd.Series(values, dtype=kinds[name]) for name, values in zip(kinds, columns, strict=True)}
    )
