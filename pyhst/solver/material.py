"""The fluid as the stages of the flow see it."""

from dataclasses import dataclass, field

import numpy as np

from pyhst.grid import Array, Grid
from pyhst.solver.elements import NO_FIELD
from pyhst.solver.interface.geometry import Geometry


def uniform_viscosity(grid: Grid, viscosity: float) -> Array:
    """Of the liquid, as the kernels take it. See `liquid_offset` in fortran/support/stresses.f90."""
    return np.full(3 * grid.strides[2], viscosity)


@dataclass(frozen=True, eq=False)
class Material:
    """A gas alone has no `geometry`, and fields of one element."""

    # The density and the gas's viscosity, as [element, field].
    fields: Array
    # The mean over the gas, and the least anywhere.
    gas_density: float
    least_density: float
    # Kinematic.
    largest_viscosity: float
    density: Array
    viscosity: Array
    # The divergence that the projection gives the velocity.
    expansion: Array = field(default_factory=lambda: NO_FIELD)
    geometry: Geometry | None = None
    # The initial one, over the speed-up.
    liquid_density: float = 0.0
    # A field, or what `uniform_viscosity` gives.
    liquid_viscosity: Array = field(default_factory=lambda: NO_FIELD)
    # The mass of the point droplets, less that of as much gas.
    suspended_mass: float = 0.0

    @classmethod
    def uniform(cls, density: float, viscosity: float) -> "Material":
        fields = np.array([[density, viscosity]])
        return cls(fields, density, density, viscosity / density, *fields.T)

    @property
    def two_phases(self) -> Geometry:
        """The geometry, for a stage that runs only with a liquid."""
        assert self.geometry is not None
        return self.geometry
