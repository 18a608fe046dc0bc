"""The study of dense suspensions: its plan, its measures on a coarse run, and its fit on made-up tables."""

import math

import numpy as np
import pytest
from click.testing import CliRunner

import pyhst
from tools.dense_study import corrections, findings, plan
from tools.dense_study.__main__ import main
from tools.dense_study.results import Study


def test_the_plan_has_four_fractions_in_two_realisations_and_a_finer_grid(tmp_path):
    members = plan.members(12)
    assert len(set(members)) == 9 and members[-1] == (3, 1, 16)
    wanted = [members[1], members[5]]
    *spin_ups, first, second = plan.planned_jobs(tmp_path, wanted, plan.Settings())
    assert [job.case.flow.initial.seed for job in spin_ups] == [1, 2]
    assert [first.spin_up, second.spin_up] == [job.directory for job in spin_ups]
    assert first.case.droplet != second.case.droplet
    assert len(first.case.droplet) * math.pi / 6 / math.prod(first.case.domain.size) == pytest.approx(
        0.01, rel=0.01
    )


def test_an_unknown_run_writes_nothing(tmp_path):
    result = CliRunner().invoke(main, ["5percent-1-12cells", "-o", str(tmp_path / "out")])
    assert result.exit_code == 2 and "3percent-1-12cells" in result.output
    assert not (tmp_path / "out").exists()


def test_a_coarse_run_gives_its_rows(tmp_path):
    arguments = ["1percent-1-4cells", "--cells", "4", "--spin-up", "1", "--end", "0.01", "-j", "1", "-o"]
    result = CliRunner().invoke(main, [*arguments, str(tmp_path)])
    assert result.exit_code == 0, result.output
    study, run = Study(tmp_path / "summary"), pyhst.open_run(tmp_path / "1percent-1-4cells")
    history = study.columns("histories", study.members[0])
    # The rate per droplet, in units of rho D d_0, integrates to the loss of liquid.
    late = history["time"] > 0.004
    masses = np.interp(
        history["time"][late][[0, -1]],
        run.series["time"] * run.case.gas.diffusivity,
        run.series["liquid_mass"],
    )
    assert np.trapezoid(history["rate"][late], history["time"][late]) == pytest.approx(
        -np.diff(masses)[0] / 36, rel=0.02
    )
    # In so dilute a box, each droplet sees about the mean gas, and that is nearly fresh.
    assert history["model_box"] == pytest.approx(history["model_seen"], rel=0.03)
    assert history["model_box"] == pytest.approx(history["model_fresh"], rel=0.1)
    assert history["model_unmerged"][0] == pytest.approx(history["model_fresh"][0], rel=1e-3)
    assert history["intact_count"][0] == 36 >= history["droplet_count"][-1] >= history["intact_count"][-1]
    assert (tmp_path / "summary" / "dense.png").read_bytes().startswith(b"\x89PNG")


def test_a_correction_is_fitted_to_one_realisation_and_judged_on_the_other(tmp_path):
    """The second realisation evaporates a tenth faster than the law of the first."""
    random, label = np.random.default_rng(0), "percent,realisation,cells_per_diameter"
    results, droplets = [label], [f"{label},rate,model_seen,reynolds,closeness"]
    for member in plan.members(12):
        results.append(",".join(map(str, member)))
        for reynolds, closeness in random.uniform([10, 0.1], [100, 0.9], (5, 2)):
            rate = (reynolds / 50) ** 0.1 * math.exp(0.3 - 0.2 * closeness) * 1.1 ** (member.realisation - 1)
            droplets.append(
                f"{results[-1]},{rate * (member.cells_per_diameter / 12)},1,{reynolds},{closeness}"
            )
    for name, lines in (("results", results), ("droplets", droplets)):
        (tmp_path / f"dense_{name}.csv").write_text("\n".join(lines) + "\n")
    rows = dict(zip(corrections.FORMS, findings.correction_rows(Study(tmp_path), "model_seen"), strict=True))
    assert rows["with Re_d and the nearest neighbour"][1:] == [
        "+0.300 +0.100 ln(Re_d/50) -0.200 d/r",
        "9.1",
        *["-9.1"] * 4,
    ]
