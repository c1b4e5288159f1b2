"""Writing files so that a failure never damages what was there, and checking a destination beforehand."""

import errno
import gc
import itertools
import os
import secrets
import shutil
import stat
import sys
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from robustcap.errors import InputError, Problem

if TYPE_CHECKING:
    from robustcap.results import Result


class NotWritten(InputError):
    """A command reached its `result`, but could not write all of its own files."""

    def __init__(self, problems: Iterable[Problem], result: "Result") -> None:
        super().__init__(problems)
        self.result, self.args = result, (self.problems, result)


@contextmanager
def atomic_path(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield an empty temporary file beside `path`, with its suffix, that replaces `path` if the block succeeds."""
    target = Path(os.path.realpath(path))  # A symbolic link keeps pointing at the new file.
    try:
        _refuse_unreplaceable(Path(path))
        temporary = _create_sibling(target)
        try:
            yield temporary
            if target.exists():
                temporary.chmod(stat.S_IMODE(target.stat().st_mode))
            temporary.replace(target)
        finally:
            with suppress(OSError):
                temporary.unlink()
    except OSError as error:
        _discard_writers(error)
        raise _cannot_write(path, error) from error


def keep_copy(path: Path) -> Path:
    """Give a file that is about to be replaced a second name beside it: plan.old.xlsx, then plan.old2.xlsx."""
    real = path.resolve() if path.is_symlink() else path
    names = (real.with_stem(f"{real.stem}.old{k if k > 1 else ''}") for k in itertools.count(1))
    kept = next(name for name in names if not os.path.lexists(name))
    try:
        kept.hardlink_to(real)  # It takes no room, but not every file system has it.
    except OSError:
        with atomic_path(kept) as temporary:
            shutil.copy2(real, temporary)
    return kept


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {folder}: {error.strerror}.") from error


def check_output(path: str | os.PathLike[str], inputs: Iterable[str | os.PathLike[str]] = ()) -> None:
    """Raise InputError unless `path` can be written without touching any of `inputs`, which are files or folders."""
    target = Path(os.path.realpath(path))
    try:
        for source in map(Path, inputs):
            if _is_same(target, source):
                raise InputError(f"{path} is an input, and writing would overwrite it. Choose another name.")
            if target.suffix.lower() == ".csv" and _is_same(target.parent, source):
                raise InputError(f"{path} would be among the tables of the input {source}. Choose another folder.")
        _refuse_unreplaceable(Path(path))
        _create_sibling(target).unlink()
        if target.exists():
            target.open("r+b").close()  # Windows refuses this while Excel has the file open.
    except OSError as error:
        raise _cannot_write(path, error) from error


def _is_same(first: Path, second: Path) -> bool:
    return first.samefile(second) if first.exists() and second.exists() else first == Path(os.path.realpath(second))


def _discard_writers(error: BaseException | None) -> None:
    """openpyxl leaves its streams open when a write fails. Each fails again once collected, and prints a traceback."""
    hook, sys.unraisablehook = sys.unraisablehook, lambda _: None
    try:
        while error is not None:
            traceback.clear_frames(error.__traceback__)
            error = error.__context__
        gc.collect()
    finally:
        sys.unraisablehook = hook


def _refuse_unreplaceable(path: Path) -> None:
    if path.is_dir():
        raise InputError(f"Cannot write {path}: it is a folder. Give a file name.")
    if path.exists() and not path.is_file():
        raise InputError(f"Cannot write {path}: it is not an ordinary file. Choose another name.")
    if path.exists() and not os.access(path, os.W_OK):
        raise InputError(f"Cannot write {path}: the file is read-only. Choose another name.")


def _create_sibling(target: Path) -> Path:
    # Not `tempfile`, whose files are private to their owner whatever the umask says.
    sibling = target.with_name(f".robustcap-{secrets.token_hex(6)}{target.suffix}")
    sibling.touch(exist_ok=False)
    return sibling


def _cannot_write(path: str | os.PathLike[str], error: OSError) -> InputError:
    if isinstance(error, FileNotFoundError | NotADirectoryError):
        return InputError(f"Cannot write {path}: the folder {Path(path).parent} does not exist.")
    hint = " If it is open in Excel, close it." if isinstance(error, PermissionError) else ""
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        hint = " Make room, or write to another disk."
    return InputError(f"Cannot write {path}: {(error.strerror or str(error)).lower()}.{hint}")
