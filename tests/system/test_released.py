"""What a release gave its users keeps working: its examples, API page, cases, names and stored run.

tests/released/ holds verbatim copies, and a run that the release wrote. Never edit them to make a test pass.
Only what any sound scheme would give is asserted, since a later version may be more accurate.
"""

import json
import math
import re
import runpy
import shutil
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from running import ROOT

import pyhst
from pyhst.diagnostics.report import write_report

RELEASE = ROOT / "tests" / "released" / "0.1.0"
CASES = {path.stem: path for path in sorted(RELEASE.glob("cases/**/*.toml"))}
MOST_CELLS = 10_000


@pytest.fixture(autouse=True)
def with_the_released_cases(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(pyhst, "bundled_cases", lambda: CASES)


def test_its_names_and_bundled_cases_are_still_there():
    for module, names in json.loads((RELEASE / "names.json").read_text()).items():
        assert [name for name in names if not hasattr(import_module(module), name)] == []
    assert CASES.keys() <= import_module("pyhst.case").bundled_cases().keys()


def shrunk(name, settings):
    domain = pyhst.load_case(CASES[name]).domain
    scale = min(1.0, (MOST_CELLS / math.prod(domain.cells)) ** (1 / len(domain.axes)))
    return pyhst.load_case(CASES[name], {"domain.scale": scale, "time.max_steps": 1} | settings)


@pytest.mark.parametrize("name", CASES)
def test_its_cases_run(name, tmp_path):
    case = shrunk(name, {})
    if case.flow.initial.kind == "file":
        pyhst.Simulation(shrunk(Path(case.flow.initial.path).parent.name, {}), "spin-up").run()
        case = shrunk(name, {"flow.initial.path": "spin-up"})
    simulation = pyhst.Simulation(case).run()
    assert simulation.steps == 1
    assert np.isfinite(simulation.field("pressure")).all()


@pytest.mark.parametrize(
    ("script", "lines"),
    [("poisson_alone", 3), ("mthinc_alone", 3), ("own_gas_model", 2), ("parameter_sweep", 4)],
)
def test_its_examples_run(script, lines, monkeypatch, capsys):
    load_case, short = pyhst.load_case, {"domain.scale": 0.5, "time.end": 2e-5, "output.series_every": 1e-6}
    monkeypatch.setattr(pyhst, "load_case", lambda path, settings: load_case(path, settings | short))
    monkeypatch.setattr("sys.argv", [script])
    runpy.run_path(str(RELEASE / "examples" / f"{script}.py"))
    printed = capsys.readouterr().out
    assert printed.count("\n") == lines and not re.search(r"\b(nan|inf)\b", printed)


def test_its_shear_statistics_run(monkeypatch, capsys):
    settings = {"domain.scale": 0.25, "time.end": 1.0, "output.diagnostics_every": 0.05}
    pyhst.Simulation(pyhst.load_case(CASES["stationary_shear"], settings), "shear").run()
    monkeypatch.setattr("sys.argv", ["shear_statistics.py", "shear"])
    runpy.run_path(str(RELEASE / "examples" / "shear_statistics.py"))
    assert len(re.findall(r"\d \+- \d", capsys.readouterr().out)) == 9


def test_the_blocks_of_its_api_page_run():
    page, found = (RELEASE / "docs" / "api.md").read_text(encoding="utf-8"), {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), found)
    assert found["run"].series["time"][-1] == pytest.approx(1e-4)
    assert found["own"].finished and np.isfinite(found["scalars"].temperature).all()


def test_its_stored_run_opens_reports_and_resumes(tmp_path):
    stored = pyhst.open_run(RELEASE / "run")
    assert (len(stored.analyses), stored.snapshots[-1]["w"].shape) == (3, (14, 8, 10))
    assert 'id="evaporation"' in write_report([stored], "report.html").read_text(encoding="utf-8")

    pyhst.Simulation.resume(shutil.copytree(RELEASE / "run", tmp_path / "run"), {"time.max_steps": 6}).run()
    resumed = pyhst.open_run("run")
    assert list(resumed.series["step"]) == list(range(7))
    assert list(resumed.droplets["identity"]) == [1] * 4
    for old, new in ((stored.series, resumed.series), (stored.droplets, resumed.droplets)):
        rows = len(old["step"])
        for name in new.keys() | old.keys():
            np.testing.assert_equal(new[name][:rows], old.get(name, np.full(rows, np.nan)))
