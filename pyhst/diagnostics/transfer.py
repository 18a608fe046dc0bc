"""The heat and the vapours that pass between each droplet and the gas."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from pyhst.diagnostics.films import Films
from pyhst.grid import GHOSTS, Array
from pyhst.solver.scalars.phases import HEAT
from pyhst.thermo.radiation import Radiation

if TYPE_CHECKING:
    from pyhst.solver import Solver


class Transfer:
    """Of the parts of the bodies that lie in the box, which are along the first axis. Collective.

    `surface` has the means of the gas's scalars over the interface, and `composition` those of the liquid's
    components. `fluxes` are what conduction and diffusion take from it into the gas.
    """

    def __init__(self, solver: Solver, evaporation: Array) -> None:
        droplets, grid = solver.droplets, solver.grid
        assert droplets is not None
        transport, bodies = droplets.transport, droplets.geometry.bodies
        components, vapours = transport.components, transport.components.in_gas_columns
        labels = bodies.finder()(np.array(solver.interface_cells()[0]) + np.c_[list(grid.start)] - GHOSTS)

        def total(values: Array) -> Array:
            sums = [np.bincount(labels + 1, column, len(bodies) + 1)[1:] for column in values.T]
            return grid.communicator.sum(np.array(sums, dtype=float)).T

        gas, liquid = (Films(droplets, phase) for phase in transport.phases)
        areas = gas.areas[:, None]
        area = np.maximum(total(areas), 1e-300)
        self.evaporation, self.surface, self.fluxes = (
            evaporation,
            total(areas * gas.surface),
            total(gas.fluxes),
        )
        self.surface /= area
        self.composition = components.in_liquid(total(areas * liquid.surface) / area)

        # The films divide the diffusion among the vapours. Their sum is known exactly, as m (1 - Y).
        on_surface = np.maximum(self.surface[:, vapours], 1e-100)
        vapour = on_surface.sum(axis=1)
        missing = evaporation * (1 - vapour) - self.fluxes[:, vapours].sum(axis=1)
        self.fluxes[:, vapours] += on_surface * (missing / vapour)[:, None]

        temperature = self.surface[:, HEAT]
        radiated = total(areas * Radiation.from_case(solver.case).flux(gas.surface[:, [HEAT]]))[:, 0]
        by_component = components.of_vapours(self.fluxes[:, vapours] + evaporation[:, None] * on_surface)
        latent = (by_component * components.blend.pure("latent_heat", temperature)).sum(axis=1)
        self.heat = _arriving_heat(radiated - self.fluxes[:, HEAT], latent, total(liquid.fluxes)[:, HEAT])
        self.fluxes[:, HEAT] = radiated - self.heat


def _arriving_heat(in_gas: Array, latent: Array, in_liquid: Array) -> Array:
    """The mean of its two measures, by the part that goes into evaporation.

    The step ends with a convection that puts the films some per cent off their balance. That matters on the
    gas's side where much vapour blows, and on the liquid's where the liquid takes most of the heat.
    """
    share = np.abs(latent) / np.maximum(np.abs(latent) + np.abs(in_liquid), 1e-300)
    return np.asarray(in_gas + share * (latent + in_liquid - in_gas))
