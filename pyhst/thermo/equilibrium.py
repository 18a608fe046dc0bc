"""States of a liquid surface in a gas: saturated composition, boiling point and wet bulb."""

import copy
import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from pyhst.errors import InputError
from pyhst.thermo.gas import Array, GasModel
from pyhst.thermo.saturation import SaturationLaw

FILM_STEPS = 12  # Runge-Kutta steps across the gas film


def saturated_fraction(
    law: SaturationLaw,
    temperature: ArrayLike,
    pressure: ArrayLike,
    molar_mass: float,
    vapour_molar_mass: float,
) -> Array:
    """Vapour mass fraction over the liquid by Raoult's law; 1 at and above the boiling point."""
    mole_fraction = np.minimum(law.pressure(temperature) / np.asarray(pressure, dtype=float), 1.0)
    vapour = mole_fraction * vapour_molar_mass
    return np.asarray(vapour / (vapour + (1 - mole_fraction) * molar_mass))


def boiling_temperature(law: SaturationLaw, pressure: float) -> float:
    """Where the saturation pressure reaches `pressure`; inf if it never does, as above the critical one."""
    high = law.critical_temperature
    if math.isinf(high):
        high = next((2.0**power for power in range(-10, 40) if law.pressure(2.0**power) >= pressure), high)
    if math.isinf(high) or law.pressure(high) < pressure:
        return math.inf
    return _bisect(lambda temperature: float(law.pressure(temperature)) - pressure, 0.0, high)


def wet_bulb_temperature(gas: GasModel, law: SaturationLaw, latent_heat: float) -> float:
    """Temperature of a still droplet in `gas` at which evaporation takes all the heat that arrives.

    The steady film is integrated with the gas model's own properties. With constant ones this is
    ln(1 + B_T) = ln(1 + B_M) rho D c_pv / k.
    """
    highest = min(boiling_temperature(law, gas.pressure), law.critical_temperature, 2 * gas.temperature)

    def excess(surface: float) -> float:
        return _far_vapour_fraction(gas, law, latent_heat, surface) - gas.vapour_fraction

    if excess(min(highest, gas.temperature)) >= 0:
        return _bisect(excess, 0.0, min(highest, gas.temperature))
    if highest > gas.temperature and excess(highest) >= 0:  # a supersaturated gas warms the droplet
        return _bisect(excess, gas.temperature, highest)
    raise InputError(
        f"liquid.temperature: no wet bulb exists, because a gas at temperature {gas.temperature:g} and "
        f"pressure {gas.pressure:g} heats the liquid to its critical point"
    )


def _far_vapour_fraction(gas: GasModel, law: SaturationLaw, latent_heat: float, surface: float) -> float:
    """The vapour fraction far away that would keep a droplet steady at the temperature `surface`.

    The steady balances m (1 - Y) = -rho D dY/dr and m H = k dT/dr, with H = h_lv + integral of c_pv dT,
    give dY/dT = -(1 - Y) k / (rho D H).
    """
    film = copy.copy(gas)
    film.liquid_temperature = surface

    def slope(state: Array) -> Array:
        temperature, fraction, heat = state
        here = (temperature, max(fraction, 0.0), gas.pressure)
        ratio = film.conductivity(*here) / (film.density(*here) * film.diffusivity(*here))
        vapour_heat_capacity = film.heat_capacity(temperature, 1.0, gas.pressure)
        return np.array([1.0, -(1 - fraction) * ratio / heat, vapour_heat_capacity])

    saturated = saturated_fraction(law, surface, gas.pressure, gas.molar_mass, gas.vapour_molar_mass)
    state = np.array([surface, saturated, latent_heat])
    step = (gas.temperature - surface) / FILM_STEPS
    for _ in range(FILM_STEPS):
        first = slope(state)
        second = slope(state + step / 2 * first)
        third = slope(state + step / 2 * second)
        state = state + step / 6 * (first + 2 * second + 2 * third + slope(state + step * third))
    return float(state[1])


def _bisect(rising: Callable[[float], float], low: float, high: float) -> float:
    """Root of a rising function. SciPy's root finders would bring its import into every run."""
    while high - low > 1e-11 * high:
        middle = (low + high) / 2
        low, high = (middle, high) if rising(middle) < 0 else (low, middle)
    return (low + high) / 2
