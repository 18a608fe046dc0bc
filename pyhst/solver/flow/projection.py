"""The projection with a uniform density."""

import math

import numpy as np

from pyhst._core import projection, shear_map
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
        self._weight = np.array(flow.gravity) * self.grid.spacing
        self._balanced = np.array(
            [flow.balance_gravity and pair[0] == "periodic" for pair in self.grid.sides]
        )
        # The difference across a cell of the pressure that is left out of p.
        self.hydrostatic = np.zeros(3)
        self.balance_weight()

    def balance_weight(self) -> None:
        """An outflow side opens on still gas, and a mean gradient may carry the box along periodic axes."""
        grid, fields, mean = self.grid, self.state.droplets, self.gas_density
        if fields and self.state.released and self._balanced.any():
            mean = grid.communicator.sum(float(grid.interior(fields.density).sum())) / math.prod(grid.cells)
        self.hydrostatic = self._weight * np.where(
            self._balanced, mean, 0 if grid.closed else self.gas_density
        )

    def add_buoyancy(self, dt: float) -> None:
        for axis in np.flatnonzero(self.hydrostatic):
            self.state.velocity[axis][...] -= (
                dt * self.hydrostatic[axis] / (self.gas_density * self.grid.spacing)
            )

    def push(self, dt: float) -> None:
        """By the last step's pressure, moved with the mean shear."""
        grid, pressure = self.grid, self.state.pressure
        shear_map.shift_block(grid.block, pressure, self.shear * dt * grid.heights)
        self.halos.fill(pressure, PRESSURE, 1)
        projection.subtract_gradient(
            grid.block, *self.state.velocity, pressure, dt / (self.gas_density * grid.spacing)
        )

    def project(self, dt: float, increment: Array | None = None) -> None:
        """The velocity needs one ghost layer. After a `push`, the pressure's `increment` needs a field."""
        pressure = self.state.pressure
        self._solve(dt / self.gas_density, pressure if increment is None else increment)
        if increment is not None:
            pressure += increment
            self.halos.fill(pressure, PRESSURE)

    def remove_divergence(self) -> None:
        """Make a new velocity divergence-free, and forget the pressure that did so."""
        self.halos.fill_velocity(self.state.velocity, depth=1, extrapolate=True)
        self._solve(1.0, self.state.pressure)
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

    def _solve(self, mobility: float, pressure: Array) -> None:
        """u -= mobility grad(p), with the p that makes div(u) zero."""
        grid, velocity = self.grid, self.state.velocity
        with self.timed("projection"):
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
