"""The one-dimensional droplet solver against tables of another solver and against exact solutions."""

import math

import numpy as np
import pytest

from pyhst import thermo
from pyhst.errors import InputError
from pyhst.validation import equivalent_radius, solve_droplet
from pyhst.validation.cases import bundled, reference_table

OPEN = {"domain.boundaries": {axis: ["symmetry", "outflow"] for axis in "xyz"}}
PLANAR = {"domain.cells": [24, 1, 24], "domain.boundaries.y": "periodic"}
RADIUS = 5e-5


@pytest.mark.parametrize("name", ["pentane_closed_vpa", "pentane_closed_vprho"])
def test_matches_the_reference_table(name):
    table = reference_table(name)
    history = solve_droplet(bundled(name), table["time"])
    assert history.d2 == pytest.approx(table["d2"], abs=1e-4)
    assert history.interface_temperature == pytest.approx(table["interface_temperature"], abs=0.02)
    assert history.liquid_temperature == pytest.approx(table["liquid_temperature"], abs=0.02)
    assert history.thermodynamic_pressure == pytest.approx(table["thermodynamic_pressure"], rel=1e-4)


@pytest.mark.parametrize("planar", [False, True])
def test_heavy_droplet_follows_the_quasi_steady_law(planar):
    changes = {"gas.model": "CP", "liquid.density": 1e7, "physics.energy": False, "time.end": 50.0}
    case = bundled("still_droplet", OPEN | changes | (PLANAR if planar else {}))
    history = solve_droplet(case, outer_radius=10 * RADIUS, points=64)
    gas, state = thermo.gas_model(case), (432.0, 0.0, 4.06e6)
    fraction = thermo.saturated_fraction(thermo.saturation_law(case), 432.0, 4.06e6, 0.02897, 0.0747)
    drive = -gas.density(*state) * gas.diffusivity(*state) * math.log(1 - fraction)
    radius, outer = RADIUS * math.sqrt(history.d2[-1]), 10 * RADIUS
    shape = 2 * math.pi / math.log(outer / radius) if planar else 4 * math.pi / (1 / radius - 1 / outer)
    assert history.evaporation_rate[-1] == pytest.approx(drive * shape, rel=2e-3)


@pytest.mark.parametrize("model", ["CP", "VPrho", "VPa"])
def test_heavy_droplet_stays_at_the_wet_bulb(model):
    changes = OPEN | {"gas.model": model, "liquid.vapour_heat_capacity": 3000.0, "time.end": 500.0}
    changes |= {"liquid.density": 1e7, "liquid.heat_capacity": 10.0}
    case = bundled("still_droplet", changes)
    wet_bulb = thermo.wet_bulb_temperature(thermo.gas_model(case), thermo.saturation_law(case), 1.9715e5)
    history = solve_droplet(bundled("still_droplet", changes | {"liquid.temperature": wet_bulb}))
    assert history.interface_temperature[-1] == pytest.approx(wet_bulb, abs=0.05)


def test_condensation_takes_from_the_vapour_what_the_liquid_gains():
    case = bundled(
        "still_droplet", {"gas.temperature": 450, "gas.vapour_fraction": 0.5, "liquid.temperature": 350}
    )
    history, gas = solve_droplet(case, points=64), thermo.gas_model(case)
    radius, temperature, fraction = (
        profile[-1, 64:]
        for profile in (history.radius_profile, history.temperature_profile, history.vapour_fraction_profile)
    )
    density = gas.density(temperature, fraction, history.thermodynamic_pressure[-1])
    vapour = np.trapezoid(density * fraction, 4 / 3 * math.pi * radius**3)
    initial = 0.5 * gas.initial_density * (3e-4**3 - 4 / 3 * math.pi * RADIUS**3)
    gain = history.liquid_mass[-1] - history.liquid_mass[0]
    assert gain > 0.03 * history.liquid_mass[0]
    assert initial - vapour == pytest.approx(gain, rel=0.01)


def test_liquid_expands_to_the_density_of_the_gas_temperature():
    changes = {"physics.evaporation": "none", "liquid.expansion": 1e-3, "gas.temperature": 460, "time.end": 2}
    history = solve_droplet(bundled("still_droplet", OPEN | changes), points=32)
    assert history.d2[-1] == pytest.approx(math.exp(2 / 3 * 1e-3 * 28), rel=1e-5)


def test_closed_uniform_gas_cools_at_constant_volume():
    """Without evaporation the first law fixes the final temperature, with c_v for the gas."""
    changes = {"gas.model": "CP", "gas.film_rule": False, "physics.evaporation": "none", "time.end": 2.0}
    case = bundled("still_droplet", changes | {"gas.temperature": 440.0})
    history = solve_droplet(case, points=64)
    volume = 4 / 3 * math.pi * RADIUS**3
    gas = case.gas_density * (3e-4**3 - volume) * (1594.0 - thermo.GAS_CONSTANT / 0.02897)
    liquid = 263.9 * volume * 3188.0
    final = (440 * gas + 432 * liquid) / (gas + liquid)
    assert history.liquid_temperature[-1] == pytest.approx(final, abs=0.02)
    assert history.thermodynamic_pressure[-1] == pytest.approx(4.06e6 * final / 440, rel=1e-4)


def test_history_ends_when_the_droplet_has_vanished():
    history = solve_droplet(bundled("still_droplet", OPEN | {"time.end": 0.02}), points=32)
    assert 10 < history.time.size < 101
    assert history.d2[-1] < 0.05


def test_equivalent_radius_is_the_same_for_an_octant_and_its_box():
    radius = 3e-4 * (3 / (4 * math.pi)) ** (1 / 3)
    assert equivalent_radius(bundled("still_droplet")) == pytest.approx(radius)
    assert equivalent_radius(bundled("carried_droplet")) == pytest.approx(radius)


@pytest.mark.parametrize(
    ("name", "arguments", "key"),
    [
        ("unequal_droplets", {}, "droplet"),
        ("still_droplet", {"outer_radius": 1e-5}, "outer_radius"),
        ("still_droplet", {"times": [2e-3, 1e-3]}, "times"),
        ("still_droplet", {"points": 1}, "points"),
    ],
)
def test_bad_input_names_its_key(name, arguments, key):
    with pytest.raises(InputError, match=f"^{key}:"):
        solve_droplet(bundled(name), **arguments)
