"""Files of format 1 stay readable. Never renew the fixture to make these tests pass."""

import shutil
import zlib

import h5py
import numpy as np
import pytest
from running import ROOT

import pyhst

FIXTURE = ROOT / "tests" / "fixtures" / "format1"


def test_the_checkpoint_restores_the_snapshot_and_goes_on(tmp_path):
    snapshot = pyhst.open_run(FIXTURE).snapshots[-1]
    assert (snapshot.step, snapshot.shape, len(snapshot)) == (4, (14, 8, 10), 10)

    simulation = pyhst.Simulation.resume(shutil.copytree(FIXTURE, tmp_path / "run"), {"time.max_steps": 6})
    assert simulation.time == snapshot.time
    for name, stored in snapshot.items():
        np.testing.assert_allclose(simulation.field(name), stored, atol=1e-10 * np.abs(stored).max())
    simulation.run()
    run = pyhst.open_run(tmp_path / "run")
    assert list(run.series["step"]) == [0, 6]
    assert list(run.droplets["identity"]) == [1, 1]
    assert 0.9 < run.series["d2"][-1] < pyhst.open_run(FIXTURE).series["d2"][-1]


def test_the_checksum_is_the_documented_one():
    with h5py.File(FIXTURE / "checkpoint.h5") as file:
        assert file.attrs["format_version"] == 1
        field, checksum = file["fields/w"][()], file["fields/w"].attrs["checksum"]
    nz, ny, _ = field.shape
    assert checksum == sum(zlib.crc32(field[k, j], k * ny + j) for k in range(nz) for j in range(ny)) % 2**63


def test_a_newer_format_is_refused_and_not_taken_for_damage(tmp_path):
    directory = shutil.copytree(FIXTURE, tmp_path / "run")
    with h5py.File(directory / "checkpoint.h5", "r+") as file:
        file.attrs["format_version"] = 2
    with pytest.raises(pyhst.InputError, match="format 2, from a pyhst newer"):
        pyhst.Simulation.resume(directory)
