"""A point that condenses vapour takes it from each cell in proportion to what that cell holds.

A kernel alone takes w J from a cell of the weight w, however dry that is. So the point also stirs a mass
mu = J/Y of its gas, where Y is the kernel's mean: each cell gives up w mu of its own gas, and gets as much of
the mean. Together, the cell loses w mu Y_cell. No mass moves, and the sums of the enthalpy and the vapours
stay as they are.
"""

import numpy as np

from pyhst.grid import GHOSTS, Array
from pyhst.solver.elements import pick, put
from pyhst.solver.points.cloud import Fluid
from pyhst.solver.points.contents import add_contents, cell_contents
from pyhst.solver.points.footprints import Footprints
from pyhst.solver.scalars.phases import HEAT
from pyhst.solver.workspace import Workspace


def stir(workspace: Workspace, footprints: Footprints, condensed: Array, fluid: Fluid) -> None:
    """Before the points take these masses, as [point, vapour] and over a cell's volume. Collective."""
    grid, gas, laws, fraction = workspace.grid, fluid.gas, fluid.laws[0], fluid.geometry.fraction
    count = HEAT + 1 + condensed.shape[1]
    sums, _ = footprints.gather(fraction, gas.fields, count)
    vapours = sums[:, HEAT + 1 :]
    # Over the sum of the kernel's weights.
    stirred = (condensed / np.where(vapours > 0, vapours, np.inf)).max(axis=1, keepdims=True)
    with workspace.lend():
        fields = workspace.fields(count + 1)
        fields.whole[...] = 0.0
        footprints.spread(stirred, fraction, fields)
        own = np.array(np.nonzero(grid.interior(fields[0])))
        cells = (grid.strides @ (own + GHOSTS) + 1).astype(np.int32)
        held, given = cell_contents(gas, laws, cells), pick(fields[0], cells)[:, None]
        specific = held[:, :count] / held[:, -1:]
        # No cell gives more gas than it has.
        parts = np.minimum(held[:, -1:] / given, 1)
        for field, values in zip(
            fields, (parts * np.column_stack([specific, np.ones(len(cells))])).T, strict=True
        ):
            put(field, cells, values)
        sums, _ = footprints.gather(fraction, fields, count + 1)
        means = sums[:, :-1] / np.where(sums[:, -1:] > 0, sums[:, -1:], 1)
        footprints.spread(stirred * means, fraction, fields)
        gained = np.zeros_like(held)
        received = np.array([pick(fields[column], cells) for column in range(count)]).T
        gained[:, :count] = parts * (received - given * specific)
    add_contents(gas, laws, cells, gained)
