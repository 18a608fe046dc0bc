"""The sizes and places of the regions, at no cost until they are asked for."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pyhst.diagnostics.bodies import mirror_images, rough_centres, sphere_diameters, symmetry_cuts
from pyhst.grid import GHOSTS, Array
from pyhst.grid.tagging import Regions
from pyhst.solver.interface.bodies import Bodies
from pyhst.solver.interface.surface import Surface


class RegionSizes:
    """It holds no field, so it still describes the regions once the liquid has moved on.

    Without their `surface`, only whole cells count. Each property is collective when it is first read.
    """

    def __init__(self, regions: Regions, surface: Surface | None = None) -> None:
        self.regions, self.grid = regions, regions.grid
        self._cut = None if surface is None else (surface.cells, surface.fractions)

    @cached_property
    def volumes(self) -> Array:
        """Of the parts in the box."""
        regions, grid = self.regions, self.grid
        cells = regions.cell_counts.astype(float)
        if self._cut is not None and isinstance(regions, Bodies):
            (elements, fractions), labels = self._cut, regions.surface_labels.copy()
            thin = np.array(np.unravel_index(elements[labels < 0] - 1, grid.padded_shape, order="F"))
            labels[labels < 0] = regions.finder()(thin + (np.array(grid.start)[:, None] - GHOSTS))
            beyond = np.bincount(labels + 1, fractions - (fractions > 0.5), len(regions) + 1)[1:]
            cells += grid.communicator.sum(beyond.astype(float))
        return np.asarray(cells * grid.cell_volume)

    @cached_property
    def images(self) -> Array:
        return mirror_images(self.regions)

    @cached_property
    def diameters(self) -> Array:
        return sphere_diameters(self.grid, self.volumes * self.images)

    @cached_property
    def centres(self) -> Array:
        """In cells, to a fraction of one."""
        centres = self.regions.box.wrap(rough_centres(self.regions))
        for axis, side, cut in symmetry_cuts(self.regions):
            centres[axis, cut] = side * self.grid.cells[axis]
        return centres

    @cached_property
    def at_outflow(self) -> NDArray[np.bool_]:
        regions = self.regions
        k, j = np.divmod(regions.runs[0], self.grid.cells[1])
        on_side = np.zeros(len(j), dtype=bool)
        for axis, side in np.ndindex(3, 2):
            if self.grid.sides[axis][side] == "outflow":
                on_side |= (regions.runs[1 + side], j, k)[axis] == side * (self.grid.cells[axis] - 1)
        return regions.total(on_side) > 0

    def position(self, region: int) -> tuple[float, float, float]:
        """In the case's units."""
        x, y, z = (self.centres[:, region] * self.grid.spacing).tolist()
        return x, y, z
