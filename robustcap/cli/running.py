"""What happens around every command: shared options, the time budget, the outputs and the exit code.

A command is a function that takes its own typer parameters and returns a Result:

    @command()
    def bounds(case: CaseArgument, *, common: Common) -> "Result":
        return robustcap.bounds(common.load(case), **common())
"""

import inspect
import time
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

import robustcap
from robustcap.cli import options
from robustcap.cli.delivery import deliver
from robustcap.cli.streams import stdout_to_stderr
from robustcap.clock import TimeLimit
from robustcap.errors import InputError
from robustcap.io.atomic import NotWritten

if TYPE_CHECKING:
    from robustcap.case.model import Case
    from robustcap.results import Result

COMMON_KEYWORDS = (*options.SOLVING_OPTIONS, "progress")


_SECONDS_TO_FINISH = 0.3
_SECONDS_TO_WRITE = {".xlsx": 0.8, ".html": 1.5}
_SECONDS_PER_ROW = {".xlsx": 25e-6, ".html": 12e-6, ".json": 12e-6}


@dataclass(frozen=True)
class Invocation:
    """The command line as typed, and when it started by `time.monotonic`."""

    arguments: Sequence[str]
    started: float


@dataclass
class Common:
    """Gives the shared keywords of a Python function. Call it last: `time_limit` is what is left at that moment."""

    keywords: Collection[str]
    settings: Mapping[str, Any]
    started: float
    rows: int = 0
    """About how many the result's tables will have."""

    def load(self, path: Path, routings: int = 1) -> "Case | Path":
        """Read the case first, since a result with so many `routings` of it takes time to write that grows with it."""
        with suppress(InputError):  # The command says what is wrong, once it has checked its options.
            case = robustcap.load(path)
            # A load for each node and arc, and for each demand a row of its own and about one flow.
            self.rows = routings * (len(case.elements) + 2 * len(case.demands))
            return case
        return path

    def __call__(self) -> dict[str, Any]:
        values = dict(self.settings)
        values["solver_options"] = options.parse_solver_options(values.get("solver_options") or ()) or None
        if "time_limit" in values:
            outputs = [*(values.get("out") or ()), *[Path("printed.json")] * values["as_json"]]
            values["time_limit"] = time_left(values["time_limit"], time.monotonic() - self.started, outputs, self.rows)
        return {name: values[name] for name in self.keywords}


def command(
    *, keywords: Collection[str] = COMMON_KEYWORDS, saves: bool = True
) -> Callable[[Callable[..., "Result"]], Callable[..., int]]:
    """Make a typer command, with --json and --debug, of a function that returns a Result.

    A parameter named `common` is replaced by the options for `keywords`, and one named `invocation` is filled in.
    With `saves` there is an --out for the result, which may not overwrite any other Path that the command was given.
    """

    def decorate(function: Callable[..., "Result"]) -> Callable[..., int]:
        own = inspect.signature(function, eval_str=False).parameters
        shared = [name for name in keywords if name != "progress"] if "common" in own else []
        added = {name: options.SOLVING_OPTIONS[name] for name in shared}
        added |= {"out": (options.Out, None)} if saves else {}
        added |= {"as_json": (options.Json, False), "debug": (options.Debug, False)}

        def run(context: typer.Context, **given: Any) -> int:
            settings = {name: given.pop(name) for name in added}
            outputs = settings.get("out") or []
            _check_outputs(outputs, given)
            if "invocation" in own:
                given["invocation"] = context.obj
            failures = []
            try:
                if "common" in own:
                    result = _solve(function, given, keywords, settings, context.obj.started)
                else:
                    with stdout_to_stderr():
                        result = function(**given)
            except NotWritten as error:
                result, failures = error.result, [InputError(problem) for problem in error.problems]
            return deliver(result, outputs, failures, as_json=settings["as_json"], debug=settings["debug"])

        keyword = inspect.Parameter.KEYWORD_ONLY
        parameters = [inspect.Parameter("context", keyword, annotation=typer.Context)]
        parameters += [p.replace(kind=keyword) for name, p in own.items() if name not in ("common", "invocation")]
        parameters += [inspect.Parameter(n, keyword, annotation=a, default=d) for n, (a, d) in added.items()]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        run.__name__, run.__doc__ = function.__name__, function.__doc__
        return run

    return decorate


def time_left(limit: float, spent: float, outputs: Sequence[Path], rows: int = 0) -> float:
    """The seconds for solving. A limit that starting up has already used still leaves time for a first answer."""
    kinds = [path.suffix.lower() for path in outputs]
    reserve = _SECONDS_TO_FINISH + sum(_SECONDS_TO_WRITE.get(k, 0.0) + rows * _SECONDS_PER_ROW[k] for k in kinds)
    left = TimeLimit(max(limit - spent - reserve, min(limit / 4, 1.0)))
    left.afterwards = reserve
    return left


def _solve(
    function: Callable[..., "Result"],
    given: Mapping[str, Any],
    keywords: Collection[str],
    settings: Mapping[str, Any],
    started: float,
) -> "Result":
    from robustcap.report.text.progress import live_bounds

    with live_bounds(started, settings.get("time_limit")) as progress, stdout_to_stderr():
        return function(**given, common=Common(keywords, {**settings, "progress": progress}, started))


def _check_outputs(outputs: Sequence[Path], given: Mapping[str, Any]) -> None:
    if outputs:
        from robustcap.api.output import check_destination

        inputs = list(_paths(list(given.values())))
        for path in outputs:
            check_destination(path, inputs)


def _paths(value: object) -> Iterator[Path]:
    if isinstance(value, Path):
        yield value
    elif isinstance(value, list | tuple):
        for item in value:
            yield from _paths(item)
