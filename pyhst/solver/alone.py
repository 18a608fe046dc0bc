"""The shear map and the scalar solver on plain NumPy arrays, outside a simulation."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from pyhst._core import diffusion, shear_map, transport
from pyhst.errors import InputError
from pyhst.grid import Array, Grid, Halos
from pyhst.grid.plans import row_plans
from pyhst.solver.phase_change.scalars import ambient_rule
from pyhst.solver.phase_change.tables import Tables, covering_range
from pyhst.thermo import GasModel


def map_shear(field: ArrayLike, strain: float, on_z_faces: bool = False) -> Array:
    """g(x - strain (z - lz/2), y, z), by Fourier interpolation, for a whole field on cubic cells."""
    mapped = np.array(field, dtype=np.float64, order="F")
    if mapped.ndim != 3:
        raise InputError(
            f"field: the shear map takes an array indexed [x, y, z], not one of shape {mapped.shape}."
        )
    heights = np.arange(mapped.shape[2]) + (1.0 if on_z_faces else 0.5) - mapped.shape[2] / 2
    plans = row_plans(mapped.shape[0])
    shear_map.shift_planes(mapped, strain * heights, plans.handles)
    return mapped


class ScalarSolver:
    """Temperature and vapour in a gas without droplets, at the gas model's pressure, in a given flow.

    Write to `temperature` and `vapour_fraction`, and call `advance`. Diffusion is explicit: keep dt
    under spacing^2/(6 diffusivity), and the flow under half a cell per step.
    """

    def __init__(self, grid: Grid, gas: GasModel, shear: float = 0.0) -> None:
        self.grid, self.gas, self.shear, self.halos = grid, gas, shear, Halos(grid)
        self._fields = [
            (grid.padded(value), ambient_rule(value)) for value in (gas.temperature, gas.vapour_fraction)
        ]
        self.temperature, self.vapour_fraction = (grid.interior(field) for field, _ in self._fields)
        self._distance, self._expansion = grid.zeros(), grid.zeros()
        self._tables = Tables(gas, None)

    def advance(self, dt: float, velocity: Sequence[ArrayLike] = (0.0, 0.0, 0.0)) -> None:
        """One step, with u, v and w on the upper faces of the cells."""
        grid, gas, communicator = self.grid, self.gas, self.grid.communicator
        padded = [grid.padded(component) for component in velocity]
        self.halos.fill_velocity(padded, depth=1)
        self.halos.fill_all(self._fields, 2)
        rows = np.ones(grid.shape[1:], dtype=np.int8, order="F")
        for field, _ in self._fields:
            transport.convect(
                grid.block, field, *padded, dt / grid.spacing, self.shear * dt * grid.heights, rows, False
            )
        self.halos.advance(self.shear * dt)
        self.halos.fill_all(self._fields, 1)
        extremes = (
            communicator.min(float(self.temperature.min())),
            communicator.max(float(self.temperature.max())),
        )
        span = covering_range(*extremes, gas.temperature)
        constants = self._tables.gas_constants(*span, gas.pressure, gas.initial_density * gas.uniform_density)
        diffusion.diffuse_gas(
            grid.block,
            self._fields[0][0],
            self._fields[1][0],
            self._distance,
            self._expansion,
            constants,
            self._tables.gas_table(*span, gas.pressure),
            grid.spacing,
            dt,
            0.0,
            True,
        )
