"""Surface tension, as a force that adds up to nothing on each body of liquid."""

from collections.abc import Sequence

import numpy as np

from pyhst._core import curvature, surface_tension
from pyhst.grid import BOUNDED, GHOSTS, Array
from pyhst.grid.box import Box
from pyhst.grid.tagging import Regions, cells_of
from pyhst.solver.elements import flat
from pyhst.solver.interface.crossings import COLD_SWEEPS, WARM_SWEEPS, Crossings
from pyhst.solver.interface.geometry import Geometry

# A body holds the cells above this distance, which are all that the interface can cut.
BODY_DISTANCE = -1.0


class SurfaceTension:
    """sigma (curvature - mean - tilt.n) grad(fraction), with a mean and a tilt for each body.

    The mean's force is a gradient, and is left out of the stored pressure, which then has no Laplace jump to
    extrapolate or shift. The integral of curvature n over a closed surface vanishes, so the measured curvature's
    part along n, the tilt, is all error. It would push the droplet as a whole.
    """

    def __init__(self, geometry: Geometry, curvature: Array, coefficient: float) -> None:
        self.geometry, self.grid, self.halos = geometry, geometry.grid, geometry.halos
        self.curvature, self.coefficient = curvature, coefficient
        self._box, self._bounding = Box(self.halos), self.grid.bounding()
        self.find_bodies()

    def measure(self, crossings: Crossings, afresh: bool = False) -> None:
        """The curvature next to the interface, carried along the normal through the band."""
        grid, geometry = self.grid, self.geometry
        cells, values = np.empty_like(geometry.band), np.empty(len(geometry.band))
        count = curvature.measure_curvature(
            grid.block, geometry.band, geometry.fraction, geometry.distance, cells, values
        )
        cells, values = cells[:count] - 1, values[:count] / grid.spacing
        for sweep in range(1 + (COLD_SWEEPS if afresh else WARM_SWEEPS)):
            if sweep:
                crossings.extend(self.curvature)
            flat(self.curvature)[cells] = values
            self.halos.fill(self.curvature, BOUNDED, 1)
        self.find_bodies()

    def find_bodies(self) -> None:
        grid, surface = self.grid, (self.geometry.fraction, self.geometry.distance, self.curvature)
        self._bodies = bodies = Regions(self._box, self.geometry.distance, BODY_DISTANCE)
        self._runs = bodies.starts(), bodies.lengths, bodies.labels
        sums = np.zeros((20, len(bodies) + 1), order="F")
        surface_tension.sum_over_bodies(grid.block, *self._runs, self._bounding, *surface, sums)
        sums = grid.communicator.sum(sums.T)
        area, bending, normal, pull, spread, contact = np.split(sums, [1, 2, 5, 8, 17], axis=1)
        means = bending / np.maximum(area, 1e-30)
        # A side of the box that the surface touches takes up the force along its axis.
        free = contact == 0
        matrices = spread.reshape(-1, 3, 3) * free[:, None, :] * free[:, :, None] + 1e-9 * np.eye(3)
        tilts = np.linalg.solve(matrices, (free * (pull - means * normal))[..., None])
        self._means, self._tilts = means[:, 0].copy(), np.asfortranarray(tilts[..., 0].T)

    def accelerate(self, velocity: Sequence[Array], density: Array, dt: float, scratch: Array) -> None:
        block, band, shape = (
            self.grid.block,
            self.geometry.band,
            (self.geometry.fraction, self.geometry.distance),
        )
        surface = *shape, self.curvature, self._means, self._tilts
        scratch[:, :, GHOSTS] = scratch[:, :, -GHOSTS - 1] = 0.0
        surface_tension.find_excess_curvature(block, band, *self._runs, *surface, scratch)
        self.halos.fill(scratch, BOUNDED, 1)
        factor = self.coefficient * dt / self.grid.spacing
        surface_tension.add_surface_tension(block, band, *velocity, *shape, scratch, density, factor)

    def laplace_pressure(self, planes: range) -> Array:
        """What the stored pressure leaves out, in local `planes`. Not collective."""
        grid, bodies = self.grid, self._bodies
        pressure = np.zeros((*grid.shape[:2], len(planes)), order="F")
        plane_of_run = bodies.runs[0] // grid.cells[1] - grid.start[2]
        for index, plane in enumerate(planes):
            runs = slice(*np.searchsorted(plane_of_run, [plane, plane + 1]))
            i, j, _ = np.hstack(list(cells_of(grid, bodies.runs[:, runs])))
            means = np.repeat(self._means[bodies.labels[runs]], bodies.lengths[runs])
            pressure[i, j - grid.start[1], index] = means
        return np.asarray(self.coefficient * pressure * grid.interior(self.geometry.fraction)[:, :, planes])
