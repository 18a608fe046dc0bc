"""Reynolds stresses, the budget of kinetic energy, and the scales that follow from them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from pyhst._core import energy_budget as kernels
from pyhst.diagnostics.reference_state import ReferenceState, ratio
from pyhst.grid import BOUNDED, GHOSTS, Array
from pyhst.solver.elements import pick
from pyhst.solver.flow.dense_momentum import find_stress
from pyhst.solver.material import uniform_viscosity

if TYPE_CHECKING:
    from pyhst.solver import Solver


@dataclass(frozen=True)
class EnergyBudget:
    """Means over the mass of the box, but for those named `gas_`, which are over the mass of the gas."""

    mass: float
    # That of the gas, if `measure_budget` was given it, and else that of the box.
    gas_mass: float
    velocity: Array
    stress: Array
    production: float
    forcing_power: float
    dissipation: float
    numerical_dissipation: float
    gas_dissipation: float
    gas_kinetic_energy: float
    # The work of the mean shear's viscous stress, and of the pressure as the fluid expands.
    viscous_production: float
    pressure_power: float
    # What the stress of the gas's slip adds to the dissipation, which is mostly negative.
    slip_dissipation: float

    @property
    def kinetic_energy(self) -> float:
        return float(np.trace(self.stress)) / 2


def measure_budget(
    solver: Solver, reference: ReferenceState, gas_mass: float | None = None, as_solved: bool = False
) -> EnergyBudget:
    """The liquid has its true density, or `as_solved` the one that its speed-up leaves."""
    grid, state, flow = solver.grid, solver.state, solver.case.flow
    droplets = solver.droplets if state.released else None
    if droplets is None:
        material = list(np.array([[reference.density], [reference.density], [reference.viscosity]]))
        material += [uniform_viscosity(grid, 0.0), np.array([[0.0, np.inf]])]
        lighter = 0.0
    else:
        own, density = droplets.material, droplets.material.density
        if state.liquid_speedup > 1 and not as_solved:
            liquid = droplets.transport.liquid.mass.copy(order="F")
            solver.halos.fill(liquid, BOUNDED, 1)
            density = density + (state.liquid_speedup - 1) * liquid
        material = [density, droplets.transport.gas.mass, own.viscosity, own.liquid_viscosity]
        material.append(droplets.geometry.fields.whole)
        lighter = min(own.liquid_density, state.gas_density)
    sums = kernels.sum_energy_terms(
        *(grid.block, solver.momentum.velocity.whole, state.pressure, *material),
        np.array([lighter, grid.spacing]),
        np.concatenate([grid.face_shares(axis) for axis in range(3)]),
        solver.momentum.acceleration,
    )
    *sums, gas_square, of_slip = grid.communicator.sum(np.append(sums, _slip_dissipation(solver))).tolist()
    uu, vv, ww, uw, uv, vw, mass, power, viscous, gas_viscous, upwind, *momentum, stress, work = sums
    gas = mass if droplets is None or gas_mass is None else gas_mass / grid.cell_volume
    return EnergyBudget(
        mass=mass * grid.cell_volume,
        gas_mass=gas * grid.cell_volume,
        velocity=np.array(momentum) / mass,
        stress=np.array([[uu, uv, uw], [uv, vv, vw], [uw, vw, ww]]) / mass,
        production=0.0 - flow.shear * uw / mass,
        forcing_power=(power + solver.forcing_power() / grid.cell_volume) / mass,
        dissipation=viscous / mass / grid.spacing**2,
        numerical_dissipation=upwind / mass / grid.spacing if flow.convection == "quick" else 0.0,
        gas_dissipation=ratio(gas_viscous, gas) / grid.spacing**2,
        gas_kinetic_energy=ratio(gas_square, 2 * gas),
        viscous_production=-flow.shear * stress / mass / grid.spacing,
        pressure_power=work / mass / grid.spacing,
        slip_dissipation=of_slip / mass / grid.spacing**2,
    )


def _slip_dissipation(solver: Solver) -> float:
    """The stress sees the gas's lead s too, and so takes -u.div(stress(s)) more from the velocity u."""
    grid, droplets, velocity = solver.grid, solver.droplets, solver.momentum.velocity
    if droplets is None or not solver.state.released:
        return 0.0
    material, cells, total = droplets.material, droplets.geometry.band.region, 0.0
    with solver.workspace.lend():
        leads = droplets.dense_momentum.present_leads(velocity, material, droplets.transport.gas.mass)
        if not leads:
            return 0.0
        changes = solver.workspace.empty(len(cells) + 1, 3)
        find_stress(leads, material, cells, (1.0, 0.0), changes)
        for axis in grid.axes:
            rows, step = np.flatnonzero(changes[:-1, axis]), grid.strides[axis]
            if grid.sides[axis][1] != "periodic" and grid.touches(axis, 1):
                layers = (cells[rows] - 1) // step % grid.padded_shape[axis]
                rows = rows[layers < GHOSTS + grid.shape[axis] - 1]
            faces = cells[rows]
            density = (pick(material.density, faces) + pick(material.density, faces + step)) / 2
            total -= (density * changes[rows, axis] * pick(velocity[axis], faces)).sum()
    return float(total)


def turbulence_scales(
    budget: EnergyBudget, reference: ReferenceState, shear: float
) -> dict[str, float | Array]:
    q2, dissipation = 2 * budget.kinetic_energy, budget.dissipation
    gas_q2, gas_dissipation = 2 * budget.gas_kinetic_energy, max(budget.gas_dissipation, 0)
    viscosity = reference.viscosity / reference.density
    return {
        "reynolds_stress": budget.stress,
        "anisotropy": budget.stress * ratio(1, q2) - np.eye(3) / 3,
        "numerical_share": ratio(budget.numerical_dissipation, dissipation + budget.numerical_dissipation),
        "taylor_reynolds": gas_q2 * math.sqrt(ratio(5, 3 * viscosity * gas_dissipation)),
        "kolmogorov_length": math.sqrt(math.sqrt(ratio(viscosity**3, gas_dissipation))),
        "shear_parameter": ratio(shear * q2, dissipation),
        "gas_shear_parameter": ratio(shear * gas_q2, gas_dissipation),
    }
