"""Constant extrapolation of a value of the interface through the band, along the normal."""

import numpy as np

from pyhst._core import extension
from pyhst.grid import Array
from pyhst.solver.interface.geometry import Geometry

# Sweeps of an extension in a step, which starts from the last step's values, and in an initial state.
WARM_SWEEPS, COLD_SWEEPS = 2, 8


class Extension:
    """The upwind stencils of the band's cells, for one position of the interface."""

    def __init__(self, geometry: Geometry) -> None:
        listed = geometry.band
        targets = np.empty(len(listed), dtype=np.int32)
        steps = np.empty((3, len(listed)), dtype=np.int32, order="F")
        weights = np.empty((3, len(listed)), order="F")
        front, back = extension.list_stencils(
            geometry.grid.block, listed, geometry.distance, targets, steps, weights
        )
        self._stencils = [
            (targets[rows], steps[:, rows], weights[:, rows])
            for rows in (slice(front), slice(len(listed) - back, None))
        ]

    def sweep(self, field: Array) -> None:
        """Carry the values one cell farther, to both sides."""
        for stencil in self._stencils:
            extension.extend(*stencil, field)
