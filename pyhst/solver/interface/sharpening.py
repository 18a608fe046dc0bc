"""Turns a liquid fraction with a smooth profile into the sharp one of the same volume."""

import numpy as np

from pyhst.grid import BOUNDED, GHOSTS, SMOOTH, Array, Halos
from pyhst.solver.interface.geometry import TRACE
from pyhst.solver.interface.shapes import level_fractions

# The profile (1 + tanh(SHARPNESS d))/2 of checkpoints in format 1. Its inverse straightens other profiles
# too.
SHARPNESS = 2.5
# The sharp interface is sought within this many cells of that profile's middle.
SEARCH = 1.0


def sharpen(halos: Halos, fraction: Array) -> None:
    """Leaves a fraction that is sharp already, or that has no interface to find, as it is. Collective."""
    grid = halos.grid
    inside, total = grid.interior(fraction), grid.communicator.sum
    halos.fill(fraction, BOUNDED)
    if not _is_smooth(halos, fraction):
        return
    distance = grid.padded(_profile_distance(inside))
    halos.fill(distance, SMOOTH)
    near = np.abs(grid.interior(distance)) < 1 + SEARCH
    cut_at = level_fractions(distance, np.array(np.nonzero(near)) + GHOSTS)
    volume, core = total(float(inside.sum())), total(float(np.count_nonzero((inside > 0.5) & ~near)))

    def surplus(level: float) -> float:
        return core + total(float(cut_at(level).sum())) - volume

    if surplus(-SEARCH) > 0 > surplus(SEARCH):
        from scipy.optimize import brentq

        level = brentq(surplus, -SEARCH, SEARCH, xtol=1e-14)
        if abs(surplus(level)) < 1e-10 * volume:
            inside[...] = inside > 0.5
            inside[near] = cut_at(level)


def _is_smooth(halos: Halos, fraction: Array) -> bool:
    """Two cells along some axis lead out of a sharp interface, and stay within a smooth one."""
    inside = halos.grid.interior(fraction)
    cells = np.array(np.nonzero((inside > 0.1) & (inside < 0.9))) + GHOSTS
    steps = np.vstack([np.eye(3, dtype=int), -np.eye(3, dtype=int)])
    around = np.array([fraction[tuple(cells + 2 * step[:, None])] for step in steps])
    enclosed = (np.minimum(around, 1 - around) > TRACE).all(axis=0)
    return halos.grid.communicator.sum(float(2 * np.count_nonzero(enclosed) - len(enclosed))) > 0


def _profile_distance(fraction: Array) -> Array:
    """The inverse of the profile's mean over a cell."""
    minority = np.maximum(np.minimum(fraction, 1 - fraction), TRACE)
    depth = np.log(np.sinh(SHARPNESS * (1 - minority)) / np.sinh(SHARPNESS * minority)) / (2 * SHARPNESS)
    return np.asarray(np.where(fraction > 0.5, depth, -depth))
