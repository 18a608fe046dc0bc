"""Marks ghost cells that are out of date with NaN, so that a missing fill fails at once."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pyhst._core import build
from pyhst.grid.geometry import GHOSTS, Array
from pyhst.grid.halos import BOUNDED, Halos


class Poison:
    """It `acts` in the checked build, and does nothing in any other."""

    def __init__(self, halos: Halos) -> None:
        self.halos, self.grid = halos, halos.grid
        self.acts = bool(build.is_checked())
        self._images: tuple[NDArray[np.int32], float, NDArray[np.intp]] | None = None

    @cached_property
    def _marks(self) -> Array:
        return self.grid.zeros()

    def everywhere(self, *fields: Array) -> None:
        """For fields that have changed in the whole block."""
        for field in fields if self.acts else ():
            for axis in range(3):
                along = np.moveaxis(field, axis, 0)
                along[:GHOSTS] = along[-GHOSTS:] = np.nan

    def velocity(self, *components: Array) -> None:
        """The faces on a lower outflow side lie among the ghost cells, and keep their values."""
        for axis in self.grid.axes if self.acts else ():
            faces = np.moveaxis(components[axis], axis, 0)[GHOSTS - 1, GHOSTS:-GHOSTS, GHOSTS:-GHOSTS]
            kept = faces.copy()
            self.everywhere(components[axis])
            if self.grid.sides[axis][0] == "outflow" and self.grid.touches(axis, 0):
                faces[...] = kept

    def near(self, cells: NDArray[np.int32], *fields: Array) -> None:
        """For fields that have changed in `cells`, which are numbered from 1. Collective."""
        if not self.acts:
            return
        if self._images is None or self._images[0] is not cells or self._images[1] != self.halos.offset:
            marks = self._marks
            marks[...] = 0.0
            marks.reshape(-1, order="F")[cells - 1] = 1.0
            with self.grid.communicator.traffic.uncounted():
                self.halos.fill(marks, BOUNDED)
            self.grid.interior(marks)[...] = 0.0
            self._images = cells, self.halos.offset, np.flatnonzero(marks.ravel(order="F"))
        for field in fields:
            field.reshape(-1, order="F")[self._images[2]] = np.nan

    def scratch(self, values: Array) -> None:
        if self.acts:
            values[...] = np.nan
