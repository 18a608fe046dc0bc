"""Heat and vapour through each piece of interface."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pyhst._core import band_faces
from pyhst._core import rows as copies
from pyhst.case.tables import Liquid
from pyhst.grid import GHOSTS, Array
from pyhst.solver.elements import NO_ELEMENTS, Elements, flat, pick, put
from pyhst.solver.failures import Failure
from pyhst.solver.interface.band import Band
from pyhst.solver.interface.geometry import Geometry
from pyhst.solver.material import Material
from pyhst.solver.phase_change.pieces import Pieces, Saturation, exchange_areas
from pyhst.solver.scalars.diffusion import BandDiffusion
from pyhst.solver.scalars.phases import HEAT, VAPOUR, Phase
from pyhst.solver.stage import Stage, Step, timed
from pyhst.solver.thermodynamics.laws import Laws
from pyhst.solver.workspace import Workspace
from pyhst.thermo.radiation import Radiation

# An interface with more vapour than this is boiling, which the model does not describe.
BOILING_FRACTION = 0.999
# Nor does it describe one within this part of the critical temperature.
NEARLY_CRITICAL = 1e-6
# A piece smaller than this, in faces, cannot stop the run.
LEAST_AREA = 0.05
# The field of the mass flux leaves out pieces much smaller than this, where it would show round-off.
SPECK_AREA = 0.02
# The values of the interface reach this many cells beyond its pieces, more than it moves in a step.
SPREADING_PASSES = 3
# When the phases meet, the flux is about that through a film of this many cells.
FIRST_FILM = 0.25
# In each Jacobi iteration, a cell learns what the smaller cells next to it have come to.
ITERATIONS = 3
# A step whose condensation outruns its faces is solved again with stronger ones, which may draw more still.
MOST_ATTEMPTS = 12
# A cell that runs out of liquid within a step falls short of a prescribed flux, which lowers the rate by
# about half of the recession in cells.
MOST_RECESSION = 0.005


def prescribed_rates(flux: float, densities: tuple[float, float], courant: float) -> dict[str, float]:
    """For a `flux` per cell's side, the gas's and the liquid's `densities`, and a Courant number per axis."""
    return {
        "Stefan flow": abs(flux) / (densities[0] * courant),
        "recession": abs(flux) / (densities[1] * MOST_RECESSION),
    }


@dataclass
class Numbers:
    """What the last step found."""

    evaporation_rate: float = 0.0
    # The integral over the run of the evaporated mass times T_surface - T_l0.
    evaporated_warming: float = 0.0
    # The radiation that the interface has absorbed over the run, less what it has emitted.
    absorbed_heat: float = 0.0
    mean_mass_flux: float = math.nan
    interface_temperature: float = math.nan
    interface_vapour_fraction: float = math.nan
    largest_stefan_speed: float = 0.0


class InterfaceBalance(Stage):
    """Each piece has one flux, which the liquid of its cell loses and the gas of its cell gains.

    `fields` are the pieces' values, averaged over about one cell and extended through the band.
    `evaporation` is the rate of the piece in each of the `evaporating` cells, where the last step found them.
    """

    numbers: Numbers

    def __init__(
        self,
        workspace: Workspace,
        liquid: Liquid,
        prescribed_flux: float,
        critical: float,
        radiation: Radiation,
    ) -> None:
        """`critical` is the temperature at which the saturation law ends."""
        super().__init__(workspace)
        self.liquid, self.prescribed_flux, self._critical = liquid, prescribed_flux, critical
        self.numbers, self._radiation = Numbers(), radiation
        names = "interface_vapour_fraction", "interface_temperature", "mass_flux"
        self.fields: dict[str, Array] = {name: self.halos.sparse.zeros() for name in names}
        self._vapour, self._temperature, self.mass_flux = self.fields.values()
        self.evaporation: Array = self.halos.sparse.zeros()
        self.evaporating: Elements = NO_ELEMENTS

    def stored_fields(self) -> dict[str, Array]:
        return self.fields | {"evaporation": self.evaporation}

    @property
    def warming_by_component(self) -> Array:
        """`evaporated_warming` of each."""
        return np.array([self.numbers.evaporated_warming])

    def composition(self, cells: Elements) -> Array:
        """On the liquid's side, as [cell, component]."""
        return np.ones((len(cells), 1))

    def rates(self, material: Material, cfl: float) -> dict[str, float]:
        densities, courant = (
            (material.least_density, material.liquid_density),
            cfl / len(self.grid.axes) ** 0.5,
        )
        return prescribed_rates(self.prescribed_flux / self.grid.spacing, densities, courant)

    def follow(self, geometry: Geometry) -> None:
        """Cells that leave the band forget the interface, and those that join it start from T_l0."""
        for field in self.fields.values():
            flat(field)[geometry.departed - 1] = 0.0
        copies.replace_zeros(geometry.band.cells, self.liquid.temperature, self._temperature)

    def restore(self, geometry: Geometry) -> None:
        """A checkpoint without the pieces' rates has their sum, which the mass flux shares out."""
        own = np.nonzero(self.grid.interior(self.evaporation).T)[::-1]
        self.evaporating = (self.grid.strides @ (np.array(own) + GHOSTS) + 1).astype(np.int32)
        if not self.grid.communicator.sum(float(len(self.evaporating))):
            rates = flat(self.mass_flux)[geometry.surface.cells - 1] * geometry.areas()
            total = self.grid.communicator.sum(float(rates.sum()))
            self._note_rates(geometry.surface.cells, rates * (self.numbers.evaporation_rate / (total or 1)))

    def start(self, geometry: Geometry, phases: Sequence[Phase], laws: Laws, saturation: Saturation) -> None:
        """The interface of an initial state: at the liquid's temperature, with nothing passed yet."""
        band, own, areas = geometry.band, geometry.surface.rows - 1, exchange_areas(geometry)
        gas = np.array([flat(field)[band.cells - 1] for field in phases[0].values]).T
        temperature = flat(phases[1].temperature)[band.cells - 1]
        vapour = self._first_vapours(geometry, phases, saturation)
        flat(self._vapour)[band.cells - 1], flat(self._temperature)[band.cells - 1] = vapour, temperature
        flat(self.mass_flux)[band.cells - 1] = self.prescribed_flux
        surface = np.column_stack([vapour[own], temperature[own]])
        self._note_means(geometry.surface.cells, areas, surface, self.prescribed_flux * areas)
        gas, vapour, temperature = (each[own[areas > LEAST_AREA]] for each in (gas, vapour, temperature))
        fluxes = np.full(len(gas), self.prescribed_flux)
        films = laws.conductivities(gas, 1 / (FIRST_FILM * self.grid.spacing))
        if saturation.saturates:
            around = gas[:, VAPOUR : VAPOUR + laws.constants.components].sum(axis=1)
            inert = [1 - np.minimum(fraction, BOILING_FRACTION) for fraction in (around, vapour)]
            fluxes = films[:, VAPOUR] * np.log(inert[0] / inert[1])
        # A gas that the liquid cools shrinks, and so flows towards it.
        cooling = films[:, HEAT] * (1 - temperature / gas[:, HEAT]) / laws.heat_capacity(gas)
        self._note_largest(
            (np.abs(fluxes) + np.abs(cooling) * (not laws.constants.density)) / laws.density(gas)
        )

    def expected_condensation(self, geometry: Geometry, step: Step) -> Array:
        """By row, per face and over a cell's volume. It is scratch."""
        condensing = geometry.band.gather([self.mass_flux])[:, 0]
        condensing *= -step.dt / self.grid.spacing
        return condensing

    @timed("interface balance")
    def open_pieces(self, steps: Sequence[BandDiffusion], saturation: Saturation, step: Step) -> Pieces:
        return Pieces(steps, saturation, self.fields, step.dt, self.prescribed_flux, self._radiation)

    @timed("interface balance")
    def solve(
        self, pieces: Pieces, steps: Sequence[BandDiffusion], saturation: Saturation, step: Step
    ) -> None:
        """Sets what the gas and the liquid have `solved` and `gained`."""
        gas, may_condense = steps[0], saturation.saturates or self.prescribed_flux < 0
        for attempt in range(MOST_ATTEMPTS + 1):
            self._iterate(pieces, steps)
            if not may_condense or step.diffusion or attempt == MOST_ATTEMPTS:
                break
            condensing = -pieces.evaporated / (pieces.areas + SPECK_AREA)
            if not self.grid.communicator.max(float(gas.is_overdrawn(condensing))):
                break
            by_row = np.zeros(gas.band.rows)
            by_row[pieces.rows] = condensing
            gas.band.share(by_row)
            gas.allow_for(by_row)
        pieces.saturate_sealed(gas, saturation)
        for own, enthalpy in zip(steps, pieces.crossing_enthalpies(steps), strict=True):
            own.finish(-own.phase.sense * pieces.evaporated, enthalpy)
        pieces.defer_remainders(steps)

    def _iterate(self, pieces: Pieces, steps: Sequence[BandDiffusion]) -> None:
        for own in steps:
            own.start()
        for iteration in range(ITERATIONS):
            values = [own.unforced(count_changes=iteration > 0) for own in steps]
            coupled = pieces.couple([own.diagonals for own in steps], values, iteration == ITERATIONS - 1)
            for own, solved in zip(steps, coupled, strict=True):
                own.take_solved(solved)

    @timed("interface balance")
    def receded_fractions(self, liquid: BandDiffusion, swells: bool) -> Array:
        """By row, once the liquid has settled. In a cell over half full, the flow brings the swelling."""
        band = liquid.band
        fractions, rows = band.empty(), liquid.rows
        fractions[...] = band.fraction
        if swells:
            rows = np.arange(1, band.own.stop, dtype=np.int32)
        state = np.array([pick(field, band.cells.take(rows - 1)) for field in liquid.phase.fields]).T
        density = liquid.laws.density(state[:, :-1])
        receded = fractions[rows] + liquid.gained[rows] / density
        if swells:
            receded = np.where(band.distance[rows] > 0, receded, state[:, -1] / density)
        fractions[rows] = np.clip(receded, 0, 1)
        return fractions

    @timed("interface balance")
    def record(self, pieces: Pieces, gas: BandDiffusion, saturation: Saturation, step: Step) -> None:
        """Note the interface's means, and spread its values through the band."""
        band, fluxes = gas.band, pieces.evaporated * (self.grid.spacing / step.dt)
        weights = pieces.weights
        self._note_means(pieces.cells, weights, pieces.surface, fluxes)
        warming = float((pieces.evaporated * (pieces.surface[:, 1] - self.liquid.temperature)).sum())
        self.numbers.evaporated_warming += self.grid.cell_volume * self.grid.communicator.sum(warming)
        if self._radiation.absorptance:
            absorbed = self.grid.communicator.sum(float(pieces.absorbed.sum()))
            self.numbers.absorbed_heat += self.grid.cell_volume * absorbed
        # The next profile is fitted to these values, and sets them in turn. Half a step of that iteration is
        # Heron's method; a whole one would oscillate in a thin layer.
        surface = pieces.surface if step.is_first else (pieces.last_surface + pieces.surface) / 2
        counted = pieces.areas**2 / (pieces.areas**2 + SPECK_AREA**2)
        with self.workspace.lend():
            sums = band.zeros(5)
            given = [weights, *(weights * surface.T), counted * pieces.areas, counted * fluxes]
            band.put_values(pieces.rows, np.array(given, order="F"), sums)
            band.spread(sums, SPREADING_PASSES)
            band_faces.store_means(band.cells, sums, 1, 2, 0.0, self._vapour)
            band_faces.store_means(band.cells, sums, 1, 3, 0.0, self._temperature)
            band_faces.store_means(band.cells, sums, 4, 5, SPECK_AREA**4, self.mass_flux)
        self._record_components(pieces, band, step)
        vapour, temperature, flux = (
            pick(field, pieces.cells) for field in (self._vapour, self._temperature, self.mass_flux)
        )
        state = band.take(pieces.rows, gas.before)
        state[:, HEAT] = temperature
        for column, scalar in enumerate(
            gas.phase.scalars[VAPOUR : VAPOUR + gas.laws.constants.components], VAPOUR
        ):
            state[:, column] = pick(self.fields[f"interface_{scalar.name}"], pieces.cells)
        self._note_largest(flux / gas.laws.density(state))
        if saturation.saturates:
            large = (pieces.areas > LEAST_AREA) & ~pieces.exhausted
            self._check(pieces.cells[large], vapour[large], temperature[large])

    def _first_vapours(self, geometry: Geometry, phases: Sequence[Phase], saturation: Saturation) -> Array:
        """Y on the interface of an initial state, in the band's cells."""
        if saturation.saturates:
            return saturation.saturated(pick(phases[1].temperature, geometry.band.cells))
        return pick(phases[0].values[VAPOUR], geometry.band.cells)

    def _record_components(self, pieces: Pieces, band: Band, step: Step) -> None:
        """A pure liquid has nothing more to record."""

    def _note_largest(self, speeds: Array) -> None:
        self.numbers.largest_stefan_speed = self.grid.communicator.max(float(np.abs(speeds).max(initial=0.0)))

    def _note_means(self, cells: Elements, weights: Array, surface: Array, fluxes: Array) -> None:
        numbers, grid = self.numbers, self.grid
        local = np.array([weights.sum(), *(weights * surface.T).sum(axis=1), fluxes.sum()])
        weight, vapour, temperature, flux = grid.communicator.sum(local).tolist()
        numbers.interface_vapour_fraction = vapour / weight if weight else math.nan
        numbers.interface_temperature = temperature / weight if weight else math.nan
        numbers.mean_mass_flux = flux / weight if weight else math.nan
        numbers.evaporation_rate = flux * grid.cell_volume / grid.spacing
        self._note_rates(cells, fluxes * (grid.cell_volume / grid.spacing))

    def _note_rates(self, cells: Elements, rates: Array) -> None:
        put(self.evaporation, self.evaporating, np.zeros(len(self.evaporating)))
        self.evaporating = cells[rates != 0]
        put(self.evaporation, self.evaporating, rates[rates != 0])

    def _check(self, elements: Elements, vapour: Array, temperature: Array) -> None:
        """Stop if the interface has reached the boiling or the critical point in one of these cells."""
        advice = "The model holds below it. Lower the temperatures or change the pressure."
        for point, name, ratios in (
            ("boiling", "vapour_fraction", vapour / BOILING_FRACTION),
            ("critical", "temperature", temperature / ((1 - NEARLY_CRITICAL) * self._critical)),
        ):
            self._stop_at(elements, ratios, f"The interface has reached the {point} point", name, advice)

    def _stop_at(self, elements: Elements, ratios: Array, cause: str, name: str, advice: str) -> None:
        """If any of the `ratios` of a field to its limit has reached 1. Collective."""
        communicator = self.grid.communicator
        if (ratio := communicator.max(float(ratios.max(initial=0.0)))) >= 1:
            cells = [self.grid.global_cell(int(element)) for element in elements[ratios == ratio]]
            raise Failure(
                cause, name, min(cell for part in communicator.allgather(cells) for cell in part), advice
            )
