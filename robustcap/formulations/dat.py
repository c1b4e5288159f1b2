"""A model's data as a Pyomo .dat file.

Pyomo reads such a file in the locale's encoding, so it is written in ASCII, with `\\u0141` for Ł.
"""

import locale
import re
from typing import Any

import pyomo.environ as pyo

from robustcap.formulations.data import Data

_TO_ESCAPE = re.compile(r"[^ -~]|\\(?=[uU])")
_ESCAPE = re.compile(r"\\(u[0-9a-f]{4}|U[0-9a-f]{8})")


def dat_text(data: Data) -> str:
    lines = []
    for name, values in data.items():
        if isinstance(values, list):
            lines.append(f"set {name} := {' '.join(map(_words, values))};")
        elif None in values:
            lines.append(f"param {name} := {_word(values[None])};")
        elif values:
            rows = (f"  {_words(key)} {_word(value)}" for key, value in values.items())
            lines += [f"param {name} :=", *rows, ";"]
    return "\n".join(lines) + "\n"


def _words(key: Any) -> str:
    return " ".join(map(_word, key)) if isinstance(key, tuple) else _word(key)


def _word(value: Any) -> str:
    if not isinstance(value, str):
        return repr(value if isinstance(value, int) else float(value))
    return '"' + _TO_ESCAPE.sub(_escape, value).replace('"', '""') + '"'


def _escape(found: re.Match[str]) -> str:
    code = ord(found[0])
    return f"\\u{code:04x}" if code <= 0xFFFF else f"\\U{code:08x}"


class DatModel(pyo.AbstractModel):
    """An AbstractModel that gives the names in a .dat file their letters back. Data from a dictionary is left alone."""

    def load(self, arg: Any, *arguments: Any, **keywords: Any) -> None:
        if isinstance(arg, str | pyo.DataPortal):
            portal = pyo.DataPortal(filename=arg, model=self) if isinstance(arg, str) else arg
            arg = {space: _unescaped(portal.data(namespace=space)) for space in portal.namespaces()}
        super().load(arg, *arguments, **keywords)


def _unescaped(data: Any) -> Any:
    if isinstance(data, dict):
        return {_unescaped(key): _unescaped(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return type(data)(map(_unescaped, data))
    return _ESCAPE.sub(lambda found: chr(int(found[1][1:], 16)), data) if isinstance(data, str) else data


def pyomo_modify_instance(options: Any, instance: Any, **_: Any) -> None:
    """A hook for `pyomo solve`. It writes YAML results in the locale's encoding, but JSON ones hold any name."""
    names = "".join(map(str, (*instance.ELEMENTS, *instance.PRODUCTS, *instance.QUANTITIES)))
    try:
        names.encode(locale.getpreferredencoding(False))
    except UnicodeEncodeError:
        options.postsolve.results_format = "json"
