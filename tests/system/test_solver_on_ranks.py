"""Any number of ranks gives the fields of one. Under mpiexec this file is the program that finds them."""

import sys
from functools import cache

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
    "long steps in shear": {
        "flow__shear": 2e4,
        "flow__gravity": [500, 0, -500],
        "flow__balance_gravity": True,
        "gas__viscosity": 1e-3,
        "gas__diffusivity": 6e-5,
        "time__dt": 1e-6,
    },
    "leaving obliquely in long steps": {
        "domain__boundaries": dict.fromkeys("xyz", "outflow"),
        "flow": {"initial": {"kind": "uniform", "velocity": [0.5, 0.6, -0.9]}},
        "gas__viscosity": 1e-3,
        "gas__diffusivity": 6e-5,
        "droplet": [{"centre": [1.4e-4, 0.8e-4, 0.5e-4], "diameter": 0.8e-4}],
        "time__dt": 1e-6,
    },
    # In blocks of 4 or 8 cells, the droplets lie on corners and on the shear-periodic boundary.
    "corners": {
        "domain__cells": [24, 32, 32],
        "domain__size": [2.4e-4, 3.2e-4, 3.2e-4],
        "flow__shear": 2e4,
        "droplet": [
            {"centre": [0.7e-4, 0.8e-4, 0.8e-4], "diameter": 0.8e-4},
            {"centre": [2.3e-4, 0.1e-4, 3.15e-4], "diameter": 0.8e-4},
        ],
    },
}
SMALL = list(CASES)[:-1]


def evolve(solver, name):
    for _ in range({"corners": 12, "sheared": 60, "bounded": 60}.get(name, 30)):
        solver.step()
    fields = {field: solver.grid.gather(solver.field(field)) for field in solver.field_names}
    return fields | {"p_th": np.array(solver.state.thermodynamic_pressure)}


@cache
def on_one_rank(name, last_bits=False):
    solver = Solver(small_case(**CASES[name]))
    if last_bits:
        solver.state.u *= 1 + 2.0**-52 * np.random.default_rng(0).integers(-1, 2, solver.state.u.shape)
    return evolve(solver, name)


def distance(fields, expected):
    return max(
        np.abs(fields[name] - values).max() / np.abs(values).max() for name, values in expected.items()
    )


@pytest.mark.parametrize(
    ("layout", "names"),
    [
        ((1, 2), SMALL),
        ((3, 1), SMALL[:2]),
        ((2, 2), SMALL),
        ((4, 4), ["corners"]),
        pytest.param((8, 8), ["corners"], marks=pytest.mark.crowd),
    ],
)
def test_ranks_agree(layout, names, tmp_path):
    environment = ENVIRONMENT | {"PYTHONPATH": f"{ROOT / 'tests'}:{ENVIRONMENT['PYTHONPATH']}"}
    program = [sys.executable, __file__, *map(str, layout), *names]
    execute([*mpiexec(layout[0] * layout[1]), *program], env=environment, cwd=tmp_path, timeout=1500)
    for name in names:
        expected = on_one_rank(name)
        # In long steps, slivers of gas magnify the last bit of the velocity to about 1e-9, on one rank too.
        round_off = 100 * distance(on_one_rank(name, True), expected) if "long" in name else 0.0
        with np.load(tmp_path / f"{name}.npz") as found:
            print(name, distance(found, expected))
            assert distance(found, expected) < max(1e-10, min(round_off, 1e-7)), name
            assert name != "corners" or found["dry_ranks"] >= 3


if __name__ == "__main__":
    for name in sys.argv[3:]:
        solver = Solver(small_case(**CASES[name], parallel__layout=list(map(int, sys.argv[1:3]))), world())
        fields = evolve(solver, name)
        dry_ranks = world().sum(float(not solver.field("liquid_fraction").any()))
        if world().rank == 0:
            np.savez(f"{name}.npz", dry_ranks=dry_ranks, **fields)
