"""A delimited text file as a grid, in whichever encoding, delimiter and line ending it was saved with."""

import codecs
import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from robustcap.errors import InputError, Problem
from robustcap.io.sheets.grid import Cell, Grid, trimmed
from robustcap.io.sheets.limits import MAX_FILE_BYTES, require_readable_shape

_DELIMITERS = ",;\t|"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_DECLARATION = re.compile(r'"?sep=(.)"?(?=[\r\n])', re.IGNORECASE)
_FORMULA = re.compile(r"'*(?:[=@]|[-+](?![-0-9.,]*$))")
_STATEMENTS = ("constraint", "constraints", "rule", "rules")
_NO_DELIMITER = "\x1f"
_HEADING = re.compile(r"[^,;\t|<>=]+")
_CELL_END = re.compile(rf'[{_DELIMITERS}"\r\n]')
_IN_DOUBT = (re.compile(r"[^\x00-\x7f\s]{2}"), re.compile("[À-ÖØ-öø-ÿŠŒŽšœžŸƒ]|[¡-¿][a-z]{2}"))
"""Other encodings' letters may come out as signs, 北京 as ±±¾© and Płock as P³ock. A lone € or ° is no name."""


def read_csv(path: Path, most: int | None = None) -> Grid:
    text, guessed = decode(path.read_bytes(), path)
    text = text.rstrip("\x1a")
    # The module's own limit is 128 kB, less than a constraint over many markets.
    csv.field_size_limit(max(csv.field_size_limit(), MAX_FILE_BYTES))
    if declared := _DECLARATION.match(text):
        # Excel does not show this line, and starts its row numbers below it.
        delimiter, text = declared[1], re.sub(r"\A(?:\r\n|\r|\n)", "", text[declared.end() :])
    else:
        delimiter = _find_delimiter(text)
    rows: list[list[Cell]] = []
    widths: list[int] = []
    cells = filled = 0
    try:
        for row in _reader(text, delimiter):
            rows.append(trimmed(cell[1:] if cell[:1] == "'" and _FORMULA.match(cell) else cell for cell in row))
            widths.append(len(row))
            cells, filled = cells + len(row), filled + bool(rows[-1])
            require_readable_shape(path.stem, len(rows), cells)
            if filled == most:
                break
    except csv.Error as error:
        message = f'A quotation mark (") here is not closed, or is followed by other text ({error}).'
        raise InputError(Problem(message, path.stem, len(rows) + 1)) from error
    return Grid(path.stem, rows, delimiter, widths=widths, guessed=guessed)


def escape_formula(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula. `read_csv` takes it off again."""
    return f"'{text}" if _FORMULA.match(text) else text


def decode(data: bytes, path: Path) -> tuple[str, str]:
    """UTF-8, UTF-16 or UTF-32 where the bytes say so, and otherwise Windows-1252, with a name that rests on that."""
    encodings = next(([encoding] for mark, encoding in _MARKS if data.startswith(mark)), ["utf-8", "cp1252"])
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if len(encodings) > 1 and max(even, odd) > len(data[:400]) / 4:
        encodings = ["utf-16-be" if even > odd else "utf-16-le"]
    for encoding in encodings:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text, _name_in_doubt(text) if encoding == "cp1252" else ""
    raise InputError(f'{path} is not text in UTF-8, UTF-16 or Windows-1252. Save it as "CSV UTF-8".')


def _name_in_doubt(text: str) -> str:
    """The likeliest to be garbled, from below the first line if there is one there. Empty if none is in doubt."""
    starts = (len(re.split("[\r\n]", text, maxsplit=1)[0]), 0)
    for pattern, start in itertools.product(_IN_DOUBT, starts):
        if found := pattern.search(text, start):
            before, after = text[max(found.start() - 30, 0) : found.start()], text[found.start() :][:30]
            return (_CELL_END.split(before)[-1] + _CELL_END.split(after)[0]).strip()
    return ""


def _reader(text: str, delimiter: str, *, strict: bool = True) -> Iterator[list[str]]:
    if strict:
        # Padding after a closing quote is harmless, but the strict reader, which finds unclosed quotes, refuses it.
        text = re.sub(rf'" +(?=[{re.escape(delimiter)}\r\n]|\Z)', '"', text)
    return csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=strict)


def _find_delimiter(text: str) -> str:
    """The delimiter that splits the most lines alike.

    csv.Sniffer is misled by title lines and decimal commas. Commas go last among equals, since they also stand in
    numbers. A file of one column has none in its header, and its lines must stay whole: sum(a, b) <= 5.
    """
    sample = text[:200_000]
    scores = {}
    for delimiter in _DELIMITERS:
        rows = list(itertools.islice(filter(None, _reader(sample, delimiter, strict=False)), 200))
        widths = Counter(len(row) for row in rows if len(row) > 1)
        has_header = any(sum(bool(_HEADING.fullmatch(cell)) for cell in row) > 1 for row in rows[:30])
        scores[delimiter] = (has_header, widths.total(), max(widths.values(), default=0), delimiter != ",")
    best = max(scores, key=lambda delimiter: scores[delimiter])
    if not scores[best][1]:
        return ","
    rows = list(itertools.islice(_reader(sample, best, strict=False), 30))
    headers = [row for row in rows if any(cell.strip().casefold() in _STATEMENTS for cell in row)]
    return _NO_DELIMITER if headers and all(len(row) == 1 for row in headers) else best
