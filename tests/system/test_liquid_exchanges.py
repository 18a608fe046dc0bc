"""What runs report of droplets that leave the box, merge or break up."""

import math

import numpy as np
import pytest
from click.testing import CliRunner
from measured_cases import GAS, LIQUID

import pyhst
from pyhst.cli import main
from pyhst.diagnostics.report import conservation, fit_evaporation, write_report
from pyhst.diagnostics.report.record import Record

FLUX = 0.03
PRESCRIBED = {"physics": {"energy": False, "evaporation": {"mass_flux": FLUX}}}
DRY = {"physics": {"energy": False, "evaporation": "none"}}
SIDES = {"x": ["inflow", "outflow"], "z": ["symmetry", "outflow"]}


def planar_case(droplets, end, tables):
    """In units of one cell. The droplets are halves, given by their x, diameter and velocity."""
    data = {"domain": {"cells": [48, 1, 14], "size": [48, 1, 14], "boundaries": SIDES}, "time": {"end": end}}
    data |= {"gas": GAS, "liquid": LIQUID, "flow": {"inflow": [1.0, 0, 0]}, "output": {"series_every": 0.5}}
    data["droplet"] = [{"centre": [x, 0, 0], "diameter": d, "velocity": [u, 0, 0]} for x, d, u in droplets]
    return pyhst.Case.from_dict(data | tables)


def circle_constant(run, identity):
    """K = 4 d m/rho_l of a round droplet with the prescribed flux m, in the middle of the window."""
    rows, middle = run.droplets["identity"] == identity, np.mean(fit_evaporation(run).window)
    diameter = np.interp(middle, run.droplets["time"][rows], run.droplets["diameter"][rows])
    return 4 * diameter * FLUX / LIQUID["density"]


def test_a_droplet_leaves(tmp_path):
    (tmp_path / "case.toml").write_text(planar_case([(10, 10, 1), (32, 10, 1)], 24, PRESCRIBED).to_toml())
    result = CliRunner().invoke(main, ["run", str(tmp_path / "case.toml"), "-o", str(tmp_path / "run")])
    assert "Liquid has left the box: 49" in result.stdout and "Do not trust" not in result.stdout
    assert (tmp_path / "run" / "run.log").read_text().count("Liquid has left the box") == 1

    run = pyhst.open_run(tmp_path / "run")
    series, fit, exact = run.series, fit_evaporation(run), circle_constant(run, 1)
    evaporated = np.trapezoid(FLUX * series["interface_area"], series["time"])
    lost = series["liquid_mass"][0] - series["liquid_mass"][-1]
    assert series["escaped_mass"][-1] == pytest.approx(lost - evaporated, rel=1e-3)
    assert fit.droplet_constants == pytest.approx({1: exact, 2: exact}, rel=0.03)
    # While the second one crosses the side, the whole counts only its part in the box.
    assert 0.7 * exact < fit.constant < exact
    assert "escaped mass" in write_report([run], tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_only_droplet_is_fitted_while_it_is_whole(tmp_path):
    pyhst.Simulation(planar_case([(30, 10, 1)], 21, PRESCRIBED), tmp_path / "run").run()
    run = pyhst.open_run(tmp_path / "run")
    assert fit_evaporation(run).window[1] == pytest.approx(13, abs=0.6)
    assert fit_evaporation(run).constant == pytest.approx(circle_constant(run, 1), rel=0.02)


def test_liquid_that_leaves_without_evaporation_is_counted_across_a_restart(tmp_path):
    pyhst.Simulation(planar_case([(38, 10, 1)], 22, DRY), tmp_path / "run").run(until=10)
    pyhst.Simulation.resume(tmp_path / "run").run()
    run = pyhst.open_run(tmp_path / "run")
    assert not run.series["escaped_mass"][run.series["time"] < 4].any()
    assert run.series["escaped_mass"][-1] == pytest.approx(LIQUID["density"] * math.pi * 25 / 2, rel=1e-3)
    assert np.abs(conservation.errors(Record(run))["liquid mass error"]).max() < 1e-6


def test_a_merger_is_no_condensation(tmp_path):
    still = {"flow": {"inflow": [0.01, 0, 0]}}
    case = planar_case([(16, 11, 0.3), (31, 9, -0.3)], 14, PRESCRIBED | still)
    pyhst.Simulation(case, tmp_path / "run").run()
    run = pyhst.open_run(tmp_path / "run")
    assert list(run.series["droplet_count"][Record(run).in_window(run.series["time"])][[0, -1]]) == [2, 1]
    constants = fit_evaporation(run).droplet_constants
    # The merged droplet has up to a quarter more area than a round one.
    assert constants == pytest.approx({number: circle_constant(run, number) for number in (1, 2)}, rel=0.25)


def test_every_fragment_of_a_torn_droplet_names_an_older_parent():
    data = {
        "domain": {"cells": [40, 1, 32], "size": [2.5e-4, 1, 2e-4]},
        "flow": {"shear": 2.5e5},
        "gas": {"density": 5.6127, "viscosity": 3e-5},
        "liquid": {"density": 590.0, "viscosity": 1.6e-4, "surface_tension": 0.002},
        "droplet": [{"centre": [1e-4, 0.0, 1.7e-4], "diameter": 1e-4}],
        "time": {"end": 6e-5},
    }
    simulation, parents = pyhst.Simulation(pyhst.Case.from_dict(data | DRY)), {}
    while not simulation.finished:
        simulation.step()
        parents |= {each.identity: each.parent for each in simulation.diagnostics.tracker.droplets.values()}
    assert parents.pop(1) == 0 and len(parents) > 10
    assert [identity for identity, parent in parents.items() if not 0 < parent < identity] == []
