"""The program: its list of commands, and how each kind of failure is reported."""

import io
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

import robustcap
from robustcap.cli import experiments, files, sets, solving
from robustcap.cli.delivery import EXIT_CODES, explained, report_failure
from robustcap.cli.running import Invocation
from robustcap.cli.streams import occupy_closed_streams, print_json, printing
from robustcap.errors import InputError, RobustcapError

PANELS = {
    "Solve": solving.COMMANDS,
    "Uncertainty sets": sets.COMMANDS,
    "Experiments": experiments.COMMANDS,
    "Cases and models": files.COMMANDS,
}
"""Every command, under its heading in --help. A module of commands joins with one line here."""

_INTERRUPTED = 130


def _show_version(wanted: bool) -> None:
    if wanted:
        with printing(sys.stdout):
            print(f"robustcap {robustcap.__version__}")
        raise typer.Exit


def _program(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Supply-chain capacity planning under uncertain demand, with proven worst cases.

    Start with `robustcap new --example europe`, then `robustcap solve europe.xlsx --out report.html`.
    """


class _PlainFlags:
    """Leaves out the <bool> beside a flag in --help, which reads as if the flag took a value."""

    def get_params(self, context: Any) -> list[Any]:
        parameters = super().get_params(context)  # type: ignore[misc]
        for parameter in parameters:
            if getattr(parameter, "is_flag", False):
                parameter.metavar = ""
        return parameters


class _Group(_PlainFlags, TyperGroup):
    pass


class _Command(_PlainFlags, TyperCommand):
    pass


def build_app() -> typer.Typer:
    app = typer.Typer(cls=_Group, add_completion=False, context_settings={"help_option_names": ["--help", "-h"]})
    app.callback()(_program)
    for panel, commands in PANELS.items():
        for function in commands:
            app.command(cls=_Command, rich_help_panel=panel)(function)
    return app


def run(arguments: Sequence[str], started: float) -> int:
    occupy_closed_streams()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # A name that the console cannot show must not lose the answer.
    program = typer.main.get_command(build_app())
    try:
        code = program.main(
            list(arguments) or ["--help"], "robustcap", standalone_mode=False, obj=Invocation(arguments, started)
        )
    except Exception as error:
        return _fail(error, arguments)
    if code == _INTERRUPTED:
        _fail(RobustcapError("Interrupted before there was an answer."), arguments)
    return code


def _fail(error: Exception, arguments: Sequence[str]) -> int:
    from robustcap.io.results.result_json import failure_record

    names = {function.__name__.replace("_", "-") for commands in PANELS.values() for function in commands}
    record = failure_record(arguments[0] if arguments and arguments[0] in names else None, explained(error))
    report_failure(error, debug="--debug" in arguments)
    with suppress(InputError), printing(sys.stdout):
        if "--json" in arguments:  # Read from the raw line, since parsing it may be what failed.
            print_json(record)
    return EXIT_CODES[record["status"]]
