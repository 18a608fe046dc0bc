"""Exact planes, and integrals over the cells that they cut, by quadrature in the depth."""

import numpy as np
from numpy.polynomial import Polynomial
from scipy.signal import fftconvolve

# Every depth below is a whole number of these steps, so the midpoint rule is of second order.
STEPS = 2520
NORMALS = [(2 / 7, 3 / 7, 6 / 7), (-8 / 9, 1 / 9, 4 / 9), (3 / 7, -6 / 7, -2 / 7)]
COUNT = 12
# The cells whose stencils see no side of the box.
INNER = np.pad(np.ones([COUNT - 6] * 3, dtype=bool), 3)
WENDLAND = Polynomial([1, -1]) ** 4 * Polynomial([1, 4])


def plane_distance(normal):
    """Of the cells' centres, positive where the normal points."""
    places = np.ix_(*[np.arange(COUNT) - COUNT // 2] * 3)
    return 0.05 + sum(part * place for part, place in zip(normal, places, strict=True))


def stripes(cells, waves, offset=0.0):
    """The distance and the normal of parallel sheets that fill half of a shear-periodic box."""
    x, y, z = np.ix_(*(np.arange(count) + 0.5 for count in cells))
    wave = np.array(waves) / cells - [0, 0, waves[0] / cells[0] * offset / cells[2]]
    phase, size = wave[0] * x + wave[1] * y + wave[2] * z, np.linalg.norm(wave)
    # The second term keeps the interface off the cells' corners.
    phase = (phase + 0.05 * size) % 1 - 0.5
    return (0.25 - np.abs(phase)) / size, -np.sign(phase) * (wave / size)[:, None, None, None]


def integral(function, depths, edges):
    """Of function(depth) where the depth is positive, over the size of a box or a face.

    Its centre lies at `depths`, and its `edges` span these differences of depth.
    """
    weights = np.ones(1)
    for count in np.rint(np.abs(edges) * STEPS).astype(int):
        weights = fftconvolve(weights, np.full(max(count, 1), 1 / max(count, 1)))
    centres, places = np.unique(np.rint(np.asarray(depths) * STEPS), return_inverse=True)
    points = (centres[:, None] + np.arange(len(weights)) - (len(weights) - 1) / 2) / STEPS
    values = np.heaviside(points, 0.5) * function(np.maximum(points, 0))
    return (values @ weights)[places].reshape(np.shape(depths))


def share(depths, edges):
    return np.clip(integral(np.ones_like, depths, edges).round(12), 0, 1)


def mean(function, depths, edges):
    """It is 0 in a box that lies wholly at negative depths."""
    return integral(function, depths, edges) / np.maximum(share(depths, edges), 1e-12)


def slope(decay):
    """df/ds of docs/method-phase-change.md."""
    return lambda depth: WENDLAND(np.minimum(decay * depth, 1))


def profile(decay):
    if not decay:
        return lambda depth: depth
    return lambda depth: WENDLAND.integ()(np.minimum(decay * depth, 1)) / decay
