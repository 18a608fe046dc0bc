"""Temperature and vapour without droplets, against a wave that shear tilts and diffusion damps."""

import numpy as np

from pyhst.grid import Grid
from pyhst.solver import ScalarSolver
from pyhst.thermo import CP


def errors(count, velocity, conduction, diffusion):
    grid, shear, end = Grid((count, 1, count), 2 * np.pi / count), 1.0, 1.0
    properties = {
        "viscosity": 1.0,
        "conductivity": conduction,
        "heat_capacity": 1.0,
        "diffusivity": diffusion,
    }
    solver = ScalarSolver(
        grid, CP(temperature=1.0, pressure=1.0, molar_mass=1.0, density=1.0, **properties), shear
    )
    x, _, z = np.ix_(*grid.coordinates())

    def wave(time, diffusivity):
        decay = np.exp(-diffusivity * (5 * time - 2 * shear * time**2 + shear**2 * time**3 / 3))
        return 0.1 * decay * np.cos(x - velocity * time + (2 - shear * time) * (z - np.pi))

    solver.temperature[...], solver.vapour_fraction[...] = 1 + wave(0, 0), 0.5 + wave(0, 0)
    steps = count**2 // 16
    for _ in range(steps):
        solver.advance(end / steps, (velocity, 0, 0))
    found = (
        solver.temperature - 1 - wave(end, conduction),
        solver.vapour_fraction - 0.5 - wave(end, diffusion),
    )
    return np.abs(found).max(axis=(1, 2, 3))


def test_diffusion_under_shear_converges_at_second_order():
    coarse, fine = (errors(count, 0.0, 0.05, 0.02) for count in (32, 64))
    assert np.all(fine < 1e-4)
    assert np.all(np.log2(coarse / fine) > 1.9)


def test_convection_converges_at_third_order():
    coarse, fine = (errors(count, 0.7, 0.0, 0.0) for count in (32, 64))
    assert np.all(fine < 1e-5)
    assert np.all(np.log2(coarse / fine) > 2.8)
