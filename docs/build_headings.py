"""Writes reference/headings.md from the schemas that the readers use. Run it after changing one."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from robustcap.case.building.design import PLAN, POLICY
from robustcap.case.schema import Column, Schema
from robustcap.io.cases.case_reader import CASE_TABLES, case_tables

PAGE = Path(__file__).parent / "reference" / "headings.md"
OPENING = """\
<!-- Written by `python docs/build_headings.py`. Change the schema or that script, not this page. -->
# Headings

Every sheet name, column heading and keyword that robustcap recognises. **Bold** ones are required, and those
marked ² are read only in [format 2](case-format.md#moving-a-case-to-format-2).
[The case format](case-format.md) says how they work together.

Capitals, spaces and punctuation do not matter, so `Unit Cost` is `unit_cost`. A heading may carry a unit in brackets,
a currency or a [scale](case-format.md#scales-and-percentages). Where both a name and a synonym of it are there, the
name is read. A sheet or column under any other name is [not read](case-format.md#what-every-command-points-out)."""


def page() -> str:
    schemas = [*CASE_TABLES.values(), PLAN, POLICY]
    parts = [OPENING, "## Sheets", table(("Sheet", "Also called"), map(names, CASE_TABLES.values()))]
    parts.append("## Columns of a case")
    for schema in CASE_TABLES.values():
        if schema.columns:
            rows = (
                (*names(column, is_new(schema, column)), column.note.replace("<", r"\<")) for column in schema.columns
            )
            parts += [f"### `{schema.name}`", table(("Column", "Also called", "Holds"), rows)]
    plan_rows = ((f"`{schema.name}`", *names(column)) for schema in (PLAN, POLICY) for column in schema.columns)
    parts += ["## Columns of a plan", table(("Sheet", "Column", "Also called"), plan_rows)]
    keyword_rows = (
        (f"`{column.name}`", f"`{value}`", listed(synonyms))
        for schema in schemas
        for column in schema.columns
        for value, synonyms in column.keywords.items()
    )
    parts += ["## Keywords", table(("Column", "Value", "Also written"), dict.fromkeys(keyword_rows))]
    return "\n\n".join(parts) + "\n"


def is_new(schema: Schema, column: Column) -> bool:
    old = case_tables(1).get(schema.name)
    return old is not None and column.name in (later.name for later in old.later)


def names(entry: Schema | Column, new: bool = False) -> tuple[str, str]:
    mark = " ²" * (new or (isinstance(entry, Schema) and entry.since > 1))
    return (f"**`{entry.name}`**" if entry.required else f"`{entry.name}`") + mark, listed(entry.synonyms)


def listed(words: Iterable[str]) -> str:
    return ", ".join(f"`{word}`" for word in words)


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
