"""Install what is missing, build what has changed, then become the environment's Python.

PYHST_VENV moves the environment away from .venv. PYHST_BUILD is native (the default), portable or checked.
PYHST_SUDO=yes allows sudo for system packages anywhere.
This runs before anything is installed, so it uses the standard library only.
"""

import fcntl
import os
import shutil
import subprocess
import sys
import sysconfig
import threading
import time
import tomllib
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from importlib.util import find_spec
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
ENVIRONMENT = Path(os.environ.get("PYHST_VENV") or ROOT / ".venv").resolve()
PYTHON = ENVIRONMENT / "bin" / "python"
BUILD = os.environ.get("PYHST_BUILD") or "native"
BUILD_OPTIONS = {"native": [], "portable": ["-Dportable=true"], "checked": ["-Dchecked=true"]}
CORE = "_core" + sysconfig.get_config_var("EXT_SUFFIX")
VERSION = sysconfig.get_python_version()

# What the build needs from the system, as each package manager calls it.
SYSTEM_PACKAGES = {
    "a C compiler": {"apt-get": "gcc libc6-dev", "dnf": "gcc", "brew": "gcc"},
    "gfortran": {"apt-get": "gfortran", "dnf": "gcc-gfortran", "brew": "gcc"},
    "pkg-config": {"apt-get": "pkg-config", "dnf": "pkgconf-pkg-config", "brew": "pkgconf"},
    "FFTW": {"apt-get": "libfftw3-dev", "dnf": "fftw-devel", "brew": "fftw"},
    "Python's headers": {
        "apt-get": f"python{VERSION}-dev",
        "dnf": f"python{VERSION}-devel",
        "brew": f"python@{VERSION}",
    },
    "Python's venv module": {
        "apt-get": f"python{VERSION}-venv",
        "dnf": f"python{VERSION}-pip",
        "brew": f"python@{VERSION}",
    },
}
# Environment Modules and Lmod set some of these.
MODULE_VARIABLES = ("MODULESHOME", "MODULEPATH", "MODULES_CMD", "LMOD_CMD")

# Without flock, the holder of a lock touches it this often, and one left untouched for long has died.
HEARTBEAT_SECONDS = 2.0
ABANDONED_SECONDS = 90.0  # NFS may show a file's old time for a minute
# Meson gives up where it cannot flock its build directory, which our own lock protects anyway.
WITHOUT_FLOCK = (
    "import fcntl, runpy, sys; fcntl.flock = lambda *_: None; del sys.argv[0]; "
    "runpy.run_path(sys.argv[0], run_name='__main__')"
)


def say(message: str) -> None:
    print(f"pyhst: {message}", file=sys.stderr, flush=True)


def run(*command: str | Path) -> None:
    """Run a command, and show its output only if it fails."""
    result = subprocess.run(
        command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, cwd=ROOT
    )
    if result.returncode:
        sys.stderr.buffer.write(result.stdout)
        sys.exit(f"pyhst: this command failed: {' '.join(map(str, command))}")


def succeeds(*command: str | Path) -> bool:
    return bool(shutil.which(command[0])) and subprocess.run(command, capture_output=True).returncode == 0


def missing_system_packages() -> list[str]:
    present = {
        "a C compiler": shutil.which("cc") or "CC" in os.environ,
        "gfortran": shutil.which("gfortran") or "FC" in os.environ,
        "pkg-config": shutil.which("pkg-config"),
        "FFTW": succeeds("pkg-config", "--exists", "fftw3"),
        "Python's headers": Path(sysconfig.get_path("include"), "Python.h").exists(),
        "Python's venv module": find_spec("ensurepip"),
    }
    return [need for need, found in present.items() if not found]


def has_modules() -> bool:
    return any(map(os.environ.get, MODULE_VARIABLES)) or bool(shutil.which("modulecmd"))


def may_use_sudo() -> bool:
    """A cluster reports a refused sudo to its administrators, and without a terminal nobody can decline."""
    at_own_terminal = os.isatty(0) and os.isatty(2) and not has_modules()
    return bool(shutil.which("sudo")) and (at_own_terminal or os.environ.get("PYHST_SUDO") == "yes")


def install_system_packages() -> None:
    if not (missing := missing_system_packages()):
        return
    lack = f"pyhst: the build needs {', '.join(missing)}, with Python {VERSION}."
    if has_modules():
        lack += "\nLoad the modules that hold them, as in `module load gcc fftw python` (see `module avail`)."
    manager = next((name for name in ("apt-get", "dnf", "brew") if shutil.which(name)), None)
    if manager is None:
        sys.exit(f"{lack}\nInstall what is missing, and try again.")
    sudo = [] if os.geteuid() == 0 or manager == "brew" else ["sudo"]
    packages = [package for need in missing for package in SYSTEM_PACKAGES[need][manager].split()]
    if sudo and not may_use_sudo():
        sys.exit(
            f"{lack}\nAn administrator can install them: sudo {manager} install {' '.join(packages)}\n"
            "With PYHST_SUDO=yes, pyhst runs that itself."
        )
    say(f"installing {', '.join(missing)}: {' '.join([*sudo, manager, 'install', *packages])}")
    if manager == "apt-get":
        # One unreachable package source fails the update, while the others may still serve.
        succeeds(*sudo, manager, "update")
        quietly = ["env", "DEBIAN_FRONTEND=noninteractive", manager, "-o", "DPkg::Lock::Timeout=300"]
        run(*sudo, *quietly, "install", "-y", "--no-install-recommends", *packages)
    else:
        run(*sudo, manager, "install", *(["-y"] if manager == "dnf" else []), *packages)


def install_python_packages(requirements: Sequence[str]) -> None:
    if not succeeds(PYTHON, "-m", "pip", "--version"):
        install_system_packages()
        say(f"creating the Python environment {ENVIRONMENT}")
        run(sys.executable, "-m", "venv", ENVIRONMENT)
    say(f"installing {', '.join(requirements)}")
    run(PYTHON, "-m", "pip", "install", *requirements)
    has_library = "import mpi4py; mpi4py.rc.initialize = False; from mpi4py import MPI"
    has_launcher = any(shutil.which(name) for name in ("mpiexec", "mpirun", "srun"))
    if not (has_launcher and succeeds(PYTHON, "-c", has_library)):
        say("this machine has no MPI of its own: installing the embedded one (mpich)")
        run(PYTHON, "-m", "pip", "install", "mpich")
    for site_packages in ENVIRONMENT.glob("lib/python*/site-packages"):
        (site_packages / "pyhst.pth").write_text(f"{ROOT}\n")


def build_core() -> None:
    install_system_packages()
    say(f"compiling the Fortran core ({BUILD} build)")
    directory = ROOT / "build" / BUILD
    # A build directory remembers absolute paths, which a moved checkout or another environment breaks.
    configured = f"{ROOT} {ENVIRONMENT} {CORE}"
    origin, can_lock = directory / "origin", has_flock(ROOT / "build")
    # Without flock, meson could not configure itself again when its files change.
    if not (can_lock and holds(origin, configured)):
        shutil.rmtree(directory, ignore_errors=True)
        meson = ["meson"] if can_lock else [str(PYTHON), "-c", WITHOUT_FLOCK, str(PYTHON.with_name("meson"))]
        run(*meson, "setup", directory, *BUILD_OPTIONS[BUILD])
        origin.write_text(configured)
    run("meson", "compile", "-C", directory)
    # Replaced by renaming, so that a run in progress keeps the library that it loaded.
    aside = ROOT / "pyhst" / ".partial.so"
    shutil.copy(directory / CORE, aside)
    aside.replace(ROOT / "pyhst" / CORE)


def source_fingerprint() -> str:
    sources = [*ROOT.glob("meson.*"), *ROOT.glob("fortran/**/*"), *ROOT.glob("tools/*.py")]
    checksum = 0
    for path in sorted(sources):
        if path.is_file() and path.suffix != ".pyc":
            checksum = zlib.crc32(path.read_bytes(), checksum)
    return f"{BUILD} {CORE} {checksum}"


def holds(stamp: Path, text: str) -> bool:
    return stamp.exists() and stamp.read_text() == text


def has_flock(folder: Path) -> bool:
    """Lustre and NFS may be mounted without it."""
    with (folder / "pyhst.probe").open("a+") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_SH)
        except OSError:
            return False
    return True


@contextmanager
def flock(folder: Path) -> Iterator[None]:
    with (folder / "pyhst.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield


@contextmanager
def lock_by_directory(folder: Path) -> Iterator[None]:
    """Only one process can make a directory, on any file system."""
    lock, touched, since = folder / "pyhst.busy", None, time.monotonic()
    while True:
        with suppress(FileExistsError):
            lock.mkdir()
            break
        if touched is None:
            say(f"waiting for the process that holds {lock}")
        with suppress(FileNotFoundError):
            # Judged by our own clock, since the file server's may differ.
            if touched != (touched := lock.stat().st_mtime_ns):
                since = time.monotonic()
            elif time.monotonic() - since > ABANDONED_SECONDS:
                lock.rmdir()
                continue
        time.sleep(HEARTBEAT_SECONDS / 4)
    done = threading.Event()

    def beat() -> None:
        while not done.wait(HEARTBEAT_SECONDS):
            os.utime(lock)

    heart = threading.Thread(target=beat)
    heart.start()
    try:
        yield
    finally:
        done.set()
        heart.join()
        lock.rmdir()


def ensure(product: Path, stamp: Path, fingerprint: str, make: Callable[[], None]) -> None:
    """Call `make` unless `product` was made from `fingerprint`. One process makes it, the others wait."""
    if product.exists() and holds(stamp, fingerprint):
        return
    stamp.parent.mkdir(parents=True, exist_ok=True)
    with (flock if has_flock(stamp.parent) else lock_by_directory)(stamp.parent):
        if not (product.exists() and holds(stamp, fingerprint)):
            stamp.unlink(missing_ok=True)
            make()
            stamp.write_text(fingerprint)


def main(arguments: list[str]) -> None:
    if BUILD not in BUILD_OPTIONS:
        sys.exit(f"pyhst: PYHST_BUILD is {BUILD!r}; it must be one of {', '.join(BUILD_OPTIONS)}.")
    os.environ["PATH"] = os.pathsep.join([str(PYTHON.parent), os.environ.get("PATH", os.defpath)])
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))

    metadata = tomllib.loads((ROOT / "pyproject.toml").read_text())
    extras = metadata["project"]["optional-dependencies"]
    optional = *extras["fluids"], *extras["xarray"]
    groups = {"run": [*metadata["project"]["dependencies"], *optional, "meson", "ninja"]}
    if arguments[:1] == ["--development"]:
        groups["development"] = extras["development"]
        arguments = arguments[1:]
    for group, requirements in groups.items():
        stamp = ENVIRONMENT / f"pyhst-{group}.stamp"
        ensure(PYTHON, stamp, f"{ROOT} {requirements}", partial(install_python_packages, requirements))
    ensure(ROOT / "pyhst" / CORE, ROOT / "build" / "core.stamp", source_fingerprint(), build_core)
    os.execv(PYTHON, [str(PYTHON), *arguments])


if __name__ == "__main__":
    main(sys.argv[1:])
