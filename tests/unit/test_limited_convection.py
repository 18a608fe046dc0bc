"""The order and the bounds of the convection of T and Y, with the limiter that a simulation has."""

import numpy as np
import pytest
from kernels import convect
from scipy.special import erf


def cell_means(function, count):
    """Of a function of x and z on the unit square."""
    points, weights = np.polynomial.legendre.leggauss(4)
    places = (np.arange(count)[:, None] + (1 + points) / 2) / count
    values = function(places[:, None, :, None], places[None, :, None, :])
    return (values @ weights @ weights / 4)[:, None, :]


def mean_errors(function, count, velocity, shear=0.0):
    """Of T and Y, after the flow has crossed velocity/2 of the box and the strain is shear/2."""
    start = cell_means(function, count)
    exact = cell_means(
        lambda x, z: function(
            x - velocity[0] / 2 - shear / 2 * (z - 0.5 - velocity[2] / 4), z - velocity[2] / 2
        ),
        count,
    )
    temperature, vapour = convect(400 + 50 * start, 0.5 - 0.2 * start, velocity, count // 2, shear / count)
    return np.abs([(temperature - 400) / 50 - exact, (0.5 - vapour) / 0.2 - exact]).mean(axis=(1, 2, 3))


def fronts(x, z):
    """Monotone between plateaus, so the limiter has no extreme to flatten."""
    return erf(3 * np.sin(2 * np.pi * (x + z)))


def wave(x, z):
    return np.sin(2 * np.pi * (x + z))


@pytest.mark.parametrize(
    ("function", "velocity", "shear", "order"),
    [
        (fronts, (0.4, 0, 0.25), 0.0, 4.5),
        (fronts, (-0.3, 0, -0.45), 0.0, 4.5),
        (wave, (0.4, 0, -0.25), 0.0, 2.0),
        (wave, (0.2, 0, 0), 0.8, 2.0),
    ],
)
def test_the_order_is_five_on_fronts_and_at_least_two_with_smooth_extremes(function, velocity, shear, order):
    coarse, fine = (mean_errors(function, count, velocity, shear) for count in (64, 128))
    assert np.all(np.log2(coarse / fine) > order)
    assert np.all(fine < 3e-4)


def test_a_rough_field_gains_no_new_extreme_and_keeps_its_sum():
    start = 1.0 * (np.random.default_rng(2).random((5, 4, 4)) < 0.5).repeat(3, 0).repeat(3, 1).repeat(3, 2)
    temperature, vapour = convect(400 + 50 * start, 0.5 - 0.2 * start, (0.4, -0.3, 0.2), 6, shear=0.03)
    for found in ((temperature - 400) / 50, (0.5 - vapour) / 0.2):
        assert -1e-13 < found.min() < found.max() < 1 + 1e-13
        assert found.sum() == pytest.approx(start.sum(), rel=1e-12)
