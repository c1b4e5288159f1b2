"""The commands that solve a case."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

import robustcap
from robustcap.cli.options import At, CaseArgument, Formulation, Jobs, Linking, Scheduler
from robustcap.cli.running import Common, Invocation, command
from robustcap.errors import InputError

if TYPE_CHECKING:
    from robustcap.results import Result

Method = Literal["auto", "exact", "dv", "anneal", "bilinear", "kkt", "product-lp", "vertices"]
OnePlan = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Keep the sites and capacities of this .xlsx or .json plan.")
]


@command()
def solve(case: CaseArgument, plan: OnePlan = None, *, common: Common) -> "Result":
    """The whole study: the plan, what it saves on today's network, its costs and its risks."""
    from robustcap.algorithms.questions.today import has_today

    loaded = common.load(case, routings=2)
    common.rows *= 2 if not isinstance(loaded, Path) and has_today(loaded) else 1
    return robustcap.solve(loaded, plan=plan, **common())


@command()
def plan(
    case: CaseArgument,
    recourse: Annotated[
        Literal["full", "affine", "static"],
        typer.Option(help="How routing answers demand: freely, by a linear policy, or by a fixed one."),
    ] = "full",
    nominal_weight: Annotated[
        float | None,
        typer.Option(metavar="SHARE", help="Minimise this share of the nominal cost plus the rest of the worst cost."),
    ] = None,
    *,
    common: Common,
) -> "Result":
    """The sites and capacities with the least worst-case cost, chosen before demand is seen."""
    return robustcap.plan(common.load(case), recourse=recourse, nominal_weight=nominal_weight, **common())


@command()
def worst_case(
    case: CaseArgument,
    method: Annotated[
        Method,
        typer.Option(
            metavar="NAME",
            help="auto and exact prove a bound; dv and anneal only search; "
            "bilinear, kkt, product-lp and vertices are for comparison.",
        ),
    ] = "auto",
    start: Annotated[
        str | None, typer.Option(metavar="POINT", help="Where the search starts: 110,90 or dem_A=110,dem_B=90.")
    ] = None,
    plan: OnePlan = None,
    rounds: Annotated[int | None, typer.Option(min=1, metavar="N", help="Rounds of annealing.")] = None,
    restarts: Annotated[int, typer.Option(min=1, metavar="N", help="Independent runs of annealing.")] = 1,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    *,
    common: Common,
) -> "Result":
    """The demand whose best response costs most."""
    return robustcap.worst_case(
        common.load(case),
        method=method,
        start=start,
        plan=plan,
        rounds=rounds,
        restarts=restarts,
        jobs=jobs,
        scheduler=scheduler,
        **common(),
    )


@command()
def evaluate(
    case: CaseArgument,
    plan: Annotated[
        list[Path] | None, typer.Option(metavar="FILE...", help="One or more .xlsx or .json plans.")
    ] = None,
    further_plans: Annotated[list[Path] | None, typer.Argument(hidden=True, metavar="")] = None,
    history: Annotated[Path | None, typer.Option(metavar="FILE", help="Replay these past demands.")] = None,
    metric: Annotated[
        list[str] | None,
        typer.Option(metavar="TEXT", help="A linear expression to bound under a policy; may be repeated."),
    ] = None,
    *,
    common: Common,
    invocation: Invocation,
) -> "Result":
    """Judge given plans over the whole set and on history, alone and together."""
    case, plans = _case_and_plans(invocation.arguments, [case, *(further_plans or ())], plan or [])
    return robustcap.evaluate(common.load(case), plans=plans, history=history, metrics=tuple(metric or ()), **common())


def _case_and_plans(arguments: Sequence[str], bare: list[Path], named: list[Path]) -> tuple[Path, list[Path]]:
    """Undo the parser's reading of `--plan A B`, which takes B for an argument, and keep the order as typed."""
    if not named:
        if len(bare) > 1:
            raise InputError(f"{bare[1]} follows the case. If it is a plan, put --plan before it.")
        return bare[0], []
    typed = [Path(argument.removeprefix("--plan=")) for argument in arguments]
    case = bare.pop(0 if typed.index(bare[0]) <= typed.index(named[0]) else -1)
    return case, sorted([*named, *bare], key=typed.index)


@command()
def flow(
    case: CaseArgument,
    at: At = "nominal",
    plan: OnePlan = None,
    formulation: Formulation = None,
    linking: Linking = None,
    *,
    common: Common,
) -> "Result":
    """The least cost for one known demand, choosing any sites, capacities and tiers."""
    return robustcap.flow(common.load(case), at=at, plan=plan, formulation=formulation, linking=linking, **common())


@command()
def link(
    case: CaseArgument,
    at: At = None,
    measure: Annotated[Literal["cost", "load", "utilisation"], typer.Option(help="What to keep small.")] = "cost",
    worst_case: Annotated[bool, typer.Option("--worst-case", help="At the demand that makes it largest.")] = False,
    *,
    common: Common,
) -> "Result":
    """The smallest possible largest arc cost, load or utilisation, with all demand served."""
    return robustcap.link(common.load(case), at=at, measure=measure, worst_case=worst_case, **common())


@command()
def bounds(case: CaseArgument, formulation: Formulation = None, linking: Linking = None, *, common: Common) -> "Result":
    """The least and greatest cost over every demand in the set and every decision."""
    return robustcap.bounds(common.load(case), formulation=formulation, linking=linking, **common())


@command()
def worth(case: CaseArgument, plan: OnePlan = None, *, common: Common) -> "Result":
    """What each constraint on demand is worth: worst-case cost against bits of information."""
    return robustcap.worth(case, plan=plan, **common())


COMMANDS = (solve, plan, worst_case, evaluate, flow, link, bounds, worth)
