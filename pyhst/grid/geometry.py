"""A uniform staggered grid, and this rank's block of it."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pyhst.errors import InputError
from pyhst.grid.communicator import Communicator
from pyhst.grid.decomposition import choose_layout, split_evenly

Array = NDArray[np.float64]

GHOSTS = 3
SIDES = ("periodic", "symmetry", "wall", "outflow", "inflow")
# Fields that start at one place in a page of memory evict each other from the cache. These are in bytes.
PAGE, STAGGER_BYTES = 4096, 23 * 64
_STARTS = itertools.count(step=STAGGER_BYTES)


class Grid:
    """Cubic cells from the origin. Velocity component d sits on the upper d face of its cell.

    `sides` is one name for all, or one entry for each axis: a name, or a pair for the lower and upper side.
    `inflow` is the velocity on inflow sides.
    """

    def __init__(
        self,
        cells: Sequence[int],
        spacing: float,
        sides: str | Sequence[str | Sequence[str]] = "periodic",
        communicator: Communicator | None = None,
        layout: Sequence[int] | None = None,
        inflow: Sequence[float] | None = None,
    ) -> None:
        self.inflow = tuple(inflow or (0.0, 0.0, 0.0))
        self.cells = (int(cells[0]), int(cells[1]), int(cells[2]))
        self.spacing = float(spacing)
        self.planar = self.cells[1] == 1
        self.axes = (0, 2) if self.planar else (0, 1, 2)
        self.cell_volume = self.spacing ** len(self.axes)
        self.sides = _pairs(sides, self.planar)
        self.closed = not any("outflow" in pair for pair in self.sides)
        if min(self.cells[axis] for axis in self.axes) < GHOSTS:
            raise InputError(f"domain.cells: {list(self.cells)} has fewer than {GHOSTS} cells along an axis.")

        self.communicator = communicator or Communicator()
        self.layout = choose_layout(self.cells, self.communicator.size, layout)
        in_z, in_y = divmod(self.communicator.rank, self.layout[0])
        self.ranks = (1, *self.layout)
        self.position = (0, in_y, in_z)
        self.along_y = self.communicator.split(in_z, in_y) if self.ranks[1] > 1 else Communicator()
        self.along_z = self.communicator.split(in_y, in_z) if self.ranks[2] > 1 else Communicator()
        self.cuts = [split_evenly(count, ranks) for count, ranks in zip(self.cells, self.ranks, strict=True)]
        self.start = tuple(cuts[at] for cuts, at in zip(self.cuts, self.position, strict=True))
        self.shape = tuple(cuts[at + 1] - cuts[at] for cuts, at in zip(self.cuts, self.position, strict=True))
        self.padded_shape = tuple(count + 2 * GHOSTS for count in self.shape)
        if math.prod(self.padded_shape) >= 2**31:
            raise InputError(f"domain.cells: a rank's block of {self.shape} is too large. Use more ranks.")
        # From an element of a padded field to its upper neighbour along each axis.
        self.strides = np.cumprod([1, *self.padded_shape[:2]])
        # z - lz/2 of the local planes, in cells, with and without the ghost planes.
        self.padded_heights = (
            np.arange(-GHOSTS, self.shape[2] + GHOSTS) + self.start[2] + 0.5 - self.cells[2] / 2
        )
        self.heights = self.padded_heights[GHOSTS:-GHOSTS]
        # The local shape, as the kernels take it.
        self.block = np.array(self.shape, dtype=np.int32)

    def __repr__(self) -> str:
        return f"Grid({' x '.join(map(str, self.cells))} cells of {self.spacing:g}, layout {self.layout})"

    def zeros(self, shape: Sequence[int] | None = None) -> Array:
        """A local field with its ghost cells, or an array of another `shape` that holds fields."""
        shape = shape or self.padded_shape
        return staggered(np.zeros(math.prod(shape) + PAGE // 8), shape)

    def padded(self, values: ArrayLike) -> Array:
        """A new local field with `values` inside and empty ghost cells."""
        field = self.zeros()
        self.interior(field)[...] = values
        return field

    @staticmethod
    def interior(field: Array) -> Array:
        return field[GHOSTS:-GHOSTS, GHOSTS:-GHOSTS, GHOSTS:-GHOSTS]

    def occupied(self, field: Array) -> Array:
        """With its ghost cells, but for those in y of a planar run, which are six sevenths of it."""
        return field[:, GHOSTS] if self.planar else field

    def row_spans(self, whole: bool) -> NDArray[np.int32]:
        """The first and the last cell of every row, as [end, j, k]: all whole, or all empty."""
        spans = np.empty((2, *self.shape[1:]), dtype=np.int32, order="F")
        spans[0], spans[1] = (1, self.shape[0]) if whole else (self.shape[0] + 1, 0)
        return spans

    def touches(self, axis: int, side: int) -> bool:
        """Whether this block lies on the lower (0) or upper (1) side of the box."""
        return self.position[axis] == side * (self.ranks[axis] - 1)

    def bounding(self) -> NDArray[np.int32]:
        """1 for each [side, axis] on which this block meets a side of the box that is not periodic."""
        flags = [
            [self.touches(axis, side) and self.sides[axis][side] != "periodic" for axis in range(3)]
            for side in (0, 1)
        ]
        return np.array(flags, dtype=np.int32, order="F")

    def face_shares(self, axis: int) -> Array:
        """How much this block counts of each face, from its lower side up: half on a side of the box."""
        shares = np.ones(self.shape[axis] + 1)
        shares[[0, -1]] = np.where(self.bounding()[:, axis], 0.5, (0.0, 1.0))
        return shares

    def coordinates(self, stagger: int | None = None, local: bool = True) -> tuple[Array, Array, Array]:
        """The x, y and z of the cell centres, or of the faces across axis `stagger`."""
        start, shape = (self.start, self.shape) if local else ((0, 0, 0), self.cells)
        x, y, z = (
            (start[axis] + np.arange(shape[axis]) + (1.0 if axis == stagger else 0.5)) * self.spacing
            for axis in range(3)
        )
        return x, y, z

    def global_cell(self, element: int) -> tuple[int, int, int]:
        """The cell of the box that a kernel's element number (from 1, in a padded field) stands for."""
        indices = np.unravel_index(element - 1, self.padded_shape, order="F")
        i, j, k = (int(indices[axis] - GHOSTS + self.start[axis]) % self.cells[axis] for axis in range(3))
        return i, j, k

    def gather(self, local: Array) -> Array:
        """The whole field on every rank, from local blocks without ghost cells. A run never needs this."""
        if self.communicator.size == 1:
            return local
        whole = np.empty(self.cells, order="F")
        for (_, j, k), block in self.communicator.allgather((self.start, local)):
            whole[:, j : j + block.shape[1], k : k + block.shape[2]] = block
        return whole


def staggered(store: NDArray[Any], shape: Sequence[int]) -> NDArray[Any]:
    """A field within a flat `store` that has a page to spare."""
    start = (next(_STARTS) - store.ctypes.data) % PAGE // store.itemsize
    return store[start : start + math.prod(shape)].reshape(shape, order="F")


def _pairs(sides: str | Sequence[str | Sequence[str]], planar: bool) -> tuple[tuple[str, str], ...]:
    entries = [sides] * 3 if isinstance(sides, str) else sides
    pairs = [(entry, entry) if isinstance(entry, str) else (entry[0], entry[1]) for entry in entries]
    for pair in pairs:
        if not set(pair) <= set(SIDES) or pair.count("periodic") == 1:
            raise InputError(f"domain.boundaries: {pair} must be two of {SIDES}, both periodic or neither.")
    if planar:
        pairs[1] = ("periodic", "periodic")
    return tuple(pairs)
