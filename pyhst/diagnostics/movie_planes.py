"""The frames of a movie that shows one field on one plane."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from pyhst.diagnostics.correlations import Array
from pyhst.diagnostics.report.drawing import WIDTH, Ticks
from pyhst.diagnostics.report.mirrors import Mirrors
from pyhst.diagnostics.report.point_marks import Marks, draw_discs
from pyhst.diagnostics.report.record import Record
from pyhst.errors import InputError

if TYPE_CHECKING:
    from pyhst.diagnostics.movie import Scene
    from pyhst.io.snapshot import Snapshot

COLOURS = {"temperature": "inferno", "liquid_fraction": "Blues"} | dict.fromkeys("uvw", "RdBu_r")


@dataclass(frozen=True)
class Plane:
    """The layer of cells at `index` across the axis `normal`."""

    normal: int
    index: int

    def read(self, snapshot: "Snapshot", name: str) -> Array:
        """From the whole box, or from whichever stored plane it is."""
        for part in snapshot.planes or [snapshot]:
            local = self.index - part.start[self.normal]
            others = np.delete(part.shape, self.normal)
            if name in part and 0 <= local < part.shape[self.normal] and others.min() > 1:
                cuts = [slice(local, local + 1) if axis == self.normal else slice(None) for axis in range(3)]
                return part.part(name, *cuts).squeeze(self.normal)
        raise InputError(f"{snapshot.path} does not hold {name} on the plane of the movie.")


def choose_plane(record: Record, snapshots: Sequence["Snapshot"], y: float | None, time: float) -> Plane:
    """That at `y`, or the first that is stored, or the x-z plane through the first droplet at `time`."""
    domain = record.case.domain
    if y is not None and not 0 <= y <= domain.size[1]:
        raise InputError(f"--y {y:g}: the box reaches from 0 to {domain.size[1]:g}.")
    if y is None and (stored := next((each for each in snapshots if each.planes), None)):
        if sorted(stored.shape)[1] == 1:
            raise InputError(f"{stored.path}: its first plane is only a line, which makes no movie.")
        normal = stored.shape.index(1)
        return Plane(normal, stored.start[normal])
    if y is None:
        y = droplet_y(record, time)
    return Plane(1, min(max(int(y / domain.spacing + 1e-9), 0), domain.cells[1] - 1))


def droplet_y(record: Record, time: float) -> float:
    """Of the first droplet, between the rows of its table; without one, the middle of the box."""
    domain, identities = record.case.domain, record.droplets("identity")
    rows = identities == identities.min(initial=np.inf)
    width, places = domain.size[1], record.droplets("y")[rows]
    if domain.planar or not rows.any():
        return width / 2
    if "periodic" not in domain.sides[1]:
        return float(np.interp(time, record.droplets("time")[rows], places))
    return float(np.interp(time, record.droplets("time")[rows], np.unwrap(places, period=width)) % width)


def choose_field(record: Record, snapshots: Sequence["Snapshot"], field: str | None) -> str:
    stored = [name for name in snapshots[0] if all(name in snapshot for snapshot in snapshots)]
    telling = {
        "vapour_fraction": record.has_vapour,
        "temperature": record.case.physics.energy,
        "liquid_fraction": True,
        "w": True,
    }
    wanted = [field] if field else [*filter(telling.get, telling), *stored]
    if (found := next((name for name in wanted if name in stored), None)) is None:
        raise InputError(f"--field {field or ''}: the snapshots all have {', '.join(stored) or 'no field'}.")
    return found


def plane_scene(
    record: Record, snapshots: Sequence["Snapshot"], field: str | None, y: float | None
) -> "Scene":
    name = choose_field(record, snapshots, field)
    planes = {each.step: choose_plane(record, snapshots, y, each.time) for each in snapshots}
    normal, mirrors = planes[snapshots[0].step].normal, Mirrors.of(record)
    first, second = spanned = [axis for axis in range(3) if axis != normal]

    def read(snapshot: "Snapshot") -> tuple[Array, Array]:
        plane = planes[snapshot.step]
        values = plane.read(snapshot, name)
        liquid = (
            plane.read(snapshot, "liquid_fraction")
            if "liquid_fraction" in snapshot
            else np.zeros_like(values)
        )
        values, liquid = mirrors.field(values, spanned, name), mirrors.field(liquid, spanned)
        if name.startswith("vapour_fraction"):
            values = np.where(liquid > 0.5, np.nan, values)
        elif name.startswith("composition_") and "liquid_fraction" in snapshot:
            values = np.where(liquid > 0.5, values, np.nan)  # the gas's 0 would take up the colour scale
        return values, liquid

    # One colour scale for all frames.
    ranges = np.array(
        [(np.fmin.reduce(values, None), np.fmax.reduce(values, None)) for values, _ in map(read, snapshots)]
    )
    low, high = np.nan_to_num([np.fmin.reduce(ranges, None), np.fmax.reduce(ranges, None)])
    if COLOURS.get(name) == "RdBu_r":
        low, high = min(low, -high), max(high, -low)
    colours = colormaps[COLOURS.get(name, "viridis")].with_extremes(bad="0.85")
    palette = ScalarMappable(Normalize(low, high), colours)

    domain = record.case.domain
    across, up = (
        mirrors.coordinates((np.arange(domain.cells[axis]) + 0.5) * domain.spacing, axis) / record.length
        for axis in spanned
    )
    figure = Figure(figsize=(WIDTH, 1 + min(0.78 * WIDTH * len(up) / len(across), 5)), layout="compressed")
    axes = figure.add_subplot()
    figure.colorbar(palette, ax=axes, label=name.replace("_", " "), format=Ticks())

    def draw(snapshot: "Snapshot") -> None:
        values, liquid = read(snapshot)
        axes.pcolormesh(across, up, values.T, cmap=colours, vmin=low, vmax=high)
        if liquid.min() < 0.5 < liquid.max():
            ink = "white" if name == "temperature" else "black"
            axes.contour(across, up, liquid.T, levels=[0.5], colors=ink, linewidths=0.7)
        axes.set(xlabel=f"${'xyz'[first]} / l$", ylabel=f"${'xyz'[second]} / l$", aspect="equal")
        if not domain.planar:
            place = (planes[snapshot.step].index + 0.5) * domain.spacing
            axes.set_title(f"${'xyz'[normal]} / l$ = {place / record.length:.3f}", loc="right")
            positions, diameters = (
                Marks.of(snapshot.points).near(domain, normal, place).shown(mirrors, spanned)
            )
            draw_discs(axes, positions[:, spanned] / record.length, diameters / record.length)

    return figure, axes, draw
