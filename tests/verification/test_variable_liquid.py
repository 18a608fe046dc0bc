"""A liquid with variable properties, in the one-dimensional solver and in the simulation."""

import math

import numpy as np
import pytest
from numpy.polynomial import Polynomial

import pyhst
from pyhst import thermo
from pyhst.validation import equivalent_radius, solve_droplet
from pyhst.validation.cases import bundled

CLOSED = {"domain.boundaries": dict.fromkeys("xyz", "symmetry")}
PLANAR = {"domain.cells": [16, 1, 16], "domain.size": [1.2e-5, 0, 1.2e-5]}
# The liquid heats by tens of kelvins within a few hundred steps.
LIGHT = PLANAR | {"liquid.density": 40.0, "liquid.conductivity": 0.06, "time.end": 6e-6}


class Watson(thermo.LiquidModel):
    def latent_heat(self, temperature):
        return self.initial_latent_heat * ((541.2 - temperature) / (541.2 - self.temperature)) ** 0.38

    def density(self, temperature):
        return self.initial_density * np.sqrt(self.temperature / temperature)


def scaled(value, coefficients, temperature):
    return Polynomial(coefficients) * value / Polynomial(coefficients)(temperature)


def test_the_one_dimensional_solver_keeps_the_energy_of_a_closed_box():
    """dH = V_g dp, with H from the profiles and the case's polynomials alone."""
    case = bundled("heating_heptane", CLOSED | {"domain.size": [2.5e-5] * 3, "time.end": 4e-4})
    gas, liquid, points = case.gas, case.liquid, 128
    history = solve_droplet(case, points=points)
    of_liquid = scaled(liquid.heat_capacity, liquid.heat_capacity_polynomial, 300).integ(lbnd=300)
    of_vapour = scaled(liquid.vapour_heat_capacity, liquid.vapour_heat_capacity_polynomial, 300).integ(
        lbnd=300
    )
    of_inert = scaled(gas.heat_capacity, gas.heat_capacity_polynomial, 1)(Polynomial([0, 1 / 700])).integ(
        lbnd=700
    )
    density = scaled(liquid.density, liquid.density_polynomial, 300)

    radii, temperatures = history.radius_profile[-1], history.temperature_profile[-1]
    volumes, pressure = 4 / 3 * math.pi * radii**3, history.thermodynamic_pressure[-1]
    inside = temperatures[: points + 1]
    in_liquid = np.trapezoid(density(inside) * of_liquid(inside), volumes[: points + 1])
    outside, fraction = temperatures[points:], history.vapour_fraction_profile[-1, points:]
    enthalpy = fraction * (liquid.latent_heat + of_vapour(outside)) + (1 - fraction) * of_inert(outside)
    in_gas = np.trapezoid(
        thermo.gas_model(case).density(outside, fraction, pressure) * enthalpy, volumes[points:]
    )
    gas_volumes = 4 / 3 * math.pi * (equivalent_radius(case) ** 3 - history.radius_profile[:, points] ** 3)
    work = np.trapezoid(gas_volumes, history.thermodynamic_pressure)
    crossed = in_liquid + (history.liquid_mass[0] - history.liquid_mass[-1]) * liquid.latent_heat
    assert inside[-1] > 400 and history.liquid_mass[-1] < 0.8 * history.liquid_mass[0]
    assert abs(in_liquid + in_gas - work) < 1e-3 * crossed


def test_constant_laws_give_the_results_of_constant_properties():
    """With c_pv = c_pl, the latent heat is constant too."""
    changes = {"liquid.vapour_heat_capacity": 3188.0, "liquid.temperature": 380.0, "liquid.expansion": 1e-3}
    changes |= {"domain.cells": [24, 1, 24], "time.max_steps": 30}
    cases = [
        bundled("still_droplet", changes | {"liquid.variable_properties": flag}) for flag in (False, True)
    ]
    constant, variable = (solve_droplet(case, points=32) for case in cases)
    assert variable.d2 == pytest.approx(constant.d2, rel=1e-6)
    constant, variable = (pyhst.Simulation(case).run().field("temperature") for case in cases)
    assert variable == pytest.approx(constant, rel=1e-7)


@pytest.mark.parametrize("model", ["VPa", "VPrho", "CP"])
@pytest.mark.parametrize("key", ["liquid.temperature", "droplet.0.temperature"])
def test_a_heavy_droplet_stays_at_its_wet_bulb(key, model):
    case = bundled(
        "heating_heptane", {key: "wet-bulb", "gas.model": model, "liquid.density": 1e7, "time.end": 4.0}
    )
    history = solve_droplet(case, points=64)
    assert history.d2[-1] < 0.7
    assert history.interface_temperature == pytest.approx(history.interface_temperature[0], abs=0.1)


@pytest.mark.parametrize(
    ("changes", "model"),
    [
        ({"gas.model": "VPrho"}, None),
        ({"gas.model": "CP"}, None),
        ({"liquid.temperature_range": [290, 330]}, None),
        (
            {
                "liquid.temperature_range": [299, 490],
                "gas.temperature": 250,
                "gas.pressure": 2e5,
                "time.end": 3e-6,
            },
            None,
        ),
        (CLOSED, None),
        ({"liquid.variable_properties": False}, Watson),
    ],
)
def test_the_simulation_follows_the_one_dimensional_solver_and_keeps_its_heat(changes, model):
    case = bundled("heating_heptane", LIGHT | changes)
    own = {"liquid_model": model and model.from_case(case)}
    simulation = pyhst.Simulation(case, **own)
    mass = simulation.diagnostics.series_row()["liquid_mass"]
    row, exact = simulation.run().diagnostics.series_row(), solve_droplet(case, points=48, **own)
    assert row["liquid_temperature"] - 300 == pytest.approx(exact.liquid_temperature[-1] - 300, rel=0.02)
    assert 1 - row["liquid_mass"] / mass == pytest.approx(
        1 - exact.liquid_mass[-1] / exact.liquid_mass[0], rel=0.03
    )
    assert row["d2"] == pytest.approx(exact.d2[-1], abs=3e-3)
    assert abs(row["heat_error"]) < 2e-3


def test_a_run_with_its_own_liquid_model_resumes_exactly_and_only_with_it(tmp_path):
    case = bundled("heating_heptane", LIGHT | {"time.max_steps": 12})
    whole = pyhst.Simulation(case, liquid_model=Watson.from_case(case)).run()
    pyhst.Simulation(case, tmp_path, liquid_model=Watson.from_case(case)).run(steps=5)
    with pytest.raises(pyhst.InputError, match="written with Watson"):
        pyhst.Simulation.resume(tmp_path)
    resumed = pyhst.Simulation.resume(tmp_path, liquid_model=Watson.from_case(case)).run()
    np.testing.assert_array_equal(resumed.field("temperature"), whole.field("temperature"))


@pytest.mark.parametrize(
    ("laws", "words"),
    [
        ({"heat_capacity": lambda self, temperature: 2244.0}, "both heat_capacity and latent_heat"),
        (
            {"conductivity": lambda self, temperature: np.where(temperature < 400, 0.1, 0.05)},
            "its conductivity to",
        ),
        ({"conductivity": lambda self, temperature: np.sqrt(400 - temperature)}, "its conductivity is nan"),
        ({"density": lambda self, temperature: 500.0}, "liquid.density is 679.9"),
    ],
)
def test_an_unsound_model_is_refused(laws, words):
    case = bundled("heating_heptane", PLANAR)
    with pytest.raises(pyhst.InputError, match=words):
        pyhst.Simulation(case, liquid_model=type("Own", (Watson,), laws).from_case(case))
