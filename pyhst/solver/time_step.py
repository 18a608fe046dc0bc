"""The choice of the time step."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from pyhst.case import Case
from pyhst.grid import Grid
from pyhst.solver.failures import fail_in_velocity
from pyhst.solver.long_steps import STIFF, accurate_step, cheapest_step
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
DIFFUSION_MARGIN = 0.8
# A liquid cell at the interface may hold the heat of only half a cell.
CUT_LIQUID = 2
# The cells that the Stefan flow may cross in a part of a fixed step.
MOST_STEFAN_COURANT = 0.25
# If the first fixed step needs parts, they start this much shorter.
FIRST_PART = 0.1
# A cell that runs out of liquid within a step falls short of a prescribed flux, which lowers the rate by
# about half of the recession in cells.
MOST_RECESSION = 0.005


@dataclass(frozen=True)
class Step:
    """`dt`, and its length in explicit limits of diffusion and of the stress; 0 if it is within one."""

    dt: float
    diffusion: float = 0.0
    viscosity: float = 0.0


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
        in_liquid = case.physics.energy * liquid.conductivity / (liquid.density * liquid.heat_capacity)
        diffusivity = max(extremes.diffusivity, CUT_LIQUID * in_liquid)
        rates["diffusion"] = 2 * dimensions * diffusivity / (DIFFUSION_MARGIN * spacing**2)
        prescribed = abs(getattr(case.physics.evaporation, "mass_flux", 0.0))
        rates["Stefan flow"] = dimensions**0.5 * prescribed / (extremes.density * cfl * spacing)
        rates["recession"] = prescribed / (liquid.density * MOST_RECESSION * spacing)
    return {name: 1 / rate for name, rate in rates.items() if rate > 0}


def choose_time_step(case: Case, grid: Grid, state: State, may_be_long: bool) -> float:
    """The next step. Notes in the state what the limits allowed."""
    dt = case.time.dt or _adaptive_step(case, grid, state, may_be_long)
    remaining = case.time.end - state.time
    steps = math.ceil(remaining / dt - 1e-6)
    return remaining / steps if 0 < steps <= LANDING_STEPS and abs(remaining / dt - steps) > 1e-6 else dt


def split_step(case: Case, grid: Grid, state: State, dt: float) -> Iterator[Step]:
    """The whole step, or parts of a fixed one whose Stefan flow is too fast. The state must follow."""
    while dt:
        part = _fixed_part(case, grid, state, dt) if case.time.dt else dt
        allowed = _present_limits(case, state)
        lengths = [part / allowed.get(name, math.inf) for name in STIFF]
        # A fixed step may use up the margin, and then keeps its scheme while the limit wavers.
        slack = 1 / MARGIN if case.time.dt and not state.stress_in_stages else 1 + 1e-6
        yield Step(part, *(length if length > slack else 0.0 for length in lengths))
        dt -= part


def _fixed_part(case: Case, grid: Grid, state: State, remaining: float) -> float:
    assert case.time.dt
    shortest = FIRST_STEP * _present_limits(case, state).get("diffusion", 0.0)
    longest = min(case.time.dt, max(MOST_STEFAN_COURANT / (_stefan_rate(grid, state) or 1e-300), shortest))
    first = longest * (FIRST_PART if longest < case.time.dt else 1)
    state.allowed_dt = min(longest, GROWTH * state.allowed_dt or first)
    part = remaining / max(math.ceil(remaining / state.allowed_dt - 1e-5), 1)
    courant = part * (state.largest_speed / grid.spacing + abs(case.flow.shear) * grid.cells[2] / 2)
    if state.released and courant > 1:
        cause = f"The interface would move {courant:.3g} cells in one step"
        fail_in_velocity(grid, state, cause, "Lower time.dt, or leave it out.")
    return part


def _present_limits(case: Case, state: State) -> dict[str, float]:
    extremes = Extremes(
        state.largest_speed, state.largest_viscosity, state.largest_diffusivity, state.least_density
    )
    return limits(case, extremes, state.released)


def _stefan_rate(grid: Grid, state: State) -> float:
    """In cells per time."""
    return state.largest_stefan_speed / grid.spacing


def _adaptive_step(case: Case, grid: Grid, state: State, may_be_long: bool) -> float:
    allowed = _present_limits(case, state)
    dt = explicit = min(allowed.values(), default=case.time.end)
    if explicit < COLLAPSE * state.longest_dt:
        cause = f"The time step has collapsed from {state.longest_dt:.3g} to {explicit:.3g}"
        advice = f"The limit is {min(allowed, key=allowed.__getitem__)}. Lower time.cfl or refine the grid."
        fail_in_velocity(grid, state, cause, advice)
    if allowed and may_be_long:
        age = state.time - max(state.start_time, state.velocity_time)
        longest = accurate_step(
            allowed, age, case.flow.shear, _stefan_rate(grid, state) if state.released else None
        )
        dt = cheapest_step(allowed, longest, state.stress_in_stages)
    if state.allowed_dt:
        dt = min(dt, GROWTH * state.allowed_dt)
    elif state.released and (case.physics.energy or case.physics.evaporation != "none"):
        dt *= FIRST_STEP
    state.allowed_dt, state.longest_dt = dt, max(min(dt, explicit), state.longest_dt)
    return dt
