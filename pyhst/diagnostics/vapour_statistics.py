"""The p.d.f., the variance and the scalar dissipation of the vapour, over the mass of the gas."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from pyhst.diagnostics.films import Films, dissipation
from pyhst.grid import GHOSTS, Array, Grid

if TYPE_CHECKING:
    from pyhst.solver.droplets import Droplets

BINS = 64
# The bins of a uniform gas span this much.
LEAST_SPAN = 1e-9
# A cell with less gas than this does not widen the bins. Its mass counts in the nearest one.
SLIVER = 1e-3
# So many cells are taken at a time, or one plane.
BATCH = 2**13
Slab = tuple[slice, ...]


def measure_vapour(droplets: Droplets) -> dict[str, float | Array]:
    """Collective."""
    transport, fraction = droplets.transport, droplets.geometry.fraction
    grid, vapour, mass = transport.grid, transport.vapour, transport.gas.mass
    sums, ends = np.zeros(2), np.full(2, -np.inf)
    for slab in _slabs(grid):
        sums += mass[slab].sum(), (mass[slab] * vapour[slab]).sum()
        if (values := vapour[slab][fraction[slab] < 1 - SLIVER]).size:
            ends = np.maximum(ends, (-values.min(), values.max()))
    (total, content), ends = grid.communicator.sum(sums), grid.communicator.max(ends)
    mean, least, width = content / total, -ends[0], max(ends.sum(), LEAST_SPAN) / BINS

    sums = np.zeros(BINS + 2)
    for slab in _slabs(grid):
        values, weights = vapour[slab].ravel("F"), mass[slab].ravel("F")
        bins = np.clip((values - least) / width, 0, BINS - 1).astype(int)
        sums[:BINS] += np.bincount(bins, weights, BINS)
        sums[BINS:] += (weights * (values - mean) ** 2).sum(), _in_bulk(droplets, slab)
    sums[-1] += Films(droplets, transport.gas).dissipation / grid.cell_volume
    means = grid.communicator.sum(sums) / total
    return {
        "vapour_mean": float(mean),
        "vapour_variance": float(means[-2]),
        "scalar_dissipation": float(2 * means[-1]),
        "vapour_pdf": means[:BINS] / width,
        "vapour_pdf_edges": least + width * np.arange(BINS + 1),
    }


def _slabs(grid: Grid) -> Iterator[Slab]:
    (nx, ny, nz), planes = grid.shape, max(1, BATCH // (grid.shape[0] * grid.shape[1]))
    for first in range(0, nz, planes):
        ranges = (0, nx), (0, ny), (first, min(first + planes, nz))
        yield tuple(slice(GHOSTS + start, GHOSTS + stop) for start, stop in ranges)


def _in_bulk(droplets: Droplets, slab: Slab) -> float:
    """The sum of rho D |grad Y|^2 over the slab's upper faces between cells of gas, but for the band's."""
    transport, geometry, grid = droplets.transport, droplets.geometry, droplets.transport.grid
    wide = tuple(slice(cut.start, cut.stop + (axis in grid.axes)) for axis, cut in enumerate(slab))
    is_gas, in_band = geometry.fraction[wide] < 0.5, geometry.band.slots[wide] > 0
    states = np.array([field[wide].T for field in transport.gas.values]).T
    vapours, laws = transport.components.in_gas_columns, droplets.thermodynamics.laws[0]
    listed = laws.conductivities(states.reshape(-1, states.shape[-1], order="F"), 0.5 / grid.spacing**2)
    halves, values = listed.reshape(states.shape, order="F")[..., vapours], states[..., vapours]
    total = 0.0
    for axis in grid.axes:
        counts = [cut.stop - cut.start for cut in slab]
        counts[axis] -= bool(grid.bounding()[1, axis]) and slab[axis].stop == GHOSTS + grid.shape[axis]
        below = tuple(slice(count) for count in counts)
        above = tuple(slice(n == axis, count + (n == axis)) for n, count in enumerate(counts))
        is_open = is_gas[below] & is_gas[above] & ~(in_band[below] & in_band[above])
        conductances = (halves[below] + halves[above]) * is_open[..., None]
        total += dissipation(conductances, values[above] - values[below])
    return total
