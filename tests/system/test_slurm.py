"""Starts under a real Slurm of one node, in a network namespace of its own that has only loopback.

It needs root, two cores and Debian's slurmctld, slurmd, slurm-client, munge and iproute2.
"""

import os
import pty
import secrets
import shlex
import shutil
import socket
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

import pytest
from running import ENVIRONMENT, command, execute, wait_until, write_case

PROGRAMS = ("munged", "slurmctld", "slurmd", "srun", "unshare", "nsenter", "ip")
pytestmark = [
    pytest.mark.slurm,
    pytest.mark.skipif(os.geteuid() != 0 or not all(map(shutil.which, PROGRAMS)), reason=__doc__),
]
PATIENCE_SECONDS = 60
CONFIGURATION = """
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmUser=root
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}
SlurmdSpoolDir={folder}
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
TaskPlugin=task/affinity
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
MpiDefault=none
KillWait=1
NodeName={host} NodeAddr=127.0.0.1 CPUs=2
PartitionName=all Nodes=ALL Default=YES MaxTime=2
"""
# Slurm asks only for addresses of a kind that the machine has, and 127.0.0.1 does not count as one.
NETWORK = "ip link set lo up && ip address add 127.0.0.2/8 dev lo && echo ready && exec sleep infinity"


@pytest.fixture(scope="module")
def slurm():
    """Runs a shell line as a user of the cluster, and returns its output."""
    with ExitStack() as stack:
        # pytest's own folders make too long a name for a socket.
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        environment = ENVIRONMENT | {"SLURM_CONF": str(folder / "slurm.conf")}

        def start(*arguments, output=subprocess.DEVNULL):
            options = {"stdin": subprocess.DEVNULL, "stdout": output, "stderr": output, "env": environment}
            process = stack.enter_context(subprocess.Popen(arguments, **options))
            stack.callback(process.terminate)
            return process

        def as_user(line, status=0, **options):
            limited = [
                "timeout",
                "--foreground",
                "--kill-after=5",
                str(PATIENCE_SECONDS),
                "sh",
                "-c",
                f"exec {line}",
            ]
            return execute([*inside, *limited], status, env=environment, **options)

        holder = start("unshare", "--net", "sh", "-c", NETWORK, output=subprocess.PIPE)
        assert holder.stdout.readline() == b"ready\n", holder.stderr.read()
        inside = ["nsenter", f"--net=/proc/{holder.pid}/ns/net"]
        host = socket.gethostname().partition(".")[0]
        (folder / "slurm.conf").write_text(CONFIGURATION.format(host=host, folder=folder))
        (folder / "munge.key-file").write_bytes(secrets.token_bytes(128))
        files = (
            f"--{name}={folder}/munge.{name}" for name in ("socket", "key-file", "pid-file", "seed-file")
        )
        munge = start(*inside, "munged", "--foreground", "--force", *files)
        wait_until((folder / "munge.socket").exists, munge)
        start(*inside, "slurmctld", "-D")
        node = start(*inside, "slurmd", "-D")
        wait_until(lambda: "idle" in as_user("sinfo --noheader"), node)
        yield as_user
        as_user("scancel --user=root")
        wait_until(lambda: not as_user("squeue --noheader"), node)


@pytest.fixture
def run(tmp_path):
    return shlex.join(
        command("run", write_case(tmp_path), "-o", tmp_path / "run", "--set", "time.max_steps=1")
    )


@pytest.mark.parametrize(
    "line",
    [
        "srun -n 1 -c 2 {run} -n 2",
        "srun -n 1 -c 2 --mpi=pmi2 {run} -n 2",
        "srun -n 2 --mpi=pmi2 {run}",
        "salloc -n 2 {run} -n 2",
        # What Slurm sets from version 23.11 on.
        "srun -n 1 -c 2 env HYDRA_BOOTSTRAP=slurm HYDRA_LAUNCHER_EXTRA_ARGS=--external-launcher {run} -n 2",
    ],
)
def test_two_ranks_start(slurm, run, line):
    assert "on 2 ranks" in slurm(line.format(run=run))


def test_two_ranks_start_in_a_batch_job(slurm, run, tmp_path):
    slurm(f"sbatch --wait -n 2 -o {tmp_path}/log --wrap {shlex.quote(f'{run} -n 2')}")
    assert "on 2 ranks" in (tmp_path / "log").read_text()


@pytest.mark.parametrize("mpi", ["none", "pmi2"])
def test_two_ranks_start_from_a_shell_and_get_both_cores(slurm, run, tmp_path, mpi):
    mpiexec = Path(sys.executable).with_name("mpiexec")
    (tmp_path / "launcher.sh").write_text(f'nproc >{tmp_path}/cores; exec {mpiexec} "$@"')
    # Only the first task has the terminal.
    typed = f"test -t 0 || exit 0; cd {tmp_path}; PYHST_MPIEXEC='sh launcher.sh' {run} -n 2 >log 2>&1; exit"
    reader, terminal = pty.openpty()
    try:
        slurm(
            f"srun -n 2 --mpi={mpi} --cpu-bind=threads --pty bash -c {shlex.quote(typed)} >&0", stdin=terminal
        )
    finally:
        os.close(terminal)
        os.close(reader)
    assert "on 2 ranks" in (tmp_path / "log").read_text()
    assert (tmp_path / "cores").read_text() == "2\n"


def test_one_rank_needs_no_library(slurm, run):
    assert "Finished" in slurm(f"srun -n 1 --mpi=pmi2 env MPI4PY_LIBMPI=/none/libmpi.so {run}")
