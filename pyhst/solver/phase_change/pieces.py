"""The equations of the pieces of interface in one step. See fortran/phase_change/interface_balance.f90."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from pyhst._core import interface_balance, stefan_flow
from pyhst.grid import Array
from pyhst.solver.elements import pick
from pyhst.solver.interface.geometry import TRACE, Geometry
from pyhst.solver.scalars.diffusion import BandDiffusion
from pyhst.solver.scalars.phases import HEAT, VAPOUR
from pyhst.solver.thermodynamics.laws import Law
from pyhst.thermo.radiation import Radiation

# Times fraction^(2/3), less than any plane cuts from a cell. It lets a speck with dry faces evaporate.
SPECK = 1.2
# A piece's gas is round-off if it takes up less than this part of what its film conducts.
SEALED = 1e-9
# A smaller area is round-off.
LEAST_AREA = 1e-12
# A piece that has run dry is hotter than any liquid, and counts for this part of its area.
DRY_WEIGHT = 1e-6
# Of the vapour fraction before a last secant step, in an iteration that another follows, and in the last.
TOLERANCES = 1e-3, 1e-7
# The mass that evaporates of a component, and its heat capacities as vapour and as liquid.
Crossing = tuple[Array, Array]


class Saturation(Protocol):
    """What the interface needs to know of the liquid's vapour."""

    saturates: bool

    @property
    def pressure(self) -> float: ...

    @property
    def saturation_table(self) -> tuple[Array, Array]: ...

    def saturated(self, temperature: Array) -> Array: ...

    def latent_heat(self, temperature: Array) -> Array: ...


def exchange_areas(geometry: Geometry) -> Array:
    """Of the surface's cells, in faces."""
    fraction, areas = geometry.surface.fractions, geometry.surface.areas
    specks = np.flatnonzero(
        (fraction > TRACE) & (fraction < 0.5) & (areas * areas**2 < SPECK**3 * fraction**2)
    )
    areas = np.where(areas < LEAST_AREA, 0.0, areas)
    areas[specks] = SPECK * fraction[specks] ** (2 / 3)
    return areas


class Pieces:
    """Each cell of the surface joins its gas and its liquid through its piece of interface."""

    # What the kernel knows of the components, of which a pure liquid has one.
    _parts = np.zeros((1, 1, 1), order="F")

    def __init__(
        self,
        steps: Sequence[BandDiffusion],
        saturation: Saturation,
        fields: Mapping[str, Array],
        dt: float,
        prescribed_flux: float,
        radiation: Radiation,
    ) -> None:
        """`fields` are the interface's values in the last step."""
        (gas, liquid), geometry = steps, steps[0].layers.geometry
        self.rows, self.cells = geometry.surface.rows, geometry.surface.cells
        self.areas, spacing = exchange_areas(geometry), geometry.band.grid.spacing
        # Y and T on the interface.
        self.surface = np.array(
            [
                pick(fields[name], self.cells)
                for name in ("interface_vapour_fraction", "interface_temperature")
            ]
        ).T
        self.last_surface = self.surface.copy(order="F")
        # The mass that evaporates in the step, over a cell's volume.
        guess = pick(fields["mass_flux"], self.cells) if saturation.saturates else prescribed_flux
        self.evaporated = guess * self.areas * (dt / spacing)
        # The heat that they absorb in it, likewise.
        self.absorbed = np.zeros(len(self.rows))
        if radiation.absorptance:
            self.absorbed = radiation.flux(self.surface[:, 1]) * self.areas * (dt / spacing)

        # The films have the properties that lie half-way between the cell's state and the interface's.
        self._films = films = [step.band.take(self.rows, step.before) for step in steps]
        fraction, density = geometry.surface.fractions, liquid.laws.density(films[1])
        self._most = np.maximum(np.minimum(density * fraction, liquid.mass.take(self.rows)), 0)
        gas_density, spare = gas.laws.density(films[0]), np.empty(len(self.rows))
        stefan_flow.find_spare(1 - fraction, gas_density, gas.mass.take(self.rows), spare)
        # The most that can condense: the liquid needs room, and the gas must have it to give.
        self._condensable = np.minimum(density * (1 - fraction), gas_density * spare)
        self._halve_fractions(*films)
        for film in films if gas.laws.constants.is_heated else ():
            film[:, HEAT] = (film[:, HEAT] + self.surface[:, 1]) / 2
        self._coefficients = {
            step: step.laws.conductivities(film, dt / spacing**2)
            for step, film in zip(steps, films, strict=True)
        }
        self._conductances = np.asfortranarray(
            np.hstack([self._film_conductances(gas, (VAPOUR, HEAT)), self._film_conductances(liquid, [HEAT])])
        )
        films[0][:, VAPOUR] = 1.0
        self._capacities = np.array(
            [step.laws.heat_capacity(film) for step, film in zip(steps, films, strict=True)]
        )
        self._laws = (
            np.array([*self._capacities, saturation.latent_heat(self.surface[:, 1]), self.absorbed]).T,
            np.array([-self._condensable, self._most]).T,
            *(gas.laws.packed, *saturation.saturation_table),
        )

    @property
    def exhausted(self) -> NDArray[np.bool_]:
        """Whether all the cell's liquid evaporates."""
        return np.asarray(self.evaporated >= self._most)

    @property
    def weights(self) -> Array:
        """In the means over the interface."""
        return self.areas * np.where(self.exhausted, DRY_WEIGHT, 1.0)

    def saturate_sealed(self, gas: BandDiffusion, saturation: Saturation) -> None:
        """A piece with no gas in its cell or behind its faces would take its Y from round-off."""
        least = gas.diagonals[:, VAPOUR : VAPOUR + gas.laws.constants.components].min(axis=1)
        sealed = least < SEALED * self._conductances[:, 0]
        if saturation.saturates and sealed.any():
            self._saturate(sealed, saturation)

    def crossing_enthalpies(self, steps: Sequence[BandDiffusion]) -> list[Array]:
        """What the mass that crosses brings to each phase, beyond what the films have counted as its heat.

        The films have constant heat capacities. What that leaves over is shared by the two phases of a cell
        as their capacities are, since a sliver could not hold it.
        """
        states = [step.band.take(self.rows, step.solved) for step in steps]
        brought, remainder = np.zeros((2, len(self.rows))), np.zeros(len(self.rows))
        for evaporated, capacities in self._crossings(*states):
            for step, state, capacity, total in zip(steps, states, capacities, brought, strict=True):
                gained, own = -step.phase.sense * evaporated, step.laws.evaluate(Law.ENTHALPY, state)
                counted, on_surface = (
                    own + capacity * (self.surface[:, 1] - state[:, HEAT]),
                    state.copy(order="F"),
                )
                on_surface[:, HEAT] = self.surface[:, 1]
                remainder += gained * (step.laws.evaluate(Law.ENTHALPY, on_surface) - counted)
                total += gained * own
        masses = steps[0].mass.take(self.rows), steps[1].mass.take(self.rows) - self.evaporated
        gas, liquid = np.maximum(masses, TRACE * np.sum(masses, axis=0)) * self._capacities
        to_gas = remainder * gas / (gas + liquid)
        return [brought[0] + to_gas, brought[1] + (remainder - to_gas)]

    def couple(
        self, diagonals: Sequence[Array], values: Sequence[Array], is_last: bool = False
    ) -> Sequence[Array]:
        """Add the interface to the `values` that the gas and the liquid of the cells would come to.

        A cell holds the content `diagonals` more per unit above its value.
        """
        solved = _columns(*values)
        interface_balance.balance_pieces(
            self._conductances,
            _columns(*diagonals),
            *self._laws,
            TOLERANCES[is_last],
            self.evaporated,
            self.surface,
            solved,
            self._parts,
        )
        values[0][:, VAPOUR], values[0][:, HEAT], values[1][:, HEAT] = solved.T
        return values

    def defer_remainders(self, steps: Sequence[BandDiffusion]) -> None:
        """Give the cells what the last `couple` left out of their values, which is nothing here."""

    def _film_conductances(self, step: BandDiffusion, columns: Iterable[int]) -> Array:
        """[piece, column]"""
        return np.array(
            [self._coefficients[step][:, each] * self.areas / step.depths(each) for each in columns]
        ).T

    def _halve_fractions(self, gas: Array, liquid: Array) -> None:
        """Move the mass fractions of the cells' states half-way to the interface's."""
        gas[:, VAPOUR] = (gas[:, VAPOUR] + self.surface[:, 0]) / 2

    def _saturate(self, sealed: NDArray[np.bool_], saturation: Saturation) -> None:
        self.surface[sealed, 0] = saturation.saturated(self.surface[sealed, 1])

    def _crossings(self, gas: Array, liquid: Array) -> Iterator[Crossing]:
        """Of each component in turn, with the cells' states turned into its own."""
        gas[:, VAPOUR] = 1.0
        yield self.evaporated, self._capacities


def _columns(gas: Array, liquid: Array) -> Array:
    """The three scalars that cross the interface, in the kernel's order."""
    return np.array([gas[:, VAPOUR], gas[:, HEAT], liquid[:, HEAT]]).T
