"""Point droplets in the tables, the snapshots, ParaView's index, movies and the report."""

import shutil

import numpy as np
import pytest
from PIL import Image
from running import assert_same_run, command, execute, small_case
from test_snapshots import read_with_vtk

import pyhst
from pyhst.diagnostics.movie import write_movie
from pyhst.diagnostics.report import closures, sizes, write_report
from pyhst.diagnostics.report.record import Record
from pyhst.running import recorder

# In cells of 1e-5: a point that flies into the resolved droplet, that droplet, one that is about to become
# a point, a point that vanishes, and one that stays.
DROPLETS = [
    {"centre": [1.25e-4, 0.7e-4, 0.9e-4], "diameter": 1.5e-5, "velocity": [-2.0, 0, 0]},
    {"centre": [0.7e-4, 0.7e-4, 0.9e-4], "diameter": 0.8e-4},
    {"centre": [2.1e-4, 0.6e-4, 1.4e-4], "diameter": 3.05e-5},
    {"centre": [2.1e-4, 0.2e-4, 0.4e-4], "diameter": 5e-7},
    {"centre": [2.0e-4, 0.7e-4, 0.3e-4], "diameter": 2e-5},
]
STEPS = 60


def spray(**overrides):
    output = {"diagnostics_every": 1e-12, "series_every": 1e-12, "snapshot_every": 5e-6}
    return small_case(
        **{"droplet": DROPLETS, "points": {}, "time__max_steps": STEPS, "output": output} | overrides
    )


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    directory = tmp_path_factory.mktemp("spray") / "run"
    pyhst.Simulation(spray(output__diagnostics_every=2e-6), directory).run()
    return pyhst.open_run(directory)


def rows_of(table, chosen):
    return {name: values[chosen] for name, values in table.items()}


def test_a_droplet_keeps_its_identity_as_a_point(run):
    rows, events = run.droplets, run.events
    first = rows_of(rows, rows["step"] == 0)
    assert (first["identity"].tolist(), first["is_point"].tolist()) == ([1, 2, 3, 4, 5], [1, 0, 0, 1, 1])
    assert first["diameter"] == pytest.approx([each["diameter"] for each in DROPLETS], rel=2e-3)
    assert first["nearest_distance"][:2] == pytest.approx([5.5e-5] * 2, rel=1e-3)
    found = sorted(zip(*(events[name].tolist() for name in ("identity", "kind", "partner")), strict=True))
    assert found == [(1, "joining", 2), (3, "hand-over", 0), (4, "vanishing", 0)]
    assert rows["identity"][rows["step"] == STEPS].tolist() == [2, 3, 5]
    third, handed = rows_of(rows, rows["identity"] == 3), rows_of(events, events["kind"] == "hand-over")
    assert np.array_equal(third["is_point"], third["step"] >= handed["step"])
    assert third["d2"] == pytest.approx((third["diameter"] / third["diameter"][0]) ** 2)
    assert handed["diameter"] == pytest.approx([3e-5], rel=0.01)


def test_the_rows_add_up_to_the_series(run):
    for step in np.unique(run.droplets["step"])[1:]:
        rows, series = rows_of(run.droplets, run.droplets["step"] == step), rows_of(run.series, step)
        is_point, diameters = rows["is_point"] == 1, rows["diameter"]
        assert (is_point.sum(), (~is_point).sum()) == (series["point_count"], series["droplet_count"])
        assert rows["mass"][is_point].sum() == pytest.approx(series["point_mass"], rel=1e-12)
        assert rows["mass"].sum() == pytest.approx(series["liquid_mass"], rel=1e-6)
        assert (diameters**3).sum() / (diameters**2).sum() == pytest.approx(
            series["sauter_diameter"], rel=1e-6
        )
        rate = rows["evaporation_rate"].sum() + series["unresolved_evaporation_rate"]
        assert rate == pytest.approx(series["evaporation_rate"], rel=1e-9)
    assert run.analyses[-1]["size_point_counts"].sum() == 2 == run.analyses[-1]["size_counts"].sum() - 1


def test_a_run_resumes_after_a_hand_over_also_on_other_ranks(run, tmp_path):
    stop = int(run.events["step"][run.events["kind"] == "hand-over"][0])
    pyhst.Simulation(run.case, tmp_path / "one").run(steps=stop)
    shutil.copytree(tmp_path / "one", tmp_path / "two")
    pyhst.Simulation.resume(tmp_path / "one").run()
    assert_same_run(tmp_path / "one", run.directory)
    execute(command("resume", tmp_path / "two", "-n", 2))
    shared = pyhst.open_run(tmp_path / "two")
    assert shared.events["kind"].tolist() == run.events["kind"].tolist()
    for found, expected in (
        (shared.events, run.events),
        (shared.droplets, run.droplets),
        (shared.snapshots[-1].points, run.snapshots[-1].points),
    ):
        for name in expected.keys() - {"kind"}:
            scale = np.abs(np.nan_to_num(expected[name])).max()
            np.testing.assert_allclose(found[name], expected[name], atol=1e-7 * scale, err_msg=name)


def test_vtk_reads_the_points_of_a_snapshot(run):
    snapshot, rows = run.snapshots[-1], rows_of(run.droplets, run.droplets["step"] == STEPS)
    rows = rows_of(rows, rows["is_point"] == 1)
    assert "points" not in snapshot and snapshot.points["identity"].tolist() == [3, 5]
    _, blocks = read_with_vtk(run.directory / "snapshots.xdmf", snapshot.time)
    box, points = blocks.GetBlock(0), blocks.GetBlock(1)
    assert box.GetCellData().GetArray("temperature").GetNumberOfTuples() == 28 * 14 * 18
    assert (points.GetNumberOfPoints(), points.GetNumberOfCells()) == (2, 2)
    for row in range(2):
        assert points.GetPoint(row) == pytest.approx([rows[axis][row] for axis in "xyz"], rel=1e-6)
        for name, columns in {"identity": ["identity"], "diameter": ["diameter"], "velocity": "uvw"}.items():
            assert points.GetPointData().GetArray(name).GetTuple(row) == tuple(
                rows[each][row] for each in columns
            )


def test_a_run_whose_points_come_and_go_has_its_index_and_report(tmp_path):
    """There is none before the release, and none once it has vanished."""
    settings = {"droplet": DROPLETS[3:4], "physics__release_time": 1e-6, "output__snapshot_every": 1e-6}
    simulation = pyhst.Simulation(
        spray(**settings, output__diagnostics_every=1e-6, time__max_steps=45), tmp_path
    )
    simulation.run()
    run, counts = pyhst.open_run(tmp_path), []
    for snapshot in run.snapshots:
        _, blocks = read_with_vtk(tmp_path / "snapshots.xdmf", snapshot.time)
        assert blocks.GetBlock(0).GetNumberOfCells() == 28 * 14 * 18
        counts.append(blocks.GetNumberOfPoints() - blocks.GetBlock(0).GetNumberOfPoints())
        assert counts[-1] == len(snapshot.points["identity"])
    assert (counts[0], max(counts), counts[-1]) == (0, 1, 0)
    assert "events: vanishing" in write_report([run], tmp_path / "report.html").read_text()


@pytest.mark.parametrize("volume", [False, True])
def test_a_movie_shows_the_points(run, tmp_path, volume, monkeypatch):
    def last_frame(name):
        options = {"volume": True} if volume else {"y": 0.7e-4}
        write_movie(run, tmp_path / name, every=len(run.snapshots) - 1, **options)
        with Image.open(tmp_path / name) as movie:
            movie.seek(1)
            return np.asarray(movie.convert("L"), dtype=float)

    monkeypatch.setattr("pyhst.diagnostics.report.rays.PIXELS", 60)
    shown = last_frame("with.gif")
    monkeypatch.setattr("pyhst.io.snapshot.Snapshot.points", {})
    changed = np.abs(shown - last_frame("without.gif")) > 40
    assert 0.001 < changed.mean() < 0.05


def test_the_report_has_the_sprays_figures(run):
    record = Record(run)
    with np.errstate(all="ignore"):
        plates = {plate.name: plate for part in (sizes, closures) for plate in part.plates([record])}
    assert list(plates) == ["sizes", "vapour-statistics", "point-model"]
    assert plates["sizes"].figure.axes[0].lines[0].get_ydata() == pytest.approx(
        1e6 * run.series["sauter_diameter"]
    )
    assert sizes.column(record)["events: hand-over"] == "1"


def test_many_points_have_fewer_rows(tmp_path, monkeypatch):
    """With these limits, three points have rows in every third step."""
    for name in ("FEW_POINTS", "POINT_ROWS_PER_STEP", "DIAGNOSTICS_STEPS"):
        monkeypatch.setattr(recorder, name, 1)
    simulation = pyhst.Simulation(spray(output={}, time__max_steps=4), tmp_path).run()
    rows = pyhst.open_run(tmp_path).droplets
    assert set(rows["step"][rows["is_point"] == 1]) == {0, 3, 4}
    assert rows["nearest_distance"][rows["identity"] == 2] == pytest.approx([5.5e-5] * 5, rel=0.05)
    assert [row["identity"] for row in simulation.diagnostics.droplet_rows()] == [1, 2, 3, 4, 5]


def test_a_run_without_output_keeps_the_exit_of_a_point_of_a_blend():
    point = {"centre": [1.45e-4, 5e-5, 5e-5], "diameter": 1e-5, "velocity": [5.0, 0, 0]}
    simulation = pyhst.Simulation(
        pyhst.load_case(
            pyhst.bundled_cases()["binary_droplet"],
            {
                "points": {},
                "droplet": [point],
                "domain": {"cells": [12] * 3, "size": [1.5e-4] * 3, "boundaries": {"x": "outflow"}},
            },
        )
    )
    diagnostics = simulation.diagnostics
    shares = [
        values[0] for name, values in diagnostics.point_columns().items() if name.startswith("composition_")
    ]
    assert shares == pytest.approx([each.mass_fraction for each in simulation.case.liquid.component])
    simulation.run(steps=30)
    (event,) = diagnostics.event_rows()
    assert (event["kind"], event["identity"], event["is_point"], diagnostics.droplet_rows()) == (
        "exit",
        1,
        1,
        [],
    )
    assert event["diameter"] == pytest.approx(1e-5, rel=0.02)
