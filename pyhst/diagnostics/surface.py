"""This rank's part of the interface, cell by cell, and integrals over it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from pyhst.diagnostics.reference_state import ratio
from pyhst.grid import GHOSTS, Array
from pyhst.grid.tagging import Integers, Regions

if TYPE_CHECKING:
    from pyhst.solver import Solver

BATCH = 2**15
# What is averaged over the interface.
FIELDS = ("mass_flux", "vapour_fraction", "liquid_temperature", "gas_temperature")


@dataclass(frozen=True)
class Patch:
    """Some cells of the band about the interface, which lie along the last axis."""

    indices: Integers
    cells: Integers
    regions: Integers
    areas: Array
    distances: Array
    # Unit vectors into the gas.
    normals: Array

    def at_cells(self, field: Array) -> Array:
        return np.asarray(field[tuple(self.indices)])


class Surface:
    """The interface of each region. Collective."""

    def __init__(self, solver: Solver, regions: Regions) -> None:
        droplets = solver.state.droplets
        assert droplets is not None
        self.grid, self._distance = solver.grid, droplets.distance
        self._indices, self._areas = solver.interface_cells()
        self._find = regions.finder()
        sums = np.zeros((1 + len(FIELDS), len(regions)))
        # Without the energy equation, the gas keeps a temperature of its own.
        gas = droplets.interface_temperature if solver.case.physics.energy else droplets.gas_temperature
        fields = droplets.mass_flux, droplets.interface_vapour_fraction, droplets.interface_temperature, gas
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
            indices = indices[:, known]
            steps = np.eye(3, dtype=int)[:, :, None]
            fall = np.array(
                [
                    self._distance[tuple(indices - step)] - self._distance[tuple(indices + step)]
                    for step in steps
                ]
            )
            normals = fall / np.maximum(np.linalg.norm(fall, axis=0), 1e-12)
            areas, distances = self._areas[batch][known], self._distance[tuple(indices)]
            yield Patch(indices, indices + shift, regions[known], areas, distances, normals)
