"""How the solver fails, lands on the end time and uses memory."""

import tracemalloc

import numpy as np
import pytest
from running import small_case

from pyhst import thermo
from pyhst.errors import SolutionError
from pyhst.solver import Solver


def test_a_value_that_is_not_finite_is_named_with_its_cell_and_step():
    solver = Solver(small_case(flow__shear=0, flow__initial="rest"))
    solver.step()
    solver.grid.interior(solver.state.droplets.gas_temperature)[14, 7, 3] = np.nan
    with pytest.raises(SolutionError, match="not finite") as caught:
        solver.step()
    assert (caught.value.field, caught.value.step) == ("temperature", 2)
    assert np.abs(np.subtract(caught.value.cell, (14, 7, 3))).max() <= 4


def test_a_collapsing_time_step_stops_the_run():
    solver = Solver(small_case(liquid=None, droplet=None))
    solver.step()
    solver.set_field("u", lambda x, y, z: 1e6 * np.cos(2 * np.pi * y / 1.4e-4))
    with pytest.raises(SolutionError, match="collapsed") as caught:
        solver.step()
    assert caught.value.field == "u"


def test_a_fixed_step_that_is_too_long_for_the_interface_stops_the_run():
    with pytest.raises(SolutionError, match="cells in one step"):
        Solver(small_case(time__dt=1e-4)).step()


def test_an_interface_at_the_critical_point_stops_the_run():
    solver = Solver(small_case(gas__pressure=2e7, gas__temperature=2000.0, liquid__temperature=468.0))
    with pytest.raises(SolutionError, match="critical point"):
        for _ in range(200):
            solver.step()


def test_an_interface_at_the_boiling_point_stops_the_run():
    law = thermo.Antoine([2.0, 1.0, 0.0])
    with pytest.raises(SolutionError, match="boiling point"):
        Solver(small_case(), saturation_law=law).step()


def test_the_last_steps_land_on_the_end_time_without_a_sliver():
    solver, steps = Solver(small_case(liquid=None, droplet=None, time={"end": 1.003e-4})), []
    while not solver.finished:
        solver.step()
        steps.append(solver.state.dt)
    assert solver.state.time == 1.003e-4
    assert sum(steps) == pytest.approx(1.003e-4, rel=1e-12, abs=0)
    assert np.abs(np.diff(np.log(steps))).max() < 0.2


def test_a_step_allocates_no_whole_field():
    peaks = []
    for cells in ([48, 32, 48], [96, 64, 96]):
        solver = Solver(small_case(domain__cells=cells, domain__size=[1e-5 * count for count in cells]))
        solver.step()
        tracemalloc.start()
        solver.step()
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    # The band's arrays are the same in both boxes.
    assert peaks[1] - peaks[0] < solver.state.u.nbytes / 8
    assert peaks[1] < solver.state.u.nbytes


def test_two_solvers_in_one_process_do_not_disturb_each_other():
    alone, first, other = Solver(small_case()), Solver(small_case()), Solver(small_case(domain__scale=0.5))
    for _ in range(5):
        alone.step()
    for _ in range(5):
        first.step()
        other.step()
    for name in alone.field_names:
        np.testing.assert_array_equal(first.field(name), alone.field(name))
