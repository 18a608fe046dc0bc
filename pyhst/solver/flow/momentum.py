"""The momentum predictor: convection, stress and body forces, by the modified Adams-Bashforth step."""

import math

import numpy as np

from pyhst._core import momentum
from pyhst.case import Case
from pyhst.case.tables import Flow
from pyhst.grid import Array, Grid
from pyhst.grid.stack import Stack
from pyhst.solver.elements import NO_ELEMENTS, NO_FIELDS
from pyhst.solver.flow.dense_momentum import DenseStep
from pyhst.solver.flow.forcing import forcing_rates
from pyhst.solver.flow.mass_flux import MassFlux
from pyhst.solver.material import Material
from pyhst.solver.stage import Stage, Step, timed
from pyhst.solver.workspace import Workspace

# The part of the stress's stability limit that is used.
MARGIN = 0.9
NO_STRESS = NO_ELEMENTS, np.zeros((1, 3), order="F")


def flow_rates(case: Case, speed: float, viscosity: float) -> dict[str, float]:
    """The inverse of each limit of the step, for the largest |u| + |v| + |w| and kinematic viscosity."""
    flow, spacing, cfl = case.flow, case.domain.spacing, case.time.cfl
    acceleration = math.hypot(*flow.gravity) + (
        2 * abs(flow.abc_forcing.amplitude) if flow.abc_forcing else 0.0
    )
    # Adams-Bashforth is stable for damping rates up to 1/dt, to which QUICK adds speed/spacing.
    damping = (
        4 * len(case.domain.axes) * viscosity / spacing**2 + (flow.convection == "quick") * speed / spacing
    )
    return {
        "convection": speed / (cfl * spacing),
        "viscosity": damping / MARGIN,
        "shear": abs(flow.shear) * case.domain.cells[2],
        "acceleration": math.sqrt(acceleration / spacing) / cfl,
        **forcing_rates(case),
    }


class Momentum(Stage):
    """Advances the `velocity` by all but pressure and the forces on the liquid, and maps it with the shear.

    The velocity is the fluctuation without the Stefan flow of the first gas cells; see `StefanFlow`.
    """

    def __init__(self, workspace: Workspace, case: Case) -> None:
        super().__init__(workspace)
        self.case, self.flow = case, case.flow
        # The histories are the last step's explicit increments.
        self.velocity, self.histories = Stack.zeros(self.grid, 3), Stack.zeros(self.grid, 3)
        self.acceleration = _acceleration(self.flow, self.grid)
        # False gives the classical step, for comparison: its history keeps its own time's orientation.
        self.map_history = True

    def stored_fields(self) -> dict[str, Array]:
        names = *"uvw", "u_history", "v_history", "w_history"
        return dict(zip(names, self.velocity + self.histories, strict=True))

    def rates(self, speed: float, material: Material) -> dict[str, float]:
        return flow_rates(self.case, speed, material.largest_viscosity)

    @timed("momentum")
    def predict(
        self, material: Material, pressure: Array, dense: DenseStep | None, moved: MassFlux | None, step: Step
    ) -> None:
        """The `moved` mass convects, or else the velocity does. The box's images move on too."""
        grid, flow = self.grid, self.flow
        fluxes, density = (
            (moved.finish(step.dt).whole, moved.density) if moved else (NO_FIELDS, material.gas_density)
        )
        schemes = not step.viscosity, flow.convection == "quick", self.map_history
        stress = (dense.cells, dense.stress) if dense else NO_STRESS
        momentum.predict_velocity(
            *(grid.block, self.velocity.whole, self.histories.whole, pressure, material.viscosity),
            *(fluxes, *stress, self.acceleration),
            *(np.array([grid.spacing, step.dt, step.ratio, flow.shear, density, *schemes]), grid.heights),
            self.halos.plans.handles,
        )
        self.poison.velocity(*self.velocity)
        self.halos.advance(flow.shear * step.dt)


def _acceleration(flow: Flow, grid: Grid) -> Array:
    """Gravity and ABC forcing as [cell, component]: a table for each axis in turn, to be added up."""
    tables = [np.zeros((count, 3)) for count in grid.shape]
    tables[0] += flow.gravity
    if forcing := flow.abc_forcing:
        # (sin kz + cos ky, sin kx + cos kz, sin ky + cos kx)
        for axis in grid.axes:
            length = grid.cells[axis] * grid.spacing
            angle = 2 * np.pi * forcing.wavenumber * grid.coordinates()[axis] / length
            tables[axis][:, (axis + 1) % 3] += forcing.amplitude * np.sin(angle)
            tables[axis][:, (axis + 2) % 3] += forcing.amplitude * np.cos(angle)
    return np.asfortranarray(np.vstack(tables))
