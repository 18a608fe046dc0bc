"""Distributed arrays as the files see them: slabs of z planes, stored [z, y, x]."""

import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

SLAB_BYTES = 2**20
CHECKSUM_MODULUS = 2**63

Array = NDArray[Any]
Triple = tuple[int, ...]
Piece = tuple[tuple[slice, slice, slice], Array]


def slabs(shape: Triple) -> list[range]:
    """The z planes of an array, in ranges that bound the memory of reading and writing."""
    nx, ny, nz = shape
    thickness = max(1, SLAB_BYTES // (8 * nx * ny))
    return [range(lower, min(lower + thickness, nz)) for lower in range(0, nz, thickness)]


@dataclass(frozen=True)
class Block:
    """This rank's part of an array indexed [x, y, z]. `read` gives a range of its local z planes."""

    global_shape: Triple
    start: Triple
    shape: Triple
    read: Callable[[slice], Array]
    dtype: np.dtype[Any]

    @classmethod
    def of(cls, array: Array, start: Triple, global_shape: Triple) -> Self:
        return cls(
            tuple(global_shape), tuple(start), array.shape, lambda planes: array[:, :, planes], array.dtype
        )

    def shares(self) -> Iterator[tuple[range, range]]:
        """Each slab of the whole array, with this rank's share of it, in global z planes."""
        first, end = self.start[2], self.start[2] + (self.shape[2] if all(self.shape) else 0)
        for planes in slabs(self.global_shape):
            yield planes, range(max(planes.start, first), min(planes.stop, end))

    def local(self, planes: range) -> slice:
        return slice(planes.start - self.start[2], planes.stop - self.start[2])

    def region(self, planes: range) -> tuple[slice, slice, slice]:
        """Where this rank's part of those planes lies in the dataset, which is indexed [z, y, x]."""
        x, y = (slice(self.start[axis], self.start[axis] + self.shape[axis]) for axis in (0, 1))
        return slice(planes.start, planes.stop), y, x

    def stored(self, planes: range) -> Array:
        return np.ascontiguousarray(self.read(self.local(planes)).T, dtype=self.dtype)


def row_checksums(slab: Array, first_plane: int, first_row: int, rows_per_plane: int) -> int:
    """The sum of each x row's CRC-32, started from the row's number, so that ranks can add up their parts."""
    total = 0
    for k, plane in enumerate(slab, first_plane):
        total += sum(zlib.crc32(row, j) for j, row in enumerate(plane, k * rows_per_plane + first_row))
    return total


def assemble(pieces: list[Piece | None] | None, planes: range, block: Block) -> Piece | None:
    """Join the ranks' pieces into whole planes, which go to the disk in one write."""
    if not pieces:
        return None
    slab = np.empty((len(planes), *block.global_shape[1::-1]), block.dtype)
    for (z, y, x), values in filter(None, pieces):
        slab[z.start - planes.start : z.stop - planes.start, y, x] = values
    return (slice(planes.start, planes.stop), slice(None), slice(None)), slab
