"""The gas that a point would see without its own sources.

A steady source J raises a scalar of conductivity K under its own kernel by J/(4 pi K a), with a radius a that
follows from the kernel's weights. That is subtracted for the last step's sources. What the gas still lacks of
it is the history of the source, which acts on a true sphere too.
"""

from typing import NamedTuple

import numpy as np

from pyhst.grid import Array, Grid
from pyhst.solver.points.cloud import Cloud, Fluid
from pyhst.solver.points.footprints import Footprints
from pyhst.solver.scalars.components import Components
from pyhst.solver.scalars.phases import HEAT
from pyhst.solver.thermodynamics.laws import Law, excess
from pyhst.thermo.point_droplet import TINY
from pyhst.thermo.point_step import relaxed

# a = 0.507 L - 0.11 cells, where 1/L^3 is the sum of the squared weights. This fits the seven-point
# Laplacian's own Green's function to 2.5 %, for every width and every place in the cell.
RADIUS_PER_LENGTH, RADIUS_OFFSET = 0.507, 0.11
# A force disturbs the velocity by two thirds of what a source does to a scalar.
STOKES = 2 / 3
# The layer around a true sphere lags behind a change of its source, which the kernel blurs. What that leaves out
# is taken to fade in this many times a^2/D.
MEMORY = 0.5
# The gas that fills a handed-over droplet's place lowers the disturbance by about this part, as measured.
REFILLED = 0.15
# The columns of a point's sources, after the heat that it takes: its force on the gas, and its vapours.
FORCE, VAPOURS = slice(1, 4), slice(4, None)


def as_sources(heat: Array, force: Array, evaporation: Array) -> Array:
    return np.vstack([heat, force.T, evaporation.T]).T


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
    """The responses of the gathered values to each source, with the gas's properties half-way out.

    The gas has taken a whole `lumped` time of a source without diffusing it, if the last step was long.
    """

    def __init__(
        self,
        grid: Grid,
        components: Components,
        cloud: Cloud,
        gathered: Gathered,
        fluid: Fluid,
        lumped: float,
    ) -> None:
        self._components, self._gathered, laws = components, gathered, fluid.laws[0]
        self._columns = columns = components.in_gas_columns
        states = gathered.states.copy(order="F")
        states[:, HEAT] = (states[:, HEAT] + cloud.seen_temperature) / 2
        far = np.maximum(cloud.seen_vapours[:, components.vapours], 0)
        states[:, columns] = (states[:, columns] + far) / 2
        density, capacity = laws.density(states), laws.heat_capacity(states)
        self.heat_capacity = capacity
        # Of each vapour.
        self._capacities = [
            capacity + laws.evaluate(excess(scalar), states) * (1 - states[:, scalar])
            for scalar in range(columns.start, columns.stop)
        ]
        # As [point, heat and each vapour and momentum], over the density and the heat capacity.
        viscosity = laws.evaluate(Law.VISCOSITY, states) / STOKES
        transport = np.vstack([laws.conductivities(states, 1.0).T[: columns.stop], viscosity]).T
        transport[:, HEAT] /= capacity
        transport = np.maximum(transport, TINY)
        radius = RADIUS_PER_LENGTH * np.cbrt(gathered.volume) - RADIUS_OFFSET * grid.spacing
        self._peclets = (density * cloud.slip_speed * radius)[:, None] / transport
        slowed = oseen(self._peclets)
        self._responses = slowed / (4 * np.pi * radius[:, None] * transport)
        self._memories = MEMORY * (density * radius**2)[:, None] * slowed / transport
        self._blurred = np.maximum(2 / np.pi - cloud.diameter / (2 * radius), 0.1) / MEMORY
        self._responses[:, :-1] += (lumped / (gathered.mass * gathered.volume))[:, None]

    def remove(self, cloud: Cloud) -> tuple[Array, Array, Array]:
        """The temperature, the vapours by component, and the velocity.

        The point's Stefan flow dilutes the far gas by exp(-x), with x = J/(4 pi K a). With that factor the
        steady solution is exact for any blowing.
        """
        states, responses, columns = self._gathered.states, self._responses, self._columns
        sources = cloud.own_sources[:, VAPOURS][:, self._components.vapours]
        exponents = sources.sum(axis=1)[:, None] * responses[:, columns]
        growth = relaxed(-exponents)
        vapours = (
            states[:, columns] + (states[:, columns] * exponents - sources * responses[:, columns]) * growth
        )
        response = responses[:, HEAT] / self.heat_capacity
        exponent = sum(own * each for own, each in zip(sources.T, self._capacities, strict=True)) * response
        drawn = (states[:, HEAT] - cloud.temperature) * exponent + cloud.own_sources[:, HEAT] * response
        return (
            states[:, HEAT] + drawn * relaxed(-exponent),
            self._components.of_vapours(vapours),
            self._gathered.velocity - cloud.own_sources[:, FORCE] * responses[:, -1:],
        )

    def note_sources(self, cloud: Cloud, sources: Array, dt: float) -> None:
        """Those of a step. Their recent change counts extra, for the lag that the kernel blurs."""
        recent = self._by_source(np.exp(-dt / self._memories)) * (sources - cloud.slow_sources)
        cloud.slow_sources, cloud.own_sources = sources - recent, sources + self._blurred[:, None] * recent

    def note_resolved(self, cloud: Cloud, sources: Array) -> None:
        """The steady sources of droplets that have been resolved until now.

        No kernel has spread them, so the gathering one sees them as one of 1/sqrt(2) its radius sees its own.
        That excess fades as a recent change does.
        """
        narrow = np.sqrt(2) * oseen(self._peclets / np.sqrt(2)) / oseen(self._peclets)
        extra = self._by_source(narrow - 1 - REFILLED) * sources
        cloud.own_sources, cloud.slow_sources = sources + extra, sources - extra / self._blurred[:, None]

    def _by_source(self, values: Array) -> Array:
        """From a value for the heat, each vapour and the momentum."""
        of_vapours = self._components.of_vapours(values[:, self._columns])
        return as_sources(values[:, HEAT], values[:, [-1] * 3], of_vapours)
