"""The vapour in the whole box, from a snapshot."""

import itertools
import math
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize, PowerNorm
from matplotlib.figure import Figure

from pyhst.diagnostics.correlations import Array
from pyhst.diagnostics.report import rays
from pyhst.diagnostics.report.drawing import WIDTH, Ticks
from pyhst.diagnostics.report.mirrors import Mirrors
from pyhst.diagnostics.report.point_marks import Marks, draw_discs
from pyhst.diagnostics.report.record import Record
from pyhst.errors import InputError

if TYPE_CHECKING:
    from pyhst.io.snapshot import Snapshot

MOST_POINTS = 256  # along any axis
FIELDS = ("vapour_fraction", "liquid_fraction")


def holds_volume(snapshot: "Snapshot") -> bool:
    return min(snapshot.shape) > 1 and all(name in snapshot for name in FIELDS)


def thinning(shape: tuple[int, ...]) -> tuple[slice, ...]:
    strides = (min(math.ceil(max(shape) / MOST_POINTS), count // 2) for count in shape)
    return tuple(slice(stride // 2, None, stride) for stride in strides)


def read_volume(snapshot: "Snapshot") -> tuple[Array, Array]:
    """The vapour and liquid fractions, thinned to a bounded size."""
    vapour, liquid = (snapshot.part(name, *thinning(snapshot.shape)).astype(float) for name in FIELDS)
    return vapour, liquid


def newest_volume(record: Record) -> tuple["Snapshot", Array, Array] | None:
    """With its fields. A snapshot that cannot be read costs the report only this picture."""
    for index in reversed(range(len(record.run.snapshots))):
        with suppress(InputError):
            if holds_volume(snapshot := record.run.snapshots[index]):
                return snapshot, *read_volume(snapshot)
    return None


def gas_range(vapour: Array, liquid: Array) -> tuple[float, float]:
    gas = vapour[liquid <= 0.5]
    return (float(gas.min()), float(gas.max())) if gas.size else (0.0, 1.0)


def vapour_figure(limits: tuple[float, float]) -> tuple[Figure, Axes, ScalarMappable]:
    """An empty figure with the colour bar."""
    figure = Figure(figsize=(WIDTH, 0.6 * WIDTH), layout="constrained")
    low, high = limits
    axes, palette = (
        figure.add_subplot(),
        ScalarMappable(PowerNorm(0.5, low, max(high, low + 1e-12)), colormaps["YlOrRd"]),
    )
    figure.colorbar(palette, ax=axes, label="$Y$", shrink=0.7, format=Ticks())
    return figure, axes, palette


def hiding_share(mirrors: Mirrors) -> float:
    """Of the depth: that before the nearest mirror plane in y, whose vapour would hide the droplet."""
    lower, upper = (corner[1] for corner in mirrors.bounds())
    places = [side * mirrors.domain.size[1] for axis, side in mirrors.planes if axis == 1]
    return float((min(places, default=lower) - lower) / (upper - lower))


def draw_volume(
    axes: Axes,
    palette: ScalarMappable,
    mirrors: Mirrors,
    vapour: Array,
    liquid: Array,
    marks: Marks | None = None,
) -> None:
    size = np.ptp(mirrors.bounds(), axis=0)
    size, depth = size / size[1], size[1]
    # Its mirror images can give the box more points than read_volume allows.
    vapour, liquid = (mirrors.field(field, range(3)) for field in (vapour, liquid))
    vapour, liquid = vapour[thinning(vapour.shape)], liquid[thinning(liquid.shape)]
    values = np.asarray(Normalize(*palette.get_clim())(vapour)).clip(0, 1)
    values[:, : round(hiding_share(mirrors) * values.shape[1])] = 0
    picture, extent = rays.render(values, liquid, size, palette.cmap)
    axes.imshow(picture, origin="lower", extent=tuple(extent), interpolation="bilinear")
    corners = rays.corners(size)
    furthest = corners[(corners @ rays.FORWARD).argmax()]
    for start, end in itertools.combinations(corners, 2):
        if np.count_nonzero(end - start) == 1:
            is_behind = (start == furthest).all() or (end == furthest).all()
            edge = rays.project(np.array([start, end])).T
            axes.plot(*edge, ":" if is_behind else "-", color="0.4", linewidth=0.6, clip_on=False)
    for name, middle, offset in (
        ("x", (0.5, 0, 0), (-4, -12)),
        ("y", (1, 0.5, 0), (6, -10)),
        ("z", (0, 0, 0.5), (-11, 0)),
    ):
        axes.annotate(f"${name}$", tuple(rays.project(middle * size)), offset, textcoords="offset points")
    axes.set_xlim(extent[0] - 0.04 * (extent[1] - extent[0]), extent[1])  # room for the label of z
    axes.set_axis_off()
    if marks:
        positions, diameters = marks.shown(mirrors)
        places = rays.project((positions - mirrors.bounds()[0]) / depth)
        draw_discs(axes, places, diameters / depth, rays.LIQUID_COLOUR)
