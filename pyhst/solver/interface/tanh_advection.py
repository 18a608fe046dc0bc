"""MTHINC with a tanh profile of finite sharpness, in a given flow. See fortran/interface/tanh_profile.f90."""

from collections.abc import Sequence
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from pyhst._core import tanh_sweeps
from pyhst.errors import InputError
from pyhst.grid import BOUNDED, GHOSTS, Array, Grid, HaloRule, Halos

# The tails of a softer profile reach over 14 cells, and two Gauss points cannot resolve a sharper one.
LEAST_SHARPNESS, MOST_SHARPNESS = 0.5, 10.0
# The stencil of a donor in the first layer of ghost cells reaches the second.
DEPTH = 2
INSIDE = slice(GHOSTS, -GHOSTS)
# In a padded field: the lowest and the highest plane of cells, the planes beyond them and the faces between.
OUTERMOST, BEYOND, FACES = (
    [(INSIDE, INSIDE, k) for k in pair]
    for pair in ((GHOSTS, -GHOSTS - 1), (GHOSTS - 1, -GHOSTS), (GHOSTS - 1, -GHOSTS - 1))
)
WHOLE_CELLS = HaloRule("whole")


class TanhAdvection:
    """`InterfaceAdvection` with a `sharpness`: `set` a fraction, `advance` it, and read `liquid_fraction`.

    With the shear offset n + f, the lowest cell i meets the highest cell i + n over the left 1 - f of its
    face, and i + n + 1 over the rest. Each of those parts has the w of the highest cell.
    """

    def __init__(self, grid: Grid, shear: float, sharpness: float) -> None:
        is_number = isinstance(sharpness, Real) and not isinstance(sharpness, bool)
        if not (is_number and LEAST_SHARPNESS <= sharpness <= MOST_SHARPNESS):
            raise InputError(
                f"sharpness: {sharpness!r} is not a number from {LEAST_SHARPNESS:g} to {MOST_SHARPNESS:g}. "
                "MTHINC usually has 2. Leave it out for the sharp limit."
            )
        self.grid, self.shear, self.sharpness, self.halos = grid, shear, float(sharpness), Halos(grid)
        self._fraction, self._before, self._flux, self._crossing = (grid.zeros() for _ in range(4))
        # On the upper faces: the Courant numbers of the velocity, and of the mean flow.
        self._courants = [grid.zeros() for _ in range(3)]
        self._drift = grid.zeros()
        self._sides = [side for side in (0, 1) if grid.touches(2, side)]
        self._steps = 0

    @property
    def liquid_fraction(self) -> Array:
        return self.grid.interior(self._fraction)

    def set(self, fraction: ArrayLike) -> None:
        """Start from this rank's block of a liquid fraction. A sharp one takes the profile as it moves."""
        self.liquid_fraction[...] = fraction

    def advance(self, velocity: Sequence[ArrayLike], dt: float) -> None:
        """One whole step with u, v and w on the upper faces of the cells, without ghost cells."""
        grid = self.grid
        for courant, component in zip(self._courants, velocity, strict=True):
            grid.interior(courant)[...] = component
        self.halos.fill_velocity(self._courants, DEPTH)
        for courant in self._courants:
            courant *= dt / grid.spacing
        widths = self._split_faces() if self.halos.offset else None
        self._before[...] = self._fraction
        for axis in grid.axes[:: 1 if self._steps % 2 else -1]:
            self._sweep(axis, self._courants[axis], widths if axis == 2 else None)
        if self.shear:
            self._drift[...] = self.shear * dt * grid.padded_heights
            self._sweep(0, self._drift)
            self.halos.advance(self.shear * dt)
        # At Courant numbers up to 1/2, this takes only round-off.
        np.clip(self._fraction, 0, 1, out=self._fraction)
        self._steps += 1

    def _sweep(self, axis: int, courant: Array, widths: list[Array] | None = None) -> None:
        """`widths` are those of `_split_faces`, for a sweep across the shear-periodic boundary."""
        block, bounded = self.grid.block, self.grid.bounding()[:, axis]
        self.halos.fill(self._fraction, BOUNDED, DEPTH)
        if widths:
            # A donor's faces share its liquid by what leaves through them, whatever enters beside it.
            self._set_sides(courant, [np.maximum(widths[side], 0) * self._lengths(side) for side in (0, 1)])
        tanh_sweeps.find_tanh_fluxes(
            block, axis + 1, bounded, self.sharpness, self._fraction, courant, self._flux
        )
        if widths:
            self._set_sides(self._flux, self._net_liquid(courant, widths))
            self._set_sides(courant, [widths[side] * self._lengths(side) for side in (0, 1)])
        tanh_sweeps.apply_tanh_fluxes(block, axis + 1, self._before, courant, self._flux, self._fraction)

    def _split_faces(self) -> list[Array]:
        """The outward Courant numbers [x, y, part] of the lowest and of the highest faces."""
        along_x, _, along_z = self._courants
        up = np.dstack([along_z[FACES[1]]] * 2)
        down = -self._facing([0 * up, up])[0]
        if self.grid.touches(2, 0):
            # The velocity is divergence-free with a Fourier shift of w. The lowest plane carries the
            # difference along x.
            surplus = np.cumsum(-down @ self._lengths(0) - along_z[FACES[0]], axis=0)
            surplus -= surplus.mean(axis=0)
            along_x[:, INSIDE, GHOSTS] += np.pad(surplus, ((GHOSTS, GHOSTS), (0, 0)), "wrap")
        return [down, up]

    def _net_liquid(self, courant: Array, widths: list[Array]) -> list[Array]:
        """What leaves through each part, less what enters. Only the donor computes it, so none is lost."""
        leaving = [np.zeros(each.shape, order="F") for each in widths]
        for side in self._sides:
            tanh_sweeps.split_tanh_fluxes(
                *(self.grid.block, 2 * side - 1, self._lengths(side)[0], self.sharpness, self._fraction),
                *(courant, np.asfortranarray(np.maximum(widths[side], 0)), leaving[side]),
            )
        return [own - other for own, other in zip(leaving, self._facing(leaving), strict=True)]

    def _lengths(self, side: int) -> Array:
        """Of the left and the right part of a lowest (0) or a highest (1) face."""
        part = self.halos.offset % 1
        return np.array([part, 1 - part] if side else [1 - part, part])

    def _facing(self, values: list[Array]) -> list[Array]:
        """For `values` on the parts of the lowest and the highest faces, those of the other side."""
        field, seen = self._crossing, []
        for part in (0, 1):
            field[OUTERMOST[0]], field[OUTERMOST[1]] = values[0][..., part], values[1][..., part]
            self.halos.fill(field, WHOLE_CELLS, 1)
            seen.append([field[plane].copy() for plane in BEYOND])
        (left_below, left_above), (right_below, right_above) = seen
        return [
            np.dstack([right_below, np.roll(left_below, -1, 0)]),
            np.dstack([np.roll(right_above, 1, 0), left_above]),
        ]

    def _set_sides(self, faces: Array, outward: list[Array]) -> None:
        """Give the faces on the shear-periodic boundary the sum of their parts."""
        for side in self._sides:
            faces[FACES[side]] = (2 * side - 1) * outward[side].sum(axis=2)
