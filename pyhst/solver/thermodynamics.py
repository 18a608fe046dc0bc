"""The thermodynamic pressure, and the properties that follow from it."""

import math

import numpy as np

from pyhst._core import band_forces, properties
from pyhst.case.tables import Liquid
from pyhst.grid import Array
from pyhst.solver.failures import fail_at_worst
from pyhst.solver.interface import InterfaceAdvection
from pyhst.solver.state import DropletFields, State
from pyhst.solver.tables import Tables, covering_range
from pyhst.thermo import GasModel, SaturationLaw


class Thermodynamics:
    """Keeps the mass of a closed box: the gas holds all that is not liquid, and p_th follows by the gas law."""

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
        amount = self._integrate_in_range()["amount"]
        totals = self.totals()
        state.total_mass = totals["liquid_mass"] + totals["gas_mass"]
        state.gas_law_constant = state.thermodynamic_pressure * amount / totals["gas_mass"]
        state.compression = 0.0
        self.mix()

    def update(self) -> None:
        """p_th = G R / integral of M/T over the gas, with G the mass that is not liquid."""
        state = self.state
        integrals = self._integrate_in_range()
        if self.grid.closed:
            gas_mass = state.total_mass - integrals["liquid_mass"]
            if gas_mass <= 0:
                self._fail("The gas has all condensed", "vapour_fraction", "Use a larger box or less vapour.")
            pressure = state.gas_law_constant * gas_mass / integrals["amount"]
            state.compression = pressure - state.thermodynamic_pressure
            state.thermodynamic_pressure = pressure
            if self.gas.uniform_density:
                state.uniform_density = gas_mass / integrals["gas_volume"]
        self.tabulate()
        self.mix()

    def mix(self) -> None:
        state, fields, block = self.state, self.fields, self.grid.block
        least, largest = properties.mix_properties(
            block,
            fields.liquid_fraction,
            fields.gas_temperature,
            fields.vapour_fraction,
            fields.liquid_temperature,
            self.gas_constants,
            self.gas_table,
            self.liquid_constants,
            fields.density,
            fields.viscosity,
        )
        stiffest = band_forces.stiffest_face(block, self.interface.band, fields.density, fields.viscosity)
        extremes = self.grid.communicator.max(
            np.array([-least, max(largest, stiffest), state.largest_diffusivity])
        )
        state.least_density = -float(extremes[0])
        state.largest_viscosity, state.largest_diffusivity = float(extremes[1]), float(extremes[2])

    def totals(self) -> dict[str, float]:
        """The volumes, masses and mean temperatures of the phases."""
        integrals, _ = self._integrate()
        if self.gas.uniform_density:
            gas_mass, vapour_mass = (
                self.state.uniform_density * integrals[name] for name in ("gas_volume", "vapour")
            )
        else:
            gas_mass, vapour_mass = (
                self.gas_constants[2] * integrals[name] for name in ("amount", "vapour_amount")
            )
        volume = integrals["liquid_volume"]
        return {
            "liquid_volume": volume,
            "liquid_mass": integrals["liquid_mass"],
            "gas_mass": float(gas_mass),
            "vapour_mass": float(vapour_mass),
            "liquid_temperature": self.liquid.temperature + integrals["warming"] / volume
            if volume
            else math.nan,
            "gas_temperature": integrals["temperature"] / integrals["gas_volume"],
        }

    def _integrate_in_range(self) -> dict[str, float]:
        """The integrals, once the tables cover the temperatures. Their range bounds the extrapolated ones."""
        integrals, extremes = self._integrate()
        earlier = self.state.coldest, self.state.hottest
        self._cover(*extremes)
        if (self.state.coldest, self.state.hottest) == earlier:
            return integrals
        self.tabulate()
        return self._integrate()[0]

    def _integrate(self) -> tuple[dict[str, float], tuple[float, float]]:
        """Integrals over the box, and the range of the temperature."""
        grid, fields = self.grid, self.fields
        of_gas, *gas_range = properties.integrate_gas(
            grid.block,
            fields.liquid_fraction,
            fields.gas_temperature,
            fields.vapour_fraction,
            self.gas_constants,
        )
        of_liquid, *liquid_range = properties.integrate_liquid(
            grid.block,
            fields.liquid_fraction,
            fields.liquid_temperature,
            self.interface.wet,
            self.liquid_constants,
        )
        sums = grid.cell_volume * grid.communicator.sum(np.concatenate((of_gas, of_liquid)))
        lowest, highest = min(gas_range[0], liquid_range[0]), max(gas_range[1], liquid_range[1])
        extremes = grid.communicator.max(np.array([-lowest, highest]))
        names = (
            "liquid_volume",
            "amount",
            "vapour_amount",
            "vapour",
            "temperature",
            "liquid_mass",
            "warming",
        )
        integrals = dict(zip(names, sums.tolist(), strict=True))
        advice = "Lower time.cfl or time.dt, or refine the grid."
        for name, integral in (
            ("liquid_fraction", "liquid_volume"),
            ("gas_temperature", "temperature"),
            ("vapour_fraction", "vapour"),
            ("liquid_temperature", "warming"),
        ):
            if not math.isfinite(integrals[integral]):
                self._fail("A value is not finite", name, advice)
        if extremes[0] >= 0:
            fail_at_worst(
                self.grid,
                self.state,
                "The temperature is not positive",
                "temperature",
                advice,
                np.where(fields.distance > 0, fields.liquid_temperature, fields.gas_temperature),
                sense=-1,
            )
        integrals["liquid_mass"] += self.liquid.density * integrals["liquid_volume"]
        integrals["gas_volume"] = grid.cell_volume * math.prod(grid.cells) - integrals["liquid_volume"]
        return integrals, (-float(extremes[0]), float(extremes[1]))

    def _cover(self, coldest: float, hottest: float) -> None:
        liquid = self.liquid.temperature
        self.state.coldest, self.state.hottest = covering_range(
            min(coldest, liquid), max(hottest, liquid), self.gas.temperature
        )

    def _fail(self, cause: str, name: str, advice: str) -> None:
        public = "temperature" if name.endswith("temperature") else name
        fail_at_worst(self.grid, self.state, cause, public, advice, getattr(self.fields, name))
