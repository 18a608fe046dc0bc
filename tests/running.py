"""A small case with all the physics, and the `pyhst` command in a process of its own."""

import os
import signal
import subprocess
import sys
import time
import tomllib
from contextlib import contextmanager
from pathlib import Path

import h5py
import numpy as np

import pyhst

ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = os.environ | {"PYTHONPATH": os.pathsep.join([str(ROOT), os.environ.get("PYTHONPATH", "")])}
# Only a hung process takes this long.
TIMEOUT = 300

# The second droplet lies astride the shear-periodic side. No two sides of the box are equal.
SMALL_CASE = """
[domain]
cells = [28, 14, 18]
size = [2.8e-4, 1.4e-4, 1.8e-4]

[flow]
shear = 4744.0
initial = { kind = "random", rms = 0.3, seed = 1 }

[gas]
model = "VPa"
temperature = 705.0
pressure = 4.06e6
molar_mass = 0.02897
viscosity = 3.4e-5
conductivity = 0.039
heat_capacity = 1594.0
diffusivity = 1.02e-6

[liquid]
temperature = 432.0
molar_mass = 0.0747
density = 263.9
viscosity = 7.14e-5
conductivity = 0.0729
heat_capacity = 3188.0
latent_heat = 1.97e5
surface_tension = 0.004

[liquid.saturation]
law = "wagner"
critical_temperature = 469.69
critical_pressure = 3.37e6
coefficients = [-7.32714, 1.82365, -2.272744, -2.711929]

[[droplet]]
centre = [0.7e-4, 0.7e-4, 0.9e-4]
diameter = 0.8e-4

[[droplet]]
centre = [2.1e-4, 0.6e-4, 1.7e-4]
diameter = 0.7e-4

[time]
end = 1.0
max_steps = 12

[output]
series_every = 1e-12
diagnostics_every = 2e-7
"""


def write_case(folder):
    path = folder / "small.toml"
    path.write_text(SMALL_CASE)
    return path


def small_case(**overrides):
    """Keys are written with two underscores for a dot."""
    settings = {key.replace("__", "."): value for key, value in overrides.items()}
    return pyhst.Case.from_dict(tomllib.loads(SMALL_CASE), settings)


def command(*arguments, launcher=()):
    return [*launcher, sys.executable, "-m", "pyhst", *map(str, arguments)]


def mpiexec(ranks):
    beside_python = Path(sys.executable).with_name("mpiexec")
    return [str(beside_python) if beside_python.exists() else "mpiexec", "-n", str(ranks)]


def execute(arguments, status=0, **options):
    """The output of a command, which must end with `status`."""
    options = {"env": ENVIRONMENT, "stdin": subprocess.DEVNULL, "timeout": TIMEOUT} | options
    result = subprocess.run(arguments, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **options)
    assert result.returncode == status, result.stdout
    return result.stdout


@contextmanager
def in_background(arguments):
    process = subprocess.Popen(
        arguments,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        env=ENVIRONMENT,
    )
    with process:
        try:
            yield process
        finally:
            process.send_signal(signal.SIGKILL)


def wait_until(condition, process):
    deadline = time.monotonic() + TIMEOUT
    while not condition():
        assert process.poll() is None, process.stdout.read()
        assert time.monotonic() < deadline
        time.sleep(0.001)


def rows_written(directory):
    series = directory / "series.csv"
    return series.read_bytes().count(b"\n") - 1 if series.exists() else 0


def contents(path):
    """Every dataset and attribute of an HDF5 file, by name, except for the case's text."""
    found = {}

    def collect(name, node):
        found.update({f"{name}@{key}": value for key, value in node.attrs.items() if key != "checksum"})
        if isinstance(node, h5py.Dataset) and name != "case":
            found[name] = node[()]

    with h5py.File(path) as file:
        collect("", file)
        file.visititems(collect)
    return found


def assert_same_run(directory, reference):
    """Bit for bit: the final checkpoint and the tables."""
    saved, expected = (contents(folder / "checkpoint.h5") for folder in (directory, reference))
    del saved["recorder@snapshot_step"], expected["recorder@snapshot_step"]
    np.testing.assert_equal(saved, expected)
    for table in ("series.csv", "droplets.csv", "events.csv"):
        assert (directory / table).read_text() == (reference / table).read_text()
