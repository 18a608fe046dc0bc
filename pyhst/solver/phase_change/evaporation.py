"""The account of evaporated mass: what the gas receives in one step, the liquid loses in the next."""

import math

import numpy as np

from pyhst._core import recession
from pyhst.solver.interface.crossings import Crossings
from pyhst.solver.phase_change.scalars import InterfaceState
from pyhst.solver.phase_change.thermodynamics import Thermodynamics

# The time for the vapour layer to outgrow the grid, in units of spacing^2/D.
START_UP = 2.0
# The pinning goes from 1 to 0 for a surplus of the vapour in a layer this many cells thick.
SURPLUS_LAYER = 0.25


class Evaporation:
    """Sums up the crossings' fluxes, and moves the interface back by just that mass."""

    def __init__(self, thermodynamics: Thermodynamics) -> None:
        self.thermodynamics = thermodynamics
        self.state, self.fields, self.grid = thermodynamics.state, thermodynamics.fields, thermodynamics.grid
        self._area = 0.0

    def start(self, diffusivity: float) -> None:
        if self.thermodynamics.tables.saturation and diffusivity:
            self.state.start_up_left = START_UP * self.grid.spacing**2 / diffusivity

    def book(self, crossings: Crossings, found: InterfaceState, dt: float) -> None:
        """Note the means and totals of the interface after a step of `dt`."""
        state = self.state
        local = [
            crossings.area.sum(),
            (crossings.area * found.temperature).sum(),
            (crossings.area * found.vapour_fraction).sum(),
            (crossings.share * found.mass_flux).sum() * self.grid.cell_volume / self.grid.spacing,
            found.remnant_rate,
        ]
        area, temperature, vapour, rate, remnant_rate = self.grid.communicator.sum(np.array(local)).tolist()
        self._area = area
        state.interface_temperature = temperature / area if area else math.nan
        state.interface_vapour_fraction = vapour / area if area else math.nan
        state.evaporation_rate, state.evaporation_time = rate + remnant_rate, dt
        state.evaporated = state.evaporated + rate * dt if area else 0.0

    def settle_start_up(self, surplus: float, dt: float) -> None:
        """A vapour layer thinner than the grid fills by more than the crossings' flux, above all if it moves.

        Until it has grown, the liquid loses what the gas has really gained.
        """
        state = self.state
        if state.start_up_left > 0:
            state.evaporated += surplus
            state.start_up_left -= dt

    def balance_convection(self, surplus: float) -> None:
        """Set the pinning so that convection draws no vapour through the interface of a closed box.

        Next to a thin layer, pinned values feed the gas vapour that no crossing has passed, and free ones
        take some. What the gas gains in all hardly depends on that choice, but the crossings' flux does.
        """
        state, gas = self.state, self.thermodynamics.gas
        excess = (state.interface_vapour_fraction - gas.vapour_fraction) / max(1 - gas.vapour_fraction, 1e-6)
        layer = gas.initial_density * excess * self._area * SURPLUS_LAYER * self.grid.spacing
        if self.grid.closed and self.thermodynamics.tables.saturation and abs(layer) > 0:
            state.pinning = min(max(state.pinning - surplus / layer, 0.0), 1.0)

    def recede(self) -> None:
        """Take the booked mass from the liquid."""
        grid, fields, state, band = self.grid, self.fields, self.state, self.thermodynamics.interface.band
        changes, masses = np.empty((2, len(band)))
        surface = band, fields.liquid_fraction, fields.distance, fields.mass_flux, fields.liquid_temperature
        courant = state.evaporation_time / grid.spacing
        recession.recede(grid.block, *surface, self.thermodynamics.liquid_constants, courant, changes, masses)
        # The planes' area differs from the crossings' by about a percent.
        net, gross = grid.communicator.sum(np.array([masses.sum(), np.abs(masses).sum()])).tolist()
        if gross:
            mend = min(max((state.evaporated / grid.cell_volume + net) / gross, -0.5), 0.5)
            state.evaporated += grid.cell_volume * (net - mend * gross)
            recession.apply_changes(band, changes, mend, fields.liquid_fraction)
