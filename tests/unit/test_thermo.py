"""Gas models and phase equilibrium against hand calculations and tabulated data."""

import math

import numpy as np
import pytest

from pyhst.errors import InputError
from pyhst.thermo import (
    CP,
    Antoine,
    VPa,
    VPrho,
    Wagner,
    boiling_temperature,
    saturated_fraction,
    wet_bulb_temperature,
)

AIR = {
    "temperature": 705.0,
    "pressure": 4.06e6,
    "molar_mass": 0.02897,
    "viscosity": 3.4e-5,
    "conductivity": 0.039,
    "heat_capacity": 1594.0,
    "diffusivity": 1.0206e-6,
    "vapour_molar_mass": 0.0747,
}
PENTANE = Wagner(469.69, 3.37e6, [-7.32714, 1.82365, -2.272744, -2.711929])
PROPERTIES = ("density", "viscosity", "conductivity", "heat_capacity", "diffusivity")


@pytest.mark.parametrize("model", [CP, VPrho, VPa])
def test_initial_state_has_the_given_values_and_arrays_broadcast(model):
    gas = model(**AIR)
    assert gas.initial_density == pytest.approx(20.0656, rel=1e-5)
    for name in PROPERTIES[1:]:
        assert getattr(gas, name)(705.0, 0.0, 4.06e6) == pytest.approx(AIR[name])
    for name in PROPERTIES:
        assert getattr(gas, name)(np.full((3, 1), 600.0), np.zeros(4), 4e6).shape == (3, 4)


def test_vpa_laws_at_half_the_temperature_and_twice_the_pressure():
    gas, state = VPa(**AIR), (352.5, 1.0, 8.12e6)
    assert gas.density(*state) == pytest.approx(20.0656 * 4 * 0.0747 / 0.02897, rel=1e-5)
    assert gas.viscosity(*state) == pytest.approx(3.4e-5 * 0.629961, rel=1e-5)
    assert gas.heat_capacity(*state) == pytest.approx(1594 * 1.04143125 / 1.0758)
    assert gas.conductivity(*state) == pytest.approx(0.039 * 0.629961 * 0.968053, rel=1e-5)
    assert gas.diffusivity(*state) == pytest.approx(1.0206e-6 * 0.176777, rel=1e-5)


@pytest.mark.parametrize(("film_rule", "film"), [(True, 523.0), (False, 705.0)])
def test_cp_is_vpa_at_the_film_temperature(film_rule, film):
    gas = CP(**AIR, liquid_temperature=432.0, film_rule=film_rule)
    for name in PROPERTIES:
        expected = getattr(VPa(**AIR), name)(film, 0.0, 4.06e6)
        assert getattr(gas, name)(650.0, 0.3, 5e6) == pytest.approx(expected)


def test_given_density_fixes_the_gas_constant_in_a_humid_gas():
    assert VPa(**AIR, density=1.0, vapour_fraction=0.2).initial_density == pytest.approx(1.0)


def test_vapour_heat_capacity_mixes_by_mass():
    assert VPrho(**AIR, vapour_heat_capacity=2594.0).heat_capacity(500.0, 0.25, 1e5) == pytest.approx(1844)


def test_normal_boiling_points():
    assert boiling_temperature(PENTANE, 101325.0) == pytest.approx(309.2, abs=0.3)
    water = Antoine([5.08354, 1663.125, -45.622])
    assert boiling_temperature(water, 101325.0) == pytest.approx(373.15, abs=0.1)
    assert boiling_temperature(PENTANE, 4e6) == math.inf
    assert boiling_temperature(water, 1e12) == math.inf


def test_saturated_fraction_follows_raoult():
    half = 2 * PENTANE.pressure(400.0)
    assert saturated_fraction(PENTANE, 400.0, half, 1.0, 3.0) == pytest.approx(0.75)
    assert saturated_fraction(PENTANE, 400.0, half / 4, 1.0, 3.0) == 1


def test_wet_bulb_with_constant_properties_balances_the_spalding_numbers():
    gas = CP(**AIR, film_rule=False, vapour_heat_capacity=2500.0, vapour_fraction=0.1)
    surface = wet_bulb_temperature(gas, PENTANE, 1.97e5)
    fraction = saturated_fraction(PENTANE, surface, 4.06e6, 0.02897, 0.0747)
    heat, mass = 2500 * (705 - surface) / 1.97e5, (fraction - 0.1) / (1 - fraction)
    exponent = gas.initial_density * 1.0206e-6 * 2500 / 0.039
    assert math.log1p(heat) == pytest.approx(exponent * math.log1p(mass), rel=1e-4)


def test_wet_bulb_of_a_saturated_gas_is_its_temperature():
    fraction = float(saturated_fraction(PENTANE, 400.0, 4.06e6, 0.02897, 0.0747))
    gas = VPa(**{**AIR, "temperature": 400.0}, vapour_fraction=fraction)
    assert wet_bulb_temperature(gas, PENTANE, 2e5) == pytest.approx(400.0)


def test_no_wet_bulb_when_the_liquid_would_turn_critical():
    with pytest.raises(InputError, match="critical point"):
        wet_bulb_temperature(VPa(**{**AIR, "pressure": 4e7, "diffusivity": 1e-7}), PENTANE, 2e5)
