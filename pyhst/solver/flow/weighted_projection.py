"""The projection with a variable density."""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from pyhst._core import projection, weighted_pressure
from pyhst.case.tables import Flow
from pyhst.grid import PRESSURE, Array
from pyhst.grid.halos import Extent
from pyhst.grid.stack import Stack
from pyhst.solver.elements import NO_FIELD
from pyhst.solver.failures import REFINE, fail_in_velocity
from pyhst.solver.flow.local_pressure import LocalPressure
from pyhst.solver.flow.projection import Projection
from pyhst.solver.material import Material
from pyhst.solver.stage import Step, timed
from pyhst.solver.workspace import Workspace

SPECTRAL_PRESSURE = replace(PRESSURE, shift="spectral")
# The error of the velocity over the pressure's own change of it, in the energy norm. In that norm the
# liquid's acceleration is less than the gas's by the root of the density ratio, and so is the tolerance
# around the liquid.
NEAR_LIQUID, WHOLE_BOX = 0.03, 0.02
# A new velocity is projected only once, so no later step takes its error back.
FIRST_TOLERANCES = 1e-8, 1e-8
# Nor does a long step take back the error of the one before, as it does not extrapolate the pressure. That
# pressure mostly balances the stress, and so is far larger than the change of momentum.
IN_LONG_STEPS = 0.001
# The error is also one of that step's force on a droplet, which a run reports for those that are held.
WITH_HELD_DROPLETS = 0.1
# In the first steps the expansion sets in at once, with a pressure far above that of the flow.
FIRST_STEPS, IN_FIRST_STEPS = 3, 0.03
# After so many passes, an error at this part of the largest speed counts as none.
USUAL_PASSES, ROUND_OFF = 4, 1e-13
# Two steps whose angle has a smaller square of its sine count as one.
PARALLEL = 1e-8
# Rough local solves save time, but may stall the passes between films or in bubbles. They end with this pass.
ROUGH_PASSES = 5
MOST_PASSES = 200
# With this share of the box near the liquid, a sum over its list costs as much as one over the box.
DENSE_SHARE = 0.06
# The local solves give a closed box's pressure a mean. It acts on nothing, but would drift.
STEPS_BETWEEN_LEVELLING = 16
NO_WEIGHT = np.zeros(3)


class Problem(NamedTuple):
    """The velocity loses `factor` difference(p)/rho, and is to have the material's expansion."""

    velocity: Stack
    material: Material
    factor: float


class WeightedProjection(Projection):
    """Solves div(grad(p)/rho) = (div(u) - expansion)/dt, and takes dt grad(p)/rho from u.

    A pass is a local solve, in and around the liquid, and then a direct solve with the gas's density. Passes
    are combined as in conjugate gradients. The last direct solve is applied with that density too, which
    leaves the divergence at round-off; the passes end when the error of doing so is within the tolerances.
    The `pressure` leaves out the Laplace jump of each body's mean curvature; see `SurfaceTension`.
    """

    def __init__(self, workspace: Workspace, flow: Flow, gas_density: float, held: bool = False) -> None:
        super().__init__(workspace, flow, gas_density)
        self._strictness = WITH_HELD_DROPLETS if held else 1.0
        self.earlier_pressure = self.grid.zeros()
        self._shares = np.array([self.grid.face_shares(axis)[[0, -1]] for axis in range(3)]).T
        # The direct solves of the last projection.
        self.passes = 0

    def stored_fields(self) -> dict[str, Array]:
        return super().stored_fields() | {"earlier_pressure": self.earlier_pressure}

    @timed("projection")
    def push(self, velocity: Stack, material: Material, step: Step) -> None:
        """By the pressure extrapolated in time, or the last one in a long step or without a history."""
        if material.geometry is None:
            return super().push(velocity, material, step)
        grid = self.grid
        if grid.closed and step.number % STEPS_BETWEEN_LEVELLING == 0:
            for field in (self.pressure, self.earlier_pressure):
                field -= grid.communicator.sum(float(grid.interior(field).sum())) / math.prod(grid.cells)
        # With the inverse ratio the guesses' errors, as impulses, add up to nothing however dt changes.
        slope = 1 / step.ratio if step.ratio and not step.viscosity else 0.0
        displacements = self.shear * step.dt * grid.heights
        weighted_pressure.guess_pressure(
            grid.block, self.pressure, self.earlier_pressure, slope, displacements
        )
        self.poison.everywhere(self.pressure)
        if self._balanced.any():
            mass = grid.communicator.sum(float(grid.interior(material.density).sum()))
            self._balance_weight((mass + material.suspended_mass / grid.cell_volume) / math.prod(grid.cells))
        self.halos.fill(self.pressure, PRESSURE, 1)
        self._push(Problem(velocity, material, step.dt / grid.spacing), self.pressure, 1.0, self.hydrostatic)

    def project(self, velocity: Stack, material: Material, step: Step) -> None:
        if material.geometry is None:
            return super().project(velocity, material, step)
        ratio = material.liquid_density / material.gas_density
        strictness = IN_FIRST_STEPS if step.age < FIRST_STEPS else self._strictness
        strictness = IN_LONG_STEPS if step.viscosity else strictness
        near = NEAR_LIQUID * strictness / math.sqrt(max(ratio, 1 / ratio))
        self._solve(Problem(velocity, material, step.dt / self.grid.spacing), (near, WHOLE_BOX))

    def remove_divergence(self, velocity: Stack, material: Material) -> None:
        """The velocity keeps its momentum."""
        if material.geometry is None:
            return super().remove_divergence(velocity, material)
        self.pressure[...] = 0.0
        self.halos.fill_velocity(velocity, depth=1, extrapolate=True)
        self._solve(Problem(velocity, replace(material, expansion=NO_FIELD), 1.0), FIRST_TOLERANCES)
        self.pressure[...] = 0.0

    @timed("projection")
    def _solve(self, problem: Problem, tolerances: tuple[float, float]) -> None:
        grid, (velocity, material, factor) = self.grid, problem
        with self.workspace.lend():
            step, earlier = self.workspace.fields(2)
            with self.timed("local pressure"):
                local = LocalPressure(self.workspace, material)
                local.relax(velocity, factor, self.pressure)
            scale, surplus = material.gas_density / (factor * grid.spacing), 0.0
            for self.passes in range(1, MOST_PASSES + 1):
                with self.timed("Poisson solver"):
                    self.poisson.solve_divergence(
                        velocity, material.expansion, scale, step, self.halos.offset
                    )
                if self._has_converged(problem, step, tolerances, local.share):
                    break
                # Only the rows with liquid differ from the spectral shift.
                self.halos.fill_near(step, PRESSURE, 1)
                self._push(problem, step, 1.0)
                if self.passes == 2:
                    surplus = self._surplus(material)
                with self.timed("local pressure"):
                    if self.passes > ROUGH_PASSES:
                        local.tighten()
                    local.relax(velocity, factor, step, surplus)
                self.halos.fill_near(step, PRESSURE, 1)
                if self.passes == 1:
                    weighted_pressure.add_step(step, self.pressure)
                    step, earlier = earlier, step
                else:
                    self._minimise(problem, step, earlier, surplus)
            else:
                fail_in_velocity(grid, velocity, "The pressure does not converge", REFINE)
            projection.subtract_gradient(
                grid.block, *velocity, step, factor / material.gas_density, self.pressure
            )
        self.halos.fill_keeping_divergence(velocity)
        self.poison.everywhere(self.pressure)
        self.halos.fill_pressure(self.pressure)
        self._measure(velocity, material.expansion)

    def _push(self, problem: Problem, pressure: Array, times: float, hydrostatic: Array = NO_WEIGHT) -> None:
        """The pressure needs one ghost layer. Both ranks of a cut push the faces on it."""
        velocity, material, factor = problem
        weighted_pressure.push_velocity(
            self.grid.block, *velocity, pressure, material.density, hydrostatic, times * factor
        )
        self.halos.fill_faces(velocity, Extent.SIDES)

    def _has_converged(
        self, problem: Problem, step: Array, tolerances: tuple[float, float], share: float
    ) -> bool:
        """A value that is not finite counts as converged, and is reported with the velocity."""
        grid, (velocity, material, factor) = self.grid, problem
        self.halos.fill(step, SPECTRAL_PRESSURE, 1)
        self.halos.fill_near(self.pressure, PRESSURE, 1)
        fields = step, self.pressure, material.density, material.gas_density
        noise = 0.0
        if self.passes > USUAL_PASSES:
            speed = projection.measure_velocity(grid.block, *velocity, NO_FIELD, grid.spacing)[0]
            speed, density = grid.communicator.max(np.array([speed, grid.interior(material.density).max()]))
            noise = density * math.prod(grid.cells) * (ROUND_OFF * speed / factor) ** 2

        region = material.two_phases.band.region
        tests = [
            (partial(weighted_pressure.measure_listed_split, grid.block, region), tolerances[0]),
            (partial(weighted_pressure.measure_split, grid.block), tolerances[1]),
        ]
        # The cheaper test comes first.
        for measure, tolerance in tests[:: -1 if share > DENSE_SHARE else 1]:
            error, size = grid.communicator.sum(measure(*fields))
            if error > tolerance**2 * size + noise:
                return False
        return True

    def _surplus(self, material: Material) -> float:
        """The round-off that a closed box leaves in the mean of spacing expansion.

        No pressure removes it, and in a fluid at rest the search for one would diverge.
        """
        grid = self.grid
        if material.expansion is NO_FIELD or not grid.closed:
            return 0.0
        total = grid.communicator.sum(float(grid.interior(material.expansion).sum()))
        return grid.spacing * total / math.prod(grid.cells)

    def _minimise(self, problem: Problem, step: Array, earlier: Array, surplus: float) -> None:
        """Add the multiples of the last two steps that leave the least error. `earlier` becomes their sum."""
        own, mixed, other, along_own, along_other = self._products(problem, step, earlier, surplus)
        determinant = own * other - mixed**2
        is_independent = determinant > PARALLEL * own * other
        second = (own * along_other - mixed * along_own) / determinant if is_independent else 0.0
        first = (along_own - second * mixed) / own
        weighted_pressure.combine_steps(
            first / problem.factor, second / problem.factor, step, earlier, self.pressure
        )
        self._push(problem, step, 1.0)

    def _products(self, problem: Problem, step: Array, earlier: Array, surplus: float) -> list[float]:
        grid, (velocity, material, _) = self.grid, problem
        # Any whole field stands in for none, with a factor of zero.
        source = (
            (material.density, 0.0) if material.expansion is NO_FIELD else (material.expansion, grid.spacing)
        )
        flow = *velocity, *source, surplus, material.density, self._shares
        sums = grid.communicator.sum(weighted_pressure.sum_products(grid.block, *flow, step, earlier))
        return [float(total) for total in sums]
