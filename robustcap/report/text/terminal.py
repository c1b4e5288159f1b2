"""The short summary on the terminal. Everything is printed as `Text`, so that no name is read as markup."""

import re
from pathlib import Path

from rich.console import Console
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from robustcap.errors import InputError, RobustcapError
from robustcap.report.text.numbers import counted
from robustcap.report.text.summary import Figure, Finding, table_text
from robustcap.report.text.wording import summarise
from robustcap.results import Result

_PROSE_WIDTH = 100
_MOST_PROBLEMS = 200
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def show(result: Result, console: Console | None = None) -> None:
    console = console or _console()
    summary = summarise(result)
    answered = result.status in ("optimal", "feasible")
    colour = "bold" if answered else "bold red"
    opening = [(summary.title, "dim"), (summary.headline, colour), (summary.guarantee, "")]
    paragraphs: list[list[Text | Padding]] = [[_text(text, style) for text, style in opening if text]]
    # Notes qualify an answer and explain a failure, so they come before its details.
    paragraphs.append([_text(note, "yellow" if answered else "") for note in summary.notes])
    if len(summary.figures) > 1 or (summary.figures and not summary.guarantee):
        paragraphs.append([_indented(_figures(summary.figures))])
    paragraphs += [_finding(finding, console.width) for finding in summary.findings if not finding.is_detail]
    for position, paragraph in enumerate(filter(None, paragraphs)):
        if position:
            console.print()
        for part in paragraph:
            _print(console, part)


def show_written(path: Path) -> None:
    _print(_console(), _text(f"Wrote {path}", "dim"))


def show_error(error: RobustcapError) -> None:
    console = _console(stderr=True)
    problems = error.problems if isinstance(error, InputError) else ()
    if len(problems) <= 1:
        console.print(_text("Error: ", "bold red") + _text(str(error)), soft_wrap=True)
        return
    console.print(_text(f"Error: the input has {counted(len(problems), 'problem')}.", "bold red"))
    for problem in problems[:_MOST_PROBLEMS]:
        console.print(_text(f"  {problem}"), soft_wrap=True)
    if len(problems) > _MOST_PROBLEMS:
        console.print(_text(f"  ... and {len(problems) - _MOST_PROBLEMS:,} more; --json lists them all."))


def _console(stderr: bool = False) -> Console:
    console = Console(stderr=stderr)
    if not console.is_terminal:
        console.width = 160  # A file or a pipe has no edge that tables must be folded to fit.
    return console


def _print(console: Console, part: Text | Padding) -> None:
    if isinstance(part, Text):  # Piped sentences stay on one line each, for grep.
        console.print(part, width=min(console.width, _PROSE_WIDTH), soft_wrap=not console.is_terminal)
    else:
        console.print(part)


def _text(text: str, style: str = "") -> Text:
    return Text(_CONTROL_CHARACTERS.sub(" ", text), style=style)


def _indented(table: Table) -> Padding:
    return Padding(table, (0, 0, 0, 2), expand=False)


def _figures(figures: list[Figure]) -> Table:
    grid = Table(box=None, pad_edge=False, show_header=False)
    grid.add_column(overflow="fold")
    grid.add_column(justify="right", overflow="fold")
    grid.add_column()
    for figure in figures:
        value = _text(f"{figure.text} {figure.unit}".strip(), "bold")
        grid.add_row(_text(figure.label), value, _text(figure.remark, "dim"))
    return grid


def _finding(finding: Finding, width: int) -> list[Text | Padding]:
    parts: list[Text | Padding] = []
    if finding.heading and (finding.text or finding.rows_in_brief):
        heading = _text(f"{finding.heading}. " if finding.text else finding.heading, "bold cyan")
        parts.append(Text.assemble(heading, _text(finding.text)))
    if finding.table is None or not finding.rows_in_brief:
        return parts
    # One row more takes no more room than saying that it was left out.
    count = finding.rows_in_brief + (len(finding.table) == finding.rows_in_brief + 1)
    header, rows = table_text(finding.table, count)
    titles = [name for name, _ in header]
    needed = sum(max(map(len, cells)) + 2 for cells in zip(titles, *rows, strict=True))
    if needed > width and len(rows) <= 4 < len(header):  # A few rows of many figures fit better on their side.
        titles, *rows = map(list, zip(titles, *rows, strict=True))
        header = [(title, position > 0) for position, title in enumerate(titles)]
    table = Table(box=None, pad_edge=False, header_style="dim")
    for position, (name, numeric) in enumerate(header):
        # A number is never folded, since half of one reads as another.
        widest = max((len(row[position]) for row in rows), default=0) if numeric else None
        table.add_column(_text(name), justify="right" if numeric else "left", overflow="fold", min_width=widest)
    for row in rows:
        table.add_row(*map(_text, row))
    parts.append(_indented(table))
    if len(finding.table) > count:
        parts.append(_text(f"  ... and {len(finding.table) - count:,} more", "dim"))
    return parts
