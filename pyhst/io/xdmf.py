"""snapshots.xdmf, the index through which ParaView and VisIt read the snapshots."""

import os
from contextlib import suppress
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from pyhst.io.access import DamagedFileError
from pyhst.io.files import aside, naming, sync
from pyhst.io.snapshot import POINTS, Snapshot

HEAD = b"""<?xml version="1.0"?>
<Xdmf Version="2.0">
  <Domain>
    <Grid GridType="Collection" CollectionType="Temporal" Name="snapshots">
"""
TAIL = b"""    </Grid>
  </Domain>
</Xdmf>
"""
ENTRY_LEVEL = 3


class Index:
    """Paths in the index are relative, so that the directory can be moved.

    The index is only ever replaced by a complete file, so it is valid after a kill. The one that it replaces
    stays as a spare. That lacks only the newest entries, so adding a snapshot costs the same in a long run.
    """

    def __init__(self, path: Path) -> None:
        self.path, self._spare = path, aside(path)
        self._second_name = aside(path.with_suffix(".previous"))
        self._snapshots: list[Path] = []
        self._entries: list[bytes] = []
        # The number of entries and of bytes in each file, if we wrote it.
        self._in_index: tuple[int, int] | None = None
        self._in_spare: tuple[int, int] | None = None

    def read(self, snapshots: list[Path]) -> list[str]:
        """Take up these snapshots and no others, and return the damage found. Nothing is written."""
        self._snapshots, self._entries, self._in_index, self._in_spare = [], [], None, None
        return [damage for path in snapshots if (damage := self._take_up(path))]

    def add(self, snapshot: Path) -> None:
        """List a snapshot that is later than all others, or a new version of the last."""
        if self._snapshots[-1:] == [snapshot]:
            del self._snapshots[-1], self._entries[-1]
            self._in_index = self._in_spare = None
        self._take_up(snapshot)
        self.write()

    def drop_removed(self) -> None:
        """Leave out the snapshots that the user has removed since they were listed."""
        kept = [number for number, path in enumerate(self._snapshots) if path.exists()]
        if len(kept) < len(self._snapshots):
            self._snapshots = [self._snapshots[number] for number in kept]
            self._entries = [self._entries[number] for number in kept]
            self._in_index = self._in_spare = None
            self.write()

    def write(self) -> None:
        with naming(self.path):
            if not self._entries:
                self.close()
                self.path.unlink(missing_ok=True)
                return
            try:
                size = self._complete_spare()
                self._exchange()
            except BaseException:
                self._in_index = None
                self.close()
                raise
        self._in_spare, self._in_index = self._in_index, (len(self._entries), size)

    def close(self) -> None:
        """Remove the spare. The index may still be added to."""
        for path in (self._spare, self._second_name):
            with suppress(OSError):
                path.unlink()

    def _complete_spare(self) -> int:
        count, size = self._in_spare or (0, 0)
        if not (count and self._spare.exists() and self._spare.stat().st_size == size):
            count = 0
            self.close()
            self._spare.write_bytes(HEAD + TAIL)
        with self._spare.open("r+b") as file:
            file.seek(-len(TAIL), os.SEEK_END)
            file.writelines([*self._entries[count:], TAIL])
            size = file.tell()
        sync(self._spare)
        return size

    def _exchange(self) -> None:
        # On a file system without hard links there is no spare, and every entry is written each time.
        with suppress(OSError):
            if self._in_index:
                self._second_name.hardlink_to(self.path)
        self._spare.replace(self.path)
        with suppress(FileNotFoundError):
            self._second_name.replace(self._spare)

    def _take_up(self, snapshot: Path) -> str | None:
        try:
            grid = self._grid(snapshot)
        except DamagedFileError as error:  # no reason to give up the run
            return f"{error}. It is left out of {self.path.name}."
        indent(grid, level=ENTRY_LEVEL)
        self._snapshots.append(snapshot)
        self._entries.append(f"{'  ' * ENTRY_LEVEL}{tostring(grid, 'unicode')}\n".encode())
        return None

    def _grid(self, path: Path) -> Element:
        snapshot = Snapshot(path)
        location = path.relative_to(self.path.parent).as_posix()
        if len(snapshot.planes) > 1 or snapshot.point_columns:
            name = "spray" if snapshot.point_columns else "planes"
            grid = Element("Grid", Name=name, GridType="Collection", CollectionType="Spatial")
            grid.extend(uniform_grid(part, location) for part in snapshot.planes or [snapshot])
            if snapshot.point_columns:
                grid.append(point_grid(snapshot, location))
        else:
            grid = uniform_grid(snapshot, location)
        grid.insert(0, Element("Time", Value=repr(snapshot.time)))
        return grid


def uniform_grid(snapshot: Snapshot, location: str) -> Element:
    """XDMF gives dimensions, origins and spacings in the order z, y, x."""
    cells = snapshot.shape[::-1]
    grid = Element("Grid", Name=snapshot.group.lstrip("/") or "box", GridType="Uniform")
    SubElement(grid, "Topology", TopologyType="3DCoRectMesh", Dimensions=" ".join(str(n + 1) for n in cells))
    geometry = SubElement(grid, "Geometry", GeometryType="ORIGIN_DXDYDZ")
    for vector in ([snapshot.spacing * index for index in snapshot.start[::-1]], [snapshot.spacing] * 3):
        item = SubElement(
            geometry, "DataItem", Format="XML", Dimensions="3", NumberType="Float", Precision="8"
        )
        item.text = " ".join(map(repr, vector))
    for name in snapshot:
        attribute = SubElement(grid, "Attribute", Name=name, AttributeType="Scalar", Center="Cell")
        item = SubElement(attribute, "DataItem", Format="HDF", Dimensions=" ".join(map(str, cells)))
        item.attrib |= {"NumberType": "Float", "Precision": str(snapshot.precision)}
        item.text = f"{location}:{snapshot.group}/{name}"
    return grid


def point_grid(snapshot: Snapshot, location: str) -> Element:
    """A vertex for each point droplet."""
    grid, count = Element("Grid", Name=POINTS, GridType="Uniform"), snapshot.point_columns["identity"][0][0]
    SubElement(grid, "Topology", TopologyType="Polyvertex", NumberOfElements=str(count), NodesPerElement="1")
    for name, (shape, dtype) in sorted(
        snapshot.point_columns.items(), key=lambda item: item[0] != "position"
    ):
        if name == "position":
            parent = SubElement(grid, "Geometry", GeometryType="XYZ")
        else:
            kind = "Vector" if len(shape) > 1 else "Scalar"
            parent = SubElement(grid, "Attribute", Name=name, AttributeType=kind, Center="Node")
        item = SubElement(parent, "DataItem", Format="HDF", Dimensions=" ".join(map(str, shape)))
        item.attrib |= {
            "NumberType": "Int" if dtype.kind == "i" else "Float",
            "Precision": str(dtype.itemsize),
        }
        item.text = f"{location}:/{POINTS}/{name}"
    return grid
