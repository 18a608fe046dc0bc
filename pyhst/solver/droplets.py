"""The interface, the scalars and the thermodynamics of a case with a liquid."""

from collections.abc import Callable

from pyhst.case import Case
from pyhst.case.tables import Liquid
from pyhst.grid import BOUNDED, Halos
from pyhst.solver.elements import flat
from pyhst.solver.failures import refuse_liquid_at_inflow
from pyhst.solver.interface.advection import InterfaceAdvection, Sweep
from pyhst.solver.interface.crossings import Crossings
from pyhst.solver.interface.sharpening import sharpen
from pyhst.solver.interface.tension import SurfaceTension
from pyhst.solver.phase_change import extension
from pyhst.solver.phase_change.evaporation import Evaporation
from pyhst.solver.phase_change.scalars import Scalars
from pyhst.solver.phase_change.stefan import StefanFlow
from pyhst.solver.phase_change.thermodynamics import Thermodynamics
from pyhst.solver.state import DropletFields, State
from pyhst.solver.stopwatch import Stopwatch
from pyhst.solver.time_step import initial_diffusivity
from pyhst.thermo import GasModel, SaturationLaw


class Droplets:
    """The order in which they meet."""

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
        self.state, self.fields, self.halos, self.grid = state, fields, halos, halos.grid
        self.timed = stopwatch
        fields.gas_temperature[...] = gas.temperature
        fields.vapour_fraction[...] = gas.vapour_fraction
        fields.liquid_temperature[...] = liquid.temperature
        self.interface = InterfaceAdvection(
            self.grid, case.flow.shear, halos, (fields.liquid_fraction, fields.distance)
        )
        self.tension = SurfaceTension(self.interface, fields.curvature, liquid.surface_tension)
        self.thermodynamics = Thermodynamics(state, fields, self.interface, gas, liquid, saturation)
        self.scalars = Scalars(self.thermodynamics, case.physics)
        self.evaporation = Evaporation(self.thermodynamics)
        self._diffusivity = float(gas.diffusivity(gas.temperature, gas.vapour_fraction, gas.pressure))
        self.stefan = StefanFlow(state, fields, halos, self._diffusivity)
        self.thermal = self.scalars.energy or self.scalars.evaporates
        self.crossings = Crossings(self.interface)
        self.thermodynamics.start()

    def start(self) -> None:
        """Take the fields as they are for an initial state."""
        self.scalars.fill(2, frozen_too=True)
        self.locate(afresh=True)
        self.evaporation.book(self.crossings, self.scalars.before_contact(self.crossings), 0.0)
        self.thermodynamics.start()
        self.evaporation.start(self._diffusivity)
        if self.thermal:
            self.state.largest_diffusivity = initial_diffusivity(self.thermodynamics.gas, self.scalars.energy)

    def restore(self) -> None:
        """Rebuild what a checkpoint leaves out."""
        fields = self.fields
        self.interface.locate(anywhere=True)
        self.crossings = Crossings(self.interface)
        self.scalars.fill(2, frozen_too=True)
        self.halos.fill(fields.mass_flux, BOUNDED, 1)
        self.halos.fill(fields.stefan_outflow, BOUNDED, 2)
        self.tension.find_bodies()
        self.thermodynamics.tabulate()
        self.thermodynamics.mix()

    def sharpen_stored_profile(self) -> None:
        """After `restore`, for a checkpoint in format 1. The phases keep their masses, and p_th."""
        sharpen(self.halos, self.fields.liquid_fraction)
        self.locate(afresh=True)
        self.thermodynamics.measure_gas_density()
        self.thermodynamics.mix()

    def transport(self, dt: float, carry: Callable[[Sweep], None]) -> None:
        """Carry the scalars and the interface with the velocity at the start of the step."""
        if self.thermal:
            with self.timed("scalar convection"):
                self.scalars.convect(dt)
        with self.timed("interface advection"):
            if self.scalars.evaporates:
                self.evaporation.recede()
                self.scalars.evaporate_remnants(self.crossings.gas_band, dt)
            self.interface.advect(self.state.velocity, dt, self.state.step, carry)

    def locate(self, afresh: bool = False) -> None:
        """The band, the crossings and the curvature of the interface where it now is."""
        fields = self.fields
        with self.timed("interface geometry"):
            departed = self.interface.locate(afresh) - 1
            for field in (fields.curvature, fields.mass_flux, fields.stefan_outflow):
                flat(field)[departed] = 0.0
            self.crossings = Crossings(self.interface)
            self.tension.measure(self.crossings, afresh)
        refuse_liquid_at_inflow(self.grid, self.state, fields.liquid_fraction)

    def change_phase(self, dt: float) -> None:
        """Diffusion, evaporation and the expansion that they cause; then the new properties."""
        if self.thermal:
            self._exchange_heat_and_vapour(dt)
        with self.timed("thermodynamics"):
            added_vapour = self.state.added_vapour
            self.thermodynamics.update(self.thermal, self.scalars.energy)
            # What the gas has gained beyond the crossings' flux.
            surplus = self.state.added_vapour - added_vapour - self.state.evaporation_rate * dt
            self.evaporation.settle_start_up(surplus, dt)
            self.evaporation.balance_convection(surplus)

    def _exchange_heat_and_vapour(self, dt: float) -> None:
        scalars, stefan, crossings, model = self.scalars, self.stefan, self.crossings, self.thermodynamics
        with self.timed("scalar diffusion"):
            scalars.bound_gas_temperature()
            scalars.diffuse(dt)
        with self.timed("interface balance"):
            found = scalars.balance(crossings, dt)
            scalars.check(crossings, found)
            self.evaporation.book(crossings, found, dt)
        with self.timed("Stefan flow"):
            stefan.carry_source_outwards(crossings, self.interface.band)
            scalars.fill(1)
            stefan.blow_scalars(crossings, model.gas_constants, scalars.energy, dt)
            stefan.blow_velocity(crossings, model.gas.initial_density, dt)
            stefan.close_box(self.interface.phase)
        with self.timed("extension"):
            if scalars.evaporates:
                extension.extend_mass_flux(scalars, crossings, found)
            extension.continue_phases(scalars, crossings, found)

    def totals(self) -> dict[str, float]:
        state = self.state
        return self.thermodynamics.totals() | {
            "interface_area": self.grid.communicator.sum(float(self.interface.areas().sum())),
            "evaporation_rate": state.evaporation_rate,
            "interface_temperature": state.interface_temperature,
            "interface_vapour_fraction": state.interface_vapour_fraction,
        }
