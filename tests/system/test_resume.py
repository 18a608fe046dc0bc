"""A resumed run is the uninterrupted run, whatever ended it."""

import os
import random
import resource
import shutil
import signal
import time

import h5py
import numpy as np
import pytest
from running import (
    assert_same_run,
    command,
    contents,
    execute,
    in_background,
    rows_written,
    small_case,
    wait_until,
    write_case,
)

import pyhst
from pyhst import InputError, Simulation


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    directory = tmp_path_factory.mktemp("whole")
    Simulation(small_case(), directory).run()
    return directory


@pytest.fixture
def halfway(tmp_path):
    """A run with checkpoints of steps 3 and 7."""
    simulation = Simulation(small_case(output__checkpoint_walltime="1:00:00"), tmp_path / "halfway")
    simulation.run(steps=3).run(steps=4)
    return tmp_path / "halfway"


def test_resuming_after_every_step_changes_no_bit(whole, tmp_path):
    simulation = Simulation(small_case(), tmp_path).run(steps=0)
    while not simulation.finished:
        simulation = Simulation.resume(tmp_path).run(steps=1)
    assert_same_run(tmp_path, whole)
    assert list(pyhst.open_run(tmp_path).series["step"]) == list(range(13))


def test_set_extends_a_finished_run_and_drops_its_closing_rows(tmp_path):
    every_fourth = {"output__series_every": 4e-6, "time__dt": 1e-6}
    Simulation(small_case(**every_fourth), tmp_path / "whole").run()
    Simulation(small_case(**every_fourth, time__max_steps=5), tmp_path / "parts").run()
    assert list(pyhst.open_run(tmp_path / "parts").series["step"]) == [0, 4, 5]

    execute(command("resume", tmp_path / "parts", "--set", "time.max_steps=12"))
    assert_same_run(tmp_path / "parts", tmp_path / "whole")
    run = pyhst.open_run(tmp_path / "parts")
    assert list(run.series["step"]) == [0, 4, 8, 12]
    assert run.case.time.max_steps == 12
    assert [snapshot.step for snapshot in run.snapshots] == [5, 12]


def test_resuming_a_finished_run_changes_nothing(whole, tmp_path):
    shutil.copytree(whole, tmp_path / "moved")
    Simulation.resume(tmp_path / "moved").run()
    assert_same_run(tmp_path / "moved", whole)
    previous = "checkpoint.previous.h5"
    assert (tmp_path / "moved" / previous).read_bytes() == (whole / previous).read_bytes()


@pytest.mark.parametrize("stop", [2, 5, 8])
def test_release_time_works_across_a_restart(tmp_path, stop):
    case = small_case(time__dt=1e-6, physics__release_time=4.5e-6)
    Simulation(case, tmp_path / "whole").run()
    Simulation(case, tmp_path / "parts").run(steps=stop)
    Simulation.resume(tmp_path / "parts").run()
    assert_same_run(tmp_path / "parts", tmp_path / "whole")
    d2 = pyhst.open_run(tmp_path / "parts").series["d2"]
    assert np.isnan(d2[:5]).all()
    assert d2[5] == pytest.approx(1)
    assert 0.9 < d2[-1] < 0.9999


def test_an_open_box_resumes_bit_for_bit(tmp_path):
    sides = {"x": "outflow", "y": ["symmetry", "outflow"], "z": ["outflow", "wall"]}
    droplet = [{"centre": [1.4e-4, 0.0, 0.9e-4], "diameter": 0.8e-4}]
    case = small_case(flow={}, domain__boundaries=sides, droplet=droplet, time__max_steps=6)
    Simulation(case, tmp_path / "whole").run()
    Simulation(case, tmp_path / "parts").run(steps=3)
    Simulation.resume(tmp_path / "parts").run()
    assert_same_run(tmp_path / "parts", tmp_path / "whole")


def test_on_the_same_ranks_no_bit_changes(tmp_path):
    case = write_case(tmp_path)
    execute(command("run", case, "-o", tmp_path / "whole", "-n", 2))
    execute(command("run", case, "-o", tmp_path / "parts", "-n", 2, "--set", "time.max_steps=5"))
    execute(command("resume", tmp_path / "parts", "-n", 2, "--set", "time.max_steps=12"))
    assert_same_run(tmp_path / "parts", tmp_path / "whole")


def test_on_other_ranks_it_agrees_to_round_off(whole, tmp_path):
    Simulation(small_case(time__max_steps=4), tmp_path).run()
    execute(
        command("resume", tmp_path, "-n", 4, "--set", "time.max_steps=6", "--set", "parallel.layout=[2,2]")
    )
    execute(
        command("resume", tmp_path, "-n", 3, "--set", "time.max_steps=8", "--set", "parallel.layout=none")
    )
    Simulation.resume(tmp_path, {"time.max_steps": 12}).run()

    resumed, reference = pyhst.open_run(tmp_path), pyhst.open_run(whole)
    for name, expected in reference.snapshots[-1].items():
        assert np.abs(resumed.snapshots[-1][name] - expected).max() <= 1e-10 * np.abs(expected).max(), name
    for name in ("step", "time", "dt", "kinetic_energy", "d2", "gas_mass", "thermodynamic_pressure"):
        np.testing.assert_allclose(resumed.series[name], reference.series[name], rtol=1e-10)
    np.testing.assert_array_equal(resumed.droplets["identity"], reference.droplets["identity"])


@pytest.mark.parametrize("seed", range(20))
def test_a_killed_run_resumes_to_the_same_end(whole, tmp_path, seed):
    """Even seeds kill inside the write of a checkpoint, odd ones a moment after some row of the series."""
    chance, directory = random.Random(seed), tmp_path / "run"
    rows, delay = chance.randrange(10), chance.uniform(0, 0.02)
    every_step = ["--set", "output.checkpoint_every=1e-12", "--set", "output.snapshot_every=1e-7"]
    partial = directory / "checkpoint.h5.partial"

    def frozen_in_a_write():
        if partial.exists():
            process.send_signal(signal.SIGSTOP)
            os.waitpid(process.pid, os.WUNTRACED)
            if partial.exists():
                return True
            process.send_signal(signal.SIGCONT)
        return False

    # The run has no end of its own, so that it cannot finish ahead of the kill.
    endless = [*every_step, "--set", "time.max_steps=100000"]
    with in_background(command("run", write_case(tmp_path), "-o", directory, *endless)) as process:
        wait_until(lambda: rows_written(directory) > rows, process)
        time.sleep(delay) if seed % 2 else wait_until(frozen_in_a_write, process)
    assert process.returncode == -signal.SIGKILL
    assert seed % 2 or partial.exists()

    end = max(12, rows_written(directory) + 1)
    Simulation.resume(directory, {"time.max_steps": end}).run()
    if end > 12:
        whole = tmp_path / "longer"
        Simulation(small_case(time__max_steps=end), whole).run()
    assert_same_run(directory, whole)
    assert not list(directory.rglob("*.partial"))
    assert all(snapshot["u"].any() for snapshot in pyhst.open_run(directory).snapshots)


def truncate(path):
    os.truncate(path, path.stat().st_size // 2)


def flip_a_bit(path, dataset="fields/w"):
    with h5py.File(path) as file:
        position = file[dataset].id.get_offset() + file[dataset].nbytes // 2
    data = bytearray(path.read_bytes())
    data[position] ^= 1
    path.write_bytes(data)


def change_the_time(path):
    time_bytes = np.float64(contents(path)["@time"]).tobytes()
    path.write_bytes(path.read_bytes().replace(time_bytes, np.float64(0.5).tobytes()))


@pytest.mark.parametrize(
    "damage",
    [
        truncate,
        flip_a_bit,
        lambda path: flip_a_bit(path, "case"),
        change_the_time,
        lambda path: path.write_text(""),
    ],
)
def test_a_damaged_checkpoint_is_named_and_the_earlier_one_used(halfway, tmp_path, damage):
    Simulation(small_case(), tmp_path / "whole").run()
    damage(halfway / "checkpoint.h5")
    simulation = Simulation.resume(halfway)
    assert simulation.steps == 3
    assert f"{halfway / 'checkpoint.h5'} is not a whole checkpoint" in simulation.warnings[-1]
    simulation.run()
    assert_same_run(halfway, tmp_path / "whole")
    assert contents(halfway / "checkpoint.previous.h5")["@step"] == 3


@pytest.mark.parametrize("damage", [truncate, os.remove])
def test_without_a_whole_checkpoint_nothing_is_touched(halfway, damage):
    series = (halfway / "series.csv").read_text()
    damage(halfway / "checkpoint.h5")
    damage(halfway / "checkpoint.previous.h5")
    with pytest.raises(InputError, match="no whole checkpoint"):
        Simulation.resume(halfway)
    assert (halfway / "series.csv").read_text() == series


def test_a_run_that_ended_before_its_first_checkpoint_starts_again(whole, tmp_path):
    Simulation(small_case(), tmp_path)
    simulation = Simulation.resume(tmp_path).run()
    assert "starts again" in simulation.warnings[-1]
    assert_same_run(tmp_path, whole)


def test_a_failed_write_leaves_the_last_checkpoint_and_says_so(whole, halfway):
    before = (halfway / "checkpoint.h5").read_bytes()

    def shrink_the_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (len(before) - 5000,) * 2)

    output = execute(command("resume", halfway), status=1, preexec_fn=shrink_the_disk)
    assert "File too large" in output
    assert f"The last good state, of step 7, is kept in {halfway / 'checkpoint.h5'}" in output
    assert "Traceback" not in output
    assert (halfway / "checkpoint.h5").read_bytes() == before
    assert not list(halfway.rglob("*.partial"))
    Simulation.resume(halfway).run()
    assert_same_run(halfway, whole)


def test_the_problem_cannot_change_on_the_way(halfway):
    before = (halfway / "case.toml").read_text()
    with pytest.raises(InputError) as refusal:
        Simulation.resume(halfway, {"domain.cells": [56, 28, 36], "gas.viscosity": 1e-5, "time.cfl": 0.2})
    assert [problem.split(":")[0] for problem in refusal.value.problems] == ["domain.cells", "gas.viscosity"]
    assert (halfway / "case.toml").read_text() == before
