"""A result, or a failure, as strict JSON."""

import json
import math
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from datetime import date
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from robustcap.collector import without_collecting
from robustcap.errors import InputError, RobustcapError
from robustcap.results import RESULT_FORMAT, Result

_AS_THEY_ARE = frozenset({str, int, bool, type(None)})


def result_fields(result: Result) -> dict[str, Any]:
    """What every output shows of a result: its fields in order, without the case."""
    return {field.name: getattr(result, field.name) for field in fields(result) if field.name != "case"}


def result_record(result: Result) -> dict[str, Any]:
    return {"format": RESULT_FORMAT, **plain(result)}


def failure_record(command: str | None, error: RobustcapError) -> dict[str, Any]:
    record = {"format": RESULT_FORMAT, "command": command}
    if isinstance(error, InputError):
        return record | {"status": "invalid", "notes": [], "problems": plain(error.problems)}
    return record | {"status": "no_solution", "notes": [str(error)]}


@without_collecting()
def write_json(result: Result, path: Path) -> None:
    text = json_text(result_record(result), ensure_ascii=False)
    path.write_text(text + "\n", encoding="utf-8", errors="backslashreplace")


def json_text(value: Any, *, ensure_ascii: bool, margin: str = "\n") -> str:
    """As `json.dumps` with `indent=2`. That is slow with an indent, so tables get their line breaks as separators."""
    dumps = partial(json.dumps, allow_nan=False, ensure_ascii=ensure_ascii)
    inner, cells = margin + "  ", margin + "    "
    if isinstance(value, dict) and value:
        items = (f"{dumps(k)}: {json_text(v, ensure_ascii=ensure_ascii, margin=inner)}" for k, v in value.items())
        return "{" + inner + f",{inner}".join(items) + margin + "}"
    if not _is_table(value):
        return dumps(value, indent=2).replace("\n", margin)
    rows = dumps(value, separators=("," + cells, ": "))[2:-2].replace("}," + cells + "{", f"{inner}}},{inner}{{{cells}")
    return f"[{inner}{{{cells}{rows}{inner}}}{margin}]"


def _is_table(value: Any) -> bool:
    if not (isinstance(value, list) and set(map(type, value)) == {dict} and all(value)):
        return False
    return set(map(type, chain.from_iterable(map(dict.values, value)))) <= {*_AS_THEY_ARE, float}


def plain_column(column: pd.Series) -> list[Any]:
    if column.dtype == float:
        numbers = column.to_numpy()
        return np.where(np.isfinite(numbers), numbers + 0.0, np.array(None)).tolist()
    return [value if type(value) in _AS_THEY_ARE else plain(value) for value in column.tolist()]


def plain(value: Any) -> Any:
    """The value in JSON's own types. What is missing or not finite becomes None."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return value + 0.0 if math.isfinite(value) else None  # Adding zero turns -0.0 into 0.0.
    if value is None or isinstance(value, str | int):
        return value
    if value is pd.NA or value is pd.NaT:
        return None
    if isinstance(value, Result):
        return plain(result_fields(value))
    if isinstance(value, pd.DataFrame):
        names, columns = list(map(str, value.columns)), [plain_column(column) for _, column in value.items()]
        return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]
    if isinstance(value, Mapping | pd.Series):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray | pd.Index):
        return [plain(item) for item in value]
    if isinstance(value, set | frozenset):
        return [plain(item) for item in sorted(value)]
    if is_dataclass(value):
        return {field.name: plain(getattr(value, field.name)) for field in fields(value)}
    return value.isoformat() if isinstance(value, date) else str(value)
