"""Identities that follow the droplets from step to step.

A droplet moves less than a cell in a step, so it overlaps its former self. Largest overlaps are matched
first: the largest piece of a break-up keeps the identity, and so does the largest partner of a merger.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyhst.diagnostics.bodies import BodyIntegrals, equivalent_diameters, rough_centres
from pyhst.grid import Array
from pyhst.grid.box import Box
from pyhst.grid.tagging import Integers, Regions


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
        # For each region that is no droplet, the identity that its liquid came from, or 0.
        self._specks: dict[int, int] = {}
        self._seeds = np.array(seeds, dtype=float).reshape(-1, 3).T / box.grid.spacing
        self._issued = 0

    def update(self, regions: Regions, liquid_fraction: Array, carried: bool = False) -> Regions:
        """Hand the identities on to the `regions` of a field. A second call changes nothing. Collective.

        If the flow has `carried` the last field to this one, no liquid is new, so every region has a parent.
        """
        if regions is self.regions:
            return regions
        earlier, self.droplets = self.droplets, {}
        parents: dict[int, int] = {}
        if self.regions is not None:
            overlaps = regions.overlaps(self.regions)
            free = dict(earlier)
            sources = self._specks | {region: lineage.identity for region, lineage in earlier.items()}
            for region, before in sorted(overlaps, key=lambda pair: (-overlaps[pair], pair)):
                if before in sources:
                    parents.setdefault(region, sources[before])
                if region not in self.droplets and before in free:
                    self.droplets[region] = free.pop(before)
            # Liquid in cells with a fraction under 1/2 may gather into a region that overlaps none.
            orphans = [region for region in range(len(regions)) if region not in parents]
            if carried and orphans:
                nearest = _nearest_sources(rough_centres(regions)[:, orphans], self.regions, sources)
                parents |= {
                    region: source or self._issued for region, source in zip(orphans, nearest, strict=True)
                }
        self.regions = regions

        # Crumbs of a few cells flicker about the threshold, and must not be born again each time.
        smallest = 2 ** len(self.box.grid.axes) if self._issued else 0
        newborn = [
            region
            for region, cells in enumerate(regions.cell_counts.tolist())
            if region not in self.droplets and cells > smallest
        ]
        if newborn:
            diameters = equivalent_diameters(regions, BodyIntegrals(regions, liquid_fraction).volume)
            for region in newborn if self._issued else self._in_seed_order(regions):
                self._issued += 1
                self.droplets[region] = Lineage(
                    self._issued, parents.get(region, 0), float(diameters[region])
                )
        specks = (region for region in range(len(regions)) if region not in self.droplets)
        self._specks = {region: parents.get(region, 0) for region in specks}
        return regions

    def stored(self) -> dict[str, NDArray[Any]]:
        """Each region is known by its first cell, which is the same on any number of ranks."""
        first_cells = np.empty(0, np.int64) if self.regions is None else self.regions.first_cells
        regions = sorted(self.droplets)
        lineages = [self.droplets[region] for region in regions]
        return {
            "identities_issued": np.array([self._issued], dtype=np.int64),
            "first_cell": first_cells[regions],
            "identity": np.array([lineage.identity for lineage in lineages], dtype=np.int64),
            "parent": np.array([lineage.parent for lineage in lineages], dtype=np.int64),
            "birth_diameter": np.array([lineage.birth_diameter for lineage in lineages], dtype=float),
            "speck_first_cell": first_cells[list(self._specks)],
            "speck_parent": np.array(list(self._specks.values()), dtype=np.int64),
        }

    def restore(self, stored: Mapping[str, NDArray[Any]], regions: Regions | None) -> None:
        """Take up `stored` again, on the regions that it was stored with. Collective."""
        self._issued = int(stored["identities_issued"][0])
        self.regions, self.droplets, self._specks = regions, {}, {}
        if regions is None:
            return
        columns = (stored[name].tolist() for name in ("identity", "parent", "birth_diameter"))
        for region, *lineage in zip(_regions_at(regions, stored["first_cell"]), *columns, strict=True):
            if region >= 0:
                self.droplets.setdefault(region, Lineage(*lineage))
        if "speck_parent" in stored:
            specks = _regions_at(regions, stored["speck_first_cell"])
            self._specks = dict(zip(specks, stored["speck_parent"].tolist(), strict=True))

    def _in_seed_order(self, regions: Regions) -> list[int]:
        seeded = regions.at(self._seeds)
        return list(dict.fromkeys([*seeded[seeded >= 0].tolist(), *range(len(regions))]))


def _regions_at(regions: Regions, cell_numbers: Integers) -> list[int]:
    """The nearest ones, as sharpening a smooth profile may move a region's first cell. Collective."""
    cells = np.array(np.unravel_index(cell_numbers, regions.grid.cells, order="F"))
    return list(regions.at(cells.astype(float) + 0.5).tolist())


def _nearest_sources(points: Array, regions: Regions, sources: Mapping[int, int]) -> list[int]:
    """For each point, the source of the nearest cell whose region has one, or else 0. Collective."""
    identities = np.array([sources.get(region, 0) for region in range(len(regions))], dtype=int)
    identities = identities[regions.labels]
    known = identities > 0
    (row, first, last), identities = regions.runs[:, known], identities[known]
    k, j = np.divmod(row, regions.grid.cells[1])
    middles, nearest = np.array([(first + last) / 2, j, k]) + 0.5, []
    for point in points.T:
        gaps = np.abs(regions.box.displacement(middles, point[:, None]))
        gaps[0] = np.maximum(gaps[0] - (last - first) / 2, 0)
        # Rounded, so that the lowest identity wins a tie on any number of ranks.
        squares = np.round((gaps**2).sum(axis=0), 6)
        least = squares.min(initial=np.inf)
        nearest.append((least, int(min(identities[squares == least], default=0))))
    return [min(each)[1] for each in zip(*regions.grid.communicator.allgather(nearest), strict=True)]
