"""The distance from each droplet to the nearest other one."""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from pyhst.grid import Array
from pyhst.grid.box import Box

# So few droplets are compared in pairs, which spares a run the import of SciPy.
FEW = 200


def nearest_distances(box: Box, centres: Array, count: int | None = None) -> Array:
    """In cells, for the first `count` of the `centres` (3, n) in the box, or NaN for a lone droplet.

    The periodic and shear-periodic images of the others count, and so does a droplet's own mirror image.
    """
    distances = _to_others(box, centres, count) if centres.shape[1] > 1 else np.full(centres.shape[1], np.inf)
    for axis, side in np.ndindex(3, 2):
        if box.grid.sides[axis][side] == "symmetry":
            across = 2 * np.abs(centres[axis, :count] - side * box.grid.cells[axis])
            distances = np.where(across > 0, np.minimum(distances, across), distances)
    return np.where(np.isfinite(distances), distances, np.nan)


def _to_others(box: Box, centres: Array, count: int | None) -> Array:
    """The search wraps x and y. Images along z are shifted in x, and are tried where they may be nearer."""
    periods, height = np.array(box.grid.cells) * [*box.periodic[:2], 0.0], box.grid.cells[2]
    points = centres.T.copy()
    # Twice, as the remainder of a tiny negative number is the period itself.
    for axis in np.tile(np.flatnonzero(periods), 2):
        points[:, axis] %= periods[axis]
    two_nearest, points = _search(points, periods), points[:count]
    distances = two_nearest(points)[0][:, 1]
    for sign in (-1, 1) if box.periodic[2] else ():
        for turn in itertools.count(sign, sign):
            images = points + turn * np.array([box.halos.offset, 0.0, height])
            asked = np.flatnonzero(np.abs(images[:, 2] - height / 2) - height / 2 < distances)
            if not len(asked):
                break
            found, which = two_nearest(images[asked])
            others = np.where(which[:, 0] == asked, found[:, 1], found[:, 0])
            distances[asked] = np.minimum(distances[asked], others)
    return np.asarray(distances)


def _search(points: Array, periods: Array) -> Callable[[Array], Any]:
    """Gives the distances and the numbers of the two `points` nearest to each of some places."""
    if len(points) > FEW:
        from scipy.spatial import cKDTree

        tree = cKDTree(points, boxsize=periods, balanced_tree=False)
        return lambda places: tree.query(places, 2)

    def in_pairs(places: Array) -> Any:
        arms = places[:, None] - points
        lengths = np.linalg.norm(arms - periods * np.round(arms / np.maximum(periods, 1)), axis=2)
        which = np.argsort(lengths, axis=1)[:, :2]
        return np.take_along_axis(lengths, which, axis=1), which

    return in_pairs
