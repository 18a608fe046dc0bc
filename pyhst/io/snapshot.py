"""Read a snapshot, one field at a time."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import h5py
import numpy as np

from pyhst.io.blocks import Array
from pyhst.io.hdf5 import read_attributes, reading
from pyhst.io.optional import require_xarray

if TYPE_CHECKING:
    import xarray

STAGGERED = {"u": "x", "v": "y", "w": "z"}
POINTS = "points"


class Snapshot(Mapping[str, Array]):
    """The fields at one time, indexed [x, y, z] and read when asked for.

    A snapshot of planes lists them in `planes`, and itself stands for the first.
    """

    def __init__(self, path: Path, group: str | None = None) -> None:
        self.path = path
        with reading(path) as file:
            attributes = read_attributes(file)
            count = sum(isinstance(node, h5py.Group) for name, node in file.items() if name != POINTS)
            # The shape and the type of each column of the point droplets.
            self.point_columns = {
                name: (each.shape, each.dtype) for name, each in file.get(POINTS, {}).items()
            }
            self.group = group or ("/plane0" if count else "")
            node = file[self.group or "/"]
            self.start: tuple[int, ...] = tuple(read_attributes(node).get("start", (0, 0, 0)))
            self._names = [name for name in node if name != POINTS]
            self.shape: tuple[int, ...] = node[self._names[0]].shape[::-1] if self._names else (0, 0, 0)
            self.precision: int = node[self._names[0]].dtype.itemsize if self._names else 8
            self.step: int = attributes["step"]
            self.time: float = attributes["time"]
            self.spacing: float = attributes["spacing"]
            self.shear_offset: float = attributes["shear_offset"]
        self.planes = [] if group else [Snapshot(path, f"/plane{number}") for number in range(count)]

    @property
    def points(self) -> dict[str, Array]:
        """The columns of all point droplets, by identity. A case without `[points]` has none."""
        with reading(self.path) as file:
            return {name: file[POINTS][name][...] for name in self.point_columns}

    def __getitem__(self, name: str) -> Array:
        return self.part(name, slice(None), slice(None), slice(None))

    def part(self, name: str, x: slice, y: slice, z: slice) -> Array:
        """`snapshot[name][x, y, z]`, without reading the rest."""
        if name not in self:
            raise KeyError(f"{self.path} has no field {name!r}, only {', '.join(self)}")
        with reading(self.path) as file:
            return np.asarray(file[f"{self.group}/{name}"][z, y, x]).T

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def coordinates(self, name: str | None = None) -> tuple[Array, ...]:
        """The x, y and z vectors of a field's points; the cell centres if no field is named."""
        staggered = STAGGERED.get(name or "")
        return tuple(
            (start + np.arange(count) + (1.0 if axis == staggered else 0.5)) * self.spacing
            for axis, start, count in zip("xyz", self.start, self.shape, strict=True)
        )

    def to_xarray(self, *names: str) -> "xarray.Dataset":
        """Load the named fields, or all. u, v and w lie on the coordinates x_face, y_face and z_face."""
        require_xarray()
        import xarray

        fields = {}
        for name in names or self:
            axes = [f"{axis}_face" if axis == STAGGERED.get(name) else axis for axis in "xyz"]
            fields[name] = xarray.DataArray(self[name], list(zip(axes, self.coordinates(name), strict=True)))
        return xarray.Dataset(fields, coords={"time": self.time, "step": self.step})

    def __repr__(self) -> str:
        cells = " x ".join(map(str, self.shape))
        return f"<Snapshot at step {self.step}, time {self.time:.6g}: {', '.join(self)} on {cells} cells>"
