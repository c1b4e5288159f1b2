"""Keeping standard output for the answer alone, and carrying on when it is closed or full."""

import ctypes
import errno
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, redirect_stdout, suppress
from typing import Any, TextIO

from robustcap.errors import InputError

_STDOUT, _STDERR = 1, 2


def occupy_closed_streams() -> None:
    """The next file to be opened would take a closed stream's place, and be written over.

    The stand-in for standard output refuses to be written, so that an answer is not lost in silence.
    """
    for name, descriptor, mode in (("stdout", _STDOUT, os.O_RDONLY), ("stderr", _STDERR, os.O_WRONLY)):
        if getattr(sys, name) is None:
            _point_at_nothing(descriptor, mode)
            setattr(sys, name, os.fdopen(descriptor, "w", closefd=False))


@contextmanager
def printing(stream: TextIO) -> Iterator[None]:
    """Raise InputError, once, if what the block prints does not arrive."""
    try:
        yield
        stream.flush()
    except (OSError, SystemExit) as error:  # Rich answers a closed pipe by exiting.
        # What is left in the buffer would fail again as Python exits.
        with suppress(OSError):
            _point_at_nothing(stream.fileno(), os.O_WRONLY)
        closed = not isinstance(error, OSError) or error.errno in (errno.EPIPE, errno.EBADF)
        reason = "it is closed" if closed else str(getattr(error, "strerror", None) or error).lower()
        raise InputError(f"Cannot write to standard output: {reason}. --out writes the answer to a file.") from error


def _point_at_nothing(descriptor: int, mode: int) -> None:
    if (opened := os.open(os.devnull, mode)) != descriptor:
        os.dup2(opened, descriptor)
        os.close(opened)
    os.set_inheritable(descriptor, True)


@contextmanager
def stdout_to_stderr() -> Iterator[None]:
    """Send to standard error whatever Python, a solver's C library or a child process prints."""
    sys.stdout.flush()
    saved = os.dup(_STDOUT)
    os.dup2(_STDERR, _STDOUT)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        # Text still in a buffer would otherwise come out later, after the answer.
        sys.stdout.flush()
        with suppress(OSError, AttributeError):
            ctypes.CDLL("ucrtbase" if os.name == "nt" else None).fflush(None)
        os.dup2(saved, _STDOUT)
        os.close(saved)


def print_json(record: Mapping[str, Any]) -> None:
    """Print strict JSON in ASCII, which every console and pipe can carry."""
    from robustcap.io.results.result_json import json_text

    print(json_text(dict(record), ensure_ascii=True), flush=True)
