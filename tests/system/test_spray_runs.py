"""Forced, vented and dense runs, and a stored population. Under mpiexec this file is the program."""

import sys

import numpy as np
import pytest
from running import ENVIRONMENT, ROOT, assert_same_run, execute, mpiexec, small_case

import pyhst
from pyhst.case import case as case_module
from pyhst.solver import Solver

SPRAY = {
    "flow": {"forcing": {"kind": "linear", "rms": 0.3}},
    "physics": {"pressure": "constant", "release_time": 1e-5},
    "time__max_steps": 14,
}


def final_fields(communicator=None, **changes):
    solver = Solver(small_case(**SPRAY, **changes), communicator)
    while not solver.finished:
        solver.step()
    assert solver.state.released
    return {name: solver.grid.gather(solver.field(name)) for name in solver.field_names}


@pytest.mark.parametrize("stop", [2, 9])
def test_a_forced_and_vented_run_resumes_bit_for_bit(stop, tmp_path):
    pyhst.Simulation(small_case(**SPRAY), tmp_path / "whole").run()
    pyhst.Simulation(small_case(**SPRAY | {"time__max_steps": stop}), tmp_path / "parts").run()
    pyhst.Simulation.resume(tmp_path / "parts", {"time.max_steps": 14}).run()
    assert_same_run(tmp_path / "parts", tmp_path / "whole")


def test_ranks_and_threads_agree(tmp_path):
    environment = ENVIRONMENT | {"PYTHONPATH": f"{ROOT / 'tests'}:{ENVIRONMENT['PYTHONPATH']}"}
    execute([*mpiexec(4), sys.executable, __file__], env=environment, cwd=tmp_path)
    expected = final_fields(parallel__threads=1)
    np.testing.assert_equal(final_fields(parallel__threads=2), expected)
    with np.load(tmp_path / "fields.npz") as found:
        for name, values in expected.items():
            assert np.abs(found[name] - values).max() <= 1e-10 * np.abs(values).max(), name


def test_a_box_that_is_three_tenths_liquid_runs():
    dense = {"droplets": {"count": 8, "gap": 4e-6}, "dimensionless__volume_fraction": 0.3}
    simulation = pyhst.Simulation(small_case(**SPRAY | dense | {"time__max_steps": 60}))
    simulation.run()
    row, volume = simulation.diagnostics.series_row(), simulation.case.domain.volume
    assert simulation.solver.state.initial_liquid_volume == pytest.approx(0.3 * volume, rel=1e-3, abs=0)
    assert abs(row["vapour_error"]) < 1e-6 and abs(row["heat_error"]) < 0.01
    assert np.sqrt(2 / 3 * row["gas_kinetic_energy"]) == pytest.approx(0.3, rel=0.02)


def test_a_large_population_lies_beside_the_case_and_resumes_and_seeds(tmp_path, monkeypatch):
    monkeypatch.setattr(case_module, "MOST_DROPLETS", 1)
    case = small_case(droplet__0__velocity=[0.1, 0, 0], droplet__1__temperature=420.0, time__max_steps=2)
    pyhst.Simulation(case, run := tmp_path / "run").run()
    assert "[[droplet]]" not in (run / "case.toml").read_text()
    assert pyhst.open_run(run).case == case
    pyhst.Simulation.resume(run, {"time.max_steps": 3}).run()
    table = run / "case.droplets.csv"
    table.write_text(table.read_text().replace("420.0", "421.0"))
    with pytest.raises(pyhst.InputError, match="not the table that this case was stored with"):
        pyhst.Simulation.resume(run, {"time.max_steps": 4})
    table.unlink()
    pyhst.Simulation(small_case(flow__initial={"kind": "file", "path": run})).step()


def test_more_droplets_than_a_file_may_list_are_stored_and_read_again(tmp_path):
    law = {"kind": "lognormal", "median": 1e-6, "spread": 0.3}
    case = small_case(droplets={"count": 20_001, "distribution": law})
    for name, text in (case.side_files() | {"case.toml": case.to_toml()}).items():
        (tmp_path / name).write_text(text)
    assert pyhst.load_case(tmp_path / "case.toml").droplet == case.droplet


if __name__ == "__main__":
    fields = final_fields(pyhst.grid.world(), parallel__layout=[2, 2])
    if pyhst.grid.world().rank == 0:
        np.savez("fields.npz", **fields)
