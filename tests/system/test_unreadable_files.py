"""A file that cannot be opened is not a damaged one, and a fallback deletes no output."""

import errno
import io
import os
import shutil
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
from running import execute, mpiexec, small_case

import pyhst
from pyhst import InputError, Simulation

FAILURES = [errno.EACCES, errno.EIO, errno.ESTALE]


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    directory = tmp_path_factory.mktemp("original")
    case = small_case(output__checkpoint_walltime="1:00:00", output__snapshot_every=1e-12)
    Simulation(case, directory).run(steps=2).run(steps=2)
    return directory


@pytest.fixture
def run(original, tmp_path):
    """Checkpoints of steps 2 and 4, and a snapshot of every step."""
    return shutil.copytree(original, tmp_path / "run")


def files(directory):
    paths = [path for path in directory.rglob("*") if path.is_file() and path.name != ".lock"]
    return {path.relative_to(directory).as_posix(): path.read_bytes() for path in paths}


def fail_to_read(monkeypatch, name, number, after):
    """The file of that name fails as on a bad disk, after some reads that work."""
    reads = []

    class Failing(io.FileIO):
        def readinto(self, buffer):
            if Path(self.name).name == name:
                reads.append(name)
                if len(reads) > after:
                    raise OSError(number, os.strerror(number))
            return super().readinto(buffer)

    monkeypatch.setattr(io, "FileIO", Failing)
    return reads


@pytest.mark.parametrize("options", [{}, {"mode": "r+"}, {"locking": True}, {"locking": False}])
def test_files_that_are_open_in_h5py_are_read(run, options):
    with (
        h5py.File(run / "checkpoint.h5", **options),
        h5py.File(run / "snapshots/00000004.h5", **options) as snapshot,
    ):
        np.testing.assert_array_equal(pyhst.open_run(run).snapshots[-1]["w"].T, snapshot["w"])
        simulation = Simulation.resume(run)
        assert (simulation.steps, simulation.warnings) == (4, simulation.case.warnings)
        simulation.run(steps=1)
    assert [snapshot.step for snapshot in pyhst.open_run(run).snapshots] == list(range(6))


def test_a_failure_anywhere_in_the_checkpoint_changes_nothing(run, monkeypatch):
    with monkeypatch.context() as patch:
        reads = fail_to_read(patch, "checkpoint.h5", 0, after=np.inf)
        Simulation.resume(run).close()
    before = files(run)
    for index, after in enumerate(np.linspace(0, len(reads) - 1, 12)):
        number = FAILURES[index % len(FAILURES)]
        with monkeypatch.context() as patch:
            fail_to_read(patch, "checkpoint.h5", number, after)
            with pytest.raises(InputError, match=rf"checkpoint\.h5: cannot be read: {os.strerror(number)}"):
                Simulation.resume(run, {"time.max_steps": 99})
        assert files(run) == before


def test_an_unreadable_snapshot_stops_even_a_fallback_before_it_changes_anything(run, monkeypatch):
    (run / "checkpoint.h5").write_text("damaged")
    before = files(run)
    fail_to_read(monkeypatch, "00000001.h5", errno.EIO, after=0)
    with pytest.raises(InputError, match=r"00000001\.h5: cannot be read"):
        Simulation.resume(run, {"time.max_steps": 99})
    assert files(run) == before


@pytest.mark.parametrize("number", FAILURES)
@pytest.mark.parametrize("name", ["checkpoint.h5", "case.toml", "series.csv", "snapshots"])
def test_a_file_that_cannot_be_looked_up_is_not_taken_for_absent(run, monkeypatch, name, number):
    before, look_up = files(run), os.lstat

    def failing(path, **options):
        if Path(path).name == name:
            raise OSError(number, os.strerror(number))
        return look_up(path, **options)

    with monkeypatch.context() as patch:
        patch.setattr(os, "lstat", failing)
        with pytest.raises(InputError, match=f"{name}: cannot be read: {os.strerror(number)}"):
            Simulation.resume(run, {"time.max_steps": 99})
    assert files(run) == before


def test_a_folder_that_cannot_be_written_stops_a_resume_before_it_changes_anything(run, monkeypatch):
    before = files(run)
    monkeypatch.setattr(os, "access", lambda path, mode: Path(path).name != "analysis")
    with pytest.raises(pyhst.OutputError, match=r"cannot write in .*analysis"):
        Simulation.resume(run, {"time.max_steps": 99})
    assert files(run) == before


def test_a_link_to_a_disk_that_is_away_is_not_a_missing_checkpoint(run):
    (run / "checkpoint.h5").unlink()
    (run / "checkpoint.h5").symlink_to(run / "away" / "checkpoint.h5")
    before = files(run)
    with pytest.raises(InputError, match="cannot be read"):
        Simulation.resume(run)
    assert files(run) == before


def test_all_ranks_stop_when_one_cannot_read(run):
    script = """
import io, sys, pyhst, pyhst.simulation
def stale(path): raise OSError(116, "")
if pyhst.grid.world().rank == 1:
    io.FileIO = stale
try:
    pyhst.Simulation.resume(sys.argv[1])
except pyhst.InputError as error:
    print(error)
"""
    before = files(run)
    assert execute([*mpiexec(2), sys.executable, "-c", script, run]).count("h5: cannot be read") == 2
    assert files(run) == before


@pytest.mark.parametrize("lose", [Path.unlink, lambda path: path.write_text("damaged")])
def test_a_fallback_moves_the_later_output_aside(run, lose):
    lose(run / "checkpoint.h5")
    before = files(run)
    simulation = Simulation.resume(run)
    assert simulation.steps == 2
    assert str(run / "overtaken/1") in simulation.warnings[-1]
    kept = files(run / "overtaken/1")
    assert {"series.csv", "droplets.csv", "snapshots/00000003.h5", "snapshots/00000004.h5"} <= kept.keys()
    assert all(before[name] == content for name, content in kept.items())
    assert list(pyhst.open_run(run / "overtaken/1").series["step"]) == [0, 1, 2, 3, 4]
    assert list(pyhst.open_run(run).series["step"]) == [0, 1, 2]


def test_a_second_fallback_keeps_what_the_first_set_aside(run):
    for text in ("first", "second"):
        (run / "checkpoint.h5").write_text(text)
        Simulation.resume(run).run(steps=2)
    found = files(run)
    assert found["overtaken/2/checkpoint.damaged.h5"] == b"first"
    assert found["checkpoint.damaged.h5"] == b"second"
    assert {f"overtaken/{number}/snapshots/00000004.h5" for number in (1, 2)} <= found.keys()


def test_a_damaged_snapshot_does_not_end_the_run(run):
    (run / "snapshots/00000001.h5").write_text("damaged")
    simulation = Simulation.resume(run).run(steps=1)
    assert "00000001.h5: is damaged" in simulation.warnings[-1]
    assert (run / "snapshots/00000001.h5").read_text() == "damaged"
    index = (run / "snapshots.xdmf").read_text()
    assert "00000005.h5" in index and "00000001.h5" not in index
