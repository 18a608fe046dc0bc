"""The Python interface, as a script uses it."""

import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from running import ENVIRONMENT, assert_same_run, small_case, write_case

import pyhst
from pyhst import Callback, InputError, Simulation
from pyhst.thermo import VPa


def test_nothing_is_written_unless_asked(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    simulation = Simulation(small_case(output__directory="results"))
    simulation.step()
    assert (simulation.steps, simulation.finished) == (1, False)
    assert simulation.run().finished
    assert "28 x 14 x 18 cells: step 12" in repr(simulation)
    assert not list(tmp_path.iterdir())


def test_fields_lie_on_their_own_points():
    simulation = Simulation(small_case())
    x, y, z = simulation.coordinates("w")
    assert simulation.field("w").shape == (len(x), len(y), len(z)) == (28, 14, 18)
    np.testing.assert_allclose([x[0], y[0], z[0]], [0.5e-5, 0.5e-5, 1e-5])

    simulation.set_field("v", lambda x, y, z: 0.1 * np.sin(2 * np.pi * x / 2.8e-4))
    expected = 0.1 * np.sin(2 * np.pi * simulation.coordinates("v")[0] / 2.8e-4)
    assert np.ptp(simulation.field("v") - expected[:, None, None]) < 1e-12
    with pytest.raises(InputError, match=r"no field 'speed', only u, v, w"):
        simulation.field("speed")


def test_callbacks_keep_their_schedules():
    each, thirds, timed = [], [], []
    Simulation(small_case(time__dt=1e-6)).run(
        [
            lambda simulation: each.append(simulation.steps),
            Callback(lambda simulation: thirds.append(simulation.steps), steps=3),
            Callback(lambda simulation: timed.append(simulation.steps), every=2.5e-6),
        ]
    )
    assert (each, thirds, timed) == (list(range(1, 13)), [3, 6, 9, 12], [3, 5, 8, 10])


def test_a_script_can_end_a_run_and_go_on():
    simulation = Simulation(small_case(time__dt=1e-6))
    assert simulation.run(until=3e-6).steps == 3
    assert simulation.run(Callback(Simulation.stop, steps=5)).steps == 5
    assert simulation.stop_reason == "a call of stop()"
    assert simulation.run().steps == 12
    assert simulation.stop_reason is None


@pytest.mark.parametrize(("end", "steps_left"), [(5e-6, 2), (1.0, 9)])
def test_the_time_left_follows_the_nearer_end(monkeypatch, end, steps_left):
    simulation = Simulation(small_case(time__dt=1e-6, time__end=end))
    monkeypatch.setattr(
        "pyhst.running.progress.time", SimpleNamespace(monotonic=lambda: 60.0 * simulation.steps)
    )
    progress = simulation.run(steps=3).progress
    assert progress.fraction == pytest.approx(3 / (3 + steps_left))
    assert progress.describe({}).endswith(f"0:0{steps_left}:00 left")


def test_output_does_not_change_the_solution(tmp_path):
    plain = Simulation(small_case()).run()
    case = small_case(output__snapshot_every=1.7e-7, output__checkpoint_every=2.3e-7)
    recorded = Simulation(case, tmp_path).run()
    assert recorded.time == plain.time
    np.testing.assert_array_equal(recorded.field("w"), plain.field("w"))


def test_a_script_may_own_the_time_loop(tmp_path):
    Simulation(small_case(), tmp_path / "run").run()
    simulation = Simulation(small_case(), tmp_path / "loop")
    while not simulation.finished:
        simulation.step()
    simulation.close()
    assert_same_run(tmp_path / "loop", tmp_path / "run")


def test_a_field_set_by_hand_is_in_the_first_row_and_survives_a_restart(tmp_path):
    simulation = Simulation(small_case(flow__initial="rest"), tmp_path)
    simulation.set_field("v", lambda x, y, z: 0.2 + 0 * x)
    simulation.run(steps=0)
    assert pyhst.open_run(tmp_path).series["kinetic_energy"][0] == pytest.approx(0.02, rel=0.05)
    np.testing.assert_array_equal(Simulation.resume(tmp_path).field("v"), simulation.field("v"))


class Syrup(VPa):
    def viscosity(self, temperature, vapour_fraction, pressure):
        return 3 * super().viscosity(temperature, vapour_fraction, pressure)


def test_a_run_with_its_own_gas_model_resumes_only_with_it(tmp_path):
    case = small_case()
    whole = Simulation(case, gas_model=Syrup.from_case(case)).run()
    assert np.square(whole.field("v")).sum() < np.square(Simulation(case).run().field("v")).sum()

    Simulation(case, tmp_path, gas_model=Syrup.from_case(case)).run(steps=5)
    with pytest.raises(InputError, match="written with Syrup"):
        Simulation.resume(tmp_path)
    resumed = Simulation.resume(tmp_path, gas_model=Syrup.from_case(case)).run()
    np.testing.assert_array_equal(resumed.field("v"), whole.field("v"))


def test_a_plain_run_loads_no_heavy_library(tmp_path):
    script = (
        "import sys; from pyhst.cli import main; main(['run', 'small.toml'], standalone_mode=False);"
        "print({'scipy', 'matplotlib', 'CoolProp', 'xarray', 'mpi4py'} & set(sys.modules))"
    )
    write_case(tmp_path)
    output = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=ENVIRONMENT, text=True)
    assert output.splitlines()[-1] == "set()"


@pytest.mark.parametrize("in_own_loop", [False, True])
def test_a_run_that_its_script_stops_has_its_final_output(tmp_path, in_own_loop):
    simulation = Simulation(small_case(time__max_steps=4, output__diagnostics_every=1.0), tmp_path)
    simulation.run(steps=1)
    assert not pyhst.open_run(tmp_path).snapshots
    if in_own_loop:
        simulation.step()
        simulation.stop()
        simulation.close()
    else:
        simulation.run(Simulation.stop)
    run = pyhst.open_run(tmp_path)
    assert run.snapshots[-1].step == run.analyses[-1]["step"] == run.droplets["step"][-1] == 2
    np.testing.assert_array_equal(run.snapshots[-1]["w"], simulation.field("w"))

    Simulation.resume(tmp_path).run()
    run = pyhst.open_run(tmp_path)
    assert [snapshot.step for snapshot in run.snapshots] == [2, 4]
    assert list(run.droplets["step"]) == [0, 0, 4, 4]
