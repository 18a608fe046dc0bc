"""The reduced campaign: its plan, its verdicts, and the command shrunk to seconds."""

import math
import signal
import sys

import numpy as np
import pytest
from running import execute, in_background, rows_written, wait_until

import pyhst
from tools.paper_campaign import verdicts
from tools.paper_campaign.options import parse_names
from tools.paper_campaign.reduced import findings, plan


def test_the_runs_share_one_flow_and_differ_as_named(tmp_path):
    cases = plan.planned_cases(tmp_path, 1.0, None, None)
    spin_up = cases.pop(plan.SPIN_UP)
    for name, case in cases.items():
        groups, (temperature, _, variant) = case.groups(), name.partition("-")
        assert case.flow.initial.path == tmp_path / "spinup" / "checkpoint.h5"
        assert case.domain == spin_up.domain
        assert case.droplet[0].diameter / case.domain.spacing == 16
        assert groups["reynolds"] == pytest.approx(spin_up.groups()["reynolds"]) == 2800
        assert groups["temperature_ratio"] == pytest.approx(
            findings.TEMPERATURE_RATIOS[temperature], abs=0.005
        )
        assert groups["weber"] == pytest.approx(float(variant[2:]) if variant.startswith("We") else 0.02)
        assert case.gas.model == (variant if variant in ("CP", "VPrho") else "VPa")


def test_every_run_can_be_named():
    assert parse_names(None, None, [*plan.RUNS, "8"]) == (*plan.RUNS, "case08")


@pytest.mark.parametrize(
    ("sample", "verdict"),
    [
        ([1.2, 1.1, 1.3], "holds"),
        ([1.1, 0.9, 1.3], "within the scatter"),
        ([0.8, 0.7, math.nan], "does not hold"),
        ([math.nan], "not measured"),
    ],
)
def test_a_verdict_takes_the_scatter_into_account(sample, verdict):
    assert verdicts.Finding("", "", np.array(sample), verdicts.above(1)).verdict == verdict


def test_ratios_pair_the_droplets_and_the_exponent_is_that_of_a_power_law():
    droplets = np.array([1.0, 0.5, 1.5])
    names = ("K/D0", "K_still/D0", "K/K0", "K/K_still", "K_RM/K", "K_Da/K", "A/A_eq", "r")
    factors = {run: 3 * ratio**-0.72 for run, ratio in findings.TEMPERATURE_RATIOS.items()}
    factors["hot-VPrho"] = 1.1 * factors["hot"]
    measures = {run: dict.fromkeys(names, factor * droplets) for run, factor in factors.items()}
    found = {finding.quantity: finding for finding in findings.compare(measures)}
    assert found["exponent of K/K0"].sample == pytest.approx([-0.72] * 3)
    assert found["K(VPrho) / K(VPa)"].sample == pytest.approx([1.1] * 3)
    assert found["K(CP) / K(VPa)"].verdict == "not measured"


def test_the_command_stops_goes_on_and_summarises(tmp_path):
    command = [sys.executable, "-m", "tools.paper_campaign", "cold", "-n", "1", "-o", tmp_path]
    command += ["--scale", "0.25", "--spin-up", "2", "--duration", "0.6"]
    with in_background(command) as process:
        wait_until(lambda: rows_written(tmp_path / "spinup") > 0, process)
        process.send_signal(signal.SIGTERM)
        assert process.wait() == 4
    assert not (tmp_path / "cold").exists()

    execute(command)

    spin_up, cold = (pyhst.open_run(tmp_path / name) for name in ("spinup", "cold"))
    assert spin_up.series["time"][-1] == pytest.approx(2)
    assert cold.series["kinetic_energy"][0] == pytest.approx(spin_up.series["kinetic_energy"][-1], rel=0.2)
    table = (tmp_path / "summary" / "findings.md").read_text(encoding="utf-8")
    rows = {cells[1]: cells[2:] for line in table.splitlines() if len(cells := line.split(" | ")) == 6}
    assert float(rows["K/K0 at 0.75"][0]) > 1
    assert rows["K/K0 at 1.5"][-1] == "not measured |"
    assert {path.suffix for path in (tmp_path / "summary").iterdir()} == {".md", ".png"}

    for key, settings in (("--scale", (0.5, 2.0)), ("--spin-up", (0.25, 4.0))):
        with pytest.raises(pyhst.InputError, match=key):
            plan.require_same_campaign(
                plan.started_runs(tmp_path), plan.planned_cases(tmp_path, *settings, None)
            )
