"""Points of a box with periodic, shear-periodic and mirror sides, and the values of fields at them.

Points are arrays of shape (3, n) in cells, so that the centre of cell i is at i + 1/2.
"""

from collections.abc import Sequence

import numpy as np

from pyhst._core import interpolation as kernels
from pyhst.grid import GHOSTS, Array, Halos


class Box:
    def __init__(self, halos: Halos) -> None:
        self.halos, self.grid = halos, halos.grid
        self.periodic = [sides[0] == "periodic" for sides in self.grid.sides]

    def wrap(self, points: Array, lowest: float = 0.0) -> Array:
        """The periodic images that lie from `lowest` to `lowest + 1` box lengths along each axis."""
        images = points.astype(float)
        for axis in (2, 1, 0):
            if self.periodic[axis]:
                turns = np.floor(images[axis] / self.grid.cells[axis] - lowest)
                images[axis] -= turns * self.grid.cells[axis]
                if axis == 2:
                    images[0] -= turns * self.halos.offset
        return images

    def displacement(self, points: Array, origins: Array) -> Array:
        """From each origin to the nearest image of its point."""
        return self.wrap(points - origins, lowest=-0.5)

    def sample(self, points: Array, scalars: Sequence[Array], velocity: Sequence[Array] = ()) -> Array:
        """The scalars, then the velocity components, at points that all ranks share. Collective.

        Beyond a symmetry plane they take their mirror values, and beyond a wall or an outflow side NaN.
        """
        grid = self.grid
        images, signs = self.wrap(points), np.ones_like(points)
        inside, own = np.ones((2, points.shape[1]), dtype=bool)
        for axis, length in enumerate(grid.cells):
            along = images[axis]
            for side, name in enumerate(grid.sides[axis]):
                if name == "symmetry":
                    beyond = along > length if side else along < 0
                    along[beyond] = 2 * side * length - along[beyond]
                    signs[axis, beyond] *= -1
            if not self.periodic[axis]:
                inside &= (along >= 0) & (along <= length)
            cell = np.clip(np.floor(along), 0, length - 1) - grid.start[axis]
            own &= (cell >= 0) & (cell < grid.shape[axis])
        own &= inside

        local = images[:, own] + (GHOSTS - 0.5 - np.array(grid.start)[:, None])
        values = np.zeros((len(scalars) + len(velocity), points.shape[1]))
        values[: len(scalars), own] = interpolate(scalars, local)
        for axis, component in enumerate(velocity):
            on_faces = local - 0.5 * np.eye(3)[:, axis, None]
            values[len(scalars) + axis, own] = signs[axis, own] * interpolate([component], on_faces)[0]
        values = grid.communicator.sum(values)
        values[:, ~inside] = np.nan
        return values


def interpolate(fields: Sequence[Array], indices: Array) -> Array:
    """Trilinear values of padded fields at fractional indices."""
    values = np.empty((len(fields), indices.shape[1]))
    for row, field in zip(values, fields, strict=True):
        kernels.interpolate(field, np.asfortranarray(indices), row)
    return values
