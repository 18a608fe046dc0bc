"""Tell a file that the system will not let us read from one that is absent or corrupt.

`Path.exists` and `Path.glob` take some failures for absence, and a run must never act on that.
"""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pyhst.errors import InputError


class UnreadableFileError(InputError):
    """The system failed to open or read a file, which says nothing about its contents."""


class DamagedFileError(InputError):
    """A file that was read, and found to be cut short, corrupt or of another kind."""


def error_number(error: BaseException) -> int | None:
    """The system's number for a failure, which HDF5 buries in a paragraph. None if it is not the system's."""
    if found := re.search(r"errno = ([1-9]\d*)", str(error)):
        return int(found[1])
    return getattr(error, "errno", None) or None


@contextmanager
def accessing(path: Path) -> Iterator[None]:
    """Turn the system's failures into UnreadableFileError, and let all others pass."""
    try:
        yield
    except (OSError, KeyError, RuntimeError) as error:
        if (number := error_number(error)) is None:
            raise
        raise UnreadableFileError(
            f"{path}: cannot be read: {os.strerror(number)}. "
            "Check its permissions and its file system, and try again."
        ) from None


def is_present(path: Path) -> bool:
    """A link counts even if its target is gone, as that may lie on a disk that is not mounted."""
    with accessing(path):
        try:
            os.lstat(path)
        except (FileNotFoundError, NotADirectoryError):
            return False
    return True


def files_in(folder: Path) -> list[Path]:
    with accessing(folder):
        return list(folder.iterdir()) if is_present(folder) else []
