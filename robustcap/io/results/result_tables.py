"""Any result as flat figures and tables, which is how the workbook and the report show it."""

from collections.abc import Mapping
from dataclasses import is_dataclass
from typing import Any

import numpy as np
import pandas as pd

from robustcap.io.results.result_json import plain, result_fields
from robustcap.results import Result

_SHARES = frozenset(
    {"gap", "utilisation", "service_level", "periods_served", "confidence", "overlap", "share", "outage", "growth"}
)

_SERIES_COLUMNS = {"capacities": ("element", "capacity"), "sources": ("node", "source"), "drivers": ("driver", "share")}


def is_share(name: object) -> bool:
    """Whether the figure or column of this name is a share of one, to be shown as a percentage."""
    return name in _SHARES or str(name).endswith(("coverage", " share"))


def result_figures(result: Result) -> dict[str, Any]:
    """The fields that are one value or a short list of values, without the notes and those that do not apply."""
    return {
        name: value
        for name, value in result_fields(result).items()
        if name != "notes" and value is not None and not isinstance(value, Result) and _as_table(name, value) is None
    }


def result_tables(result: Result) -> dict[str, pd.DataFrame]:
    """The tables that have rows. Those of a nested result carry its name, as in `nominal_flows`."""
    tables = {}
    for name, value in result_fields(result).items():
        if isinstance(value, Result):
            figures = {key: item for key, item in result_figures(value).items() if key != "command"}
            tables[name] = _pairs(figures, ("figure", "value"))
            tables |= {f"{name}_{inner}": table for inner, table in result_tables(value).items()}
        elif (table := _as_table(name, value)) is not None and len(table):
            tables[name] = _without_unused_product(table)
    return tables


def _as_table(name: str, value: Any) -> pd.DataFrame | None:
    if isinstance(value, pd.DataFrame):
        return _spread_trace(value) if name == "trace" and "demand" in value else value
    if isinstance(value, pd.Series | Mapping):
        return _pairs(value, _SERIES_COLUMNS.get(name, ("name", "value")))
    if isinstance(value, np.ndarray) and value.ndim == 2:
        return pd.DataFrame(value)
    if isinstance(value, tuple | list) and value and is_dataclass(value[0]):
        return pd.DataFrame(plain(value))
    return None


def _pairs(values: pd.Series | Mapping[str, Any], columns: tuple[str, str]) -> pd.DataFrame:
    return pd.DataFrame(list(values.items()), columns=list(columns))


def _spread_trace(trace: pd.DataFrame) -> pd.DataFrame:
    """One row per step and a column per quantity, as in the paper's tables."""
    steps = trace.drop(columns="demand").reset_index(drop=True)
    steps.insert(0, "step", range(1, len(steps) + 1))
    names = list(dict.fromkeys(name for demand in trace["demand"] for name in dict(demand)))
    values = np.array([[demand.get(name) for name in names] for demand in trace["demand"]], dtype=float)
    return pd.concat([steps, pd.DataFrame(values, columns=names)], axis=1)


def _without_unused_product(table: pd.DataFrame) -> pd.DataFrame:
    unused = list(table.columns).count("product") == 1 and table["product"].isna().all()
    return table.drop(columns="product") if unused else table
