"""Forward differentiation with sparse matrices, so that an equation as written also gives its Jacobian."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pyhst.thermo.gas import Array

DIFFERENCE = 1e-6  # for the slopes of a law whose arguments are of order one


@dataclass(frozen=True)
class Linearised:
    """A vector of values, and in each row of `jacobian` one value's derivatives by all the unknowns."""

    values: Array
    jacobian: sparse.csr_array

    __array_ufunc__ = None  # an array on the left of an operator defers to this class

    @classmethod
    def unknowns(cls, values: Array) -> Linearised:
        return cls(values, sparse.eye_array(values.size, format="csr"))

    @classmethod
    def joined(cls, parts: Sequence[Linearised]) -> Linearised:
        values = np.concatenate([part.values for part in parts])
        return cls(values, sparse.vstack([part.jacobian for part in parts], format="csr"))

    def __getitem__(self, rows: slice) -> Linearised:
        return Linearised(self.values[rows], self.jacobian[rows])

    def __add__(self, other: Linearised | Array | float) -> Linearised:
        if isinstance(other, Linearised):
            return Linearised(self.values + other.values, self.jacobian + other.jacobian)
        return Linearised(self.values + other, self.jacobian)

    def __sub__(self, other: Linearised | Array | float) -> Linearised:
        return self + -other

    def __neg__(self) -> Linearised:
        return Linearised(-self.values, -self.jacobian)

    def __mul__(self, other: Linearised | Array | float) -> Linearised:
        if isinstance(other, Linearised):
            return Linearised(
                self.values * other.values, self._scaled(other.values) + other._scaled(self.values)
            )
        return Linearised(self.values * other, self._scaled(other))

    def __rmul__(self, other: Array | float) -> Linearised:
        return self * other

    def __truediv__(self, other: Linearised | Array | float) -> Linearised:
        if isinstance(other, Linearised):
            return self * Linearised(1 / other.values, other._scaled(-1 / other.values**2))
        return self * (1 / other)

    def __abs__(self) -> Linearised:
        return self * np.sign(self.values)

    def mapped(self, matrix: sparse.csr_array) -> Linearised:
        """The product of a constant matrix and this vector."""
        return Linearised(matrix @ self.values, matrix @ self.jacobian)

    def _scaled(self, factors: Array | float) -> sparse.csr_array:
        matrix = self.jacobian.copy()
        matrix.data *= np.repeat(np.broadcast_to(factors, self.values.shape), np.diff(matrix.indptr))
        # A constant property then adds nothing to the matrix that is factorised.
        matrix.eliminate_zeros()
        return matrix


def pointwise(law: Callable[[Array, Array], Array], first: Linearised, second: Linearised) -> Linearised:
    """A law of two fields, with its slopes from central differences."""
    x, y = first.values, second.values
    by_first = (law(x + DIFFERENCE, y) - law(x - DIFFERENCE, y)) / (2 * DIFFERENCE)
    by_second = (law(x, y + DIFFERENCE) - law(x, y - DIFFERENCE)) / (2 * DIFFERENCE)
    return Linearised(law(x, y), (first * by_first + second * by_second).jacobian)
