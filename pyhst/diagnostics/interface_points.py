"""A bounded, even sample of the interface, the same on any number of ranks and in a mirror image."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pyhst.diagnostics.census import Census
from pyhst.diagnostics.reference_state import ratio
from pyhst.diagnostics.surface import Patch
from pyhst.grid import Array, Grid
from pyhst.grid.tagging import Integers

MOST_POINTS = 4000


@dataclass(frozen=True)
class InterfacePoints:
    """Points along the last axis. Positions are in cells, and normals point into the gas."""

    positions: Array
    normals: Array
    mass_flux: Array
    curvature: Array
    regions: Integers
    # The area that each stands for, in proportion to the others.
    weights: Array


def sample_interface(census: Census) -> InterfacePoints:
    """The cells of a shell one cell thick, each standing for one cell face of area, thinned at random."""
    # The shell is off centre, so that round-off does not decide about an interface on a cell face.
    return _sample(census, lambda patch: np.where(np.abs(patch.distances - 0.01) < 0.5, 1.0, 0.0))


def sample_cut_cells(census: Census) -> InterfacePoints:
    """The cut cells, each with its own area, so that means over them vary smoothly as the interface moves."""
    return _sample(census, lambda patch: patch.areas)


def _sample(census: Census, weigh: Callable[[Patch], Array]) -> InterfacePoints:
    grid, fields = census.solver.grid, census.fields
    faces = census.surface.area.sum() / grid.spacing ** (len(grid.axes) - 1)
    parts = []
    for patch in census.surface.patches():
        lots, weights = _lots(grid, patch.cells), weigh(patch)
        chosen = (weights > 0) & (lots * faces < 1.2 * MOST_POINTS)
        positions = patch.cells + 0.5 + patch.distances * patch.normals
        values = patch.at_cells(fields.mass_flux), patch.at_cells(fields.curvature), patch.regions
        numbers = np.ravel_multi_index(tuple(patch.cells), grid.cells)
        parts.append(np.vstack([lots, positions, patch.normals, *values, weights, numbers])[:, chosen])
    table = np.hstack(grid.communicator.allgather(np.hstack(parts)))
    table = table[:, np.lexsort((table[-1], table[0]))]
    if table.shape[1] > MOST_POINTS:
        table = table[:, table[0] < table[0, MOST_POINTS]]
    return InterfacePoints(table[1:4], table[4:7], table[7], table[8], table[9].astype(np.int64), table[10])


def describe_points(census: Census, points: InterfacePoints) -> dict[str, float | Array | Integers]:
    identities = np.zeros(len(census.regions), dtype=np.int64)
    for region, lineage in census.lineages.items():
        identities[region] = lineage.identity
    return {
        "interface_points": points.positions.T * census.solver.grid.spacing,
        "interface_normals": points.normals.T,
        "interface_mass_flux": points.mass_flux,
        "interface_curvature": points.curvature,
        "interface_identity": identities[points.regions],
        "interface_point_area": ratio(census.surface.area.sum(), len(points.regions)),
    }


def _lots(grid: Grid, cells: Integers) -> Array:
    """A number in [0, 1) for each cell and its mirror images, spread evenly by Fibonacci hashing."""
    folded = np.minimum(cells, np.array(grid.cells)[:, None] - 1 - cells)
    numbers = np.ravel_multi_index(tuple(folded), grid.cells)
    golden = np.uint64(0x9E3779B97F4A7C15)
    mixed = (numbers.astype(np.uint64) + np.uint64(1)) * golden
    return np.asarray((mixed ^ (mixed >> np.uint64(32))) * golden / 2.0**64)
