"""Start the ranks that `-n` asks for, or join those that mpiexec or srun started."""

import ctypes
import os
import shlex
import shutil
import signal
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

import click

import pyhst
from pyhst.case import Case
from pyhst.cli.slurm import settings_within_step, use_cpus_of_step
from pyhst.errors import InputError
from pyhst.grid import Communicator, launched_by_mpi, world
from pyhst.grid.launcher import (
    NO_MPI,
    OWN_MPI,
    find_launcher,
    in_slurm_shell,
    is_only_slurm_task,
    rank_variables,
    ranks_started,
)
from pyhst.io.files import on_root
from pyhst.running import signals
from pyhst.running.resources import machine_cores, resource_problems

# Open MPI refuses by default to start more ranks than there are cores, or to run in a container as root.
OPEN_MPI_SETTINGS = {
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
}
PR_SET_PDEATHSIG = 1


def load_on_ranks(load: Callable[[int], Case], ranks: int | None) -> tuple[Case, Communicator]:
    """`load` takes the number of ranks. A process that has to start them exits with their status."""
    if ranks is not None and ranks > 1 and (not launched_by_mpi() or is_only_slurm_task()):
        if problems := resource_problems(load(ranks), ranks, ranks if ranks <= machine_cores() else 0):
            raise InputError(problems)
        raise SystemExit(start_ranks(ranks, click.get_current_context().meta["arguments"]))
    communicator = join_ranks()
    if ranks not in (None, communicator.size):
        raise InputError(f"-n {ranks}: the launcher has already started {communicator.size}. Leave -n out.")
    return on_root(communicator, lambda: load(communicator.size)), communicator


def join_ranks() -> Communicator:
    communicator = world()
    if launched_by_mpi() and communicator.size == 1 and (started := ranks_started()) > 1:
        raise InputError(f"The launcher of another MPI started {started} ranks, and each is alone. {OWN_MPI}")
    return communicator


def start_ranks(ranks: int, arguments: list[str]) -> int:
    launcher = shlex.split(os.environ.get("PYHST_MPIEXEC", "")) or [str(find_launcher())]
    if not shutil.which(launcher[0]):
        raise InputError(f"-n {ranks}: there is no {launcher[0]}. {NO_MPI}")
    # The ranks import this pyhst, whatever else lies in the working directory.
    isolation = [] if Path(pyhst.__file__).resolve().parents[1] == Path.cwd() else ["-P"]
    environment = OPEN_MPI_SETTINGS | settings_within_step() | dict(os.environ)
    if in_slurm_shell():
        use_cpus_of_step()
    if ranks > machine_cores():  # MPICH's waiting ranks would keep the cores from the others
        environment.setdefault("MPIR_CVAR_ENABLE_HEAVY_YIELD", "1")
    if in_slurm_shell() or is_only_slurm_task():  # the new ranks must not take its place among Slurm's tasks
        environment = {name: environment[name] for name in environment.keys() - rank_variables(os.environ)}
    if sys.stdout.isatty():
        environment["PYHST_TERMINAL_WIDTH"] = str(shutil.get_terminal_size().columns)
    process = subprocess.Popen(
        [*launcher, "-n", str(ranks), sys.executable, *isolation, "-m", "pyhst", *arguments],
        stdin=subprocess.DEVNULL,
        env=environment,
        preexec_fn=detach_but_die_with_parent,
    )

    def pass_on(number: int, frame: object) -> None:
        signals.note(number, frame)
        # The one signal that every launcher passes on without then killing its ranks.
        process.send_signal(signal.SIGUSR1)

    for number in signals.STOP_SIGNALS:
        signal.signal(number, pass_on)
    if signals.received():
        process.terminate()
    try:
        status = process.wait()
    finally:
        process.kill()
    return status if status >= 0 else 128 - status


def detach_but_die_with_parent() -> None:
    """Ctrl-C then reaches the launcher only through its parent, and a kill of the parent leaves no ranks."""
    os.setsid()
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)
