"""One more scalar in each phase, with no change to the solver."""

import numpy as np
import pytest
from running import small_case

from pyhst import InputError
from pyhst.solver import Solver
from pyhst.solver.interface.geometry import TRACE
from pyhst.solver.scalars.phases import Tracer

TRACERS = [Tracer("smoke", "gas", 1e-6), Tracer("dye", "liquid", 2e-7)]
LENGTH = 2.8e-4
PLANAR = {
    "domain__cells": [28, 1, 18],
    "droplet": [{"centre": [1.2e-4, 0, 1.5e-4], "diameter": 1e-4}],
    "flow__shear": 4e4,
    "liquid__surface_tension": 5e-4,
}
INERT = {"physics": {"energy": False, "evaporation": "none"}}
LONG = {"gas__viscosity": 1e-3, "gas__diffusivity": 6e-5, "flow__shear": 2e4, "time__dt": 1e-6}


def stripes(x, y, z):
    return 0.2 + 0.5 * (np.sin(6 * np.pi * x / LENGTH + z / 3e-5) > 0)


def traced(settings, source=stripes, tracers=TRACERS):
    solver = Solver(small_case(**settings), tracers=tracers)
    for tracer in tracers:
        solver.set_field(tracer.name, source)
    return solver


def advance(solver, steps):
    for _ in range(steps):
        solver.step()
    return solver


def mass(solver, tracer):
    return solver.stored_arrays()[f"{tracer.phase}_mass"].view


def contents(solver, tracers=TRACERS):
    return [np.sum(mass(solver, tracer) * solver.field(tracer.name)) for tracer in tracers]


def present(solver, tracer):
    """Its values where its phase has more than round-off of a cell."""
    return solver.field(tracer.name)[mass(solver, tracer) > 1e-6 * mass(solver, tracer).max()]


@pytest.mark.parametrize(
    ("settings", "diffusivity", "steps"),
    [(PLANAR, 0.0, 150), (PLANAR, 1e-6, 150), ({"flow__shear": 4e4}, 1e-6, 30), (PLANAR | LONG, 6e-5, 60)],
    ids=["convected", "diffused", "in space", "in long steps"],
)
def test_they_are_conserved_and_bounded_on_a_sheared_droplet(settings, diffusivity, steps):
    tracers = [Tracer("smoke", "gas", diffusivity), Tracer("dye", "liquid", diffusivity)]
    solver = traced(settings | INERT, tracers=tracers)
    before, fraction = contents(solver, tracers), solver.field("liquid_fraction")
    for _ in range(steps):
        solver.step()
        for tracer in tracers:
            assert np.abs(present(solver, tracer) - 0.45).max() < 0.25 + 1e-9, tracer.name
    assert np.abs(solver.field("liquid_fraction") - fraction).max() > 0.99
    # A cell with less than a trace of a phase takes the values of its neighbours.
    assert contents(solver, tracers) == pytest.approx(before, rel=TRACE)


@pytest.mark.parametrize("phase", ["gas", "liquid"])
@pytest.mark.parametrize("fourier", [0.05, 1.0], ids=["explicit", "long"])
def test_a_mode_along_a_sheet_decays_at_its_own_diffusivity(phase, fourier):
    spacing, dt, steps = 1e-5, 1e-6, 20
    tracers = [
        Tracer(each, each, fourier * spacing**2 / dt * (1 if each == phase else 0.3))
        for each in ("gas", "liquid")
    ]
    still = {
        "flow__initial": "rest",
        "flow__shear": 0,
        "gas__diffusivity": 1e-9,
        "liquid__surface_tension": 1e-6,
        "time__dt": dt,
    }
    solver = Solver(small_case(**PLANAR | INERT | still), tracers=tracers)
    # The sheet ends on faces, as cut cells are partly implicit and have no such exact answer.
    solver.set_field("liquid_fraction", lambda x, y, z: 1.0 * (np.abs(z / spacing - 9) < 4))
    wave = np.sin(2 * np.pi * solver.grid.coordinates()[0] / LENGTH)[:, None, None]
    for tracer in tracers:
        solver.set_field(tracer.name, 0.5 + 0.4 * wave)
    advance(solver, steps)
    assert solver.state.time == pytest.approx(steps * dt)
    # The eigenvalue of central differences, with Euler's forward or backward step.
    rate = fourier * 4 * np.sin(np.pi * spacing / LENGTH) ** 2
    decay, tolerance = ((1 - rate) ** steps, 1e-12) if fourier < 0.1 else ((1 + rate) ** -steps, 4e-3)
    inside = solver.stored_arrays()[f"{phase}_mass"].view > 0
    assert np.abs(solver.field(phase) - 0.5 - 0.4 * decay * wave)[inside].max() < tolerance


@pytest.mark.parametrize("settings", [{}, PLANAR | {"liquid__expansion": 1e-3}, PLANAR | LONG])
def test_a_uniform_one_stays_so_while_the_liquid_evaporates(settings):
    solver = traced(settings, 0.3)
    liquid = solver.totals()["liquid_mass"]
    advance(solver, 30)
    assert solver.totals()["liquid_mass"] < 0.999 * liquid
    for tracer in TRACERS:
        assert np.abs(present(solver, tracer) - 0.3).max() < 1e-10, tracer.name


# Without heat and vapour, only a tracer makes the sweeps carry the gas's mass, which differs by traces.
@pytest.mark.parametrize(
    ("settings", "tolerance"),
    [(PLANAR, 1e-10), (PLANAR | LONG, 1e-10), (PLANAR | INERT | {"time__dt": 2e-7}, 10 * TRACE)],
)
def test_they_change_no_other_field(settings, tolerance):
    plain, solver = advance(traced(settings, tracers=[]), 30), advance(traced(settings), 30)
    for name in plain.field_names:
        expected = plain.field(name)
        assert np.abs(solver.field(name) - expected).max() <= tolerance * np.abs(expected).max(), name


def test_they_go_on_from_the_stored_arrays():
    whole, resumed = advance(traced(PLANAR), 7), Solver(small_case(**PLANAR), tracers=TRACERS)
    for name, stored in whole.stored_arrays().items():
        resumed.stored_arrays()[name].view[...] = stored.view
    resumed.restore(whole.stored_scalars())
    for solver in (whole, resumed):
        advance(solver, 8)
    for name in whole.field_names:
        np.testing.assert_array_equal(resumed.field(name), whole.field(name), err_msg=name)
    assert all(np.ptp(present(resumed, tracer)) > 0.2 for tracer in TRACERS)


@pytest.mark.parametrize(
    ("tracers", "complaint"),
    [
        ([Tracer("dye", "solid")], "the phase gas or liquid"),
        ([Tracer("dye", "gas", -1.0)], "diffusivity of 0 or more"),
        ([Tracer("dye", "gas", np.nan)], "diffusivity of 0 or more"),
        ([Tracer("dye", "gas", "1e-6")], "diffusivity of 0 or more"),
        ([Tracer("", "gas")], "no name"),
        ([Tracer("dye", "gas", np.inf)], "diffusivity of 0 or more"),
        ([Tracer("dye", "gas"), Tracer("dye", "liquid")], "another field"),
        ([Tracer("temperature", "gas")], "another field"),
        ([Tracer("gas_temperature", "gas")], "another field"),
        ([Tracer("expansion", "liquid")], "another field"),
    ],
)
def test_bad_ones_are_refused(tracers, complaint):
    with pytest.raises(InputError, match=complaint):
        Solver(small_case(**PLANAR), tracers=tracers)


def test_they_need_a_liquid_and_are_fractions():
    with pytest.raises(InputError, match="needs a case with a liquid"):
        Solver(small_case(liquid=None, droplet=None), tracers=TRACERS[:1])
    with pytest.raises(InputError, match=r"smoke: .* out of range"):
        traced(PLANAR, 1.5)
