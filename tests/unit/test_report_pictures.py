"""The volume rendering, the close-up of a droplet and the series by Re_S, on data whose answers are known."""

import numpy as np
import pytest
from matplotlib.colors import ListedColormap
from report_samples import write_run

from pyhst.diagnostics.report import density, enhancement, fit_evaporation, rays
from pyhst.diagnostics.report.record import Record


def test_rays_follow_beers_law_and_end_on_the_liquid(monkeypatch):
    monkeypatch.setattr(rays, "PIXELS", 100)
    size, values, black = np.ones(3), np.full((20, 20, 20), 0.03), ListedColormap(["black"])
    picture, _ = rays.render(values, np.zeros_like(values), size, black)
    middle = picture.shape[0] // 2, picture.shape[1] // 2
    assert picture[middle] == pytest.approx(np.exp(-0.03 * rays.OPTICAL_DEPTH))

    centre, points = np.array([0.3, 0.5, 0.7]), (np.moveaxis(np.indices(values.shape), 0, -1) + 0.5) / 20
    liquid = (0.5 + 20 * (0.2 - np.linalg.norm(points - centre, axis=-1))).clip(0, 1)
    picture, (left, right, bottom, top) = rays.render(0 * values, liquid, size, black)
    up, across = np.nonzero(picture[..., 0] < 0.9)
    pixel = np.array([right - left, top - bottom]) / picture.shape[1::-1]
    seen = [left, bottom] + (np.array([across.mean(), up.mean()]) + 0.5) * pixel
    assert seen == pytest.approx(rays.project(centre), abs=0.005)
    assert up.size * pixel.prod() == pytest.approx(np.pi * 0.2**2, rel=0.05)


def test_the_close_up_joins_a_droplet_across_the_periodic_side():
    disc = np.hypot(*np.ix_(np.arange(40) - 20, np.arange(30) - 15)) < 4.5
    _, _, window = density.around_droplet(liquid := np.roll(disc, 19, 0), 8, periodic=True)
    assert np.array_equal(liquid[window], disc[12:29, 7:24])


def test_a_series_joins_the_runs_that_differ_only_in_temperature(tmp_path):
    settings = {
        "other-model": {"gas.model": "CP"},
        "hot": {},
        "fast": {"dimensionless.reynolds": 6700},
        "warm": {"gas.temperature": 470.0, "liquid.temperature": 388.0},
    }
    records = {name: Record(write_run(tmp_path / name, **each), name) for name, each in settings.items()}
    (plate,) = enhancement.plates(list(records.values()))
    (slow, fast), labels = plate.figure.axes[0].get_legend_handles_labels()
    assert slow.get_xdata() == pytest.approx([1.0, 1.5], abs=0.002)
    assert list(fast.get_ydata()) == [fit_evaporation(records["fast"].run).enhancement]
    assert "2800" in labels[0] and "6700" in labels[1]
    assert "warm, hot at 2800; fast at 6700" in plate.caption
