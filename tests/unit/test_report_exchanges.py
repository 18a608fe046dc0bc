"""K of droplets that follow the d^2 law exactly, while they merge, break up or leave the box."""

import math

import pytest
from measured_cases import GAS, LIQUID

import pyhst
from pyhst.diagnostics.report import conservation, fit_evaporation, tables
from pyhst.diagnostics.report.record import Record
from pyhst.io.tables import append_rows

K, DENSITY, LENGTH = 0.002, LIQUID["density"], 64.0


def write_run(directory, diameters, event, drop=(), expansion=0.0):
    """`event(step, volumes)` changes the volumes by identity, and returns the volume that left the box."""
    case = {"domain": {"cells": [64, 16, 16], "size": [LENGTH, 16, 16], "boundaries": {"x": "outflow"}}}
    case |= {"gas": GAS, "liquid": LIQUID, "time": {"end": 100.0}}
    case["droplet"] = [{"centre": [10 + 20 * n, 8, 8], "diameter": d} for n, d in enumerate(diameters)]
    directory.mkdir(exist_ok=True)
    (directory / "case.toml").write_text(pyhst.Case.from_dict(case).to_toml(), encoding="utf-8")
    volumes = {n + 1: math.pi / 6 * d**3 for n, d in enumerate(diameters)}
    initial, escaped = sum(volumes.values()), 0.0
    for step in range(101):
        density, rows = DENSITY * math.exp(-expansion * step), []
        for identity, volume in volumes.items():
            d = (6 / math.pi * volume) ** (1 / 3)
            # Evaporation makes up for the swelling, so that d^2 falls at K.
            rate = density * (math.pi / 4 * d * K + expansion * volume)
            rows.append({"step": step, "time": float(step), "identity": identity, "x": 30.0, "diameter": d})
            rows[-1] |= {"volume": volume, "mass": density * volume, "area": math.pi * d**2}
            rows[-1] |= {"evaporation_rate": rate}
        series = {"step": step, "time": float(step), "droplet_count": len(rows), "escaped_mass": escaped}
        for name, part in (("liquid_volume", "volume"), ("liquid_mass", "mass"), ("evaporation_rate",) * 2):
            series[name] = sum(row[part] for row in rows)
        series["d2"] = (series["liquid_volume"] / initial) ** (2 / 3)
        for name, table in (("series.csv", [series]), ("droplets.csv", rows)):
            append_rows(
                directory / name, [{key: row[key] for key in row if key not in drop} for row in table]
            )
        volumes = {row["identity"]: math.pi / 6 * (row["diameter"] ** 2 - K) ** 1.5 for row in rows}
        escaped += density * (event(step, volumes) or 0.0)
    return pyhst.open_run(directory)


def merge(step, volumes):
    """Liquid passes between the two for some rows before they join."""
    if step in (70, 71, 72):
        volumes[1], volumes[2] = volumes[1] + 0.002 * volumes[2], 0.998 * volumes[2]
    if step == 73:
        volumes[1] += volumes.pop(2)


def shed(step, volumes):
    """In most intervals of the window, so that no change of d^2 stands out from the others."""
    if step > 55 and step % 4:
        volumes[step], volumes[1] = 0.01 * volumes[1], 0.99 * volumes[1]


@pytest.mark.parametrize(("drop", "expansion"), [((), 0.0), ((), 1e-4), (("mass", "escaped_mass"), 0.0)])
@pytest.mark.parametrize("event", [merge, shed])
def test_each_droplet_keeps_its_constant(tmp_path, event, drop, expansion):
    run = write_run(tmp_path, [8.0, 6.0], event, drop, expansion)
    assert fit_evaporation(run).droplet_constants == pytest.approx({1: K, 2: K}, rel=0.01)
    assert list(conservation.notices(Record(run))) == []


@pytest.mark.parametrize("drop", [(), ("mass", "escaped_mass")])
@pytest.mark.parametrize(("diameters", "moment"), [([8.0, 8.0], 70), ([8.0, 8.0], 20), ([4.0, 8.0], 20)])
def test_a_droplet_that_has_left_does_not_count(tmp_path, diameters, moment, drop):
    run = write_run(tmp_path, diameters, lambda step, volumes: step == moment and volumes.pop(2), drop)
    assert fit_evaporation(run).constant == pytest.approx(K, rel=0.01)
    escaped = DENSITY * math.pi / 6 * (64 - K * (moment + 1)) ** 1.5
    assert tables.evaporation(Record(run))["escaped mass (kg in SI)"] == pytest.approx(escaped, rel=1e-3)
    assert any("estimate" in notice for notice in conservation.notices(Record(run))) == bool(drop)


def test_the_window_ends_when_the_last_droplet_leaves(tmp_path):
    fit = fit_evaporation(write_run(tmp_path, [8.0], lambda step, volumes: step == 60 and volumes.pop(1)))
    assert (*fit.window, fit.constant) == pytest.approx((30, 60, K))
