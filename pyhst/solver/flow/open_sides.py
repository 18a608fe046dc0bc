"""The velocity on the outflow sides."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

import numpy as np

from pyhst.case.tables import Flow
from pyhst.grid import GHOSTS, Array
from pyhst.grid.sides import layer, outflow_sides, plane
from pyhst.solver.material import Material
from pyhst.solver.stage import Stage, Step, timed
from pyhst.solver.workspace import Workspace


@dataclass
class Numbers:
    ambient_velocity: Array = field(default_factory=lambda: np.zeros(3))


class OnSides(NamedTuple):
    """For each outflow side, before the velocity changes."""

    # From the faces before the side to those on it.
    jumps: list[Array]
    # By component: the part of its difference from the ambient velocity that it loses.
    losses: list[dict[int, Array]]
    densities: list[Array]


class OpenSides(Stage):
    """A face on an outflow side changes as the face before it does, and the stress evens out their jump.

    Gas that enters brings the `ambient` velocity. Its own would let it draw energy from outside.
    """

    def __init__(self, workspace: Workspace, flow: Flow) -> None:
        super().__init__(workspace)
        self.flow, self.numbers, self._sides = flow, Numbers(), outflow_sides(self.grid)
        self.ambient: Array = self.numbers.ambient_velocity

    def find_ambient(self, velocity: Sequence[Array]) -> None:
        """That of the inflow, or else the mean of a new velocity, along axes that let it pass."""
        grid = self.grid
        if self.flow.inflow is not None:
            self.ambient[...] = self.flow.inflow
        elif not grid.closed:
            sums = np.array([grid.interior(component).sum() for component in velocity])
            passes = [set(pair) <= {"periodic", "outflow"} for pair in grid.sides]
            self.ambient[...] = grid.communicator.sum(sums) * passes / np.prod(grid.cells)

    @timed("momentum")
    def begin(self, velocity: Sequence[Array], material: Material, step: Step) -> OnSides:
        jumps, losses = self._jumps(velocity), []
        for axis, side in self._sides:
            normal, own = _faces(velocity, axis, side)[0], {}
            for along in self.grid.axes:
                through = (normal + _faces(velocity, axis, side, along)[0]) / 2
                entering = step.dt / self.grid.spacing * np.maximum((1 - 2 * side) * through, 0)
                own[along] = np.minimum(entering * _gas_share(material, axis, side, along), 1)
            losses.append(own)
        jumps = jumps if step.viscosity else self._relaxed(jumps, material, step)
        return OnSides(jumps, losses, self._last_densities(material))

    @timed("momentum")
    def finish(self, before: OnSides, velocity: Sequence[Array], material: Material) -> None:
        """Fills the faces on the sides, once the velocity has had all its changes but the pressure's."""
        for (axis, side), losses in zip(self._sides, before.losses, strict=True):
            for along in set(losses) - {axis}:
                last = layer(velocity[along], axis, side, 0)
                last -= losses[along] * (last - self.ambient[along])
        densities = self._last_densities(material)
        for (axis, side), jump, losses, earlier, now in zip(self._sides, *before, densities, strict=True):
            # Liquid that arrives brings the velocity of the face before.
            jump *= np.minimum(earlier / now, 1)
            jump -= losses[axis] * (_faces(velocity, axis, side)[1] + jump - self.ambient[axis])
        self._impose(velocity, before.jumps)

    @contextmanager
    def relaxing(self, velocity: Sequence[Array], material: Material, step: Step) -> Iterator[None]:
        """Around the stress of a long step, which leaves the faces on the sides to this stage."""
        jumps = self._jumps(velocity)
        yield
        self._impose(velocity, self._relaxed(jumps, material, step))

    def _jumps(self, velocity: Sequence[Array]) -> list[Array]:
        return [np.subtract(*_faces(velocity, axis, side)) for axis, side in self._sides]

    def _relaxed(self, jumps: Sequence[Array], material: Material, step: Step) -> list[Array]:
        """What the stress leaves of them, by a backward Euler step. It comes to p = 2 mu du/dn."""
        return [
            jump / (1 + 4 * step.dt * material.largest_viscosity / self.grid.spacing**2) for jump in jumps
        ]

    def _impose(self, velocity: Sequence[Array], jumps: Sequence[Array]) -> None:
        for (axis, side), jump in zip(self._sides, jumps, strict=True):
            on_side, before = _faces(velocity, axis, side)
            on_side[...] = before + jump
        self.halos.fill_faces(velocity)

    def _last_densities(self, material: Material) -> list[Array]:
        if material.geometry is None:
            return [np.ones(1)] * len(self._sides)
        return [layer(material.density, *side, 0).copy() for side in self._sides]


def _gas_share(material: Material, axis: int, side: int, along: int) -> Array | float:
    """Of the mass at the faces across `along` in the last layer of cells."""
    if material.geometry is None:
        return 1.0
    cells = [_next(axis, -GHOSTS - 1 if side else GHOSTS, way) for way in (None, along)]
    gas = material.gas_density * sum(1 - material.geometry.fraction[own] for own in cells)
    return np.asarray(np.minimum(gas / sum(material.density[own] for own in cells), 1.0))


def _faces(velocity: Sequence[Array], axis: int, side: int, along: int | None = None) -> tuple[Array, Array]:
    """The normal velocity on a side and on the faces before it; if given, one cell on `along` it."""
    outer = -GHOSTS - 1 if side else GHOSTS - 1
    on_side, before = (velocity[axis][_next(axis, at, along)] for at in (outer, outer + 1 - 2 * side))
    return on_side, before


@cache
def _next(axis: int, at: int, along: int | None) -> tuple[int | slice, ...]:
    """A layer across `axis`, moved one cell `along` itself."""
    return tuple(
        slice(GHOSTS + 1, 1 - GHOSTS) if own == along != axis else part
        for own, part in enumerate(plane(axis, at))
    )
