"""The liquid fractions of given shapes."""

import itertools
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pyhst._core import quadrics
from pyhst.grid import Array

# No cell is cut by a surface that is farther than half its diagonal from its centre.
HALF_DIAGONAL = 0.9


def fraction_from_distance(distance: ArrayLike) -> Array:
    """The liquid fraction at a signed distance from the interface, in cells and positive in the liquid.

    An array indexed [x, y, z] gives each cell the volume that the surface cuts off. Other values give that of
    a plane along the grid.
    """
    values = np.asarray(distance, dtype=np.float64)
    if values.ndim != 3:
        return np.asarray(np.clip(values + 0.5, 0, 1))
    padded = values
    for axis, count in enumerate(values.shape):
        # The polynomial through the outermost values goes on by one cell.
        weights = np.array([[1], [2, -1], [3, -3, 1], [4, -6, 4, -1]][min(count, 4) - 1])
        along = np.moveaxis(padded, axis, -1)
        ends = (side[..., : len(weights)] @ weights for side in (along, along[..., ::-1]))
        padded = np.moveaxis(np.dstack([next(ends), along, next(ends)]), -1, axis)
    near = np.abs(values) < HALF_DIAGONAL
    fraction = np.asfortranarray(values > 0, dtype=np.float64)
    fraction[near] = level_fractions(padded, np.array(np.nonzero(near)) + 1)(0.0)
    return fraction


def level_fractions(field: Array, cells: NDArray[np.intp]) -> Callable[[ArrayLike], Array]:
    """For the `cells` (3, n) of a smooth field, a function that gives the part of each above a level."""

    def at(step: ArrayLike) -> Array:
        return np.asarray(field[tuple(cells + np.reshape(step, (3, 1)))])

    steps, values = np.eye(3, dtype=int), field[tuple(cells)]
    gradients = np.array([at(step) - at(-step) for step in steps]) / 2
    hessians = np.empty((3, 3, len(values)))
    for (row, a), (column, b) in itertools.product(enumerate(steps), repeat=2):
        crossed = row != column
        hessians[row, column] = (
            (at(a + b) + at(-a - b) - at(a - b) - at(b - a)) / 4 if crossed else at(a) + at(-a) - 2 * values
        )
    return lambda level: _quadric_fractions(values - np.asarray(level), gradients, hessians)


def sphere_fractions(offsets: tuple[Array, ...], radius: float, axes: tuple[int, ...]) -> Array:
    """For a block of cells around a sphere, or a circle across `axes`, at `offsets` from its centre."""
    curved = np.isin(range(3), axes)
    arms = np.array(np.meshgrid(*offsets, indexing="ij")) * curved[:, None, None, None]
    reach = np.linalg.norm(arms, axis=0)
    near, fraction = np.abs(reach - radius) < HALF_DIAGONAL, (reach < radius).astype(float)
    hessians = -1.0 * np.diag(curved)[..., None] * np.ones(np.count_nonzero(near))
    fraction[near] = _quadric_fractions((radius**2 - reach[near] ** 2) / 2, -arms[:, near], hessians)
    # The quadrature leaves about 1e-4 of a cell too much in each cut cell.
    volume, weights = (
        np.pi * radius ** len(axes) * (4 / 3 if len(axes) == 3 else 1),
        fraction * (1 - fraction),
    )
    return np.asarray(fraction + (volume - fraction.sum()) / max(weights.sum(), 1e-2) * weights)


def _quadric_fractions(values: Array, gradients: Array, hessians: Array) -> Array:
    fractions = np.empty(len(values))
    if len(values):
        quadrics.quadric_fractions(
            values, np.asfortranarray(gradients), np.asfortranarray(hessians), fractions
        )
    return fractions
