"""Getting a result, or a failure, to every place that it should go, whichever of them fails."""

import sys
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from robustcap.cli.streams import print_json, printing, stdout_to_stderr
from robustcap.errors import InputError, RobustcapError

if TYPE_CHECKING:
    from robustcap.results import Result

EXIT_CODES = {"optimal": 0, "feasible": 0, "invalid": 2, "infeasible": 3, "unbounded": 3, "no_solution": 4}


def deliver(
    result: "Result", outputs: Sequence[Path], failures: Sequence[Exception], *, as_json: bool, debug: bool
) -> int:
    """Show and write the result, and return the exit code. `failures` are those of the command's own files."""
    from robustcap.io.results.result_json import result_record
    from robustcap.report.text import terminal

    failed, written, notes = list(failures), [], []

    @contextmanager
    def attempt() -> Iterator[None]:
        try:
            yield
        except Exception as error:
            failed.append(error)

    if not as_json:
        with attempt(), printing(sys.stdout):
            terminal.show(result)
    for path in outputs if result.status != "invalid" else ():
        with attempt(), stdout_to_stderr():
            notes += _write(result, path)
            written.append(path)
    with attempt(), printing(sys.stdout):
        if as_json:
            said = [*notes, *(str(explained(error)) for error in failed)]
            print_json(result_record(replace(result, notes=(*result.notes, *said))))
        else:
            for path in written:
                terminal.show_written(path)
    # On standard error, which is still read when standard output is not.
    with suppress(InputError), printing(sys.stderr):
        sys.stderr.writelines(f"{note}\n" for note in notes)
    for error in failed:
        report_failure(error, debug=debug)
    codes = [EXIT_CODES["invalid" if isinstance(error, InputError) else "no_solution"] for error in failed]
    return EXIT_CODES[result.status] or max(codes, default=0)


def report_failure(error: Exception, *, debug: bool) -> None:
    from robustcap.report.text.terminal import show_error

    with suppress(InputError), printing(sys.stderr):
        if debug:
            traceback.print_exception(error)
        show_error(explained(error))


def explained(error: Exception) -> RobustcapError:
    if isinstance(error, RobustcapError):
        return error
    if isinstance(error, typer.TyperException):
        context = getattr(error, "ctx", None)
        path = context.command_path if context else "robustcap"
        return InputError(f"{error.format_message().rstrip('.')}. See `{path} --help`.".replace("?.", "?"))
    if isinstance(error, MemoryError):
        return RobustcapError("The computer ran out of memory.")
    return RobustcapError(
        f"robustcap failed unexpectedly ({type(error).__name__}: {error}). Run again with --debug to see where."
    )


def _write(result: "Result", path: Path) -> list[str]:
    from robustcap.api.output import write_result

    try:
        return list(filter(None, [write_result(result, path)]))
    except RobustcapError:
        raise
    except Exception as error:
        raise RobustcapError(f"Cannot write {path}. {explained(error)}") from error
