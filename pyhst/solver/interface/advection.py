"""The sweeps that move the liquid fraction, whose fluxes carry everything else that the liquid holds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyhst._core import mthinc
from pyhst.grid import GHOSTS, Array, Grid, HaloRule, Halos
from pyhst.grid.sparse import assign
from pyhst.solver.interface.geometry import Geometry
from pyhst.solver.interface.sharpening import sharpen
from pyhst.solver.interface.shear_boundary import ABOVE, BELOW, HIGHEST, INSIDE
from pyhst.solver.interface.tanh_advection import TanhAdvection

FLUX = tuple(HaloRule("linear", component=axis) for axis in range(3))


@dataclass(frozen=True)
class Sweep:
    """courant velocity + drift[k] cells pass each upper face across `axis`, and `flux` of them are liquid."""

    axis: int
    flux: Array
    velocity: Array
    courant: float
    drift: Array
    # The liquid that leaves through the parts of the lowest and highest faces; see `ShearBoundary`.
    crossing: tuple[Array, ...] = ()


def plan_sweeps(
    grid: Grid, flux: Array, velocity: Sequence[Array], shear: float, dt: float, step: int
) -> list[Sweep]:
    """The order of the axes alternates. The mean flow comes last, as for every field."""
    still = np.zeros(grid.padded_shape[2])
    axes = grid.axes[:: 1 if step % 2 else -1]
    sweeps = [Sweep(axis, flux, velocity[axis], dt / grid.spacing, still) for axis in axes]
    return sweeps + [Sweep(0, flux, velocity[0], 0.0, shear * dt * grid.padded_heights)] * bool(shear)


class InterfaceAdvection(Geometry):
    """Carries a liquid fraction with the mean shear and a velocity that is divergence-free in the liquid.

    Alone: `set` a fraction, `advance` it, and read `liquid_fraction`. A `sharpness` gives the tanh profile.
    """

    def __new__(
        cls, grid: Grid, shear: float = 0.0, *_: Any, sharpness: float | None = None, **__: Any
    ) -> Any:
        return super().__new__(cls) if sharpness is None else TanhAdvection(grid, shear, sharpness)

    def __init__(
        self,
        grid: Grid,
        shear: float = 0.0,
        halos: Halos | None = None,
        fields: tuple[Array, Array] | None = None,
        *,
        sharpness: float | None = None,
    ) -> None:
        super().__init__(halos or Halos(grid), fields)
        self.shear = shear
        self._steps = 0

    @property
    def liquid_fraction(self) -> Array:
        return self.grid.interior(self.fraction)

    def set(self, fraction: ArrayLike) -> None:
        """Start from this rank's block of a liquid fraction, best made by `fraction_from_distance`."""
        self.liquid_fraction[...] = fraction
        sharpen(self.halos, self.fraction)
        self.locate(anywhere=True)

    def advance(self, velocity: Sequence[ArrayLike], dt: float) -> None:
        """One whole step with u, v and w on the upper faces of the cells, without ghost cells."""
        padded = [self.grid.padded(component) for component in velocity]
        self.halos.fill(padded[2], HaloRule("spectral", component=2), 1)
        self.halos.fill_keeping_divergence(padded)
        self.advect(padded, dt, self._steps)
        self.halos.advance(self.shear * dt)
        self.locate()
        self._steps += 1

    def advect(
        self, velocity: Sequence[Array], dt: float, step: int, carry: Callable[[Sweep], None] | None = None
    ) -> None:
        """The sweeps of one step. `carry` sees each before the fraction moves. `locate` must follow."""
        grid = self.grid
        for sweep in plan_sweeps(grid, self.flux, velocity, self.shear, dt, step):
            self.boundary.fill_fraction()
            crossing = self._find_fluxes(sweep)
            if carry:
                carry(replace(sweep, crossing=crossing))
            moving = sweep.velocity, sweep.courant, self.flux, self.fraction
            mthinc.apply_fluxes(grid.block, sweep.axis + 1, self.region, self.phase, *moving)
        mthinc.clip_fraction(self.region, self.fraction)

    def _find_fluxes(self, sweep: Sweep) -> tuple[Array, ...]:
        """A face's flux is its donor's business. What enters through an open side is gas."""
        axis, boundary = sweep.axis, self.boundary
        above = boundary.drift_above(sweep.drift) if boundary.is_wet and not sweep.courant else None
        lower, upper = (
            self.flux[tuple(index if along == axis else INSIDE for along in range(3))]
            for index in (GHOSTS - 1, -GHOSTS - 1)
        )
        is_wet = axis not in self.halos.patches.dry_axes or self.grid.ranks[axis] > 1
        for faces_on_side in (lower, upper) if is_wet else ():
            assign(faces_on_side, 0.0)
        flow = sweep.velocity, sweep.courant, sweep.drift
        mthinc.find_fluxes(self.grid.block, axis + 1, self.region, self.fraction, *flow, self.flux)
        if is_wet:
            assign(upper, upper + self.halos.swap_near(axis, lower, upper)[1])
        crossing: tuple[Array, ...] = ()
        faces: tuple[Array, ...] = ()
        if axis == 2 and boundary.is_sheared:
            crossing = down, up = boundary.leaving_liquid(sweep.velocity, sweep.courant)
            lowest, highest = boundary.hand_over(down, up)
            faces = lowest - down.sum(axis=2), up.sum(axis=2) - highest
        self._fill_flux(axis, faces)
        shape = self.apertures[axis], self.fraction, self.distance
        on_side = upper.copy() if self.grid.bounding()[1, axis] else None
        mthinc.add_shear_fluxes(self.grid.block, axis + 1, self.band, *shape, *flow, self.flux)
        if on_side is not None:
            assign(upper, on_side)
        self._fill_flux(axis, faces)
        if above is not None and boundary.sides[1]:
            self.flux[GHOSTS - 1 : -GHOSTS, INSIDE, ABOVE] = np.vstack([above[-1:], above])
        return crossing

    def _fill_flux(self, axis: int, on_boundary: Sequence[Array]) -> None:
        self.halos.fill_near(self.flux, FLUX[axis], 1)
        for side, faces in enumerate(on_boundary):
            if self.boundary.sides[side]:
                # The control volumes of u and v reach one cell farther.
                plane = self.flux[:, :, HIGHEST if side else BELOW]
                plane[INSIDE, INSIDE], plane[-GHOSTS, INSIDE] = faces, faces[0]
                plane[INSIDE, -GHOSTS] = self.halos.swap(1, faces[:, 0], faces[:, -1])[1]
