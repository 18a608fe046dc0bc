"""The campaign of the paper's cases: its plan, and the command shrunk to seconds."""

import signal
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from click.testing import CliRunner
from running import execute, in_background, rows_written, wait_until

import pyhst
from pyhst.io.tables import read_table
from tools.paper_campaign import plan, streams
from tools.paper_campaign.__main__ import main


def test_the_plan_scales_only_the_grid_and_ends_the_cases_as_asked(tmp_path):
    jobs = plan.planned_jobs(tmp_path, ["case08", "case03"], plan.Settings(end_6700=0.06))
    names = [job.directory.name for job in jobs]
    assert names == ["spinup2800", "spinup6700", "case08-12cells", "case03-12cells"]
    assert [job.case.domain.cells for job in jobs] == [(160, 76, 80)] * 2 + [(240, 114, 120)] * 2
    for job, spin_up, end in zip(jobs[2:], jobs[:2], (0.125, 0.06), strict=True):
        original = pyhst.load_case(pyhst.bundled_cases()[job.directory.name[:6]])
        assert job.case.groups() == pytest.approx(original.groups())
        assert job.case.droplet == original.droplet
        assert job.case.flow.initial.path == spin_up.directory / "checkpoint.h5"
        assert job.case.time.end * job.case.gas.diffusivity == pytest.approx(end, rel=0.01)


def test_two_streams_stay_busy_and_a_case_waits_for_its_spin_up(tmp_path, monkeypatch):
    looks = {"spinup2800": 1, "spinup6700": 6, "case03-12cells": 1, "case08-12cells": 1, "case10-12cells": 1}
    live, starts = set(), {}

    def start(job, ranks):
        name = job.directory.name
        starts[name] = set(live)
        live.add(name)

        def poll():
            looks[name] -= 1
            return None if looks[name] else live.remove(name) or 0

        return SimpleNamespace(poll=poll)

    monkeypatch.setattr(streams, "start", start)
    monkeypatch.setattr(streams, "SECONDS_BETWEEN_LOOKS", 0)
    jobs = plan.planned_jobs(tmp_path, ["case03", "case08", "case10"], plan.Settings())
    assert streams.run_jobs(jobs, 2, 1, lambda: None) == 0
    assert list(starts.items()) == [
        ("spinup2800", set()),
        ("spinup6700", {"spinup2800"}),
        ("case08-12cells", {"spinup6700"}),
        ("case10-12cells", {"spinup6700"}),
        ("case03-12cells", set()),
    ]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("15", "from 1 to 14"),
        ("8 --cells 13", "even count"),
        ("8 --duration nan", "positive"),
        ("8 --cells 4 --scale 1", "one of them"),
        ("8 hot", "case08: for the paper's cases"),
        ("hot --end-6700 0.06", "--end-6700: for the paper's cases"),
    ],
)
def test_bad_input_writes_nothing(arguments, message, tmp_path):
    result = CliRunner().invoke(main, [*arguments.split(), "-o", str(tmp_path / "out")])
    assert result.exit_code == 2 and message in result.output
    assert not (tmp_path / "out").exists()


def test_the_command_stops_goes_on_and_writes_a_row_for_each_finished_run(tmp_path):
    arguments = [
        "8,10",
        "--cells",
        "2",
        "--spin-up",
        "3",
        "--duration",
        "2.4",
        "-j",
        "1",
        "-o",
        str(tmp_path),
    ]
    command = [sys.executable, "-m", "tools.paper_campaign", *arguments]
    with in_background(command) as process:
        wait_until(lambda: rows_written(tmp_path / "spinup2800") > 0, process)
        process.send_signal(signal.SIGTERM)
        assert process.wait() == 4
    assert not (tmp_path / "case08-2cells").exists()

    # A run that cannot start does not hold up the next.
    (tmp_path / "case08-2cells").mkdir()
    (tmp_path / "case08-2cells" / "series.csv").write_text("someone's own")
    assert "already holds results" in execute(command, status=2)
    assert (tmp_path / "case08-2cells" / "series.csv").read_text() == "someone's own"
    assert "resumed" in (tmp_path / "spinup2800" / "run.log").read_text()

    table, run = (
        read_table(tmp_path / "summary" / "paper_results.csv"),
        pyhst.open_run(tmp_path / "case10-2cells"),
    )
    row = {name: column.item() for name, column in table.items()}
    assert (row["case"], row["cells_per_diameter"]) == (10, 2)
    assert row["droplet_count"] == run.series["droplet_count"][-1]
    assert row["duration"] == pytest.approx(2.4 * 9.5**2 / 2800 / 1.66, rel=1e-4)
    late = run.series["time"] >= 1.2
    assert row["K"] == pytest.approx(
        -np.polyfit(run.series["time"][late], run.series["d2"][late], 1)[0], rel=1e-4
    )
    assert row["K_over_K0_min"] < row["K_over_K0_max"] and row["processor_seconds"] > 0

    # Another grid starts from the same flow, which can no longer change.
    spin_up, finer = plan.planned_jobs(tmp_path, ["case10"], plan.Settings(cells=16))
    assert spin_up.is_done and not finer.is_done
    for duration, done in ((2.0, True), (3.0, False)):
        assert plan.droplet_job(tmp_path, "case10", plan.Settings(cells=2, duration=duration)).is_done == done
    for settings in (plan.Settings(spin_up=4.0), plan.Settings(spin_up_cells=4)):
        with pytest.raises(pyhst.InputError, match="--spin-up"):
            plan.planned_jobs(tmp_path, ["case10"], settings)
