"""The campaign of the paper's cases: its plan, and the command shrunk to seconds."""

import signal
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from click.testing import CliRunner
from running import execute, in_background, rows_written, wait_until

import pyhst
from pyhst.io.tables import read_table
from tools.paper_campaign import exponents, figures, findings, plan, steady, streams
from tools.paper_campaign.__main__ import main
from tools.paper_campaign.results import Study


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
    # A row from another machine stays, and one of a run that is here is renewed.
    (tmp_path / "summary").mkdir()
    (tmp_path / "summary" / "paper_results.csv").write_text("case,cells_per_diameter,K\n10,2,7\n14,2,7\n")
    assert "already holds results" in execute(command, status=2)
    assert (tmp_path / "case08-2cells" / "series.csv").read_text() == "someone's own"
    assert "resumed" in (tmp_path / "spinup2800" / "run.log").read_text()

    table, run = (
        read_table(tmp_path / "summary" / "paper_results.csv"),
        pyhst.open_run(tmp_path / "case10-2cells"),
    )
    assert table["case"].tolist() == [10, 14] and table["K"][1] == 7
    assert {"paper_findings.md", "paper-trends.png"} <= {
        path.name for path in (tmp_path / "summary").iterdir()
    }
    study = Study(tmp_path / "summary")
    assert study.column("histories", 10, "d2")[-1] == pytest.approx(run.series["d2"][-1], rel=1e-3)
    row = {name: column[0] for name, column in table.items()}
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

    # Only the cases that vary We_S have their joint p.d.f. drawn.
    picture = tmp_path / "summary" / "paper-flux-and-curvature.png"
    assert not picture.exists()
    (tmp_path / "case10-2cells").rename(tmp_path / "case06-2cells")
    figures.write_joint_pdfs(tmp_path, study.cells, picture.parent)
    assert picture.read_bytes().startswith(b"\x89PNG")


def made_up_study(summary):
    """K/K0 follows the paper's power laws, and the second droplet is a fifth faster than the first."""
    results, droplets = ["case,cells_per_diameter,K,K_over_K0"], ["case,cells_per_diameter,K,K_over_K0"]
    for reynolds, cases in findings.BY_TEMPERATURE.items():
        for temperature, case in cases.items():
            value = 5 * temperature ** findings.EXPONENTS[reynolds]
            results.append(f"{case},12,{value},{value}")
            droplets += [f"{case},12,{share * value},{share * value}" for share in (0.9, 1.1)]
    results.append("8,16,1,1")
    droplets += ["8,16,1,1"] * 2
    summary.mkdir()
    for name, lines in (("results", results), ("droplets", droplets)):
        (summary / f"paper_{name}.csv").write_text("\n".join(lines) + "\n")


def test_findings_pair_the_droplets_and_say_what_has_not_run(tmp_path):
    made_up_study(tmp_path / "summary")
    found = {finding.quantity: finding for finding in findings.compare(Study(tmp_path / "summary"))}
    assert found["exponent of K/K0 at 6700"].sample == pytest.approx([-0.76] * 3)
    assert found["exponent of K/K0 at 2800"].verdict == "holds"
    assert found["K of case 8 at 12 cells over 16"].verdict == "does not hold"
    assert found["K(CP)/K(VPa) at 1.5"].verdict == "not measured"


def test_the_damkoehler_factor_multiplies_each_droplet_s_own_estimate(tmp_path):
    header = "case,cells_per_diameter,K,K_ranz_marshall"
    (tmp_path / "paper_results.csv").write_text(f"{header},K_damkoehler\n3,12,4,2,3\n")
    (tmp_path / "paper_droplets.csv").write_text(f"{header}\n3,12,2,1\n3,12,6,3\n")
    assert findings.estimate_over_measured(Study(tmp_path), 3, "K_damkoehler") == pytest.approx([0.75] * 3)


def test_the_cases_that_the_findings_compare_differ_as_they_say():
    def groups(case):
        case = pyhst.load_case(pyhst.bundled_cases()[f"case{case:02d}"])
        numbers = (round(case.groups()[name], 2) for name in ("reynolds", "temperature_ratio", "weber"))
        return (*numbers, case.gas.model)

    for reynolds, cases in findings.BY_TEMPERATURE.items():
        assert [groups(case) for case in cases.values()] == [(reynolds, key, 0.02, "VPa") for key in cases]
    for ratio, cases in findings.BY_MODEL.items():
        assert [groups(case) for case in cases.values()] == [(6700, ratio, 0.02, key) for key in cases]
    for ratio, cases in findings.BY_WEBER.items():
        assert [groups(case) for case in cases.values()] == [(6700, ratio, key, "VPa") for key in cases]


def test_the_steady_stream_has_a_run_s_fluids_and_slip():
    study = Study(Path(__file__).parents[2] / "docs")
    case, original = steady.steady_case(study, 10, 4), plan.load("case10", 4, {})
    assert (case.gas, case.liquid) == (original.gas, original.liquid)
    # Its own diagnostics see the slip through the droplet's wake, and so a little too low.
    assert steady.evaporate(case).reynolds == pytest.approx(study.sample(10, "reynolds")[0], rel=0.1)
    with pytest.raises(pyhst.InputError, match="no row for case 15"):
        steady.steady_case(study, 15, 4)


def test_the_steady_solver_gives_the_independent_enhancement(tmp_path):
    """A separate axisymmetric solver has K/K0 = 5.25 and K_RM/K = 0.59 there."""
    header = "case,cells_per_diameter,reynolds,surface_heating,K_over_K0"
    (tmp_path / "paper_results.csv").write_text(f"{header}\n8,12,59,-0.017,1\n")
    row = exponents.steady_row(Study(tmp_path), 8, points=24)
    assert [row["K/K0"], row["K_RM/K"]] == pytest.approx([5.25, 0.59], rel=0.02)
    assert row["K/K0 with B"] == pytest.approx(row["K/K0"] * np.log1p(row["B"]) / row["B"])


def test_a_run_beyond_its_case_s_end_is_compared_up_to_there(tmp_path):
    header = "case,cells_per_diameter,K,is_part"
    (tmp_path / "paper_results.csv").write_text(f"{header}\n6,12,1,0\n6,12,2,1\n3,12,3,0\n")
    for whole, expected in ((False, [2, 3]), (True, [1, 3])):
        assert [Study(tmp_path, whole).sample(case, "K")[0] for case in (6, 3)] == expected
