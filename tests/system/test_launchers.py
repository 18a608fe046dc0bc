"""Starts under Slurm and under other libraries' launchers, as their environments show them."""

import os
import pty
import shlex
import sys

import pytest
from running import ENVIRONMENT, command, execute, mpiexec, write_case

from pyhst.grid import launched_by_mpi
from pyhst.grid.launcher import embedded_launcher

STEP = {"SLURM_STEP_NUM_TASKS": "4"}
TASK = STEP | {"SLURM_PROCID": "0", "SLURM_STEP_ID": "0"}
SHELL = TASK | {"SLURM_PTY_PORT": "40405"}


@pytest.fixture
def run(tmp_path):
    return command("run", write_case(tmp_path), "-o", tmp_path / "run", "--set", "time.max_steps=1")


@pytest.mark.parametrize(
    ("variables", "is_rank"),
    [
        (STEP, False),
        ({"SLURM_STEP_NUM_TASKS": "", "SLURM_PROCID": "0"}, False),
        (SHELL, False),
        (TASK | {"SLURM_STEP_ID": "4294967290"}, False),
        (TASK | {"SLURM_STEP_NUM_TASKS": "1"}, False),
        (TASK, True),
        (SHELL | {"SLURM_PROCID": "1"}, True),
        (SHELL | {"SLURM_TASK_PID": "own"}, True),
        (SHELL | {"PMI_RANK": "0"}, True),
    ],
)
def test_which_processes_are_ranks(monkeypatch, variables, is_rank):
    for name, value in variables.items():
        monkeypatch.setenv(name, value.replace("own", str(os.getpid())))
    assert launched_by_mpi() == is_rank


def test_a_step_size_alone_does_not_stop_a_run(run):
    assert "on 2 ranks" in execute([*run, "-n", "2"], env=ENVIRONMENT | STEP)


@pytest.mark.skipif(sys.platform != "linux", reason="the task is found in /proc")
def test_a_shell_that_srun_started_as_a_rank_passes_for_none(run):
    """As after `srun -n 4 --mpi=pmix --pty bash`. What mpiexec starts from there is a rank."""
    ask = [
        sys.executable,
        "-c",
        "from pyhst.grid import launched_by_mpi as is_rank; print('rank', is_rank())",
    ]
    lines = map(shlex.join, (ask, [*mpiexec(1), *ask], [*run, "-n", "2"]))
    script = f"export SLURM_TASK_PID=$$; {'; '.join(lines)}; exit $?"
    reader, terminal = pty.openpty()
    try:
        output = execute(["sh", "-c", script], env=ENVIRONMENT | SHELL | {"PMIX_RANK": "0"}, stdin=terminal)
    finally:
        os.close(terminal)
        os.close(reader)
    assert output.startswith("rank False\nrank True\n")
    assert "on 2 ranks" in output


def test_tasks_that_are_each_alone_are_refused(run, tmp_path):
    assert "pip uninstall mpich" in execute(run, status=2, env=ENVIRONMENT | TASK)
    assert not (tmp_path / "run").exists()


@pytest.mark.skipif(embedded_launcher() is None, reason="the embedded MPICH is not in use")
@pytest.mark.parametrize(
    "variables", [{"PMIX_RANK": "1"}, {"OMPI_COMM_WORLD_RANK": "0", "OMPI_COMM_WORLD_SIZE": "2"}]
)
def test_the_embedded_mpich_explains_a_foreign_launcher(run, tmp_path, variables):
    assert "cannot start pyhst's embedded MPICH" in execute(run, status=2, env=ENVIRONMENT | variables)
    assert not (tmp_path / "run").exists()
