"""NaN in stale ghost cells and scratch changes no result, and exposes a missing fill."""

import numpy as np
import pytest
from running import small_case
from test_solver_on_ranks import CASES, SMALL

from pyhst.errors import SolutionError
from pyhst.grid import Halos
from pyhst.solver import Solver
from pyhst.solver.interface.shear_boundary import ShearBoundary
from pyhst.solver.scalars.transport import Transport

SETTINGS = {name: CASES[name] for name in SMALL} | {
    "gas alone": {"liquid": None, "droplet": None},
    "forced": {"flow": {"forcing": {"kind": "linear", "rms": 0.3}}, "physics": {"pressure": "constant"}},
    "points": {"points": {}, "droplets": {"count": 40, "diameter": 1.2e-5}, "droplet": None},
    "no scalars": {"physics": {"energy": False, "evaporation": "none"}},
    "planar": {"domain__cells": [28, 1, 18], "droplet": [{"centre": [2e-5, 0, 1.6e-4], "diameter": 8e-5}]},
}


def prepared(name, poisoned):
    solver = Solver(small_case(**SETTINGS[name]))
    solver.workspace.poison.acts = poisoned
    return solver


def evolve(solver, steps):
    for _ in range(steps):
        solver.step()
    return {name: solver.field(name) for name in solver.field_names} | solver.totals()


@pytest.mark.parametrize("name", SETTINGS)
def test_it_changes_no_result(name):
    np.testing.assert_equal(evolve(prepared(name, True), 6), evolve(prepared(name, False), 6))


@pytest.mark.parametrize(
    ("name", "owner", "fill"),
    [
        ("gas alone", Halos, "fill_velocity"),
        ("sheared", Halos, "fill_keeping_divergence"),
        ("sheared", Transport, "fill_ghosts"),
        ("sheared", ShearBoundary, "fill_fraction"),
    ],
)
def test_a_missing_fill_fails_at_once(name, owner, fill, monkeypatch):
    plain, poisoned = prepared(name, False), prepared(name, True)
    monkeypatch.setattr(owner, fill, lambda *_, **__: None)
    # Without the poison, the mistake would go unnoticed.
    assert all(np.isfinite(values).all() for values in evolve(plain, 2).values())
    with pytest.raises(SolutionError):
        evolve(poisoned, 2)
