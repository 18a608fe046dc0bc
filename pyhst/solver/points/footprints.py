"""The kernels through which points gather from the grid and spread to it. See fortran/points/."""

import itertools

import numpy as np
from numpy.typing import NDArray

from pyhst._core import point_gathering, point_spreading
from pyhst.grid import Array, Halos
from pyhst.grid.stack import Stack
from pyhst.solver.points.cloud import Fluid

# A kernel's half-width is one cell at least, and the first of these times the diameter. The point's own
# disturbance is then under half of its surface's excess over the gas. Towards three cells across, the factor
# rises to the second, so that the kernel sees little of the layer and wake that a resolved droplet leaves.
WIDTHS = 1.5, 3.0

Indices = NDArray[np.intp]


def kernel_widths(cells: Array) -> Array:
    """The half-widths for droplets of so many `cells` across, in a large box."""
    return np.asarray(np.maximum(cells * np.clip(cells, *WIDTHS), 1))


def half_widths(diameters: Array, halos: Halos) -> Array:
    """In cells."""
    return np.asarray(np.minimum(kernel_widths(diameters / halos.grid.spacing), widest(halos)))


def widest(halos: Halos) -> float:
    """A kernel reaches no farther than the next image of the box."""
    return min(halos.grid.cells) - 1


class Footprints:
    """Of this rank's points, which may lie anywhere in the box. Every method is collective.

    A kernel that passes a side has an image there: shifted on a periodic side, and mirrored on any other.
    Each rank gets the images that reach its block and treats only its own cells, so no ghost cell is used.
    """

    def __init__(self, halos: Halos, positions: Array, widths: Array) -> None:
        grid = self.grid = halos.grid
        self._own = np.empty((len(widths), 4), order="F")
        self._own[:, :3], self._own[:, 3] = positions / grid.spacing, widths
        images, self._origins, self._signs = _images(halos, self._own)
        places = np.concatenate([self._own, images])
        self._routes = self._find_routes(places) if grid.communicator.size > 1 else []
        arrived = grid.communicator.deal([places[route] for route in self._routes]) or [places]
        self._cuts = np.cumsum([len(part) for part in arrived])[:-1]
        local = np.asfortranarray(np.concatenate(arrived) - (*grid.start, 0))
        self._places, self._order = np.empty_like(local), np.empty(len(local), np.int32)
        self._ends = np.zeros(grid.shape[2] + 1, np.int32)
        self._shares = np.array([grid.face_shares(axis)[[0, -1]] for axis in range(3)]).T
        if len(local):
            point_gathering.sort_places(grid.block, local, self._order, self._places, self._ends)

    def overlaps(self) -> Array:
        """The sum of the squares of each kernel's weights. Not collective."""
        overlaps = np.empty(len(self._own))
        if len(overlaps):
            point_gathering.measure_overlaps(self._own, overlaps)
        return overlaps

    def gather(
        self, fraction: Array, fields: Stack, count: int, is_vector: bool = False
    ) -> tuple[Array, Array]:
        """The sums of `count` fields over each kernel's gas, and the sum of its weights."""
        sums = np.empty((len(self._places), count + 1), order="F")
        if len(sums):
            point_gathering.gather_cells(
                self.grid.block, self._places, self._order, fraction, fields.whole, sums
            )
        sums = self._collect(sums, np.insert(self._signs, 3, 1.0, axis=1) if is_vector else 1.0)
        return sums[:, :-1], sums[:, -1]

    def gather_velocity(self, velocity: Stack) -> Array:
        sums = np.empty((len(self._places), 3), order="F")
        if len(sums):
            point_gathering.gather_faces(
                self.grid.block, self._places, self._order, self._shares, velocity.whole, sums
            )
        return self._collect(sums, self._signs)

    def spread(self, values: Array, fraction: Array, fields: Stack) -> None:
        """Set the fields under the kernels to the `values` times the weights of `gather`."""
        if (sent := self._send(values)).size:
            point_spreading.spread_cells(
                self.grid.block, self._places, self._ends, fraction, sent, fields.whole
            )

    def feed_gas(self, contents: Array, fluid: Fluid) -> None:
        """Add an enthalpy and the vapours' masses, over a cell's volume and the sum of the weights."""
        if (sent := self._send(contents)).size:
            gas = fluid.laws[0].packed, fluid.gas.fields.whole
            point_spreading.feed_gas(
                self.grid.block, self._places, self._ends, fluid.geometry.fraction, sent, *gas
            )

    def push(self, impulses: Array, fluid: Fluid) -> None:
        """Add momentum, over a cell's volume. The gas's mass needs a layer of ghost cells."""
        if (sent := self._send(impulses, self._signs)).size:
            inertia = fluid.gas.mass, fluid.geometry.fraction, fluid.laws[1].typical_density
            point_spreading.push_faces(
                self.grid.block, self._places, self._ends, self._shares, sent, *inertia, fluid.velocity.whole
            )

    def _send(self, values: Array, signs: Array | float = 1.0) -> Array:
        """From [point, column] to [column, sorted image]."""
        values = np.concatenate([values, values[self._origins] * signs])
        if self._routes:
            values = np.concatenate(self.grid.communicator.deal([values[route] for route in self._routes]))
        return np.ascontiguousarray(values).take(self._order - 1, axis=0).T

    def _collect(self, sums: Array, signs: Array | float = 1.0) -> Array:
        """From the images on this rank to its own points."""
        count = len(self._own)
        if self._routes:
            returned = self.grid.communicator.deal(np.split(sums, self._cuts))
            sums = np.zeros((count + len(self._origins), sums.shape[1]), order="F")
            for route, part in zip(self._routes, returned, strict=True):
                sums[route] += part
        for own, of_images in zip(sums[:count].T, (sums[count:] * signs).T, strict=True):
            own += np.bincount(self._origins, of_images, count)
        return sums[:count]

    def _find_routes(self, places: Array) -> list[Indices]:
        """For each rank, the images that reach its block."""
        grid, reach = self.grid, places[:, 3] + 1
        in_y, in_z = (
            [
                (places[:, axis] + reach > lower) & (places[:, axis] - reach < upper)
                for lower, upper in itertools.pairwise(grid.cuts[axis])
            ]
            for axis in (1, 2)
        )
        layers = [np.flatnonzero(reached) for reached in in_z]
        return [layer[reached[layer]] for layer in layers for reached in in_y]


def _images(halos: Halos, places: Array) -> tuple[Array, Indices, Array]:
    """Their places, the points that they belong to, and the signs of their velocities."""
    grid = halos.grid
    depths = np.minimum(places[:, :3], np.subtract(grid.cells, places[:, :3], order="F")).min(axis=1)
    origins = np.flatnonzero(depths < places[:, 3] + 1)
    count, places, signs = len(origins), places[origins], np.ones((len(origins), 3))
    for axis in (2, 1, 0):
        length, parts = grid.cells[axis], [(places, origins, signs)]
        for side, name in enumerate(grid.sides[axis]):
            near = np.abs(places[:, axis] - side * length) < places[:, 3] + 1
            images, turned = places[near], signs[near]
            if name != "periodic":
                images[:, axis] = 2 * side * length - images[:, axis]
                turned[:, axis] *= 1 if name in ("inflow", "outflow") else -1
            else:
                images[:, axis] += (1 - 2 * side) * length
                if axis == 2 and halos.offset:
                    images[:, 0] = (images[:, 0] + (1 - 2 * side) * halos.offset) % grid.cells[0]
            parts.append((images, origins[near], turned))
        places, origins, signs = (np.concatenate(each) for each in zip(*parts, strict=True))
    return places[count:], origins[count:], signs[count:]
