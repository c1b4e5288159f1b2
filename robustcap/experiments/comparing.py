"""Scenarios beside their base: what the bounds prove of each difference, and the sites that all their plans share."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from robustcap.tolerances import AUDIT

SITE_COLUMNS = ("scenario", "site", "open", "forced", "capacity", "opens", "closes")


def against_base(table: pd.DataFrame) -> pd.DataFrame:
    """For each row, its objective less the first row's, the range in which the optima's difference lies, and a word."""
    base = table.iloc[0]
    others = table["objective"].notna() & pd.notna(base["objective"]) & (table.index != table.index[0])
    low, high = table["lower_bound"] - base["upper_bound"], table["upper_bound"] - base["lower_bound"]
    words = [cost_order(row, base) for row in table.to_dict("records")]
    return pd.DataFrame(
        {
            "difference": table["objective"] - base["objective"],
            "difference_low": low.where(others),
            "difference_high": high.where(others),
            "against_base": pd.Series(words, table.index, dtype=object).where(others, None),
        }
    )


def cost_order(run: Mapping[Any, Any] | pd.Series, other: Mapping[Any, Any] | pd.Series) -> str:
    """Whether the optimum of `run` is higher, lower, the same or, within the gaps, unproven. A bound may be NaN."""
    low, high = run["lower_bound"] - other["upper_bound"], run["upper_bound"] - other["lower_bound"]
    noise = AUDIT * max(abs(run["objective"]), abs(other["objective"]))
    if low > noise:
        return "higher"
    if high < -noise:
        return "lower"
    return "same" if low >= -noise and high <= noise else "unproven"


def open_in_all(sites: pd.DataFrame) -> tuple[str, ...]:
    always = sites.groupby("site", sort=False)["open"].all()
    return tuple(always.index[always.astype(bool)])
