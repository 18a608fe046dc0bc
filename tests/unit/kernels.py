"""The kernels of the band and of phase change on plain arrays. No test of them calls the solver itself.

Cells have the side 1 and a step lasts 1. Fields are indexed [x, y, z], without ghost cells, and results are
NaN outside the band. `sense` is the sign of the distance within a phase.
"""

from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
from pyhst._core import cut_diffusion, interface_balance, layers

from pyhst.grid import BOUNDED, Array, Grid, Halos
from pyhst.solver import ScalarSolver
from pyhst.solver.elements import flat
from pyhst.solver.interface.advection import Sweep
from pyhst.solver.interface.geometry import Geometry
from pyhst.solver.interface.links import Links
from pyhst.solver.phase_change.diffusion import BandDiffusion
from pyhst.solver.phase_change.layers import NOISE, Layers
from pyhst.solver.phase_change.phases import Phase, Scalar
from pyhst.solver.phase_change.stefan import StefanFlow
from pyhst.solver.phase_change.tables import Tables
from pyhst.thermo import CP, GasModel, SaturationLaw

GAS, LIQUID = -1.0, 1.0
BAND_DEPTH = 3.7
TEMPERATURES = 200.0, 900.0


class Faces(NamedTuple):
    """Between two cells of the band, each given as an index into a field."""

    lower: tuple[Array, ...]
    upper: tuple[Array, ...]
    axis: Array
    # The part of a whole face that the two cells share, and the liquid's part of that.
    width: Array
    aperture: Array


def unit_gas(model: type[GasModel] = CP, diffusivity: float = 0.0, **others: float) -> GasModel:
    """Its density and its inert part's heat capacity are 1 at the temperature 300."""
    given = {"temperature": 300.0, "pressure": 1e5, "molar_mass": 0.029, "density": 1.0, "viscosity": 1.0}
    given |= {"heat_capacity": 1.0, "conductivity": diffusivity, "diffusivity": diffusivity}
    return model(**given | others)


class Band:
    """The cells near an interface. `offset` is that of the shear-periodic boundary, in cells."""

    def __init__(self, fraction: Array, distance: Array, sides: object = "symmetry", offset: float = 0.0):
        self._grid = grid = Grid(fraction.shape, 1.0, sides)
        self._halos = Halos(grid)
        self._halos.offset = offset
        self._geometry = geometry = Geometry(self._halos)
        geometry.fraction[...], geometry.distance[...] = self._padded(fraction), self._padded(distance)
        self.cells = np.abs(distance) < BAND_DEPTH
        geometry.band = (np.flatnonzero(flat(grid.padded(self.cells))) + 1).astype(np.int32)
        self._links = Links(self._halos)
        self._layers = Layers(geometry, self._links, (grid.zeros(), grid.zeros()))

    def faces(self) -> Faces:
        places = np.array(np.nonzero(self.cells.T)[::-1])
        lower, upper, axis = self._links.ends - 1
        ends = tuple(places[:, lower]), tuple(places[:, upper])
        return Faces(*ends, axis, self._links.widths, self._layers.wetted)

    def areas(self) -> Array:
        return self._field(self._layers.areas)

    def levels(self) -> Array:
        """The distance of each cell's centre from its plane."""
        return self._field(self._layers.planes[0])

    def move_planes(self, axis: int, velocity: float, drift: float) -> None:
        self._layers.move(self._sweep(axis, 0.0, velocity, drift))

    def fit(self, sense: float, values: Array, on_interface: float) -> tuple[Array, Array]:
        """The gradient and the thinness of each cell's own fit, which are NaN where it makes none."""
        fitted = np.zeros((3, self._links.rows), order="F")
        place = self._grid.block, self._links.cells, self._layers.planes, self._geometry.distance, sense
        layers.fit_layers(*place, self._padded(values), self._padded(on_interface), NOISE, fitted)
        gradient, thinness = fitted[1:] / np.where(fitted[0] > 0, fitted[0], np.nan)
        return self._field(gradient), self._field(thinness)

    def conductances(
        self, sense: float, values: Array, gradient: float, thinness: float, coefficient: float
    ) -> tuple[Array, Array]:
        """Of the `faces`, and between each cell and its piece of interface, under one profile."""
        links, found = self._links, self._layers
        on_faces, to_piece, ones = np.zeros(len(links.widths)), links.zeros(), np.ones(links.rows)
        cut_diffusion.find_conductances(
            *(links.ends, links.widths, found.wetted, found.areas, found.planes, sense),
            *(self._profile(gradient, thinness), self._rows(values), coefficient * ones, 0 * ones, ones, 1e9),
            *(on_faces, np.zeros((2, len(on_faces)), order="F"), links.zeros(), to_piece),
        )
        return on_faces, self._field(coefficient * to_piece)

    def slab_means(
        self,
        sense: float,
        temperature: Array,
        axis: int,
        courant: float,
        liquid_flux: Array,
        layer: tuple[float, float, float] | None = None,
    ) -> Array:
        """The temperature of what each cell gives in a sweep. `liquid_flux` crosses its upper face.

        `layer` is the temperature on the interface, the gradient and the thinness.
        """
        phase, profile = self._phase(sense, unit_gas(), temperature, 0.0), self._profile(0.0, 0.0) * 0
        if layer:
            self._layers.surface[1][...], profile = layer[0], self._profile(*layer[1:])
        self._layers.profiles[sense] = np.asfortranarray(np.dstack([profile] * len(phase.scalars)))
        states = self._layers.slabs(self._sweep(axis, liquid_flux, courant, 0.0), phase, energy=True)
        return self._field(states[2, int(courant > 0)])

    def blow(
        self,
        excess: Array,
        temperature: Array | float = 300.0,
        vapour: Array | float = 0.0,
        vapour_flux: Array | float = 0.0,
        **gas: float,
    ) -> tuple[Array, Array, Array]:
        """The mass, and the vapour and heat beyond its own state, that the Stefan flow brings to each cell.

        `excess` is the volume that has evaporated into it, and `vapour_flux` diffuses through the `faces`.
        """
        phase, links = self._phase(GAS, unit_gas(**gas), temperature, vapour), self._links
        self._layers.profiles[GAS] = np.zeros((3, links.rows, 2), order="F")
        band = BandDiffusion(
            phase, self._layers, SimpleNamespace(dt=1.0, diffusion=0.0), True, self._grid.zeros()
        )
        band.solved, band.fluxes[:, 0] = band.before.copy(order="F"), vapour_flux
        band.gained += self._rows(excess)
        self._stefan = StefanFlow(self._geometry, self._grid.zeros(), 1.0)
        self._stefan.blow(band, self._rows(excess), np.zeros((3, links.rows), order="F"), 1.0)
        vapour, heat = (self._field(column) for column in band.remainders.T)
        return self._field(band.gained) - excess, vapour, heat

    def stefan_velocity(self, axis: int) -> Array:
        """After `blow`, on the upper faces that lie between two cells of gas."""
        self._halos.fill(self._stefan.outflow, BOUNDED)
        return self._stefan.velocity(axis, range(self._grid.shape[2]))

    def blow_velocity(self, velocity: list[Array], density: float) -> list[Array]:
        """After `blow`, the velocity that the Stefan flow has convected, where the mixture has `density`."""
        padded = [self._padded(component) for component in velocity]
        self._stefan.convect_velocity(padded, self._padded(density), 1.0)
        return [self._grid.interior(component) for component in padded]

    def _phase(self, sense: float, gas: GasModel, temperature: Array, vapour: Array) -> Phase:
        tables, scalars = Tables(gas, None), [Scalar.of(self._padded(each)) for each in (vapour, temperature)]
        mass = np.asfortranarray((1 - sense) / 2 + sense * self._geometry.fraction)
        fields = mass, scalars[1].values, scalars[0].values
        phase = Phase(sense, *fields, self._grid.row_spans(whole=True), scalars[sense > 0 :])
        phase.constants = tables.gas_constants(*TEMPERATURES, gas.pressure, 1.0)
        phase.constants[0], phase.table = sense, tables.gas_table(*TEMPERATURES, gas.pressure)
        return phase

    def _sweep(self, axis: int, liquid_flux: Array | float, velocity: float, drift: float) -> Sweep:
        drifts = np.full(self._grid.padded_shape[2], drift)
        return Sweep(axis, self._padded(liquid_flux), self._padded(2 * velocity), 0.5, drifts)

    def _profile(self, gradient: float, thinness: float) -> Array:
        return np.asfortranarray(np.outer([1.0, gradient, thinness], np.full(self._links.rows, 0.7)))

    def _padded(self, values: Array | float) -> Array:
        field = self._grid.padded(values)
        self._halos.fill(field, BOUNDED)
        return field

    def _rows(self, values: Array) -> Array:
        return self._links.gather(self._grid.padded(values))

    def _field(self, rows: Array) -> Array:
        field = self._grid.padded(np.nan)
        flat(field)[self._links.indices] = rows
        return self._grid.interior(field)


class Balance(NamedTuple):
    evaporated: float
    # Y and T on the interface.
    surface: Array
    # Y, the gas's T and the liquid's T in the cell at the end of the step.
    cell: Array


def balance_piece(
    conductances: Array,
    capacities: Array,
    cell: Array,
    evaporation: SaturationLaw | float,
    *,
    latent_heat: float,
    heat_capacities: tuple[float, float],
    pressure: float,
    molar_masses: tuple[float, float],
    limits: tuple[float, float] = (-np.inf, np.inf),
    energy: bool = True,
) -> Balance:
    """One piece, with a saturation law or a prescribed mass. The first three are in the order of `cell`.

    `heat_capacities` are the vapour's and the liquid's, and `molar_masses` the vapour's and the inert gas's.
    """
    saturates = isinstance(evaporation, SaturationLaw)
    gas = unit_gas(pressure=pressure, vapour_molar_mass=molar_masses[0], molar_mass=molar_masses[1])
    tables = Tables(gas, evaporation if saturates else None)
    evaporated, surface, solved = (
        np.array([0.0 if saturates else evaporation]),
        *map(np.zeros, [(1, 2), (1, 3)]),
    )
    interface_balance.balance_pieces(
        *(np.array([row], dtype=float) for row in (conductances, capacities, cell, heat_capacities, limits)),
        *(tables.gas_constants(*TEMPERATURES, pressure, 0.0), *tables.saturation_table(*TEMPERATURES)),
        *(np.array([latent_heat]), energy, evaporated, surface, solved),
    )
    return Balance(evaporated[0], surface[0], solved[0])


def convect(
    temperature: Array, vapour: Array, velocity: tuple[float, ...], steps: int, shear: float = 0.0
) -> tuple[Array, Array]:
    """T and Y in a periodic gas of uniform density, with the limiter that a simulation has."""
    solver = ScalarSolver(Grid(temperature.shape, 1.0), unit_gas(), shear)
    solver._convection.limited = True
    solver.temperature[...], solver.vapour_fraction[...] = temperature, vapour
    for _ in range(steps):
        solver.advance(1.0, velocity)
    return solver.temperature, solver.vapour_fraction
