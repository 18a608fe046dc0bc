"""Temperature and vapour: convection and diffusion in each phase, and their balance on the interface."""

from dataclasses import dataclass

import numpy as np

from pyhst._core import diffusion, interface_balance, transport
from pyhst.case.tables import Physics
from pyhst.errors import SolutionError
from pyhst.grid import SMOOTH, Array, HaloRule
from pyhst.solver.elements import Elements, flat
from pyhst.solver.interface.crossings import Crossings
from pyhst.solver.phase_change.thermodynamics import Thermodynamics
from pyhst.thermo import saturated_fraction

# An interface with more vapour than this is boiling, which the model does not describe.
BOILING_FRACTION = 0.999


def ambient_rule(value: float) -> HaloRule:
    """For a scalar of the gas, which has its initial value on open sides."""
    return HaloRule("cubic", outflow_value=value, inflow_value=value)


@dataclass
class InterfaceState:
    """For each crossing: T and Y on the interface, and the mass flux along its line."""

    temperature: Array
    vapour_fraction: Array
    mass_flux: Array
    # The mass per time that evaporates from liquid too small to have a crossing.
    remnant_rate: float = 0.0


class Scalars:
    """Each phase has its own temperature field, so that no stencil meets the kink at the interface."""

    def __init__(self, thermodynamics: Thermodynamics, physics: Physics) -> None:
        self.thermodynamics = thermodynamics
        self.state, self.fields = thermodynamics.state, thermodynamics.fields
        self.interface, self.grid = thermodynamics.interface, thermodynamics.grid
        self.energy = physics.energy
        self.prescribed_flux: float = getattr(physics.evaporation, "mass_flux", 0.0)
        self.evaporates = physics.evaporation != "none"
        gas, fields = thermodynamics.gas, self.fields
        self._all = [
            (fields.vapour_fraction, ambient_rule(gas.vapour_fraction)),
            (fields.gas_temperature, ambient_rule(gas.temperature)),
            (fields.liquid_temperature, SMOOTH),
        ]
        # The fields that change, each with its rule for ghost cells.
        self.solved = self._all if self.energy else self._all[:1]
        self._every_row = np.ones_like(self.interface.active)
        # The cells at the interface, and the range of temperatures around each before it was convected.
        self._bounds = np.zeros(0, dtype=np.int32), np.zeros(0), np.zeros(0)
        self._remnants = np.zeros(0, dtype=np.int32), np.zeros(0), 0.0

    def fill(self, depth: int, frozen_too: bool = False) -> None:
        self.interface.halos.fill_all(self._all if frozen_too else self.solved, depth)

    def convect(self, dt: float) -> None:
        grid, fields, band = self.grid, self.fields, self.interface.band - 1
        distance, gas, liquid = map(
            flat, (fields.distance, fields.gas_temperature, fields.liquid_temperature)
        )
        near = band[self.energy & (distance[band] > -2) & (distance[band] < 1)]
        around = near + np.concatenate([[0], grid.strides, -grid.strides])[:, None]
        sources = np.where(distance[around] > 0, liquid[around], gas[around])
        self._bounds = near, sources.min(axis=0), sources.max(axis=0)
        displacements = self.interface.shear * dt * grid.heights
        for field, _ in self.solved:
            in_liquid = field is self.fields.liquid_temperature
            rows, flow = self.interface.active if in_liquid else self._every_row, self.state.velocity
            transport.convect(grid.block, field, *flow, dt / grid.spacing, displacements, rows, in_liquid)

    def bound_gas_temperature(self) -> None:
        """Once the interface has moved: the steep values continued into the liquid make no new extreme."""
        (cells, lowest, highest), gas = self._bounds, flat(self.fields.gas_temperature)
        in_gas = flat(self.fields.distance)[cells] <= 0
        gas[cells[in_gas]] = np.clip(gas[cells], lowest, highest)[in_gas]

    def diffuse(self, dt: float) -> None:
        """Diffusion within the phases, which also starts the step's expansion."""
        grid, fields, model = self.grid, self.fields, self.thermodynamics
        self.fill(1)
        largest = diffusion.diffuse_gas(
            grid.block,
            fields.gas_temperature,
            fields.vapour_fraction,
            fields.distance,
            fields.expansion,
            model.gas_constants,
            model.gas_table,
            grid.spacing,
            dt,
            self.state.compression,
            self.energy,
        )
        self.state.largest_diffusivity = largest
        if self.energy:
            diffusion.diffuse_liquid(
                grid.block,
                fields.liquid_temperature,
                fields.distance,
                fields.expansion,
                self.interface.wet,
                model.liquid_constants,
                grid.spacing,
                dt,
            )

    def balance(self, crossings: Crossings, dt: float) -> InterfaceState:
        """Pass heat and vapour through the interface."""
        grid, fields = self.grid, self.fields
        self.fill(1)
        found = InterfaceState(*np.empty((3, len(crossings.gas))))
        interface_balance.exchange(
            grid.block,
            crossings.gas,
            crossings.liquid,
            crossings.position,
            crossings.alignment,
            fields.distance,
            fields.gas_temperature,
            fields.vapour_fraction,
            fields.liquid_temperature,
            fields.expansion,
            *self._laws(dt),
            found.temperature,
            found.vapour_fraction,
            found.mass_flux,
        )
        cells, expansion, found.remnant_rate = self._remnants
        if len(cells):
            flat(fields.expansion)[cells] += np.where(flat(fields.distance)[cells] > 0, 0.0, expansion)
        return found

    def evaporate_remnants(self, gas_band: Elements, dt: float) -> None:
        """Evaporate liquid too small to have a crossing. Its expansion waits for `balance`."""
        grid, fields, expansion = self.grid, self.fields, np.empty(len(gas_band))
        mass = interface_balance.evaporate_remnants(
            grid.block,
            gas_band,
            fields.liquid_fraction,
            fields.distance,
            fields.gas_temperature,
            fields.vapour_fraction,
            *self._laws(dt),
            expansion,
        )
        found = np.flatnonzero(expansion != 0)
        self._remnants = gas_band[found] - 1, expansion[found], mass * grid.cell_volume / dt

    def _laws(self, dt: float) -> tuple[Array | float, ...]:
        model = self.thermodynamics
        tables = model.gas_constants, model.gas_table, model.liquid_constants, *model.saturation_table
        return *tables, self.prescribed_flux, self.energy, self.grid.spacing, dt

    def before_contact(self, crossings: Crossings) -> InterfaceState:
        """The interface of an initial state: at the liquid's temperature, with nothing passed yet."""
        law, gas = self.thermodynamics.tables.saturation, self.thermodynamics.gas
        temperature = flat(self.fields.liquid_temperature)[crossings.liquid - 1]
        vapour = flat(self.fields.vapour_fraction)[crossings.gas - 1]
        if law is not None:
            pressure = self.state.thermodynamic_pressure
            vapour = saturated_fraction(law, temperature, pressure, gas.molar_mass, gas.vapour_molar_mass)
        return InterfaceState(temperature, vapour, self.prescribed_flux * crossings.alignment)

    def check(self, crossings: Crossings, found: InterfaceState) -> None:
        """Stop at the boiling point and at the critical point."""
        law = self.thermodynamics.tables.saturation
        if law is None:
            return
        limits = (
            ("boiling", "vapour_fraction", found.vapour_fraction / BOILING_FRACTION),
            ("critical", "temperature", found.temperature / ((1 - 1e-6) * law.critical_temperature)),
        )
        communicator = self.grid.communicator
        nearest = communicator.max(np.array([ratios.max(initial=0.0) for _, _, ratios in limits]))
        for (point, name, ratios), ratio in zip(limits, nearest, strict=True):
            if ratio >= 1:
                cells = [self.grid.global_cell(int(element)) for element in crossings.liquid[ratios == ratio]]
                raise SolutionError(
                    f"The interface has reached the {point} point",
                    name,
                    min(cell for part in communicator.allgather(cells) for cell in part),
                    self.state.step + 1,
                    "The model holds below it. Lower the temperatures or change the pressure.",
                )
