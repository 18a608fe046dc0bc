"""The Stefan flow of the first gas cells. See fortran/phase_change/stefan_flow.f90."""

import numpy as np
from numpy.typing import NDArray

from pyhst._core import stefan_flow
from pyhst.grid import BOUNDED, GHOSTS, Array, Halos
from pyhst.solver.elements import Elements
from pyhst.solver.interface.crossings import Crossings
from pyhst.solver.state import DropletFields, State

# Along a diagonal the volume takes this many steps from cell to cell to get clear of the liquid.
SWEEPS = 5


class StefanFlow:
    """Moves the interface's volume source a few cells into the gas, and convects with that flow."""

    def __init__(self, state: State, fields: DropletFields, halos: Halos, diffusivity: float) -> None:
        self.state, self.fields, self.halos, self.grid = state, fields, halos, halos.grid
        self.diffusive_speed = 2 * diffusivity / self.grid.spacing

    def carry_source_outwards(self, crossings: Crossings, band: Elements) -> None:
        grid, fields, cells = self.grid, self.fields, crossings.gas_band
        stefan_flow.clear_outflow(band, fields.stefan_outflow)
        self.halos.fill(fields.stefan_outflow, BOUNDED, 1)
        passing = cells.copy()
        passing = passing[: stefan_flow.list_passing(passing, fields.distance)]
        for sweep in range(SWEEPS):
            stefan_flow.pass_outwards(
                grid.block, passing, fields.distance, fields.expansion, grid.spacing, fields.stefan_outflow
            )
            self.halos.fill(fields.stefan_outflow, BOUNDED, 1 if sweep < SWEEPS - 1 else 2)
        stefan_flow.release_volume(
            grid.block, cells, fields.distance, fields.stefan_outflow, grid.spacing, fields.expansion
        )

    def blow_scalars(self, crossings: Crossings, gas_constants: Array, energy: bool, dt: float) -> None:
        grid, fields = self.grid, self.fields
        flow = crossings.gas_band, fields.distance, fields.stefan_outflow
        speeds = dt / grid.spacing, self.diffusive_speed
        scalars = fields.gas_temperature, fields.vapour_fraction
        stefan_flow.blow_scalars(grid.block, *flow, gas_constants, energy, *speeds, *scalars)

    def blow_velocity(self, crossings: Crossings, gas_density: float, dt: float) -> None:
        grid, fields = self.grid, self.fields
        self.halos.fill_velocity(self.state.velocity, depth=1)
        flow = crossings.gas_band, fields.distance, fields.stefan_outflow
        courant = dt / grid.spacing
        stefan_flow.blow_momentum(
            grid.block, *flow, fields.density, gas_density, courant, *self.state.velocity
        )

    def close_box(self, phase: NDArray[np.int8]) -> None:
        """The term -(1/p_th) dp_th/dt: a uniform compression of the gas that brings the sum to zero."""
        grid, expansion = self.grid, self.fields.expansion
        if grid.closed:
            total, gas_cells = grid.communicator.sum(stefan_flow.sum_expansion(grid.block, expansion, phase))
            stefan_flow.shift_gas_expansion(grid.block, expansion, phase, -total / gas_cells)

    def velocity(self, axis: int, planes: range) -> Array:
        """The Stefan velocity on the upper faces of the cells in local `planes`."""
        own = [slice(GHOSTS, -GHOSTS)] * 2 + [slice(GHOSTS + planes.start, GHOSTS + planes.stop, planes.step)]
        above = own.copy()
        above[axis] = slice(own[axis].start + 1, own[axis].stop + 1, own[axis].step)
        distance, outflow = self.fields.distance, self.fields.stefan_outflow
        drop = distance[*own] - distance[*above]
        velocity: Array = drop * np.where(drop > 0, outflow[*own], outflow[*above])
        return velocity
