"""One piece of interface, against the classical solutions for steady films."""

from functools import partial

import numpy as np
import pytest
from kernels import balance_piece
from scipy.optimize import brentq

from pyhst.thermo import Antoine

# About heptane in air.
LAW = Antoine((4.02832, 1268.636, -56.199))
PRESSURE, MOLAR_MASSES, LATENT_HEAT, VAPOUR_CAPACITY, LIQUID_CAPACITY = (
    1e5,
    (0.1, 0.029),
    3.2e5,
    1900.0,
    2200.0,
)
# A cell of this capacity keeps its state.
VAST = [1e15] * 3
balance = partial(
    balance_piece,
    latent_heat=LATENT_HEAT,
    heat_capacities=(VAPOUR_CAPACITY, LIQUID_CAPACITY),
    pressure=PRESSURE,
    molar_masses=MOLAR_MASSES,
)


def saturated(temperature):
    vapour = LAW.pressure(temperature) * MOLAR_MASSES[0]
    return vapour / (vapour + (PRESSURE - LAW.pressure(temperature)) * MOLAR_MASSES[1])


@pytest.mark.parametrize(("vapour", "temperature"), [(0.0, 280.0), (0.1, 340.0), (0.0, 370.0), (0.8, 300.0)])
def test_an_isothermal_film_evaporates_and_condenses_by_spaldings_law(vapour, temperature):
    found = balance([0.02, 1, 1], VAST, [vapour, 500, temperature], LAW, energy=False)
    transfer_number = (saturated(temperature) - vapour) / (1 - saturated(temperature))
    assert found.evaporated == pytest.approx(0.02 * np.log1p(transfer_number), rel=1e-6)
    assert found.surface == pytest.approx([saturated(temperature), temperature], rel=1e-7)


@pytest.mark.parametrize(("gas", "tolerance"), [(300.0, 1e-4), (400.0, 3e-3), (800.0, 0.04)])
def test_a_liquid_that_conducts_no_heat_takes_the_wet_bulb_temperature(gas, tolerance):
    """At a Lewis number of 1, the transfer numbers of heat and of mass are equal. The liquid arrives at 290.

    The kernel's series for Pe/(exp(Pe) - 1) is too large by about Pe^3/24, with Pe = 0.1, 0.4 and 1.3 here.
    """

    def transfer_number(surface):
        return VAPOUR_CAPACITY * (gas - surface) / (LATENT_HEAT + LIQUID_CAPACITY * (surface - 290))

    wet_bulb = brentq(lambda t: saturated(t) / (1 - saturated(t)) - transfer_number(t), 200, 371)
    found = balance([0.02, 0.02 * VAPOUR_CAPACITY, 0], [1e15, 1e15, 0], [0, gas, 290], LAW)
    assert found.evaporated == pytest.approx(0.02 * np.log1p(transfer_number(wet_bulb)), rel=tolerance)
    assert found.surface[1] == pytest.approx(wet_bulb, abs=25 * tolerance)


@pytest.mark.parametrize("mass", [0.0, 2e-3, -2e-3])
def test_a_prescribed_flux_has_the_exponential_profiles_of_three_films(mass):
    conductances, cell = np.array([0.02, 40.0, 90.0]), np.array([0.3, 600.0, 330.0])
    found = balance(conductances, VAST, cell, mass)
    # q = q_surface + (q_cell - q_surface) (exp(Pe s) - 1)/(exp(Pe) - 1), from the surface at s = 0 to 1.
    peclet = mass * np.array([1, VAPOUR_CAPACITY, -LIQUID_CAPACITY]) / conductances + 1e-300
    inflows = conductances * peclet / np.expm1(peclet) * (cell - found.surface[[0, 1, 1]])
    assert found.evaporated == mass
    assert -inflows[0] == pytest.approx(mass * (1 - found.surface[0]), abs=1e-15)
    assert inflows[1] + inflows[2] == pytest.approx(mass * LATENT_HEAT, abs=1e-4 * inflows[1])


@pytest.mark.parametrize("cell", [(0.05, 700.0, 320.0), (0.9, 380.0, 290.0)])
@pytest.mark.parametrize("size", [1.0, 1e-3, 1e-9])
def test_a_cell_of_any_size_conserves_its_inert_gas_and_its_enthalpy_and_ends_in_balance(cell, size):
    conductances, capacities = [0.02, 40.0, 90.0], np.array([size, 1100 * size, 5e4])
    mass, surface, after = balance(conductances, capacities, cell, LAW)
    assert np.sign(mass) == np.sign(saturated(cell[2]) - cell[0])
    assert (size + mass) * (1 - after[0]) == pytest.approx(size * (1 - cell[0]), rel=1e-12, abs=0)
    assert surface[0] == pytest.approx(saturated(surface[1]), rel=1e-7)
    assert (1 - after[0]) / (1 - surface[0]) == pytest.approx(np.exp(mass / conductances[0]), rel=1e-12)
    # The mass leaves the liquid's state, evaporates at the surface's and joins the gas's.
    gained = (
        LIQUID_CAPACITY * (surface[1] - after[2]) + LATENT_HEAT + VAPOUR_CAPACITY * (after[1] - surface[1])
    )
    assert capacities[1:] @ (cell - after)[1:] == pytest.approx(mass * gained, rel=1e-9, abs=1e-8)


@pytest.mark.parametrize(("vapour", "limit"), [(0.0, 1e-4), (0.95, -2e-4)])
def test_a_piece_evaporates_no_more_than_there_is_and_condenses_no_more_than_fits(vapour, limit):
    assert balance([0.02, 40, 90], VAST, [vapour, 400, 320], LAW, limits=(-2e-4, 1e-4)).evaporated == limit
