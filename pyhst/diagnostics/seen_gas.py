"""The gas that each droplet sees: that on a sphere around it, without the droplet's own disturbance."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from pyhst.diagnostics.films import as_vapour, growth
from pyhst.diagnostics.transfer import Transfer
from pyhst.grid import Array
from pyhst.grid.box import Box
from pyhst.solver.scalars.phases import HEAT

if TYPE_CHECKING:
    from pyhst.solver import Solver

# The radius of the sphere, in the droplet's diameters.
SURROUNDINGS = 1.5


class Shell:
    """Means over the gas on a sphere about each droplet, or NaN if there is none. Collective.

    `velocity` is the fluctuation [axis, droplet], in which the mean shear cancels. `states` are the gas's
    scalars [droplet, scalar], by mass. `sweep` is the speed of a uniform stream that would take as much gas
    through the sphere as the flow relative to the droplet does.
    """

    def __init__(self, solver: Solver, box: Box, centres: Array, diameters: Array, velocities: Array) -> None:
        droplets, spacing = solver.droplets, solver.grid.spacing
        assert droplets is not None
        self.solver, self.diameters, self._laws = solver, diameters, droplets.thermodynamics.laws[0]
        self._gas, self._vapours = droplets.transport.gas, droplets.transport.components.in_gas_columns
        self._initial = np.array([scalar.initial for scalar in self._gas.scalars])
        directions = _directions(solver.grid.planar)[:, None, :]
        arms = SURROUNDINGS * diameters[:, None] * directions
        points = (centres[:, :, None] + arms / spacing).reshape(3, -1)
        samples = box.sample(points, [droplets.geometry.fraction, *self._gas.values], solver.state.velocity)
        samples = samples.reshape(len(samples), *arms.shape[1:])
        gas, scalars, velocity = np.nan_to_num(1 - samples[0]), samples[1:-3], samples[-3:]
        self.velocity = _mean(velocity, gas)
        density = self._laws.density(self._known(scalars.reshape(len(scalars), -1).T)).reshape(gas.shape)
        self.states = _mean(scalars, gas * density / self._laws.typical_density).T
        relative = velocity - velocities[:, :, None]
        relative[0] += solver.case.flow.shear * arms[2]
        outward = (relative * directions).sum(axis=0)
        self.sweep = 2 * _mean(np.abs(outward - _mean(outward, gas)[:, None]), gas)

    def undisturbed(self, transfer: Transfer, images: Array) -> Array:
        """`states` without what each droplet's own `transfer` adds to them, as far as it has spread.

        About a steady sphere, m c (q - q_s) - 4 pi r^2 K dq/dr = F at any radius, with F the flux by
        diffusion or conduction at its surface. The result is that solution's value at infinity.
        """
        if self.solver.grid.planar:
            return self.states
        laws, shell, radius = self._laws, self._known(self.states), SURROUNDINGS * self.diameters[:, None]
        seen, (least, most) = shell, self._range()
        # The second pass has the properties half-way to the far gas.
        for _ in range(2):
            between = (shell + seen) / 2
            conductivities = np.maximum(laws.conductivities(between, 1.0), 1e-100)
            capacities, carried = np.ones_like(shell), np.ones_like(shell)
            capacities[:, HEAT] = laws.heat_capacity(between)
            carried[:, HEAT] = laws.heat_capacity(as_vapour((between + transfer.surface) / 2, self._vapours))
            carried *= (images * transfer.evaporation)[:, None]
            diffusivities = conductivities / (laws.density(between)[:, None] * capacities)
            resistance = self._spread(diffusivities) / (4 * math.pi * radius * conductivities)
            flux = images[:, None] * transfer.fluxes + carried * (transfer.surface - shell)
            seen = np.clip(shell - flux * resistance * growth(carried * resistance), least, most)
            seen = np.where(np.isfinite(seen), seen, shell)
        return np.where(np.isnan(self.states), np.nan, seen)

    def _spread(self, diffusivities: Array) -> Array:
        """The mean disturbance on the sphere, over that of a steady source in still gas.

        Oseen's source has (1 - exp(-Pe))/Pe, with Pe = U r/D. It has not arrived at once: in still gas, a
        sphere of fixed surface value has erfc((r - R)/sqrt(4 D t)) for 1 + R/sqrt(pi D t) of the steady rate.
        """
        erfc, speed = np.vectorize(math.erfc, otypes=[float]), np.nan_to_num(self.sweep)[:, None]
        radius, age = self.diameters[:, None] / 2, self._age()
        reach = np.maximum(np.sqrt(4 * diffusivities * age), 1e-100)
        drift, gap = speed * age / reach, (2 * SURROUNDINGS - 1) * radius / reach
        excess = 2 / math.sqrt(math.pi) * radius / reach * np.exp(-(drift**2))
        oseen = growth(-2 * SURROUNDINGS * radius * speed / diffusivities)
        return np.asarray(oseen * erfc(gap - drift) / (erfc(-drift) * (1 + excess)))

    def _age(self) -> float:
        """The gas's time since the droplets were set. A speed-up begins once the gas has settled."""
        state = self.solver.state
        age = state.time - state.start_time
        if state.liquid_speedup == 1:
            return age
        settling = min(self.solver.case.settling_time, age)
        return settling + (age - settling) / state.liquid_speedup

    def _range(self) -> tuple[Array, Array]:
        """The gas without a droplet would lie between the initial gas and the extremes that there are now."""
        grid = self.solver.grid
        own = np.array([(-inside.min(), inside.max()) for inside in map(grid.interior, self._gas.values)])
        ends = grid.communicator.max(own)
        return np.minimum(-ends[:, 0], self._initial), np.maximum(ends[:, 1], self._initial)

    def _known(self, states: Array) -> Array:
        return np.where(np.isnan(states), self._initial, states)


def _mean(values: Array, weights: Array) -> Array:
    totals = weights.sum(axis=1)
    return np.asarray(np.nansum(weights * values, axis=-1) / np.where(totals > 1e-6, totals, np.nan))


def _directions(planar: bool) -> Array:
    """Unit vectors that stand for equal areas, with every mirror symmetry of the grid."""
    heights = np.zeros(1) if planar else (np.arange(12) + 0.5) / 6 - 1
    y, angle = np.meshgrid(heights, (np.arange(24) + 0.5) * math.pi / 12)
    ring = np.sqrt(1 - y**2)
    return np.array([ring * np.cos(angle), y, ring * np.sin(angle)]).reshape(3, -1)
