"""Integrals over the liquid of each region: volume, mass, centroid, shape, mean velocity and temperature."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pyhst.grid import GHOSTS, Array, Grid
from pyhst.grid.tagging import Regions, cells_of, find_runs

# A liquid fraction below this adds nothing that matters.
TRACE = 1e-12
# The axes of the six second moments.
FIRST, SECOND = np.triu_indices(3)


class BodyIntegrals:
    """Means weighted by the liquid fraction, with the regions along the last axis. Collective.

    `centre` is in cells. A region on a symmetry plane has the centre and velocity of the whole droplet.
    """

    def __init__(
        self,
        regions: Regions,
        liquid_fraction: Array,
        velocity: Sequence[Array] = (),
        temperature: Array | None = None,
        liquid_mass: Array | None = None,
    ) -> None:
        box, grid = regions.box, regions.grid
        origins, find = rough_centres(regions), regions.finder()
        sums = np.zeros((15, len(regions)))
        for batch in cells_of(grid, find_runs(grid, liquid_fraction, TRACE)):
            labels = find(batch)
            cells, labels = batch[:, labels >= 0], labels[labels >= 0]
            local = cells + (GHOSTS - np.array(grid.start)[:, None])
            values = np.zeros((9, len(labels)))
            values[0] = 1
            values[1:4] = box.displacement(cells.astype(float) + 0.5, origins[:, labels])
            for axis, component in enumerate(velocity):
                below = local - np.eye(3, dtype=int)[:, axis, None]
                values[4 + axis] = (component[tuple(local)] + component[tuple(below)]) / 2
            values[7] = np.nan if temperature is None else temperature[tuple(local)]
            values *= liquid_fraction[tuple(local)]
            values[8] = np.nan if liquid_mass is None else liquid_mass[tuple(local)]
            sums[:9] += [np.bincount(labels, row, len(regions)) for row in values]
            for row, first, second in zip(sums[9:], FIRST, SECOND, strict=True):
                row += np.bincount(labels, values[1 + first] * values[1 + second] / values[0], len(regions))
        sums = grid.communicator.sum(sums)
        means = sums / sums[0]
        self.volume: Array = sums[0] * grid.cell_volume
        self.mass: Array = sums[8] * grid.cell_volume
        self.centre = box.wrap(origins + means[1:4])
        self.velocity: Array = means[4:7]
        self.temperature: Array = means[7]
        self._axes, self._moments, centroids = grid.axes, np.empty((3, 3, len(regions))), self.centre.copy()
        central = means[9:] - means[1 + FIRST] * means[1 + SECOND]
        self._moments[FIRST, SECOND] = self._moments[SECOND, FIRST] = central
        for axis, side, cut in symmetry_cuts(regions):
            self.centre[axis, cut] = side * grid.cells[axis]
            self.velocity[axis, cut] = 0.0
            own = self._moments[axis, axis, cut] + (centroids[axis, cut] - side * grid.cells[axis]) ** 2
            self._moments[axis, :, cut] = self._moments[:, axis, cut] = 0.0
            self._moments[axis, axis, cut] = own

    @property
    def deformation(self) -> Array:
        """(a - c)/(a + c), of the longest and the shortest axis of the ellipsoid with the same moments."""
        moments = self._moments[np.ix_(self._axes, self._axes)].T
        # Taking each cell's liquid to lie at its centre has added 1/12 (Sheppard's correction).
        lengths = np.sqrt(np.maximum(np.linalg.eigvalsh(moments) - 1 / 12, 1 / 12))
        return np.asarray((lengths[:, -1] - lengths[:, 0]) / (lengths[:, -1] + lengths[:, 0]))


def mirror_images(regions: Regions) -> Array:
    """How many times each region appears in its whole droplet: 8 for an octant. Collective."""
    cut = np.zeros((3, len(regions)), dtype=bool)
    for axis, _, touching in symmetry_cuts(regions):
        cut[axis] |= touching
    return np.asarray(2.0 ** cut.sum(axis=0))


def equivalent_diameters(regions: Regions, volumes: Array) -> Array:
    """Of the spheres, or circles, as large as the regions with their mirror images. Collective."""
    return sphere_diameters(regions.grid, volumes * mirror_images(regions))


def sphere_diameters(grid: Grid, volumes: Array) -> Array:
    return np.sqrt(4 / math.pi * volumes) if grid.planar else np.cbrt(6 / math.pi * volumes)


def symmetry_cuts(regions: Regions) -> list[tuple[int, int, NDArray[np.bool_]]]:
    return [
        (axis, side, regions.touches(axis, side))
        for axis, side in np.ndindex(3, 2)
        if regions.grid.sides[axis][side] == "symmetry"
    ]


def rough_centres(regions: Regions) -> Array:
    """Circular means of the regions' cells, about which no droplet reaches round the box. Collective."""
    box, (nx, ny, nz) = regions.box, regions.grid.cells
    k, j = np.divmod(regions.runs[0], ny)

    def circular_mean(positions: Array, weights: Array, length: int) -> Array:
        angles = 2 * math.pi / length * positions
        sine, cosine = regions.total(weights * np.sin(angles)), regions.total(weights * np.cos(angles))
        return np.asarray(length / (2 * math.pi) * np.arctan2(sine, cosine) % length)

    lengths = regions.lengths.astype(float)
    y, z = circular_mean(j + 0.5, lengths, ny), circular_mean(k + 0.5, lengths, nz)
    turns = np.round((k + 0.5 - z[regions.labels]) / nz)
    middles = (regions.runs[1] + regions.runs[2] + 1) / 2 - turns * box.halos.offset
    return np.array([circular_mean(middles, np.sin(math.pi / nx * lengths), nx), y, z])
