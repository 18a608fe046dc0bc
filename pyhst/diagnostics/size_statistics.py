"""The sizes of all droplets, resolved and points."""

import math
from typing import NamedTuple

import numpy as np

from pyhst.diagnostics.reference_state import ratio
from pyhst.grid import Array, Grid

# The edges of the bins are the same powers of ten in every analysis and every run.
BINS_PER_DECADE = 20
# Keeps round-off from choosing the bin of a round diameter.
NUDGE = 1e-3


class Sizes(NamedTuple):
    """A droplet on a symmetry plane counts by the share of it that lies in the box."""

    diameters: Array = np.empty(0)
    shares: Array = np.empty(0)

    def moments(self) -> Array:
        diameters, shares = self
        squares = shares * diameters * diameters
        return np.array([each.sum() for each in (shares, shares * diameters, squares, squares * diameters)])


class SizeStatistics:
    """Of all `resolved` droplets and this rank's `points`. Collective."""

    def __init__(self, grid: Grid, resolved: Sizes, points: Sizes) -> None:
        self.grid, self.resolved, self.points = grid, resolved, points
        self._moments = resolved.moments() + grid.communicator.sum(points.moments())

    @property
    def sauter_diameter(self) -> float:
        """That of the sphere, or circle, with the droplets' ratio of volume to area if they were round."""
        dimensions = len(self.grid.axes)
        return ratio(self._moments[dimensions], self._moments[dimensions - 1])

    def analysis(self) -> dict[str, float | Array]:
        if not self._moments[0]:
            return {}
        communicator, dimensions = self.grid.communicator, len(self.grid.axes)
        diameters = np.concatenate([self.resolved.diameters, self.points.diameters])
        bins = np.floor(BINS_PER_DECADE * np.log10(diameters) + NUDGE)
        ends = communicator.max(np.array([(-bins).max(initial=-np.inf), bins.max(initial=-np.inf)]))
        first, count, is_point = -ends[0], int(ends.sum()) + 1, np.arange(len(bins)) >= len(self.resolved[0])
        # Every rank has the resolved droplets.
        numbers = np.concatenate([self.resolved.shares * (communicator.rank == 0), self.points.shares])
        weights = numbers, numbers * is_point, numbers * math.pi / (2 * dimensions) * diameters**dimensions
        places = (bins - first).astype(int)
        sums = communicator.sum(np.array([np.bincount(places, each, count) for each in weights], dtype=float))
        return {
            "sauter_diameter": self.sauter_diameter,
            "mean_diameter": ratio(self._moments[1], self._moments[0]),
            "size_edges": 10 ** ((first + np.arange(count + 1) - NUDGE) / BINS_PER_DECADE),
            **dict(zip(("size_counts", "size_point_counts", "size_volumes"), sums, strict=True)),
        }
