"""The report's figure of the point model, from tables written by formula."""

import numpy as np
import pytest
from report_samples import write_si_run

import pyhst
from pyhst.diagnostics.report import closures
from pyhst.diagnostics.report.record import Record
from pyhst.io.tables import append_columns


def test_the_medians_follow_a_known_law_of_reynolds_number_and_spacing(tmp_path):
    """Early rows, points, and small or deformed droplets have wrong rates, which must be left out."""
    write_si_run(tmp_path / "run")
    random, count = np.random.default_rng(0), 20_000
    reynolds, spacing = 40 * (np.arange(count) * 2**0.5 % 1), 1 + 4 * (np.arange(count) * 3**0.5 % 1)
    time, is_point = np.sort(random.uniform(0, 2e-3, count)), random.random(count) < 0.2
    diameter = random.uniform(3e-5, 9e-5, count)
    ratio = np.where(
        (time < 0.99e-3) | is_point | (diameter < 4e-5), 9.0, (1 + reynolds / 100) * (1 - 0.1 / spacing)
    )
    columns = {"step": np.arange(count), "time": time, "identity": np.ones(count, int), "diameter": diameter}
    columns |= {
        "reynolds": reynolds,
        "nearest_distance": spacing * diameter,
        "is_point": is_point.astype(int),
    }
    columns |= {"evaporation_rate": ratio * diameter, "model_evaporation_rate": diameter}
    columns["deformation"] = np.where(np.arange(count) % 9, 0.1, 0.4)
    columns["evaporation_rate"][::9] *= 5
    append_columns(tmp_path / "run" / "droplets.csv", columns)
    record = Record(pyhst.open_run(tmp_path / "run"))
    assert closures.against_model(record)[0].max() < 1.4

    (plate,) = closures.plates([record])
    (at_reynolds, by_reynolds), (at_spacing, by_spacing) = (
        np.array(axes.containers[0].lines[0].get_data(), dtype=float) for axes in plate.figure.axes
    )
    assert at_reynolds == pytest.approx(np.arange(2.5, 40, 5), abs=0.7)
    assert by_reynolds == pytest.approx((1 + at_reynolds / 100) * (1 - 0.1 * np.log(5) / 4), rel=0.01)
    assert by_spacing == pytest.approx(1.2 * (1 - 0.1 / at_spacing), rel=0.02)
