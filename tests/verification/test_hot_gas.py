"""Momentum and enthalpy where density and heat capacities vary, and the steadiness of successive steps."""

import numpy as np
import pytest

import pyhst

HOT_STREAM = {
    "gas": {"fluid": "nitrogen", "temperature": 1200.0, "pressure": 10e5},
    "liquid": {"fluid": "n-heptane", "temperature": "wet-bulb"},
    "droplet": [{"centre": [2e-4, 0.0, 0.0], "diameter": 1e-4, "held": True}],
    "flow": {"inflow": [6.0, 0.0, 0.0]},
    "time": {"end": 8e-5},
    "domain": {
        "cells": [60, 1, 24],
        "size": [5e-4, 1, 2e-4],
        "boundaries": {"x": ["inflow", "outflow"], "z": "symmetry"},
    },
}
ALONG_Z = {
    "droplet.0.centre": [0.0, 0.0, 2e-4],
    "flow.inflow": [0.0, 0.0, 6.0],
    "domain": {
        "cells": [24, 1, 60],
        "size": [2e-4, 1, 5e-4],
        "boundaries": {"z": ["inflow", "outflow"], "x": "symmetry"},
    },
}


def successive_steps(changes, axis):
    """The force, the evaporation rate and the inlet's pressure over the dynamic one, in 21 steps."""
    run, rows = pyhst.Simulation(pyhst.Case.from_dict(HOT_STREAM, changes)).run(until=7e-5), []
    for _ in range(21):
        run.step()
        (droplet,) = run.diagnostics.droplet_rows()
        pressure, density = (run.field(name).take(0, axis).mean() for name in ("pressure", "density"))
        rows.append((droplet["force_" + "xyz"[axis]], droplet["evaporation_rate"], pressure / (18 * density)))
    return np.array(rows)


def test_even_and_odd_steps_agree_along_either_axis():
    along_x, along_z = successive_steps({}, 0), successive_steps(ALONG_Z, 2)
    force, _, pressure = np.abs((along_x[1::2] - (along_x[:-1:2] + along_x[2::2]) / 2).mean(axis=0))
    assert force < 0.005 * along_x[:, 0].mean()
    assert pressure < 0.01
    assert along_z[:, :2].mean(axis=0) == pytest.approx(along_x[:, :2].mean(axis=0), rel=1e-3)


def test_a_hot_periodic_box_keeps_its_momentum():
    """That of the projected velocity. The Stefan flow of the first gas cells has a little of its own."""
    changes = {
        "droplet.0.held": False,
        "droplet.0.velocity": [6.0, 0.0, 0.0],
        "flow": {},
        "domain.boundaries.x": "periodic",
    }
    run = pyhst.Simulation(pyhst.Case.from_dict(HOT_STREAM, changes))

    def momenta():
        density, fraction = run.field("density"), run.field("liquid_fraction")
        on_faces = run.solver.grid.interior(run.solver.flow.momentum.velocity[0])
        velocity = (on_faces + np.roll(on_faces, 1, axis=0)) / 2
        return np.sum(density * velocity), run.case.liquid.density * np.sum(fraction * velocity)

    start = momenta()
    run.run()
    box, liquid = np.subtract(momenta(), start)
    assert liquid < -0.02 * start[1]
    assert abs(box) < 0.005 * abs(liquid)


def test_hot_and_cold_liquid_merge_without_losing_enthalpy():
    hot = {"centre": [2.1e-4, 0.0, 1.15e-4], "velocity": [-1.0, 0, 0], "temperature": 480.0}
    cold = {"centre": [0.8e-4, 0.0, 1.0e-4], "velocity": [1.0, 0, 0]}
    case = {
        "gas": {"fluid": "nitrogen", "temperature": 350.0, "pressure": 10e5},
        "liquid": {"fluid": "n-decane", "temperature": 300.0, "variable_properties": True},
        "droplet": [droplet | {"diameter": 1e-4} for droplet in (cold, hot)],
        "physics": {"evaporation": "none"},
        "time": {"end": 1.5e-4},
        "domain": {"cells": [36, 1, 27], "size": [3e-4, 1, 2.25e-4]},
    }
    run = pyhst.Simulation(pyhst.Case.from_dict(case)).run()
    assert len(run.diagnostics.droplet_rows()) == 1
    assert abs(run.diagnostics.series_row()["heat_error"]) < 1e-3
