"""An x-z plane of the fields, thinned to a bounded size, for pictures."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from pyhst.grid import GHOSTS, Array

if TYPE_CHECKING:
    from pyhst.solver import Solver

MOST_POINTS = 256
SCALARS = ("liquid_fraction", "temperature", "vapour_fraction")


def take_slices(solver: Solver, j: int) -> dict[str, float | Array]:
    """The plane of the cells `j` of the box, at cell centres. Collective."""
    grid, state = solver.grid, solver.state
    x, y, z = grid.coordinates(local=False)
    stride = math.ceil(max(len(x), len(z)) / MOST_POINTS)
    columns, levels = np.arange(0, len(x), stride), np.arange(0, len(z), stride)
    scalars = [name for name in SCALARS if state.released and name in solver.field_names]
    planes = np.zeros((3 + len(scalars), len(columns), len(levels)))

    row, heights = j - grid.start[1], levels - grid.start[2]
    if 0 <= row < grid.shape[1]:
        own = np.flatnonzero((heights >= 0) & (heights < grid.shape[2]))
        upper = np.array(np.meshgrid(columns, [row], heights[own], indexing="ij"))[:, :, 0] + GHOSTS
        for axis, component in enumerate(state.velocity):
            lower = upper - np.eye(3, dtype=int)[:, axis, None, None]
            planes[axis][:, own] = (component[tuple(upper)] + component[tuple(lower)]) / 2
        for plane, name in zip(planes[3:], scalars, strict=True):
            for level, k in zip(own, heights[own], strict=True):
                plane[:, level] = solver.field(name, slice(k, k + 1))[::stride, row, 0]
    names = [f"slice_{name}" for name in ("u", "v", "w", *scalars)]
    fields = dict(zip(names, grid.communicator.sum(planes), strict=True))
    return {"slice_x": x[columns], "slice_y": float(y[j]), "slice_z": z[levels], **fields}
