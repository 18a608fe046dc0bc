"""Finite differences on evenly spaced nodes, as sparse matrices."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pyhst.thermo.gas import Array

# Nodes on each side of a stencil. Central differences are of order 2 width, and upwind ones of one less. The
# separating layer crosses the rings at a slant, and needs the higher order along them.
RADIAL_WIDTH, POLAR_WIDTH = 2, 3
ONE_SIDED = 6  # nodes, which keep a second derivative of fourth order at a boundary


class Differences(NamedTuple):
    """A flow u convects f at the rate u first(f) + |u| dissipation(f), which is the upwind difference."""

    first: sparse.csr_array
    second: sparse.csr_array
    dissipation: sparse.csr_array


def weights(offsets: range, derivative: int) -> Array:
    """Those that differentiate the polynomial through nodes at these offsets, at offset zero."""
    powers = np.vander(np.array(offsets, dtype=float), increasing=True).T
    return np.asarray(math.factorial(derivative) * np.linalg.inv(powers)[:, derivative])


def between_ends(count: int) -> Differences:
    """For a line whose first and last nodes lie on boundaries. Stencils near them are one-sided."""

    def matrix(stencil: range, derivative: int) -> sparse.csr_array:
        rows = np.zeros((count, count))
        for node in range(count):
            first, last = node + stencil[0], node + stencil[-1]
            if first < 0:
                first, last = 0, ONE_SIDED - 1
            elif last >= count:
                first, last = count - ONE_SIDED, count - 1
            rows[node, first : last + 1] = weights(range(first - node, last + 1 - node), derivative)
        return sparse.csr_array(rows)

    return _differences(matrix, RADIAL_WIDTH)


def between_mirrors(count: int, parity: int) -> Differences:
    """For a line that ends half a spacing from two mirrors, in which a field is even (1) or odd (-1)."""

    def matrix(stencil: range, derivative: int) -> sparse.csr_array:
        rows, nodes = np.zeros((count, count)), np.arange(count)
        for offset, weight in zip(stencil, weights(stencil, derivative), strict=True):
            reached = (nodes + offset) % (2 * count)
            image = np.minimum(reached, 2 * count - 1 - reached)
            rows[nodes, image] += weight * np.where(reached < count, 1, parity)
        return sparse.csr_array(rows)

    return _differences(matrix, POLAR_WIDTH)


def _differences(matrix: Callable[[range, int], sparse.csr_array], width: int) -> Differences:
    central, upwind, downwind = range(-width, width + 1), range(-width, width), range(1 - width, width + 1)
    return Differences(matrix(central, 1), matrix(central, 2), (matrix(upwind, 1) - matrix(downwind, 1)) / 2)
