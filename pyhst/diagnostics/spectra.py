"""One-dimensional velocity spectra along the periodic directions that shear leaves alone."""

import math
from collections.abc import Sequence

import numpy as np

from pyhst.grid import GHOSTS, Array, Grid, split_evenly


def measure_spectra(grid: Grid, velocity: Sequence[Array]) -> dict[str, Array]:
    """One-sided spectra of each padded component, whose sums times the wavenumber step are <u_i^2>."""
    faces = [_faces(grid, component, axis) for axis, component in enumerate(velocity)]
    stresses = [_plane_mean_square(grid, sides, axis) for axis, sides in enumerate(faces)]
    results = {"plane_mean_stress": np.array(stresses)}
    for axis, name in enumerate("xy"):
        if axis not in grid.axes or grid.sides[axis][0] != "periodic":
            continue
        count = grid.cells[axis]
        power = np.array([np.mean([_power(grid, side, axis) for side in sides], axis=0) for sides in faces])
        power[:, 1 : (count + 1) // 2] *= 2
        step = 2 * math.pi / (count * grid.spacing)
        results[f"wavenumber_{name}"] = step * np.arange(count // 2 + 1, dtype=float)
        results[f"spectrum_{name}"] = grid.communicator.sum(power) / (count * math.prod(grid.cells) * step)
    return results


def _faces(grid: Grid, component: Array, axis: int) -> list[Array]:
    """Its values on the cells' upper faces and, between two sides of the box, on their lower faces too."""
    if grid.sides[axis][0] == "periodic":
        return [grid.interior(component)]
    lower = tuple(slice(GHOSTS - (along == axis), -GHOSTS - (along == axis)) for along in range(3))
    return [grid.interior(component), component[lower]]


def _plane_mean_square(grid: Grid, sides: Sequence[Array], axis: int) -> float:
    """The mean over z of the squared mean over x and y, for the component along `axis`."""
    sums = grid.along_y.sum(np.array([side.sum(axis=(0, 1)) for side in sides]))
    means = sums / (grid.cells[0] * grid.cells[1])
    squares = (means**2).mean(axis=0) if axis == 2 else means.mean(axis=0) ** 2
    return grid.along_z.sum(float(squares.sum())) / grid.cells[2]


def _power(grid: Grid, field: Array, axis: int) -> Array:
    """|transform|^2 along `axis`, summed over this rank's lines, a plane or so at a time."""
    power = np.zeros(grid.cells[axis] // 2 + 1)
    planes = max(1, 2**14 // (grid.cells[0] * grid.cells[1]))
    for k in range(0, grid.shape[2], planes):
        slab = field[:, :, k : k + planes]
        modes = np.fft.rfft(_whole_in_y(grid, slab) if axis == 1 else slab, axis=axis)
        power += (modes.real**2 + modes.imag**2).sum(axis=(1 - axis, 2))
    return power


def _whole_in_y(grid: Grid, slab: Array) -> Array:
    """This rank's share in x of a slab that the ranks along y hold together."""
    line = grid.along_y
    if line.size == 1:
        return slab
    x_cuts, y_cuts, ranks = split_evenly(grid.cells[0], line.size), grid.cuts[1], range(line.size)
    whole = np.empty((x_cuts[line.rank + 1] - x_cuts[line.rank], grid.cells[1], slab.shape[2]), order="F")
    line.exchange(
        [slab[x_cuts[rank] : x_cuts[rank + 1]] for rank in ranks],
        [whole[:, y_cuts[rank] : y_cuts[rank + 1]] for rank in ranks],
    )
    return whole
