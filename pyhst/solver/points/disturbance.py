"""The gas that a point would see without its own sources.

A steady source J raises a scalar of conductivity K under its own kernel by J/(4 pi K a), with a radius a that
follows from the kernel's weights. After a time s a^2/(pi D), a new source has built up 1 - (1 + s)^(-1/2) of
that. Each point follows this with a few modes that relax to its J/a, and their sum is subtracted.
"""

import itertools
from typing import NamedTuple

import numpy as np

from pyhst.grid import Array, Grid
from pyhst.solver.points.cloud import MODES, Cloud, Fluid
from pyhst.solver.points.footprints import Footprints
from pyhst.solver.scalars.components import Components
from pyhst.solver.scalars.phases import HEAT
from pyhst.solver.stage import Step
from pyhst.solver.thermodynamics.laws import Law, excess
from pyhst.thermo.point_droplet import TINY
from pyhst.thermo.point_step import relaxed

# a = 0.507 L - 0.11 cells, where 1/L^3 is the sum of the squared weights. This fits the seven-point
# Laplacian's own Green's function to 2.5 %, for every width and every place in the cell.
RADIUS_PER_LENGTH, RADIUS_OFFSET = 0.507, 0.11
# A force disturbs the velocity by two thirds of what a source does to a scalar.
STOKES = 2 / 3
# (1 + s)^(-1/2) is the sum of these shares times exp(-rate s), to 0.018.
SHARES, RATES = (0.5, 0.383, 0.117), (0.757, 0.064, 0.00157)
# The gas that fills a handed-over droplet's place lowers the disturbance by about this part, as measured.
REFILLED = 0.15
# The columns of a point's sources, after the heat that it takes: the heat capacity of its vapours, its force
# on the gas, and the vapours.
CARRIED, FORCE, VAPOURS = 1, slice(2, 5), slice(5, None)
# The diffusivity of momentum follows those of the gas's scalars.
MOMENTUM = -1


def oseen(peclet: Array) -> Array:
    """What a slip of the Peclet number U a/D leaves of a Gaussian kernel's disturbance, to 0.6 %."""
    return np.asarray((1 + 0.3 * peclet) / (1 + peclet * (0.8 + 0.6 / np.pi * peclet)))


class Gathered(NamedTuple):
    """The means under the kernels: the gas's scalars, its mass over a cell's volume, and its velocity."""

    states: Array
    mass: Array
    velocity: Array
    weights: Array
    # The volume over which a kernel shares out its source, as it sees that itself.
    volume: Array

    @classmethod
    def under(cls, footprints: Footprints, fluid: Fluid) -> "Gathered":
        fields = fluid.gas.fields
        sums, weights = footprints.gather(fluid.geometry.fraction, fields, len(fields))
        means, volume = sums / weights[:, None], footprints.grid.cell_volume / footprints.overlaps()
        return cls(means[:, :-1], means[:, -1], footprints.gather_velocity(fluid.velocity), weights, volume)


class Disturbance:
    """What the gas under the kernels makes of the points' sources, with its properties half-way out."""

    def __init__(
        self, grid: Grid, components: Components, cloud: Cloud, gathered: Gathered, fluid: Fluid
    ) -> None:
        self._components, self._gathered, laws = components, gathered, fluid.laws[0]
        self._columns = columns = components.in_gas_columns
        states = gathered.states.copy(order="F")
        states[:, HEAT] = (states[:, HEAT] + cloud.seen_temperature) / 2
        far = np.maximum(cloud.seen_vapours[:, components.vapours], 0)
        states[:, columns] = (states[:, columns] + far) / 2
        density, capacity = laws.density(states), laws.heat_capacity(states)
        self.heat_capacity = capacity
        # As [point, heat and each vapour and momentum], over the density and the heat capacity.
        viscosity = laws.evaluate(Law.VISCOSITY, states) / STOKES
        transport = np.vstack([laws.conductivities(states, 1.0).T[: columns.stop], viscosity]).T
        transport[:, HEAT] /= capacity
        transport = np.maximum(transport, TINY)
        self._responses = 1 / (4 * np.pi * transport)
        self._radius = radius = RADIUS_PER_LENGTH * np.cbrt(gathered.volume) - RADIUS_OFFSET * grid.spacing
        self._peclets = (density * cloud.slip_speed * radius)[:, None] / transport
        self._rates = transport * (np.pi / (density * radius**2))[:, None]
        self._rates[:, MOMENTUM] *= STOKES
        # A vapour carries the enthalpy gained since the surface, so its heat capacity is the mean over that.
        states[:, HEAT] = (states[:, HEAT] + cloud.surface_temperature) / 2
        of_mixture = laws.heat_capacity(states)
        self._capacities = [
            of_mixture + laws.evaluate(excess(scalar), states) * (1 - states[:, scalar])
            for scalar in range(columns.start, columns.stop)
        ]

    def remove(self, cloud: Cloud) -> tuple[Array, Array, Array]:
        """The temperature, the vapours by component, and the velocity.

        The point's Stefan flow dilutes the far gas by exp(-x), with x = J/(4 pi K a). With that factor the
        steady solution is exact for any blowing.
        """
        states, responses, columns = self._gathered.states, self._responses, self._columns
        sources = cloud.disturbance[:, VAPOURS][:, self._components.vapours]
        exponents = sources.sum(axis=1)[:, None] * responses[:, columns]
        growth = relaxed(-exponents)
        vapours = (
            states[:, columns] + (states[:, columns] * exponents - sources * responses[:, columns]) * growth
        )
        response = responses[:, HEAT] / self.heat_capacity
        exponent = cloud.disturbance[:, CARRIED] * response
        drawn = (states[:, HEAT] - cloud.surface_temperature) * exponent + cloud.disturbance[
            :, HEAT
        ] * response
        return (
            states[:, HEAT] + drawn * relaxed(-exponent),
            self._components.of_vapours(vapours),
            self._gathered.velocity - cloud.disturbance[:, FORCE] * responses[:, -1:],
        )

    def sources(self, heat: Array, force: Array, evaporation: Array) -> Array:
        vapours = zip(evaporation[:, self._components.vapours].T, self._capacities, strict=True)
        return np.vstack([heat, sum(own * each for own, each in vapours), force.T, evaporation.T]).T

    def note_sources(self, cloud: Cloud, sources: Array, narrowing: Array, step: Step) -> None:
        """Those of a step. A long one gives them to the gas after it has diffused.

        The gas keeps what a wider kernel has left in it, so the logarithm of a kernel's `narrowing` moves
        that to the slower modes.
        """
        stored, count = np.asfortranarray(cloud.disturbance_modes), sources.shape[1]
        total = np.zeros_like(sources, order="F")
        shifts = [
            np.minimum(2 / np.log(fast / slow) * narrowing, 1) for fast, slow in itertools.pairwise(RATES)
        ]
        for index, columns in self._groups():
            steps = [(reach, -np.expm1(-step.dt * rate)) for reach, rate in self._modes(index)]
            for column in columns:
                modes, source = stored.T[column::count], sources[:, column]
                for mode, (reach, relaxed_part) in zip(modes, steps, strict=True):
                    mode += relaxed_part * (reach * source - mode)
                for mode, slower, shift in reversed([*zip(modes, modes[1:], shifts, strict=False)]):
                    slower += (moved := shift * mode)
                    mode -= moved
                total[:, column] = modes.sum(axis=0)
                if step.diffusion and index != MOMENTUM:
                    room = self._gathered.mass * self._gathered.volume
                    total[:, column] += step.dt * source / (room * self._responses[:, index])
        cloud.disturbance, cloud.disturbance_modes = total, stored

    def note_resolved(self, cloud: Cloud, sources: Array, age: float) -> None:
        """The sources of droplets that have been resolved for an `age`.

        No kernel has spread them, so the gathering one sees them as one of 1/sqrt(2) its radius sees its own.
        That excess fades with the fastest mode.
        """
        modes = np.zeros((len(sources), MODES, sources.shape[1]))
        for index, columns in self._groups():
            reaches, rates = np.moveaxis(np.array(self._modes(index)), 1, 0)
            narrow = np.sqrt(2) * oseen(self._peclets[:, index] / np.sqrt(2)) / self._radius
            reaches[0] += narrow - (1 + REFILLED) * reaches.sum(axis=0)
            if index != MOMENTUM:
                reaches *= -np.expm1(-rates * age)
            modes[:, :, columns] = reaches.T[:, :, None] * sources[:, None, columns]
        cloud.disturbance, cloud.disturbance_modes = modes.sum(axis=1), modes.reshape(len(sources), -1)

    def _groups(self) -> list[tuple[int, list[int]]]:
        """For the heat, the momentum and each vapour: its place among the diffusivities, and its sources."""
        vapours = enumerate(self._components.vapours, self._columns.start)
        of_vapours = [(index, [VAPOURS.start + component]) for index, component in vapours]
        return [(HEAT, [HEAT, CARRIED]), (MOMENTUM, [*range(FORCE.start, FORCE.stop)]), *of_vapours]

    def _modes(self, index: int) -> list[tuple[Array, Array]]:
        """Each one's part of 1/a, and its rate. A slip sweeps away the slow modes, which are wide."""
        peclet, unit = self._peclets[:, index], self._rates[:, index]
        sweeps = [1 + peclet * (2 / np.pi / np.sqrt(np.pi * rate)) for rate in RATES]
        parts = [share / sweep for share, sweep in zip(SHARES, sweeps, strict=True)]
        scale = oseen(peclet) / (self._radius * sum(parts))
        return [
            (scale * part, unit * rate * sweep)
            for part, rate, sweep in zip(parts, RATES, sweeps, strict=True)
        ]
