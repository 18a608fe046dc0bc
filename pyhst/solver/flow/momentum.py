"""The momentum predictor: convection, stress and body forces, by the modified Adams-Bashforth step."""

import numpy as np

from pyhst._core import momentum
from pyhst.case.tables import Flow
from pyhst.grid import Array, Grid, Halos
from pyhst.solver.elements import NO_ELEMENTS
from pyhst.solver.flow.dense_momentum import ViscousKicks
from pyhst.solver.state import State

NO_KICKS = ViscousKicks(NO_ELEMENTS, np.zeros((1, 3), order="F"))


class Momentum:
    """Advances the velocity by all but pressure and surface tension, and maps it with the mean shear."""

    def __init__(self, flow: Flow, state: State, halos: Halos, density: float, viscosity: float) -> None:
        self.flow, self.state, self.halos, self.grid = flow, state, halos, halos.grid
        # Of the gas alone, before any droplets are released.
        self.uniform_properties = np.array([density]), np.array([viscosity])
        self.acceleration = _acceleration(flow, self.grid)
        # False gives the classical step, for comparison: its history keeps its own time's orientation.
        self.map_history = True

    @property
    def properties(self) -> tuple[Array, Array]:
        """The density, and the gas's viscosity."""
        fields = self.state.droplets
        return (
            (fields.density, fields.viscosity) if fields and self.state.released else self.uniform_properties
        )

    def predict(self, dt: float, step_ratio: float, kicks: ViscousKicks = NO_KICKS) -> None:
        state, grid = self.state, self.grid
        momentum.predict_velocity(
            grid.block,
            *state.velocity,
            *state.histories,
            state.pressure,
            *self.properties,
            kicks.cells,
            kicks.changes,
            *self.acceleration,
            grid.spacing,
            dt,
            step_ratio,
            self.flow.shear,
            grid.heights,
            not state.stress_in_stages,
            self.flow.convection == "quick",
            self.map_history,
            self.halos.plans.handles,
        )


def _acceleration(flow: Flow, grid: Grid) -> tuple[Array, Array, Array]:
    """Gravity and ABC forcing as three tables [cell, component], one for each axis, to be added up."""
    x, y, z = tables = [np.zeros((count, 3), order="F") for count in grid.shape]
    x += flow.gravity
    if flow.forcing:
        # (sin kz + cos ky, sin kx + cos kz, sin ky + cos kx)
        for axis in grid.axes:
            angle = (
                2
                * np.pi
                * flow.forcing.wavenumber
                * grid.coordinates()[axis]
                / (grid.cells[axis] * grid.spacing)
            )
            tables[axis][:, (axis + 1) % 3] += flow.forcing.amplitude * np.sin(angle)
            tables[axis][:, (axis + 2) % 3] += flow.forcing.amplitude * np.cos(angle)
    return x, y, z
