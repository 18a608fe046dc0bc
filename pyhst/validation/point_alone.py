"""The point-droplet model alone, for one droplet in a gas that it does not change."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from pyhst import thermo
from pyhst.case.tables import Points
from pyhst.errors import InputError, SolutionError
from pyhst.one_dimensional.history import DropletHistory
from pyhst.one_dimensional.still_droplet import VANISHED, laws_of, output_times
from pyhst.thermo.from_case import point_model
from pyhst.thermo.gas import Array
from pyhst.thermo.point_droplet import Film, Surroundings
from pyhst.thermo.point_layer import layer_of, surface_of, surface_temperature

if TYPE_CHECKING:
    from pyhst.case import Case


def solve_point(
    case: Case,
    times: ArrayLike | None = None,
    *,
    gas_model: thermo.GasModel | None = None,
    saturation_law: thermo.SaturationLaw | None = None,
    liquid_model: thermo.LiquidModel | None = None,
) -> DropletHistory:
    """Solve for the case's one droplet in unbounded gas of the initial state; the grid plays no part.

    The gas moves with `flow.inflow` or a uniform initial flow. A held droplet keeps that slip, and a free one
    follows its drag and gravity. `times` are those of `solve_droplet`. The profiles have two points: the
    centre, and the gas on the surface.
    """
    from scipy.integrate import solve_ivp

    if case.liquid is None or len(case.droplet) != 1:
        raise InputError(f"droplet: the point model alone needs exactly one, not {len(case.droplet)}")
    if case.domain.planar:
        raise InputError("domain.cells: the point model is a sphere's, and this case is planar")
    if not isinstance(case.physics.evaporation, str):
        raise InputError("physics.evaporation: the point model finds its own flux, so it takes no mass_flux")
    times, (gas, blend) = output_times(case, times), laws_of(case, gas_model, saturation_law, liquid_model)
    model = point_model(case, gas, blend, (case.points or Points()).correlation)
    droplet = case.droplet[0]
    fractions = np.array(list(droplet.composition.values())) if droplet.composition else blend.fractions
    start = droplet.temperature or blend.temperature
    first = float(blend.density(start, fractions)) * math.pi / 6 * droplet.diameter**3
    stream = np.array(case.flow.inflow or getattr(case.flow.initial, "velocity", (0.0, 0.0, 0.0)))
    is_at_rest = droplet.held or case.flow.inflow
    slip = np.subtract(droplet.velocity or (0 * stream if is_at_rest else stream), stream)

    end, excess = 4 + len(fractions), np.zeros(len(fractions) + 1 if len(fractions) > 1 else 0)

    def unpack(states: Array) -> tuple[Array, Array, Array, Array, Film]:
        """A state has the slip, the temperature, the masses over the first one, and the surface's excess."""
        masses, temperature = first * np.maximum(states[..., 4:end], VANISHED**2), states[..., 3]
        diameter, speed = model.diameter(masses, temperature), np.linalg.norm(states[..., :3], axis=-1)
        seen = Surroundings(gas.temperature, blend.vapour_fractions, gas.pressure, speed)
        surface = surface_of(model, masses / masses.sum(axis=-1, keepdims=True), states[..., end:])
        film = model.film(diameter, surface_temperature(temperature, states[..., end:]), surface, seen)
        return masses, temperature, diameter, surface, film

    def slopes(_: float, state: Array) -> Array:
        masses, temperature, diameter, surface, film = unpack(state)
        # A solution whose solute has crystallised dries in a finite time.
        drying = np.tanh(state[4:end] / VANISHED**1.5)
        evaporation = film.evaporation * np.where(film.evaporation > 0, drying, 1)
        heating = film.rates.heat - evaporation @ blend.pure(
            "latent_heat", surface_temperature(temperature, state[end:])
        )
        lift = gas.initial_density * math.pi / 6 * diameter**3
        force = (masses.sum() - lift) * np.array(case.flow.gravity) - film.friction * state[:3]
        warming = model.heated * heating / (masses @ blend.pure("heat_capacity", temperature))
        changes = [(not droplet.held) * force / masses.sum(), [warming], -evaporation / first]
        if excess.size:
            gain, decay = layer_of(model, masses, temperature, surface, film, np.linalg.norm(state[:3]))
            drift = (evaporation.sum() * masses / masses.sum() - evaporation) / masses.sum()
            changes.append(model.evaporates * gain * np.append(drift, warming) - decay * state[end:])
        return np.concatenate(changes)

    def vanishing(_: float, state: Array) -> float:
        return float(state[4:end].sum() - VANISHED)

    vanishing.terminal = True  # type: ignore[attr-defined]
    viscous_speed = gas.initial_viscosity / (gas.initial_density * droplet.diameter) or 1.0
    scale = np.concatenate([[viscous_speed] * 3, [start], np.full(len(fractions), 1e-3), excess + 1])
    initial = np.concatenate([slip, [start], fractions, excess])
    result = solve_ivp(
        slopes, (0.0, times[-1]), initial, "BDF", times, events=vanishing, rtol=1e-7, atol=1e-8 * scale
    )
    if not result.success:
        advice = "Check that the liquid stays below its boiling and critical points."
        raise SolutionError(f"The point model failed: {result.message}", "temperature", None, 0, advice)
    states = np.reshape(result.y, (len(initial), -1)).T
    masses, temperature, diameter, surface, film = unpack(states)
    on_surface = surface_temperature(temperature, states[:, end:])
    mass, nothing = masses.sum(axis=1), np.full(len(masses), np.nan)
    named = list(enumerate(each.name for each in case.liquid.component))
    return DropletHistory(
        time=np.asarray(result.t),
        d2=(diameter / droplet.diameter) ** 2,
        liquid_mass=mass,
        evaporation_rate=film.rates.evaporation
        * (masses[:, model.volatile].sum(axis=1) > first * VANISHED**1.5),
        interface_temperature=on_surface,
        liquid_temperature=temperature,
        thermodynamic_pressure=np.full(len(mass), gas.pressure),
        radius_profile=np.column_stack([0 * diameter, diameter / 2]),
        temperature_profile=np.column_stack([temperature, on_surface]),
        vapour_fraction_profile=np.column_stack([nothing, film.surface.sum(axis=1)]),
        liquid_masses={name: masses[:, at] for at, name in named},
        vapour_masses={name: first * fractions[at] - masses[:, at] for at, name in named},
        interface_compositions={name: surface[:, at] for at, name in named},
        composition_profiles={name: np.column_stack([masses[:, at] / mass, nothing]) for at, name in named},
        vapour_fraction_profiles={
            name: np.column_stack([nothing, film.surface[:, at]]) for at, name in named
        },
    )
