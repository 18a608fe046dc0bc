"""What is measured of droplets and their surroundings, on shapes and profiles with known answers."""

import math

import numpy as np
import pytest
from measured_cases import GAS, LIQUID, make_solver, padded_points, set_spheroid
from scipy.optimize import brentq

from pyhst.diagnostics import Diagnostics

OCTANT = {"domain.boundaries": dict.fromkeys("xyz", ("symmetry", "outflow"))}
RHO_D = GAS["density"] * GAS["diffusivity"]


def radii(solver, centre, stagger=None):
    return np.sqrt(sum(axis**2 for axis in padded_points(solver, centre, stagger)))


def set_mass_flux(solver, flux):
    """The field, and the rates that a step with it leaves in the pieces of the interface."""
    balance, (cells, areas) = solver.droplets.balance, solver.interface_cells()
    balance.mass_flux[...], balance.evaporation[...] = flux, 0.0
    balance.evaporation[cells] = balance.mass_flux[cells] * areas
    balance.evaporating = solver.droplets.geometry.surface.cells


@pytest.mark.parametrize(
    ("cells", "centre", "overrides", "share"),
    [
        ((28, 28, 28), (14.3, 13.6, 14.1), {}, 1),
        ((40, 28, 28), (0.7, 27.2, 1.4), {"flow.shear": 1.0}, 1),
        ((16, 16, 16), (0, 0, 0), OCTANT, 1 / 8),
        ((28, 28, 16), (14.2, 14.0, 16), {"domain.boundaries": {"z": "symmetry"}}, 1 / 2),
        ((28, 1, 28), (14.3, 0.5, 26.1), {"flow.shear": 1.0}, 1),
    ],
)
def test_a_sphere_of_16_cells(cells, centre, overrides, share):
    solver = make_solver(cells, [(centre, 16)], overrides, spacing=0.25)
    if overrides.get("flow.shear"):
        solver.start_from_velocity(11.4)
    diagnostics = Diagnostics(solver)
    (row,), series, analysis = diagnostics.droplet_rows(), diagnostics.series_row(), diagnostics.analysis()
    volume, area = (4 * math.pi, 4 * math.pi) if cells[1] == 1 else (32 / 3 * math.pi, 16 * math.pi)
    assert (row["identity"], row["parent"], row["d2"], series["droplet_count"]) == (1, 0, 1, 1)
    assert row["volume"] == pytest.approx(series["liquid_volume"], rel=1e-9)
    assert (row["volume"], row["diameter"]) == pytest.approx((share * volume, 4), rel=1e-4)
    assert row["area"] == pytest.approx(share * area, rel=0.01)
    assert row["area_ratio"] == pytest.approx(1, abs=0.01)
    assert [row[name] / 0.25 for name in "xyz"] == pytest.approx(centre, abs=0.01)

    arms = diagnostics.tracker.box.displacement(analysis["interface_points"].T / 0.25, np.c_[list(centre)])
    assert np.linalg.norm(arms, axis=0) == pytest.approx(8, abs=0.1)
    assert analysis["interface_normals"] == pytest.approx(arms.T / 8, abs=0.05)
    assert analysis["interface_point_area"] == pytest.approx(0.25 ** (len(solver.grid.axes) - 1), rel=0.1)
    assert abs(analysis["slice_y"] / 0.25 - centre[1]) <= 0.5
    assert analysis["slice_liquid_fraction"].max() == 1


def test_a_spheroid_with_a_mass_flux_that_follows_its_curvature():
    solver = make_solver((44, 28, 28), [((22, 14, 14), 16)], {"physics.evaporation": {"mass_flux": 0.2}})
    long, short = 16.0, 8.0
    set_spheroid(solver, (22.2, 14.1, 13.8), long, short)
    fields = solver.state.droplets
    set_mass_flux(solver, 3 * fields.curvature)
    diagnostics = Diagnostics(solver)
    (row,), found = diagnostics.droplet_rows(), diagnostics.analysis()

    e, diameter = math.sqrt(1 - (short / long) ** 2), 2 * (long * short**2) ** (1 / 3)
    area = 2 * math.pi * short * (short + long * math.asin(e) / e)
    # The integral of the curvature over a prolate spheroid.
    bending = 4 * math.pi * long * (1 + (1 - e**2) / e * math.atanh(e))
    assert row["area_ratio"] == pytest.approx(area / (math.pi * diameter**2), rel=0.005)
    assert row["evaporation_rate"] == pytest.approx(3 * bending, rel=0.02)
    assert found["flux_curvature_correlation"] == pytest.approx(1)

    curvatures, fluxes = found["joint_pdf_curvature_edges"], found["joint_pdf_mass_flux_edges"]
    probability = found["joint_pdf"] * np.outer(np.diff(curvatures), np.diff(fluxes))
    assert probability.sum() == pytest.approx(1, abs=0.01)
    probability /= probability.sum()
    mean_curvature = probability.sum(axis=1) @ (curvatures[1:] + curvatures[:-1]) / 2
    mean_flux = probability.sum(axis=0) @ (fluxes[1:] + fluxes[:-1]) / 2
    assert mean_curvature == pytest.approx(bending / area * diameter / 4, rel=0.02)
    assert mean_flux == pytest.approx(3 * bending / area / 0.2, rel=0.02)

    # A flux that is odd in x owes nothing to the curvature, which is even.
    fields.mass_flux[...] = 1 + 0.01 * padded_points(solver, (22.2, 14.1, 13.8))[0]
    assert diagnostics.analysis()["flux_curvature_correlation"] == pytest.approx(0, abs=0.02)


def test_slip_is_measured_against_the_surrounding_gas():
    centre, inside, outside = (20, 19.5, 20.3), np.array([0.5, -0.2, 0.1]), np.array([0.1, 0.1, 0.1])
    solver = make_solver((40, 40, 40), [(centre, 10)], {"flow.shear": 2.0}, spacing=0.5)
    for axis, component in enumerate(solver.state.velocity):
        rotation = 0.3 * padded_points(solver, centre, axis)[(axis + 1) % 3]
        component[...] = rotation + np.where(radii(solver, centre, axis) < 5.5, inside[axis], outside[axis])
    (row,) = Diagnostics(solver).droplet_rows()
    assert [row[name] for name in "uvw"] == pytest.approx(inside, abs=1e-3)
    assert [row[f"slip_{name}"] for name in "uvw"] == pytest.approx(inside - outside, abs=1e-3)
    assert row["reynolds"] == pytest.approx(GAS["density"] * 0.5 * 5 / GAS["viscosity"], rel=2e-3)


def test_the_exact_profile_of_a_still_sphere_has_its_sherwood_number():
    solver = make_solver((24, 24, 24), [((0, 0, 0), 32)], OCTANT, spacing=0.5)
    fields, state, r, surface = solver.state.droplets, solver.state, radii(solver, (0, 0, 0)), 0.4
    spalding = surface / (1 - surface)
    flux = RHO_D * math.log1p(spalding) / 8
    fields.vapour_fraction[...] = 1 - (1 - surface) ** (8 / r)
    fields.interface_vapour_fraction[...] = surface
    set_mass_flux(solver, flux)
    state.evaporation_rate, state.interface_vapour_fraction = flux * 32 * math.pi, surface
    blown = GAS["density"] / solver.gas.density(LIQUID["temperature"], surface, GAS["pressure"])
    diagnostics = Diagnostics(solver)
    (row,), series, analysis = diagnostics.droplet_rows(), diagnostics.series_row(), diagnostics.analysis()
    for found in (row, series):
        assert found["sherwood"] == pytest.approx(2 * math.log1p(spalding) / surface, rel=5e-3)
        assert found["spalding_number"] == pytest.approx(spalding, rel=5e-3)
    # Y = 1 - (1 - surface)^(R/r) has the slope (1 - surface) ln(1 + B)/R, and R is 16 cells.
    assert row["layer_cells"] == pytest.approx(16 * spalding / math.log1p(spalding) / blown, rel=5e-3)
    assert row["evaporation_rate"] == pytest.approx(flux * 32 * math.pi, rel=5e-3)
    assert analysis["reference_mass_flux"] == pytest.approx(flux, rel=5e-3)
    assert math.isnan(analysis["vapour_layer_thickness"]), "a profile in 1/r ends a hundred radii away"


def test_exponential_layers_in_a_radial_flow():
    h, radius, heat_length, vapour_length, speed = 0.5, 8.0, 2.0, 2.5, 0.02
    solver = make_solver((46, 46, 46), [((0, 0, 0), 32)], OCTANT, spacing=h)
    fields, r = solver.state.droplets, radii(solver, (0, 0, 0))
    fields.gas_temperature[...] = 600 - 250 * np.exp((radius - r) / heat_length)
    fields.vapour_fraction[...] = 0.4 * np.exp((radius - r) / vapour_length)
    fields.liquid_temperature[...] = 330 + 20 * (r / radius) ** 2
    fields.interface_temperature[...], fields.interface_vapour_fraction[...] = 350, 0.4
    for axis, component in enumerate(solver.state.velocity):
        component[...] = speed * padded_points(solver, (0, 0, 0), axis)[axis] / radii(solver, (0, 0, 0), axis)
    diagnostics = Diagnostics(solver)
    (row,), found = diagnostics.droplet_rows(), diagnostics.analysis()

    temperatures = row["surface_temperature"], row["surface_gas_temperature"], row["mean_temperature"]
    assert temperatures == pytest.approx((350, 350, 342), abs=0.15)
    assert (found["interface_liquid_temperature"], found["interface_gas_temperature"]) == temperatures[:2]

    def gas_density(distance):
        state = 600 - 250 * math.exp(-distance / heat_length), 0.4 * math.exp(-distance / vapour_length), 1e5
        return float(solver.gas.density(*state))

    heat_layer, vapour_layer = heat_length * math.log(100), vapour_length * math.log(100)
    expected = {
        "thermal_layer_thickness": heat_layer,
        "vapour_layer_thickness": vapour_layer,
        "gas_heat_flux_conductive": -GAS["conductivity"] * 2.5 / heat_length,
        "gas_heat_flux_convective": -gas_density(heat_layer) * GAS["heat_capacity"] * speed * 2.5,
        "vapour_flux_diffusive": gas_density(vapour_layer) * GAS["diffusivity"] * 0.004 / vapour_length,
        "vapour_flux_convective": gas_density(vapour_layer) * speed * 0.004,
        "vapour_convective_share": speed / (speed + GAS["diffusivity"] / vapour_length),
        "liquid_heat_flux_conductive": -LIQUID["conductivity"] * 20 / radius,
        "liquid_heat_flux_convective": LIQUID["density"] * LIQUID["heat_capacity"] * speed * (335 - 342),
        "liquid_heat_convective_share": 4200 / 5200,
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("diameter", [10.0, 9.75, 9.5, 9.25])
def test_a_wake_that_leaves_the_box_does_not_decide_the_layers_thickness(diameter):
    """Oseen's profile, whose mean at a distance s is R/(R + s) L/2s (1 - exp(-2s/L)) of the surface's."""
    sides = {"domain.boundaries": OCTANT["domain.boundaries"] | {"x": "outflow"}}
    solver = make_solver((48, 14, 14), [((12, 0, 0), diameter)], sides)
    fields, r, radius, length = solver.state.droplets, radii(solver, (12, 0, 0)), diameter / 2, 0.5
    cosine = padded_points(solver, (12, 0, 0))[0] / r
    fields.vapour_fraction[...] = (
        0.4 * radius / r * np.exp(-np.maximum(r - radius, 0) * (1 - cosine) / length)
    )
    fields.interface_vapour_fraction[...] = 0.4
    exact = brentq(
        lambda s: radius / (radius + s) * length / (2 * s) * -np.expm1(-2 * s / length) - 0.01, 1, 99
    )
    assert Diagnostics(solver).analysis()["vapour_layer_thickness"] == pytest.approx(exact, rel=0.05)


def test_the_mean_shear_convects_heat_through_the_liquid():
    centre, shear = (20, 20, 20), 0.3
    solver = make_solver((40, 40, 40), [(centre, 30)], {"flow.shear": shear})
    x, _, z = padded_points(solver, centre)
    solver.state.droplets.liquid_temperature[...] = 340 + 0.01 * x * z
    solver.state.u[...] = 5.0
    # The mean of (S z n_x)(0.01 x z) over a sphere of radius r is 0.01 S r^3 / 15.
    expected = LIQUID["density"] * LIQUID["heat_capacity"] * 0.01 * shear * 7.5**3 / 15
    assert Diagnostics(solver).analysis()["liquid_heat_flux_convective"] == pytest.approx(expected, rel=0.03)


def test_large_analyses_are_thinned():
    found = Diagnostics(make_solver((48, 48, 48), [((24, 24, 24), 40)])).analysis()
    assert found["interface_points"].shape == (4000, 3)
    assert found["interface_points"].mean(axis=0) == pytest.approx(24, abs=0.3)
    found = Diagnostics(make_solver((600, 1, 90), [((300, 0.5, 45), 40)])).analysis()
    assert found["slice_temperature"].shape == (200, 30)
    inside = np.hypot(*np.ix_(found["slice_x"] - 300, found["slice_z"] - 45)) < 20
    assert np.array_equal(found["slice_temperature"], np.where(inside, 340, 600))
