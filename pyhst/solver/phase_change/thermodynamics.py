"""The thermodynamic pressure, and the properties that follow from it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from pyhst._core import band_stress, properties
from pyhst.case.tables import Liquid
from pyhst.grid import Array
from pyhst.solver.failures import REFINE, fail_at_worst
from pyhst.solver.interface.advection import InterfaceAdvection
from pyhst.solver.phase_change.tables import Tables, covering_range
from pyhst.solver.state import DropletFields, State
from pyhst.thermo import GasModel, SaturationLaw


@dataclass(frozen=True)
class Integrals:
    """Over the box. `amount` is that of M/T over the gas, to which its mass is proportional."""

    liquid_volume: float
    liquid_mass: float
    liquid_warming: float
    gas_volume: float
    amount: float
    vapour_amount: float
    vapour: float
    temperature: float
    coldest: float
    hottest: float


class Thermodynamics:
    """Keeps the mass of a closed box: the gas holds all that is not liquid, and the gas law gives p_th.

    An integral over a phase counts that phase's cells whole, as the fluxes do. The small rest of its volume,
    of either sign, lies on the interface and has its state. So no extrapolated value enters.
    """

    def __init__(
        self,
        state: State,
        fields: DropletFields,
        interface: InterfaceAdvection,
        gas: GasModel,
        liquid: Liquid,
        saturation: SaturationLaw | None,
    ) -> None:
        self.state, self.fields, self.interface, self.grid = state, fields, interface, interface.grid
        self.gas, self.liquid = gas, liquid
        self.tables = Tables(gas, saturation)
        # In the order of fortran/support/mixture.f90.
        names = (
            "density",
            "expansion",
            "temperature",
            "viscosity",
            "conductivity",
            "heat_capacity",
            "latent_heat",
        )
        self.liquid_constants = np.array([getattr(liquid, name) for name in names], dtype=np.float64)
        state.thermodynamic_pressure = gas.pressure
        state.uniform_density = gas.initial_density if gas.uniform_density else 0.0
        self._cover(gas.temperature, gas.temperature)
        self.tabulate()

    def tabulate(self) -> None:
        """Hand the gas model, at the present pressure, to the kernels."""
        state = self.state
        conditions = state.coldest, state.hottest, state.thermodynamic_pressure
        self.gas_constants = self.tables.gas_constants(*conditions, state.uniform_density)
        self.gas_table = self.tables.gas_table(*conditions)

    @property
    def saturation_table(self) -> tuple[Array, Array]:
        return self.tables.saturation_table(self.state.coldest, self.state.hottest)

    def start(self) -> None:
        """Take the present fields, at the present pressure, as the contents of the box."""
        state = self.state
        integrals = self._survey(False, False)
        gas_mass = self._masses(integrals)[0]
        state.total_mass = integrals.liquid_mass + gas_mass
        state.gas_law_constant = state.thermodynamic_pressure * integrals.amount / gas_mass
        state.gas_density = gas_mass / integrals.gas_volume
        state.compression, state.added_vapour = 0.0, self._added_vapour(integrals)
        self.mix()

    def update(self, thermal: bool, energy: bool) -> None:
        """p_th = G R / integral of M/T, with G the mass that is not liquid."""
        state = self.state
        integrals = self._survey(thermal, energy)
        if self.grid.closed:
            gas_mass = state.total_mass - integrals.liquid_mass
            if gas_mass <= 0:
                self._fail("The gas has all condensed", "vapour_fraction", "Use a larger box or less vapour.")
            pressure = state.gas_law_constant * gas_mass / integrals.amount
            state.compression = pressure - state.thermodynamic_pressure
            state.thermodynamic_pressure = pressure
            if self.gas.uniform_density:
                state.uniform_density = gas_mass / integrals.gas_volume
            self.tabulate()
        state.gas_density = self._masses(integrals)[0] / integrals.gas_volume
        state.added_vapour = self._added_vapour(integrals)
        self.mix()

    def measure_gas_density(self) -> None:
        integrals = self._with_cut_cells(*self._sum_cells())
        self.state.gas_density = self._masses(integrals)[0] / integrals.gas_volume

    def mix(self) -> None:
        """The density and viscosity fields, and their extremes."""
        state, fields, block = self.state, self.fields, self.grid.block
        phases = (
            fields.liquid_fraction,
            fields.gas_temperature,
            fields.vapour_fraction,
            fields.liquid_temperature,
        )
        laws = self.gas_constants, self.gas_table, self.liquid_constants
        jump = self._cut_liquid_density() - (
            state.uniform_density or self.gas_constants[2] * self._cut_amount()
        )
        mixed = fields.density, fields.viscosity
        least, largest = properties.mix_properties(block, *phases, *laws, jump, *mixed)
        interface = self.interface.band, fields.distance, fields.liquid_fraction
        stiffest = band_stress.stiffest_face(block, *interface, *mixed, self.liquid.viscosity)
        local = np.array([-least, max(largest, stiffest), state.largest_diffusivity])
        least, state.largest_viscosity, state.largest_diffusivity = self.grid.communicator.max(local).tolist()
        state.least_density = -least

    def totals(self) -> dict[str, float]:
        """The volumes, masses and mean temperatures of the phases."""
        integrals = self._with_cut_cells(*self._sum_cells())
        gas_mass, vapour_mass = self._masses(integrals)
        volume = integrals.liquid_volume
        warming = integrals.liquid_warming / volume if volume else math.nan
        return {
            "liquid_volume": volume,
            "liquid_mass": integrals.liquid_mass,
            "gas_mass": gas_mass,
            "vapour_mass": vapour_mass,
            "liquid_temperature": self.liquid.temperature + warming,
            "gas_temperature": integrals.temperature / integrals.gas_volume,
        }

    def _masses(self, integrals: Integrals) -> tuple[float, float]:
        """Of the gas, and of the vapour in it."""
        if density := self.state.uniform_density:
            return density * integrals.gas_volume, density * integrals.vapour
        factor = self.state.thermodynamic_pressure / self.gas.gas_constant
        return factor * integrals.amount, factor * integrals.vapour_amount

    def _added_vapour(self, integrals: Integrals) -> float:
        """The mass of pure vapour that would turn gas of the initial composition into the present one."""
        gas_mass, vapour_mass = self._masses(integrals)
        initial = self.gas.vapour_fraction
        return (vapour_mass - initial * gas_mass) / max(1 - initial, 1e-6)

    def _survey(self, own_vapour: bool, own_temperature: bool) -> Integrals:
        """The integrals, once the tables cover the temperatures and the cut cells have their state.

        That is the interface's own where it has one, and else the mean of each phase.
        """
        state = self.state
        cells, rest = self._sum_cells()
        covered = state.coldest, state.hottest
        self._cover(cells.coldest, cells.hottest)
        if (state.coldest, state.hottest) != covered:
            self.tabulate()
            cells, rest = self._sum_cells()
        state.cut_temperature = cells.temperature / cells.gas_volume
        state.cut_vapour_fraction = cells.vapour / cells.gas_volume
        state.cut_liquid_temperature = self.liquid.temperature
        if not math.isnan(state.interface_temperature):
            state.cut_liquid_temperature = state.interface_temperature
            if own_vapour:
                state.cut_vapour_fraction = state.interface_vapour_fraction
            if own_temperature:
                state.cut_temperature = state.interface_temperature
        return self._with_cut_cells(cells, rest)

    def _with_cut_cells(self, cells: Integrals, rest: float) -> Integrals:
        amount, vapour = self._cut_amount(), self.state.cut_vapour_fraction
        return replace(
            cells,
            liquid_mass=cells.liquid_mass - rest * (self._cut_liquid_density() - self.liquid.density),
            liquid_warming=cells.liquid_warming
            - rest * (self.state.cut_liquid_temperature - self.liquid.temperature),
            gas_volume=cells.gas_volume + rest,
            amount=cells.amount + rest * amount,
            vapour_amount=cells.vapour_amount + rest * amount * vapour,
            vapour=cells.vapour + rest * vapour,
            temperature=cells.temperature + rest * self.state.cut_temperature,
        )

    def _cut_liquid_density(self) -> float:
        liquid = self.liquid
        return liquid.density * math.exp(
            liquid.expansion * (liquid.temperature - self.state.cut_liquid_temperature)
        )

    def _cut_amount(self) -> float:
        inert, extra = self.gas_constants[3:5].tolist()
        moles: float = inert + extra * self.state.cut_vapour_fraction
        return 1 / (self.state.cut_temperature * moles)

    def _sum_cells(self) -> tuple[Integrals, float]:
        """The integrals with the gas cells counted whole, and the rest of the gas volume."""
        grid, fields, fraction = self.grid, self.fields, self.fields.liquid_fraction
        of_gas, *gas_range = properties.integrate_gas(
            grid.block, fraction, fields.gas_temperature, fields.vapour_fraction, self.gas_constants
        )
        of_liquid, *liquid_range = properties.integrate_liquid(
            grid.block, fraction, fields.liquid_temperature, self.interface.wet, self.liquid_constants
        )
        sums = grid.cell_volume * grid.communicator.sum(np.concatenate((of_gas, of_liquid)))
        volume, gas_volume, amount, vapour_amount, vapour, temperature, extra_mass, warming = sums.tolist()
        local = np.array([-min(gas_range[0], liquid_range[0]), max(gas_range[1], liquid_range[1])])
        minus_coldest, hottest = grid.communicator.max(local).tolist()

        checked = {"liquid_fraction": volume, "gas_temperature": temperature, "vapour_fraction": vapour}
        for name, integral in (checked | {"liquid_temperature": warming}).items():
            if not math.isfinite(integral):
                self._fail("A value is not finite", name, REFINE)
        if minus_coldest >= 0:
            own = np.where(fields.distance > 0, fields.liquid_temperature, fields.gas_temperature)
            fail_at_worst(grid, self.state, "The temperature is not positive", "temperature", REFINE, own, -1)
        if not gas_volume:
            self._fail("No gas is left", "liquid_fraction", "Use a larger box.")
        mass = self.liquid.density * volume + extra_mass
        of_cells = gas_volume, amount, vapour_amount, vapour, temperature
        rest = grid.cell_volume * math.prod(grid.cells) - gas_volume - volume
        return Integrals(volume, mass, warming, *of_cells, -minus_coldest, hottest), rest

    def _cover(self, coldest: float, hottest: float) -> None:
        liquid = self.liquid.temperature
        self.state.coldest, self.state.hottest = covering_range(
            min(coldest, liquid), max(hottest, liquid), self.gas.temperature
        )

    def _fail(self, cause: str, name: str, advice: str) -> None:
        public = "temperature" if name.endswith("temperature") else name
        fail_at_worst(self.grid, self.state, cause, public, advice, getattr(self.fields, name))
