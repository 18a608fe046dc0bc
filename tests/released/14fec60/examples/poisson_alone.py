"""The Poisson solver alone, on a sheared Fourier mode whose solution is known.

tools/python examples/poisson_alone.py      (under a second)
"""

import numpy as np

from pyhst.grid import Grid
from pyhst.solver import PoissonSolver

STRAIN = 0.3  # S t: the box above lies shifted by this many box heights

for count in (16, 32, 64):
    grid = Grid((count, count, count), spacing=2 * np.pi / count)
    x, y, z = np.meshgrid(*grid.coordinates(), indexing="ij")
    # The shear tilts the mode, so that p(x, y, z + lz) = p(x - STRAIN lz, y, z).
    kx, ky, kz = 2, 1, 1 - 2 * STRAIN
    exact = np.cos(kx * x + ky * y + kz * z)

    pressure = PoissonSolver(grid).solve(-(kx**2 + ky**2 + kz**2) * exact, offset=STRAIN * count)
    print(f"{count} cells: largest error {np.abs(pressure - exact).max():.3e}")
