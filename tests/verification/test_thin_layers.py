"""Two half-spaces in contact, whose layers the grid does not resolve, against the exact solution."""

import math

import numpy as np
import pytest

from pyhst.solver import Solver, fraction_from_distance
from pyhst.validation.cases import bundled


@pytest.mark.parametrize("speed", [0.0, 1.0])
@pytest.mark.parametrize("half_width", [8.0, 8.3, 8.5, 8.9])
def test_a_film_takes_the_heat_of_two_half_spaces(half_width, speed):
    changes = {
        "domain": {"cells": [4, 1, 40], "size": [4, 0, 40]},
        "droplet": [],
        "flow.initial": {"kind": "uniform", "velocity": [0, 0, speed]},
        "gas.model": "CP",
        "gas.film_rule": False,
        "gas.pressure": 1e-6,
        "liquid.surface_tension": 0.1,
        "physics.evaporation": "none",
        "time": {"end": 40.0, "dt": 0.25},
    }
    solver = Solver(bundled("blown_droplet", changes))
    depths = half_width - np.abs(solver.grid.coordinates()[2] - 20)
    solver.set_field("liquid_fraction", fraction_from_distance(np.tile(depths, (4, 1, 1))))
    while not solver.finished:
        solver.step()

    # The gas's layer is 0.85 cells thick, and the liquid's 0.23.
    gas, liquid = solver.case.gas, solver.case.liquid
    outer, inner = (
        math.sqrt(each.conductivity * each.density * each.heat_capacity) for each in (gas, liquid)
    )
    difference = gas.temperature - liquid.temperature
    heat = 2 * difference * math.sqrt(40 / math.pi) / (1 / outer + 1 / inner)
    totals = solver.totals()
    warming = totals["liquid_temperature"] - liquid.temperature
    assert warming * liquid.density * liquid.heat_capacity * half_width == pytest.approx(
        heat, rel=0.08 if speed else 0.04
    )
    contact = liquid.temperature + difference * outer / (outer + inner)
    assert totals["interface_temperature"] == pytest.approx(contact, abs=0.05 * difference)
