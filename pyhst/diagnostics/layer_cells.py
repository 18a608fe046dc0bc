"""How many cells the layer of vapour spans, and that of composition in the liquid."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from pyhst.diagnostics.correlations import circulating_sherwood
from pyhst.diagnostics.reference_state import ratio
from pyhst.solver.phase_change import component_balance
from pyhst.thermo import gas_model

if TYPE_CHECKING:
    from pyhst.case import Case
    from pyhst.solver import Solver
    from pyhst.thermo.gas import Array

# The thinnest mean layer, in cells, for which the validation `stream` finds the rate within 8 %.
THINNEST_LAYER = 0.7
# Likewise for the layer of composition, in the validation `liquid-layer`.
THINNEST_LIQUID_LAYER = 0.02
# It counts once the liquid's volume has changed by this part, and a mass fraction across it by this much.
LEAST_CHANGE, LEAST_RISE = 0.03, 0.01
# A surface whose Y differs from the far gas's by less than this part has no layer to speak of.
LEAST_EXCESS = 0.05
# Nor has one whose net flux is less than this part of its vapours' fluxes either way.
LEAST_NET_FLUX = 0.8
# The layer on the last of the liquid is thin on any grid. This is its part of the first volume.
LEAST_LIQUID = 0.2
# The rms of a velocity component in stationary shear turbulence, over S l_y.
SHEAR_INTENSITY = 0.19


def layer_cells(solver: Solver, mass_flux: float, vapour: float, temperature: float) -> float:
    """(Y_surface - Y_far)/|dY/dn| in cells, from the means over an interface. Not collective."""
    if solver.case.physics.evaporation == "none" or not math.isfinite(mass_flux + vapour + temperature):
        return math.nan
    density, diffusivity = _surface_properties(solver, vapour, temperature)
    drop = mass_flux * (1 - vapour) * solver.grid.spacing
    return abs(ratio(density * diffusivity * (vapour - _far_fraction(solver)), drop))


def settled_layer_cells(solver: Solver) -> float:
    """Of the whole interface, while a thin layer means that the grid is too coarse. Not collective."""
    state = solver.state
    vapour, temperature = state.interface_vapour_fraction, state.interface_temperature
    has_layer = abs(vapour - _far_fraction(solver)) > LEAST_EXCESS * vapour
    if not has_layer or state.liquid_volume < LEAST_LIQUID * state.initial_liquid_volume:
        return math.nan
    if _vapours_oppose(solver):
        return math.nan
    diffusivity = _surface_properties(solver, vapour, temperature)[1]
    grown = math.sqrt(math.pi * diffusivity * (state.time - state.start_time)) / solver.grid.spacing
    if grown < 2 * THINNEST_LAYER:
        return math.nan
    return layer_cells(solver, state.mean_mass_flux, vapour, temperature)


def liquid_layer_cells(solver: Solver, balance: component_balance.ComponentBalance, masses: Array) -> float:
    """(W_surface - W_mean)/|dW/dn| in cells, for the component that diffuses most. Not collective."""
    state, numbers, blend = solver.state, balance.numbers, balance.components.blend
    left, chief = (
        ratio(state.liquid_volume, state.initial_liquid_volume),
        np.abs(numbers.diffusive_fluxes).argmax(),
    )
    rise = numbers.interface_composition[chief] - ratio(masses[chief], masses.sum())
    if not (left > LEAST_LIQUID and abs(left - 1) > LEAST_CHANGE and abs(rise) > LEAST_RISE):
        return math.nan
    surface = numbers.interface_temperature, numbers.interface_composition
    transport = float(blend.density(*surface) * blend.diffusivity(surface[0]))
    return abs(ratio(transport * rise, numbers.diffusive_fluxes[chief] * solver.grid.spacing))


def estimate_layer_cells(case: Case) -> float | None:
    """The thinnest droplet's, d/Sh at the slip that the case suggests; None without a vapour layer."""
    liquid, flow, domain = case.liquid, case.flow, case.domain
    if liquid is None or case.physics.evaporation == "none" or not (droplets := case.resolved_droplets):
        return None
    gas = gas_model(case)
    state = gas.temperature, gas.vapour_fraction, gas.pressure
    viscosity, diffusivity = float(gas.viscosity(*state)), float(gas.diffusivity(*state))
    stream = flow.inflow or getattr(flow.initial, "velocity", (0.0, 0.0, 0.0))
    eddies = max(getattr(flow.initial, "rms", 0.0), abs(getattr(flow.initial, "amplitude", 0.0)))
    if flow.initial.kind not in ("rest", "uniform", "kelvin") and not domain.planar:
        eddies = max(eddies, SHEAR_INTENSITY * abs(flow.shear) * domain.size[1])
    if forcing := flow.abc_forcing:
        wavelength = max(domain.size) / forcing.wavenumber
        eddies = max(eddies, math.sqrt(abs(forcing.amplitude) * wavelength / (2 * math.pi)))
    if flow.linear_forcing:
        eddies = flow.linear_forcing.rms

    def cells(diameter: float, velocity: tuple[float, ...]) -> float:
        # A falling droplet has its terminal speed, with Stokes's drag or a drag coefficient of 1.
        weight = abs(liquid.density - gas.initial_density) * math.hypot(*flow.gravity) * diameter
        falling = min(weight * diameter / (18 * viscosity), math.sqrt(4 * weight / (3 * gas.initial_density)))
        slip = max(math.dist(velocity, stream), eddies, abs(flow.shear) * diameter / 2, falling)
        reynolds = gas.initial_density * slip * diameter / viscosity
        schmidt = viscosity / (gas.initial_density * diffusivity)
        return (
            diameter / domain.spacing / circulating_sherwood(reynolds, schmidt, liquid.viscosity / viscosity)
        )

    at_rest = (0.0, 0.0, 0.0)
    kinds = {
        (droplet.diameter, droplet.velocity or (at_rest if droplet.held or flow.inflow else stream))
        for droplet in droplets
    }
    return min(cells(*kind) for kind in kinds) if viscosity and diffusivity else None


def _vapours_oppose(solver: Solver) -> bool:
    """Whether one condenses as another evaporates, so that their sum has no single layer."""
    numbers = solver.droplets and solver.droplets.balance.numbers
    if not isinstance(numbers, component_balance.Numbers):
        return False
    fluxes = numbers.interface_composition * numbers.mean_mass_flux - numbers.diffusive_fluxes
    return bool(abs(fluxes.sum()) < LEAST_NET_FLUX * np.abs(fluxes).sum())


def _surface_properties(solver: Solver, vapour: float, temperature: float) -> tuple[float, float]:
    """The gas's density and diffusivity."""
    gas, state = solver.gas, solver.state
    surface = (
        temperature if solver.case.physics.energy else gas.temperature,
        vapour,
        state.thermodynamic_pressure,
    )
    density = state.gas_density if gas.uniform_density else float(gas.density(*surface))
    return density, float(gas.diffusivity(*surface))


def _far_fraction(solver: Solver) -> float:
    return solver.state.mean_vapour_fraction if solver.grid.closed else solver.gas.vapour_fraction
