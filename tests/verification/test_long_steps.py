"""Steps beyond the explicit limits of diffusion and stress give what explicit ones give."""

import numpy as np
import pytest
from running import small_case

from pyhst import Case, Simulation
from pyhst.solver import Solver, estimate_memory, estimate_time_step, long_steps
from pyhst.solver.estimates import estimate_course
from pyhst.validation.cases import bundled


def slow_droplet(changes):
    """Planar, at a Reynolds number near 1."""
    box = {
        "domain": {"cells": [36, 1, 30], "size": [1.5e-5, 0, 1.25e-5]},
        "droplet": [{"centre": [6e-6, 0, 1e-5], "diameter": 5e-6, "velocity": [0.2, 0, 0.15]}],
        "liquid.surface_tension": 1e-5,
        "time.end": 2e-5,
    }
    return bundled("small_heptane", box | changes)


def outcome(case):
    simulation = Simulation(case).run()
    row, droplet = simulation.diagnostics.series_row(), simulation.diagnostics.droplet_rows()[0]
    assert abs(row["vapour_error"]) < 1e-8
    assert abs(row["heat_error"]) < 1e-3
    moved = np.hypot(droplet["x"] - 6e-6, (droplet["z"] - 1e-5) % 1.25e-5)
    changes = 1 - row["d2"], row["liquid_temperature"] - 363, row["thermodynamic_pressure"] - 29e5, moved
    return simulation.steps, changes


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"flow.shear": 2e4},
        {"gas.vapour_fraction": 0.4},
        {"liquid.density": 17000.0, "liquid.viscosity": 2e-3},
    ],
)
def test_a_moving_droplet_does_what_it_does_in_explicit_steps(changes, monkeypatch):
    steps, found = outcome(slow_droplet(changes))
    monkeypatch.setattr(long_steps, "AGE", 0.0)
    explicit_steps, expected = outcome(slow_droplet(changes))
    assert steps < explicit_steps / 4
    assert found == pytest.approx(expected, rel=0.01)


def test_a_fixed_step_may_pass_the_limits():
    case = slow_droplet({})
    dt = 1e-7
    assert dt > 8 * min(estimate_time_step(case).values())
    steps, found = outcome(slow_droplet({"time.dt": dt}))
    assert steps == 200
    assert found == pytest.approx(outcome(case)[1], rel=0.01)


def test_the_stress_is_second_order_in_long_steps():
    errors = []
    for dt in (0.04, 0.02):
        solver = Solver(bundled("poiseuille", {"domain.cells": [8, 1, 32], "time": {"end": 0.16, "dt": dt}}))
        exact = Solver(bundled("poiseuille", {"domain.cells": [8, 1, 32], "time": {"end": 0.16, "dt": 1e-4}}))
        for each in (solver, exact):
            while not each.finished:
                each.step()
        errors.append(np.abs(solver.field("u") - exact.field("u")).max())
    assert np.log2(errors[0] / errors[1]) > 1.9


def test_a_creeping_flow_does_not_depend_on_its_reynolds_number():
    def stretching(density, **changes):
        case = {
            "domain": {"cells": [24, 1, 24], "size": [2, 0, 2]},
            "gas": {"density": density, "viscosity": 10.0},
            "liquid": {"density": density, "viscosity": 100.0, "surface_tension": 1e-3},
            "physics": {"energy": False, "evaporation": "none"},
            "droplet": [{"centre": [1, 0, 1], "diameter": 1.0}],
            "flow": {"shear": 1.0},
            "time": {"end": 1.0} | changes,
        }
        simulation = Simulation(Case.from_dict(case)).run()
        x, _, z = np.ix_(*simulation.solver.grid.coordinates())
        return abs((simulation.field("liquid_fraction") * (x - 1 + 1j * (z - 1)) ** 2).sum())

    assert stretching(0.01) == pytest.approx(stretching(1.0, dt=1e-3), rel=0.02)


@pytest.mark.parametrize("depth", [1, 12])
def test_suction_through_the_corner_of_an_open_box_is_stable(depth):
    box = {"domain.cells": [12, depth, 12], "domain.size": [5e-6] * 3, "time.dt": 1e-7, "time.end": 3e-6}
    case = bundled("small_heptane", box | {"gas.vapour_fraction": 0.76, "liquid.temperature": 300.0})
    simulation = Simulation(case).run()
    assert simulation.field("vapour_fraction").max() < 0.76 + 1e-4
    assert all(simulation.field(name).max() < 0.1 * -simulation.field("u").min() for name in "uw")


def test_a_run_resumes_exactly_within_long_steps(tmp_path):
    case = slow_droplet({"domain.boundaries": {"x": "outflow"}, "droplet.0.centre": [2.8e-6, 0, 1e-5]})
    whole = Simulation(case).run(steps=180)
    Simulation(case, tmp_path).run(steps=170)
    resumed = Simulation.resume(tmp_path).run(steps=10)
    assert resumed.solver.state.stress_in_stages
    for name in whole.solver.field_names:
        np.testing.assert_array_equal(resumed.field(name), whole.field(name))


def test_turbulence_takes_no_long_steps():
    case = small_case(time__max_steps=150)
    assert not estimate_course(case).has_long_steps
    simulation = Simulation(case).run()
    assert simulation.solver.state.dt <= simulation.solver.state.longest_dt


def test_long_steps_keep_within_the_memory_allowed():
    memory = estimate_memory(slow_droplet({}))
    tight = slow_droplet({"parallel.max_memory": int(memory) - 1000})
    assert estimate_memory(tight) < memory - 1000
    assert not Simulation(tight).run(steps=200).solver.state.stress_in_stages
