"""The correlations against values worked out digit by digit, and against their limits."""

import math

import numpy as np
import pytest

from pyhst.diagnostics import correlations

SPALDING = 2.16  # ln(3.16) = 1.150572, 3.16^0.7 = 2.237592, so F = 1.191903


def test_fit_is_the_least_squares_slope():
    # Centred times are -1.5, -0.5, 0.5 and 1.5, so the slope is -4.5 / 5.
    assert correlations.fitted_constant([10, 11, 12, 13], [4, 3, 3, 1]) == pytest.approx(0.9)


@pytest.mark.parametrize("time", [[], [1.0], [1.0, 1.0]])
def test_fit_needs_two_times(time):
    assert math.isnan(correlations.fitted_constant(time, np.ones(len(time))))


def test_spalding_number():
    assert correlations.spalding_number([0.75, 0.2], [0.25, 0.4]) == pytest.approx([2.0, -0.25])


def test_constant_of_a_still_sphere():
    assert correlations.film_constant(SPALDING, 1e-6, 13.15) == pytest.approx(0.699968e-6, rel=1e-5)


def test_ranz_marshall_thickens_only_the_convective_part():
    # 0.552 * 100^0.5 * 1.66^0.33 = 6.524915
    assert correlations.ranz_marshall_sherwood(100, 1.66) == pytest.approx(8.524915, rel=1e-6)
    assert correlations.ranz_marshall_sherwood(100, 1.66, SPALDING) == pytest.approx(7.474367, rel=1e-6)
    assert correlations.ranz_marshall_sherwood(0, 1.66, SPALDING) == 2


def test_the_estimates_describe_one_mass_flux():
    """m = rho V_r = rho_l K / (4 d) = Sh rho D (Y_surface - Y_far) / d."""
    surface, far, diffusivity, diameter, ratio = 0.6, 0.1, 3e-5, 2e-4, 40.0
    spalding = correlations.spalding_number(surface, far)
    velocity = correlations.stefan_velocity(spalding, diffusivity, diameter)
    assert velocity == pytest.approx(0.3 * 0.8109302)  # ln(2.25)
    assert ratio * correlations.film_constant(spalding, diffusivity, ratio) / (4 * diameter) == pytest.approx(
        velocity
    )
    sherwood = correlations.gradient_sherwood(2, spalding, far)
    assert sherwood * diffusivity * (surface - far) / diameter == pytest.approx(velocity)


def test_damkoehler_number_and_its_factor():
    # The eddy time is (1e-6 / 8)^(1/3) = 0.005; the film of 2e-4 is crossed in 0.1.
    damkoehler = correlations.damkoehler_number(1e-3, 8.0, 7.0, 2e-3)
    assert damkoehler == pytest.approx(0.05)
    assert correlations.turbulent_factor(damkoehler) == pytest.approx(0.74 * 1.411298, rel=1e-5)


def test_deformation_time_ratio():
    # 20 * 5000 * 1e-12 / 0.05 = 2e-6 over 1e-8 / 2e-6 = 5e-3
    assert correlations.deformation_time_ratio(2e-6, 20, -5000, 1e-4, 0.05) == pytest.approx(4e-4)
