"""Points on several ranks and threads, and a stored population. Under mpiexec this file is the program."""

import pickle
import sys
from pathlib import Path

import numpy as np
from running import ENVIRONMENT, ROOT, assert_same_run, execute, mpiexec, small_case

import pyhst
from pyhst.case import case as case_module
from pyhst.solver import Solver
from pyhst.validation.point_budgets import hand_over_errors, joining_errors

# The four ranks of a box of 28 x 14 x 18 cells meet at y = 7 and z = 9, and at the sides.
DROPLETS = [
    # It is handed over astride both cuts, and the next takes up the third there.
    {"centre": [2.2e-4, 0.72e-4, 0.88e-4], "diameter": 3.02e-5},
    {"centre": [0.6e-4, 0.7e-4, 0.9e-4], "diameter": 0.7e-4},
    {"centre": [1.06e-4, 0.71e-4, 0.9e-4], "diameter": 1.5e-5, "velocity": [-2.0, 0, 0]},
    # They cross the shear-periodic boundary both ways, and the cuts.
    {"centre": [1.5e-4, 1.38e-4, 1.77e-4], "diameter": 2e-5, "velocity": [0, 2.0, 2.0]},
    {"centre": [0.1e-4, 0.3e-4, 0.02e-4], "diameter": 1e-5, "velocity": [0, 0, -2.0]},
    {"centre": [1.6e-4, 0.68e-4, 0.88e-4], "diameter": 1e-5, "velocity": [0, 2.0, 2.0]},
    # It vanishes.
    {"centre": [2.1e-4, 0.2e-4, 0.4e-4], "diameter": 4e-7},
]


def outcome(communicator=None, **changes):
    solver, events = (
        Solver(small_case(droplet=DROPLETS, points={}, time__max_steps=36, **changes), communicator),
        [],
    )
    while not solver.finished:
        solver.step()
        events += [event[:2] for event in solver.droplets.points.events]
    fields = {
        name: solver.grid.gather(solver.field(name))
        for name in ("u", "w", "vapour_fraction", "liquid_fraction")
    }
    return events, fields | solver.droplets.points.stored_table()


def test_ranks_and_threads_agree_on_every_event(tmp_path):
    environment = ENVIRONMENT | {"PYTHONPATH": f"{ROOT / 'tests'}:{ENVIRONMENT['PYTHONPATH']}"}
    execute([*mpiexec(4), sys.executable, __file__], env=environment, cwd=tmp_path)
    events, expected = outcome(parallel__threads=1)
    assert sorted(events) == [("hand-over", -1), ("joining", 3), ("vanishing", 7)]
    assert (expected["position"][-3:, 2] > 0.9e-4).tolist() == [False, True, True]
    np.testing.assert_equal(outcome(parallel__threads=2), (events, expected))
    (shared, found), errors = pickle.loads((tmp_path / "outcome").read_bytes())
    assert shared == events and max(errors) < 1e-9
    for name, values in expected.items():
        np.testing.assert_allclose(found[name], values, 0, 1e-8 * np.abs(values).max(initial=0), err_msg=name)


def test_a_population_of_points_beside_the_case_resumes_bit_for_bit(tmp_path, monkeypatch):
    monkeypatch.setattr(case_module, "MOST_DROPLETS", 100)
    law = {"kind": "lognormal", "median": 3e-6, "spread": 0.4}
    case = small_case(droplets={"count": 2000, "distribution": law}, points={}, time__max_steps=20, output={})
    pyhst.Simulation(case, tmp_path / "whole").run()
    pyhst.Simulation(case, tmp_path / "parts").run(steps=7)
    resumed = pyhst.Simulation.resume(tmp_path / "parts")
    resumed.run()
    assert (tmp_path / "parts" / "case.droplets.csv").exists()
    assert 1900 < resumed.solver.totals()["point_count"] < 2000
    assert_same_run(tmp_path / "parts", tmp_path / "whole")


if __name__ == "__main__":
    world = pyhst.grid.world()
    budgets = hand_over_errors((1.0, 8.3, 15.5), world), joining_errors((7.0, 1.0, 12.5), 2.0, world)
    results = outcome(world, parallel__layout=[2, 2]), [error for each in budgets for error in each.values()]
    if world.rank == 0:
        Path("outcome").write_bytes(pickle.dumps(results))
