"""A phase between the interface and the cells next to it, as the solver's boundary layers describe it."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from pyhst.grid import Array
from pyhst.solver.elements import pick
from pyhst.solver.phase_change.pieces import exchange_areas
from pyhst.solver.scalars.diffusion import BandDiffusion
from pyhst.solver.scalars.layers import Layers
from pyhst.solver.scalars.phases import HEAT, Phase
from pyhst.solver.stage import Step

if TYPE_CHECKING:
    from pyhst.solver.droplets import Droplets

# A step of so many explicit limits puts no bound on a face's conductance.
UNBOUNDED = 1e100
LARGEST_EXPONENT = 100.0


def growth(exponent: Array) -> Array:
    """(exp(x) - 1)/x."""
    nonzero = np.where(exponent == 0, 1e-300, np.minimum(exponent, LARGEST_EXPONENT))
    return np.asarray(np.expm1(nonzero) / nonzero)


def as_vapour(states: Array, vapours: slice) -> Array:
    """States of the gas without their inert part."""
    pure, shares = states.copy(), np.maximum(states[:, vapours], 1e-100)
    pure[:, vapours] = shares / shares.sum(axis=1, keepdims=True)
    return pure


class Films:
    """Arrays are [cell of the surface, scalar of the phase], in the case's units. Collective.

    Across a film, a scalar `drops` from its value on the `surface` to the cell's mean. `fluxes` are what
    conduction and diffusion take from the interface into the phase, through the cell's whole piece.
    `dissipation` is this rank's integral of rho D |grad Y|^2 over the gas of the band.
    """

    def __init__(self, droplets: Droplets, phase: Phase) -> None:
        geometry, fields, transport = droplets.geometry, droplets.balance.fields, droplets.transport
        band, cells, is_gas = geometry.band, geometry.surface.cells, phase is transport.gas
        grid, laws = band.grid, droplets.thermodynamics.laws[not is_gas]
        vapours = transport.components.in_gas_columns if is_gas else slice(0)
        face_area = grid.cell_volume / grid.spacing
        with band.workspace.lend():
            # In a step of spacing^2, a conductance is k or rho D times the corrected aperture.
            step = Step(grid.spacing**2, diffusion=UNBOUNDED)
            diffusion = BandDiffusion(phase, laws, Layers(geometry, [phase], fields), step, band.zeros())
            means = band.take(diffusion.rows, diffusion.before)
            depths = grid.spacing * np.array([diffusion.depths(n) for n in range(len(phase.scalars))]).T
            self.dissipation = face_area / grid.spacing * _in_faces(diffusion, vapours)
        self.areas, self.surface = face_area * exchange_areas(geometry), means.copy()
        for column, scalar in enumerate(phase.scalars):
            if scalar.on_interface:
                self.surface[:, column] = pick(fields[scalar.on_interface], cells)
        self.drops, film = self.surface - means, (self.surface + means) / 2
        conductances, areas = laws.conductivities(film, 1.0) / depths, self.areas[:, None]
        self.dissipation += dissipation(areas * conductances[:, vapours], self.drops[:, vapours])
        # The steady film with blowing has the flux (K/l) Pe/(exp(Pe) - 1) times the drop.
        carried = -phase.sense * pick(fields["mass_flux"], cells)[:, None] * np.ones_like(film)
        carried[:, HEAT] *= laws.heat_capacity(as_vapour(film, vapours))
        peclet = np.divide(carried, conductances, out=np.zeros_like(film), where=conductances > 0)
        self.fluxes: Array = areas * conductances / growth(peclet) * self.drops


def dissipation(conductances: Array, differences: Array) -> float:
    """The sum of G_i dY_i dY over some links, with the vapours i along the last axis."""
    return float(((conductances * differences).sum(axis=-1) * differences.sum(axis=-1)).sum())


def _in_faces(diffusion: BandDiffusion, vapours: slice) -> float:
    own, values = diffusion.band.own, diffusion.before[:, vapours]
    return sum(
        dissipation(conductances, values[diffusion.band.neighbours[face, own]] - values[own])
        for face, conductances in enumerate(diffusion.conductances[:, own, vapours])
    )
