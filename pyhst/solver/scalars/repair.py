"""Mass fractions that the band's step has left out of bounds, after Shashkov and Wendroff (2004).

The iteration does not converge among slivers, so one may give more of a species than it holds. It takes that
back through its faces, in exchange for as much of its own mixture. Species and enthalpy are conserved.
"""

import numpy as np

from pyhst.grid import Array
from pyhst.solver.interface.band import Band
from pyhst.solver.scalars.phases import HEAT
from pyhst.solver.thermodynamics.laws import Laws

# A fraction that lies no farther out of its bounds is round-off.
TOLERANCE = 1e-10
# A debt that the neighbours cannot pay is shared with them, and reaches one cell farther in each pass.
MOST_PASSES = 8
# A debt of more than this part of a full cell is a fault, which is left for the run's warnings to show.
MOST_DEBT = 0.01


def repay_debts(band: Band, laws: Laws, state: Array, mass: Array, faint: float) -> Array:
    """The contents that one pass brings to the rows, as [row, scalar]. Collective.

    A cell with less than the `faint` mass shows only that part of its own state.
    """
    columns, mass = slice(HEAT + 1, HEAT + 1 + laws.constants.components), np.maximum(mass, 0)
    # The inert gas, or the liquid's carrier, comes last.
    contents = mass[:, None] * np.column_stack([state[:, columns], 1 - state[:, columns].sum(axis=1)])
    held, rates = np.maximum(contents, 0), np.zeros((band.rows, 2, contents.shape[1]))
    owed, least = -contents[: band.own.stop].min(axis=1), TOLERANCE * np.maximum(mass[: band.own.stop], faint)
    rows = np.flatnonzero((owed > least) & (owed < MOST_DEBT * laws.typical_density))
    near, debts = band.neighbours[:, rows], held[rows] - contents[rows]
    offered = held[near].sum(axis=0)
    paid = np.minimum(debts, offered)
    # Per unit of what a neighbour holds of the species, and per unit of its mass.
    rates[rows, 0] = paid / np.where(offered > 0, offered, 1)
    rates[rows, 1] = (debts - paid) / (mass[rows] + mass[near].sum(axis=0))[:, None]
    band.share(rates)

    rows = np.flatnonzero(rates.any(axis=(1, 2)))
    near, mixtures = band.neighbours[:, rows], held[rows] / held[rows].sum(axis=1, keepdims=True)
    taken = rates[rows, 0] * held[near] + rates[rows, 1] * mass[near, None]
    passed = np.zeros((*near.shape, state.shape[1]))
    passed[..., columns] = (taken - taken.sum(axis=2, keepdims=True) * mixtures)[..., :-1]
    # The species pass at the debtor's temperature, since it may have almost no mass.
    enthalpies = np.empty((len(rows), state.shape[1]), order="F")
    laws.enthalpies(np.asfortranarray(state[rows]), enthalpies)
    passed[..., HEAT] = (passed[..., columns] * enthalpies[:, columns]).sum(axis=2)
    gains = np.zeros(state.shape, order="F")
    gains[rows] = passed.sum(axis=0)
    np.subtract.at(gains, near, passed)
    return gains
