"""What a step takes out of the box through its inflow and outflow sides. The budgets of a run need it."""

from dataclasses import dataclass, field

import numpy as np

from pyhst.grid import Array, Grid
from pyhst.grid.sides import layer, open_sides
from pyhst.solver.phase_change.phases import Phase


@dataclass
class SideFluxes:
    """Of this rank, over a cell's volume."""

    # For each sweep of a phase through a side: [face, mass, vapour and enthalpy], as convection counts them.
    convected: list[tuple[Phase, Array]] = field(default_factory=list)
    diffused_vapour: float = 0.0
    conducted_heat: float = 0.0

    def add_diffusion(self, grid: Grid, gas: Phase, fraction: Array, dt: float) -> None:
        """While the ghost cells hold what diffusion sees."""
        for axis, side in open_sides(grid):
            in_gas = layer(fraction, axis, side, 0) <= 0.5
            temperature, vapour = (
                np.concatenate([layer(values, axis, side, depth)[in_gas] for depth in (0, -1)])
                for values in (gas.temperature, gas.vapour)
            )
            conductivity, density, diffusivity = (
                gas.law(name, temperature, vapour) for name in ("conductivity", "density", "diffusivity")
            )
            self.diffused_vapour += _flux(density * diffusivity, vapour) * dt / grid.spacing**2
            self.conducted_heat += _flux(conductivity, temperature) * dt / grid.spacing**2


def _flux(coefficients: Array, values: Array) -> float:
    """Both hold the cells inside, and then those beyond."""
    inside, beyond = values.reshape(2, -1)
    return float(coefficients.reshape(2, -1).mean(axis=0) @ (inside - beyond))
