"""Writing that a kill or a full disk cannot tear, and failures that every rank learns of."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar, cast

from pyhst.errors import InputError
from pyhst.grid import Communicator
from pyhst.io.access import error_number

Result = TypeVar("Result")


class OutputError(Exception):
    """A file could not be written. Every rank raises it."""

    exit_status = 1


def reason(error: Exception) -> str:
    """The system's own words for a failure, which HDF5 buries in a paragraph."""
    return os.strerror(number) if (number := error_number(error)) else str(error)


def on_root(communicator: Communicator, action: Callable[[], Result]) -> Result:
    """Do file work on the first rank. All ranks get its result, or raise its error."""
    outcome: object = None
    if communicator.rank == 0:
        try:
            outcome = action()
        except (InputError, OutputError) as error:
            outcome = error
        except OSError as error:
            outcome = OutputError(f"cannot write {error.filename or 'the output'}: {reason(error)}")
    # InputError is sent as its list of problems, which pickling would join into one.
    problems = outcome.problems if isinstance(outcome, InputError) else None
    shared, problems = communicator.broadcast((outcome, problems))
    if problems is not None:
        raise InputError(problems)
    if isinstance(shared, Exception):
        raise shared
    return cast(Result, shared)


def on_every_rank(communicator: Communicator, action: Callable[[], Result]) -> Result:
    """Read on every rank. If one cannot, all raise its error, so that none is left waiting."""
    try:
        result = action()
    except InputError as error:
        communicator.allgather(error.problems)
        raise
    if problems := next(filter(None, communicator.allgather(list[str]())), None):
        raise InputError(problems)
    return result


def aside(path: Path) -> Path:
    """Where a file is written before it gets its name."""
    return path.with_name(path.name + ".partial")


def sync(path: Path) -> None:
    """Wait until a file, or the names in a directory, are on the disk."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError:
        # Some network file systems cannot sync a directory.
        if not path.is_dir():
            raise
    finally:
        os.close(descriptor)


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Name the file in a failed write, which the system's error does not."""
    try:
        yield
    except OSError as error:
        raise OutputError(f"cannot write {path}: {reason(error)}") from None


def replace_text(path: Path, text: str) -> None:
    """A reader sees the old text or the new one, never a part."""
    with naming(path):
        try:
            aside(path).write_text(text, encoding="utf-8")
            sync(aside(path))
            aside(path).replace(path)
        finally:
            aside(path).unlink(missing_ok=True)
