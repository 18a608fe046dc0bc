"""The point model and its time step, without a grid."""

import numpy as np
import pytest

from pyhst import Case, thermo
from pyhst.errors import InputError
from pyhst.one_dimensional.still_droplet import laws_of
from pyhst.thermo.from_case import point_model
from pyhst.thermo.point_droplet import Surroundings
from pyhst.thermo.point_layer import surface_of, surface_temperature
from pyhst.thermo.point_step import step_points
from pyhst.validation import solve_droplet, solve_point
from pyhst.validation.cases import bundled
from pyhst.validation.point_cases import named_case

OPEN = {"domain.boundaries": {axis: ["symmetry", "outflow"] for axis in "xyz"}}


def test_a_cold_droplet_follows_the_d2_law():
    case = bundled("point_droplet", {"physics.energy": False, "gas.model": "CP"})
    gas = thermo.gas_model(case)
    vapour = thermo.saturated_fraction(thermo.saturation_law(case), 330.0, 3e5, 0.028013, 0.100202)
    transport = gas.initial_density * gas.diffusivity(330.0, 0.0, 3e5)
    history = solve_point(case, [1e-4, 2e-4])
    assert history.d2 == pytest.approx(
        1 + 8 * transport / 626.77e-10 * np.log1p(-vapour) * history.time, 1e-5
    )


def test_froesslings_correlation_gives_the_published_rate_in_a_stream():
    stream = {"flow.initial": {"kind": "uniform", "velocity": [20.0, 0, 0]}, "droplet.0.velocity": [0, 0, 0]}
    cold = stream | {
        "physics.energy": False,
        "gas.film_rule": False,
        "gas.model": "CP",
        "liquid.molar_mass": 0.028013,
    }
    case = bundled("point_droplet", cold | {"points.correlation": "froessling"})
    vapour = thermo.saturated_fraction(thermo.saturation_law(case), 330.0, 3e5, 0.028013, 0.028013)
    spalding, viscosity = vapour / (1 - vapour), 2.235e-5 / case.gas_density
    thickening = (1 + spalding) ** 0.7 * np.log1p(spalding) / spalding
    sherwood = 2 + 0.552 * (20.0 * 1e-5 / viscosity) ** 0.5 * (viscosity / 4.457e-6) ** (1 / 3) / thickening
    expected = np.pi * 1e-5 * case.gas_density * 4.457e-6 * sherwood * np.log1p(spalding)
    assert solve_point(case, [0.0, 1e-9]).evaporation_rate[0] == pytest.approx(expected, 1e-6, 0)


@pytest.mark.parametrize(
    ("name", "overrides", "time"),
    [("point_droplet", {}, 2e-4), ("binary_droplet", OPEN, 3e-3), ("solute_droplet", OPEN, 3e-3)],
)
def test_one_long_step_gives_what_the_integrator_does(name, overrides, time):
    case = bundled(name, overrides)
    history, (masses, temperature, _) = solve_point(case, [0.0, time]), stepped(case, time, 1)
    assert history.d2[-1] < 0.9
    assert history.liquid_mass[0] - masses.sum() == pytest.approx(-np.diff(history.liquid_mass)[0], 0.02, 0)
    assert temperature == pytest.approx(history.liquid_temperature[-1], abs=1.0)


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ({"physics.evaporation": {"mass_flux": 1.0}, "time.end": 1.0}, "cannot take the mass_flux"),
        ({"time.liquid_speedup": 2}, "cannot follow time.liquid_speedup"),
        ({"liquid.density": 1.0}, "must be denser"),
        ({"points.below": 11}, "at most 10"),
        ({"points.below": 3e-5}, "at least 1, not 3e-05; it counts cells"),
        ({"points.below": 0}, "points.below"),
        ({"domain.cells": [20, 1, 20], "domain.size": [2e-4, 0, 2e-4]}, "planar"),
    ],
)
def test_what_points_cannot_do_is_refused(overrides, cause):
    with pytest.raises(InputError, match=cause):
        bundled("point_droplet", overrides)


@pytest.mark.parametrize("steps", [1, 50])
def test_a_dried_salt_point_takes_the_temperature_of_its_gas(steps):
    air = {"fluid": "air", "model": "mixture", "temperature": 600.0, "pressure": 1e5}
    brine = {"composition": {"water": 0.95, "NaCl": 0.05}, "temperature": 293.0}
    box, droplet = {"cells": [8] * 3, "size": [8e-4] * 3}, {"centre": [4e-4] * 3, "diameter": 5e-6}
    case = Case.from_dict(
        {
            "gas": air,
            "liquid": brine,
            "domain": box,
            "droplet": [droplet],
            "points": {},
            "time": {"end": 2e-3},
        }
    )
    history, (masses, temperature, _) = solve_point(case, [0.0, 2e-3]), stepped(case, 2e-3, steps)
    assert masses / history.liquid_mass[0] == pytest.approx([0, 0.05], abs=1e-12)
    assert [temperature, history.liquid_temperature[-1]] == pytest.approx([600, 600], abs=0.1)


def stepped(case, time, steps):
    """The masses, the temperature and the surface's composition of the case's droplet."""
    gas, blend = laws_of(case, None, None, None)
    model, count = point_model(case, gas, blend, "clift"), len(blend.fractions)
    mass = blend.density(blend.temperature, blend.fractions) * np.pi / 6 * case.droplet[0].diameter ** 3
    state = (
        mass * blend.fractions[None],
        np.array([blend.temperature]),
        np.zeros((1, (count + 1) * (count > 1))),
    )
    seen = Surroundings(gas.temperature, blend.vapour_fractions[None], gas.pressure, 0.0)
    surface = blend.fractions[None]
    for _ in range(steps):
        film = model.film(model.diameter(*state[:2]), surface_temperature(*state[1:]), surface, seen)
        state = step_points(model, *state, seen, film, np.array([time / steps]))[:3]
        surface = surface_of(model, state[0] / state[0].sum(), state[2])
    return state[0][0], state[1][0], surface[0]


def test_a_blend_that_hardly_diffuses_evaporates_with_the_composition_of_its_core():
    case = bundled("binary_droplet", OPEN | {"liquid.diffusivity": 1e-12})
    first = case.liquid.component[0].mass_fraction
    masses, _, surface = stepped(case, 3e-3, 1)
    assert masses[0] / masses.sum() == pytest.approx(first, abs=0.005)
    assert 0 < surface[0] < 0.7 * first


def test_a_point_of_water_in_hot_air_lives_as_long_as_in_the_one_dimensional_solver():
    """By the one-third rule it lives 11 % longer."""
    case = named_case("named water", 0.1, (0.0, 0.0, 0.0))
    times = [0.0, 0.7 * case.expected_life(0.1)]
    exact = solve_droplet(case, times, points=32).d2[-1]
    assert 1 - solve_point(case, times).d2[-1] == pytest.approx(1 - exact, 0.04)


def test_a_young_film_passes_what_a_sphere_does_in_still_gas():
    case = bundled("point_droplet", {"physics.energy": False, "gas.model": "CP", "liquid.temperature": 250.0})
    gas, blend = laws_of(case, None, None, None)
    model, droplet = (
        point_model(case, gas, blend, "clift"),
        (np.array([1e-5]), np.array([250.0]), np.ones((1, 1))),
    )
    seen = Surroundings(np.array([400.0]), np.zeros((1, 1)), gas.pressure, np.zeros(1))
    excess = 5e-6 / np.sqrt(np.pi * gas.diffusivity(400.0, 0.0, gas.pressure) * 2e-6)
    rate = model.rates(*droplet, seen).evaporation * (1 + excess)
    assert 1 / model.youth(*droplet, seen, rate) == pytest.approx([2e-6], 0.01)


@pytest.mark.parametrize(("saturation", "rate"), [(0, 50), (0.9999, 0.1)])
def test_an_odd_resolved_rate_leaves_the_films_about_as_old_as_the_droplet(saturation, rate):
    """It is far too high, as a torn fragment's is, or it is a small difference in nearly saturated gas."""
    case, age = named_case("named water", 1.0, (0.0, 0.0, 0.0)), 1e-6
    gas, blend = laws_of(case, None, None, None)
    model = point_model(case, gas, blend, "clift")
    droplet = np.array([1e-5]), np.array([330.0]), np.ones((1, 1))
    far = saturation * model.saturated(*droplet[1:], gas.pressure)
    seen = Surroundings(np.array([1000.0]), far, gas.pressure, np.zeros(1))
    ((vapour, heat),) = age * model.youths(
        *droplet, seen, rate * model.rates(*droplet, seen).evaporation, age
    )
    assert vapour <= 4 and heat == pytest.approx(1)
