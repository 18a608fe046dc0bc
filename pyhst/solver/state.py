"""Everything that a step reads and writes. Fields are this rank's blocks, with ghost cells."""

import math
from dataclasses import dataclass, field, fields

import numpy as np

from pyhst.grid import Array, Grid

# Stands in for a field that a kernel does not need.
NO_FIELD = np.zeros(1)


@dataclass(repr=False, eq=False)
class DropletFields:
    """The fields of a case with a liquid. Each phase's own fields continue a few cells into the other."""

    liquid_fraction: Array
    # In cells, positive in the liquid, clipped at 3.
    distance: Array
    gas_temperature: Array
    vapour_fraction: Array
    liquid_temperature: Array
    density: Array
    # Of the gas; see fortran/support/stresses.f90 for that of a cut cell.
    viscosity: Array
    # Constant along the normal within the band, and zero outside.
    mass_flux: Array
    curvature: Array
    # The Stefan velocity on a face is this, in the upwind cell, times the drop in distance.
    stefan_outflow: Array
    # The divergence that the projection gives the velocity.
    expansion: Array

    @classmethod
    def zeros(cls, grid: Grid) -> "DropletFields":
        return cls(*(grid.zeros() for _ in fields(cls)))


@dataclass(eq=False)
class State:
    """u, v and w are the fluctuation without the Stefan flow of the first gas cells; see `StefanFlow`.

    `pressure` leaves out the Laplace jump of each body's mean curvature; see `SurfaceTension`.
    """

    u: Array = field(repr=False)
    v: Array = field(repr=False)
    w: Array = field(repr=False)
    # The last step's explicit increments of u, v and w.
    histories: tuple[Array, Array, Array] = field(repr=False)
    pressure: Array = field(repr=False)
    earlier_pressure: Array | None = field(repr=False)
    droplets: DropletFields | None = field(repr=False)

    step: int = 0
    time: float = 0.0
    dt: float = 0.0
    # The step that the limits allowed, before it was fitted to the end time, and the longest of those so far.
    allowed_dt: float = 0.0
    longest_dt: float = 0.0
    # The steps since the histories were last void.
    history_length: int = 0
    velocity_is_new: bool = False
    divergence_error: float = 0.0

    released: bool = False
    thermodynamic_pressure: float = 0.0
    # The last step's change of the thermodynamic pressure, which heats the gas in the next.
    compression: float = 0.0
    # Liquid plus gas in a closed box.
    total_mass: float = 0.0
    initial_liquid_volume: float = 0.0
    # Of the CP model: its uniform density, and p_th times the integral of M/T over the gas mass.
    uniform_density: float = 0.0
    gas_law_constant: float = 0.0
    # The state of what cut cells hold beyond or short of whole cells; see `Thermodynamics`.
    cut_temperature: float = 0.0
    cut_vapour_fraction: float = 0.0
    cut_liquid_temperature: float = 0.0
    # The range of temperatures that the tables of the gas model cover.
    coldest: float = 0.0
    hottest: float = 0.0

    # What the last step found.
    evaporation_rate: float = 0.0
    # The mass that the gas has received and the liquid has yet to lose, and the step in which it did.
    evaporated: float = 0.0
    evaporation_time: float = 0.0
    # The vapour in the gas beyond its initial share, and the time until the grid resolves the vapour layer.
    added_vapour: float = 0.0
    start_up_left: float = 0.0
    # How firmly the gas's fields, continued into the liquid, are held to the interface's values.
    pinning: float = 1.0
    interface_temperature: float = math.nan
    interface_vapour_fraction: float = math.nan
    largest_speed: float = 0.0
    largest_viscosity: float = 0.0
    largest_diffusivity: float = 0.0
    least_density: float = 0.0
    # The mean over the gas.
    gas_density: float = 0.0

    @classmethod
    def at_rest(cls, grid: Grid, with_liquid: bool) -> "State":
        return cls(
            u=grid.zeros(),
            v=grid.zeros(),
            w=grid.zeros(),
            histories=(grid.zeros(), grid.zeros(), grid.zeros()),
            pressure=grid.zeros(),
            earlier_pressure=grid.zeros() if with_liquid else None,
            droplets=DropletFields.zeros(grid) if with_liquid else None,
        )

    @property
    def velocity(self) -> tuple[Array, Array, Array]:
        return self.u, self.v, self.w

    def scalars(self) -> dict[str, int | float | bool]:
        return {entry.name: getattr(self, entry.name) for entry in fields(self) if entry.repr}
