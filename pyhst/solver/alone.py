"""The shear map and the scalar solver on plain NumPy arrays, outside a simulation."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from pyhst._core import properties, shear_map
from pyhst.errors import InputError
from pyhst.grid import Array, Grid, Halos
from pyhst.grid.plans import row_plans
from pyhst.solver.elements import GAS
from pyhst.solver.interface.advection import plan_sweeps
from pyhst.solver.interface.interface import Interface
from pyhst.solver.scalars.convection import convect
from pyhst.solver.scalars.diffusion import diffuse_bulk
from pyhst.solver.scalars.layers import Layers
from pyhst.solver.scalars.phases import Phase, Scalar
from pyhst.solver.stage import Step
from pyhst.solver.thermodynamics.tables import Tables, covering_range
from pyhst.solver.workspace import Workspace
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
    under spacing^2/(6 diffusivity), and the flow under half a cell per step. Convection has no limiter,
    and so keeps its order at smooth extremes.
    """

    def __init__(self, grid: Grid, gas: GasModel, shear: float = 0.0) -> None:
        self.grid, self.gas, self.shear, self.halos = grid, gas, shear, Halos(grid)
        initial = {"temperature": gas.temperature, "vapour_fraction": gas.vapour_fraction}
        self._phase = Phase(grid, GAS, [Scalar(name, value, True) for name, value in initial.items()])
        self.temperature, self.vapour_fraction = (grid.interior(field) for field in self._phase.values)
        self._workspace, self._tables = Workspace(self.halos), Tables(gas)
        self._no_liquid = Interface(self._workspace, shear)
        self._steps, self._limited = 0, False

    def advance(self, dt: float, velocity: Sequence[ArrayLike] = (0.0, 0.0, 0.0)) -> None:
        """One step, with u, v and w on the upper faces of the cells."""
        grid, gas, phase, communicator = self.grid, self.gas, self._phase, self.grid.communicator
        extremes = (
            communicator.min(float(self.temperature.min())),
            communicator.max(float(self.temperature.max())),
        )
        span = covering_range(*extremes, gas.temperature)
        laws = self._tables.gas_laws(*span, gas.pressure, gas.initial_density * gas.uniform_density)
        # The flow is given, so the gas keeps the density of its state.
        geometry = self._no_liquid.geometry
        properties.fill_mass(
            grid.block, geometry.band.spans, geometry.fraction, laws.packed, phase.fields.whole
        )
        padded = [grid.padded(component) for component in velocity]
        self.halos.fill_velocity(padded, depth=1)
        with self._workspace.lend():
            layers, step = Layers(geometry, [phase], {}), Step(dt, number=self._steps)
            for sweep in plan_sweeps(grid, geometry.fraction, padded, self.shear, step):
                convect(sweep, phase, laws, layers, padded[2], self._limited)
        self.halos.advance(self.shear * dt)
        geometry = self._no_liquid.locate()
        geometry.band.fill_ghosts(phase.diffused())
        diffuse_bulk(phase, laws, geometry, dt, 0.0)
        self._steps += 1
