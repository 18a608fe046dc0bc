"""snapshots.xdmf grows by a constant amount of work, and is valid at every moment."""

import errno
import os
import shutil
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest
from running import ROOT, small_case

from pyhst import OutputError, Simulation
from pyhst.io import xdmf
from pyhst.io.directory import RunDirectory


def listed(path):
    items = ElementTree.parse(path).findall("./Domain/Grid/Grid/Attribute[@Name='w']/DataItem")
    return [int(Path(item.text.partition(":")[0]).stem) for item in items]


@pytest.fixture
def index(tmp_path):
    return xdmf.Index(tmp_path / "snapshots.xdmf")


def add(index, step):
    snapshot = index.path.with_name(f"{step}.h5")
    shutil.copy(ROOT / "tests/fixtures/format2/snapshots/00000004.h5", snapshot)
    index.add(snapshot)


def bytes_written():
    return int(Path("/proc/self/io").read_text().split("wchar:")[1].split()[0])


@pytest.mark.skipif(not Path("/proc/self/io").exists(), reason="the system does not count bytes")
def test_late_output_writes_and_lists_no_more_than_early_output(tmp_path, monkeypatch):
    every_step = {f"output__{name}_every": 1e-12 for name in ("snapshot", "diagnostics", "checkpoint")}
    simulation, costs = (
        Simulation(small_case(domain__scale=0.5, time__max_steps=99, **every_step), tmp_path),
        [],
    )
    monkeypatch.setattr(RunDirectory, "numbered", lambda *_: pytest.fail("a folder was listed"))
    for _ in range(12):
        before = bytes_written()
        simulation.step()
        costs.append(bytes_written() - before)
    entry = (tmp_path / "snapshots.xdmf").stat().st_size / 13
    assert costs[-1] < costs[2] + entry
    simulation.close()
    assert listed(tmp_path / "snapshots.xdmf") == list(range(13))
    assert not list(tmp_path.glob("*.partial"))


def test_a_kill_at_any_line_leaves_a_valid_index_that_a_new_run_can_extend(index, tmp_path):
    for step in range(3):
        add(index, step)
    states = []

    def keep_state(frame, event, argument):
        if frame.f_code.co_name in ("write", "_complete_spare", "_exchange") and frame.f_globals is vars(
            xdmf
        ):
            states.append(
                {path.name: (path.stat().st_ino, path.read_bytes()) for path in tmp_path.glob("snap*")}
            )
            return keep_state

    tracer = sys.gettrace()
    sys.settrace(keep_state)
    try:
        add(index, 3)
    finally:
        sys.settrace(tracer)
    assert max(map(len, states)) == 3
    for state in {tuple(sorted(state.items())) for state in states}:
        for path in tmp_path.glob("snap*"):
            path.unlink()
        names = {}
        for name, (inode, content) in state:
            if inode in names:
                (tmp_path / name).hardlink_to(names[inode])
            names.setdefault(inode, tmp_path / name).write_bytes(content)
        assert listed(index.path) in ([0, 1, 2], [0, 1, 2, 3])
        rewound = xdmf.Index(index.path)
        rewound.read([tmp_path / "0.h5"])
        rewound.write()
        for step in (5, 6, 7):
            add(rewound, step)
        rewound.close()
        assert listed(index.path) == [0, 5, 6, 7]
        assert list(tmp_path.glob("snap*")) == [index.path]


def fail(number):
    def raise_it(*arguments):
        raise OSError(number, os.strerror(number))

    return raise_it


def test_a_full_disk_leaves_the_index_as_it_was(index, monkeypatch):
    for step in range(3):
        add(index, step)
    with monkeypatch.context() as patch, pytest.raises(OutputError, match=r"snapshots\.xdmf: No space"):
        patch.setattr(xdmf, "sync", fail(errno.ENOSPC))
        add(index, 3)
    assert listed(index.path) == [0, 1, 2]
    add(index, 4)
    assert listed(index.path) == [0, 1, 2, 3, 4]


@pytest.mark.parametrize("has_links", [True, False])
def test_it_follows_snapshots_that_are_written_again_or_removed(index, monkeypatch, has_links):
    if not has_links:
        monkeypatch.setattr(Path, "hardlink_to", fail(errno.EPERM))
    for step in (0, 1, 2, 2, 3, 4):
        add(index, step)
        assert listed(index.path) == list(range(step + 1))
    index.path.write_text("edited")
    for step in (5, 6, 7):
        add(index, step)
        assert listed(index.path) == list(range(step + 1))
    index.path.with_name("0.h5").unlink()
    index.drop_removed()
    assert listed(index.path) == list(range(1, 8))
