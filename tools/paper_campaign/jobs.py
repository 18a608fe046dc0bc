"""A run that a campaign wants, and how far it has come."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyhst
from pyhst.io.directory import RunDirectory


@dataclass(frozen=True)
class Job:
    directory: Path
    case: pyhst.Case
    spin_up: Path | None = None  # the run that it waits for

    @property
    def is_done(self) -> bool:
        """A run that has gone further than is asked now stays as it is."""
        run = stored_run(self.directory)
        return run is not None and is_finished(run, run.case) and is_finished(run, self.case)


def stored_run(directory: Path) -> pyhst.Run | None:
    return pyhst.open_run(directory) if RunDirectory(directory).case.is_file() else None


def is_finished(run: pyhst.Run, case: pyhst.Case) -> bool:
    """The last snapshot is written after the last checkpoint."""
    return bool(run.snapshots) and run.snapshots[-1].time >= case.time.end * (1 - 1e-9)


def scaled_case(name: str, scale: float, changes: dict[str, Any]) -> pyhst.Case:
    """A bundled case with the changes that are not None."""
    given = {key: value for key, value in changes.items() if value is not None}
    grid = {"domain.scale": scale, "output.directory": None}
    return pyhst.load_case(pyhst.bundled_cases()[name], grid | given)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep a second campaign out of the folder."""
    directory = RunDirectory(folder)
    if obstacle := directory.obstacle():
        raise pyhst.InputError(f"-o: {obstacle}")
    try:
        directory.lock()
    except pyhst.InputError:
        raise pyhst.InputError(f"-o: another campaign is running in {folder}.") from None
    try:
        yield
    finally:
        directory.unlock()
