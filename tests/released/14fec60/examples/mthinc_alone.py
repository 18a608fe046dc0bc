"""MTHINC advection alone: a disc is stretched by a vortex, and then brought back.

tools/python examples/mthinc_alone.py      (under a second)
"""

import numpy as np

from pyhst.grid import Grid
from pyhst.solver import InterfaceAdvection, fraction_from_distance

CELLS, STEPS, PERIOD = 64, 512, 2.0

grid = Grid((CELLS, 1, CELLS), spacing=1 / CELLS, sides="symmetry")
x, _, z = np.meshgrid(*grid.coordinates(), indexing="ij")
disc = fraction_from_distance((0.15 - np.hypot(x - 0.5, z - 0.75)) / grid.spacing)


def stream_function(x, z):
    return (np.sin(np.pi * x) * np.sin(np.pi * z)) ** 2 / np.pi


# Differences between the corners of each upper face give a velocity without any discrete divergence.
half = grid.spacing / 2
u = (stream_function(x + half, z + half) - stream_function(x + half, z - half)) / grid.spacing
w = (stream_function(x - half, z + half) - stream_function(x + half, z + half)) / grid.spacing

advection = InterfaceAdvection(grid)
advection.set(disc)
for step in range(STEPS):
    strength = np.cos(np.pi * (step + 0.5) / STEPS)
    advection.advance((strength * u, 0.0, strength * w), dt=PERIOD / STEPS)
    if step == STEPS // 2:
        print(f"displaced at half time {np.abs(advection.liquid_fraction - disc).sum() / disc.sum():.3e}")

print(f"shape error {np.abs(advection.liquid_fraction - disc).sum() / disc.sum():.3e}")
print(f"volume error {abs(advection.liquid_fraction.sum() / disc.sum() - 1):.3e}")
