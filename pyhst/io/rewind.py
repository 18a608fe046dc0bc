"""Take a run's output back to a checkpoint, so that nothing is missing or doubled when the run goes on."""

import os
import shutil
from collections.abc import Mapping
from itertools import count
from pathlib import Path

from pyhst.io.access import accessing, files_in, is_present
from pyhst.io.directory import RunDirectory
from pyhst.io.files import OutputError, aside, naming, sync
from pyhst.io.tables import cut_after, length_up_to


class Rewind:
    """Making one only reads, so a file that cannot be used stops the run before anything has changed."""

    def __init__(self, directory: RunDirectory, step: int, last_rows: Mapping[Path, int]) -> None:
        """`last_rows` has the last step that stays in each table."""
        self.directory, self.last_rows = directory, last_rows
        self.tables = list(filter(is_present, last_rows))
        self.drops_rows = False
        for path in self.tables:
            with accessing(path):
                self.drops_rows |= length_up_to(path, last_rows[path]) < path.stat().st_size
        for path in filter(is_present, [*self.tables, directory.log]):
            with naming(path):
                path.open("ab").close()
        folders = directory.snapshots, directory.analysis
        for folder in filter(is_present, [directory.path, *folders]):
            if not os.access(folder, os.W_OK):
                raise OutputError(f"cannot write in {folder}: no permission, or a read-only file system")
        self.later = [
            path for folder in folders for path in directory.numbered(folder) if int(path.stem) > step
        ]
        self.snapshots = [path for path in directory.numbered(directory.snapshots) if int(path.stem) <= step]
        self.half_written = [
            *(path for folder in folders for path in files_in(folder) if path.name.endswith(".h5.partial")),
            *map(aside, [directory.checkpoint, *last_rows]),
        ]

    def keep_overtaken_output(self) -> Path | None:
        """For a fallback: move the later output into a new folder, which opens as a run, and return that."""
        directory = self.directory
        damaged = is_present(directory.checkpoint)
        moved = list(self.later)
        if damaged and is_present(directory.damaged_checkpoint):
            moved.append(directory.damaged_checkpoint)
        folder = None
        if moved or self.drops_rows:
            folder = next(path for n in count(1) if not is_present(path := directory.overtaken / str(n)))
            folder.mkdir(parents=True)
            for path in filter(is_present, [directory.case, directory.population, *self.tables]):
                with naming(folder / path.name):
                    sync(shutil.copyfile(path, folder / path.name))
            for path in moved:
                target = folder / path.relative_to(directory.path)
                target.parent.mkdir(exist_ok=True)
                shutil.move(path, target)  # snapshots/ may be a link to another disk
            sync(folder)
        if damaged:  # or else the next checkpoint would push it into the place of the only good one
            directory.checkpoint.replace(directory.damaged_checkpoint)
        return folder

    def drop_later_output(self) -> None:
        for path in self.tables:
            with naming(path):
                cut_after(path, self.last_rows[path])
        for path in [*self.later, *self.half_written]:
            path.unlink(missing_ok=True)
        for folder in (self.directory.snapshots, self.directory.analysis):
            folder.mkdir(exist_ok=True)
