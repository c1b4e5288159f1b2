"""The commands that make, check and convert cases and models, without solving them."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

import robustcap
from robustcap.cli.options import At, CaseArgument, Destination, Force, Formulation, Linking, Seed, destination
from robustcap.cli.running import command
from robustcap.io.atomic import check_output

if TYPE_CHECKING:
    from robustcap.results import Result

NewCase = Annotated[Path | None, typer.Argument(metavar="FILE", help="A workbook (.xlsx), or a folder for CSV files.")]
Family = Literal["echelons", "national", "horizon", "budget", "budget-wide", "lot-sizing", "profit", "hose", "outages"]


@command(saves=False)
def new(
    path: NewCase = None,
    example: Annotated[str | None, typer.Option(metavar="NAME", help="A shipped example, such as europe.")] = None,
    out: Destination = None,
    force: Force = False,
) -> "Result":
    """Write a template to fill in (case.xlsx), or an example (NAME.xlsx)."""
    return robustcap.new(destination(path, out, Path(f"{example or 'case'}.xlsx")), example=example, force=force)


@command()
def check(case: CaseArgument) -> "Result":
    """List every problem in a case, without solving it."""
    return robustcap.check(case)


@command(saves=False)
def convert(
    case: CaseArgument,
    path: NewCase = None,
    out: Destination = None,
    force: Force = False,
    expand: Annotated[bool, typer.Option("--expand", help="Write out groups, places, distances and spreads.")] = False,
) -> "Result":
    """Turn a workbook into a folder of CSV files, or the reverse."""
    return robustcap.convert(case, destination(path, out), force=force, expand=expand)


@command(saves=False)
def generate(
    path: NewCase = None,
    family: Annotated[Family, typer.Option(help="The kind of network and of uncertainty.")] = "echelons",
    markets: Annotated[int, typer.Option(min=1, metavar="N", help="How many markets.")] = 25,
    products: Annotated[int, typer.Option(min=1, metavar="N", help="How many products.")] = 1,
    capacity: Annotated[Literal["tight", "loose"], typer.Option(help="Whether capacities bind.")] = "tight",
    arcs: Annotated[Literal["sparse", "dense"], typer.Option(help="How many routes each node has.")] = "sparse",
    uncertainty: Annotated[Literal["general", "budget"], typer.Option(help="The kind of constraints.")] = "general",
    sites: Annotated[bool, typer.Option("--sites", help="Add candidate sites to choose among.")] = False,
    seed: Seed = 0,
    out: Destination = None,
    force: Force = False,
) -> "Result":
    """Write a random case of any size; the same seed gives the same case."""
    return robustcap.generate(
        destination(path, out),
        family=family,
        markets=markets,
        products=products,
        capacity=capacity,
        arcs=arcs,
        uncertainty=uncertainty,
        sites=sites,
        seed=seed,
        force=force,
    )


@command(saves=False)
def export(
    case: CaseArgument,
    path: Annotated[Path | None, typer.Argument(metavar="FILE", help="An .lp, .mps or Pyomo .dat file.")] = None,
    model: Annotated[Literal["flow", "link", "max-min", "location"], typer.Option(help="Which model.")] = "location",
    at: At = "nominal",
    formulation: Formulation = None,
    linking: Linking = None,
    out: Destination = None,
) -> "Result":
    """Write a model of the case for another solver, or its data for `pyomo solve`."""
    path = destination(path, out)
    check_output(path, [case])
    return robustcap.export(case, path, model=model, at=at, formulation=formulation, linking=linking)


@command()
def solvers() -> "Result":
    """List the solvers that are installed, and what each can do."""
    return robustcap.solvers()


COMMANDS = (new, check, convert, generate, export, solvers)
