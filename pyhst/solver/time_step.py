"""The choice of the time step."""

import math
from dataclasses import dataclass

from pyhst.case import Case
from pyhst.grid import Grid
from pyhst.solver.failures import fail_in_velocity
from pyhst.solver.state import State
from pyhst.thermo import GasModel

# The part of a stability limit that is used.
MARGIN = 0.9
# Droplets meet the gas with a jump in temperature and vapour, so their first step is this part of the limit.
FIRST_STEP = 0.02
GROWTH = 1.1
COLLAPSE = 1e-4
# The last steps share what is left equally, as a sliver of a step would spike the extrapolated pressure.
LANDING_STEPS = 8


@dataclass(frozen=True)
class Extremes:
    """The largest |u| + |v| + |w|, the largest diffusivities and the least density."""

    speed: float
    viscosity: float
    diffusivity: float
    density: float


def initial_diffusivity(gas: GasModel, energy: bool) -> float:
    """The larger of the gas's diffusivities for vapour and heat, in its initial state."""
    state = gas.temperature, gas.vapour_fraction, gas.pressure
    thermal = gas.conductivity(*state) / (gas.heat_capacity(*state) * gas.initial_density)
    return max(float(gas.diffusivity(*state)), float(thermal) * energy)


def limits(case: Case, extremes: Extremes, with_droplets: bool) -> dict[str, float]:
    """The longest step that each term allows."""
    spacing, dimensions, cfl = case.domain.spacing, 2 if case.domain.planar else 3, case.time.cfl
    flow, liquid = case.flow, case.liquid
    acceleration = math.hypot(*flow.gravity) + (2 * abs(flow.forcing.amplitude) if flow.forcing else 0.0)
    # Adams-Bashforth is stable for damping rates up to 1/dt, to which QUICK adds speed/spacing.
    damping = (
        4 * dimensions * extremes.viscosity / spacing**2
        + (flow.convection == "quick") * extremes.speed / spacing
    )
    rates = {
        "convection": extremes.speed / (cfl * spacing),
        "viscosity": damping / MARGIN,
        "shear": abs(flow.shear) * case.domain.cells[2],
        "acceleration": math.sqrt(acceleration / spacing) / cfl,
    }
    if liquid and with_droplets:
        # The shortest capillary wave (Brackbill et al. 1992).
        rates["surface tension"] = math.sqrt(
            4 * math.pi * liquid.surface_tension / ((liquid.density + extremes.density) * spacing**3)
        )
        # A liquid cell at the interface may hold the heat of only half a cell.
        in_liquid = 2 * case.physics.energy * liquid.conductivity / (liquid.density * liquid.heat_capacity)
        rates["diffusion"] = 2 * dimensions * max(extremes.diffusivity, in_liquid) / (0.8 * spacing**2)
        prescribed = abs(getattr(case.physics.evaporation, "mass_flux", 0.0))
        rates["Stefan flow"] = dimensions**0.5 * prescribed / (extremes.density * cfl * spacing)
    return {name: 1 / rate for name, rate in rates.items() if rate > 0}


def choose_time_step(case: Case, grid: Grid, state: State) -> float:
    """The next step. Notes in the state what the limits allowed."""
    if case.time.dt is not None:
        dt = case.time.dt
        courant = dt * (state.largest_speed / grid.spacing + abs(case.flow.shear) * grid.cells[2] / 2)
        if state.released and courant > 1:
            cause = f"The interface would move {courant:.3g} cells in one step"
            fail_in_velocity(grid, state, cause, "Lower time.dt, or leave it out.")
    else:
        extremes = Extremes(
            state.largest_speed, state.largest_viscosity, state.largest_diffusivity, state.least_density
        )
        allowed = limits(case, extremes, state.released)
        dt = min(allowed.values(), default=case.time.end)
        if dt < COLLAPSE * state.longest_dt:
            cause = f"The time step has collapsed from {state.longest_dt:.3g} to {dt:.3g}"
            advice = (
                f"The limit is {min(allowed, key=allowed.__getitem__)}. Lower time.cfl or refine the grid."
            )
            fail_in_velocity(grid, state, cause, advice)
        if state.allowed_dt:
            dt = min(dt, GROWTH * state.allowed_dt)
        elif state.released and (case.physics.energy or case.physics.evaporation != "none"):
            dt *= FIRST_STEP
    state.allowed_dt, state.longest_dt = dt, max(dt, state.longest_dt)
    remaining = case.time.end - state.time
    steps = math.ceil(remaining / dt - 1e-6)
    return remaining / steps if 0 < steps <= LANDING_STEPS and abs(remaining / dt - steps) > 1e-6 else dt
