"""snapshots.xdmf, the index through which ParaView and VisIt read the snapshots."""

from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from pyhst.io.access import DamagedFileError
from pyhst.io.files import replace_text
from pyhst.io.snapshot import Snapshot


class Index:
    """Paths in the index are relative, so that the directory can be moved."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._grids: dict[Path, Element | None] = {}

    def read(self, snapshots: list[Path]) -> list[str]:
        """Take up these snapshots, and return the damage found. Each is opened once only."""
        known, self._grids, damage = self._grids, {}, []
        for path in snapshots:
            try:
                self._grids[path] = known[path] if path in known else self._grid(path)
            except DamagedFileError as error:  # no reason to give up the run
                self._grids[path] = None
                damage.append(f"{error}. It is left out of {self.path.name}.")
        return damage

    def update(self, snapshots: list[Path]) -> None:
        """List these snapshots."""
        self.read(snapshots)
        grids = [grid for grid in self._grids.values() if grid is not None]
        if not grids:
            self.path.unlink(missing_ok=True)
            return
        root = Element("Xdmf", Version="2.0")
        series = SubElement(
            SubElement(root, "Domain"), "Grid", GridType="Collection", CollectionType="Temporal"
        )
        series.set("Name", "snapshots")
        series.extend(grids)
        indent(root)
        replace_text(self.path, f'<?xml version="1.0"?>\n{tostring(root, "unicode")}\n')

    def _grid(self, path: Path) -> Element:
        snapshot = Snapshot(path)
        location = path.relative_to(self.path.parent).as_posix()
        if len(snapshot.planes) > 1:
            grid = Element("Grid", Name="planes", GridType="Collection", CollectionType="Spatial")
            grid.extend(uniform_grid(plane, location) for plane in snapshot.planes)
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
