"""Every way in which a run ends early, on one rank and on two."""

import signal
import sys

import numpy as np
import pytest
from running import (
    command,
    contents,
    execute,
    in_background,
    mpiexec,
    rows_written,
    small_case,
    wait_until,
    write_case,
)

import pyhst
from pyhst import InputError, Simulation, SolutionError

ENDLESS = ("--set", "time.max_steps=1000000")
STARTS = {"serial": ((), ()), "-n": (("-n", 2), ()), "mpiexec": ((), mpiexec(2))}


def endless_run(folder, start="serial", *settings):
    options, launcher = STARTS[start]
    arguments = ["run", write_case(folder), "-o", folder / "run", *ENDLESS, *options, *settings]
    return command(*arguments, launcher=launcher)


def assert_stopped_cleanly(directory):
    """The checkpoint holds the very last step, and the run can go on from it."""
    last = pyhst.open_run(directory).series["step"][-1]
    assert last > 0
    assert Simulation.resume(directory).run(steps=1).steps == last + 1


@pytest.mark.parametrize(
    ("start", "name"),
    [(start, name) for start in ("serial", "-n") for name in ("SIGTERM", "SIGINT", "SIGUSR1", "STOP")]
    + [("mpiexec", "SIGUSR1")],
)
def test_a_signal_or_stop_file_ends_the_run_with_a_checkpoint(tmp_path, start, name):
    directory = tmp_path / "run"
    with in_background(endless_run(tmp_path, start)) as process:
        wait_until(lambda: rows_written(directory) > 2, process)
        (directory / "STOP").touch() if name == "STOP" else process.send_signal(signal.Signals[name])
        output, _ = process.communicate(timeout=300)
    assert process.returncode == 4, output
    assert output.count("pyhst resume") == 1
    assert not (directory / "STOP").exists()
    assert_stopped_cleanly(directory)


@pytest.mark.parametrize("start", ["serial", "-n"])
def test_max_walltime_ends_the_run_with_a_checkpoint(tmp_path, start):
    output = execute(endless_run(tmp_path, start, "--set", "time.max_walltime=00:00:01"), status=4)
    assert "time.max_walltime" in output
    assert_stopped_cleanly(tmp_path / "run")


def test_in_a_script_a_signal_acts_once_the_checkpoint_is_written(tmp_path):
    def interrupt(simulation):
        signal.raise_signal(signal.SIGINT)

    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        Simulation(small_case(), tmp_path).run(pyhst.Callback(interrupt, steps=3))
    assert signal.signal(signal.SIGINT, handler) is signal.default_int_handler
    assert contents(tmp_path / "checkpoint.h5")["@step"] == 3


def test_a_second_ctrl_c_does_not_wait(tmp_path, monkeypatch):
    def insist(simulation):
        signal.raise_signal(signal.SIGINT)
        monkeypatch.setattr("pyhst.running.signals.INSISTENCE_SECONDS", -1)
        signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        Simulation(small_case(), tmp_path).run(insist)
    assert Simulation.resume(tmp_path).steps == 0


def test_a_live_directory_is_refused_and_a_dead_one_is_not(tmp_path, monkeypatch):
    directory = tmp_path / "run"
    monkeypatch.setattr("pyhst.io.directory.LOCK_PATIENCE_SECONDS", 0)
    with in_background(endless_run(tmp_path, "-n")) as process:
        wait_until(lambda: rows_written(directory) > 2, process)
        with pytest.raises(InputError, match="in use by a live run"):
            Simulation(small_case(), directory, overwrite=True)
        with pytest.raises(InputError, match="in use by a live run"):
            Simulation.resume(directory)
    # Only the command was killed. Its ranks must follow it, or they would keep the lock.
    monkeypatch.undo()
    simulation = Simulation.resume(directory)
    assert simulation.steps + 1 == simulation.run(steps=1).steps


SCRIPT = """
import sys, pyhst
from pyhst.cli import main
from pyhst.solver import Solver

step = Solver.step
def step_that_fails_on_one_rank(solver):
    if solver.grid.communicator.rank == 1 and solver.state.step == 2:
        raise ZeroDivisionError("only here")
    step(solver)
Solver.step = step_that_fails_on_one_rank
"""


@pytest.mark.parametrize(
    "entry", ["main(['run', 'small.toml'])", "pyhst.Simulation(pyhst.load_case('small.toml')).run()"]
)
def test_an_exception_on_one_rank_ends_all(tmp_path, entry):
    write_case(tmp_path)
    output = execute([*mpiexec(2), sys.executable, "-c", SCRIPT + entry], status=1, cwd=tmp_path)
    assert "ZeroDivisionError: only here" in output


@pytest.mark.parametrize("start", ["serial", "-n"])
def test_a_blow_up_gives_status_3_and_keeps_the_last_good_state(tmp_path, start):
    unstable = ["--set", "time.dt=2e-4", "--set", "output.checkpoint_walltime=1:00:00"]
    output = execute(endless_run(tmp_path, start, *unstable), status=3)
    assert output.count("error:") == 1
    assert all(word in output for word in ("field", "cell", "step", "The last good state"))
    assert "Traceback" not in output
    assert "\x1b" not in output
    assert "failed:" in (tmp_path / "run" / "run.log").read_text()
    assert Simulation.resume(tmp_path / "run", {"time.dt": 5e-7}).run(steps=3).steps == 3


def test_a_spoilt_state_is_never_stepped_or_saved(tmp_path):
    def spoil(simulation):
        simulation.solver.state.u[8, 8, 8] = np.nan

    simulation = Simulation(small_case(output__checkpoint_every=2e-6, time__dt=1e-6), tmp_path)
    with pytest.raises(SolutionError) as failure:
        simulation.run(pyhst.Callback(spoil, steps=5))
    assert failure.value.step in (5, 6)
    for action in (simulation.step, simulation.close):
        with pytest.raises(SolutionError):
            action()
    saved = contents(tmp_path / "checkpoint.h5")
    assert saved["@step"] == 4
    assert np.isfinite(saved["fields/u"]).all()


@pytest.mark.parametrize(
    ("cause", "settings", "fields"),
    [
        ("critical point", {}, {"temperature": 600.0}),
        ("boiling point", {"gas__pressure": 2.5e6}, {"temperature": 465.0, "vapour_fraction": 0.9999}),
        ("time step has collapsed", {}, {"v": 1e7}),
    ],
)
def test_a_failure_names_its_cause_its_place_and_the_last_good_state(tmp_path, cause, settings, fields):
    simulation = Simulation(small_case(**settings, output__checkpoint_walltime="1:00:00"), tmp_path).run(
        steps=2
    )
    for name, value in fields.items():
        simulation.set_field(name, value)
    with pytest.raises(SolutionError, match=cause) as failure:
        simulation.run()
    assert failure.value.cell is not None
    assert failure.value.advice
    assert "of step 2" in failure.value.__notes__[0]
    assert Simulation.resume(tmp_path).run(steps=2).steps == 4
