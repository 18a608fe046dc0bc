"""The velocity on the outflow sides."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from pyhst.case.tables import Flow
from pyhst.grid import GHOSTS, Array, Halos
from pyhst.grid.sides import layer, open_sides, plane
from pyhst.solver.state import State


class OpenSides:
    """A face on an outflow side changes as the face before it does, and the stress evens out their jump.

    Gas that enters brings the ambient velocity. Its own would let it draw energy from outside.
    """

    def __init__(self, flow: Flow, state: State, halos: Halos) -> None:
        self.flow, self.state, self.halos, self.grid = flow, state, halos, halos.grid
        grid = self.grid
        self._sides = [(axis, side) for axis, side in open_sides(grid) if grid.sides[axis][side] == "outflow"]
        self._jumps: list[Array] = []
        # For each side and component: the part of its difference from the ambient velocity that it loses.
        self._losses: list[dict[int, Array]] = []
        self._densities: list[Array] = []
        self.ambient = np.zeros(3)

    def find_ambient(self) -> None:
        """That of the inflow, or else the mean of a new velocity, along axes that let it pass. Collective."""
        grid = self.grid
        if self.flow.inflow is not None:
            self.ambient[...] = self.flow.inflow
        elif not grid.closed:
            sums = np.array([grid.interior(component).sum() for component in self.state.velocity])
            passes = [set(pair) <= {"periodic", "outflow"} for pair in grid.sides]
            self.ambient[...] = grid.communicator.sum(sums) * passes / np.prod(grid.cells)

    def begin(self, dt: float) -> None:
        """Before the velocity changes."""
        grid, state, velocity = self.grid, self.state, self.state.velocity
        courant, self._jumps, self._losses = dt / grid.spacing, self.jumps(velocity), []
        if not state.stress_in_stages:
            self._jumps = self.relaxed(self._jumps, dt)
        for axis, side in self._sides:
            normal = _faces(velocity, axis, side)[0]
            losses = {}
            for along in grid.axes:
                through = (normal + _faces(velocity, axis, side, along)[0]) / 2
                entering = (
                    courant * np.maximum((1 - 2 * side) * through, 0) * self._gas_share(axis, side, along)
                )
                losses[along] = np.minimum(entering, 1)
            self._losses.append(losses)
        self._densities = self._last_densities()

    def finish(self) -> None:
        """Fills the faces on the sides, once the velocity has had all its changes but the pressure's."""
        velocity = self.state.velocity
        for (axis, side), losses in zip(self._sides, self._losses, strict=True):
            for along in set(losses) - {axis}:
                last = layer(velocity[along], axis, side, 0)
                last -= losses[along] * (last - self.ambient[along])
        for jump, before, now in zip(self._jumps, self._densities, self._last_densities(), strict=True):
            # Liquid that arrives brings the velocity of the face before.
            jump *= np.minimum(before / now, 1)
        for (axis, side), losses, jump in zip(self._sides, self._losses, self._jumps, strict=True):
            jump -= losses[axis] * (_faces(velocity, axis, side)[1] + jump - self.ambient[axis])
        self.impose(velocity, self._jumps)

    def jumps(self, velocity: Sequence[Array]) -> list[Array]:
        """From the faces before each side to those on it."""
        return [np.subtract(*_faces(velocity, axis, side)) for axis, side in self._sides]

    def relaxed(self, jumps: Sequence[Array], dt: float) -> list[Array]:
        """What the stress leaves of them, by a backward Euler step. It comes to p = 2 mu du/dn."""
        return [jump / (1 + 4 * dt * self.state.largest_viscosity / self.grid.spacing**2) for jump in jumps]

    def impose(self, velocity: Sequence[Array], jumps: Sequence[Array]) -> None:
        for (axis, side), jump in zip(self._sides, jumps, strict=True):
            on_side, before = _faces(velocity, axis, side)
            on_side[...] = before + jump
        self.halos.fill_faces(velocity)

    def last_cells(self, field: Array) -> list[Array]:
        return [layer(field, *side, 0) for side in self._sides]

    def _last_densities(self) -> list[Array]:
        if self.state.droplets is None or not self.state.released:
            return [np.ones(1)] * len(self._sides)
        return [cells.copy() for cells in self.last_cells(self.state.droplets.density)]

    def _gas_share(self, axis: int, side: int, along: int) -> Array | float:
        """Of the mass at the faces across `along` in the last layer of cells."""
        fields = self.state.droplets
        if fields is None or not self.state.released:
            return 1.0
        cells = [_next(axis, -GHOSTS - 1 if side else GHOSTS, way) for way in (None, along)]
        gas = self.state.gas_density * sum(1 - fields.liquid_fraction[own] for own in cells)
        return np.asarray(np.minimum(gas / sum(fields.density[own] for own in cells), 1.0))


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
