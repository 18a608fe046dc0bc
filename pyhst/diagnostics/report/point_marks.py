"""Point droplets in pictures, as discs of their own diameter that never shrink out of sight."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection

from pyhst.case.tables import Domain
from pyhst.diagnostics.correlations import Array
from pyhst.diagnostics.report.mirrors import Mirrors

MOST_MARKS = 4000
# A picture of a plane has the points within so many cells of it.
SLAB_CELLS = 3
REMARK = f" Discs are the point droplets within {SLAB_CELLS} cells of the plane."


class Marks(NamedTuple):
    positions: Array
    diameters: Array

    @classmethod
    def of(cls, columns: Mapping[str, Any]) -> Self:
        """From a snapshot's points, or from an analysis."""
        positions = columns.get("position", columns.get("point_positions", np.empty((0, 3))))
        return cls(positions, columns.get("diameter", columns.get("point_diameters", np.empty(0))))

    def near(self, domain: Domain, normal: int, place: float) -> Self:
        gaps, length = np.abs(self.positions[:, normal] - place), domain.size[normal]
        if normal < 2 and "periodic" in domain.sides[normal]:
            gaps = np.minimum(gaps, length - gaps)
        return type(self)(*(column[gaps <= SLAB_CELLS * domain.spacing] for column in self))

    def shown(self, mirrors: Mirrors, axes: Sequence[int] = (0, 1, 2)) -> Self:
        """A bounded number, with their mirror images along the `axes`."""
        positions, diameters = (column[:: max(1, math.ceil(len(column) / MOST_MARKS))] for column in self)
        for axis, side in (plane for plane in mirrors.planes if plane[0] in axes):
            images = positions.copy()
            images[:, axis] = 2 * side * mirrors.domain.size[axis] - images[:, axis]
            positions, diameters = np.concatenate([positions, images]), np.tile(diameters, 2)
        return type(self)(positions, diameters)


def draw_discs(axes: Axes, places: Array, diameters: Array, colour: Any = "white") -> None:
    """`places` [point, 2] and `diameters` are in the units of the axes. The outline keeps a disc visible."""
    if len(places):
        style: dict[str, Any] = {"edgecolors": "black", "linewidths": 0.5, "rasterized": True, "zorder": 3}
        least = 0.008 * np.ptp(axes.get_xlim()) * min(1, (300 / len(places)) ** 0.25)
        widths = np.maximum(diameters, least)
        where: dict[str, Any] = {"units": "xy", "offsets": places, "offset_transform": axes.transData}
        discs = EllipseCollection(widths, widths, np.zeros(len(widths)), facecolors=colour, **where, **style)
        axes.add_collection(discs, autolim=False)
