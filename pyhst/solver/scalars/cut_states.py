"""The state of the smaller phase in a cut cell, which a field that a user sets does not give."""

import numpy as np

from pyhst.grid import Array
from pyhst.solver.elements import flat
from pyhst.solver.interface.band import Band

# The corner of a cell lies up to this many faces from a cell that its phase fills more than half.
PASSES = 3


def take_from_neighbours(band: Band, field: Array, sense: float, before: Array, other_before: Array) -> None:
    """In the band's cells, move a phase's field from `before` as far as it has in the nearest larger cells.

    Those are the cells that the phase fills more than half. A cell with none near keeps its value. The others
    lie between those neighbours and the other phase in their cell, or beyond by no more than they did before.
    """
    larger, given = sense * band.distance[band.own] > 0, flat(field)[band.cells - 1]
    sums = np.zeros((3, band.rows), order="F")
    sums[:, band.own] = larger, larger * given, larger * (given - before)
    band.spread(sums, PASSES)
    sums = sums[:, band.own]
    rows = np.flatnonzero(~larger & (sums[0] > 0))
    (around, change), earlier = sums[1:, rows] / sums[0, rows], before[rows]
    old = np.sort([around - change, other_before[rows]], axis=0)
    new = np.sort([around, given[rows]], axis=0)
    lowest, highest = new[0] + np.minimum(earlier - old[0], 0), new[1] + np.maximum(earlier - old[1], 0)
    flat(field)[band.cells[rows] - 1] = np.clip(earlier + change, lowest, highest)
