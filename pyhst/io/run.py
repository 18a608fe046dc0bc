"""Read a run's directory, finished or in progress."""

import os
from collections.abc import Callable, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar, overload

from pyhst.case import Case, load_case
from pyhst.io.blocks import Array
from pyhst.io.directory import RunDirectory
from pyhst.io.hdf5 import read_attributes, reading
from pyhst.io.optional import require_xarray
from pyhst.io.snapshot import Snapshot
from pyhst.io.tables import read_table

if TYPE_CHECKING:
    import xarray

Item = TypeVar("Item")


class Table(dict[str, Array]):
    """Columns by name. `pandas.DataFrame(table)` takes it as it is."""

    def to_xarray(self) -> "xarray.Dataset":
        """The columns over time; for droplets, over time and identity, with NaN where one does not exist."""
        require_xarray()
        import xarray

        # A droplet may have several events at one time, so those stay in rows.
        keys = [key for key in ("time", "identity") if key in self and "kind" not in self]
        rows = xarray.Dataset({name: ("row", column) for name, column in self.items()})
        if len(keys) < 2:
            return rows.swap_dims(row="time") if keys else rows
        return rows.set_index(row=keys).unstack("row")

    def __missing__(self, name: str) -> Array:
        raise KeyError(f"no column {name!r}; there are: {', '.join(self) or 'none'}")

    def __repr__(self) -> str:
        return f"<Table of {len(self.get('step', ()))} rows: {', '.join(self)}>"


class Files(Sequence[Item]):
    """A list of files in the order of their steps, each opened when it is asked for."""

    def __init__(self, paths: list[Path], read: Callable[[Path], Item]) -> None:
        self.paths, self._read = paths, read

    @overload
    def __getitem__(self, index: int) -> Item: ...
    @overload
    def __getitem__(self, index: slice) -> "Files[Item]": ...
    def __getitem__(self, index: int | slice) -> "Item | Files[Item]":
        if isinstance(index, slice):
            return Files(self.paths[index], self._read)
        return self._read(self.paths[index])

    def __len__(self) -> int:
        return len(self.paths)

    def __repr__(self) -> str:
        steps = f" from step {int(self.paths[0].stem)} to {int(self.paths[-1].stem)}" if self.paths else ""
        return f"<{len(self)} files{steps}>"


def read_analysis(path: Path) -> dict[str, Any]:
    with reading(path) as file:
        attributes = read_attributes(file)
        values = {name: dataset[()] for name, dataset in file.items()}
        return {"step": attributes["step"], "time": attributes["time"], **values}


class Run:
    """A run's results, as they were when first asked for."""

    def __init__(self, directory: str | os.PathLike[str]) -> None:
        self._files = files = RunDirectory(directory)
        self.directory = files.path
        files.require_case()
        self.snapshots = Files(files.numbered(files.snapshots), Snapshot)
        self.analyses = Files(files.numbered(files.analysis), read_analysis)

    @cached_property
    def case(self) -> Case:
        return load_case(self._files.case)

    @cached_property
    def series(self) -> Table:
        return Table(read_table(self._files.series))

    @cached_property
    def droplets(self) -> Table:
        return Table(read_table(self._files.droplets))

    @cached_property
    def events(self) -> Table:
        return Table(read_table(self._files.events))

    def to_xarray(self, *fields: str) -> "xarray.Dataset":
        """The series over `time`, or, if fields are named, those fields of every snapshot."""
        require_xarray()
        import xarray

        if not fields:
            return self.series.to_xarray()
        return xarray.concat(
            [snapshot.to_xarray(*fields) for snapshot in self.snapshots],
            "time",
            coords=["step"],
            compat="equals",
        )

    def __repr__(self) -> str:
        series = self.series
        has_rows = len(series.get("step", ())) > 0
        reached = f"step {series['step'][-1]}, time {series['time'][-1]:.6g}" if has_rows else "no step yet"
        return f"<Run {self.directory}: {reached}, {len(self.snapshots)} snapshots>"


def open_run(directory: str | os.PathLike[str]) -> Run:
    """The results in a directory. Nothing large is read until it is asked for."""
    return Run(directory)
