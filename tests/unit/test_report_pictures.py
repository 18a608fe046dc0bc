"""The volume rendering, the close-up of a droplet and the series by Re_S, on data whose answers are known."""

from types import SimpleNamespace

import matplotlib.style
import numpy as np
import pytest
from matplotlib.colors import ListedColormap
from report_samples import write_run

from pyhst.case.tables import Domain
from pyhst.diagnostics.report import (
    density,
    drawing,
    enhancement,
    fit_evaporation,
    rays,
    surface,
    turbulence,
    vapour,
)
from pyhst.diagnostics.report.mirrors import Mirrors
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


def box(**boundaries):
    return Domain(cells=[40, 20, 30], size=[40.0, 20.0, 30.0], boundaries=boundaries)


def disc(x, z):
    return np.hypot(*np.ix_(np.arange(40) + 0.5 - x, np.arange(30) + 0.5 - z)) < 4.5


def close_up(domain, liquid, shift=0.0):
    analysis = {
        "slice_x": np.arange(40) + 0.5,
        "slice_z": np.arange(30) + 0.5,
        "slice_liquid_fraction": liquid,
    }
    return liquid[density.around_droplet(domain, shift, analysis, 8)[2]]


@pytest.mark.parametrize(
    "centres",
    [
        [(39.5, 15.5), (-0.5, 15.5)],
        [(20.5, 1.5), (33.5, 31.5)],
        [(38.5, 28.5), (-1.5, 28.5), (25.5, -1.5)],
    ],
    ids=["periodic", "shear-periodic", "corner"],
)
def test_the_close_up_joins_a_droplet_across_periodic_sides(centres):
    liquid = np.any([disc(*centre) for centre in centres], axis=0)
    assert np.array_equal(close_up(box(), liquid, shift=13.0), disc(20.5, 15.5)[12:29, 7:24])


def test_the_close_up_mirrors_a_droplet_and_ends_at_a_wall():
    sides = {"x": ["symmetry", "outflow"], "z": ["outflow", "symmetry"]}
    assert close_up(box(**sides), disc(0, 30)).sum() == disc(20, 15).sum()
    assert np.array_equal(close_up(box(z="wall"), disc(20.5, 5.5)), disc(20.5, 5.5)[12:29, :14])


@pytest.mark.parametrize(("centre", "radius"), [((1, 19, 29), 4), ((30, 10, 1), 4), ((0, 0, 0), 8.5)])
def test_one_droplet_is_put_together_from_its_periodic_pieces(centre, radius):
    directions = np.random.default_rng(0).normal(size=(500, 3))
    whole = centre + radius * directions / np.linalg.norm(directions, axis=1, keepdims=True)
    pieces = (whole - np.outer(np.floor(whole[:, 2] / 30), [13, 0, 0])) % [40, 20, 30]
    assert np.ptp(surface.joined(box(), 13.0, pieces, 1.0) - whole, axis=0) == pytest.approx(0, abs=1e-12)


def test_mirror_images_complete_a_field_and_turn_the_velocity_across_the_plane():
    mirrors = Mirrors(box(x=["symmetry", "outflow"], z="symmetry"), ((0, 0), (2, 1)))
    x, z = np.arange(40) + 0.5, np.arange(30) + 0.5
    across, up = np.meshgrid(mirrors.coordinates(x, 0), mirrors.coordinates(z, 2) - 30, indexing="ij")
    # The flow of a source on both planes.
    for name, field in (("u", across), ("w", up), ("temperature", np.hypot(across, up))):
        assert np.array_equal(mirrors.field(field[40:, :30], (0, 2), name), field)
    assert np.array_equal(mirrors.bounds(), [[-40, 0, 0], [40, 20, 60]])


@pytest.mark.parametrize("side", [0, 1])
def test_a_mirrored_droplet_is_not_hidden_by_its_vapour(side, monkeypatch):
    monkeypatch.setattr(rays, "PIXELS", 60)
    radius = np.linalg.norm(np.moveaxis(np.indices((40, 20, 30)), 0, -1) + 0.5 - [20, 20 * side, 15], axis=-1)
    _, axes, palette = vapour.vapour_figure((0.0, 1.0))
    mirrors = Mirrors(box(y="symmetry"), ((1, side),))
    vapour.draw_volume(axes, palette, mirrors, (6 / radius).clip(0, 1), (6.5 - radius).clip(0, 1))
    picture = axes.images[0].get_array()
    red, _, blue = picture[picture.shape[0] // 2, picture.shape[1] // 2]
    assert blue > 2 * red


@pytest.mark.parametrize("decades", [0.6, 1.0, 1.4, 1.7, 2.2, 3.0])
def test_the_spectras_tick_labels_are_apart(decades):
    spectrum = {
        "wavenumber": np.geomspace(0.19, 0.19 * 10**decades, 20)[None],
        "spectrum": np.ones((1, 3, 20)),
    }
    record = SimpleNamespace(viscosity=1, density=1, index=0)
    record.samples = lambda name: spectrum.get(name[:-2], np.ones(1))
    with matplotlib.style.context(["default", drawing.STYLE]):
        figure = turbulence.spectra([record]).figure
        figure.draw_without_rendering()
        axis = figure.axes[0].xaxis
        low, high = axis.get_view_interval()
        labels = [each for each in axis.get_ticklabels(which="both") if low <= each.get_position()[0] <= high]
        spans = np.sort([each.get_window_extent().intervalx for each in labels if each.get_text()], axis=0)
    assert len(spans) >= 2
    assert (spans[1:, 0] > spans[:-1, 1]).all()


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
