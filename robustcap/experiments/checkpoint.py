"""Finished runs on disk, one JSON file each, named by everything that the result depends on."""

import hashlib
import json
import os
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import robustcap
from robustcap.errors import InputError
from robustcap.experiments.tasks import Task
from robustcap.io.atomic import atomic_path, check_output

CHECKPOINT_FORMAT = 1
_ONLY_PRESENTATION = ("cli", "report")
_STEER_CHANGES = ("spread", "spread_ends", "scale")
"""Equal cases may differ in these, and then part when a sweep changes a nominal or a scale."""


class Checkpoint:
    """A folder that any number of commands may share. With `fresh`, it is written and not read."""

    def __init__(self, folder: str | os.PathLike[str], fresh: bool = False) -> None:
        self.folder, self._fresh = Path(os.path.expanduser(folder)), fresh
        self._digests: dict[int, tuple[object, str]] = {}
        try:
            if not self.folder.is_dir():
                self.folder.mkdir(parents=True, exist_ok=True)
                (self.folder / ".gitignore").write_text("*\n", encoding="utf-8")
            check_output(self.folder / "entry.json")
        except (OSError, InputError) as error:
            reason = error.strerror if isinstance(error, OSError) else "it cannot be written"
            raise InputError(f"Cannot save runs in {folder} ({reason}). Give another folder as --checkpoint.") from None

    def key(self, task: Task) -> str:
        function = f"{task.function.__module__}.{task.function.__qualname__}"
        return _digest([CHECKPOINT_FORMAT, _code_digest(), function, task.alone, self._content(task.argument)])

    def read(self, key: str) -> Any:
        """The saved value, or None unless the entry is whole and is the one asked for."""
        if self._fresh:
            return None
        try:
            entry = json.loads((self.folder / f"{key}.json").read_bytes())
            return entry["value"] if entry == _entry(key, entry["value"]) else None
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def write(self, key: str, value: Any) -> None:
        with atomic_path(self.folder / f"{key}.json") as temporary:
            temporary.write_text(json.dumps(_entry(key, value)), encoding="utf-8")

    def _content(self, value: Any) -> Any:
        """The value in JSON's types, without what does not count in comparing it, such as row numbers."""
        if isinstance(value, robustcap.Case):
            # One case serves many tasks. Holding it keeps its id from passing to another.
            if id(value) not in self._digests:
                self._digests[id(value)] = value, _digest(self._fields(value))
            return self._digests[id(value)][1]
        if value is None or isinstance(value, str | int | float):
            return value
        if is_dataclass(value):
            return self._fields(value)
        if isinstance(value, Mapping):
            return [self._content(pair) for pair in value.items()]
        if isinstance(value, np.ndarray | np.generic):
            return value.tolist()
        if isinstance(value, pd.DataFrame):
            return value.to_csv()
        if isinstance(value, list | tuple | frozenset):
            return [self._content(item) for item in (sorted(value) if isinstance(value, frozenset) else value)]
        return repr(value)

    def _fields(self, value: Any) -> list[Any]:
        counted = (field.name for field in fields(value) if field.compare or field.name in _STEER_CHANGES)
        return [self._content(getattr(value, name)) for name in counted]


def _entry(key: str, value: Any) -> dict[str, Any]:
    return {"format": CHECKPOINT_FORMAT, "key": key, "sha256": _digest(value), "value": value}


def _digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()


@cache
def _code_digest() -> str:
    """Of the source rather than the version, because whoever edits a formulation is the first to measure it again."""
    root = Path(robustcap.__file__).parent
    sources = [path for path in sorted(root.rglob("*.py")) if path.relative_to(root).parts[0] not in _ONLY_PRESENTATION]
    libraries = [metadata.version(name) for name in ("pyomo", "highspy")]
    return _digest([*libraries, *(hashlib.sha256(path.read_bytes()).hexdigest() for path in sources)])
