"""The liquid fraction, its distance function and band, and their advection by MTHINC."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pyhst._core import band, mthinc, sharpening
from pyhst.grid import BOUNDED, GHOSTS, SMOOTH, Array, Grid, Halos

# Numbers of elements of a padded field, counted from 1 as the kernels do.
Elements = NDArray[np.int32]

REACH: float = band.profile_constants()


def fraction_from_distance(distance: ArrayLike) -> Array:
    """The liquid fraction at a signed distance from the interface, in cells and positive in the liquid."""
    values = np.array(distance, dtype=np.float64, order="F")
    band.fractions_at(values.reshape(-1, order="F"))
    return values


def flat(field: Array) -> Array:
    """A view in which element number n is at index n - 1."""
    return field.reshape(-1, order="F")


def list_all(lister: Callable[..., int], lists: int, expected: int) -> list[Elements]:
    """Call a kernel that fills lists as far as they reach and counts all, until they are long enough."""
    while True:
        arrays = [np.empty(expected + expected // 8 + 64, dtype=np.int32) for _ in range(lists)]
        expected = lister(*arrays)
        if expected <= len(arrays[0]):
            return [array[:expected] for array in arrays]


class InterfaceAdvection:
    """Carries a liquid fraction with the mean shear and a velocity that is divergence-free in the liquid.

    Alone: `set` a fraction, `advance` it, and read `liquid_fraction`.
    """

    def __init__(
        self,
        grid: Grid,
        shear: float = 0.0,
        halos: Halos | None = None,
        fields: tuple[Array, Array] | None = None,
    ) -> None:
        self.grid, self.shear = grid, shear
        self.halos = halos or Halos(grid)
        self.fraction, self.distance = fields or (grid.zeros(), grid.zeros())
        self.distance[...] = -REACH
        # 1 in the liquid, 0 in the gas and -1 in ghost cells.
        self.phase = np.full(grid.padded_shape, -1, dtype=np.int8, order="F")
        self.phase[GHOSTS:-GHOSTS, GHOSTS:-GHOSTS, GHOSTS:-GHOSTS] = 0
        # Rows with liquid in them, and rows with liquid or band.
        self.wet = np.zeros(grid.shape[1:], dtype=np.int8, order="F")
        self.active = np.zeros_like(self.wet)
        self.band: Elements = np.zeros(0, dtype=np.int32)
        self._steps = 0

    @property
    def liquid_fraction(self) -> Array:
        return self.grid.interior(self.fraction)

    def set(self, fraction: ArrayLike) -> None:
        """Start from this rank's block of a liquid fraction, best made by `fraction_from_distance`."""
        self.liquid_fraction[...] = fraction
        self.locate()

    def advance(self, velocity: Sequence[ArrayLike], dt: float) -> None:
        """One whole step with u, v and w on the upper faces of the cells, without ghost cells."""
        padded = [self.grid.padded(component) for component in velocity]
        self.halos.fill_velocity(padded, depth=2)
        self.advect(padded, dt, self._steps)
        self.locate()
        self._steps += 1

    def locate(self, dry_traces: bool = False) -> Elements:
        """Find the distance and the band from the fraction. Returns the cells that have left the band.

        With `dry_traces`, the millionths of liquid that those keep evaporate.
        """
        block, earlier = self.grid.block, self.band
        band.find_distance(block, self.fraction, self.distance, self.phase, self.wet)
        self.halos.fill(self.distance, SMOOTH)
        (self.band,) = list_all(
            lambda listed: band.list_band(block, self.distance, self.wet, self.active, listed),
            1,
            len(earlier),
        )
        departed = earlier[: band.list_departed(block, self.distance, earlier)]
        if dry_traces:
            fraction = flat(self.fraction)
            fraction[departed[fraction[departed - 1] < 0.5] - 1] = 0.0
        self.halos.fill(self.fraction, BOUNDED, 1)
        return departed

    def _follow_fraction(self) -> None:
        """Bring the distance up to a fraction that has changed within the band."""
        band.update_distance(self.band, self.fraction, self.distance)
        self.halos.fill(self.distance, SMOOTH, 2)

    def advect(self, velocity: Sequence[Array], dt: float, step: int, swelling: float = 0.0) -> None:
        """The sweeps of one step, which advance the shear offset too. `locate` must follow.

        `swelling` is the volume, in cells, that the liquid gains by its own expansion.
        """
        grid = self.grid
        before = self._band_fractions() if self.shear else None
        still = np.zeros(grid.padded_shape[2])
        sweeps = [(axis, dt / grid.spacing, still) for axis in grid.axes[:: 1 if step % 2 else -1]]
        if self.shear:
            # The mean flow comes last, as for every field. It shares the sweep along x if that is last too.
            courant = sweeps.pop()[1] if sweeps[-1][0] == 0 else 0.0
            sweeps.append((0, courant, self.shear * dt * grid.padded_heights))
        sharpening.sharpen(grid.block, self.band, self.fraction, self.distance, self.phase)
        for axis, courant, drift in sweeps:
            self._follow_fraction()
            mthinc.sweep(
                grid.block,
                axis + 1,
                self.band,
                self.fraction,
                self.distance,
                self.phase,
                velocity[axis],
                courant,
                drift,
            )
        band.clip_fraction(self.band, self.fraction)
        if before is not None:
            self._mend_sheared_side(before, swelling)
            self.halos.advance(self.shear * dt)

    def areas(self) -> Array:
        """The interface area in each cell of the band."""
        areas = np.empty(len(self.band))
        band.band_areas(self.grid.block, self.band, self.distance, areas)
        return areas * (self.grid.cell_volume / self.grid.spacing)

    def _band_fractions(self) -> Array:
        values = np.empty(len(self.band))
        band.take(self.band, self.fraction, values)
        return values

    def _mend_sheared_side(self, before: Array, swelling: float) -> None:
        """The sheared side's two faces interpolate their own fluxes. Their cells share the mismatch."""
        grid, fraction = self.grid, flat(self.fraction)
        after = self._band_fractions()
        plane = grid.padded_shape[0] * grid.padded_shape[1]
        bounds = np.array([GHOSTS + 1, GHOSTS + grid.shape[2] - 1], dtype=np.int32) * plane
        lower, upper = np.searchsorted(self.band, bounds)
        sides = [
            rows for side, rows in enumerate((slice(lower), slice(upper, None))) if grid.touches(2, side)
        ]
        weights = [after[rows] * (1 - after[rows]) for rows in sides]
        local = np.array([np.sum(after - before), sum(weight.sum() for weight in weights)])
        gain, total = grid.communicator.sum(local)
        # With only traces of liquid on the side, the gain is round-off from elsewhere.
        if total > 1e-4:
            for rows, weight in zip(sides, weights, strict=True):
                fraction[self.band[rows] - 1] -= np.clip((gain - swelling) / total, -1, 1) * weight
