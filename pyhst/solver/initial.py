"""Initial velocities. Each is a function of position, so the same on any number of ranks."""

import math
from collections.abc import Sequence

import numpy as np

from pyhst.case import Case
from pyhst.grid import Array, Grid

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
