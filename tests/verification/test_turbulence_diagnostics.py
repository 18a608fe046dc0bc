"""Turbulence measures on a Kelvin mode, and the energy budget against the energy that steps really lose."""

import math

import numpy as np
import pytest
from measured_cases import GAS, LIQUID, make_solver, padded_points

from pyhst.diagnostics import Diagnostics

VISCOSITY = GAS["viscosity"] / GAS["density"]
RANDOM = {"flow.initial": {"kind": "random", "rms": 0.3, "seed": 2}}


def test_a_kelvin_mode_has_its_exact_statistics():
    kx, kz, amplitude, shear = 2.0, 1.0, 0.3, 1.7
    mode = {"kind": "kelvin", "wavenumber": [kx, kz], "amplitude": amplitude}
    solver = make_solver((128, 1, 128), None, {"flow.initial": mode, "flow.shear": shear}, 2 * math.pi / 128)
    found = Diagnostics(solver).analysis()

    direction = np.array([-kz / kx, 0, 1])
    stress = amplitude**2 / 2 * np.outer(direction, direction)
    q2 = np.trace(stress)
    dissipation = VISCOSITY * (kx**2 + kz**2) * q2
    expected = {
        "reynolds_stress": stress,
        "anisotropy": stress / q2 - np.eye(3) / 3,
        "kinetic_energy": q2 / 2,
        "production": -shear * stress[0, 2],
        "dissipation": dissipation,
        "gas_dissipation": dissipation,
        "taylor_reynolds": q2 / 3 * math.sqrt(15 / (VISCOSITY * dissipation)),
        "kolmogorov_length": (VISCOSITY**3 / dissipation) ** 0.25,
        "shear_parameter": shear * q2 / dissipation,
    }
    for name, value in expected.items():
        # Second-order differences and averages are out by (k h)^2 / 8 = 0.15 %.
        assert found[name] == pytest.approx(value, rel=2e-3), name
    assert found["wavenumber_x"] == pytest.approx(np.arange(65))
    assert found["spectrum_x"][:, 2] == pytest.approx(np.diag(stress), rel=2e-3)
    assert np.delete(found["spectrum_x"], 2, axis=1).max() < 1e-20
    assert "spectrum_y" not in found
    x, z = np.ix_(found["slice_x"], found["slice_z"] + math.pi / 128)
    assert found["slice_w"] == pytest.approx(amplitude * np.cos(kx * x + kz * (z - math.pi)), abs=1e-12)


@pytest.mark.parametrize("cells", [(12, 10, 8), (9, 7, 8)])
def test_spectra_and_stresses_of_noise(cells):
    solver = make_solver(cells, spacing=0.3)
    u, v, w = velocity = np.random.default_rng(1).standard_normal((3, *cells))
    for name, component in zip("uvw", velocity, strict=True):
        solver.set_field(name, component)
    found = Diagnostics(solver).analysis()
    for axis, name in enumerate("xy"):
        step = found[f"wavenumber_{name}"][1]
        assert step == pytest.approx(2 * math.pi / (0.3 * cells[axis]))
        assert found[f"spectrum_{name}"].sum(axis=1) * step == pytest.approx(
            (velocity**2).mean(axis=(1, 2, 3))
        )
        assert found[f"spectrum_{name}"][1, 0] * step == pytest.approx((v.mean(axis=axis) ** 2).mean())
    assert found["plane_mean_stress"][1] == pytest.approx((v.mean(axis=(0, 1)) ** 2).mean())
    centred = [(component + np.roll(component, 1, axis)) / 2 for axis, component in enumerate((u, v, w))]
    for a, b in ((0, 1), (0, 2), (1, 2)):
        assert found["reynolds_stress"][a, b] == pytest.approx((centred[a] * centred[b]).mean())


def test_quick_dissipates_a_carried_wave_as_its_modified_equation_says():
    solver = make_solver((16, 4, 4), spacing=0.5)
    wavenumber = 2 * math.pi / 4
    solver.set_field("u", -0.8)
    solver.set_field("w", lambda x, y, z: 0.1 * np.sin(wavenumber * x))
    found = Diagnostics(solver).analysis()
    # The upwind term acts as |U| h^3 / 16 times the fourth difference.
    numerical = 0.8 * 0.5**3 / 16 * (2 * math.sin(wavenumber * 0.25) / 0.5) ** 4 * 0.1**2 / 2
    assert found["numerical_dissipation"] == pytest.approx(numerical)
    assert found["numerical_share"] == pytest.approx(numerical / (numerical + found["dissipation"]))


SAME_DENSITY = {
    "gas.model": "CP",
    "gas.film_rule": False,
    "liquid.density": GAS["density"],
    "liquid.surface_tension": 0.0,
    "physics.energy": False,
    "physics.evaporation": "none",
}


@pytest.mark.parametrize("convection", ["central", "quick"])
@pytest.mark.parametrize(
    ("cells", "droplets", "overrides"),
    [
        ((24, 12, 16), None, {"flow.shear": 0.2}),
        ((32, 1, 24), None, {"flow.shear": -0.2}),
        ((16, 16, 16), None, {"flow.forcing": {"amplitude": 0.3}, "flow.gravity": [0.01, 0.0, 0.0]}),
        (
            (16, 12, 14),
            None,
            {"domain.boundaries": {"x": "wall", "y": "symmetry", "z": ["wall", "symmetry"]}},
        ),
        ((24, 20, 20), [((12, 10, 10), 11)], SAME_DENSITY),
    ],
)
def test_the_energy_budget_closes(cells, droplets, overrides, convection):
    dt = 1e-3
    solver = make_solver(cells, droplets, RANDOM | overrides | {"flow.convection": convection, "time.dt": dt})
    diagnostics, rows = Diagnostics(solver), []
    for _ in range(4):
        solver.step()
        rows.append(diagnostics.series_row())
    before, row, after = rows[1:]
    change = (after["kinetic_energy"] - before["kinetic_energy"]) / (2 * dt)
    budget = row["production"] + row["forcing_power"] - row["dissipation"] - row["numerical_dissipation"]
    assert change == pytest.approx(budget, abs=1e-4 * row["dissipation"])
    assert (row["numerical_dissipation"] > 0.02 * row["dissipation"]) == (convection == "quick")


def test_droplets_that_are_inserted_leave_the_scales_of_the_gas_as_they_are():
    """They have the gas's viscosity, so that only their mass is new: a fifth of the box's."""
    flow = {"flow.initial": {"kind": "random", "rms": 0.3, "seed": 2}, "liquid.viscosity": GAS["viscosity"]}
    droplets = [((6, 6, 6), 7), ((18, 15, 17), 7)]
    before = Diagnostics(make_solver((24, 24, 24), droplets, flow | {"physics.release_time": 1.0})).analysis()
    after = Diagnostics(make_solver((24, 24, 24), droplets, flow)).analysis()
    assert after["dissipation"] < 0.85 * before["dissipation"]
    for name in ("taylor_reynolds", "kolmogorov_length", "gas_kinetic_energy"):
        assert after[name] == pytest.approx(before[name], rel=0.02), name


def test_the_gas_has_none_of_the_liquids_energy():
    solver = make_solver((24, 24, 24), [((12, 12, 12), 14)])
    inside = sum(axis**2 for axis in padded_points(solver, (12, 12, 12), 0)) < 5**2
    solver.state.u[...] = np.where(inside, 3.0, 0.5)
    row = Diagnostics(solver).series_row()
    assert row["gas_kinetic_energy"] == pytest.approx(0.5**2 / 2)
    assert row["kinetic_energy"] > 1


def test_means_are_weighted_by_mass():
    solver = make_solver((24, 24, 24), [((12, 12, 12), 14)], spacing=0.5)
    # Simple shear in the whole block, ghost cells included.
    solver.state.u[...] = 0.4 * 0.5 * (np.arange(30) - 14.5)
    row = Diagnostics(solver).series_row()
    volume, radius, side = math.pi / 6 * 7**3, 3.5, 12
    gas_volume, excess = side**3 - volume, LIQUID["density"] - GAS["density"]
    mass = GAS["density"] * gas_volume + LIQUID["density"] * volume
    fraction = solver.field("liquid_fraction")
    on_edges = sum(np.roll(fraction, shift, (0, 2)) for shift in np.ndindex(2, 2)) / 4
    viscous = 0.5**3 * np.sum(1 / (on_edges / LIQUID["viscosity"] + (1 - on_edges) / GAS["viscosity"]))
    inertia = GAS["density"] * side**5 / 12 + excess * volume * radius**2 / 5
    assert row["dissipation"] == pytest.approx(0.4**2 * viscous / mass)
    assert row["kinetic_energy"] == pytest.approx(0.4**2 * inertia / (2 * mass), rel=0.01)
    # The gas's side of the interface has some of the liquid's viscosity.
    assert 1 < row["gas_dissipation"] / (0.4**2 * VISCOSITY) < 1.1
