"""The nodes of one phase in spherical coordinates, and vector calculus on them.

The droplet's radius is 1, and theta is measured from the direction of the stream. A field is a flat vector,
ring after ring from the surface away. No node lies on the axis, where the operators are singular.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev
from scipy import sparse
from scipy.interpolate import make_interp_spline

from pyhst.axisymmetric.linearised import Linearised
from pyhst.axisymmetric.stencils import between_ends, between_mirrors
from pyhst.thermo.gas import Array

EVEN, ODD = 1, -1  # about the axis; scalars are even, and a vector's polar component is odd
# The wake narrows as (Re r)^(-1/2), and if it falls between the nodes it no longer draws in the right flow.
# The angles behind the droplet are therefore 1 - CLUSTERING times as far apart as on average.
CLUSTERING = 0.75


class Vector(NamedTuple):
    radial: Linearised
    polar: Linearised

    def dot(self, other: "Vector") -> Linearised:
        return self.radial * other.radial + self.polar * other.polar

    def cross(self, other: "Vector") -> Linearised:
        """The azimuthal component, which is the only one."""
        return self.radial * other.polar - self.polar * other.radial


class Mesh:
    """Rings from the surface to the radius `end`, nearly even within `layer` of the surface."""

    def __init__(self, rings: int, angles: int, end: float, layer: float) -> None:
        self.shape, self.size = (rings, angles), rings * angles
        self.surface, self.interior, self.end = slice(angles), slice(angles, -angles), slice(-angles, None)

        # r = 1 + depth (exp(growth i) - 1) on ring i.
        depth, growth = math.copysign(layer, end - 1), math.log1p(abs(end - 1) / layer) / (rings - 1)
        radii, spacing = 1 + depth * np.expm1(growth * np.arange(rings)), math.pi / angles
        # theta = eta - CLUSTERING sin eta, on evenly spaced eta.
        self._even_angles = eta = spacing * (np.arange(angles) + 0.5)
        self.angles, self._widening = eta - CLUSTERING * np.sin(eta), 1 - CLUSTERING * np.cos(eta)
        self.radius: Array = np.repeat(radii, angles)
        self.sine, self.cosine = np.tile(np.sin(self.angles), rings), np.tile(np.cos(self.angles), rings)
        self.axis_distance: Array = self.radius * self.sine

        per_angle = sparse.diags_array(1 / (spacing * self._widening))

        def across(matrix: sparse.csr_array, factor: Array) -> sparse.csr_array:
            return sparse.kron(sparse.diags_array(factor) @ matrix, sparse.eye_array(angles), format="csr")

        def along(matrix: sparse.csr_array, factor: Array) -> sparse.csr_array:
            return sparse.kron(sparse.diags_array(factor), per_angle @ matrix, format="csr")

        radial, polar = (
            between_ends(rings),
            {parity: between_mirrors(angles, parity) for parity in (EVEN, ODD)},
        )
        per_gap, per_arc = 1 / (growth * (radii - 1 + depth)), 1 / radii
        self._radial = across(radial.first, per_gap)
        self._polar = {parity: along(polar[parity].first, per_arc) for parity in polar}
        self._dissipation = across(radial.dissipation, abs(per_gap)), along(polar[EVEN].dissipation, per_arc)
        bending = sparse.diags_array(spacing * CLUSTERING * np.sin(eta) / self._widening)
        self._second = across(radial.second - growth * radial.first, per_gap**2) + along(
            per_angle @ (polar[EVEN].second - bending @ polar[EVEN].first), per_arc**2
        )
        # (1/r) d/dr, and (1/s) d/ds with s the distance from the axis.
        self._outward = across(radial.first, per_gap / radii)
        cotangent = sparse.diags_array(self.cosine / self.axis_distance)
        self._away_from_axis = self._outward + cotangent @ self._polar[EVEN]
        self._spread = sparse.kron(np.ones((rings, 1)), sparse.eye_array(angles), format="csr")

    def gradient(self, field: Linearised, parity: int = EVEN) -> Vector:
        return Vector(field.mapped(self._radial), field.mapped(self._polar[parity]))

    def laplacian(self, field: Linearised) -> Linearised:
        return field.mapped(self._second + self._outward + self._away_from_axis)

    def azimuthal_laplacian(self, field: Linearised) -> Linearised:
        """L f, where s L f is the Laplacian of the azimuthal vector s f, and s the distance from the axis."""
        return field.mapped(self._second + self._outward + 3 * self._away_from_axis)

    def convection(self, flow: Vector, field: Linearised) -> Linearised:
        """flow . grad f, biased upwind, since the wake's cells are far too long for central differences."""
        dissipation = Vector(*(field.mapped(matrix) for matrix in self._dissipation))
        return flow.dot(self.gradient(field)) + Vector(abs(flow.radial), abs(flow.polar)).dot(dissipation)

    def solenoidal(self, stream: Linearised) -> Vector:
        """The flow whose Stokes stream function is s^2 f / 2. A constant f is a uniform flow of that size."""
        slope = self.gradient(stream)
        return Vector(
            stream * self.cosine + slope.polar * (self.axis_distance / 2),
            -(stream * self.sine + slope.radial * (self.axis_distance / 2)),
        )

    def cylindrical(self, vector: Vector) -> tuple[Linearised, Linearised]:
        """The components along the axis, which is even, and away from it, which is odd."""
        return (
            vector.radial * self.cosine - vector.polar * self.sine,
            vector.radial * self.sine + vector.polar * self.cosine,
        )

    def surface_integral(self, values: Array) -> tuple[Array, float]:
        """Of values d(cos theta), from the front to each node and to the rear, by Fejer's quadrature."""
        nodes = np.cos(self._even_angles)
        integrand = values * np.sin(self.angles) * self._widening / np.sin(self._even_angles)
        integral = Chebyshev.fit(nodes, integrand, nodes.size - 1, domain=[-1, 1]).integ(lbnd=-1)
        return integral(nodes), float(integral(1.0))

    def on_every_ring(self, surface_values: Linearised) -> Linearised:
        return surface_values.mapped(self._spread)

    def bounded(self, on_surface: Linearised, equation: Linearised, at_end: Linearised) -> Linearised:
        """An equation's residuals, with those of its boundary conditions on the first and last rings."""
        return Linearised.joined([on_surface[self.surface], equation[self.interior], at_end[self.end]])


def resampled(values: Array, old: tuple[int, int], new: tuple[int, int]) -> Array:
    """A field on a mesh of the shape `old`, interpolated to the same mesh with the shape `new`."""
    field = values.reshape(old)
    if old[0] > 1:
        field = make_interp_spline(np.linspace(0, 1, old[0]), field)(np.linspace(0, 1, new[0]))
    before, after = ((np.arange(count) + 0.5) / count for count in (old[1], new[1]))
    return np.asarray(make_interp_spline(before, field, axis=1)(after).ravel())
