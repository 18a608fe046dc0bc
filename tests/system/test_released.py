"""What a release gave its users keeps working: its examples, API page, cases, names and stored run.

tests/released/ holds verbatim copies, and a run that the release wrote. Never edit them to make a test pass.
Only what any sound scheme would give is asserted, since a later version may be more accurate.
"""

import inspect
import json
import math
import pkgutil
import re
import runpy
import shutil
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from running import ROOT

import pyhst
from pyhst import solver, thermo
from pyhst.diagnostics.report import fit_evaporation, write_report
from pyhst.grid import Grid
from pyhst.validation import solve_droplet

RELEASES = [ROOT / "tests" / "released" / name for name in ("0.1.0", "14fec60")]
MOST_CELLS = 10_000
PRINTED_LINES = {"poisson_alone": 3, "mthinc_alone": 3, "own_gas_model": 2, "parameter_sweep": 4}


def each_version_of(*patterns):
    """Test each released file that matches, but not again where a later release has the same bytes."""
    versions = {}
    for release in RELEASES:
        for path in sorted(path for pattern in patterns for path in release.glob(pattern)):
            version = path.relative_to(release), path.read_bytes()
            versions.setdefault(version, pytest.param(release, path, id=f"{release.name}-{path.stem}"))
    return pytest.mark.parametrize(("release", "path"), versions.values())


@pytest.fixture(autouse=True)
def cases(release, monkeypatch, tmp_path):
    """The release's cases stand in for the bundled ones."""
    found = {path.stem: path for path in release.glob("cases/**/*.toml")}
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(pyhst, "bundled_cases", lambda: found)
    return found


def documented_objects(release):
    """One of each class that the manual describes, since a class does not show its instances' attributes."""
    run = pyhst.open_run(release / "run")
    simulation, grid = pyhst.Simulation(run.case), Grid((8, 8, 8), spacing=1e-5)
    gas, liquid = thermo.gas_model(run.case), thermo.LiquidModel.from_case(run.case)
    still = pyhst.load_case(release / "cases" / "validation" / "still_droplet.toml")
    return [
        *(run, run.case, run.droplets, run.snapshots[-1], fit_evaporation(run), pyhst.InputError("")),
        *(simulation, simulation.diagnostics, solver.Solver(run.case), grid),
        *(gas, liquid, liquid.in_gas(gas), thermo.saturation_law(run.case)),
        *(solver.PoissonSolver(grid), solver.InterfaceAdvection(grid), solver.ScalarSolver(grid, gas)),
        solve_droplet(still, times=[0.0, 1e-6], points=8),
    ]


@each_version_of("names.json")
def test_its_names_and_bundled_cases_are_still_there(release, path, cases):
    """A key is a module, `class NAME` for members, or `def MODULE:NAME` for parameters."""
    objects = {kind.__name__: each for each in documented_objects(release) for kind in type(each).__mro__}
    for key, names in json.loads(path.read_text()).items():
        kind, _, owner = key.rpartition(" ")
        if kind == "def":
            parameters = inspect.signature(pkgutil.resolve_name(owner)).parameters
            assert [name for name in parameters if name in names] == names, key
        else:
            found = objects[owner] if kind == "class" else import_module(owner)
            assert [name for name in names if not hasattr(found, name)] == [], key
    assert cases.keys() <= import_module("pyhst.case").bundled_cases().keys()


def shrunk(path, settings):
    domain = pyhst.load_case(path).domain
    scale = min(1.0, (MOST_CELLS / math.prod(domain.cells)) ** (1 / len(domain.axes)))
    return pyhst.load_case(path, {"domain.scale": scale, "time.max_steps": 1} | settings)


@each_version_of("cases/**/*.toml")
def test_its_cases_run(path, cases):
    case = shrunk(path, {})
    if case.flow.initial.kind == "file":
        pyhst.Simulation(shrunk(cases[Path(case.flow.initial.path).parent.name], {}), "spin-up").run()
        case = shrunk(path, {"flow.initial.path": "spin-up"})
    simulation = pyhst.Simulation(case).run()
    assert simulation.steps == 1
    assert np.isfinite(simulation.field("pressure")).all()


@each_version_of(*(f"examples/{script}.py" for script in PRINTED_LINES))
def test_its_examples_run(path, monkeypatch, capsys):
    load_case, short = pyhst.load_case, {"domain.scale": 0.5, "time.end": 2e-5, "output.series_every": 1e-6}
    monkeypatch.setattr(pyhst, "load_case", lambda path, settings: load_case(path, settings | short))
    monkeypatch.setattr("sys.argv", [path.stem])
    runpy.run_path(str(path))
    printed = capsys.readouterr().out
    assert printed.count("\n") == PRINTED_LINES[path.stem] and not re.search(r"\b(nan|inf)\b", printed)


@each_version_of("examples/shear_statistics.py")
def test_its_shear_statistics_run(path, cases, monkeypatch, capsys):
    settings = {"domain.scale": 0.25, "time.end": 1.0, "output.diagnostics_every": 0.05}
    pyhst.Simulation(pyhst.load_case(cases["stationary_shear"], settings), "shear").run()
    monkeypatch.setattr("sys.argv", ["shear_statistics.py", "shear"])
    runpy.run_path(str(path))
    assert len(re.findall(r"\d \+- \d", capsys.readouterr().out)) == 9


@each_version_of("docs/api.md")
def test_the_blocks_of_its_api_page_run(path):
    page, found = path.read_text(encoding="utf-8"), {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), found)
    assert found["run"].series["time"][-1] == pytest.approx(1e-4)
    assert found["own"].finished and np.isfinite(found["scalars"].temperature).all()


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_its_stored_run_opens_reports_and_resumes(release, tmp_path):
    stored = pyhst.open_run(release / "run")
    assert (len(stored.analyses), stored.snapshots[-1]["w"].shape) == (3, (14, 8, 10))
    assert 'id="evaporation"' in write_report([stored], "report.html").read_text(encoding="utf-8")

    pyhst.Simulation.resume(shutil.copytree(release / "run", tmp_path / "run"), {"time.max_steps": 6}).run()
    resumed = pyhst.open_run("run")
    assert list(resumed.series["step"]) == list(range(7))
    assert list(resumed.droplets["identity"]) == [1] * 4
    for old, new in ((stored.series, resumed.series), (stored.droplets, resumed.droplets)):
        rows = len(old["step"])
        for name in new.keys() | old.keys():
            np.testing.assert_equal(new[name][:rows], old.get(name, np.full(rows, np.nan)))
