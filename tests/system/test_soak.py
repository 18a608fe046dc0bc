"""Seeded random cases of real fluids, on small grids. `tools/test -m soak` runs all but the first few."""

import math

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI

import pyhst

CASES, STEPS, IN_EVERY_RUN = 200, 2000, 3
LIQUIDS = "Water", "n-Heptane", "n-Decane"
# The warnings that say that a case is coarse, which these are.
TRUE_WARNINGS = "layer_cells", "droplet", "domain", "flow", "gas", "liquid", "time"


def logarithmic(random, lowest, highest):
    return math.exp(random.uniform(math.log(lowest), math.log(highest)))


def fluids(random):
    """The liquid starts well below its boiling point. Gas above that point may be nearly all vapour."""
    name, pressure = str(random.choice(LIQUIDS)), logarithmic(random, 1e5, 50e5)
    boiling = PropsSI("T", "P", min(pressure, 0.5 * PropsSI("pcrit", name)), "Q", 0, name)
    temperature = logarithmic(random, 280, 1500)
    is_humid = (
        temperature > boiling + 20 and pressure < 0.5 * PropsSI("pcrit", name) and random.random() < 0.4
    )
    gas = {"fluid": "nitrogen", "temperature": temperature, "pressure": pressure}
    gas["vapour_fraction"] = float(random.choice([0.1, 0.5, 0.9, 0.99])) if is_humid else 0.0
    liquid = {"fluid": name, "temperature": random.uniform(280, 0.9 * boiling)}
    return {"gas": gas, "liquid": liquid | {"variable_properties": bool(random.random() < 0.5)}}


def still(random, speed):
    sides = dict.fromkeys("xyz", ("symmetry", random.choice(["outflow", "symmetry"])))
    return (1.6, 1.6, 1.6), sides, [{"centre": (0, 0, 0)}], {}


def held(random, speed):
    sides = {"x": ("inflow", "outflow"), "z": ("symmetry", "outflow")}
    return (4, 0, 1.6), sides, [{"centre": (1.4, 0, 0), "held": True}], {"inflow": [speed, 0, 0]}


def merging(random, speed):
    first = {"centre": (0.8, 0, 1), "velocity": [speed / 2, 0, 0]}
    second = {"centre": (2.1, 0, 1 + random.uniform(0, 0.6)), "velocity": [-speed / 2, 0, 0]}
    return (3, 0, 2.4), {}, [first, second], {}


def hitting_a_wall(random, speed):
    droplet = {"centre": (1.5, 0, 0.8), "velocity": [random.uniform(0, speed / 2), 0, -speed / 2]}
    return (3, 0, 2.4), {"z": ("wall", "outflow")}, [droplet], {}


def torn(random, speed):
    return (3, 0, 2.4), {}, [{"centre": (1.5, 0, random.uniform(0, 2.4))}], {"shear": speed}


SCENES = still, held, merging, hitting_a_wall, torn


def random_case(seed):
    """A scene's lengths are in diameters. The surface tension is lowered, to tear or to allow long steps."""
    random, scene = np.random.default_rng(seed), SCENES[seed % len(SCENES)]
    tables, diameter = fluids(random), logarithmic(random, 1e-6, 3e-3)
    gas = tables["gas"]
    state = "T", gas["temperature"], "P", gas["pressure"], "Nitrogen"
    density, viscosity = PropsSI("D", *state), PropsSI("V", *state)
    speed = min(logarithmic(random, 1, 100) * viscosity / (density * diameter), 30.0)
    size, sides, droplets, flow = scene(random, speed)
    if scene is not still or random.random() < 0.7:
        size, sides = (size[0], 0, size[2]), {axis: sides[axis] for axis in sides if axis != "y"}
    if scene is torn:
        flow["shear"] /= diameter
    if scene is torn or random.random() < 0.3:
        stress = density * speed**2 + viscosity * speed / diameter
        tables["liquid"]["surface_tension"] = diameter * stress * (0.3 if scene is torn else 5)
    for droplet in droplets:
        droplet |= {"centre": [diameter * place for place in droplet["centre"]], "diameter": diameter}
    domain = {
        "cells": [round(10 * length) or 1 for length in size],
        "size": [diameter * length for length in size],
        "boundaries": {axis: list(map(str, pair)) for axis, pair in sides.items()},
    }
    time = {"end": 1e3, "max_steps": STEPS}
    return pyhst.Case.from_dict(tables | {"domain": domain, "droplet": droplets, "flow": flow, "time": time})


@pytest.mark.parametrize(
    "seed", [pytest.param(seed, marks=[pytest.mark.soak] * (seed >= IN_EVERY_RUN)) for seed in range(CASES)]
)
def test_a_random_case_runs_within_its_bounds_and_budgets(seed):
    simulation = pyhst.Simulation(random_case(seed)).run()
    assert [text for text in simulation.warnings if not text.startswith(TRUE_WARNINGS)] == []
