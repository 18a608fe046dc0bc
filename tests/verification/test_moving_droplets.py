"""Momentum and energy of droplets that move, and the means to launch, hold and measure them."""

import math

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from running import small_case

import pyhst
from pyhst.diagnostics import Diagnostics
from pyhst.solver import Solver
from pyhst.solver.interface.tension import SurfaceTension
from pyhst.validation.motion import inert_case
from pyhst.validation.runs import points, record

STREAM = {"x": ["inflow", "outflow"], "y": "symmetry", "z": "symmetry"}


def droplet_case(ratio, size=(3, 0, 3), resolution=12, ohnesorge=0.02, **changes):
    """sigma/(rho_l d) is 1, so speeds and times are in capillary units."""
    tables = {
        "gas.viscosity": ohnesorge * math.sqrt(ratio),
        "liquid": {"density": ratio, "viscosity": ohnesorge * ratio, "surface_tension": ratio},
        "droplet.0.centre": [1.43, size[1] / 2, 1.52],
        "time.end": 1.0,
    }
    return inert_case(
        resolution, size, tables | {key.replace("__", "."): value for key, value in changes.items()}
    )


def history(solver, samples=20):
    diagnostics = Diagnostics(solver)
    return record(solver, lambda _: diagnostics.series_row(), samples)


@settings(max_examples=14, deadline=None, derandomize=True, database=None)
@given(
    ratio=st.floats(math.log(2), math.log(1000)).map(math.exp),
    ohnesorge=st.floats(math.log(0.002), 0).map(math.exp),
    rms=st.floats(0, 0.5),
    planar=st.booleans(),
    seed=st.integers(0, 99),
)
@example(ratio=1000.0, ohnesorge=0.002, rms=0.0, planar=False, seed=0)
@example(ratio=1000.0, ohnesorge=0.002, rms=0.5, planar=False, seed=1)
@example(ratio=1000.0, ohnesorge=0.002, rms=0.5, planar=True, seed=1)
@example(ratio=2.0, ohnesorge=0.002, rms=0.1, planar=False, seed=2)
def test_without_forcing_kinetic_plus_surface_energy_does_not_grow(ratio, ohnesorge, rms, planar, seed):
    flow = {"initial": {"kind": "random", "rms": rms, "seed": seed}}
    size, steps = ((3, 0, 3), 250) if planar else ((2, 2, 2), 120)
    case = droplet_case(ratio, size, 12, ohnesorge, flow=flow, time={"end": 1e3, "max_steps": steps})
    run = history(Solver(case), samples=10**7)
    surface = case.liquid.surface_tension * run["interface_area"]
    energy = run["kinetic_energy"] * (run["liquid_mass"] + run["gas_mass"]) + surface
    # The area of a sphere of this size is measured to about 0.2 %.
    assert np.max(energy - np.minimum.accumulate(energy)) < 2e-3 * surface[0]


@pytest.mark.parametrize("ratio", [0.01, 13.0, 830.0])
def test_droplets_that_collide_keep_the_momentum_of_the_box(ratio):
    pair = [
        {"centre": [0.8, 0, 1.4], "diameter": 1.0, "velocity": [1.5, 0, 0.2]},
        {"centre": [2.1, 0, 1.7], "diameter": 0.8, "velocity": [0, 0, 0]},
    ]
    run = history(
        Solver(
            droplet_case(
                ratio, droplet=pair, time__end=0.4, liquid__viscosity=0.02 * ratio, gas__viscosity=0.01
            )
        )
    )
    assert run["droplet_count"][0] == 2
    for name in ("momentum_x", "momentum_z"):
        assert np.ptp(run[name]) < 2e-3 * run["momentum_x"][0]


@pytest.mark.parametrize("depth", [0, 3])
def test_a_water_droplet_keeps_the_momentum_that_set_field_gives_it(depth):
    solver = Solver(droplet_case(830.0, (3, depth, 3)))
    fraction = solver.field("liquid_fraction")
    solver.set_field("u", np.where(fraction + np.roll(fraction, -1, axis=0) > 0, 2.0, 0.0))
    diagnostics = Diagnostics(solver)
    before = diagnostics.series_row()["momentum_x"]
    solver.step()
    assert diagnostics.series_row()["momentum_x"] == pytest.approx(before, rel=1e-4)
    assert diagnostics.droplet_rows()[0]["u"] == pytest.approx(2, rel=0.01)
    assert solver.state.divergence_error * solver.grid.spacing < 1e-13 * solver.state.largest_speed


def test_the_pressure_in_a_still_pool_is_hydrostatic_after_one_step():
    sides = {"z": "wall"}
    solver = Solver(droplet_case(1000.0, domain__boundaries=sides, flow={"gravity": [0, 0, -2.0]}))
    solver.set_field("liquid_fraction", lambda x, y, z: np.clip((1.3 - z) * 12 + 0.5, 0, 1))
    solver.step()
    assert np.diff(solver.field("pressure")[5, 0, :12]) == pytest.approx(-2000 / 12, rel=1e-3)
    assert solver.state.largest_speed < 1e-2 * 2 * solver.state.dt


def test_each_of_two_droplets_has_its_own_laplace_pressure():
    pair = [{"centre": [0.8, 0, 1.4], "diameter": 1.0}, {"centre": [2.2, 0, 1.7], "diameter": 0.6}]
    solver = Solver(droplet_case(100.0, resolution=20, droplet=pair, time__end=0.02))
    history(solver)
    pressure = solver.field("pressure")[:, 0]
    assert pressure[[16, 44], [28, 34]] - pressure[0, 0] == pytest.approx([200, 100 / 0.3], rel=5e-3)


def test_a_cold_droplet_in_shear_neither_cools_nor_depends_on_the_step():
    tables = {
        "gas": {"fluid": "nitrogen", "temperature": 700.0, "pressure": 20e5},
        "liquid": {"fluid": "n-heptane", "temperature": 300.0},
        "droplet": [{"centre": [1e-4, 0.0, 1e-4], "diameter": 5e-5}],
        "flow": {"shear": 2e4, "initial": {"kind": "random", "rms": 2.0, "seed": 1}},
        "domain": {"cells": [48, 1, 48], "size": [2e-4, 1.0, 2e-4]},
        "time": {"end": 1.8e-4},
    }
    ends = []
    for cfl in (0.35, 0.1):
        simulation = pyhst.Simulation(pyhst.Case.from_dict(tables, {"time.cfl": cfl}))
        coldest = []
        simulation.run(
            pyhst.Callback(lambda each, found=coldest: found.append(each.field("temperature").min()), steps=5)
        )
        assert min(coldest) > 299
        ends.append(simulation.diagnostics.series_row())
        assert ends[-1]["kinetic_energy_error"] < 0.1
    assert ends[0]["kinetic_energy"] == pytest.approx(ends[1]["kinetic_energy"], rel=0.1)


@pytest.mark.parametrize(("axis", "sense"), [(0, 1), (2, -1), (1, 1)])
def test_an_inflow_side_feeds_a_uniform_stream(axis, sense):
    velocity = np.where(np.arange(3) == axis, sense * 0.5, 0.1)
    sides = {"xyz"[axis]: ["inflow", "outflow"][::sense]}
    flow = {"inflow": velocity.tolist(), "initial": "rest"}
    case = small_case(liquid=None, droplet=None, domain__boundaries=sides, flow=flow, time={"end": 2.5e-3})
    solver = Solver(case)
    history(solver, 1)
    for name, expected in zip("uvw", velocity, strict=True):
        assert solver.field(name) == pytest.approx(expected, rel=0.02)


def test_droplets_start_with_their_own_velocity_and_temperature():
    own = {"droplet__0__velocity": [0.4, -0.1, 0.2], "droplet__1__temperature": 400.0}
    first, second = Diagnostics(Solver(small_case(flow={}, **own))).droplet_rows()
    assert [first[name] for name in "uvw"] == pytest.approx([0.4, -0.1, 0.2], abs=1e-3)
    assert (first["mean_temperature"], second["mean_temperature"]) == pytest.approx((432, 400))
    assert np.isnan(first["force_x"])


def test_a_held_droplet_in_a_periodic_stream_takes_the_momentum_that_the_gas_loses():
    flow = {"initial": {"kind": "uniform", "velocity": [1.0, 0, 0.3]}}
    solver = Solver(droplet_case(50.0, flow=flow, droplet__0__held=True, time__end=2.0))
    diagnostics = Diagnostics(solver)
    run = record(solver, lambda _: diagnostics.series_row() | diagnostics.droplet_rows()[0], samples=10**7)
    assert np.hypot(run["x"] - 1.43, run["z"] - 1.52).max() < 0.01
    for axis, component in zip("xz", "uw", strict=True):
        of_gas = run[f"momentum_{axis}"] - run["liquid_mass"] * run[component]
        impulse = np.sum(run[f"force_{axis}"][1:] * np.diff(run["time"]))
        assert impulse == pytest.approx(of_gas[0] - of_gas[-1], rel=0.01)


def test_a_held_droplet_in_still_gas_feels_its_buoyancy():
    changes = {
        "flow": {"gravity": [0, 0, -0.1]},
        "domain__boundaries": {"z": "wall"},
        "droplet__0__held": True,
    }
    solver = Solver(droplet_case(5.0, time__end=3.0, ohnesorge=0.1, **changes))
    history(solver, 1)
    assert Diagnostics(solver).droplet_rows()[0]["force_z"] == pytest.approx(0.1 * math.pi / 4, rel=0.03)


def test_a_held_droplet_that_another_joins_is_not_flung():
    pair = [
        {"centre": [1.0, 0, 1.5], "diameter": 1.0, "held": True},
        {"centre": [2.2, 0, 1.5], "diameter": 1.0, "velocity": [-0.3, 0, 0]},
    ]
    run = history(Solver(droplet_case(1000.0, (4, 0, 3), droplet=pair)))
    assert list(run["droplet_count"][[0, -1]]) == [2, 1]
    assert (run["kinetic_energy"] * run["liquid_mass"]).max() < 0.3 * 1000 * run["interface_area"][0]


def test_a_droplet_is_held_one_cell_above_a_wall():
    droplet = [{"centre": [1.5, 0, 0.5 + 1 / 12], "diameter": 1.0, "held": True}]
    solver = Solver(
        droplet_case(100.0, droplet=droplet, domain__boundaries={"z": "wall"}, flow={"gravity": [0, 0, -0.3]})
    )
    history(solver, 1)
    assert Diagnostics(solver).droplet_rows()[0]["z"] == pytest.approx(0.5 + 1 / 12, abs=0.01)


def test_liquid_at_an_inflow_side_stops_the_run():
    stream = {
        "domain__boundaries": STREAM,
        "flow": {"inflow": [0.1, 0, 0]},
        "droplet__0__velocity": [-3.0, 0, 0],
    }
    with pytest.raises(pyhst.SolutionError, match="reached the inflow side of x"):
        history(Solver(droplet_case(1000.0, **stream)))


def test_the_energy_budget_has_the_work_of_an_inflow_side_that_drags_the_gas_along():
    tables = {
        "domain": {"cells": [4, 1, 32], "size": [0.125, 0, 1], "boundaries": {"z": ["inflow", "outflow"]}},
        "flow": {"inflow": [1, 0, 0.1], "initial": "rest"},
        "gas": {"density": 1.0, "viscosity": 0.1},
        "time": {"end": 1.0},
    }
    row = pyhst.Simulation(pyhst.Case.from_dict(tables)).run().diagnostics.series_row()
    assert abs(row["kinetic_energy_error"]) < 0.03


def test_a_run_with_a_held_droplet_resumes_bit_for_bit(tmp_path):
    case = droplet_case(
        50.0, (3, 0, 3), domain__boundaries=STREAM, flow={"inflow": [1.0, 0, 0]}, droplet__0__held=True
    )
    whole = pyhst.Simulation(case).run(steps=9)
    pyhst.Simulation(case, tmp_path / "run").run(steps=4)
    parts = pyhst.Simulation.resume(tmp_path / "run").run(steps=5)
    assert parts.diagnostics.droplet_rows() == whole.diagnostics.droplet_rows()
    assert parts.diagnostics.series_row() == whole.diagnostics.series_row()


@pytest.mark.parametrize("flow", [{"shear": 0.5}, {"gravity": [0.3, 0, 0]}, {}])
def test_the_energy_budget_closes_within_its_largest_term(flow):
    start = {"initial": {"kind": "random", "rms": 0.3, "seed": 4}}
    simulation = pyhst.Simulation(droplet_case(20.0, resolution=20, flow=flow | start)).run()
    assert abs(simulation.diagnostics.series_row()["kinetic_energy_error"]) < 0.02
    assert not [warning for warning in simulation.warnings if "energy" in warning]


def test_energy_from_nowhere_is_reported(monkeypatch):
    def stir(self, velocity, *_):
        x, _, _ = points(self.grid, 2)
        self.grid.interior(velocity[2])[...] += 0.01 * np.sin(2 * np.pi * x / 3)

    monkeypatch.setattr(SurfaceTension, "accelerate", stir)
    simulation = pyhst.Simulation(droplet_case(20.0, resolution=20)).run(steps=100)
    assert simulation.diagnostics.series_row()["kinetic_energy_error"] > 0.1
    assert [warning for warning in simulation.warnings if "energy" in warning]


def test_a_field_that_the_user_sets_is_no_error_of_the_energy():
    simulation = pyhst.Simulation(droplet_case(20.0)).run(steps=15)
    simulation.set_field("u", 3.0)
    assert abs(simulation.run(steps=15).diagnostics.series_row()["kinetic_energy_error"]) < 0.01
