"""All that a liquid adds to a step, before and after the momentum predictor."""

import math

import numpy as np

from pyhst._core import recession
from pyhst.case import Case
from pyhst.case.tables import Liquid
from pyhst.grid import BOUNDED, Halos
from pyhst.solver.crossings import Crossings
from pyhst.solver.interface import InterfaceAdvection, flat
from pyhst.solver.scalars import InterfaceState, Scalars
from pyhst.solver.state import DropletFields, State
from pyhst.solver.stefan import StefanFlow
from pyhst.solver.stopwatch import Stopwatch
from pyhst.solver.thermodynamics import Thermodynamics
from pyhst.solver.time_step import initial_diffusivity
from pyhst.thermo import GasModel, SaturationLaw

# Sweeps of the extension in a step, which starts from the last step's values, and from nothing.
WARM_SWEEPS, COLD_SWEEPS = 2, 8
# The time for the vapour layer to outgrow the grid, in units of spacing^2/D.
START_UP = 2.0


class Droplets:
    """The interface, the scalars and the thermodynamics, and the order in which they meet."""

    def __init__(
        self,
        case: Case,
        liquid: Liquid,
        state: State,
        fields: DropletFields,
        halos: Halos,
        laws: tuple[GasModel, SaturationLaw | None],
        stopwatch: Stopwatch,
    ) -> None:
        gas, saturation = laws
        self.state, self.fields, self.halos, self.grid, self.timed = (
            state,
            fields,
            halos,
            halos.grid,
            stopwatch,
        )
        fields.gas_temperature[...] = gas.temperature
        fields.vapour_fraction[...] = gas.vapour_fraction
        fields.liquid_temperature[...] = liquid.temperature
        self.interface = InterfaceAdvection(
            self.grid, case.flow.shear, halos, (fields.liquid_fraction, fields.distance)
        )
        self.thermodynamics = Thermodynamics(state, fields, self.interface, gas, liquid, saturation)
        self.scalars = Scalars(self.thermodynamics, case.physics)
        diffusivity = float(gas.diffusivity(gas.temperature, gas.vapour_fraction, gas.pressure))
        self.stefan = StefanFlow(state, fields, halos, diffusivity)
        self.thermal = self.scalars.energy or self.scalars.evaporates
        self.crossings = Crossings(self.interface)
        self.thermodynamics.start()

    def start(self) -> None:
        """Take the fields as they are for an initial state."""
        self.scalars.fill(2, frozen_too=True)
        self.locate()
        self._extend(None, COLD_SWEEPS)
        self._summarise(self.scalars.before_contact(self.crossings), 0.0)
        self.thermodynamics.start()
        if self.thermodynamics.tables.saturation:
            self.state.start_up_left = START_UP * 2 * self.grid.spacing / self.stefan.diffusive_speed
        if self.thermal:
            self.state.largest_diffusivity = initial_diffusivity(self.thermodynamics.gas, self.scalars.energy)

    def restore(self) -> None:
        """Rebuild what a checkpoint leaves out."""
        fields = self.fields
        self.interface.locate()
        self.crossings = Crossings(self.interface)
        self.scalars.fill(2, frozen_too=True)
        self.halos.fill_all([(fields.curvature, BOUNDED), (fields.mass_flux, BOUNDED)], 1)
        self.halos.fill(fields.stefan_outflow, BOUNDED, 2)
        self.thermodynamics.tabulate()
        self.thermodynamics.mix()

    def transport(self, dt: float) -> None:
        """Carry the scalars and the interface with the velocity at the start of the step."""
        state, interface = self.state, self.interface
        if self.thermal:
            with self.timed("scalar convection"):
                self.scalars.convect(dt)
        with self.timed("interface advection"):
            if self.scalars.evaporates:
                self._recede()
                self.scalars.evaporate_remnants(self.crossings.gas_band, dt)
            interface.advect(state.velocity, dt, state.step, dt * state.liquid_swelling)

    def _recede(self) -> None:
        """Take from the liquid the mass that the last step gave to the gas."""
        grid, fields, band, state = self.grid, self.fields, self.interface.band, self.state
        changes, masses = np.empty((2, len(band)))
        surface = band, fields.distance, fields.mass_flux, fields.liquid_temperature
        courant = state.evaporation_time / grid.spacing
        recession.recede(grid.block, *surface, self.thermodynamics.liquid_constants, courant, changes, masses)
        # The profile's area differs from the crossings' by about a percent.
        net, gross = grid.cell_volume * grid.communicator.sum(np.array([masses.sum(), np.abs(masses).sum()]))
        if gross:
            mend = float(np.clip((state.evaporated + net) / gross, -0.5, 0.5))
            changes -= mend * np.abs(changes)
            state.evaporated += float(net - mend * gross)
        flat(fields.liquid_fraction)[band - 1] += changes

    def locate(self) -> None:
        """The band, the crossings and the curvature of the interface where it now is."""
        fields = self.fields
        departed = self.interface.locate(self.scalars.evaporates) - 1
        for field in (fields.curvature, fields.mass_flux, fields.stefan_outflow):
            flat(field)[departed] = 0.0
        self.crossings = crossings = Crossings(self.interface)
        weights = crossings.alignment**2
        crossings.spread(weights * crossings.curvature, weights, fields.curvature)
        area, bending = self.grid.communicator.sum(
            np.array([crossings.area.sum(), np.sum(crossings.area * crossings.curvature)])
        )
        self.state.mean_curvature = float(bending / area) if area else 0.0

    def change_phase(self, dt: float) -> None:
        """Diffusion, evaporation and the expansion that they cause; then the new properties."""
        with self.timed("interface geometry"):
            self.locate()
        found = None
        if self.thermal:
            with self.timed("scalar diffusion"):
                self.scalars.diffuse(dt)
            with self.timed("interface balance"):
                found = self.scalars.balance(self.crossings, dt)
                self.scalars.check(self.crossings, found)
                self.crossings.spread(found.mass_flux, self.crossings.alignment, self.fields.mass_flux)
                self._summarise(found, dt)
            with self.timed("Stefan flow"):
                self._blow(dt)
        with self.timed("extension"):
            self._extend(found, WARM_SWEEPS)
        with self.timed("thermodynamics"):
            if self.thermal:
                self.stefan.close_box(self.interface.phase)
            added_vapour = self.state.added_vapour
            self.thermodynamics.update(self.thermal, self.scalars.energy)
            self._settle_start_up(self.state.added_vapour - added_vapour, dt)

    def _settle_start_up(self, gained: float, dt: float) -> None:
        """A vapour layer thinner than the grid fills by more than the crossings' flux, above all if it moves.

        Until it has grown, the liquid loses what the gas has really gained.
        """
        state = self.state
        if state.start_up_left > 0:
            state.evaporated += gained - state.evaporation_rate * dt
            state.start_up_left -= dt

    def _blow(self, dt: float) -> None:
        """Find the Stefan flow of the first gas cells, and convect the gas with it."""
        crossings = self.crossings
        self.stefan.clear(self.interface.band)
        self.stefan.carry_source_outwards(crossings)
        self.scalars.fill(1)
        self.stefan.blow_scalars(crossings, self.thermodynamics.gas_constants, self.scalars.energy, dt)
        self.stefan.blow_velocity(crossings, self.thermodynamics.gas.initial_density, dt)

    def _extend(self, found: InterfaceState | None, sweeps: int) -> None:
        """Carry curvature and mass flux through the band, and each phase's fields into the other phase."""
        fields, crossings = self.fields, self.crossings
        constant = [(fields.curvature, BOUNDED)] + [(fields.mass_flux, BOUNDED)] * self.scalars.evaporates
        linear = []
        if found:
            # Three cells of the steepest slope that a resolved layer can have bound the values.
            low, high = self.state.coldest, self.state.hottest
            linear = [("liquid", fields.vapour_fraction, found.vapour_fraction, (-2.0, 3.0))]
            if self.scalars.energy:
                linear.append(
                    (
                        "liquid",
                        fields.gas_temperature,
                        found.temperature,
                        (3 * low - 2 * high, 3 * high - 2 * low),
                    )
                )
                linear.append(("gas", fields.liquid_temperature, found.temperature, (low, high)))
            self.scalars.fill(3)
        for side, field, on_interface, _ in linear:
            crossings.continue_into(side, field, on_interface)
        for sweep in range(sweeps + 1):
            if sweep:
                if found:
                    crossings.smooth(fields.mass_flux)
                    self.halos.fill(fields.mass_flux, BOUNDED, 1)
                for field, _ in constant:
                    crossings.extend(field)
                for side, field, _, bounds in linear:
                    crossings.extrapolate_into(side, field, bounds)
            self.halos.fill_all(constant, 1)
            if found:
                self.scalars.fill(3 if sweep < sweeps else 2)

    def _summarise(self, found: InterfaceState, dt: float) -> None:
        """The means and totals of the interface, after a step of `dt`."""
        crossings, state = self.crossings, self.state
        local = [
            crossings.area.sum(),
            np.sum(crossings.area * found.temperature),
            np.sum(crossings.area * found.vapour_fraction),
            np.sum(crossings.share * found.mass_flux) * self.grid.cell_volume / self.grid.spacing,
            found.remnant_rate,
        ]
        area, temperature, vapour, rate, remnant_rate = self.grid.communicator.sum(np.array(local)).tolist()
        state.interface_temperature = temperature / area if area else math.nan
        state.interface_vapour_fraction = vapour / area if area else math.nan
        state.evaporation_rate, state.evaporation_time = rate + remnant_rate, dt
        state.evaporated = state.evaporated + rate * dt if area else 0.0

    def totals(self) -> dict[str, float]:
        state = self.state
        return self.thermodynamics.totals() | {
            "interface_area": self.grid.communicator.sum(float(self.interface.areas().sum())),
            "evaporation_rate": state.evaporation_rate,
            "interface_temperature": state.interface_temperature,
            "interface_vapour_fraction": state.interface_vapour_fraction,
        }
