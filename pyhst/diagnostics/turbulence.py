"""Reynolds stresses, the budget of kinetic energy, and the scales that follow from them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from pyhst._core import energy_budget as kernels
from pyhst.diagnostics.reference_state import ReferenceState, ratio
from pyhst.grid import Array, Grid

if TYPE_CHECKING:
    from pyhst.solver import Solver


@dataclass(frozen=True)
class EnergyBudget:
    """Means over the mass of the box, but for `gas_dissipation`, which is over the mass of the gas."""

    stress: Array
    production: float
    forcing_power: float
    dissipation: float
    numerical_dissipation: float
    gas_dissipation: float

    @property
    def kinetic_energy(self) -> float:
        return float(np.trace(self.stress)) / 2


def measure_budget(solver: Solver, reference: ReferenceState, gas_mass: float | None = None) -> EnergyBudget:
    grid, state, flow = solver.grid, solver.state, solver.case.flow
    material = [np.array([value]) for value in (reference.density, reference.viscosity, 0.0)]
    droplets = state.droplets if state.released else None
    if droplets is not None:
        material = [droplets.density, droplets.viscosity, droplets.liquid_fraction]
    sums = kernels.sum_energy_terms(
        grid.block,
        *(field.ravel(order="F") for field in (*state.velocity, *material)),
        *(_face_shares(grid, axis) for axis in range(3)),
        *solver.acceleration,
    )
    uu, vv, ww, uw, uv, vw, mass, power, viscous, gas_viscous, upwind = grid.communicator.sum(sums).tolist()
    gas = mass if droplets is None or gas_mass is None else gas_mass / grid.cell_volume
    return EnergyBudget(
        stress=np.array([[uu, uv, uw], [uv, vv, vw], [uw, vw, ww]]) / mass,
        production=0.0 - flow.shear * uw / mass,
        forcing_power=power / mass,
        dissipation=viscous / mass / grid.spacing**2,
        numerical_dissipation=upwind / mass / grid.spacing if flow.convection == "quick" else 0.0,
        gas_dissipation=ratio(gas_viscous, gas) / grid.spacing**2,
    )


def turbulence_scales(
    budget: EnergyBudget, reference: ReferenceState, shear: float
) -> dict[str, float | Array]:
    q2, dissipation = 2 * budget.kinetic_energy, budget.dissipation
    viscosity = reference.viscosity / reference.density
    return {
        "reynolds_stress": budget.stress,
        "anisotropy": budget.stress * ratio(1, q2) - np.eye(3) / 3,
        "numerical_share": ratio(budget.numerical_dissipation, dissipation + budget.numerical_dissipation),
        "taylor_reynolds": q2 * math.sqrt(ratio(5, 3 * viscosity * max(dissipation, 0))),
        "kolmogorov_length": math.sqrt(math.sqrt(ratio(viscosity**3, max(dissipation, 0)))),
        "shear_parameter": ratio(shear * q2, dissipation),
    }


def _face_shares(grid: Grid, axis: int) -> Array:
    """How much this block counts of each face, from its lower side up: half on a side of the box."""
    shares = np.ones(grid.shape[axis] + 1)
    shares[0] = 0.0
    for side in (0, 1):
        if grid.touches(axis, side) and grid.sides[axis][side] != "periodic":
            shares[-side] = 0.5
    return shares
