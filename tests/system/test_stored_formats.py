"""Files of every format stay readable. Never renew a fixture to make these tests pass."""

import shutil
import zlib

import h5py
import numpy as np
import pytest
from running import ROOT

import pyhst

FIXTURES = {version: ROOT / "tests" / "fixtures" / f"format{version}" for version in (1, 2)}


def resumed(version, tmp_path):
    directory = shutil.copytree(FIXTURES[version], tmp_path / "run")
    return pyhst.Simulation.resume(directory, {"time.max_steps": 6})


@pytest.mark.parametrize("version", FIXTURES)
def test_the_run_opens_and_goes_on(version, tmp_path):
    stored = pyhst.open_run(FIXTURES[version])
    snapshot = stored.snapshots[-1]
    assert (snapshot.step, snapshot.shape, len(snapshot)) == (4, (14, 8, 10), 10)
    simulation = resumed(version, tmp_path)
    assert simulation.time == snapshot.time
    simulation.run()
    run = pyhst.open_run(tmp_path / "run")
    assert list(run.series["step"]) == [0, 6]
    assert list(run.droplets["identity"]) == [1, 1]
    assert 0.9 < run.series["d2"][-1] < stored.series["d2"][-1]
    assert list(np.isnan(run.series["kinetic_energy_error"])) == [version == 1, False]


def test_a_checkpoint_of_format_2_restores_the_snapshot(tmp_path):
    simulation = resumed(2, tmp_path)
    for name, stored in pyhst.open_run(FIXTURES[2]).snapshots[-1].items():
        np.testing.assert_allclose(simulation.field(name), stored, atol=1e-10 * np.abs(stored).max())


def test_the_smooth_profile_of_format_1_turns_sharp_and_keeps_its_mass(tmp_path):
    stored, simulation = pyhst.open_run(FIXTURES[1]), resumed(1, tmp_path)
    row, (droplet,) = simulation.diagnostics.series_row(), simulation.diagnostics.droplet_rows()
    for name in ("liquid_mass", "thermodynamic_pressure"):
        assert row[name] == pytest.approx(stored.series[name][-1], rel=1e-12, abs=0)
    for name in "xyz":
        assert droplet[name] == pytest.approx(stored.droplets[name][-1], abs=0.05 * 1e-5)
    smooth, sharp = stored.snapshots[-1]["liquid_fraction"], simulation.field("liquid_fraction")
    assert np.count_nonzero(sharp) < np.count_nonzero(smooth) / 3
    # The flow is the stored one, apart from the Stefan flow in the band, which follows the interface.
    outside = smooth == 0
    for name in ("u", "temperature", "vapour_fraction"):
        assert np.median(np.abs(simulation.field(name) - stored.snapshots[-1][name])[outside]) == 0


@pytest.mark.parametrize("version", FIXTURES)
def test_the_checksum_is_the_documented_one(version):
    with h5py.File(FIXTURES[version] / "checkpoint.h5") as file:
        assert file.attrs["format_version"] == version
        field, checksum = file["fields/w"][()], file["fields/w"].attrs["checksum"]
    nz, ny, _ = field.shape
    assert checksum == sum(zlib.crc32(field[k, j], k * ny + j) for k in range(nz) for j in range(ny)) % 2**63


def test_a_newer_format_is_refused_and_not_taken_for_damage(tmp_path):
    directory = shutil.copytree(FIXTURES[2], tmp_path / "run")
    with h5py.File(directory / "checkpoint.h5", "r+") as file:
        file.attrs["format_version"] = 3
    with pytest.raises(pyhst.InputError, match="format 3, from a pyhst newer"):
        pyhst.Simulation.resume(directory)
