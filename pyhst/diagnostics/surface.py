"""This rank's part of the interface, cell by cell, and integrals over each droplet's."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from pyhst.diagnostics.reference_state import ratio
from pyhst.grid import GHOSTS, Array
from pyhst.grid.tagging import Integers
from pyhst.solver.elements import flat
from pyhst.solver.interface.surface import NORMAL

if TYPE_CHECKING:
    from pyhst.solver import Solver
    from pyhst.solver.droplets import Droplets

BATCH = 2**15
# What is averaged over the interface.
FIELDS = ("vapour_fraction", "liquid_temperature", "gas_temperature")


@dataclass(frozen=True)
class Patch:
    """Some cells of the interface, which lie along the last axis."""

    indices: Integers
    cells: Integers
    regions: Integers
    areas: Array
    distances: Array
    # Unit vectors into the gas.
    normals: Array

    def at_cells(self, field: Array) -> Array:
        return np.asarray(field[tuple(self.indices)])


def evaporation_rates(droplets: Droplets) -> Array:
    """What each body lost in the last step, per time, and then the liquid that lies near none. Collective."""
    balance, bodies, grid = droplets.balance, droplets.geometry.bodies, droplets.balance.grid
    cells = np.array(np.unravel_index(balance.evaporating - 1, grid.padded_shape, order="F"))
    labels = bodies.finder()(cells + (np.array(grid.start)[:, None] - GHOSTS)) % (len(bodies) + 1)
    rates = np.bincount(labels, flat(balance.evaporation)[balance.evaporating - 1], len(bodies) + 1)
    return grid.communicator.sum(rates.astype(float))


class SurfaceIntegrals:
    """Over the solver's surface, for each of its bodies. Collective."""

    def __init__(self, solver: Solver) -> None:
        droplets = solver.state.droplets
        assert droplets is not None and solver.droplets is not None
        self.grid, self._geometry = solver.grid, solver.droplets.geometry
        self._indices, self._areas = solver.interface_cells()
        regions = self._geometry.bodies
        self._find = regions.finder()
        sums = np.zeros((1 + len(FIELDS), len(regions)))
        # Without the energy equation, the gas keeps a temperature of its own.
        gas = droplets.interface_temperature if solver.case.physics.energy else droplets.gas_temperature
        fields = droplets.interface_vapour_fraction, droplets.interface_temperature, gas
        for patch in self.patches():
            sums[0] += np.bincount(patch.regions, patch.areas, len(regions))
            for row, field in zip(sums[1:], fields, strict=True):
                row += np.bincount(patch.regions, patch.areas * patch.at_cells(field), len(regions))
        sums = self.grid.communicator.sum(sums)
        self.area: Array = sums[0]
        self.integrals: dict[str, Array] = dict(zip(FIELDS, sums[1:], strict=True))

    def mean(self, name: str, region: int | None = None) -> float:
        """Of one of FIELDS, over one region's interface or over all."""
        which = slice(None) if region is None else region
        return ratio(self.integrals[name][which].sum(), self.area[which].sum())

    def patches(self) -> Iterator[Patch]:
        """The cells that belong to a region, in batches of a bounded size. There is at least one batch."""
        shift = np.array(self.grid.start)[:, None] - GHOSTS
        for start in range(0, max(1, len(self._areas)), BATCH):
            batch = slice(start, start + BATCH)
            indices = np.array([index[batch] for index in self._indices], dtype=np.int64)
            regions = self._find(indices + shift)
            known = regions >= 0
            indices, rows = indices[:, known], self._geometry.surface.rows[batch][known]
            fall = -self._geometry.surface.planes[NORMAL, rows]
            normals = fall / np.maximum(np.linalg.norm(fall, axis=0), 1e-12)
            areas, distances = self._areas[batch][known], self._geometry.band.distance[rows]
            yield Patch(indices, indices + shift, regions[known], areas, distances, normals)
