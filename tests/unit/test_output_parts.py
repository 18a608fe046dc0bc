"""Schedules, tables and the interpolation of a seed, each alone."""

import numpy as np
import pytest

from pyhst.io.seed import cubic_stencils, sheared_plane
from pyhst.io.tables import append_rows, cut_after, read_table
from pyhst.running.schedule import Schedule


def test_round_off_in_the_time_neither_delays_nor_doubles_an_output():
    times = np.cumsum([0.0] + [0.1] * 1000)
    due = [step for step in range(1, 1001) if Schedule(1.0).is_due(step, times[step], times[step - 1])]
    assert due == list(range(10, 1001, 10))


def test_a_table_keeps_every_bit_and_ignores_a_torn_line(tmp_path):
    path, values = tmp_path / "table.csv", [np.float64(1) / 3, 5e-324, np.nan, -np.inf]
    for step, value in enumerate(values):
        append_rows(path, [{"step": np.int64(step), "value": value}])
    whole = path.read_text()
    path.write_text(whole + "4,0.12")
    np.testing.assert_equal(read_table(path), {"step": np.arange(4), "value": np.array(values)})
    cut_after(path, 9)
    assert path.read_text() == whole
    cut_after(path, 1)
    assert list(read_table(path)["step"]) == [0, 1]
    cut_after(path, -1)
    assert read_table(path)["value"].size == 0


@pytest.mark.parametrize("periodic", [False, True])
def test_the_stencils_reproduce_a_cubic(periodic):
    positions, cubic = np.linspace(-0.4, 9.4, 23), np.polynomial.Polynomial([1, -2, 0.3, 0.05])
    indices, weights = cubic_stencils(positions, 10, periodic)
    np.testing.assert_allclose((weights * cubic(indices)).sum(axis=1), cubic(positions), atol=1e-12)
    assert periodic or (indices.min(), indices.max()) == (0, 9)


@pytest.mark.parametrize("plane", [-2, 3, 6])
def test_planes_beyond_the_box_continue_a_sheared_wave(plane):
    nx, nz, offset = 12, 5, 2.7

    def wave(i, k):
        return np.cos(2 * np.pi * 2 / nx * (i - offset * k / nz))

    stored = wave(np.arange(nx), np.arange(nz)[:, None, None])
    np.testing.assert_allclose(
        sheared_plane(stored, plane, offset)[0], wave(np.arange(nx), plane), atol=1e-13
    )


@pytest.mark.parametrize("old", ["step,a,b\n0,0.1,2\n", "\ufeffstep,a,b\r\n0,0.1,2\r\n"])
def test_a_table_gains_new_columns_and_keeps_its_old_ones(tmp_path, old):
    path = tmp_path / "table.csv"
    path.write_bytes(old.encode())
    append_rows(path, [{"step": 1, "new": 5.0, "a": 0.2}])
    assert path.read_text() == "step,a,b,new\n0,0.1,2,nan\n1,0.2,nan,5.0\n"


def test_a_table_is_whole_if_gaining_columns_is_cut_short(tmp_path, monkeypatch):
    path = tmp_path / "table.csv"
    append_rows(path, [{"step": 0}])

    def interrupt(descriptor):
        raise KeyboardInterrupt

    monkeypatch.setattr("os.fsync", interrupt)
    with pytest.raises(KeyboardInterrupt):
        append_rows(path, [{"step": 1, "new": 5.0}])
    assert path.read_text() == "step\n0\n"
