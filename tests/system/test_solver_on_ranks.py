"""Any number of ranks gives the fields of one. Under mpiexec this file is the program that compares them."""

import sys

import numpy as np
import pytest
from running import ENVIRONMENT, ROOT, execute, mpiexec, small_case

from pyhst.grid import world
from pyhst.solver import Solver

CASES = {
    "sheared": {"domain__cells": [29, 15, 19], "domain__size": [2.9e-4, 1.5e-4, 1.9e-4], "flow__shear": 2e4},
    "bounded": {
        "domain__boundaries": {"x": "outflow", "y": ["outflow", "wall"], "z": ["outflow", "symmetry"]},
        "flow__shear": 0,
        "flow__gravity": [0, 0, -500],
        "liquid__expansion": 1e-3,
        "liquid__vapour_heat_capacity": 2500,
        "droplet": [{"centre": [1.4e-4, 0.7e-4, 1.8e-4], "diameter": 0.8e-4}],
    },
}


def largest_difference(layout, settings):
    parallel = Solver(small_case(**settings, parallel__layout=layout), world())
    serial = Solver(small_case(**settings))
    for _ in range(60):
        parallel.step()
        serial.step()
    differences = [abs(parallel.state.thermodynamic_pressure / serial.state.thermodynamic_pressure - 1)]
    for name in serial.field_names:
        expected = serial.field(name)
        difference = parallel.grid.gather(parallel.field(name)) - expected
        differences.append(np.abs(difference).max() / np.abs(expected).max())
    return max(differences)


@pytest.mark.parametrize("layout", [(1, 2), (3, 1), (2, 2)])
def test_ranks_agree(layout):
    environment = ENVIRONMENT | {"PYTHONPATH": f"{ROOT / 'tests'}:{ENVIRONMENT['PYTHONPATH']}"}
    arguments = [*mpiexec(layout[0] * layout[1]), sys.executable, __file__, *map(str, layout)]
    differences = [float(word) for word in execute(arguments, env=environment).split()[-len(CASES) :]]
    assert max(differences) < 1e-10


if __name__ == "__main__":
    found = [
        largest_difference([int(count) for count in sys.argv[1:]], settings) for settings in CASES.values()
    ]
    if world().rank == 0:
        print(*found)
