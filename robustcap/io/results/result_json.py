"""A result, or a failure, as strict JSON."""

import json
import math
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from robustcap.errors import InputError, RobustcapError
from robustcap.results import RESULT_FORMAT, Result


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


def write_json(result: Result, path: Path) -> None:
    text = json.dumps(result_record(result), allow_nan=False, ensure_ascii=False, indent=2)
    path.write_text(text + "\n", encoding="utf-8", errors="backslashreplace")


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
        return plain(value.to_dict("records"))
    if isinstance(value, Mapping | pd.Series):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray | pd.Index):
        return [plain(item) for item in value]
    if isinstance(value, set | frozenset):
        return [plain(item) for item in sorted(value)]
    if is_dataclass(value):
        return {field.name: plain(getattr(value, field.name)) for field in fields(value)}
    return value.isoformat() if isinstance(value, date) else str(value)
