"""pyhst outside this checkout. These tests compile, use the package index, and see committed files only."""

import os
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
from running import ROOT, contents, execute, small_case, write_case

from pyhst import Simulation

pytestmark = pytest.mark.installation

CLEAN = {name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "PYHST"))}
SHORT = ["--set", "time.max_steps=2"]


def outside(*arguments, **options):
    return execute([*map(str, arguments)], **{"env": CLEAN, "timeout": 1800} | options)


@pytest.mark.parametrize("source", ["sdist", "git"])
def test_an_installed_pyhst_runs_the_quick_start(tmp_path, source):
    """The wheel gets no MPI library, which one rank must not need."""
    if source == "sdist":
        outside(sys.executable, "-m", "build", "--outdir", tmp_path, ROOT, cwd=tmp_path)
        requirements = list(tmp_path.glob("*.whl"))
    else:
        requirements = [f"git+{ROOT.as_uri()}", "mpich"]
    outside(sys.executable, "-m", "venv", tmp_path / "venv")
    outside(tmp_path / "venv/bin/pip", "install", *requirements)

    installed = tmp_path / "venv/bin/pyhst"
    outside(installed, "init", "quickstart", cwd=tmp_path)
    outside(installed, "run", "quickstart.toml", "-n", 1 if source == "sdist" else 2, *SHORT, cwd=tmp_path)
    outside(installed, "report", "runs/quickstart", cwd=tmp_path)
    assert (tmp_path / "runs/quickstart/report.html").exists()

    (package,) = tmp_path.glob("venv/lib/*/site-packages/pyhst")
    tracked = outside("git", "ls-tree", "-r", "--name-only", "HEAD", "pyhst", "cases", cwd=ROOT).split()
    assert [name for name in tracked if not (package / name.removeprefix("pyhst/")).exists()] == []


@pytest.mark.skipif(sys.version_info >= (3, 13), reason="the oldest versions have no wheels for this Python")
def test_the_declared_minimum_versions_build_and_run(tmp_path):
    """Every `>=` of pyproject.toml is taken as `==`."""
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())
    project, extras = declared["project"], declared["project"]["optional-dependencies"]
    needed = [*declared["build-system"]["requires"], *project["dependencies"], *extras["fluids"]]
    assert all(">=" in requirement for requirement in needed)
    programs = tmp_path / "venv/bin"
    options = {
        "cwd": tmp_path,
        "env": CLEAN | {"PATH": f"{programs}:{CLEAN['PATH']}", "PYHST_CACHE": "cache"},
    }
    outside(sys.executable, "-m", "venv", programs.parent)
    install = [programs / "pip", "install", "--no-compile"]
    outside(*install, "ninja", *extras["mpi"], *(requirement.replace(">=", "==") for requirement in needed))
    outside(*install, "--no-build-isolation", "--no-deps", f"git+{ROOT.as_uri()}", **options)

    pyhst = programs / "pyhst"
    assert "is valid" in outside(pyhst, "check", "heptane", "--set", "liquid.fluid=undecane", **options)
    assert "did you mean" in outside(pyhst, "check", "heptane", "--set", "time.edn=1", status=2, **options)
    outside(pyhst, "run", write_case(tmp_path), "-o", "run", *SHORT, **options)
    outside(pyhst, "resume", "run", "-n", 2, "--set", "time.max_steps=12", **options)
    outside(pyhst, "report", "run", **options)
    assert 'id="fields"' in (tmp_path / "run/report.html").read_text(encoding="utf-8")
    outside(pyhst, "validate", "poiseuille", "--figures", "figures", **options)


def bare_machine(folder):
    """An environment with no gfortran, pkg-config or MPI, whose apt-get links in the first two."""
    folder.mkdir()
    for program in Path("/usr/bin").iterdir():
        if not program.name.startswith(
            ("gfortran", "pkg-config", "mpi", "srun", "apt-get", "sudo", "python3")
        ):
            (folder / program.name).symlink_to(program)
    (folder / "python3").symlink_to(Path(sys.executable).resolve())
    stand_ins = {
        "sudo": 'exec "$@"',
        "apt-get": f'[ "$1" = update ] || ln -s /usr/bin/gfortran /usr/bin/pkg-config "{folder}"',
    }
    for name, script in stand_ins.items():
        (folder / name).write_text(f"#!/bin/sh\n{script}\n")
        (folder / name).chmod(0o755)
    return CLEAN | {"PATH": str(folder), "PYHST_SUDO": "yes"}


def test_the_launcher_sets_up_once_and_rebuilds_after_a_change(tmp_path):
    clone = tmp_path / "a clone"
    outside("git", "clone", ROOT, clone)
    launcher, bare = clone / "tools/pyhst", bare_machine(tmp_path / "bin")

    options = {"env": bare, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    together = [subprocess.Popen([launcher, "check", "quickstart"], **options) for _ in range(2)]
    output = "".join(process.communicate()[0] for process in together)
    assert [process.returncode for process in together] == [0, 0], output
    for step in ("install gfortran pkg-config libfftw3-dev", "creating", "embedded one", "compiling"):
        assert output.count(step) == 1, output

    assert "pyhst: " not in outside(launcher, "run", "quickstart", "-n", 2, *SHORT, cwd=tmp_path, env=bare)
    assert outside("git", "status", "--porcelain", cwd=clone) == ""

    source = clone / "fortran/grid/halos.f90"
    source.write_text(source.read_text() + "! changed\n")
    assert "compiling" in outside(launcher, "--version")
    source.write_text(source.read_text() + "not Fortran\n")
    assert "halos.f90" in outside(launcher, "--version", status=1)


def test_with_mpi_enabled_h5py_every_rank_writes_its_own_part(tmp_path):
    """Through the system's Python and Open MPI, as Debian's python3-h5py-mpi provides them."""
    system = ["/usr/bin/mpiexec", "-n", "4", "/usr/bin/python3"]
    probe = (
        f"import h5py, sys; assert h5py.get_config().mpi and sys.version_info[:2] == {sys.version_info[:2]}"
    )
    if not Path(system[0]).exists() or subprocess.run([*system, "-c", probe], env=CLEAN).returncode:
        pytest.skip("the system's Python has no MPI-enabled h5py, or is of another version")
    outside(
        sys.executable, "-m", "pip", "install", "--target", tmp_path / "site", "click", "pydantic", "tomli-w"
    )
    options = {"env": CLEAN | {"PYTHONPATH": f"{ROOT}:{tmp_path / 'site'}"}, "cwd": tmp_path}

    first_part = ["--set", "time.max_steps=5", "--set", "parallel.layout=[2,2]"]
    outside(*system, "-m", "pyhst", "run", write_case(tmp_path), "-o", "run", *first_part, **options)
    outside(*system, "-m", "pyhst", "resume", "run", "--set", "time.max_steps=9", **options)
    resumed = Simulation.resume(tmp_path / "run", {"parallel.layout": None})
    assert (resumed.steps, resumed.warnings) == (9, resumed.case.warnings)

    expected = Simulation(small_case(time__max_steps=9)).run().field("w")
    np.testing.assert_allclose(resumed.field("w"), expected, atol=1e-10)
    np.testing.assert_array_equal(contents(tmp_path / "run/snapshots/00000009.h5")["w"].T, resumed.field("w"))
