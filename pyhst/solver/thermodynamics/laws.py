"""A phase's laws as the kernels take them. See fortran/support/mixture.f90."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from pyhst._core import properties
from pyhst.grid import Array

TEMPERATURE_DEGREE = 9
LAWS_PER_SCALAR = 3
# A heat capacity whose relative slope, times the range of temperatures, is less than this is constant.
ROUND_OFF = 1e-11


class Law(IntEnum):
    """After these, each scalar has its `transport`, its `excess` and its `contrast`."""

    VISCOSITY = 0
    HEAT_CAPACITY = 1
    HEAT_CAPACITY_SLOPE = 2
    ENTHALPY = 3
    VOLUME = 4


def transport(scalar: int) -> int:
    """The conductivity for the temperature, and the diffusivity for a species."""
    return len(Law) + LAWS_PER_SCALAR * scalar


def excess(scalar: int) -> int:
    """d(heat capacity)/d(species)."""
    return transport(scalar) + 1


def contrast(scalar: int) -> int:
    """d(enthalpy)/d(species)."""
    return transport(scalar) + 2


class Constants(NamedTuple):
    sense: float
    # The polynomials hold between these temperatures.
    coldest: float
    hottest: float
    # p_th/R and 1/M_g.
    pressure_factor: float = 0.0
    inert_moles: float = 0.0
    # density exp(-thermal_expansion (T - temperature)), or the gas law's if that is zero.
    density: float = 0.0
    thermal_expansion: float = 0.0
    temperature: float = 0.0
    # The largest |dc_p/dT|/c_p.
    heat_capacity_growth: float = 0.0
    is_heated: bool = True
    has_volume_law: bool = False
    # How many of the first species are components of the liquid, or their vapours.
    components: int = 0


class Species(NamedTuple):
    """1/M - 1/M_g, and a typical (c_p - c_pg)/c_pg. A liquid has 1/rho for 1/M, and its carrier for g."""

    extra_moles: float = 0.0
    extra_heat_capacity: float = 0.0


@dataclass(frozen=True, eq=False)
class Laws:
    """States are [state, scalar]. `table` is [power of scaled T, power of the scalar - 1, scalar, law]."""

    constants: Constants
    species: Sequence[Species]
    table: Array
    typical_density: float

    def __post_init__(self) -> None:
        by_scalar = np.array([Species(), *self.species]).T
        parts = self.constants, self.table.shape[2:0:-1], *by_scalar, self.table.ravel(order="F")
        self.packed: Array
        object.__setattr__(self, "packed", np.concatenate(parts, dtype=float))

    @property
    def solved_scalars(self) -> range:
        """The temperature stays as it is without the energy equation."""
        return range(not self.constants.is_heated, len(self.species) + 1)

    @property
    def species_carry_heat(self) -> bool:
        return self.constants.is_heated and any(each.extra_heat_capacity for each in self.species)

    def thinned(self, share: float) -> "Laws":
        """Of a gas that fills only this `share` of its room."""
        constants = self.constants._replace(inert_moles=self.constants.inert_moles / share)
        species = [each._replace(extra_moles=each.extra_moles / share) for each in self.species]
        return Laws(constants, species, self.table, self.typical_density)

    def evaluate(self, law: int, states: Array, values: Array | None = None) -> Array:
        values = np.empty(len(states)) if values is None else values
        properties.evaluate_law(self.packed, law + 1, np.asfortranarray(states), values)
        return values

    def heat_capacity(self, states: Array) -> Array:
        return self.evaluate(Law.HEAT_CAPACITY, states)

    def density(self, states: Array, values: Array | None = None) -> Array:
        values = np.empty(len(states)) if values is None else values
        properties.evaluate_density(self.packed, np.asfortranarray(states), values)
        return values

    def conductivities(self, states: Array, factor: float, values: Array | None = None) -> Array:
        """`factor` times k and each rho D, as [state, scalar]. A scalar that is not solved for has none."""
        values = np.empty(states.shape, order="F") if values is None else values
        properties.evaluate_conductivities(self.packed, factor, np.asfortranarray(states), values)
        return values

    def excesses(self, states: Array, values: Array) -> None:
        for scalar, species in enumerate([Species(), *self.species]):
            if species.extra_heat_capacity:
                self.evaluate(excess(scalar), states, values[:, scalar])
            else:
                values[:, scalar] = 0.0

    @property
    def component_columns(self) -> slice:
        """Of a state: the liquid's components, or their vapours, which follow the temperature."""
        return slice(1, 1 + self.constants.components)

    def enthalpies(self, states: Array, values: Array) -> None:
        """The enthalpy in the temperature's column, and each species' `contrast` in its own."""
        self.evaluate(Law.ENTHALPY, states, values[:, 0])
        for scalar, species in enumerate(self.species, 1):
            if species.extra_heat_capacity:
                self.evaluate(contrast(scalar), states, values[:, scalar])
            else:
                values[:, scalar] = 0.0

    def contents(self, state: Array) -> Array:
        """The enthalpy, the species and the mass in a unit volume of one state."""
        enthalpy = self.evaluate(Law.ENTHALPY, state[None])
        return np.asarray(self.density(state[None]) * np.concatenate((enthalpy, state[1:], [1.0])))


def empty_table(scalars: int, powers: int = 1) -> Array:
    return np.zeros((TEMPERATURE_DEGREE + 1, powers, scalars, transport(scalars)), order="F")


def complete_table(table: Array, coldest: float, hottest: float, zero: float) -> float:
    """Add what follows from the heat capacity, with no enthalpy at the temperature `zero`.

    Returns the largest |dc_p/dT|/c_p of the pure constituents.
    """
    _drop_round_off(table)
    capacity, half = table[..., Law.HEAT_CAPACITY], (hottest - coldest) / 2
    table[:-1, ..., Law.HEAT_CAPACITY_SLOPE] = polynomial.polyder(capacity, scl=1 / half)
    integral = polynomial.polyint(capacity, lbnd=(zero - coldest) / half - 1, scl=half)
    table[..., Law.ENTHALPY] = np.tensordot(_lower_degree(), integral, 1)
    _drop_round_off(table)
    for scalar in range(1, table.shape[2]):
        for law, slope in (Law.HEAT_CAPACITY, excess(scalar)), (Law.ENTHALPY, contrast(scalar)):
            by_power = table[:, :, scalar, law] * np.arange(1, table.shape[1] + 1)
            table[:, 0, 0, slope], table[:, :-1, scalar, slope] = by_power[:, 0], by_power[:, 1:]
    pure = table.sum(axis=1)
    pure[:, 1:] += pure[:, :1]
    values = polynomial.polyval(np.linspace(-1, 1), pure)
    growth = float(np.abs(values[:, Law.HEAT_CAPACITY_SLOPE] / values[:, Law.HEAT_CAPACITY]).max())
    return growth if growth * half > ROUND_OFF else 0.0


def _drop_round_off(table: Array) -> None:
    """The kernels skip the higher powers of a law that has none."""
    table[np.abs(table) < ROUND_OFF * np.abs(table).max(axis=0)] = 0.0


@cache
def _lower_degree() -> Array:
    """From the coefficients of a polynomial of one degree more, to those of its interpolant."""
    nodes = chebyshev.chebpts1(TEMPERATURE_DEGREE + 1)
    powers = polynomial.polyvander(nodes, TEMPERATURE_DEGREE + 1)
    return np.asarray(np.linalg.solve(powers[:, :-1], powers))
