"""What the band's step leaves in cells with too little mass, and their neighbours take up.

The iteration does not converge among slivers, so one may receive more than it can hold, or give more of a
species than it has. Both remedies pass contents through faces, and conserve species and enthalpy.
"""

import numpy as np

from pyhst.grid import Array
from pyhst.solver.interface.band import Band
from pyhst.solver.scalars.phases import FAINT, HEAT
from pyhst.solver.thermodynamics.laws import Laws

# A cell may drop this part of a full one's mass of a component.
LEAST_UNHELD = 1e-8
# A fraction that lies no farther out of its bounds is round-off.
TOLERANCE = 1e-10
# A debt that the neighbours cannot pay is shared with them, and reaches one cell farther in each pass.
MOST_PASSES = 64
# A debt of more than this part of a full cell is a fault, which is left for the run's warnings to show.
MOST_DEBT = 0.05
# So is one of more than this part of the mass around it, which would only spoil the neighbours.
MOST_SHARE = 0.25


def spread_unheld(band: Band, laws: Laws, mass: Array, deferred: Array) -> Array:
    """Share out by mass what the cells could not hold of their `deferred` contents (Chern and Colella 1987).

    Returns the gains as [row, scalar]. Collective.
    """
    unheld = np.abs(deferred[: band.own.stop, laws.component_columns]).sum(axis=1)
    rows, rates = np.flatnonzero(unheld > LEAST_UNHELD * laws.typical_density), np.zeros(deferred.shape)
    around = mass[rows] + mass[band.neighbours[:, rows]].sum(axis=0)
    # A pocket that has all but closed takes no more of a component than a part of its mass.
    rates[rows] = deferred[rows] / np.maximum(around, unheld[rows] / MOST_SHARE)[:, None]
    band.share(rates)
    rows = np.flatnonzero(rates.any(axis=1))
    np.add.at(rates, band.neighbours[:, rows], rates[rows])
    return np.asfortranarray(mass[:, None] * rates)


def repay_debts(band: Band, laws: Laws, mass: Array, state: Array, enthalpies: Array) -> Array:
    """A cell takes back a species that it owes, for as much of its mixture (Shashkov and Wendroff 2004).

    `enthalpies` are those of `Laws` for the `state`. Returns one pass's gains, as [row, scalar]. Collective.
    """
    columns, faint = laws.component_columns, FAINT * laws.typical_density
    # The inert gas, or the liquid's carrier, comes last.
    contents = mass[:, None] * np.column_stack([state[:, columns], 1 - state[:, columns].sum(axis=1)])
    held, rates = np.maximum(contents, 0), np.zeros((band.rows, 2, contents.shape[1]))
    owed, least = -contents[: band.own.stop].min(axis=1), TOLERANCE * np.maximum(mass[: band.own.stop], faint)
    rows = np.flatnonzero((owed > least) & (owed < MOST_DEBT * laws.typical_density))
    rows = rows[owed[rows] < MOST_SHARE * (mass[rows] + mass[band.neighbours[:, rows]].sum(axis=0))]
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
    # The species pass nearer the lighter cell's temperature, so that both cells' change alike.
    own, weights = enthalpies[rows, columns], mass[rows] / (mass[rows] + mass[near])
    on_faces = own + weights[..., None] * (enthalpies[near, columns] - own)
    passed[..., HEAT] = (passed[..., columns] * on_faces).sum(axis=2)
    gains = np.zeros(state.shape, order="F")
    gains[rows] = passed.sum(axis=0)
    np.subtract.at(gains, near, passed)
    return gains
