"""Every bundled case runs, shrunk, and the paper's cases pass the check at their full size."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import pyhst
from pyhst.cli import main

CASES = pyhst.bundled_cases()
PAPER = [name for name, path in CASES.items() if path.parent.name == "paper"]
MOST_CELLS = 70_000


def shrunk(name, **settings):
    domain = pyhst.load_case(CASES[name]).domain
    scale = min(1.0, (MOST_CELLS / math.prod(domain.cells)) ** (1 / len(domain.axes)))
    return pyhst.load_case(CASES[name], {"domain.scale": scale, "time.max_steps": 3} | settings)


@pytest.mark.parametrize("name", CASES)
def test_a_bundled_case_runs(name, tmp_path):
    case = shrunk(name)
    if case.flow.initial.kind == "file":
        spin_up = Path(case.flow.initial.path).parent.name
        pyhst.Simulation(shrunk(spin_up, **{"time.max_steps": 1}), tmp_path / spin_up).run()
        case = shrunk(name, **{"flow.initial.path": tmp_path / spin_up})
    pyhst.Simulation(case, tmp_path / "run").run()

    run = pyhst.open_run(tmp_path / "run")
    assert run.series["step"][-1] == 3 or run.series["time"][-1] == case.time.end
    assert all(np.isfinite(field).all() for field in run.snapshots[-1].values())


@pytest.mark.parametrize("name", PAPER)
def test_a_case_of_the_paper_passes_the_check_on_1280_ranks(name):
    result = CliRunner().invoke(main, ["check", str(CASES[name]), "-n", "1280", "--json"])
    assert result.exit_code == 0, result.output
    findings = json.loads(result.stdout)
    assert findings["case"]["domain"]["cells"] == [1280, 608, 640]
    assert math.prod(findings["decomposition"]["layout"]) == 1280
