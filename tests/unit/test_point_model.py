"""The point model and its time step, without a grid."""

import numpy as np
import pytest

from pyhst import thermo
from pyhst.errors import InputError
from pyhst.one_dimensional.still_droplet import laws_of
from pyhst.thermo.from_case import point_model
from pyhst.thermo.point_droplet import Surroundings
from pyhst.thermo.point_step import step_points
from pyhst.validation import solve_droplet, solve_point
from pyhst.validation.cases import bundled

OPEN = {"domain.boundaries": {axis: ["symmetry", "outflow"] for axis in "xyz"}}
# The liquid is dense and well mixed, as the model takes it to be.
MIXED = OPEN | {
    "liquid.diffusivity": 1e-5,
    "liquid.conductivity": 100.0,
    "liquid.component.0.density": 2e5,
    "liquid.component.1.density": 3e5,
    "time.end": 3.0,
}


def test_a_cold_droplet_follows_the_d2_law():
    case = bundled("point_droplet", {"physics.energy": False, "gas.model": "CP"})
    gas = thermo.gas_model(case)
    vapour = thermo.saturated_fraction(thermo.saturation_law(case), 330.0, 3e5, 0.028013, 0.100202)
    transport = gas.initial_density * gas.diffusivity(330.0, 0.0, 3e5)
    history = solve_point(case, [1e-4, 2e-4])
    assert history.d2 == pytest.approx(1 + 8 * transport / 626.77e-10 * np.log1p(-vapour) * history.time, 1e-5)


def test_a_blend_distils_as_in_the_one_dimensional_solver():
    case, times = bundled("binary_droplet", MIXED), [1.0, 2.0]
    point, exact = solve_point(case, times), solve_droplet(case, times, outer_radius=0.05)
    assert exact.d2[-1] < 0.8
    for name in ("light", "heavy"):
        first = 0.5 * case.liquid.density * np.pi / 6 * 1e-12
        assert first - point.liquid_masses[name] == pytest.approx(first - exact.liquid_masses[name], 0.06, 0)


@pytest.mark.parametrize(
    ("name", "overrides", "time"),
    [("point_droplet", {}, 2e-4), ("binary_droplet", OPEN, 3e-3), ("solute_droplet", OPEN, 3e-3)],
)
def test_one_long_step_gives_what_the_integrator_does(name, overrides, time):
    case = bundled(name, overrides)
    gas, blend = laws_of(case, None, None, None)
    model, history = point_model(case, gas, blend), solve_point(case, [0.0, time])
    masses, temperature = history.liquid_mass[0] * blend.fractions[None], np.array([blend.temperature])
    seen = Surroundings(gas.temperature, blend.vapour_fractions[None], gas.pressure, 0.0)
    film = model.film(model.diameter(masses, temperature), temperature, blend.fractions[None], seen)
    outcome = step_points(model, masses, temperature, seen, film, np.array([time]))
    assert history.d2[-1] < 0.9
    assert masses.sum() - outcome.masses.sum() == pytest.approx(-np.diff(history.liquid_mass)[0], 0.02, 0)
    assert outcome.temperature[0] == pytest.approx(history.liquid_temperature[-1], abs=1.0)


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ({"physics.evaporation": {"mass_flux": 1.0}, "time.end": 1.0}, "cannot take the mass_flux"),
        ({"time.liquid_speedup": 2}, "cannot follow time.liquid_speedup"),
        ({"liquid.density": 1.0}, "must be denser"),
        ({"points.below": 11}, "at most 10"),
        ({"points.below": 0}, "points.below"),
        ({"domain.cells": [20, 1, 20], "domain.size": [2e-4, 0, 2e-4]}, "planar"),
    ],
)
def test_what_points_cannot_do_is_refused(overrides, cause):
    with pytest.raises(InputError, match=cause):
        bundled("point_droplet", overrides)
