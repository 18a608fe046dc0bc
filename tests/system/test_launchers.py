"""Starts under Slurm and under other libraries' launchers, as their environments show them."""

import os
import pty
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from running import ENVIRONMENT, TIMEOUT, command, execute, mpiexec, write_case

from pyhst import InputError
from pyhst.grid import launched_by_mpi, world
from pyhst.grid.launcher import embedded_launcher, find_launcher, foreign_launcher

STEP = {"SLURM_STEP_NUM_TASKS": "4"}
TASK = STEP | {"SLURM_PROCID": "0", "SLURM_STEP_ID": "0"}
SHELL = TASK | {"SLURM_PTY_PORT": "40405"}
ONLY_TASK = TASK | {"SLURM_STEP_NUM_TASKS": "1", "SLURM_STEP_NUM_NODES": "1"}
PMI2 = {"PMI_RANK": "0", "PMI_SIZE": "1", "PMI_FD": "99"}
PMIX = {"PMIX_RANK": "0", "PMIX_NAMESPACE": "slurm.pmix.7.0"}
# By these, MPICH's launcher knows that it is in a job, and turns to srun.
JOB = {"SLURM_JOBID": "7", "SLURM_NODELIST": "localhost", "SLURM_NNODES": "1", "SLURM_TASKS_PER_NODE": "2"}

with_embedded_mpich = pytest.mark.skipif(
    embedded_launcher() is None, reason="the embedded MPICH is not in use"
)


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


@with_embedded_mpich
def test_the_embedded_library_serves_where_only_its_interface_is_named(run):
    assert "on 2 ranks" in execute([*run, "-n", "2"], env=ENVIRONMENT | {"MPI4PY_MPIABI": "mpich"})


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


@with_embedded_mpich
@pytest.mark.parametrize(
    "variables", [{"PMIX_RANK": "1"}, {"OMPI_COMM_WORLD_RANK": "0", "OMPI_COMM_WORLD_SIZE": "2"}]
)
def test_the_embedded_mpich_explains_a_foreign_launcher(run, tmp_path, variables):
    assert "cannot start pyhst's embedded MPICH" in execute(run, status=2, env=ENVIRONMENT | variables)
    assert not (tmp_path / "run").exists()


def program(folder, name, script):
    (folder / name).write_text(f"#!/bin/sh\n{script}\n")
    (folder / name).chmod(0o755)
    return folder / name


@pytest.fixture
def in_job(tmp_path):
    """With an srun that fails, where the real one would wait for ever. test_slurm.py has the real one."""
    program(tmp_path, "srun", 'echo "nested srun, overlap=$SLURM_OVERLAP" >&2; kill $PPID')
    return ENVIRONMENT | JOB | {"PATH": f"{tmp_path}:{ENVIRONMENT['PATH']}"}


@pytest.mark.parametrize("step", [ONLY_TASK, ONLY_TASK | PMI2, SHELL], ids=["task", "pmi2", "shell"])
def test_ranks_start_inside_a_step_without_a_nested_srun(run, in_job, step):
    assert "on 2 ranks" in execute([*run, "-n", "2"], env=in_job | step)


@with_embedded_mpich
@pytest.mark.parametrize(("step", "overlap"), [({}, ""), (SHELL | {"SLURM_STEP_NUM_NODES": "2"}, "1")])
def test_srun_still_starts_the_ranks_of_a_batch_job_and_of_a_step_on_several_nodes(
    run, in_job, step, overlap
):
    result = subprocess.run(
        [*run, "-n", "2"], env=in_job | step, capture_output=True, text=True, timeout=TIMEOUT
    )
    assert f"nested srun, overlap={overlap}\n" in result.stderr


@pytest.mark.parametrize("launcher", [PMI2, PMIX], ids=["pmi2", "pmix"])
def test_one_rank_needs_no_library(monkeypatch, launcher):
    for name, value in (ONLY_TASK | launcher).items():
        monkeypatch.setenv(name, value)
    monkeypatch.setitem(sys.modules, "mpi4py", None)
    assert launched_by_mpi() and world().size == 1
    monkeypatch.setenv("SLURM_STEP_NUM_TASKS", "2")
    monkeypatch.setenv("PMI_SIZE", "2")
    with pytest.raises(InputError, match="MPI"):
        world()


@with_embedded_mpich
def test_the_launcher_is_that_of_the_library_which_mpi4py_is_told_to_load(monkeypatch, tmp_path):
    embedded = embedded_launcher()
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}:{tmp_path}")
    monkeypatch.setenv("OMPI_COMM_WORLD_SIZE", "2")
    monkeypatch.setenv("MPI4PY_MPIABI", "Open MPI")
    with pytest.raises(InputError, match="MPI4PY_MPIABI is Open MPI, but the PATH has no mpiexec"):
        find_launcher()
    own = program(tmp_path, "mpiexec", "")
    assert (find_launcher(), foreign_launcher()) == (own, None)
    monkeypatch.setenv("MPI4PY_MPIABI", "mpich")
    monkeypatch.setattr("pyhst.grid.launcher.loads", lambda library: True)
    assert (find_launcher(), foreign_launcher()) == (own, None)
    monkeypatch.setattr("pyhst.grid.launcher.loads", lambda library: False)
    assert find_launcher() == embedded and foreign_launcher()
    monkeypatch.delenv("MPI4PY_MPIABI")
    monkeypatch.setenv("MPI4PY_LIBMPI", str(tmp_path / "libmpi.so"))
    assert find_launcher() == own
