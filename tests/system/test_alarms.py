"""A budget's error is told wherever the user looks. The errors here are made up, step by step."""

import math

import numpy as np
import pytest
from click.testing import CliRunner
from running import small_case, write_case

import pyhst
from pyhst.cli import main
from pyhst.diagnostics import Diagnostics
from pyhst.diagnostics.alarms import AlarmWatch

COLUMN = "kinetic_energy_error"


def told(lines):
    return [line.split(f"{COLUMN} is ")[1].split(". ")[0] for line in lines if f"{COLUMN} is " in line]


def test_it_speaks_above_the_limit_and_after_each_doubling():
    watch, values = AlarmWatch(), [math.nan, -0.9, 0.1, 0.11, 0.21, 0.22, 0.05, 0.3, math.inf, math.inf]
    assert [step for step, value in enumerate(values) if watch.check({COLUMN: value}, step)] == [3, 5, 8]


def test_a_stored_run_gains_the_column_and_tells_of_it_everywhere(tmp_path, monkeypatch):
    row_of, errors, directory = Diagnostics.series_row, {3: 0.12, 4: 0.2, 5: 0.3}, tmp_path / "run"

    def call(*arguments):
        result = CliRunner().invoke(main, [*map(str, arguments)])
        assert result.exit_code == 0, result.output
        return result

    def without(self):
        return {name: value for name, value in row_of(self).items() if name != COLUMN}

    monkeypatch.setattr(Diagnostics, "series_row", without)
    call("run", write_case(tmp_path), "-o", directory, "--set", "time.max_steps=2")
    monkeypatch.setattr(
        Diagnostics, "series_row", lambda self: row_of(self) | {COLUMN: errors[self.solver.state.step]}
    )
    result = call("resume", directory, "--set", "time.max_steps=5")

    np.testing.assert_equal(pyhst.open_run(directory).series[COLUMN], [math.nan] * 3 + [0.12, 0.2, 0.3])
    log = (directory / "run.log").read_text().splitlines()
    assert told(log) == told(result.stderr.splitlines()) == ["0.12 at step 3", "0.3 at step 5"]
    assert told(result.stdout.splitlines()[-1:]) == ["0.3 at step 5"]
    assert "lower time.cfl" in result.stdout and "finished" in log[-1]

    call("report", directory)
    top, _, rest = (directory / "report.html").read_text(encoding="utf-8").partition("<nav>")
    assert told(top.splitlines()) == ["0.3 at step 5"]
    assert "largest kinetic energy error" in rest and "dotted line" in rest


@pytest.mark.parametrize(("steps", "expected"), [(25, "0.5 at step 20"), (3, "0.5 at step 3")])
def test_a_simulation_without_output_warns_too(monkeypatch, steps, expected):
    simulation = pyhst.Simulation(small_case(time__max_steps=steps))
    monkeypatch.setattr(
        Diagnostics, "energy_error", property(lambda self: 0.5, lambda *_: None), raising=False
    )
    assert told(simulation.run().warnings) == [expected]


@pytest.mark.parametrize(("dt", "expected"), [(0.045, []), (0.07, ["courant_number is 0.7 at step 2"])])
def test_a_fixed_step_warns_of_its_courant_number(dt, expected):
    box = {"cells": [8, 8, 8], "size": [0.8, 0.8, 0.8]}
    gas, time = {"density": 1.0, "viscosity": 1e-4}, {"end": 2 * dt, "dt": dt}
    simulation = pyhst.Simulation(pyhst.Case.from_dict({"domain": box, "gas": gas, "time": time}))
    simulation.set_field("u", 1.0)
    assert [warning.split(". ")[0] for warning in simulation.run().warnings] == expected


@pytest.mark.parametrize("gravity", [[5.0, 0.0, -8.0], [-3e3, 0.0, 7e3]])
def test_round_off_in_still_gas_is_no_error(gravity):
    box = {
        "cells": [16, 1, 16],
        "size": [1.6e-3, 1.0, 1.6e-3],
        "boundaries": {"x": "outflow", "z": "outflow"},
    }
    tables = {"domain": box, "gas": {"density": 1.2, "viscosity": 1.8e-5}, "flow": {"gravity": gravity}}
    simulation = pyhst.Simulation(pyhst.Case.from_dict(tables | {"time": {"end": 0.02}})).run()
    assert simulation.warnings == []
    assert abs(simulation.diagnostics.series_row()[COLUMN]) < 1e-6
