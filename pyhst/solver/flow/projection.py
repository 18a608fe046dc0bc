"""The projection with a uniform density."""

import math

import numpy as np

from pyhst._core import projection
from pyhst.case.tables import Flow
from pyhst.grid import PRESSURE, Array, Halos
from pyhst.solver.failures import REFINE, fail_in_velocity
from pyhst.solver.flow.poisson import PoissonSolver
from pyhst.solver.state import NO_FIELD, State
from pyhst.solver.stopwatch import Stopwatch


class Projection:
    """Makes the velocity of the gas alone divergence-free."""

    def __init__(
        self, flow: Flow, state: State, halos: Halos, gas_density: float, stopwatch: Stopwatch
    ) -> None:
        self.state, self.halos, self.grid, self.timed = state, halos, halos.grid, stopwatch
        self.shear, self.gas_density = flow.shear, gas_density
        self.poisson = PoissonSolver(self.grid)
        # An outflow side opens on still gas, whose weight is left out of the pressure.
        self.hydrostatic = np.array(flow.gravity) * (
            0 if self.grid.closed else gas_density * self.grid.spacing
        )

    def project(self, dt: float) -> None:
        with self.timed("projection"):
            for axis in np.flatnonzero(self.hydrostatic):
                self.state.velocity[axis][...] -= (
                    dt * self.hydrostatic[axis] / (self.gas_density * self.grid.spacing)
                )
        self._solve(dt / self.gas_density)

    def remove_divergence(self) -> None:
        """Make a new velocity divergence-free, and forget the pressure that did so."""
        self._solve(1.0)
        self.state.pressure[...] = 0.0

    def measure(self, expansion: Array) -> None:
        """Note the largest speed and divergence error, and stop if the velocity is not finite."""
        state, grid = self.state, self.grid
        speed, error, total = projection.measure_velocity(
            grid.block, *state.velocity, expansion, grid.spacing
        )
        local = np.array([speed, error]) if math.isfinite(total) else np.full(2, np.inf)
        state.largest_speed, state.divergence_error = grid.communicator.max(local).tolist()
        if not math.isfinite(state.largest_speed):
            fail_in_velocity(grid, state, "A value is not finite", REFINE)

    def _solve(self, mobility: float) -> None:
        """u -= mobility grad(p), with the p that makes div(u) zero."""
        grid, velocity, pressure = self.grid, self.state.velocity, self.state.pressure
        with self.timed("projection"):
            self.halos.fill_velocity(velocity, depth=1, extrapolate=True)
            projection.pressure_source(
                grid.block, *velocity, NO_FIELD, grid.spacing, 1 / (mobility * grid.spacing), pressure
            )
        with self.timed("Poisson solver"):
            self.poisson.solve_in_place(pressure, self.halos.offset)
        with self.timed("projection"):
            self.halos.fill(pressure, PRESSURE)
            projection.subtract_gradient(grid.block, *velocity, pressure, mobility / grid.spacing)
            self.halos.fill_velocity(velocity, depth=2)
            self.measure(NO_FIELD)
