"""By default a short run has enough rows of droplets.csv for curves, and a long one gets no more."""

import numpy as np
import pytest
from running import assert_same_run, small_case

import pyhst
from pyhst.running.short_run import AnalysisSchedule, ShortRunSchedule
from pyhst.solver import estimate_time_step

DEFAULTS = {"output": {}, "time__max_steps": None, "domain__scale": 0.5}


@pytest.mark.parametrize(("steps", "delay"), [(20, 0), (100, 30)])
def test_a_short_run_has_forty_rows_or_one_for_each_step(tmp_path, steps, delay):
    dt = min(estimate_time_step(small_case(**DEFAULTS)).values())
    case = small_case(**DEFAULTS, time__end=(steps + delay) * dt, physics__release_time=delay * dt)
    simulation = pyhst.Simulation(case, tmp_path / "whole").run()
    run = pyhst.open_run(tmp_path / "whole")
    assert min(40, simulation.steps) <= len(np.unique(run.droplets["step"])) <= 80
    assert len(run.analyses) <= 4

    pyhst.Simulation(case, tmp_path / "parts").run(steps=simulation.steps // 2)
    pyhst.Simulation.resume(tmp_path / "parts").run()
    assert_same_run(tmp_path / "parts", tmp_path / "whole")


@pytest.mark.parametrize("by_steps", [False, True])
@pytest.mark.parametrize(
    ("steps", "least", "most"), [(40, 40, 40), (79, 40, 79), (7000, 40, 40), (9000, 0, 0)]
)
def test_further_rows_are_few_and_end_where_the_usual_ones_suffice(by_steps, steps, least, most):
    dt, length = 1e-7, {"time__max_steps": steps} if by_steps else {"time__end": steps * 1e-7}
    schedule = ShortRunSchedule(small_case(**DEFAULTS | length, time__dt=dt), 200)
    assert least <= sum(schedule.is_due(n, n * dt, (n - 1) * dt) for n in range(1, steps + 1)) <= most


@pytest.mark.parametrize("by_steps", [False, True])
@pytest.mark.parametrize(
    ("steps", "least", "most"), [(150, 0, 0), (603, 20, 23), (3000, 20, 35), (9000, 45, 45)]
)
def test_a_short_run_has_twenty_analyses_if_it_can_afford_them(by_steps, steps, least, most):
    dt, length = 1e-7, {"time__max_steps": steps} if by_steps else {"time__end": steps * 1e-7}
    schedule = AnalysisSchedule(small_case(**DEFAULTS | length, time__dt=dt), 200)
    assert least <= sum(schedule.is_due(n, n * dt, (n - 1) * dt) for n in range(1, steps + 1)) <= most
