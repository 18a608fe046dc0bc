"""What the environment says about the launcher that started this process, and whether it suits our MPI."""

import ctypes
import os
import shutil
import sys
from collections.abc import Mapping
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path

from pyhst.errors import InputError

RANK_VARIABLES = ("PMI_RANK", "PMIX_RANK", "OMPI_COMM_WORLD_RANK", "MV2_COMM_WORLD_RANK", "ALPS_APP_PE")
SIZE_VARIABLES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS")
# Of the variables by which a launcher tells a rank who it is and how to reach the others.
RANK_PREFIXES = ("PMI_", "PMIX_", "OMPI_COMM_", "MV2_COMM_", "MPI_LOCAL", "ALPS_APP_PE")
# The step in which salloc opens its shell: SLURM_INTERACTIVE_STEP of slurm.h.
INTERACTIVE_STEP = str(0xFFFFFFFA)
MPICH_LIBRARY = "libmpi.12.dylib" if sys.platform == "darwin" else "libmpi.so.12"

NO_MPI = "Load your site's MPI, or install the embedded one: pip install mpich"
OWN_MPI = (
    "Make pyhst use your MPI: `pip uninstall mpich`, or set MPI4PY_LIBMPI to the path of its libmpi. "
    "Or leave out srun or mpirun, and start the ranks with `pyhst run -n N`."
)


def launched_by_mpi() -> bool:
    """Whether mpiexec or srun started this process as a rank."""
    if any(name in os.environ for name in RANK_VARIABLES):
        return not in_slurm_shell()
    is_task = "SLURM_PROCID" in os.environ and os.environ.get("SLURM_STEP_ID") != INTERACTIVE_STEP
    return is_task and ranks_started() > 1 and not in_slurm_shell()


def is_only_rank() -> bool:
    """Whether the launcher itself says that it started no other. A size that is merely absent does not."""
    if os.environ.get("PMIX_NAMESPACE", "").startswith("slurm.pmix."):
        return ranks_started() == 1
    return ranks_started() == 1 and not os.environ.keys().isdisjoint(("OMPI_COMM_WORLD_SIZE", "PMI_SIZE"))


def is_only_slurm_task() -> bool:
    """As under `srun -n 1 --mpi=pmi2`, which many sites make the default."""
    return in_slurm_step() and is_only_rank()


def in_slurm_step() -> bool:
    """Whether srun started this process or an ancestor. A batch script and salloc's shell hold no CPUs."""
    return os.environ.get("SLURM_STEP_ID", INTERACTIVE_STEP) != INTERACTIVE_STEP


def ranks_started() -> int:
    counts = (os.environ.get(name, "") for name in SIZE_VARIABLES)
    return next((int(count) for count in counts if count.isdecimal()), 1)


def rank_variables(environment: Mapping[str, str]) -> dict[str, str]:
    return {name: value for name, value in environment.items() if name.startswith(RANK_PREFIXES)}


def in_slurm_shell() -> bool:
    """Whether Slurm's task is a shell on a terminal, whose variables this process has merely inherited."""
    task = os.environ.get("SLURM_TASK_PID", "")
    if "SLURM_PTY_PORT" not in os.environ or task == str(os.getpid()):
        return False
    # An srun or mpiexec typed in such a shell hands SLURM_PTY_PORT on to real ranks, so look at the task.
    process = Path("/proc", task or "none")
    try:
        on_terminal = str((process / "fd/0").readlink()).startswith("/dev/pts/")
        entries = os.fsdecode((process / "environ").read_bytes()).split("\0")
    except OSError:
        return os.environ.get("SLURM_PROCID", "0") == "0" and not rank_variables(os.environ)
    of_task = dict(entry.partition("=")[::2] for entry in entries)
    return on_terminal and rank_variables(of_task) == rank_variables(os.environ)


def find_launcher() -> Path:
    """The mpiexec of the library that mpi4py will load."""
    if embedded := embedded_launcher():
        return embedded
    # The wheel's launcher comes first on the PATH of an active environment, but its library is not in use.
    wheel = wheel_launcher()
    folders = [folder for folder in os.get_exec_path() if not wheel or Path(folder).resolve() != wheel.parent]
    for name in ("mpiexec", "mpirun"):
        if found := shutil.which(name, path=os.pathsep.join(folders)):
            return Path(found)
    if not asks_for_mpich():
        raise InputError(
            f"MPI4PY_MPIABI is {os.environ['MPI4PY_MPIABI']}, but the PATH has no mpiexec of that MPI. "
            "Load it, or name its launcher in PYHST_MPIEXEC."
        )
    return wheel or Path("mpiexec")


def asks_for_mpich() -> bool:
    """Whether MPI4PY_MPIABI, if it is set, names MPICH's interface in a spelling that mpi4py accepts."""
    return "".join(filter(str.isalnum, os.environ.get("MPI4PY_MPIABI", ""))).lower() in ("", "mpich", "impi")


def embedded_launcher() -> Path | None:
    """The mpiexec of the mpich wheel, if that is the library which mpi4py will load."""
    if os.environ.get("MPI4PY_MPIABI"):
        # mpi4py then ignores MPI4PY_LIBMPI, and takes the library that the system's loader finds.
        return wheel_launcher() if asks_for_mpich() and not loads(MPICH_LIBRARY) else None
    return None if "MPI4PY_LIBMPI" in os.environ else wheel_launcher()


def load_embedded_library() -> None:
    """mpi4py looks for the wheel's library by itself only without MPI4PY_MPIABI."""
    if os.environ.get("MPI4PY_MPIABI") and (launcher := embedded_launcher()):
        loads(launcher.parents[1] / "lib" / MPICH_LIBRARY)


def loads(library: str | Path) -> bool:
    try:
        ctypes.CDLL(str(library))
    except OSError:
        return False
    return True


def wheel_launcher() -> Path | None:
    try:
        files = metadata.files("mpich") or []
    except metadata.PackageNotFoundError:
        return None
    return next((Path(file.locate()).resolve() for file in files if file.name == "mpiexec"), None)


def foreign_launcher() -> str | None:
    """The name of a launcher under which the embedded MPICH, if it is in use, would abort in MPI_Init."""
    if "OMPI_COMM_WORLD_SIZE" in os.environ:
        name = "Open MPI's launcher"
    elif "PMIX_RANK" in os.environ and not {"PMI_FD", "PMI_PORT"} & os.environ.keys():
        name = "A PMIx launcher, such as srun --mpi=pmix,"
    else:
        return None
    # Only mpi4py's wheels look for a library. One built from source keeps the MPI that it was built with.
    package = find_spec("mpi4py")
    is_wheel = package and package.origin and any(Path(package.origin).parent.glob("MPI.mpich.*"))
    return name if is_wheel and embedded_launcher() else None
