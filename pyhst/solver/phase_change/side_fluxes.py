"""What a step takes out of the box through its inflow and outflow sides. The budgets of a run need it."""

from dataclasses import dataclass, field

import numpy as np

from pyhst.grid import Array, Grid
from pyhst.grid.sides import layer, open_sides
from pyhst.solver.phase_change.phases import Phase
from pyhst.solver.state import NO_FIELD


@dataclass
class SideFluxes:
    """Of this rank, over a cell's volume."""

    # For each sweep of a phase through a side: [face, mass, vapour and enthalpy], as convection counts them.
    convected: list[tuple[Phase, Array]] = field(default_factory=list)
    diffused_vapour: float = 0.0
    conducted_heat: float = 0.0

    def clear(self) -> None:
        self.convected, self.diffused_vapour, self.conducted_heat = [], 0.0, 0.0

    def add_diffusion(
        self, grid: Grid, gas: Phase, fraction: Array, dt: float, predicted: tuple[Array, Array]
    ) -> None:
        """While the ghost cells hold what diffusion sees. See `diffuse_bulk`."""
        state = gas.temperature, gas.vapour
        driving = state if predicted[0] is NO_FIELD else predicted
        for axis, side in open_sides(grid):
            in_gas = layer(fraction, axis, side, 0) <= 0.5
            temperature, vapour, *differenced = (
                np.concatenate([layer(values, axis, side, depth)[in_gas] for depth in (0, -1)])
                for values in (*state, *driving)
            )
            conductivity, density, diffusivity = (
                gas.law(name, temperature, vapour) for name in ("conductivity", "density", "diffusivity")
            )
            self.diffused_vapour += _flux(density * diffusivity, differenced[1]) * dt / grid.spacing**2
            self.conducted_heat += _flux(conductivity, differenced[0]) * dt / grid.spacing**2


def _flux(coefficients: Array, values: Array) -> float:
    """Both hold the cells inside, and then those beyond."""
    inside, beyond = values.reshape(2, -1)
    return float(coefficients.reshape(2, -1).mean(axis=0) @ (inside - beyond))
