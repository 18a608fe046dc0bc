"""Surface tension and the pressure projection."""

import math

import numpy as np

from pyhst._core import band_forces, projection
from pyhst.case import Case
from pyhst.grid import PRESSURE, Array, Halos
from pyhst.solver.failures import REFINE, fail_in_velocity
from pyhst.solver.flow.poisson import PoissonSolver
from pyhst.solver.interface.advection import Elements
from pyhst.solver.state import NO_FIELD, State
from pyhst.solver.stopwatch import Stopwatch


class Projection:
    """Gives the velocity the divergence that phase change, heating and compression ask for.

    The stored pressure is p - sigma (mean curvature) fraction. It has no Laplace jump to move with a droplet,
    so its extrapolation in time and its spectral shear map stay accurate.
    """

    def __init__(
        self, case: Case, state: State, halos: Halos, gas_density: float, stopwatch: Stopwatch
    ) -> None:
        self.state, self.halos, self.grid, self.timed = state, halos, halos.grid, stopwatch
        self.shear, self.gas_density = case.flow.shear, gas_density
        self.surface_tension = case.liquid.surface_tension if case.liquid else 0.0
        self.poisson = PoissonSolver(self.grid)
        # An outflow side opens on still gas, whose weight is left out of the pressure.
        self._hydrostatic = np.array(case.flow.gravity) * (
            0 if self.grid.closed else gas_density * self.grid.spacing
        )

    def project(self, dt: float) -> None:
        """The gas alone."""
        with self.timed("projection"):
            for axis in np.flatnonzero(self._hydrostatic):
                self.state.velocity[axis][...] -= (
                    dt * self._hydrostatic[axis] / (self.gas_density * self.grid.spacing)
                )
        self._solve(self.state.pressure, NO_FIELD, dt / self.gas_density)

    def project_mixture(self, band: Elements, dt: float, step_ratio: float) -> None:
        state, grid, fields, guess = self.state, self.grid, self.state.droplets, self.state.earlier_pressure
        assert fields is not None
        assert guess is not None
        with self.timed("pressure splitting"):
            # With the inverse ratio the guesses' errors, as impulses, add up to nothing however dt changes.
            slope = 1 / step_ratio if step_ratio else 0.0
            projection.guess_pressure(
                grid.block,
                state.pressure,
                guess,
                slope,
                self.shear * dt * grid.heights,
                self.halos.plans.handles,
            )
            self.halos.fill(guess, PRESSURE, 1)
            projection.apply_guess(
                grid.block,
                *state.velocity,
                guess,
                fields.density,
                state.least_density,
                self._hydrostatic,
                dt / grid.spacing,
            )
            surface = fields.liquid_fraction, fields.curvature, fields.density, state.mean_curvature
            factor = self.surface_tension * dt / grid.spacing
            band_forces.add_surface_tension(grid.block, band, *state.velocity, *surface, factor)
        # The guess has served, so its array takes the new pressure.
        state.pressure, state.earlier_pressure = guess, state.pressure
        self._solve(state.pressure, fields.expansion, dt / state.least_density)

    def remove_divergence(self) -> None:
        """Make an initial velocity divergence-free, and forget the pressure that did so."""
        self._solve(self.state.pressure, NO_FIELD, 1.0)
        self.state.pressure[...] = 0.0

    def _solve(self, pressure: Array, expansion: Array, mobility: float) -> None:
        """u -= mobility grad(p), with the p that makes div(u) the expansion."""
        state, grid = self.state, self.grid
        with self.timed("projection"):
            self.halos.fill_velocity(state.velocity, depth=1, extrapolate=True)
            projection.pressure_source(
                grid.block, *state.velocity, expansion, grid.spacing, 1 / (mobility * grid.spacing), pressure
            )
        with self.timed("Poisson solver"):
            self.poisson.solve_in_place(pressure, self.halos.offset)
        with self.timed("projection"):
            self.halos.fill(pressure, PRESSURE)
            projection.subtract_gradient(grid.block, *state.velocity, pressure, mobility / grid.spacing)
            self.halos.fill_velocity(state.velocity, depth=2)
            speed, error, total = projection.measure_velocity(
                grid.block, *state.velocity, expansion, grid.spacing
            )
            local = np.array([speed, error]) if math.isfinite(total) else np.full(2, np.inf)
            state.largest_speed, state.divergence_error = grid.communicator.max(local).tolist()
        if not math.isfinite(state.largest_speed):
            fail_in_velocity(grid, state, "A value is not finite", REFINE)
