"""Ghost cells: boundary conditions, exchanges between ranks and the shear-periodic shift."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cache
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from pyhst._core import halos as kernels
from pyhst.grid.communicator import Communicator
from pyhst.grid.geometry import GHOSTS, Array, Grid
from pyhst.grid.plans import row_plans


class Side(IntEnum):
    """The numbers of fortran/grid/halos.f90."""

    NEIGHBOUR = 0
    PERIODIC = 1
    EVEN = 2
    ODD = 3
    CLOSED_FACE = 4
    OPEN_FACE = 5
    EXTRAPOLATED_FACE = 6


_SHIFTS = {"fourier": 0, "spectral": 0, "whole": 2, "linear": 2, "cubic": 4}


@dataclass(frozen=True, eq=False)
class HaloRule:
    """How a field continues beyond the box."""

    # Across the shear-periodic boundary. "fourier" is linear in the rows that hold liquid, and "spectral" is
    # not. "whole" leaves out the offset's part of a cell.
    shift: Literal["fourier", "spectral", "whole", "linear", "cubic"]
    # The axis of a velocity component; None for a field at cell centres.
    component: int | None = None
    # The value held on an outflow side; None for no gradient.
    outflow_value: float | None = None
    # Whether the faces on an outflow side take their neighbours' values, as before a projection.
    extrapolate: bool = False
    # The value held on an inflow side; None for no gradient, or no flow.
    inflow_value: float | None = None

    def value(self, name: str) -> float | None:
        return {"outflow": self.outflow_value, "inflow": self.inflow_value}.get(name)

    def side(self, name: str, axis: int) -> Side:
        if self.component == axis:
            if name != "outflow":
                return Side.CLOSED_FACE
            return Side.EXTRAPOLATED_FACE if self.extrapolate else Side.OPEN_FACE
        no_slip = self.component is not None and name == "wall"
        return Side.ODD if no_slip or self.value(name) is not None else Side.EVEN


# Velocity and pressure share the Poisson solver's Fourier shift, which makes the projection exact.
VELOCITY = tuple(HaloRule("fourier", component=axis) for axis in range(3))
PRESSURE = HaloRule("fourier", outflow_value=0.0)
SMOOTH = HaloRule("cubic")
BOUNDED = HaloRule("linear")


class Halos:
    """Fills ghost cells. `offset` is the shear offset in cells: g(i, j, k + nz) = g(i - offset, j, k).

    `wet_rows` marks each padded j in which liquid is near the shear-periodic boundary. A Fourier shift would
    tie the liquid's pressure to the gas along the whole row, so those rows are interpolated linearly.
    """

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.offset = 0.0
        self.plans = row_plans(grid.cells[0])
        self._lower, self._upper = grid.touches(2, 0), grid.touches(2, 1)
        self.wet_rows = np.zeros(grid.padded_shape[1], dtype=np.int8)
        self._no_rows = self.wet_rows.copy()
        self._sides: dict[tuple[HaloRule, int | None], tuple[list[NDArray[np.int32]], Array]] = {}
        self._velocity_rules = {
            extrapolate: [
                replace(rule, extrapolate=extrapolate, inflow_value=speed)
                for rule, speed in zip(VELOCITY, grid.inflow, strict=True)
            ]
            for extrapolate in (False, True)
        }

    def fill(self, field: Array, rule: HaloRule, depth: int = GHOSTS) -> None:
        self.fill_all([(field, rule)], depth)

    def fill_velocity(self, velocity: Sequence[Array], depth: int, extrapolate: bool = False) -> None:
        rules = self._velocity_rules[extrapolate]
        self.fill_all([(velocity[axis], rules[axis]) for axis in self.grid.axes], depth)

    def fill_keeping_divergence(self, velocity: Sequence[Array]) -> None:
        """Fill two layers of a velocity whose faces below the lowest plane come from a Fourier shift.

        The wet rows get other values there, with the same sum. The lowest plane carries the difference along
        x.
        """
        inside = slice(GHOSTS, -GHOSTS)
        rows, below = np.flatnonzero(self.wet_rows[inside]), velocity[2][inside, inside, GHOSTS - 1]
        if self.offset:
            before = below[:, rows]
            self.fill(velocity[2], self._velocity_rules[False][2], 1)
            if self._lower:
                surplus = np.cumsum(below[:, rows] - before, axis=0)
                velocity[0][inside, inside, GHOSTS][:, rows] += surplus - surplus.mean(axis=0)
        self.fill_velocity(velocity, depth=2)

    def advance(self, strain: float) -> None:
        """Move the images above and below on by the strain S dt."""
        self.offset = (self.offset + strain * self.grid.cells[2]) % self.grid.cells[0]

    def fill_all(
        self, fields: list[tuple[Array, HaloRule]], depth: int = GHOSTS, axis: int | None = None
    ) -> None:
        """Fill several fields, with their messages in flight together; if given, only along one `axis`."""
        grid = self.grid
        self._fill_locally(fields, 0, depth, axis)
        if grid.ranks[1] > 1:
            if axis in (None, 1):
                self._exchange(fields, 1, grid.along_y, depth)
            self._fill_locally(fields, 1, depth, axis)
        if axis not in (None, 2):
            return
        if grid.ranks[2] > 1:
            self._exchange(fields, 2, grid.along_z, depth)
        if self.offset and (self._lower or self._upper):
            for field, rule in fields:
                kernels.shift_ghost_planes(
                    field,
                    self._lower,
                    self._upper,
                    depth,
                    math.floor(self.offset) if rule.shift == "whole" else self.offset,
                    _SHIFTS[rule.shift],
                    self.wet_rows if rule.shift == "fourier" else self._no_rows,
                    self.plans.handles,
                )

    def swap(self, axis: int, lower: NDArray[Any], upper: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
        """Hand arrays to the blocks below and above, and return theirs. A bounded side gives zeros."""
        grid, line = self.grid, (Communicator(), self.grid.along_y, self.grid.along_z)[axis]
        periodic = grid.sides[axis][0] == "periodic"
        if line.size == 1 and periodic:
            return upper, lower
        received, requests = (np.zeros(upper.shape, upper.dtype), np.zeros(lower.shape, lower.dtype)), []
        for side, outgoing in enumerate((lower, upper)):
            if periodic or not grid.touches(axis, side):
                neighbour = (line.rank + 2 * side - 1) % line.size
                requests.append(line.mpi.Irecv(received[side], neighbour, 1 - side))
                requests.append(line.mpi.Isend(np.ascontiguousarray(outgoing), neighbour, side))
        if requests:
            line.wait(requests)
        return received

    def _fill_locally(
        self, fields: list[tuple[Array, HaloRule]], turn: int, depth: int, axis: int | None
    ) -> None:
        for field, rule in fields:
            sides, values = self._sides.get(key := (rule, axis)) or self._sides.setdefault(
                key, self._list_sides(*key)
            )
            kernels.fill_sides(field, sides[turn], depth, values)

    def _list_sides(self, rule: HaloRule, only: int | None) -> tuple[list[NDArray[np.int32]], Array]:
        """The sides to fill before and after the exchange in y, if there is one, and their values."""
        grid = self.grid
        sides = np.zeros((2, 3), dtype=np.int32, order="F")
        values = np.zeros((2, 3), order="F")
        for side, axis in np.ndindex(2, 3):
            name = grid.sides[axis][side]
            if only not in (None, axis):
                continue
            if name == "periodic":
                sides[side, axis] = Side.PERIODIC if grid.ranks[axis] == 1 else Side.NEIGHBOUR
            elif grid.touches(axis, side):
                sides[side, axis], values[side, axis] = rule.side(name, axis), rule.value(name) or 0.0
        later = np.zeros_like(sides)
        if grid.ranks[1] > 1:
            later[:, 2], sides[:, 2] = sides[:, 2], Side.NEIGHBOUR
        return [sides, later], values

    def _exchange(
        self, fields: list[tuple[Array, HaloRule]], axis: int, line: Communicator, depth: int
    ) -> None:
        periodic = self.grid.sides[axis][0] == "periodic"
        requests, arrivals = [], []
        for side in (0, 1):
            if not periodic and self.grid.touches(axis, side):
                continue
            neighbour = (line.rank + 2 * side - 1) % line.size
            own, ghost = _layers(axis, side, self.grid.shape[axis], depth)
            for number, (field, _) in enumerate(fields):
                # Planes are contiguous and travel in place; layers in y go through a buffer.
                buffer = field[ghost] if axis == 2 else np.empty_like(field[ghost], order="F")
                requests.append(line.mpi.Irecv(buffer, neighbour, 2 * number + 1 - side))
                requests.append(line.mpi.Isend(np.asfortranarray(field[own]), neighbour, 2 * number + side))
                if axis == 1:
                    arrivals.append((field[ghost], buffer))
        line.wait(requests)
        for destination, buffer in arrivals:
            destination[...] = buffer


@cache
def _layers(axis: int, side: int, count: int, depth: int) -> tuple[tuple[slice, ...], tuple[slice, ...]]:
    """The layers that a block sends across a side, and the ghost layers beyond that side."""
    edge = GHOSTS + side * count
    below, above = slice(edge - depth, edge), slice(edge, edge + depth)
    own, ghost = (below, above) if side else (above, below)
    return (*[slice(None)] * axis, own), (*[slice(None)] * axis, ghost)
