"""Momentum in and around the liquid. See fortran/flow/dense_momentum.f90."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pyhst._core import band_stress, dense_momentum
from pyhst.case.tables import Flow, Liquid
from pyhst.grid import GHOSTS, Array, HaloRule
from pyhst.grid.halos import Extent
from pyhst.solver.elements import Elements
from pyhst.solver.interface.advection import Sweep
from pyhst.solver.interface.geometry import Geometry


@dataclass(frozen=True)
class ViscousKicks:
    """The change of velocity [cell, component] by the stress, on the upper faces of `cells`."""

    cells: Elements
    changes: Array


class DenseMomentum:
    """The density is the lighter phase's everywhere, plus an excess where the denser phase is.

    The first part's momentum takes the gas's scheme, in `Momentum`. The second rides on the interface's
    fluxes. Both conserve, and the new velocity is their mean by mass: `load`, `carry` for each sweep, then
    `blend`.
    """

    def __init__(
        self, flow: Flow, liquid: Liquid, gas_density: float, geometry: Geometry, scratch: Sequence[Array]
    ) -> None:
        self.flow, self.liquid, self.geometry, self.grid = flow, liquid, geometry, geometry.grid
        self._carried = scratch
        self._rules = [
            HaloRule("linear", component=axis, extrapolate=True, inflow_value=speed)
            for axis, speed in enumerate(self.grid.inflow)
        ]
        self._everywhere = None if liquid.density >= gas_density else self._all_cells()
        # The denser phase's share of a cell is base + sense fraction.
        self._share = (0.0, 1.0) if self._everywhere is None else (1.0, -1.0)
        self._cells, self._velocity = geometry.region, scratch

    def find_kicks(
        self, velocity: Sequence[Array], material: tuple[Array, Array] | None, dt: float
    ) -> ViscousKicks:
        """`material` is rho and mu_g. Without it, the stress is left out."""
        grid, fraction = self.grid, self.geometry.fraction
        cells = self.geometry.region if self._everywhere is None else self._everywhere
        kicks = np.zeros((len(cells) + 1, 3), order="F")
        if material:
            stress = *material, self.liquid.viscosity, dt / grid.spacing**2, self.flow.shear * grid.spacing
            band_stress.viscous_kicks(grid.block, cells, *velocity, fraction, *stress, kicks)
        return ViscousKicks(cells, kicks)

    def load(
        self, velocity: Sequence[Array], kicks: ViscousKicks, acceleration: Sequence[Array], dt: float
    ) -> None:
        """Take up the velocity, with the step's stress and body forces."""
        grid, fraction, shear = self.grid, self.geometry.fraction, self.flow.shear
        self._velocity, self._cells = velocity, kicks.cells
        for axis in grid.axes:
            if self.geometry.boundary.is_sheared:
                # Interpolation across the shear-periodic boundary must not meet what another stage has left.
                self._carried[axis][:, :, : 2 * GHOSTS] = self._carried[axis][:, :, -2 * GHOSTS :] = 0.0
            forces = kicks.changes[:, axis], *(table[:, axis] for table in acceleration), dt
            production = shear * dt * (axis == 0), velocity[2], fraction, *self._share
            dense_momentum.load_velocity(
                grid.block, kicks.cells, velocity[axis], *forces, *production, self._carried[axis]
            )

    def carry(self, sweep: Sweep) -> None:
        grid, geometry = self.grid, self.geometry
        if sweep.axis == 2 and geometry.boundary.is_sheared:
            for axis in grid.axes:
                geometry.boundary.fill_weighted(self._carried[axis], axis, *self._share)
        else:
            carried = [(self._carried[axis], self._rules[axis]) for axis in grid.axes]
            geometry.halos.fill_all(
                carried, 2, extent=Extent.NEAR if self._everywhere is None else Extent.ALL
            )
        fluxes = geometry.fraction, geometry.distance, sweep.flux, sweep.velocity, sweep.courant, sweep.drift
        scheme = *self._share, self.flow.convection == "quick"
        for axis in grid.axes:
            velocities = self._velocity[axis], self._carried[axis]
            dense_momentum.carry_velocity(
                grid.block, sweep.axis + 1, axis + 1, self._cells, *fluxes, *scheme, *velocities
            )

    def blend(self, gas_density: float) -> None:
        """Join the two parts, once the velocity holds the first and the fraction has its ghost cells."""
        ratio = self.liquid.density / gas_density
        excess = max((ratio if self._everywhere is None else 1 / ratio) - 1, 0.0)
        for axis in self.grid.axes:
            weights = self.geometry.fraction, *self._share, excess
            dense_momentum.blend_velocity(
                self.grid.block, axis + 1, self._cells, *weights, self._carried[axis], self._velocity[axis]
            )

    def _all_cells(self) -> Elements:
        return np.flatnonzero(self.geometry.phase.ravel(order="F") >= 0).astype(np.int32) + 1
