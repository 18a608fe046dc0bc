"""The axisymmetric solver, against exact limits and a separate solution on staggered grids.

The ten reference rows run on fewer points than the default 40: on 32 at Re = 200, on 36 for `film`, whose
film has Re = 197, and otherwise on 24. The references are good to 1 %, and those in hot gas to 0.4 %.
"""

import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.integrate import quad

from pyhst import InputError, SolutionError
from pyhst.axisymmetric import newton
from pyhst.validation import StreamGroups, solve_stream, solve_stream_groups
from pyhst.validation.hot_stream import ROWS, hot_stream_case

STILL = 1e-3


@cache
def solved(groups, points):
    return solve_stream_groups(groups, points=points)


@pytest.mark.parametrize(
    ("reynolds", "schmidt", "viscosity_ratio", "density_ratio", "spalding", "drag", "sherwood"),
    [
        (20, 1.66, 2.1, 13.15, 0, 2.274, 5.56),
        (100, 1.66, 2.1, 13.15, 0, 0.787, 11.52),
        (200, 1.66, 2.1, 13.15, 0, 0.491, 16.60),
        (100, 1.66, 2.1, 13.15, 2, 0.637, 9.49),
        (100, 0.6, 55, 830, 0, 1.077, 6.67),
        (200, 2.5, 20, 600, 0, 0.732, 14.63),
    ],
)
def test_constant_properties(reynolds, schmidt, viscosity_ratio, density_ratio, spalding, drag, sherwood):
    groups = StreamGroups(
        reynolds=reynolds,
        schmidt=schmidt,
        viscosity_ratio=viscosity_ratio,
        density_ratio=density_ratio,
        surface_fraction=spalding / (1 + spalding),
    )
    found = solved(groups, 32 if reynolds > 100 else 24)
    assert (found.drag, found.sherwood) == pytest.approx((drag, sherwood), rel=0.01)


@pytest.mark.parametrize(
    ("row", "flux", "nusselt", "drag", "circulation"),
    [
        ("pentane", 11.08, 3.918, 0.7027, 0.295),
        ("density-only", 3.382, 4.141, 1.671, 0.086),
        ("film", 6.496, 5.448, 0.8837, 0.218),
        ("heptane", 9.32, 2.662, 0.9454, 0.121),
    ],
)
def test_hot_gas(row, flux, nusselt, drag, circulation):
    case = hot_stream_case(ROWS[row], 16, 10.0)
    found = solve_stream(case, ROWS[row].reynolds, points=36 if row == "film" else 24)
    assert (found.flux, found.nusselt, found.drag) == pytest.approx((flux, nusselt, drag), rel=0.004)
    assert found.circulation == pytest.approx(circulation, abs=0.002)


def test_a_rigid_sphere_has_the_known_drag_and_separation():
    """At Re = 100, C_D = 1.087 (Johnson and Patel 1999), and the flow separates near 127 degrees."""
    found = solved(StreamGroups(reynolds=100), 24)
    assert found.drag == pytest.approx(1.087, rel=0.005)
    angle, shear = found.surface.angle, found.surface.shear_stress
    reversal = np.argmax(shear < 0)
    around = [reversal, reversal - 1]
    assert np.interp(0, shear[around], angle[around]) == pytest.approx(127, abs=1.5)


@pytest.mark.parametrize("viscosity_ratio", [0.1, 2.0, math.inf])
def test_creeping_flow_is_that_of_hadamard_and_rybczynski(viscosity_ratio):
    found = solved(StreamGroups(reynolds=STILL, viscosity_ratio=viscosity_ratio), 24)
    mobility, surface = 1 / (1 + viscosity_ratio), found.surface
    angle, drag = np.radians(surface.angle), 8 * (3 - mobility) / STILL
    parts = found.drag, found.pressure_drag, found.friction_drag
    assert parts == pytest.approx((drag, drag / 3, 2 * drag / 3), rel=0.003)
    assert found.circulation == pytest.approx(mobility / 2, rel=0.003)
    assert surface.speed == pytest.approx(mobility / 2 * np.sin(angle), abs=0.002)
    assert surface.pressure == pytest.approx(drag / 4 * np.cos(angle), abs=0.002 * drag)
    assert surface.shear_stress * STILL == pytest.approx(6 * (1 - mobility) * np.sin(angle), abs=0.02)
    assert surface.normal_stress * STILL == pytest.approx(-8 * mobility * np.cos(angle), abs=0.02)


def test_a_still_sphere_has_the_film_solution():
    groups = StreamGroups(reynolds=STILL, prandtl=0.7, surface_fraction=2 / 3)
    found, blowing = solved(groups, 24), 0.7 * math.log(3)
    assert found.flux == pytest.approx(2 * math.log(3), rel=0.002)
    assert found.surface.sherwood == pytest.approx(2, rel=0.002)
    assert found.nusselt == pytest.approx(2 * blowing / math.expm1(blowing), rel=0.002)


def test_a_still_sphere_in_hot_gas_has_the_mean_conductivity():
    groups = StreamGroups(reynolds=STILL, temperature_ratio=3)
    integral, _ = quad(groups.gas_model().conductivity, 1 / 3, 1, (0.0, 1.0))
    assert solved(groups, 24).nusselt == pytest.approx(2 * integral / (2 / 3) / (2 / STILL), rel=0.002)


def test_the_error_is_of_third_order_at_least():
    """On three meshes in the ratio 4 : 6 : 9, successive differences fall by 1.5 to the order."""
    runs = [solved(ROWS["heptane"], points) for points in (16, 24, 36)]
    for name in ("flux", "nusselt", "drag", "circulation"):
        first, second = np.diff([getattr(run, name) for run in runs])
        assert math.log(first / second, 1.5) > 3, name


def test_the_surface_runs_from_front_to_rear():
    found = solved(ROWS["heptane"], 24)
    surface, angle = found.surface, np.radians(found.surface.angle)
    assert np.all(np.diff([0, *surface.angle, 180]) > 0)
    assert surface.flux.argmax() == surface.nusselt.argmax() == surface.pressure.argmax() == 0
    mean = np.trapezoid([0, *surface.flux * np.sin(angle), 0], [0, *angle, math.pi]) / 2
    assert mean == pytest.approx(found.flux, rel=0.01)


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("reynolds", 0, "at least 0.001"),
        ("reynolds", "100", "must be a number"),
        ("schmidt", -1, "positive"),
        ("prandtl", math.nan, "finite"),
        ("viscosity_ratio", -math.inf, "finite"),
        ("density_ratio", math.inf, "finite"),
        ("surface_fraction", 1, "boils"),
        ("surface_fraction", 2, "between 0 and 1"),
        ("temperature_ratio", 0, "positive"),
        ("molar_mass_ratio", None, "must be a number"),
        ("vapour_heat_capacity_ratio", 0, "positive"),
        ("model", "ideal", "CP, VPrho, VPa"),
        ("film_rule", "false", "true or false"),
        ("heat_capacity_polynomial", 1.0, "list of the coefficients"),
        ("liquid_temperature_ratio", 0, "positive"),
    ],
)
def test_a_bad_group_is_refused_by_name(name, value, cause):
    with pytest.raises(InputError, match=f"^{name}: .*{cause}"):
        replace(ROWS["film"], **{name: value})


def test_groups_take_numpy_numbers_and_any_letter_case():
    assert StreamGroups(reynolds=np.int64(5), model="cp") == StreamGroups(reynolds=5.0, model="CP")


@pytest.mark.parametrize("points", [8, 1000, 24.0, "24"])
def test_bad_points_are_refused(points):
    with pytest.raises(InputError, match=r"^points: must be a whole number from 16 to 96"):
        solve_stream_groups(ROWS["film"], points=points)


def test_a_bare_number_is_not_taken_for_groups():
    with pytest.raises(InputError, match=r"^groups: must be a StreamGroups"):
        solve_stream_groups(100)


def test_a_start_that_fails_on_few_points_is_tried_on_more(monkeypatch):
    continuation, tried = newton.solve_by_continuation, []

    def failing_once(groups, points):
        tried.append(points)
        if len(tried) == 1:
            raise newton.no_convergence(groups, points)
        return continuation(groups, points)

    monkeypatch.setattr(newton, "solve_by_continuation", failing_once)
    assert solve_stream_groups(StreamGroups(reynolds=STILL), points=24).drag == pytest.approx(
        24 / STILL, 0.003
    )
    assert tried == [16, 18]


def test_a_failure_to_converge_says_where(monkeypatch):
    monkeypatch.setattr("pyhst.axisymmetric.newton.MOST_ITERATIONS", 1)
    with pytest.raises(SolutionError, match="did not converge on 16 points at reynolds = "):
        solve_stream_groups(ROWS["film"], points=16)
