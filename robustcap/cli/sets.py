"""The commands that fit, measure, compare and turn uncertainty sets."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

import robustcap
from robustcap.cli.options import CaseArgument, Force
from robustcap.cli.running import Common, command
from robustcap.errors import InputError

if TYPE_CHECKING:
    from robustcap.results import Result

_KEYWORDS = ("time_limit", "seed")
_READING = "Reading the history"

Precision = Annotated[float, typer.Option(metavar="BITS", help="Stop sampling when the interval is this near.")]


@command(keywords=_KEYWORDS)
def fit(
    history: Annotated[Path, typer.Argument(metavar="HISTORY", help="Past demand, long or wide: CSV or a workbook.")],
    case: Annotated[Path | None, typer.Option("--case", metavar="CASE", help="Fit this case's demands.")] = None,
    write: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="A workbook or folder for the set's tables, or for a copy of --case with them."
        ),
    ] = None,
    coverage: Annotated[float, typer.Option(metavar="SHARE", help="The share of periods that the set holds.")] = 0.9,
    shape: Annotated[
        Literal["constraints", "box", "budget", "ellipsoid"],
        typer.Option(metavar="NAME", help="constraints, box, budget or ellipsoid."),
    ] = "constraints",
    max_constraints: Annotated[int, typer.Option(min=0, metavar="N", help="The most constraints to keep.")] = 12,
    trend: Annotated[bool, typer.Option("--trend", help="Remove each series' straight line, and project it.")] = False,
    forecast: Annotated[
        bool, typer.Option("--forecast", help="Fit around a forecast with trend and season, sized on its past errors.")
    ] = False,
    ahead: Annotated[
        int | None,
        typer.Option(min=0, metavar="N", help="With --forecast or --trend: periods past the last (default 1)."),
    ] = None,
    price: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=PRICE", help="Of a series, market or product, to limit revenue; may be repeated."),
    ] = None,
    series: Annotated[
        list[str] | None,
        typer.Option(
            metavar="COLUMN", help="Names a series; may be repeated. Others are summed.", rich_help_panel=_READING
        ),
    ] = None,
    value: Annotated[
        list[str] | None,
        typer.Option(
            metavar="COLUMN", help="Holds demand; may be repeated, and * is any text.", rich_help_panel=_READING
        ),
    ] = None,
    per: Annotated[
        Literal["day", "week", "month", "quarter", "year"] | None,
        typer.Option(metavar="PERIOD", help="Sum per day, week, month, quarter or year.", rich_help_panel=_READING),
    ] = None,
    gaps: Annotated[
        Literal["auto", "drop", "interpolate", "zero"],
        typer.Option(metavar="HOW", help="Missing values: auto, drop, interpolate or zero.", rich_help_panel=_READING),
    ] = "auto",
    dates: Annotated[
        Literal["dmy", "mdy"] | None, typer.Option(help="How to read 01/02/2024.", rich_help_panel=_READING)
    ] = None,
    force: Force = False,
    *,
    common: Common,
) -> "Result":
    """Make an uncertainty set from past demand: ranges and a few named constraints."""
    return robustcap.fit(
        history,
        case=case,
        write=write,
        coverage=coverage,
        shape=shape,
        max_constraints=max_constraints,
        trend=trend,
        forecast=forecast,
        ahead=ahead,
        prices=dict(map(_price, price or ())),
        series=series,
        value=value,
        per=per,
        gaps=gaps,
        dates=dates,
        force=force,
        **common(),
    )


@command(keywords=_KEYWORDS)
def info(
    case: CaseArgument,
    region: Annotated[
        tuple[float, float] | None,
        typer.Option(metavar="LOW HIGH", help="Measure against this range for every quantity, not the min/max box."),
    ] = None,
    precision: Precision = 0.2,
    *,
    common: Common,
) -> "Result":
    """Measure the set: its volume, its bits of information, and what each constraint adds."""
    return robustcap.info(case, region=region, precision=precision, **common())


@command(keywords=_KEYWORDS)
def compare(
    first: Annotated[Path, typer.Argument(metavar="FIRST", help="A case.")],
    second: Annotated[Path, typer.Argument(metavar="SECOND", help="A case with the same quantities.")],
    precision: Precision = 0.2,
    *,
    common: Common,
) -> "Result":
    """Compare two cases' sets: their bits, and whether one contains, overlaps or misses the other."""
    return robustcap.compare(first, second, precision=precision, **common())


@command(keywords=_KEYWORDS)
def equivalent(
    case: CaseArgument,
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Where to write the new cases.")],
    count: Annotated[int, typer.Option(min=1, metavar="N", help="How many.")] = 3,
    angle: Annotated[float | None, typer.Option(metavar="DEGREES", help="How far to turn; random if absent.")] = None,
    csv: Annotated[bool, typer.Option("--csv", help="Write folders of CSV files, not workbooks.")] = False,
    force: Force = False,
    *,
    common: Common,
) -> "Result":
    """Write cases whose sets hold equal information: the same set, turned about its centre."""
    return robustcap.equivalent(case, folder, count=count, angle=angle, csv=csv, force=force, **common())


def _price(pair: str) -> tuple[str, float]:
    name, _, text = pair.rpartition("=")
    try:
        return name.strip(), float(text)
    except ValueError:
        raise InputError(f'--price is "{pair}". Write it as NAME=PRICE, such as bread=2.5.') from None


COMMANDS = (fit, info, compare, equivalent)
