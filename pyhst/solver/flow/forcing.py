"""Linear forcing (Lundgren 2003), controlled so that each component of the gas's velocity keeps its rms."""

from collections.abc import Callable, Sequence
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
# A deviation from the rms relaxes in this many of those times.
RELAXATION = 2.0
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
    """By component: the last step's A, the A that would have made up for the recent losses, and the gas's
    variance at the start of that step.
    """

    forcing_coefficients: Array = field(default_factory=lambda: np.zeros(3))
    forcing_losses: Array = field(default_factory=lambda: np.zeros(3))
    forced_variances: Array = field(default_factory=lambda: np.zeros(3))
    forced_dt: float = 0.0


class LinearForcing(Stage):
    """The acceleration A_i (u_i - mean) on the free faces, which are those without liquid on either side.

    The mean is theirs, so the force adds no momentum. A_i is the measured loss plus a relaxation to the rms.
    """

    numbers: Numbers

    def __init__(self, workspace: Workspace, case: Case) -> None:
        super().__init__(workspace)
        assert case.flow.linear_forcing is not None
        self.rms, self.numbers = case.flow.linear_forcing.rms, Numbers()
        self._memory = MEMORY * turnover_time(case.domain, self.rms)

    def variances(self, velocity: Stack, gas_mass: Array) -> Array:
        """Of each component about its mean, over the mass of the gas, which may be one uniform element."""
        total, momentum, square = self._summed(
            linear_forcing.sum_gas_moments(self.grid.block, velocity.whole, gas_mass)
        )
        return np.asarray(square / total - (momentum / total) ** 2)

    def equalise(self, velocity: Stack, rms: float, project: Callable[[], None]) -> None:
        """Give each component of a random field the `rms`. A projection takes part of each change back."""
        axes = list(self.grid.axes)
        for _ in range(MOST_SCALINGS):
            factors = rms / np.sqrt(self.variances(velocity, np.ones(1))[axes])
            if np.abs(factors - 1).max() < EQUAL:
                break
            for axis, factor in zip(axes, factors, strict=True):
                velocity[axis][...] *= factor
            project()

    @timed("momentum")
    def control(self, velocity: Stack, gas_mass: Array, step: Step) -> None:
        """Choose this step's A from the velocity at its start. A new velocity says nothing of the loss."""
        numbers, memory = self.numbers, max(self._memory, step.dt)
        variances, earlier = self.variances(velocity, gas_mass), numbers.forced_variances
        if not variances.sum() > (LEAST_RMS * self.rms) ** 2:
            raise InputError("flow.forcing: the gas has no eddies for the linear forcing to amplify.")
        for axis in np.flatnonzero(variances > 0).tolist():
            if step.age and earlier[axis] > 0:
                growth = np.log(variances[axis] / earlier[axis]) / (2 * numbers.forced_dt)
                loss = numbers.forcing_coefficients[axis] - growth
                weight = min(numbers.forced_dt / memory, 1)
                numbers.forcing_losses[axis] += weight * (loss - numbers.forcing_losses[axis])
            relaxation = np.log(self.rms**2 / variances[axis]) / (2 * RELAXATION * memory)
            largest = LARGEST_GAIN / step.dt
            numbers.forcing_coefficients[axis] = np.clip(
                numbers.forcing_losses[axis] + relaxation, -largest, largest
            )
        numbers.forced_variances[...], numbers.forced_dt = variances, step.dt

    @timed("momentum")
    def accelerate(self, velocity: Stack, material: Material, step: Step) -> None:
        """Once the known pressure has acted, so that the velocity is nearly the step's last."""
        mass, momentum, _ = self._free_moments(velocity, material)
        gains = np.expm1(self.numbers.forcing_coefficients * step.dt)
        linear_forcing.amplify_free_faces(
            self.grid.block, velocity.whole, _fraction(material), gains, momentum / mass
        )
        self.halos.fill_faces(velocity)

    def power(self, velocity: Stack, material: Material) -> float:
        """That of the last step's A on this velocity, in the whole box."""
        mass, momentum, square = self._free_moments(velocity, material)
        return self.grid.cell_volume * float(
            self.numbers.forcing_coefficients @ (square - momentum**2 / mass)
        )

    def _free_moments(self, velocity: Stack, material: Material) -> Sequence[Array]:
        return self._summed(
            linear_forcing.sum_free_moments(
                self.grid.block, velocity.whole, _fraction(material), material.density
            )
        )

    def _summed(self, moments: Array) -> Sequence[Array]:
        """Over the ranks. A component without mass, as y in a planar run, has no mean and no variance."""
        mass, momentum, square = self.grid.communicator.sum(moments)
        return np.where(mass > 0, mass, 1), momentum, square


def _fraction(material: Material) -> Array:
    return material.geometry.fraction if material.geometry else NO_FIELD
