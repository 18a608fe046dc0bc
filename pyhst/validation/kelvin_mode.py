"""One Kelvin mode: the exact solution, and a model of the staggered stencil for trying other integrators."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pyhst.case import Case
from pyhst.thermo.gas import Array

Rate = Callable[[float, Array], Array]
Integrator = Callable[[Rate, float, Array, float], Array]


@dataclass(frozen=True)
class KelvinMode:
    """(u, w) = (U, W) cos(kx x + (kz - kx S t) (z - lz/2)), with W = 1 at the start."""

    kx: float
    kz: float
    shear: float
    viscosity: float  # kinematic
    spacing: float

    @classmethod
    def of(cls, case: Case) -> "KelvinMode":
        assert case.flow.initial.kind == "kelvin"
        kx, kz = case.flow.initial.wavenumber
        return cls(kx, kz, case.flow.shear, case.gas.viscosity / case.gas_density, case.domain.spacing)

    def wavenumber(self, time: float) -> Array:
        return np.array([self.kx, self.kz - self.kx * self.shear * time])

    def amplitudes(self, time: float) -> Array:
        """U and W of rapid distortion theory."""
        kx, kz = self.wavenumber(time)
        initial, tilt = kx**2 + self.kz**2, kx * self.shear * time
        decay = np.exp(-self.viscosity * time * (initial - self.kz * tilt + tilt**2 / 3))
        return np.asarray(np.array([-kz / kx, 1.0]) * initial / (kx**2 + kz**2) * decay)

    def stencil_rate(self, time: float, amplitudes: Array) -> Array:
        """d(U, W)/dt with second-order staggered differences, and the pressure that keeps div u = 0."""
        half_angles = self.wavenumber(time) * self.spacing / 2
        modified = 2 * np.sin(half_angles) / self.spacing
        rate = -self.viscosity * (modified @ modified) * amplitudes
        rate[0] -= self.shear * amplitudes[1] * np.prod(np.cos(half_angles))
        tilting = -self.kx * self.shear * np.cos(half_angles[1]) * amplitudes[1]
        return np.asarray(rate - modified * (modified @ rate + tilting) / (modified @ modified))

    def stencil_history(self, advance: Integrator, times: Array) -> Array:
        """(U, W) at `times`, which `advance` takes as its steps."""
        modified = np.sin(self.wavenumber(0.0) * self.spacing / 2)
        history = [np.array([-modified[1] / modified[0], 1.0])]
        for time, step in zip(times[:-1], np.diff(times), strict=True):
            history.append(advance(self.stencil_rate, time, history[-1], step))
        return np.array(history)


def runge_kutta(rate: Rate, time: float, state: Array, step: float) -> Array:
    """Wray's third-order scheme."""
    first = rate(time, state)
    second = rate(time + 8 / 15 * step, state + 8 / 15 * step * first)
    third = rate(time + 2 / 3 * step, state + step * (first / 4 + 5 / 12 * second))
    return state + step * (first + 3 * third) / 4


def crank_nicolson(rate: Rate, time: float, state: Array, step: float) -> Array:
    """Made explicit by three fixed-point iterations."""
    new = state
    for _ in range(3):
        new = state + step * rate(time + step / 2, (state + new) / 2)
    return new
