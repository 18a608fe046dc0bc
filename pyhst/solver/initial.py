"""Initial velocities and droplets. Each is a function of position, so the same on any number of ranks."""

import itertools
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pyhst.case import Case
from pyhst.case.tables import Droplet
from pyhst.grid import Array, Grid, Halos
from pyhst.solver.interface.advection import REACH, fraction_from_distance

# The random spectrum k^4 exp(-2 (k/k_peak)^2) peaks at this many waves across the box's shortest side.
PEAK_WAVES = 2.0


def set_velocity(case: Case, grid: Grid, velocity: Sequence[Array]) -> None:
    """Write the case's initial velocity, which is yet to be projected and, if random, scaled."""
    initial = case.flow.initial
    u, _, w = inside = [grid.interior(component) for component in velocity]
    (x_face, y, z), (x, _, z_face) = (np.ix_(*grid.coordinates(axis)) for axis in (0, 2))
    lengths = [count * grid.spacing for count in grid.cells]
    if initial.kind == "random":
        _set_random(grid, inside, initial.seed)
    elif initial.kind == "uniform":
        for axis in grid.axes:
            inside[axis][...] = initial.velocity[axis]
    elif initial.kind == "kelvin":
        kx, kz = initial.wavenumber
        w[...] = initial.amplitude * np.cos(kx * x + kz * (z_face - lengths[2] / 2))
        # The ratio of the grid's own wavenumbers makes the mode divergence-free as it stands.
        ratio = math.sin(kz * grid.spacing / 2) / math.sin(kx * grid.spacing / 2)
        u[...] = -ratio * initial.amplitude * np.cos(kx * x_face + kz * (z - lengths[2] / 2))
    elif initial.kind == "taylor-green":
        kx, ky, kz = (2 * np.pi / length for length in lengths)
        across = initial.amplitude * (1.0 if grid.planar else np.cos(ky * y))
        np.multiply(np.sin(kx * x_face) * np.cos(kz * z), across, out=u)
        np.multiply(-kx / kz * np.cos(kx * x) * np.sin(kz * z_face), across, out=w)


def _set_random(grid: Grid, velocity: list[Array], seed: int) -> None:
    """Solenoidal Gaussian Fourier modes, summed one plane at a time."""
    lengths = np.array(grid.cells) * grid.spacing
    peak = 2 * np.pi * PEAK_WAVES / min(lengths[axis] for axis in grid.axes)
    highest = [
        min(int(3 * peak * length / (2 * np.pi)), (count - 1) // 2, 64)
        for length, count in zip(lengths, grid.cells, strict=True)
    ]
    waves = [
        2 * np.pi * np.arange(-most, most + 1) / length for most, length in zip(highest, lengths, strict=True)
    ]
    k = np.array(np.meshgrid(*waves, indexing="ij")) / peak
    generator = np.random.default_rng(seed)
    potential = generator.standard_normal(k.shape) + 1j * generator.standard_normal(k.shape)
    modes = np.cross(k, potential, axis=0) * np.exp(-np.sum(k**2, axis=0))
    for axis in grid.axes:
        x, y, z = (np.exp(1j * np.outer(*pair)) for pair in zip(grid.coordinates(axis), waves, strict=True))
        for plane, phases in enumerate(z):
            velocity[axis][:, :, plane] = (x @ (modes[axis] @ phases) @ y.T).real


def mean_square(grid: Grid, velocity: Sequence[Array]) -> float:
    """Of one component, averaged over the components."""
    total = sum(np.sum(plane**2) for axis in grid.axes for plane in grid.interior(velocity[axis]).T)
    return grid.communicator.sum(float(total)) / (len(grid.axes) * math.prod(grid.cells))


def place_droplets(droplets: Sequence[Droplet], halos: Halos, fraction: Array) -> None:
    """Add spheres, or circles, and their images across periodic and sheared sides."""
    grid = halos.grid
    inside = grid.interior(fraction)
    copies = [
        (-1, 0, 1) if axis in grid.axes and grid.sides[axis][0] == "periodic" else (0,) for axis in range(3)
    ]
    for droplet in droplets:
        centre = np.array(droplet.centre) / grid.spacing
        radius = _profile_radius(grid, centre, droplet.diameter / (2 * grid.spacing))
        for copy in itertools.product(*copies):
            image = centre + np.multiply(copy, grid.cells)
            if copy[2]:
                image[0] = (centre[0] + copy[2] * halos.offset) % grid.cells[0] + copy[0] * grid.cells[0]
            first = np.maximum(np.floor(image - radius - REACH).astype(int), grid.start)
            last = np.minimum(np.ceil(image + radius + REACH).astype(int), np.add(grid.start, grid.shape))
            if grid.planar:
                first[1], last[1] = 0, 1
            if np.all(last > first):
                region = inside[*map(slice, first - grid.start, last - grid.start)]
                region[...] = np.minimum(
                    region + fraction_from_distance(radius - _radii(grid, image, first, last)), 1
                )


def _radii(grid: Grid, centre: Array, first: NDArray[np.int_], last: NDArray[np.int_]) -> Array:
    offsets = [np.arange(first[axis], last[axis]) + 0.5 - centre[axis] for axis in range(3)]
    x, y, z = np.ix_(offsets[0], np.zeros(1) if grid.planar else offsets[1], offsets[2])
    radii: Array = np.sqrt(x**2 + y**2 + z**2)
    return radii


def _profile_radius(grid: Grid, centre: Array, radius: float) -> float:
    """The radius, in cells, at which the smooth profile holds exactly the volume of the sharp droplet."""
    first, last = np.floor(centre - radius - REACH).astype(int), np.ceil(centre + radius + REACH).astype(int)
    radii = _radii(grid, centre, first, last)
    core = np.count_nonzero(radii < radius - REACH - 1)
    radii = radii[(radii >= radius - REACH - 1) & (radii < radius + REACH + 1)]
    volume = np.pi * radius**2 if grid.planar else 4 / 3 * np.pi * radius**3
    lower, upper = radius - REACH, radius + 1
    for _ in range(48):
        middle = (lower + upper) / 2
        lower, upper = (
            (middle, upper)
            if core + fraction_from_distance(middle - radii).sum() < volume
            else (lower, middle)
        )
    return lower
