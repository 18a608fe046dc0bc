"""Outflow sides make no energy and let droplets leave, and a periodic box can be held up."""

import numpy as np
import pytest

from pyhst import Case, Simulation

WATER = {
    "gas": {"density": 1.2, "viscosity": 1.8e-5},
    "liquid": {"density": 998.0, "viscosity": 1e-3, "surface_tension": 0.072},
    "physics": {"energy": False, "evaporation": "none"},
}
HEPTANE = {
    "gas": {"fluid": "nitrogen", "temperature": 700.0, "pressure": 20e5},
    "liquid": {"fluid": "n-heptane", "temperature": "wet-bulb"},
}


def follow(case, samples=20):
    """The simulation, and for each sample its row of the series with that of the first droplet."""
    simulation, rows = Simulation(Case.from_dict(case)), []
    for sample in range(1, samples + 1):
        diagnostics = simulation.run(until=case["time"]["end"] * sample / samples).diagnostics
        droplet = {
            f"droplet_{name}": value for row in diagnostics.droplet_rows()[:1] for name, value in row.items()
        }
        rows.append(diagnostics.series_row() | droplet)
    return simulation, {name: np.array([row.get(name, np.nan) for row in rows]) for name in rows[0]}


@pytest.mark.parametrize(("cells", "error"), [([64, 1, 64], 0.02), ([32, 32, 32], 0.05)])
def test_eddies_decay_in_an_open_box(cells, error):
    _, run = follow(
        {
            "domain": {"cells": cells, "size": [1, 1, 1], "boundaries": dict.fromkeys("xyz", "outflow")},
            "gas": {"density": 1.0, "viscosity": 1e-4},
            "flow": {"initial": {"kind": "random", "rms": 1.0, "seed": 2}},
            "time": {"end": 3.0},
        }
    )
    assert (np.diff(run["kinetic_energy"]) < 0).all()
    assert run["kinetic_energy"][-1] < 0.2
    assert np.abs(run["kinetic_energy_error"]).max() < error


@pytest.mark.parametrize(
    ("fluids", "diameter", "velocity", "depth"),
    [
        (WATER, 1e-3, [0.1, 0, 0], 1),
        (WATER, 1e-3, [-0.2, 0, 0.15], 1),
        (WATER, 1e-3, [0.1, -0.3, 0.2], 24),
        (HEPTANE, 5e-5, [0.3, 0, 0], 1),
        (HEPTANE, 1e-4, [-0.3, 0, -0.3], 1),
    ],
)
def test_a_droplet_leaves_at_its_speed_and_stays_away(fluids, diameter, velocity, depth):
    simulation, run = follow(
        fluids
        | {
            "domain": {
                "cells": [24, depth, 24],
                "size": [2 * diameter] * 3,
                "boundaries": dict.fromkeys("xyz", "outflow"),
            },
            "droplet": [{"centre": [diameter, diameter * (depth > 1), diameter], "diameter": diameter}],
            "flow": {"initial": {"kind": "uniform", "velocity": velocity}},
            "time": {"end": 2 * diameter / np.abs(velocity).max()},
        }
    )
    # Its rear reaches a side after three quarters of the time.
    assert (run["d2"][-4:] == 0).all()
    leaving = run["liquid_volume"] > 0.25 * run["liquid_volume"][0]
    assert run["liquid_volume"][leaving][-1] < 0.5 * run["liquid_volume"][0]
    found = np.array([run[f"droplet_{name}"][leaving] for name in "uvw"]).T
    assert np.abs(found - velocity).max() < 0.05 * np.linalg.norm(velocity)
    assert not simulation.warnings
    if fluids is HEPTANE:
        assert np.abs(run["vapour_error"]).max() < 1e-6
        assert np.abs(run["heat_error"]).max() < 0.01


def test_a_uniform_flow_with_a_bubble_passes_through():
    case = WATER | {
        "domain": {"cells": [36, 1, 24], "size": [3e-3, 0, 2e-3], "boundaries": {"x": "outflow"}},
        "gas": {"density": 998.0, "viscosity": 1e-3},
        "liquid": {"density": 100.0, "viscosity": 1e-3, "surface_tension": 1e-3},
        "droplet": [{"centre": [1.2e-3, 0, 1e-3], "diameter": 1e-3}],
        "flow": {"initial": {"kind": "uniform", "velocity": [0.3, 0, 0]}},
        "time": {"end": 2e-3},
    }
    assert follow(case, samples=1)[0].field("u").mean() == pytest.approx(0.3, rel=1e-4)


def settling(viscosity, **flow):
    return {
        "domain": {"cells": [48, 1, 48], "size": [4, 0, 4]},
        "gas": {"density": 1.0, "viscosity": viscosity},
        "liquid": {"density": 100.0, "viscosity": 20 * viscosity, "surface_tension": 50.0},
        "physics": WATER["physics"],
        "droplet": [{"centre": [2, 0, 2], "diameter": 1.0}],
        "flow": {"gravity": [0, 0, -1.0]} | flow,
        "time": {"end": 3.0},
    }


@pytest.mark.parametrize("viscosity", [0.05, 10.0])
def test_a_droplet_settles_through_a_balanced_box_without_momentum(viscosity):
    _, run = follow(settling(viscosity, balance_gravity=True))
    liquid = np.abs(run["liquid_mass"] * run["droplet_w"]).max()
    assert run["droplet_w"][-1] < -0.05
    # What is left is the pressure's tolerance. Unbalanced, the box would gain 280.
    assert np.abs([run["momentum_x"], run["momentum_z"]]).max() < min(0.01 * liquid, 0.1)


def test_a_viscous_droplet_settles_as_a_lattice_of_cylinders_does():
    """Sangani and Acrivos (1982) give the force on rigid ones, over mu and the mean velocity past them."""
    case, share = settling(10.0, balance_gravity=True) | {"time": {"end": 1.0}}, np.pi / 4 / 16
    case["liquid"]["viscosity"] = 2000.0
    simulation, run = follow(case, samples=2)
    drag = 4 * np.pi / (-np.log(share) / 2 - 0.738 + share - 0.887 * share**2)
    slip = simulation.field("w").mean() - run["droplet_w"][-1]
    # That force includes the mean pressure gradient's, and so is the weight less the gas's buoyancy.
    assert drag * 10 * slip == pytest.approx(99 * np.pi / 4, rel=0.02)
