"""The files of a run, and the lock that keeps a second run out. Only the first rank changes them."""

import fcntl
import os
import socket
import time
import warnings
from datetime import datetime
from pathlib import Path
from typing import TextIO

from pyhst.case.droplet_table import STORED_TABLE
from pyhst.errors import InputError
from pyhst.io.access import files_in, is_present
from pyhst.io.files import naming, reason

# The ranks of a killed run may take a few seconds to follow their launcher.
LOCK_PATIENCE_SECONDS = 5.0


class RunDirectory:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).expanduser().absolute()
        self.case = self.path / "case.toml"
        self.series = self.path / "series.csv"
        self.droplets = self.path / "droplets.csv"
        self.population = self.path / STORED_TABLE
        self.events = self.path / "events.csv"
        self.snapshots = self.path / "snapshots"
        self.index = self.path / "snapshots.xdmf"
        self.analysis = self.path / "analysis"
        self.checkpoint = self.path / "checkpoint.h5"
        self.previous_checkpoint = self.path / "checkpoint.previous.h5"
        self.damaged_checkpoint = self.path / "checkpoint.damaged.h5"
        self.overtaken = self.path / "overtaken"
        self.report = self.path / "report.html"
        self.log = self.path / "run.log"
        self.stop = self.path / "STOP"
        # There from the start of a run to its first checkpoint: resuming then means starting again.
        self.unsaved = self.path / ".unsaved"
        self._lock: TextIO | None = None

    @staticmethod
    def numbered(folder: Path) -> list[Path]:
        """The snapshots or analyses in a folder, in the order of their steps."""
        paths = [path for path in files_in(folder) if path.suffix == ".h5" and path.stem.isdecimal()]
        return sorted(paths, key=lambda path: int(path.stem))

    @staticmethod
    def at_step(folder: Path, step: int) -> Path:
        return folder / f"{step:08d}.h5"

    def results(self) -> list[Path]:
        """The files that a new run here would replace. Any other file is the user's own, and stays."""
        checkpoints = [self.checkpoint, self.previous_checkpoint, self.damaged_checkpoint]
        tables = [self.series, self.droplets, self.events, self.population]
        named = [*checkpoints, *tables, self.index, self.report, self.log, self.case]
        numbered = [*self.numbered(self.snapshots), *self.numbered(self.analysis)]
        return [path for path in named if is_present(path)] + numbered

    def require_case(self) -> Path:
        if not is_present(self.case):
            raise InputError(f"{self.path}: not the directory of a run: it has no case.toml")
        return self.case

    def require_no_results(self) -> None:
        if results := self.results():
            raise InputError(
                f"output.directory: {self.path} already holds results ({results[0].name}). Go on with them "
                "(pyhst resume), choose another directory (-o), or replace them (--overwrite)."
            )

    def require_not_among_results(self, seed: Path) -> None:
        if seed.resolve() in map(Path.resolve, self.results()):
            raise InputError(f"output.directory: a new run here would erase its flow.initial.path, {seed}.")

    def obstacle(self) -> str | None:
        """Why the directory could not be made or written in, found without trying."""
        nearest = next(path for path in (self.path, *self.path.parents) if os.path.lexists(path))
        if not os.path.isdir(nearest):  # noqa: PTH112 (never raises)
            return f"{nearest} is not a directory"
        return None if os.access(nearest, os.W_OK | os.X_OK) else f"no permission to write in {nearest}"

    def clear(self, overwrite: bool) -> None:
        if not overwrite:
            self.require_no_results()
        for path in [*self.results(), self.stop, self.unsaved]:
            path.unlink(missing_ok=True)

    def lock_if_present(self) -> None:
        """Meet a live run, or a place that cannot be written, before the fields are allocated."""
        if os.path.lexists(self.path) or self.obstacle():
            self.lock()

    def lock(self) -> None:
        """Create the directory and take its lock. The system frees the lock of a process that dies."""
        if self._lock is not None:
            return
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            file = (self.path / ".lock").open("a+", encoding="utf-8")
        except OSError as error:
            cause = "a file has that name" if isinstance(error, FileExistsError) else reason(error)
            raise InputError(f"output.directory: cannot write in {self.path}: {cause}") from None
        deadline = time.monotonic() + LOCK_PATIENCE_SECONDS
        while not self._try_lock(file):
            if time.monotonic() > deadline:
                with file:
                    file.seek(0)
                    raise InputError(
                        f"output.directory: {self.path} is in use by a live run ({file.read()}). "
                        "Choose another directory, or end that run: with a file STOP there, or its close()."
                    )
            time.sleep(0.05)
        self._lock = file
        with naming(self.path / ".lock"):
            file.truncate(0)
            os.write(file.fileno(), f"process {os.getpid()} on {socket.gethostname()}".encode())

    def _try_lock(self, file: TextIO) -> bool:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        except OSError as error:
            warnings.warn(f"{self.path} cannot be locked against a second run: {reason(error)}", stacklevel=2)
        return True

    def unlock(self) -> None:
        if self._lock is not None:
            self._lock.close()
            self._lock = None

    def __del__(self) -> None:
        self.unlock()

    def write_log(self, message: str) -> None:
        with naming(self.log), self.log.open("a", encoding="utf-8", errors="backslashreplace") as file:
            file.write(f"{datetime.now():%Y-%m-%d %H:%M:%S}  {message}\n")
