"""Identities that follow the droplets from step to step.

A droplet moves less than a cell in a step, so it overlaps its former self. Largest overlaps are matched
first: the largest piece of a break-up keeps the identity, and so does the largest partner of a merger.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyhst.diagnostics.bodies import Bodies, equivalent_diameters
from pyhst.grid import Array
from pyhst.grid.box import Box
from pyhst.grid.tagging import Regions


@dataclass(frozen=True)
class Lineage:
    identity: int
    parent: int
    birth_diameter: float


class Tracker:
    """`regions` as last tagged, and `droplets`, the lineage of each region that counts as a droplet."""

    def __init__(self, box: Box, seeds: Sequence[Sequence[float]] = ()) -> None:
        """The droplets first found at the points `seeds` are numbered in their order."""
        self.box = box
        self.regions: Regions | None = None
        self.droplets: dict[int, Lineage] = {}
        self._seeds = np.array(seeds, dtype=float).reshape(-1, 3).T / box.grid.spacing
        self._issued = 0

    def update(self, liquid_fraction: Array) -> Regions:
        """Tag the field and hand the identities on. A second call changes nothing. Collective."""
        regions, earlier = Regions(self.box, liquid_fraction), self.droplets
        self.droplets = {}
        parents: dict[int, int] = {}
        if self.regions is not None:
            overlaps = regions.overlaps(self.regions)
            free = dict(earlier)
            for region, before in sorted(overlaps, key=lambda pair: (-overlaps[pair], pair)):
                if before in earlier:
                    parents.setdefault(region, earlier[before].identity)
                if region not in self.droplets and before in free:
                    self.droplets[region] = free.pop(before)
        self.regions = regions

        # Crumbs of a few cells flicker about the threshold, and must not be born again each time.
        smallest = 2 ** len(self.box.grid.axes) if self._issued else 0
        newborn = [
            region
            for region, cells in enumerate(regions.cell_counts.tolist())
            if region not in self.droplets and cells > smallest
        ]
        if newborn:
            diameters = equivalent_diameters(regions, Bodies(regions, liquid_fraction).volume)
            for region in newborn if self._issued else self._in_seed_order(regions):
                self._issued += 1
                self.droplets[region] = Lineage(
                    self._issued, parents.get(region, 0), float(diameters[region])
                )
        return regions

    def stored(self) -> dict[str, NDArray[Any]]:
        """Each droplet is known by its first cell, which is the same on any number of ranks."""
        first_cells = np.empty(0, np.int64) if self.regions is None else self.regions.first_cells
        regions = sorted(self.droplets)
        lineages = [self.droplets[region] for region in regions]
        return {
            "identities_issued": np.array([self._issued], dtype=np.int64),
            "first_cell": first_cells[regions],
            "identity": np.array([lineage.identity for lineage in lineages], dtype=np.int64),
            "parent": np.array([lineage.parent for lineage in lineages], dtype=np.int64),
            "birth_diameter": np.array([lineage.birth_diameter for lineage in lineages], dtype=float),
        }

    def restore(self, stored: Mapping[str, NDArray[Any]], liquid_fraction: Array | None) -> None:
        """Take up `stored` again, on the field that it was stored with. Collective."""
        self._issued = int(stored["identities_issued"][0])
        self.regions, self.droplets = None, {}
        if liquid_fraction is None:
            return
        self.regions = Regions(self.box, liquid_fraction)
        # The nearest region, as sharpening a smooth profile may move a first cell.
        first_cells = np.array(np.unravel_index(stored["first_cell"], self.box.grid.cells, order="F"))
        columns = (stored[name].tolist() for name in ("identity", "parent", "birth_diameter"))
        for region, *lineage in zip(
            self.regions.at(first_cells.astype(float) + 0.5).tolist(), *columns, strict=True
        ):
            if region >= 0:
                self.droplets.setdefault(region, Lineage(*lineage))

    def _in_seed_order(self, regions: Regions) -> list[int]:
        seeded = regions.at(self._seeds)
        return list(dict.fromkeys([*seeded[seeded >= 0].tolist(), *range(len(regions))]))
