"""The linear forcing's impulse and its control. The validation `forced-turbulence` has its statistics."""

import numpy as np
import pytest

import pyhst
from pyhst.cli.check import examine
from pyhst.solver import Solver
from pyhst.solver.stage import Step
from pyhst.validation.cases import bundled
from pyhst.validation.forced_turbulence import DROPLETS, gas_stresses

SMALL = {"domain.cells": [16] * 3, "gas.viscosity": 0.01}


def test_the_force_spares_the_liquid_adds_no_momentum_and_does_the_work_that_is_booked():
    solver = Solver(bundled("forced_turbulence", SMALL | DROPLETS))
    for _ in range(10):
        solver.step()
    booked, dt = solver.forcing_power(), 1e-6
    fraction, before = solver.field("liquid_fraction"), list(map(solver.field, "uvw"))
    density = solver.grid.interior(solver.state.droplets.density)
    solver.forcing.accelerate(solver.momentum.velocity, solver.droplets.material, Step(dt))
    work = 0.0
    for axis, name in enumerate("uvw"):
        impulse = (solver.field(name) - before[axis]) * (density + np.roll(density, -1, axis)) / 2
        wet = np.maximum(fraction, np.roll(fraction, -1, axis)) > 1e-8
        assert wet.any() and not impulse[wet].any() and impulse[~wet].all()
        assert abs(impulse.sum()) < 1e-9 * np.abs(impulse).sum()
        work += (impulse * before[axis]).mean()
    assert work / dt == pytest.approx(booked, rel=1e-4)


def test_a_viscous_vortex_is_held_by_its_own_rate_of_decay():
    """The planar Taylor-Green vortex has an rms of 1/2, and decays at the rate 2 nu."""
    forced = {"domain.cells": [32, 1, 32], "flow.forcing": {"kind": "linear", "rms": 0.5}}
    solver = Solver(bundled("taylor_green", forced))
    while not solver.finished:
        solver.step()
    assert solver.forcing.numbers.forcing_coefficients.diagonal() == pytest.approx([0.1, 0, 0.1], rel=0.005)
    assert solver.field("u").std() == pytest.approx(0.5, rel=1e-4)


@pytest.mark.parametrize("start", [1e-3, 10.0])
def test_another_rms_is_brought_to_the_wanted_one_within_a_turnover(start):
    changes = {"flow.initial": {"kind": "random", "rms": start}, "time.end": 0.4}
    solver = Solver(bundled("forced_turbulence", SMALL | changes))
    while not solver.finished:
        solver.step()
    assert gas_stresses(solver)["rms"] == pytest.approx(1, rel=0.01)


def test_a_seed_at_rest_is_refused(tmp_path):
    still = bundled("forced_turbulence", SMALL | {"flow.forcing": "none", "time.max_steps": 1})
    pyhst.Simulation(still, tmp_path).run()
    seeded = bundled("forced_turbulence", SMALL | {"flow.initial": {"kind": "file", "path": tmp_path}})
    with pytest.raises(pyhst.InputError, match="no eddies"):
        pyhst.Simulation(seeded).step()


def test_check_predicts_the_scales_and_the_step():
    case = bundled("forced_turbulence", {"flow.forcing.rms": 2.0})
    findings = examine(case, 1, case.warnings)
    # epsilon = 5 u'^3/l = 40, and nu = 2.5e-3.
    assert findings["turbulence"]["taylor_reynolds"] == pytest.approx(4 * (15 / 0.1) ** 0.5)
    assert findings["turbulence"]["kolmogorov_length"] == pytest.approx((2.5e-3**3 / 40) ** 0.25)
    assert "dx/eta will be about 4.7" in findings["warnings"][0]
    solver = Solver(case)
    solver.step()
    assert findings["time_step"]["dt"] == pytest.approx(solver.state.dt, rel=0.25)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"flow.shear": 1.0}, "excludes flow.shear"),
        ({"domain.boundaries.z": "wall"}, "periodic in every direction"),
        ({"domain.boundaries.x": "outflow"}, "periodic in every direction"),
        ({"flow.initial": {"kind": "uniform", "velocity": [1, 0, 0]}}, "no eddies"),
        ({"flow.initial": {"kind": "random", "rms": 0}}, "no eddies"),
        ({"flow.forcing.rms": 0}, "flow.forcing.rms: must be positive"),
        ({"flow.forcing": {"kind": "linear"}}, "flow.forcing.rms: missing"),
        ({"flow.forcing": {"rms": 1}}, "belongs to another kind"),
    ],
)
def test_what_cannot_be_forced_is_refused_with_the_cause(changes, cause):
    with pytest.raises(pyhst.InputError, match=cause):
        bundled("forced_turbulence", changes)
