"""Linear forcing (Lundgren 2003), controlled so that the gas's velocity keeps its rms and stays isotropic."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from pyhst._core import linear_forcing
from pyhst.case import Case
from pyhst.case.forcing import turnover_time
from pyhst.errors import InputError
from pyhst.grid import Array
from pyhst.grid.stack import Stack
from pyhst.solver.elements import NO_FIELD
from pyhst.solver.material import Material
from pyhst.solver.stage import Stage, Step, timed
from pyhst.solver.workspace import Workspace

# The loss is averaged over this part of a turnover, which is also the longest step.
MEMORY = 1 / 50
# A deviation from the rms relaxes in this many of those times, and a shear stress in that many.
RELAXATION, STRESS_RELAXATION = 2.0, 15.0
# The largest |A| dt. It binds only while the velocity is far from the rms.
LARGEST_GAIN = 0.1
# Below this part of the rms, the variance is the round-off of a uniform flow.
LEAST_RMS = 1e-7
# The components of a random start are scaled until they are this near to its rms.
EQUAL, MOST_SCALINGS = 1e-3, 20


def forcing_rates(case: Case) -> dict[str, float]:
    """The inverse of the longest step that the control can follow."""
    forcing = case.flow.linear_forcing
    return {"forcing": 1 / (MEMORY * turnover_time(case.domain, forcing.rms))} if forcing else {}


@dataclass
class Numbers:
    # The last step's A, and its length.
    forcing_coefficients: Array = field(default_factory=lambda: np.zeros((3, 3)))
    forced_dt: float = 0.0
    # By component: the A that would have made up for the recent losses, and the variance as that step began.
    forcing_losses: Array = field(default_factory=lambda: np.zeros(3))
    forced_variances: Array = field(default_factory=lambda: np.zeros(3))


class LinearForcing(Stage):
    """The acceleration A u on the free faces, which are those without liquid on either side.

    Its mean over them is taken off, so it adds no momentum. The diagonal of A is the measured loss plus a
    relaxation to the rms. The rest relaxes the shear stresses, which would wander for many turnovers.
    """

    numbers: Numbers

    def __init__(self, workspace: Workspace, case: Case) -> None:
        super().__init__(workspace)
        assert case.flow.linear_forcing is not None
        self.rms, self.numbers = case.flow.linear_forcing.rms, Numbers()
        self._turnover = turnover_time(case.domain, self.rms)

    def covariance(self, velocity: Stack, gas_mass: Array) -> Array:
        """Of the components, over the mass of the gas, which may be one uniform element."""
        means, squares, products = self._means(
            linear_forcing.sum_gas_moments(self.grid.block, velocity.whole, gas_mass)
        )[1]
        with_next = np.roll(np.diag(products), 1, axis=1)
        return np.asarray(np.diag(squares) + with_next + with_next.T - np.outer(means, means))

    def equalise(self, velocity: Stack, rms: float, project: Callable[[], None]) -> None:
        """Give each component of a random field the `rms`. A projection takes part of each change back."""
        axes = list(self.grid.axes)
        for _ in range(MOST_SCALINGS):
            factors = rms / np.sqrt(self.covariance(velocity, np.ones(1))[axes, axes])
            if np.abs(factors - 1).max() < EQUAL:
                break
            for axis, factor in zip(axes, factors, strict=True):
                velocity[axis][...] *= factor
            project()

    @timed("momentum")
    def control(self, velocity: Stack, gas_mass: Array, step: Step) -> None:
        """Choose this step's A from the velocity at its start. A new velocity says nothing of the loss."""
        numbers, memory = self.numbers, max(MEMORY * self._turnover, step.dt)
        covariance, earlier = self.covariance(velocity, gas_mass), numbers.forced_variances
        variances = np.diag(covariance)
        if not variances.sum() > (LEAST_RMS * self.rms) ** 2:
            raise InputError("flow.forcing: the gas has no eddies for the linear forcing to amplify.")
        chosen = -covariance / (2 * variances.mean() * STRESS_RELAXATION * memory)
        for axis in np.flatnonzero(variances > 0).tolist():
            if step.age and earlier[axis] > 0:
                growth = np.log(variances[axis] / earlier[axis]) / (2 * numbers.forced_dt)
                loss = numbers.forcing_coefficients[axis, axis] - growth
                weight = min(numbers.forced_dt / memory, 1)
                numbers.forcing_losses[axis] += weight * (loss - numbers.forcing_losses[axis])
            relaxation = np.log(self.rms**2 / variances[axis]) / (2 * RELAXATION * memory)
            chosen[axis, axis] = numbers.forcing_losses[axis] + relaxation
        numbers.forcing_coefficients[...] = np.clip(chosen, -LARGEST_GAIN / step.dt, LARGEST_GAIN / step.dt)
        numbers.forced_variances[...], numbers.forced_dt = variances, step.dt

    @timed("momentum")
    def accelerate(self, velocity: Stack, material: Material, step: Step) -> None:
        """Once the known pressure has acted, so that the velocity is nearly the step's last."""
        gains = self.numbers.forcing_coefficients * step.dt
        self.halos.fill_velocity(velocity, depth=1)
        with self.workspace.lend():
            # exp(A dt) - 1, to second order.
            impulses, _, (means, *_) = self._forces(gains + gains @ gains / 2, velocity, material)
            linear_forcing.push_free_faces(
                self.grid.block, impulses.whole, means, _fraction(material), velocity.whole
            )
        self.poison.velocity(*velocity)
        self.halos.fill_faces(velocity)

    def power(self, velocity: Stack, material: Material) -> float:
        """That of the last step's A on this velocity, in the whole box."""
        with self.workspace.lend():
            _, masses, (force, speed, work) = self._forces(
                self.numbers.forcing_coefficients, velocity, material
            )
        return self.grid.cell_volume * float(masses @ (work - force * speed))

    def _forces(self, matrix: Array, velocity: Stack, material: Material) -> tuple[Stack, Array, Array]:
        """f = matrix u in borrowed fields, the free faces' masses, and their means of f, u and f u."""
        block, forces = self.grid.block, self.workspace.fields(3)
        linear_forcing.multiply_velocity(block, velocity.whole, np.asfortranarray(matrix), forces.whole)
        moments = linear_forcing.sum_free_moments(
            block, forces.whole, velocity.whole, _fraction(material), material.density
        )
        return forces, *self._means(moments)

    def _means(self, moments: Array) -> tuple[Array, Array]:
        """The masses of all ranks, and the other moments over them. y has no mass in a planar run."""
        sums = self.grid.communicator.sum(moments)
        return sums[0], np.ascontiguousarray(sums[1:] / np.where(sums[0] > 0, sums[0], 1))


def _fraction(material: Material) -> Array:
    return material.geometry.fraction if material.geometry else NO_FIELD
