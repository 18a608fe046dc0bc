"""The thermodynamic pressure, and the properties that follow from it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pyhst._core import band_stress, properties
from pyhst.grid import BOUNDED, Array
from pyhst.grid.stack import Stack
from pyhst.solver.elements import Elements, pick, put
from pyhst.solver.failures import REFINE, fail_at_worst
from pyhst.solver.interface.geometry import Geometry
from pyhst.solver.material import Material, uniform_viscosity
from pyhst.solver.scalars.phases import HEAT, Phase
from pyhst.solver.stage import Stage, timed
from pyhst.solver.thermodynamics.liquid_tables import LiquidTables
from pyhst.solver.thermodynamics.tables import Tables, covering_range
from pyhst.solver.workspace import Workspace
from pyhst.thermo import saturated_fraction

# Turns the search for the ends of two ranges into one for maxima.
OUTWARDS = np.array([-1, 1, -1, 1])


@dataclass(frozen=True)
class Integrals:
    """Of one phase over the box, in the order of fortran/thermodynamics/properties.f90."""

    volume: float
    liquid_volume: float
    mass: float
    vapour_mass: float
    temperature: float
    # Over the cells that the phase fills more than half: its volume, and what its mass needs beyond that.
    room: float
    excess: float
    # Of M/T, for a gas of uniform density.
    amount: float
    # The ranges of T and Y in the cells that it fills more than half.
    coldest: float
    hottest: float
    driest: float
    richest: float


@dataclass
class Numbers:
    thermodynamic_pressure: float
    # The last step's change of p_th, which heats the gas in the next.
    compression: float = 0.0
    # Of the CP model: its uniform density, and p_th times the integral of M/T over the gas mass.
    uniform_density: float = 0.0
    gas_law_constant: float = 0.0
    # The range of temperatures that the tables of the gas model cover.
    coldest: float = 0.0
    hottest: float = 0.0
    liquid_volume: float = 0.0
    initial_liquid_volume: float = 0.0
    # The means over the gas.
    gas_density: float = 0.0
    mean_vapour_fraction: float = 0.0
    least_density: float = 0.0
    largest_viscosity: float = 0.0
    # The liquid's density and masses are the true ones over this.
    liquid_speedup: float = 1.0
    # The point droplets, whose volume counts in `liquid_volume`. In a closed box they take this share of
    # the gas's room, so the density of its laws is that much lower than the gas law's.
    suspended_volume: float = 0.0
    suspended_mass: float = 0.0
    suspended_share: float = 0.0


@dataclass
class VentedNumbers(Numbers):
    """Those of a closed box at constant pressure. What it has gained counts as negative."""

    # Over the run: the mass of the removed gas, and its contents as `Thermodynamics.contents` lists them.
    removed_gas_mass: float = 0.0
    removed_contents: Array = field(default_factory=lambda: np.zeros(0))
    # The share of the gas that the last step removed, over its length.
    removal_rate: float = 0.0


class Thermodynamics(Stage):
    """Each cell carries its masses. The volume that they need beyond their room is the divergence of the next
    velocities, and in a closed box p_th is the pressure at which that adds up to nothing.

    The sweeps of two successive steps run in opposite orders, and only the pair is symmetric. Each step's new
    volume therefore leaves over two steps: `postponed` is the half that waits for the second.

    `laws` are the gas's and the liquid's at the present pressure. Scalars move only in a `thermal` case.
    """

    numbers: Numbers

    def __init__(
        self,
        workspace: Workspace,
        tables: Tables,
        liquid_tables: LiquidTables,
        thermal: bool,
        vapour: Array,
        vented: bool = False,
    ) -> None:
        """`vapour` is the field of all vapours' mass fraction. A `vented` box keeps its p_th."""
        super().__init__(workspace)
        self.components, self._vapour = liquid_tables.components, vapour
        self.tables, self.liquid_tables, self.thermal = tables, liquid_tables, thermal
        self.gas, self.liquid = tables.gas, liquid_tables.liquid
        self.saturates, self.swells = tables.saturation is not None, thermal and liquid_tables.swells
        self._fields = Stack.zeros(self.grid, 2)
        self.density, self.viscosity = self._fields
        self.liquid_viscosity = (
            self.grid.zeros()
            if liquid_tables.viscosity
            else uniform_viscosity(self.grid, self.liquid.viscosity)
        )
        self._room = Stack.zeros(self.grid, 2)
        self.expansion, self.postponed = self._room
        self.numbers = Numbers(
            self.gas.pressure, uniform_density=self.gas.initial_density * self.gas.uniform_density
        )
        self.removed: VentedNumbers | None = None
        if vented:
            contents = np.zeros(1 + len(self.components.vapours))
            self.numbers = self.removed = VentedNumbers(**vars(self.numbers), removed_contents=contents)
        # Their ranges after the last step or start.
        self.temperatures = self.gas.temperature, self.gas.temperature
        self.vapour_fractions = self.gas.vapour_fraction, self.gas.vapour_fraction
        self._cover(*self.temperatures)
        self.tabulate()

    def stored_fields(self) -> dict[str, Array]:
        return {"expansion": self.expansion, "postponed_volume": self.postponed}

    def material(self, geometry: Geometry) -> Material:
        numbers = self.numbers
        densities = numbers.gas_density, numbers.least_density
        return Material(
            self._fields.whole,
            *densities,
            numbers.largest_viscosity,
            self.density,
            self.viscosity,
            self.expansion,
            geometry,
            self.laws[1].typical_density,
            self.liquid_viscosity,
            numbers.suspended_mass - numbers.gas_density * numbers.suspended_volume,
        )

    def tabulate(self) -> None:
        numbers = self.numbers
        span = numbers.coldest, numbers.hottest
        gas = self.tables.gas_laws(*span, numbers.thermodynamic_pressure, numbers.uniform_density)
        if numbers.suspended_share:
            gas = gas.thinned(1 - numbers.suspended_share)
        self.laws = gas, self.liquid_tables.laws(*span, numbers.liquid_speedup)

    @property
    def pressure(self) -> float:
        return self.numbers.thermodynamic_pressure

    @property
    def compression_work(self) -> float:
        """Of the last step, on a unit of the gas's room. The points' share of that takes none."""
        return self.numbers.compression * (1 - self.numbers.suspended_share)

    @property
    def saturation_table(self) -> tuple[Array, Array]:
        return self.tables.saturation_table(self.numbers.coldest, self.numbers.hottest)

    def latent_heat(self, temperature: Array) -> Array:
        """Of the liquid's carrier."""
        return self.liquid_tables.properties.latent_heat(temperature)

    def saturated(self, temperature: Array) -> Array:
        """Y over the liquid at the present pressure."""
        law, gas, pressure = self.tables.saturation, self.gas, self.numbers.thermodynamic_pressure
        assert law is not None
        return saturated_fraction(law, temperature, pressure, gas.molar_mass, gas.vapour_molar_mass)

    def suspend(self, volume: float, mass: float) -> None:
        """Note the point droplets."""
        self.numbers.suspended_volume, self.numbers.suspended_mass = volume, mass

    def make_room(self, phases: Sequence[Phase], geometry: Geometry) -> None:
        """For the points of an initial state, at the present pressure."""
        if self.grid.closed:
            self.numbers.uniform_density /= self._share_room(self._integrate(phases, geometry)[0].room)
            self.tabulate()

    def start(self, phases: Sequence[Phase], geometry: Geometry, new_liquid: bool = False) -> None:
        """Take the phases for an initial state, at the present pressure."""
        gas, numbers = self._survey(phases, geometry)[0], self.numbers
        numbers.gas_law_constant = numbers.thermodynamic_pressure * gas.amount / gas.mass
        numbers.compression = self.postponed[...] = 0.0
        if new_liquid:
            numbers.initial_liquid_volume = gas.liquid_volume + numbers.suspended_volume
        self._note_means(gas)
        self.mix(phases, geometry)

    def change_speedup(self, speedup: float, phases: Sequence[Phase], geometry: Geometry) -> None:
        phases[1].mass[...] *= self.numbers.liquid_speedup / speedup
        self.numbers.liquid_speedup = speedup
        self.tabulate()
        self.mix(phases, geometry)

    def find_ranges(self, phases: Sequence[Phase], geometry: Geometry) -> None:
        """Of a restored state."""
        gas, liquid = self._integrate(phases, geometry)
        self.temperatures = min(gas.coldest, liquid.coldest), max(gas.hottest, liquid.hottest)

    def bound_volumes(self, cells: Elements, dt: float) -> Array:
        """What the velocities of this step and the next take from these cells already."""
        return dt * pick(self.expansion, cells) + pick(self.postponed, cells)

    def forget_expansion(self) -> None:
        self._room.whole[...] = 0.0

    @timed("thermodynamics")
    def update(self, phases: Sequence[Phase], geometry: Geometry, dt: float) -> Material:
        """p_th, the expansion and the properties, once the phases have moved."""
        gas, liquid = self._survey(phases, geometry)
        uniform = 0.0
        if self.grid.closed:
            swelling = liquid.excess * self.swells
            if self.removed:
                gas = self._vent(self.removed, phases[0], geometry, gas, swelling, dt)
            else:
                self._compress(gas, swelling)
            uniform = (self._flooded_volume(geometry) - swelling) / gas.room
        self._note_means(gas)
        self.mix(phases, geometry, dt, uniform)
        if self.swells:
            contents = geometry.band.spans, geometry.fraction, self.laws[1].packed, phases[1].fields.whole
            properties.swell_liquid(self.grid.block, *contents, dt, self.expansion)
        return self.material(geometry)

    def mix(self, phases: Sequence[Phase], geometry: Geometry, dt: float = 0.0, uniform: float = 0.0) -> None:
        """The density and viscosity fields, and their extremes. With a `dt`, the gas's expansion too.

        `uniform` is the mean new volume of a closed box's gas, over its room. None of that can be postponed.
        """
        block, (gas, liquid), numbers = self.grid.block, phases, self.numbers
        self.poison.everywhere(*self._fields)
        contents = self.laws[0].packed, gas.fields.whole, self.laws[1].packed, liquid.fields.whole
        least, largest = properties.mix_properties(
            block, geometry.fraction, *contents, dt, uniform, self._fields.whole, self._room.whole
        )
        interface = geometry.band.cells, geometry.distance, geometry.fraction
        largest = max(largest, self._vary_viscosity(liquid, geometry))
        stiffest = band_stress.stiffest_face(block, *interface, *self._fields, self.liquid_viscosity)
        extremes = self.grid.communicator.max(np.array([-least, max(largest, stiffest)])) * (-1, 1)
        numbers.least_density, numbers.largest_viscosity = extremes.tolist()

    def totals(self, phases: Sequence[Phase], geometry: Geometry) -> dict[str, float]:
        """The volumes, masses and mean temperatures of the phases."""
        gas, liquid = self._integrate(phases, geometry)
        # Cells far from the interface may hold traces of liquid.
        traces = self.liquid.density * (gas.liquid_volume - liquid.volume)
        return self._removed_totals() | {
            "liquid_volume": gas.liquid_volume,
            "liquid_mass": self.numbers.liquid_speedup * liquid.mass + traces,
            "gas_mass": gas.mass,
            "vapour_mass": gas.vapour_mass,
            "liquid_temperature": liquid.temperature / liquid.volume if liquid.volume else math.nan,
            "gas_temperature": gas.temperature / gas.volume,
        }

    def contents(self, phases: Sequence[Phase], geometry: Geometry) -> list[Array]:
        """Of each phase in the box: its enthalpy by its laws, and the masses of its components' scalars."""
        found = [np.empty(1 + len(self.components.vapours)), np.empty(self.components.count)][: len(phases)]
        for phase, laws, totals in zip(phases, self.laws, found, strict=False):
            properties.integrate_contents(
                self.grid.block, geometry.band.spans, laws.packed, phase.fields.whole, totals
            )
        sums = self.grid.cell_volume * self.grid.communicator.sum(np.concatenate(found))
        return np.split(sums, [len(found[0])])

    def _removed_totals(self) -> dict[str, float]:
        if self.removed is None:
            return {}
        vapours = self.components.in_gas(self.removed.removed_contents)
        return {
            "removed_gas_mass": self.removed.removed_gas_mass,
            "removed_vapour_mass": float(vapours.sum()),
        }

    def _vary_viscosity(self, liquid: Phase, geometry: Geometry) -> float:
        """Set the liquid's, if it has a law. Returns the largest kinematic one within this rank's liquid."""
        if (law := self.liquid_tables.viscosity) is None:
            return 0.0
        cells = geometry.band.region
        states, within = (
            np.array([pick(each, cells) for each in liquid.values]).T,
            pick(geometry.fraction, cells) > 0.5,
        )
        values = law(states[:, HEAT], self.components.in_liquid(states))
        self.liquid_viscosity[...] = self.liquid.viscosity
        put(self.liquid_viscosity, cells, values)
        self.halos.fill(self.liquid_viscosity, BOUNDED, 1)
        return float((values / pick(self.density, cells)).max(initial=0.0, where=within))

    def _flooded_volume(self, geometry: Geometry) -> float:
        """What was postponed in the cells that the liquid has since filled more than half."""
        cells = geometry.band.cells
        flooded = cells[pick(geometry.fraction, cells) > 0.5]
        return self.grid.cell_volume * self.grid.communicator.sum(float(pick(self.postponed, flooded).sum()))

    def _note_means(self, gas: Integrals) -> None:
        numbers = self.numbers
        numbers.liquid_volume = gas.liquid_volume + numbers.suspended_volume
        numbers.gas_density = gas.mass / gas.volume
        numbers.mean_vapour_fraction = gas.vapour_mass / gas.mass

    def _fit(self, gas: Integrals, swelling: float) -> tuple[float, float]:
        """The factor of its density at which the gas fits the room that the liquid leaves, and p_th then."""
        numbers = self.numbers
        if gas.mass <= 0:
            advice = "Use a larger box or less vapour."
            fail_at_worst(self.grid, "The gas has all condensed", "vapour_fraction", advice, self._vapour)
        factor = (gas.room + gas.excess) / (gas.room - swelling)
        if self.gas.uniform_density:
            return factor, numbers.gas_law_constant * gas.mass / gas.amount
        return factor, factor * numbers.thermodynamic_pressure

    def _compress(self, gas: Integrals, swelling: float) -> None:
        numbers, (factor, pressure) = self.numbers, self._fit(gas, swelling)
        numbers.uniform_density *= factor
        pressure *= self._share_room(gas.room - swelling)
        numbers.compression = pressure - numbers.thermodynamic_pressure
        numbers.thermodynamic_pressure = pressure
        self.tabulate()

    def _vent(
        self,
        numbers: VentedNumbers,
        phase: Phase,
        geometry: Geometry,
        gas: Integrals,
        swelling: float,
        dt: float,
    ) -> Integrals:
        """Take from every cell's gas the share that would have raised p_th. Its state stays as it is."""
        factor, pressure = self._fit(gas, swelling)
        squeeze = self._share_room(gas.room - swelling)
        kept = numbers.thermodynamic_pressure / (pressure * squeeze)
        numbers.removed_gas_mass += (1 - kept) * gas.mass
        numbers.removed_contents += (1 - kept) * self.contents([phase], geometry)[0]
        numbers.removal_rate = (1 - kept) / dt
        phase.mass[...] *= kept
        if self.gas.uniform_density or squeeze != 1:
            numbers.uniform_density *= factor * kept
            self.tabulate()
        return replace(gas, mass=kept * gas.mass, vapour_mass=kept * gas.vapour_mass)

    def _share_room(self, room: float) -> float:
        """Give the points their share of it. Returns the factor by which that compresses the gas."""
        numbers, before = self.numbers, self.numbers.suspended_share
        numbers.suspended_share = numbers.suspended_volume / room
        return (1 - before) / (1 - numbers.suspended_share)

    def _survey(self, phases: Sequence[Phase], geometry: Geometry) -> tuple[Integrals, Integrals]:
        """The integrals, with the tables made to cover the temperatures."""
        gas, liquid = self._integrate(phases, geometry)
        covered = self.numbers.coldest, self.numbers.hottest
        self.temperatures = min(gas.coldest, liquid.coldest), max(gas.hottest, liquid.hottest)
        self.vapour_fractions = gas.driest, gas.richest
        self._cover(*self.temperatures)
        if (self.numbers.coldest, self.numbers.hottest) != covered:
            self.tabulate()
        return gas, liquid

    def _integrate(self, phases: Sequence[Phase], geometry: Geometry) -> tuple[Integrals, Integrals]:
        grid, fraction = self.grid, geometry.fraction
        found = [
            properties.integrate_phase(
                grid.block, geometry.band.spans, fraction, laws.packed, phase.fields.whole, vapour
            )
            for phase, laws, vapour in zip(phases, self.laws, (self._vapour, phases[1].mass), strict=True)
        ]
        sums = grid.cell_volume * grid.communicator.sum(np.array([sums for sums, _ in found]))
        ranges = grid.communicator.max(np.array([extremes for _, extremes in found]) * OUTWARDS) * OUTWARDS
        gas, liquid = (Integrals(*row) for row in np.hstack([sums, ranges]).tolist())
        checked = [
            ("liquid_fraction", gas.volume, fraction),
            ("temperature", gas.temperature, phases[0].temperature),
            ("vapour_fraction", gas.vapour_mass, self._vapour),
            ("temperature", liquid.temperature, phases[1].temperature),
            ("density", liquid.excess, phases[1].mass),
        ]
        for name, integral, values in checked:
            if not math.isfinite(integral):
                fail_at_worst(grid, "A value is not finite", name, REFINE, values)
        if min(gas.coldest, liquid.coldest) <= 0:
            own = np.where(geometry.distance > 0, phases[1].temperature, phases[0].temperature)
            fail_at_worst(grid, "The temperature is not positive", "temperature", REFINE, own, -1)
        if not gas.room:
            fail_at_worst(grid, "No gas is left", "liquid_fraction", "Use a larger box.", fraction)
        return gas, liquid

    def _cover(self, coldest: float, hottest: float) -> None:
        initial = self.liquid.temperature, self.gas.temperature
        self.numbers.coldest, self.numbers.hottest = covering_range(
            min(coldest, *initial), max(hottest, *initial), self.gas.temperature
        )
