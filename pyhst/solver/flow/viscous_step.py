"""The stress in a step that is too long for it: RKL2 (Meyer, Balsara and Aslam 2014)."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from pyhst._core import band_stress, shear_map, viscous_stages
from pyhst.grid import PRESSURE, VELOCITY, Array, HaloRule
from pyhst.solver.elements import NO_ELEMENTS
from pyhst.solver.flow.momentum import Momentum
from pyhst.solver.flow.open_sides import OpenSides
from pyhst.solver.interface.geometry import Geometry
from pyhst.solver.state import NO_FIELD
from pyhst.solver.workspace import Workspace

WORK_ARRAYS = 9
CHANGE = tuple(HaloRule(rule.shift, rule.component, extrapolate=True) for rule in VELOCITY)


class ViscousStep:
    """Integrates du/dt = div(stress)/rho + f over a step, with f the constant rate of all other changes.

    f holds surface tension and the last pressure too, so a steady flow does not depend on the step.
    """

    def __init__(self, momentum: Momentum, sides: OpenSides, workspace: Workspace) -> None:
        self.momentum, self.sides, self.workspace = momentum, sides, workspace
        # The interface and the liquid's viscosity, in a case that has them.
        self.liquid: tuple[Geometry, float] | None = None
        self.state, self.halos, self.grid = momentum.state, momentum.halos, momentum.grid

    def begin(self, dt: float) -> None:
        """Keep the velocity, as the mean shear alone would move it."""
        grid, start = self.grid, self._work[0]
        for axis in grid.axes:
            grid.occupied(start[axis])[...] = grid.occupied(self.state.velocity[axis])
            displacements = self.momentum.flow.shear * dt * (grid.heights + (axis == 2) / 2)
            shear_map.shift_block(grid.block, start[axis], displacements)

    def finish(self, dt: float) -> None:
        """Once the velocity has had its other changes."""
        grid, velocity, (start, latest, older) = self.grid, self.state.velocity, self._work
        jumps, factor = self.sides.jumps(velocity), dt / grid.spacing**2
        self.halos.fill_velocity(start, depth=1)
        self._add_stage(start, (-1.0, 1.0, 0.0), start, velocity, factor, self.momentum.flow.shear)
        # The velocity now holds the first rate times dt, and the stages are changes from the start.
        weights = stage_weights(self._stiffness(factor))
        first = next(weights)[-1]
        for axis in grid.axes:
            np.multiply(grid.occupied(velocity[axis]), first, out=grid.occupied(latest[axis]))
            grid.occupied(older[axis])[...] = 0.0
        for last, earlier, stress, forcing in weights:
            self.halos.fill_layer([(latest[axis], CHANGE[axis]) for axis in grid.axes])
            self._add_stage(latest, (last, earlier, forcing), velocity, older, stress * factor, 0.0)
            latest, older = older, latest
        for axis in grid.axes:
            np.add(*(grid.occupied(fields[axis]) for fields in (start, latest, velocity)))
        self.sides.impose(velocity, self.sides.relaxed(jumps, dt))
        self._correct_pressure()

    def _correct_pressure(self) -> None:
        """The projection finds only what inertia resists of the pressure's error. This is the stress's part.

        It is the rotational form of Timmermans, Minev and Van de Vosse (1996).
        """
        grid, state, viscosity = self.grid, self.state, self.momentum.properties[1]
        fields = state.droplets
        expansion, fraction = (fields.expansion, fields.liquid_fraction) if fields else (NO_FIELD, NO_FIELD)
        material = fraction, viscosity, self.liquid[1] if self.liquid else 0.0
        # The faces on an outflow side are not the stages' own, and would make it overshoot next to them.
        kept = [(cells, cells.copy()) for cells in self.sides.last_cells(state.pressure)]
        viscous_stages.add_viscous_pressure(
            grid.block, *state.velocity, expansion, grid.spacing, *material, state.pressure
        )
        for cells, values in kept:
            cells[...] = values
        self.halos.fill(state.pressure, PRESSURE, 1)

    @property
    def _work(self) -> list[list[Array]]:
        """Three velocities. A planar run has no v."""
        fields = iter(self.workspace.take(WORK_ARRAYS))
        return [
            [next(fields) if axis in self.grid.axes else self.state.v for axis in range(3)] for _ in range(3)
        ]

    def _stiffness(self, factor: float) -> float:
        """A bound on the fastest rate of decay, times dt. The whole stress has twice the Laplacian's."""
        return factor * self.state.largest_viscosity * (32 if self._has_liquid else 4 * len(self.grid.axes))

    @property
    def _has_liquid(self) -> bool:
        return self.liquid is not None and self.state.released

    def _add_stage(
        self,
        source: Sequence[Array],
        weights: tuple[float, float, float],
        forcing: Sequence[Array],
        older: Sequence[Array],
        factor: float,
        shear: float,
    ) -> None:
        grid, material, strain = self.grid, self.momentum.properties, shear * self.grid.spacing
        cells = self.liquid[0].region if self.liquid and self._has_liquid else NO_ELEMENTS
        kicks = np.empty((len(cells) + 1, 3), order="F")
        if self.liquid and len(cells):
            laws = self.liquid[0].fraction, *material, self.liquid[1]
            band_stress.viscous_kicks(grid.block, cells, *source, *laws, factor, strain, kicks)
        for axis in grid.axes:
            viscous_stages.add_stage(
                *(grid.block, axis + 1, *source[axis:], *source[:axis], *material, cells, kicks[:, axis]),
                *(factor, strain, np.array(weights), forcing[axis], older[axis]),
            )


def stage_weights(stiffness: float) -> Iterator[tuple[float, float, float, float]]:
    """For each stage: of the last change, the one before, the last change's rate, and the first rate."""
    # Half a stage more than stability needs, rounded up, also damps the fastest modes.
    count = max(math.ceil((math.sqrt(9 + 8 * stiffness) - 1) / 2 + 0.5), 2)
    b = [1 / 3, 1 / 3] + [(j**2 + j - 2) / (2 * j * (j + 1)) for j in range(2, count + 1)]
    unit = 4 / (count**2 + count - 2)
    yield 0.0, 0.0, 0.0, b[1] * unit
    for j in range(2, count + 1):
        last = (2 * j - 1) / j * b[j] / b[j - 1]
        yield last, -(j - 1) / j * b[j] / b[j - 2], last * unit, b[j - 1] * last * unit
